//! Every reason for a safe stop. They are `Copy`, and put into words off the real-time cores.

mod axis;
pub(crate) mod crossing;
mod custom;
pub(crate) mod live_line;
mod motion;
pub(crate) mod snake;
pub(crate) mod spacer;
pub(crate) mod survey;

use std::fmt;
use std::time::Duration;

use hotstick_drivers::dynamixel::MotorError;
use hotstick_drivers::serial::SerialFault;
use hotstick_executive::TaskId;
use hotstick_sensing::NoFix;
use serde::{Deserialize, Serialize};

pub use self::axis::AxisFault;
use self::crossing::CrossingFault;
pub use self::custom::CustomFault;
use self::live_line::LiveLineFault;
pub use self::motion::{MotionFault, ObstacleKind};
use self::snake::SnakeFault;
use self::spacer::SpacerFault;
use self::survey::SurveyFault;
use crate::bolts::BoltFault;
use crate::claws::ClawFault;
use crate::magnetometer::SensorFault;

/// Why a run was stopped. A mission of your own gives its reasons with [`Fault::custom`].
// A variant's index is in every digest, so a new one goes last.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum Fault {
    /// Another task's messages stopped.
    #[error("the {0} task stopped running")]
    TaskSilent(Role),
    /// A drive, an I/O node or the CAN bus failed.
    #[error("{0}")]
    Drives(hotstick_drivers::canopen::Fault),
    /// A setpoint was further from the one before than its joint can move, or was no number.
    #[error("the setpoint of joint {joint} jumped")]
    SetpointJump {
        /// Counted from 1.
        joint: u8,
    },
    /// A state took longer than this.
    #[error("not finished within {0:?}")]
    Timeout(Duration),
    /// `servo` was given a trajectory that would begin with a jump.
    #[error("a trajectory does not begin where the arm rests")]
    TrajectoryElsewhere,
    /// The conductors cannot be found, or were lost.
    #[error("{0}")]
    NoFix(NoFix),
    /// The mission `spacer` cannot go on.
    #[error("{0}")]
    Spacer(#[from] SpacerFault),
    /// The mission `survey` cannot go on.
    #[error("{0}")]
    Survey(#[from] SurveyFault),
    /// The process got a signal.
    #[error("the operator stopped the run")]
    Interrupted,
    /// A magnetometer failed.
    #[error("magnetometer {}: {cause}", u16::from(*.sensor) + 1)]
    Magnetometer {
        /// Its place in the profile, from 0. People count from 1.
        sensor: u8,
        /// What is wrong with it.
        cause: SensorFault,
    },
    /// The line to the bolt motors failed.
    #[error("bolt motors: {0}")]
    BoltLine(SerialFault),
    /// A bolt motor failed.
    #[error("bolt {0}")]
    BoltMotor(MotorError),
    /// A bolt cannot be made tight, or open.
    #[error("the bolt on motor {motor} {cause}")]
    Bolt {
        /// Its motor's id.
        motor: u8,
        /// What is wrong with it.
        cause: BoltFault,
    },
    /// The measurement port failed.
    #[error("measurement port: {0}")]
    MeasurementLine(SerialFault),
    /// The mission `live-line` cannot go on.
    #[error("{0}")]
    LiveLine(#[from] LiveLineFault),
    /// A task reached its limit of misses.
    #[error("a task missed {misses} deadlines in a row")]
    Missed {
        /// Which.
        task: TaskId,
        /// How many.
        misses: u64,
    },
    /// A record that motion depends on is missing, or too old.
    #[error("no fresh record {0} comes on the measurement port")]
    NoRecord(u8),
    /// A claw failed, or the interlock stepped in.
    #[error("{0}")]
    Claw(#[from] ClawFault),
    /// The mission `crossing` cannot go on.
    #[error("{0}")]
    Crossing(#[from] CrossingFault),
    /// The mission `snake` cannot go on.
    #[error("{0}")]
    Snake(#[from] SnakeFault),
    /// A fault of a type that this crate does not know.
    #[error("{0}")]
    Custom(CustomFault),
    /// A task that has no [`Role`] stopped running.
    #[error("a task stopped running")]
    Silent(TaskId),
    /// The commands for this actuator's task stopped coming.
    #[error("an actuator's commands stopped coming")]
    StaleCommand(TaskId),
    /// The arm is too near something, or off its course.
    #[error("{0}")]
    Motion(#[from] MotionFault),
    /// A job ended the run while the state machine was still at work.
    #[error("a task ended the run before the mission was done")]
    CutShort,
    /// The input of the wired emergency stop is open.
    #[error("the emergency stop is pressed, or its wire is cut")]
    EmergencyStop,
    /// The input of the hold-to-run switch is open.
    #[error("the hold-to-run switch is not held")]
    HoldToRunReleased,
    /// An axis of the mission's own loop could not be held to its limits.
    #[error("{0}")]
    Axis(#[from] AxisFault),
}

impl Fault {
    /// That the task with this number and name stopped running.
    pub fn silence_of(task: TaskId, name: &str) -> Self {
        use Role::*;
        let roles = [Sync, Servo, Magnetometer, Localizer, Bolts, Mission, Autopilot, Gnss, Claws];
        roles.into_iter().find(|role| role.to_string() == name).map_or(Self::Silent(task), Self::TaskSilent)
    }
}

// Every task's state carries one, in every job.
const _: () = assert!(size_of::<Fault>() <= 32);

/// A task that others depend on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "they are the tasks' names")]
pub enum Role {
    Sync,
    Servo,
    Magnetometer,
    Localizer,
    Bolts,
    Mission,
    Autopilot,
    Gnss,
    Claws,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Sync => "sync",
            Self::Servo => "servo",
            Self::Magnetometer => "magnetometer",
            Self::Localizer => "localizer",
            Self::Bolts => "bolts",
            Self::Mission => "mission",
            Self::Autopilot => "autopilot",
            Self::Gnss => "gnss",
            Self::Claws => "claws",
        })
    }
}
