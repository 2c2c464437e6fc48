//! The other tasks, as installing and recovering both use them.

use std::time::Duration;

use hotstick_executive::{Job, Latest, Sender};
use hotstick_motion::{Checker, Joints, Pose};
use hotstick_sensing::{Bundle, Estimate};
use nalgebra::{Point3, Translation3};

use super::goal::{Geometry, Goal};
use super::guide::may_pass;
use super::wires::{WireFeed, Wires};
use crate::bolts::{BoltCommand, BoltPhase, BoltsState, Rest};
use crate::magnetometer::MagnetometerState;
use crate::missions::{Arrival, Progress};
use crate::servo::{Command, Remote, ServoState};

/// A fix is acted on once it has held this long.
const STEADY_FIX: Duration = Duration::from_millis(250);
/// If `bolts` has been silent this long, its motors' watchdogs have stopped them.
const BOLTS_GONE: Duration = Duration::from_secs(1);
/// The first goals of pulling away are only this far down. Each holds until the tool is halfway to it.
const GENTLE_M: [f64; 3] = [0.008, 0.014, 0.02];
/// To close a bolt; only for showing progress.
const TYPICAL_TURNS: f64 = 4.5;

/// The state machine's connections.
pub struct Links {
    /// To and from `servo`.
    pub servo: Remote<Goal>,
    /// From `localizer`.
    pub estimates: Latest<Estimate>,
    /// From `magnetometer`.
    pub sensors: Latest<MagnetometerState>,
    /// To `bolts`, at most one per job.
    pub bolt_commands: Sender<BoltCommand>,
    /// From `bolts`.
    pub bolts: Latest<BoltsState>,
}

/// What the other tasks last said, and the moves that installing and recovering share.
pub struct Devices {
    pub(super) geometry: Geometry,
    feed: WireFeed,
    servo: Remote<Goal>,
    sensors: Latest<MagnetometerState>,
    bolt_commands: Sender<BoltCommand>,
    bolt_states: Latest<BoltsState>,
    jaws: [Point3<f64>; 2],
    checker: Checker,
    fix_since: Option<Duration>,
    sensors_ready: bool,
    bolts: Option<BoltsState>,
    bolts_silence: Duration,
    tracking: Option<Tracking>,
    pulled_from: Option<Pose>,
}

/// What the servo tracks.
#[derive(Clone, Copy)]
struct Tracking {
    goal: Goal,
    arrival: Arrival,
}

impl Devices {
    /// `checker` has the arm, in any scene.
    pub fn new(geometry: Geometry, checker: Checker, links: Links) -> Self {
        Self {
            geometry,
            feed: WireFeed::new(links.estimates, geometry.line.spacing_m),
            servo: links.servo,
            sensors: links.sensors,
            bolt_commands: links.bolt_commands,
            bolt_states: links.bolts,
            jaws: geometry.jaws(checker.chain()),
            checker,
            fix_since: None,
            sensors_ready: false,
            bolts: None,
            bolts_silence: Duration::ZERO,
            tracking: None,
            pulled_from: None,
        }
    }

    /// Goes by the wires' measured spacing, roll and swing.
    pub fn with_bundles(mut self, bundles: Latest<Bundle>) -> Self {
        self.feed.bundles = Some(bundles);
        self
    }

    pub(super) fn wires(&self) -> Wires {
        self.feed.newest
    }

    pub(super) fn listen(&mut self, job: &mut Job) {
        self.servo.listen(job);
        self.feed.listen(job);
        let estimate = self.wires().estimate;
        self.fix_since = estimate.fix().then(|| self.fix_since.unwrap_or(estimate.time));
        self.sensors_ready = self.sensors.get(job).is_some_and(|sensors| sensors.ready);
        (self.bolts, self.bolts_silence) = (self.bolt_states.get(job), self.bolt_states.age(job));
    }

    /// `None` until the servo has taken the last command.
    pub(super) fn arm(&self) -> Option<ServoState> {
        self.servo.state()
    }

    /// The arm's state, once every device is ready.
    pub(super) fn ready(&self) -> Option<ServoState> {
        self.arm().filter(|_| self.sensors_ready && self.bolts.is_some_and(|bolts| bolts.ready))
    }

    pub(super) fn has_steady_fix(&self) -> bool {
        self.fix_since.is_some_and(|since| self.wires().estimate.time >= since + STEADY_FIX)
    }

    /// The field shows the wires' heading even where it does not show their place.
    pub(super) fn knows_heading(&self) -> bool {
        let estimate = self.wires().estimate;
        estimate.no_fix.is_none_or(may_pass) && estimate.direction.norm() > 0.0
    }

    pub(super) fn has_settled(&self) -> bool {
        self.bolts.is_some_and(|bolts| bolts.rest != Rest::NotYet) || self.bolts_silence > BOLTS_GONE
    }

    /// From the top of the arm to the ceiling. It is not positive if the arm reaches above.
    pub(super) fn headroom_m(&self, posture: &Joints) -> f64 {
        let chain = self.checker.chain();
        let ceiling = self.geometry.ceiling();
        chain.place(posture).shapes().map(|(_, shape)| shape.distance(&ceiling)).fold(f64::INFINITY, f64::min)
    }

    /// How far the worse jaw is from its wire, by the measured pose. It takes a fix.
    pub(super) fn jaw_miss_m(&self) -> Option<f64> {
        let tool = self.arm().filter(|_| self.wires().fix())?.tool;
        Some(self.wires().at(tool.time).miss_m(&tool.pose, &self.jaws))
    }

    pub(super) fn command(&mut self, job: &mut Job, command: Command<Goal>) {
        self.servo.command(job, command);
        self.tracking = if let Command::Track(goal) = command {
            Some(Tracking { goal, arrival: Arrival::default() })
        } else {
            None
        };
    }

    /// Brings the arm to rest, and gives its state then.
    pub(super) fn halt(&mut self, job: &mut Job) -> Option<ServoState> {
        if self.tracking.is_some() {
            self.command(job, Command::Hold);
        }
        self.servo.at_rest()
    }

    /// Servos to `goal`. Arrival is judged by the measured pose, against the wires at that pose's time.
    pub(super) fn track(&mut self, job: &mut Job, goal: Goal) -> Progress {
        if self.tracking.is_none_or(|tracking| tracking.goal != goal) {
            self.command(job, Command::Track(goal));
        }
        let wires = self.wires();
        let can_judge = wires.fix() || matches!(goal, Goal::Fixed(_));
        let (Some(arm), Some(tracking), true) = (self.arm(), &mut self.tracking, can_judge) else {
            return Progress::Moving(0.0);
        };
        let target = self.geometry.target(&goal, &wires.at(arm.tool.time));
        tracking.arrival.update(arm.tool.time, &self.geometry.scaled_error(&target, &arm.tool.pose))
    }

    /// Lowers the tool from wherever it is until all is under the ceiling.
    pub(super) fn pull_away(&mut self, job: &mut Job) -> Progress {
        let Some(ServoState { tool, .. }) = self.arm() else { return Progress::Moving(0.0) };
        let top = *self.pulled_from.get_or_insert(tool.pose);
        let bottom = self.geometry.pulled_away(&top);
        let [lowered, whole] = [tool.pose, bottom].map(|pose| top.translation.z - pose.translation.z);
        // A near goal is a slow one. While the jaws are at the wires, a joint that sticks must be
        // noticed before the others have pushed the tool aside.
        let gentle = GENTLE_M.into_iter().find(|&down| lowered < down / 2.0 && whole > down);
        let goal = gentle.map_or(bottom, |down| top * Translation3::new(0.0, 0.0, -down));
        let progress = self.track(job, Goal::Fixed(goal));
        if gentle.is_some() { Progress::Moving(0.0) } else { progress }
    }

    /// Turns both bolts to `wanted`, tight or open, with the arm at rest.
    pub(super) fn turn_bolts(&mut self, job: &mut Job, wanted: BoltPhase) -> Progress {
        let (Some(_), Some(bolts)) = (self.halt(job), self.bolts) else { return Progress::Moving(0.0) };
        let closing = wanted == BoltPhase::Tight;
        self.bolt_commands.send(job, if closing { BoltCommand::Tighten } else { BoltCommand::Unscrew });
        let share = |turns: f64| if closing { turns / TYPICAL_TURNS } else { 1.0 - turns / TYPICAL_TURNS };
        let slowest = bolts.bolts.iter().map(|bolt| bolt.turns.map_or(0.0, share)).fold(1.0, f64::min);
        if bolts.both(wanted) { Progress::Arrived } else { Progress::unfinished(slowest) }
    }
}
