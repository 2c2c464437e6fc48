//! What `servo`, `sync` and the other tasks tell each other about the arm.

use hotstick_executive::Time;
use nalgebra::Isometry3;
use serde::{Deserialize, Serialize};

use crate::fault::Fault;

/// The most drives on one bus.
pub const MAX_AXES: usize = 12;

/// A position per drive in the profile's order, in radians or metres. The rest are zero.
pub type Axes = [f64; MAX_AXES];

/// From `servo` to `sync`, once per servo job from the time the arm is ready.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Setpoint {
    /// One servo period further along the motion than the previous setpoint. After a miss the
    /// motion goes on from where it was, so setpoints never jump.
    pub position: Axes,
}

/// Where the drives were at one SYNC.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Feedback {
    /// When the drives sampled it.
    pub time: Time,
    /// As measured.
    pub position: Axes,
}

/// How far the drives are through a run. It only ever goes forward.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Phase {
    /// They are being configured and enabled.
    Starting,
    /// All are enabled, and follow setpoints.
    Ready,
    /// All have been told to brake.
    Stopping,
    /// The stop is over.
    Stopped {
        /// Whether every drive said that it is at rest. If not, its watchdog has had time to act.
        confirmed: bool,
    },
}

/// From `sync` to every other task, once per job. When it stops coming, `sync` is gone.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ArmState {
    /// Every other actuator stops too once this is past [`Phase::Ready`].
    pub phase: Phase,
    /// The first cause of the stop, if it was a fault.
    pub fault: Option<Fault>,
    /// The newest that there is.
    pub feedback: Option<Feedback>,
}

/// From any task to `sync`, which is the hub of the safe stop. Each task has a channel of its own.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum StopRequest {
    /// The mission is done.
    Finished,
    /// Something is wrong.
    Fault(Fault),
}

/// From `servo`: the tool's pose in the base frame, once for each new [`Feedback`].
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ToolPose {
    /// When the tool was there.
    pub time: Time,
    /// From the measured joints.
    pub pose: Isometry3<f64>,
}
