//! The shot list.

use hotstick_drivers::ardupilot::ShotMode;
use hotstick_drivers::ubx::HeadingFault;
use hotstick_executive::Time;
use hotstick_sensing::geodesy::Aim;
use serde::{Deserialize, Serialize};

/// One part that was shot, or skipped.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shot {
    /// When it was aimed, or given up.
    pub time: Time,
    /// The keypoint's number.
    pub keypoint: u16,
    /// The part's number there.
    pub part: u16,
    /// How it was aimed.
    pub mode: ShotMode,
    /// The mount's angles, if they were worked out.
    pub aim: Option<Aim>,
    /// Whether both receivers were RTK fixed at `time`. If not, the angles rest on an earlier fix at this stop.
    pub fixed: bool,
    /// Why there is no picture.
    pub skipped: Option<Skip>,
}

/// Why a part was not shot.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say it")]
pub enum Skip {
    #[error("the position is not RTK fixed")]
    NoPosition,
    #[error("{0}")]
    NoHeading(HeadingFault),
    #[error("no fresh position and heading came")]
    NoGnss,
    #[error("the fix was too short to average")]
    ShortFix,
    #[error("the rover's lean is unknown")]
    NoLean,
    #[error("the keypoint has no reference")]
    NoReference,
    #[error("the autopilot's angles are not valid")]
    NoAngles,
    #[error("the rover moved")]
    Moved,
    #[error("the rover is not at this keypoint's stop")]
    Elsewhere,
    #[error("out of the mount's range")]
    OutOfRange,
}
