//! The faults of the mission `snake`.

use serde::{Deserialize, Serialize};

use crate::claws::End;

/// Why the snake cannot change lines, though every device works.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say it")]
pub enum SnakeFault {
    #[error("the head cannot reach the next line without touching it or the fitting; the tail holds on")]
    OutOfReach,
    #[error("no free path leads to `snake.ready_rad`")]
    NoPathToReady,
    #[error("no free path leads to `snake.stowed_rad`")]
    NoPathToStowed,
    #[error("hanging as `snake.stowed_rad` says, the tail would not pass the fitting")]
    NoRoomToRoll,
    #[error("the robot was about to touch a line, the fitting or itself")]
    TooClose,
    #[error(
        "the claw's error is {0:.1e} and does not settle: the roll or the line's measurement is unsteady"
    )]
    Unsettled(f32),
    #[error("the claw moved off its seat while it closed: its error is {0:.1e}")]
    Unseated(f32),
    #[error(
        "joint {joint} cannot bear the robot's weight: it needs an `effort` of {needed_nm:.1} N·m, and the URDF gives it {effort_nm}"
    )]
    JointTooWeak { joint: u8, needed_nm: f32, effort_nm: f32 },
    #[error(
        "the {end} claw cannot hold the robot's weight, which is {torque_nm:.1} N·m about the line: it needs a `snake.grip.force_n` of {needed_n} or more"
    )]
    GripTooWeak { end: End, torque_nm: f32, needed_n: f32 },
    #[error("the {0} claw slips round the line: it holds less than `snake.grip` says")]
    Slipping(End),
    #[error("no clamp is in sight, so the way to it cannot be planned")]
    NoClampInSight,
    #[error("the robot rolls too near the clamp ahead: a stop leaves it {0:.2} m away")]
    ClampTooNear(f32),
    #[error("the robot cannot roll as near the clamp as `snake.stop_m` or `snake.stance_m` says")]
    NoRoomToStop,
    #[error("no free path leads to `snake.tail_ready_rad`")]
    NoPathToTailReady,
    #[error("the {0} claw could not be taken off its line")]
    CannotLeave(End),
    #[error("the tail could not follow the head to the next line")]
    TailOutOfReach,
}
