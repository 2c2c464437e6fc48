//! The `servo` task: it turns the mission's commands into a setpoint per period, and watches that
//! the tasks on which motion depends are alive.
//!
//! To track a goal, each job asks the mission's [`Guide`] for a pose, and [`ServoLaw`] for the joint speeds that
//! close in on it. `mover.rs` limits the tool's speed before the law and the joints' acceleration after it, and
//! integrates the speeds into the setpoint.
//!
//! Before it obeys, each job checks the state's [guards](crate::guard), then the two that every arm has:
//! `course.rs` and `separation.rs`. The second also slows the motion down.

mod course;
mod guide;
mod mover;
mod parked;
mod probes;
mod remote;
mod separation;
mod stream;
mod surroundings;
mod task;
mod watch;

use std::time::Duration;

use hotstick_executive::{Latest, Receiver, Sender};
use hotstick_motion::{Joints, Quintic, ServoLaw, Trajectory};
use serde::{Deserialize, Serialize};

pub use self::guide::{Cycle, Guide};
pub use self::probes::Surrounding;
pub use self::remote::Remote;
pub use self::stream::{TARGET_TIMEOUT, TargetSender, TargetStream, target_stream};
pub use self::surroundings::{KeepOut, Surroundings};
pub use self::task::Servo;
pub use self::watch::Watch;
use crate::arm::{ArmState, Setpoint, StopRequest, ToolPose};

/// What the arm is to do, until the next command.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
#[expect(clippy::large_enum_variant, reason = "a box would be freed on a real-time thread")]
pub enum Command<Goal> {
    /// Brake, and stay there.
    Hold,
    /// Run a trajectory that begins where the arm rests. It may go on to drives past the joints, such as wheels.
    Follow(Trajectory),
    /// The same with quintics, for drives that move their joints through linkages.
    Drive(Quintic),
    /// Close in on a goal of the mission's [`Guide`].
    Track(Goal),
}

/// How the arm may move.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// For tracking.
    pub law: ServoLaw,
    /// The greatest acceleration while tracking and braking, of each joint's drive and of any further ones
    /// that are to move.
    pub acceleration: Joints,
    /// The fastest that an error in position is closed, in m/s.
    pub max_linear: f64,
    /// The fastest that an error in attitude is closed, in rad/s.
    pub max_angular: f64,
    /// From a job's release until the arm is where that job began. A moving goal is led by this.
    pub delay: Duration,
}

/// The task's connections. It sends at most one message per job on each.
pub struct Links<Goal> {
    /// From the mission.
    pub commands: Receiver<Command<Goal>>,
    /// From `sync`.
    pub arm: Latest<ArmState>,
    /// The tasks whose silence stops the run.
    pub watches: Vec<Watch>,
    /// To `sync`.
    pub setpoints: Sender<Setpoint>,
    /// To `sync`.
    pub stop: Sender<StopRequest>,
    /// To the sensors on the tool.
    pub tool: Sender<ToolPose>,
    /// To the mission, from the time that the arm is ready.
    pub state: Sender<ServoState>,
}

/// From `servo`, once per job.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ServoState {
    /// How many commands it has taken.
    pub commands: u32,
    /// The joints at the latest setpoint. A trajectory begins here.
    pub commanded: Joints,
    /// The latest setpoint of every drive that moves, as the drives count it.
    pub drives: Joints,
    /// As the drives reported them at `tool.time`.
    pub measured: Joints,
    /// From the measured joints.
    pub tool: ToolPose,
    /// How much of a trajectory has been run, from 0 to 1.
    pub progress: f64,
    /// No trajectory or goal is left, and the setpoint stands still.
    pub at_rest: bool,
}
