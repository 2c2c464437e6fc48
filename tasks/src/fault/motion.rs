//! The faults of the guards that every arm has.

use serde::{Deserialize, Serialize};

/// Why the arm cannot safely go on, though its drives report nothing.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say it")]
pub enum MotionFault {
    #[error("the robot is {gap_mm:.1} mm from {obstacle}, and must keep {margin_mm:.1} mm")]
    TooClose { obstacle: ObstacleKind, gap_mm: f32, margin_mm: f32 },
    #[error("the robot could not have stopped short of {obstacle}, {gap_mm:.1} mm away")]
    TooFast { obstacle: ObstacleKind, gap_mm: f32 },
    #[error("the robot has come as near to {obstacle} as it may, and its goal is nearer still")]
    Blocked { obstacle: ObstacleKind },
    #[error("the robot was about to touch itself")]
    SelfContact,
    #[error(
        "joint {joint} does not follow its setpoint, as if stuck or overloaded: a link is {error_mm:.1} mm off course"
    )]
    OffCourse { joint: u8, error_mm: f32 },
    #[error("the mission has more obstacles than the servo can watch")]
    TooManyObstacles,
    #[error(
        "joint {joint} reads {position:.3}, and its limit is {limit:.3}: check `arm.zero_offset` and `arm.counts_per_unit`"
    )]
    OutOfRange { joint: u8, position: f32, limit: f32 },
    #[error(
        "the encoder of joint {joint} jumped by {size:.4} rad (or m), so its zero is lost: check it before the next run"
    )]
    EncoderJump { joint: u8, size: f32 },
    #[error(
        "joint {joint} reads {position:.4}, and is parked at {parked:.4} (`arm.parked`): it has been moved, or its zero is lost"
    )]
    NotParked { joint: u8, position: f32, parked: f32 },
}

/// What an obstacle is, as far as a fault can say.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say it")]
pub enum ObstacleKind {
    #[error("a wire")]
    Wire,
    #[error("a live part")]
    LivePart,
    #[error("a fitting on the line")]
    Fitting,
    #[error("the ceiling")]
    Ceiling,
    #[error("an obstacle")]
    Other,
}

impl ObstacleKind {
    /// For an obstacle that has no name of its own.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Wire => "wire",
            Self::LivePart => "live part",
            Self::Fitting => "fitting",
            Self::Ceiling => "ceiling",
            Self::Other => "obstacle",
        }
    }
}
