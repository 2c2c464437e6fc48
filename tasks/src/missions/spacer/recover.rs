//! The state machine that gets the tool clear of the wires after a failed run.
//!
//! It trusts nothing that the failed run knew: it finds the wires again without moving, and reads
//! from the tool's place among them how far that run had come.

use std::f64::consts::FRAC_PI_2;
use std::time::Duration;

use hotstick_executive::Job;
use hotstick_motion::Pose;
use nalgebra::{UnitQuaternion, Vector3};

use super::crew::Crew;
use super::goal::{Goal, Situation};
use crate::bolts::BoltPhase;
use crate::fault::Fault;
use crate::missions::{Mission, Step, then};

const START: usize = 0;
const LOCATE: usize = 1;
const TIGHTEN: usize = 2;
const UNSCREW: usize = 3;
const TURN_BACK: usize = 4;
const RETREAT: usize = 5;

/// Time for the estimate to settle before anything is decided on it.
const LEAST_LOOK: Duration = Duration::from_millis(1500);
/// A jaw holds a wire only within this of its centre.
const JAW_REACH_M: f64 = 0.008;
/// The bolts are turned only once the spacer is square to the wires, which is well within this.
const SQUARE_RAD: f64 = 0.05;
/// With no more yaw than this the jaws are well inside the wires, and the tool can go straight down.
const CLEAR_YAW_RAD: f64 = 0.8;

/// What to do with a spacer that is on the wires.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remedy {
    /// Tighten it, and pull away.
    Finish,
    /// Unscrew it, turn it back, and take it down.
    Remove,
}

/// See the module.
pub struct Recover {
    crew: Crew,
    remedy: Remedy,
    turned_back: Pose,
}

impl Recover {
    /// A recovery that has yet to start.
    pub fn new(crew: Crew, remedy: Remedy) -> Self {
        Self { crew, remedy, turned_back: Pose::identity() }
    }

    fn start(&mut self) -> Step {
        match self.crew.ready() {
            Some(arm) if self.crew.is_under_ceiling(&arm.measured) => Step::Done,
            Some(_) => Step::Enter(LOCATE),
            None => Step::Working(0.0),
        }
    }

    fn locate(&mut self, elapsed: Duration) -> Step {
        let (geometry, wires) = (self.crew.geometry, self.crew.wires);
        let Some(arm) = self.crew.arm().filter(|_| self.crew.knows_heading() && elapsed >= LEAST_LOOK) else {
            return Step::Working(0.0);
        };
        let Situation { attitude, yaw, depth } = geometry.situation(&arm.tool.pose, &wires);
        // A tool that lies along the wires may get no fix, and needs none: the way down is free.
        if yaw < CLEAR_YAW_RAD {
            return Step::Enter(RETREAT);
        } else if !self.crew.has_steady_fix() {
            return Step::Working(0.5);
        } else if depth > JAW_REACH_M + 3.0 * wires.sigma_m {
            return Step::Enter(RETREAT);
        }
        let is_square = yaw > FRAC_PI_2 - SQUARE_RAD;
        // From square either way round frees the jaws, so the wrist turns toward the middle of its range.
        let turned =
            if is_square { arm.measured.last().map_or(1.0, |wrist| wrist.signum()) } else { attitude.turn };
        let back = UnitQuaternion::from_axis_angle(&Vector3::z_axis(), turned * (CLEAR_YAW_RAD - yaw));
        self.turned_back = arm.tool.pose * back;
        Step::Enter(match self.remedy {
            _ if !is_square => TURN_BACK,
            Remedy::Finish => TIGHTEN,
            Remedy::Remove => UNSCREW,
        })
    }

    /// About the tool's own axis: the failed run knew better where the wires are than one view can tell.
    fn turn_back(&mut self, job: &mut Job) -> Step {
        then(self.crew.pursue(job, Goal::Fixed(self.turned_back)), Step::Enter(RETREAT))
    }
}

impl Mission for Recover {
    const STATES: &[&str] = &["start", "locate", "tighten", "unscrew", "turn-back", "retreat"];

    fn listen(&mut self, job: &mut Job) {
        self.crew.listen(job);
    }

    fn step(&mut self, job: &mut Job, state: usize, elapsed: Duration) -> Result<Step, Fault> {
        match state {
            START => Ok(self.start()),
            LOCATE => Ok(self.locate(elapsed)),
            TIGHTEN => Ok(then(self.crew.turn_bolts(job, BoltPhase::Tight), Step::Enter(RETREAT))),
            UNSCREW => Ok(then(self.crew.turn_bolts(job, BoltPhase::Open), Step::Enter(TURN_BACK))),
            TURN_BACK => self.crew.keep_clear().map(|()| self.turn_back(job)),
            _ => self.crew.keep_clear().map(|()| then(self.crew.pull_away(job), Step::Done)),
        }
    }

    fn timeout(&self, state: usize) -> Duration {
        let spacer = &self.crew.geometry.spacer;
        match state {
            START => spacer.start_timeout,
            LOCATE => spacer.locate_timeout,
            // A bolt in an unknown place is backed right out first.
            TIGHTEN => 2 * spacer.install_timeout,
            UNSCREW | TURN_BACK => spacer.install_timeout,
            _ => spacer.retreat_timeout,
        }
    }

    fn hindrance(&self, state: usize) -> Option<Fault> {
        self.crew.wires.no_fix.filter(|_| state == LOCATE).map(Fault::NoFix)
    }

    fn needs_confirmation(&self, state: usize) -> bool {
        state >= TIGHTEN
    }

    fn has_settled(&self) -> bool {
        self.crew.has_settled()
    }
}
