//! The faults of the mission `survey`.

use hotstick_drivers::serial::SerialFault;
use serde::{Deserialize, Serialize};

/// Why the survey cannot go on. A missing fix is no such reason: it only skips shots.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say it")]
pub enum SurveyFault {
    #[error("autopilot: {0}")]
    AutopilotLine(SerialFault),
    #[error("no S.Bus frames come from the autopilot: check the cable, the inverter and its serial protocol")]
    AutopilotSilent,
    #[error("position receiver: {0}")]
    PositionLine(SerialFault),
    #[error("heading receiver: {0}")]
    HeadingLine(SerialFault),
    #[error("no NAV-PVT comes from the position receiver: check its baud rate and its messages")]
    NoPositions,
    #[error(
        "no roll and pitch come on the measurement port: send record 1, or set `targeting.use_lean` to false"
    )]
    NoLean,
    #[error(
        "a trigger came without a valid mode, keypoint and part: check `autopilot.outputs` and `autopilot.firmware`"
    )]
    BadSignals,
    #[error(
        "the autopilot's mission names keypoint {0}, which has no targets here: build it again from this site"
    )]
    UnknownKeypoint(u16),
    #[error("the autopilot went on with its mission during Hold: check the wire from `io.hold_output`")]
    HoldIgnored,
    #[error("every shot was skipped")]
    NoShots,
    #[error("the mount cannot move within `arm`'s limits")]
    NoTrajectory,
    #[error("only {taken} of {parts} parts were shot, which is less than `targeting.min_share`")]
    TooFewShots { taken: u32, parts: u32 },
    #[error("the mount moved {error_deg:.2} degrees off its aim during a shot")]
    OffAim { error_deg: f32 },
    #[error(
        "the rover stands as it does during Hold, which is released: check the wire from `io.hold_output`, \
         `io.hold_when_low`, and that the autopilot is armed"
    )]
    StillHeld,
}
