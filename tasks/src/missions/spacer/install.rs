//! The state machine that installs a spacer.

use std::time::Duration;

use hotstick_executive::{Job, Receiver, Sender};
use hotstick_motion::Pose;
use hotstick_sensing::NoFix;
use nalgebra::{UnitQuaternion, Vector3};

use super::SpacerFault;
use super::approach::{Answer, Question};
use super::crew::Crew;
use super::goal::{Attitude, Goal};
use crate::bolts::BoltPhase;
use crate::fault::Fault;
use crate::missions::{Mission, Step, then};
use crate::servo::Command;

const START: usize = 0;
const LOCATE: usize = 1;
const APPROACH: usize = 2;
const SERVO: usize = 3;
const ROTATE: usize = 4;
const TIGHTEN: usize = 5;
const RETREAT: usize = 6;

/// How long the view from the start pose gets.
const FIRST_LOOK: Duration = Duration::from_millis(1200);
/// How long each further view gets, with the turn to it.
const VIEW_TIME: Duration = Duration::from_secs(5);
const VIEW_RAD: f64 = 1.0;
/// Each move sharpens the estimate. If that many do not lead to a pose that works, none will.
const MOST_MOVES: u8 = 3;
/// With a less certain estimate the tool waits under the wires, not between them.
const SIGMA_TO_ENTER_M: f64 = 0.01;

/// The channels to and from the planner.
pub struct PlannerLinks {
    /// At most one per job.
    pub questions: Sender<Question>,
    /// One per question.
    pub answers: Receiver<Answer>,
}

/// See the module.
pub struct Install {
    crew: Crew,
    planner: PlannerLinks,
    first_view: Pose,
    /// Which way the tool has been turned for a better view, or 0.
    view_turn: f64,
    next_view_at: Duration,
    is_planning: bool,
    moves: u8,
    attitude: Attitude,
}

impl Install {
    /// A mission that has yet to start.
    pub fn new(crew: Crew, planner: PlannerLinks) -> Self {
        let attitude = Attitude { along: Vector3::y(), turn: 1.0 };
        Self {
            crew,
            planner,
            first_view: Pose::identity(),
            view_turn: 0.0,
            next_view_at: FIRST_LOOK,
            is_planning: false,
            moves: 0,
            attitude,
        }
    }

    fn start(&mut self) -> Result<Step, Fault> {
        let Some(arm) = self.crew.ready() else { return Ok(Step::Working(0.0)) };
        if !self.crew.is_under_ceiling(&arm.measured) {
            return Err(SpacerFault::AboveCeiling.into());
        }
        self.first_view = arm.tool.pose;
        Ok(Step::Enter(LOCATE))
    }

    fn locate(&mut self, job: &mut Job, elapsed: Duration) -> Result<Step, Fault> {
        if self.crew.has_steady_fix() {
            return Ok(Step::Enter(APPROACH));
        }
        match self.crew.wires.no_fix {
            Some(NoFix::Acquiring | NoFix::PoorGeometry | NoFix::Unexplained)
                if elapsed >= self.next_view_at =>
            {
                self.next_view_at = elapsed + VIEW_TIME;
                self.look_elsewhere(job);
            }
            None | Some(NoFix::Acquiring | NoFix::PoorGeometry | NoFix::Unexplained) => {}
            Some(hopeless) if elapsed >= VIEW_TIME => return Err(Fault::NoFix(hopeless)),
            Some(_) => {}
        }
        self.crew.keep_clear()?;
        let posture = self.crew.arm().map(|arm| arm.commanded);
        let is_low = posture.is_none_or(|posture| self.crew.is_under_ceiling(&posture));
        if is_low { Ok(Step::Working(0.0)) } else { Err(SpacerFault::TooClose.into()) }
    }

    /// Turns the tool about the vertical, which keeps it under the ceiling: first toward square to the
    /// wires, where its row of sensors sees most, and then to and fro.
    fn look_elsewhere(&mut self, job: &mut Job) {
        if self.view_turn == 0.0 && self.crew.knows_heading() {
            self.view_turn = self.crew.geometry.situation(&self.first_view, &self.crew.wires).attitude.turn;
        } else {
            self.view_turn = -self.view_turn.signum();
        }
        let yaw = UnitQuaternion::from_axis_angle(&Vector3::z_axis(), self.view_turn * VIEW_RAD);
        let view = Pose::from_parts(self.first_view.translation, yaw * self.first_view.rotation);
        self.crew.pursue(job, Goal::Fixed(view));
    }

    fn approach(&mut self, job: &mut Job) -> Result<Step, Fault> {
        if let Some(answer) = self.planner.answers.recv(job) {
            self.is_planning = false;
            match answer {
                Answer::Arrived(attitude) => {
                    self.attitude = attitude;
                    return Ok(Step::Enter(SERVO));
                }
                Answer::Move(_) if self.moves == MOST_MOVES => return Err(SpacerFault::OutOfReach.into()),
                Answer::Move(trajectory) => {
                    self.moves += 1;
                    self.crew.command(job, Command::Follow(trajectory));
                }
                Answer::Refused(fault) => return Err(fault.into()),
            }
        } else if let Some(arm) = self.crew.halt(job).filter(|_| !self.is_planning && self.crew.wires.fix()) {
            self.planner.questions.send(job, Question { from: arm.commanded, wires: self.crew.wires });
            self.is_planning = true;
        }
        Ok(Step::Working(self.crew.arm().filter(|_| self.moves > 0).map_or(0.0, |arm| arm.progress)))
    }

    fn servo(&mut self, job: &mut Job) -> Result<Step, Fault> {
        self.crew.keep_clear()?;
        let (geometry, sigma) = (self.crew.geometry, self.crew.wires.sigma_m);
        // Halfway up the field is stronger, and the estimate sharpens.
        let depth = if sigma > SIGMA_TO_ENTER_M {
            geometry.spacer.approach_offset_m / 2.0 + 3.0 * SIGMA_TO_ENTER_M
        } else {
            0.0
        };
        let done = self.crew.pursue(job, geometry.under_wires(self.attitude, depth));
        let may_rotate = depth == 0.0 && sigma <= geometry.spacer.max_sigma_m;
        Ok(then(if may_rotate { done } else { done.min(0.99) }, Step::Enter(ROTATE)))
    }

    fn rotate(&mut self, job: &mut Job) -> Result<Step, Fault> {
        self.crew.keep_clear()?;
        Ok(then(self.crew.pursue(job, self.crew.geometry.installed(self.attitude)), Step::Enter(TIGHTEN)))
    }
}

impl Mission for Install {
    const STATES: &[&str] = &["start", "locate", "approach", "servo", "rotate", "tighten", "retreat"];

    fn listen(&mut self, job: &mut Job) {
        self.crew.listen(job);
    }

    fn step(&mut self, job: &mut Job, state: usize, elapsed: Duration) -> Result<Step, Fault> {
        match state {
            START => self.start(),
            LOCATE => self.locate(job, elapsed),
            APPROACH => self.approach(job),
            SERVO => self.servo(job),
            ROTATE => self.rotate(job),
            TIGHTEN => Ok(then(self.crew.turn_bolts(job, BoltPhase::Tight), Step::Enter(RETREAT))),
            _ => self.crew.keep_clear().map(|()| then(self.crew.pull_away(job), Step::Done)),
        }
    }

    fn timeout(&self, state: usize) -> Duration {
        let spacer = &self.crew.geometry.spacer;
        match state {
            START => spacer.start_timeout,
            LOCATE => spacer.locate_timeout,
            APPROACH => spacer.approach_timeout,
            SERVO => spacer.servo_timeout,
            ROTATE | TIGHTEN => spacer.install_timeout,
            _ => spacer.retreat_timeout,
        }
    }

    fn hindrance(&self, state: usize) -> Option<Fault> {
        let wires = &self.crew.wires;
        match (state, wires.no_fix) {
            (LOCATE..=ROTATE, Some(reason)) => Some(Fault::NoFix(reason)),
            (SERVO, None) if wires.sigma_m > self.crew.geometry.spacer.max_sigma_m => {
                Some(SpacerFault::TooUncertain { sigma_mm: (wires.sigma_m * 1e3) as f32 }.into())
            }
            _ => None,
        }
    }

    fn has_settled(&self) -> bool {
        self.crew.has_settled()
    }
}
