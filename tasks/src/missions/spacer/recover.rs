//! The state machine that gets the tool clear of the wires after a failed run.
//!
//! On a live line it finds the wires again without moving, and reads from the tool's place among them how far the
//! failed run had come. On a dead one it goes back along that run's [`WayIn`].

use std::f64::consts::FRAC_PI_2;
use std::time::Duration;

use hotstick_executive::{Job, Time};
use hotstick_motion::Pose;
use hotstick_sensing::NoFix;
use nalgebra::{UnitQuaternion, Vector3};

use super::SpacerFault;
use super::devices::Devices;
use super::goal::{Goal, JAW_REACH_M, Situation};
use super::way_in::{Stage, WayIn};
use crate::bolts::BoltPhase;
use crate::fault::Fault;
use crate::missions::{Progress, StateMachine, Step};
use crate::servo::ServoState;

crate::states! {
    /// The steps of a recovery.
    pub enum State {
        /// Waits for every device.
        Start = "start",
        /// Finds the wires without moving.
        Locate = "locate",
        /// Closes the bolts.
        Tighten = "tighten",
        /// Opens them.
        Unscrew = "unscrew",
        /// Turns the jaws off the wires.
        TurnBack = "turn-back",
        /// Lowers the tool.
        Retreat = "retreat",
    }
}

/// Time for the estimate to settle before anything is decided on it.
const LEAST_LOOK: Duration = Duration::from_millis(1500);
/// A decision stands this long before it is acted on. A field that is dying misleads, until the line is found dead.
const CONFIRM_FOR: Duration = Duration::from_millis(700);
/// Under the ceiling no sensor's field is this many times another's. Beside a wire, one's is.
const CLEAR_CONTRAST: f64 = 2.5;
/// With less than this, a tool that lies across the wires has its jaws some centimetres under them.
const LOWERED_CONTRAST: f64 = 1.9;
/// The bolts are turned only once the spacer is square to the wires, which is well within this.
const SQUARE_RAD: f64 = 0.05;
/// With no more yaw than this the jaws are well inside the wires, and the tool can go straight down.
const CLEAR_YAW_RAD: f64 = 0.8;
/// With no more than this the bolts have surely not been turned, even by a poor heading.
const PARTLY_TURNED_RAD: f64 = 1.3;

/// What to do with a spacer that is on the wires.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remedy {
    /// Tighten it, and pull away.
    Finish,
    /// Unscrew it, turn it back, and take it down.
    Remove,
}

/// What one view of the wires says to do.
#[derive(Clone, Copy, PartialEq)]
enum Decision {
    /// The way down looks free, though there may be no fix. It must go on looking so.
    LooksFree,
    Enter(State),
}

/// Finishes or undoes what a failed run began, and lowers the tool.
pub struct Recover {
    devices: Devices,
    remedy: Remedy,
    turned_back: Pose,
    ready_at: Option<Time>,
    /// The step that `locate` has chosen, and when.
    decision: Option<(Decision, Duration)>,
    way_in: Option<WayIn>,
    /// Whether the arm was not where the way in ends.
    has_been_moved: bool,
}

impl Recover {
    /// A recovery that has yet to start.
    pub fn new(devices: Devices, remedy: Remedy) -> Self {
        Self {
            devices,
            remedy,
            turned_back: Pose::identity(),
            ready_at: None,
            decision: None,
            way_in: None,
            has_been_moved: false,
        }
    }

    /// Lets it work on a dead line too.
    pub fn with_way_in(self, way_in: Option<WayIn>) -> Self {
        Self { way_in, ..self }
    }

    /// What is left of the way in. `None` if there was none, or if the arm was not found at its end.
    pub fn way_in(&self) -> Option<WayIn> {
        self.way_in.filter(|_| self.ready_at.is_some())
    }

    fn is_line_dead(&self) -> bool {
        self.devices.wires().estimate.no_fix == Some(NoFix::DeadLine)
    }

    fn start(&mut self, job: &Job) -> Result<Step<State>, Fault> {
        let Some(arm) = self.devices.ready() else { return Ok(Step::Working(0.0)) };
        self.has_been_moved |= self.way_in.take_if(|way_in| !way_in.ends_at(&arm.measured)).is_some();
        let ready_for = job.now() - *self.ready_at.get_or_insert(job.now());
        if self.devices.headroom_m(&arm.measured) <= 0.0 {
            Ok(Step::Enter(State::Locate))
        } else if ready_for < LEAST_LOOK {
            Ok(Step::Working(0.5))
        } else {
            self.confirm_clear()
        }
    }

    /// The joints say that the tool is under the ceiling. It is clear only if the field agrees.
    fn confirm_clear(&self) -> Result<Step<State>, Fault> {
        if self.is_line_dead() && self.has_been_moved {
            return Err(SpacerFault::MovedOnDeadLine.into());
        }
        let is_near_a_wire = self.devices.wires().bundle.contrast > CLEAR_CONTRAST;
        if is_near_a_wire { Err(SpacerFault::FieldContradictsJoints.into()) } else { Ok(Step::Done) }
    }

    /// Takes the steps of the way in backward.
    fn retrace(&mut self, arm: &ServoState) -> Result<Step<State>, SpacerFault> {
        let unknown = if self.has_been_moved { SpacerFault::MovedOnDeadLine } else { SpacerFault::NoWayOut };
        let way_in = self.way_in.ok_or(unknown)?;
        self.turned_back = way_in.turned_back(&arm.tool.pose);
        Ok(Step::Enter(match (way_in.stage, self.remedy) {
            (Stage::Straight, _) => State::Retreat,
            (Stage::Turned, _) => State::TurnBack,
            (Stage::Bolting, Remedy::Finish) => State::Tighten,
            (Stage::Bolting, Remedy::Remove) => State::Unscrew,
        }))
    }

    fn locate(&mut self, elapsed: Duration) -> Step<State> {
        let Some(arm) = self.devices.arm().filter(|_| elapsed >= LEAST_LOOK) else {
            return Step::Working(0.0);
        };
        if !matches!(self.decision, Some((Decision::Enter(_), _))) {
            let since =
                |new| self.decision.filter(|(old, _)| *old == new).map_or(elapsed, |(_, since)| since);
            let decision = self.decide(&arm).map(|(new, turned_back)| (new, since(new), turned_back));
            self.decision = decision.map(|(new, since, _)| (new, since));
            self.turned_back = decision.map_or(self.turned_back, |(.., turned_back)| turned_back);
        }
        let next = match self.decision.filter(|(_, since)| elapsed >= *since + CONFIRM_FOR) {
            None => return Step::Working(0.5),
            Some((Decision::LooksFree, _)) => State::Retreat,
            Some((Decision::Enter(state), _)) => state,
        };
        // Whatever the field suggests, jaws that the failed run had begun to close may be holding the wires.
        match self.way_in.filter(|way_in| way_in.stage == Stage::Bolting) {
            Some(way_in) if matches!(next, State::Retreat | State::TurnBack) => {
                self.turned_back = way_in.turned_back(&arm.tool.pose);
                Step::Enter(State::Unscrew)
            }
            _ => Step::Enter(next),
        }
    }

    /// With the pose to turn back to, should the tool have to. `None` while the wires are not known well enough.
    fn decide(&self, arm: &ServoState) -> Option<(Decision, Pose)> {
        let (geometry, wires, tool) = (self.devices.geometry, self.devices.wires(), arm.tool.pose);
        if !self.devices.knows_heading() {
            return None;
        }
        let reach_m = JAW_REACH_M + 3.0 * wires.estimate.sigma_m;
        let Situation { attitude, yaw, depth } = geometry.situation(&tool, &wires);
        // A tool that lies along the wires, or well under them, may get no fix, and needs none.
        if yaw < CLEAR_YAW_RAD || (1.0..LOWERED_CONTRAST).contains(&wires.bundle.contrast) {
            return Some((Decision::LooksFree, tool));
        }
        // Bolts that the failed run saw tight stay so: its stop may have pushed the tool too far aside to catch again.
        let has_left_spacer = self.remedy == Remedy::Finish
            && self.way_in.is_some_and(|way_in| way_in.stage == Stage::Straight);
        let has_fix = self.devices.has_steady_fix();
        if has_left_spacer || (has_fix && depth > reach_m) {
            return Some((Decision::Enter(State::Retreat), tool));
        }
        // Turning back needs only the heading, and one view from halfway round may show no more.
        if !has_fix && yaw > PARTLY_TURNED_RAD {
            return None;
        }
        let is_square = yaw > FRAC_PI_2 - SQUARE_RAD;
        // From square either way round frees the jaws, so the wrist turns toward the middle of its range.
        let turned =
            if is_square { arm.measured.last().map_or(1.0, |wrist| wrist.signum()) } else { attitude.turn };
        let back = UnitQuaternion::from_axis_angle(&Vector3::z_axis(), turned * (CLEAR_YAW_RAD - yaw));
        let next = match self.remedy {
            _ if !is_square => State::TurnBack,
            Remedy::Finish if self.devices.jaw_miss_m().is_some_and(|miss_m| miss_m <= reach_m) => {
                State::Tighten
            }
            Remedy::Finish | Remedy::Remove => State::Unscrew,
        };
        Some((Decision::Enter(next), tool * back))
    }

    /// About the tool's own axis: the failed run knew better where the wires are than one view can tell.
    fn turn_back(&mut self, job: &mut Job) -> Step<State> {
        self.devices.track(job, Goal::Fixed(self.turned_back)).then(Step::Enter(State::Retreat))
    }
}

impl StateMachine for Recover {
    type State = State;

    fn listen(&mut self, job: &mut Job) {
        self.devices.listen(job);
    }

    fn step(&mut self, job: &mut Job, state: State, elapsed: Duration) -> Result<Step<State>, Fault> {
        if let Some(way_in) = &mut self.way_in {
            way_in.stage = match state {
                State::Start | State::Locate => way_in.stage,
                State::Tighten | State::Unscrew => Stage::Bolting,
                State::TurnBack => Stage::Turned,
                State::Retreat => Stage::Straight,
            };
        }
        match state {
            State::Start => self.start(job),
            State::Locate => match self.devices.arm() {
                Some(arm) if self.is_line_dead() && elapsed >= LEAST_LOOK => Ok(self.retrace(&arm)?),
                _ => Ok(self.locate(elapsed)),
            },
            State::Tighten => {
                Ok(self.devices.turn_bolts(job, BoltPhase::Tight).then(Step::Enter(State::Retreat)))
            }
            State::Unscrew => {
                Ok(self.devices.turn_bolts(job, BoltPhase::Open).then(Step::Enter(State::TurnBack)))
            }
            State::TurnBack => Ok(self.turn_back(job)),
            State::Retreat => match self.devices.pull_away(job) {
                Progress::Arrived => self.confirm_clear(),
                Progress::Moving(share) => Ok(Step::Working(share)),
            },
        }
    }

    fn timeout(&self, state: State) -> Duration {
        let spacer = &self.devices.geometry.spacer;
        match state {
            State::Start => spacer.start_timeout,
            State::Locate => spacer.locate_timeout,
            // A bolt in an unknown place is backed right out first.
            State::Tighten => 2 * spacer.install_timeout,
            State::Unscrew | State::TurnBack => spacer.install_timeout,
            State::Retreat => spacer.retreat_timeout,
        }
    }

    fn timeout_cause(&self, state: State) -> Option<Fault> {
        self.devices.wires().estimate.no_fix.filter(|_| state == State::Locate).map(Fault::NoFix)
    }

    fn needs_confirmation(&self, state: State) -> bool {
        !matches!(state, State::Start | State::Locate)
    }

    fn has_settled(&self) -> bool {
        self.devices.has_settled()
    }
}
