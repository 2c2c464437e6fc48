//! The state machine that installs a spacer.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};
use std::time::Duration;

use hotstick_executive::{Job, Receiver, Sender};
use hotstick_motion::Pose;
use nalgebra::{Translation3, UnitQuaternion, Vector3};

use super::SpacerFault;
use super::approach::{Answer, Question};
use super::devices::Devices;
use super::gates::Gates;
use super::goal::{Attitude, Goal, JAW_REACH_M, remaining};
use super::guide::may_pass;
use super::way_in::{Stage, WayIn};
use crate::bolts::BoltPhase;
use crate::fault::Fault;
use crate::missions::{Progress, StateMachine, Step};
use crate::planner::PlannerClient;
use crate::servo::Command;

crate::states! {
    /// The steps of an installation.
    pub enum State {
        /// Waits for every device, and checks that the tool holds a spacer.
        Start = "start",
        /// Finds the wires from under the ceiling.
        Locate = "locate",
        /// Follows planned paths to a pose under the wires.
        Approach = "approach",
        /// Rises between the wires.
        Servo = "servo",
        /// Turns the spacer square to them.
        Rotate = "rotate",
        /// Closes the bolts.
        Tighten = "tighten",
        /// Lowers the tool.
        Retreat = "retreat",
    }
}

/// How long the view from the start pose gets, if it does not show the wires' heading sooner.
const FIRST_LOOK: Duration = Duration::from_millis(1200);
/// How long each further view gets, with the turn to it.
const VIEW_TIME: Duration = Duration::from_secs(5);
const VIEW_RAD: f64 = 1.0;
/// For a view the tool also rises: at most this far, and to no nearer than this to the ceiling.
const VIEW_RISE_M: f64 = 0.2;
const VIEW_HEADROOM_M: f64 = 0.02;
/// A vaguer fix is sharpened by the rest of the view before a path is planned on it.
const SIGMA_TO_PLAN_M: f64 = 0.025;
/// Each move sharpens the estimate. If that many do not lead to a pose that works, none will.
const MOST_MOVES: u8 = 3;
/// The turn begins this near to the wires' height. The jaws close in from this near to their midline.
const NEAR_TO_TURN_M: f64 = 0.01;
const NEAR_TO_CLOSE_M: f64 = 0.005;
/// Up to this yaw the spacer is well inside the wires, so the tool waits there for the last gate.
const WAITING_YAW_RAD: f64 = FRAC_PI_4;
/// From this yaw on the jaws are round the wires, and there is no turning back.
const COMMITTED_YAW_RAD: f64 = FRAC_PI_2 - 0.09;

/// The channels to and from the planner.
pub struct PlannerLinks {
    /// At most one per job.
    pub questions: Sender<Question>,
    /// One per question.
    pub answers: Receiver<Answer>,
}

impl From<PlannerClient<Question, Answer>> for PlannerLinks {
    fn from(client: PlannerClient<Question, Answer>) -> Self {
        let (questions, answers) = client.into_channels();
        Self { questions, answers }
    }
}

/// Finds the wires, takes the spacer between them, turns it square, bolts it on and pulls away.
pub struct Install {
    devices: Devices,
    planner: PlannerClient<Question, Answer>,
    first_view: Pose,
    /// Which way the tool has been turned for a better view, or 0.
    view_turn: f64,
    next_view_at: Duration,
    moves: u8,
    attitude: Attitude,
    gates: Gates,
    /// Whether the tool has been let past the waiting yaw.
    is_closing: bool,
    way_in: WayIn,
}

impl Install {
    /// A mission that has yet to start.
    pub fn new(devices: Devices, planner: PlannerLinks) -> Self {
        let attitude = Attitude { along: Vector3::y(), turn: 1.0 };
        Self {
            devices,
            planner: PlannerClient::over(planner.questions, planner.answers),
            first_view: Pose::identity(),
            view_turn: 0.0,
            next_view_at: FIRST_LOOK,
            moves: 0,
            attitude,
            gates: Gates::default(),
            is_closing: false,
            way_in: WayIn::default(),
        }
    }

    /// How far it has taken the tool.
    pub fn way_in(&self) -> WayIn {
        self.way_in
    }

    fn start(&mut self, job: &mut Job) -> Result<Step<State>, Fault> {
        let Some(arm) = self.devices.ready() else { return Ok(Step::Working(0.0)) };
        let headroom_m = self.devices.headroom_m(&arm.measured);
        if headroom_m <= 0.0 {
            return Err(SpacerFault::AboveCeiling.into());
        }
        self.first_view = Translation3::new(0.0, 0.0, (headroom_m - VIEW_HEADROOM_M).clamp(0.0, VIEW_RISE_M))
            * arm.tool.pose;
        // This is how `bolts` finds out whether there are any.
        Ok(self.devices.turn_bolts(job, BoltPhase::Open).then(Step::Enter(State::Locate)))
    }

    fn locate(&mut self, job: &mut Job, elapsed: Duration) -> Result<Step<State>, Fault> {
        let estimate = self.devices.wires().estimate;
        let has_looked = self.view_turn != 0.0 && elapsed + VIEW_TIME / 2 >= self.next_view_at;
        if self.devices.has_steady_fix() && (estimate.sigma_m <= SIGMA_TO_PLAN_M || has_looked) {
            return Ok(Step::Enter(State::Approach));
        }
        let is_due = elapsed >= self.next_view_at || self.view_turn == 0.0 && self.devices.knows_heading();
        match estimate.no_fix {
            Some(hopeless) if !may_pass(hopeless) && elapsed >= VIEW_TIME => {
                return Err(Fault::NoFix(hopeless));
            }
            reason if is_due && reason.is_none_or(may_pass) => {
                self.next_view_at = elapsed + VIEW_TIME;
                self.look_elsewhere(job);
            }
            _ => {}
        }
        Ok(Step::Working(0.0))
    }

    /// Takes the tool up under the ceiling, and turns it about the vertical: first toward square to the
    /// wires, where its row of sensors sees most, and then to and fro.
    fn look_elsewhere(&mut self, job: &mut Job) {
        if self.view_turn == 0.0 && self.devices.knows_heading() {
            self.view_turn =
                self.devices.geometry.situation(&self.first_view, &self.devices.wires()).attitude.turn;
        } else {
            self.view_turn = -self.view_turn.signum();
        }
        let yaw = UnitQuaternion::from_axis_angle(&Vector3::z_axis(), self.view_turn * VIEW_RAD);
        let view = Pose::from_parts(self.first_view.translation, yaw * self.first_view.rotation);
        self.devices.track(job, Goal::Fixed(view));
    }

    fn approach(&mut self, job: &mut Job) -> Result<Step<State>, Fault> {
        let wires = self.devices.wires();
        let at_rest = self.devices.halt(job).filter(|_| wires.fix());
        match self.planner.ask(job, at_rest.map(|arm| Question { from: arm.commanded, wires })) {
            Some(Answer::Arrived(attitude)) => {
                self.attitude = attitude;
                return Ok(Step::Enter(State::Servo));
            }
            Some(Answer::Move(_)) if self.moves == MOST_MOVES => return Err(SpacerFault::OutOfReach.into()),
            Some(Answer::Move(trajectory)) => {
                self.moves += 1;
                self.devices.command(job, Command::Follow(trajectory));
            }
            Some(Answer::Refused(fault)) => return Err(fault.into()),
            None => {}
        }
        Ok(Step::Working(self.devices.arm().filter(|_| self.moves > 0).map_or(0.0, |arm| arm.progress)))
    }

    /// How far the tool's centre is from where it belongs between the wires, and its yaw from them.
    fn offset_and_yaw(&self) -> Option<(f64, f64)> {
        let (geometry, tool) = (self.devices.geometry, self.devices.arm()?.tool);
        let wires = Some(self.devices.wires().at(tool.time)).filter(|wires| wires.fix())?;
        let (offset_m, _) =
            remaining(&geometry.target(&geometry.installed(self.attitude), &wires), &tool.pose);
        Some((offset_m, geometry.situation(&tool.pose, &wires).yaw))
    }

    fn servo(&mut self, job: &mut Job) -> Step<State> {
        let is_near = self.offset_and_yaw().is_some_and(|(offset_m, _)| offset_m < NEAR_TO_TURN_M);
        if let Some(arm) = self.devices.arm().filter(|_| is_near && self.gates.may_turn) {
            self.way_in.unturned = arm.tool.pose.rotation;
            return Step::Enter(State::Rotate);
        }
        let goal =
            self.devices.geometry.under_wires(self.attitude, self.gates.depth_m(&self.devices.wires()));
        Step::Working(Progress::unfinished(self.devices.track(job, goal).share()).share())
    }

    /// The turn itself sharpens the estimate, so the last gate is halfway through it.
    fn rotate(&mut self, job: &mut Job) -> Step<State> {
        let (geometry, wires) = (self.devices.geometry, self.devices.wires());
        if let Some((offset_m, yaw)) = self.offset_and_yaw() {
            let may_close = self.gates.may_close && (self.is_closing || offset_m < NEAR_TO_CLOSE_M);
            self.is_closing = may_close || self.is_closing && yaw > COMMITTED_YAW_RAD;
        }
        let waiting = geometry.turned(self.attitude, WAITING_YAW_RAD, self.gates.depth_m(&wires));
        let progress = self
            .devices
            .track(job, if self.is_closing { geometry.installed(self.attitude) } else { waiting });
        if self.is_closing && self.devices.jaw_miss_m().is_some() && self.jaw_fault().is_none() {
            progress.then(Step::Enter(State::Tighten))
        } else {
            Step::Working(Progress::unfinished(progress.share()).share())
        }
    }

    /// The bolts turn only if the field puts a wire in each jaw, with two standard deviations to spare.
    fn jaw_fault(&self) -> Option<SpacerFault> {
        let miss_m = self.devices.jaw_miss_m()? + 2.0 * self.devices.wires().estimate.sigma_m;
        (miss_m > JAW_REACH_M).then_some(SpacerFault::NotInJaws { miss_mm: (miss_m * 1e3) as f32 })
    }
}

impl StateMachine for Install {
    type State = State;

    fn listen(&mut self, job: &mut Job) {
        self.devices.listen(job);
        self.gates.update(&self.devices.wires(), &self.devices.geometry.spacer);
    }

    fn step(&mut self, job: &mut Job, state: State, elapsed: Duration) -> Result<Step<State>, Fault> {
        self.way_in.stage = match state {
            State::Rotate => Stage::Turned,
            State::Tighten => Stage::Bolting,
            _ => Stage::Straight,
        };
        match state {
            State::Start => self.start(job),
            State::Locate => self.locate(job, elapsed),
            State::Approach => self.approach(job),
            State::Servo => Ok(self.servo(job)),
            State::Rotate => Ok(self.rotate(job)),
            State::Tighten => {
                Ok(self.devices.turn_bolts(job, BoltPhase::Tight).then(Step::Enter(State::Retreat)))
            }
            State::Retreat => Ok(self.devices.pull_away(job).then(Step::Done)),
        }
    }

    fn timeout(&self, state: State) -> Duration {
        let spacer = &self.devices.geometry.spacer;
        match state {
            State::Start => spacer.start_timeout,
            State::Locate => spacer.locate_timeout,
            State::Approach => spacer.approach_timeout,
            State::Servo => spacer.servo_timeout,
            State::Rotate | State::Tighten => spacer.install_timeout,
            State::Retreat => spacer.retreat_timeout,
        }
    }

    fn timeout_cause(&self, state: State) -> Option<Fault> {
        let wires = self.devices.wires();
        match (state, wires.estimate.no_fix) {
            (State::Locate | State::Approach | State::Servo | State::Rotate, Some(reason)) => {
                Some(Fault::NoFix(reason))
            }
            (State::Rotate, None) if self.is_closing => {
                let is_square = self.offset_and_yaw().is_some_and(|(_, yaw)| yaw > COMMITTED_YAW_RAD);
                self.jaw_fault().filter(|_| is_square).map(Fault::from)
            }
            (State::Servo, None) if self.gates.may_turn => None,
            (State::Servo | State::Rotate, None) => self.gates.objection(&wires).map(Fault::from),
            _ => None,
        }
    }

    fn has_settled(&self) -> bool {
        self.devices.has_settled()
    }
}
