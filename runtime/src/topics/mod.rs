//! What the recording of any mission holds to explain a stop. `arm/topics.rs` adds the joints and the drawing.

mod bus;
mod progress;

use hotstick_executive::Probe;
use hotstick_motion::Shape;
use hotstick_recording::record::Topics;
use hotstick_tasks::fault::ObstacleKind;
use hotstick_tasks::guard::Checked;
use serde::{Deserialize, Serialize};

pub(crate) use self::bus::{JointsByNode, bus_probe};
pub(crate) use self::progress::{record_faults, record_states, record_verdict};

/// The name of the mission's state, or [`STOPPED`].
pub(crate) const STATE: &str = "/state";
/// What [`STATE`] says once a fault has stopped the run.
pub(crate) const STOPPED: &str = "stopped";
/// A [`Stop`].
pub(crate) const STOP: &str = "/stop";
/// A [`Verdict`].
pub(crate) const VERDICT: &str = "/verdict";
/// Begins the topic of each guard's [`GuardReading`]s.
pub(crate) const GUARDS: &str = "/guards/";
/// What is measured of the arm's joints, and of the drives past them.
pub(crate) const JOINT_STATES: &str = "/joint_states";
/// Their setpoints.
pub(crate) const JOINT_COMMANDS: &str = "/joint_commands";
/// The arm's URDF, once.
pub(crate) const ROBOT_DESCRIPTION: &str = "/robot_description";
/// The links that never move, once.
pub(crate) const STATIC_TRANSFORMS: &str = "/tf_static";
/// The [`Surroundings`] as a 3D viewer draws them.
pub(crate) const MARKERS: &str = "/markers";
/// The phase of all the drives together, when it changes.
pub(crate) const DRIVES_PHASE: &str = "/drives";
/// Begins the topic of each drive's [`DriveStatus`].
pub(crate) const DRIVES: &str = "/drives/";
/// An [`Emergency`] each.
pub(crate) const EMERGENCIES: &str = "/emergencies";
/// An [`InjectedFault`] each.
pub(crate) const INJECTED_FAULTS: &str = "/injected_faults";
/// The [`Surroundings`], when they change.
pub(crate) const SURROUNDINGS: &str = "/surroundings";

/// The first parts of the topics that are ours, and so of no recorded channel.
const RESERVED: [&str; 19] = [
    "can",
    "can_errors",
    "changed_keys",
    "drives",
    "emergencies",
    "guards",
    "hotstick",
    "injected_faults",
    "joint_commands",
    "joint_states",
    "markers",
    "robot_description",
    "state",
    "stop",
    "surroundings",
    "tf",
    "tf_static",
    "tool_pose",
    "verdict",
];

/// Whether a topic, or a channel's name, is one that the runtime publishes.
pub(crate) fn is_reserved(name: &str) -> bool {
    name.trim_start_matches('/').split('/').next().is_some_and(|first| RESERVED.contains(&first))
}

/// The beginning of a stop for a fault. Unlike the verdict, it is in the file of a run that was killed afterwards.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Stop {
    pub(crate) state: String,
    pub(crate) cause: String,
}

/// The end of a run, as in its result.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Verdict {
    pub(crate) outcome: String,
    pub(crate) reason: String,
    /// The guard that stopped it, or empty.
    pub(crate) guard: String,
}

/// One check of a guard. The figures are NaN if it has none.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct GuardReading {
    pub(crate) name: String,
    pub(crate) holds: bool,
    pub(crate) value: f64,
    pub(crate) limit: f64,
    /// Below zero past the limit.
    pub(crate) margin: f64,
    pub(crate) unit: String,
}

/// A drive's process data, in its own unit.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct DriveStatus {
    pub(crate) joint: String,
    pub(crate) node: u8,
    pub(crate) state: String,
    pub(crate) statusword: u16,
    pub(crate) controlword: u16,
    pub(crate) position: f64,
    pub(crate) setpoint: f64,
    pub(crate) velocity: f64,
    /// As a share of the rated torque.
    pub(crate) torque: f64,
    /// NaN while it is not checked.
    pub(crate) following_error: f64,
    pub(crate) following_limit: f64,
}

/// An EMCY message.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Emergency {
    /// Empty for a node that is no drive of ours.
    pub(crate) joint: String,
    pub(crate) node: u8,
    pub(crate) code: u16,
    pub(crate) meaning: String,
}

/// A `--fault`, when it falls due.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct InjectedFault {
    /// As it was typed.
    pub(crate) fault: String,
    pub(crate) kind: String,
    /// Also if it was drawn from the seed. Empty for a kind that has none.
    pub(crate) target: String,
}

/// What the arm keeps clear of.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Surroundings {
    /// The link in whose frame they are.
    pub(crate) frame: String,
    pub(crate) obstacles: Vec<Obstacle>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Obstacle {
    pub(crate) kind: String,
    pub(crate) shape: Shape,
    pub(crate) margin_m: f64,
}

impl Obstacle {
    /// Whether it carries voltage.
    pub(crate) fn is_live(&self) -> bool {
        [ObstacleKind::Wire, ObstacleKind::LivePart].iter().any(|live| live.to_string() == self.kind)
    }
}

/// For a task that checks at most `per_second` guards a second.
pub(crate) fn guard_probe(topics: &mut Topics, per_second: f64) -> Probe<Checked> {
    topics.probe(per_second.ceil() as usize, |out, Checked { guard, holds, reading, unit, .. }| {
        let [value, limit, margin] =
            reading.map_or([f64::NAN; 3], |read| [read.value, read.limit, read.margin]);
        let reading = GuardReading { name: guard.into(), holds, value, limit, margin, unit: unit.into() };
        out.typed(&format!("{GUARDS}{guard}"), &reading);
    })
}
