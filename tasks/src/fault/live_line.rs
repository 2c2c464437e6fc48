//! The faults of the mission `live-line`.

use serde::{Deserialize, Serialize};

/// Why the work cannot be done, though the drives are well.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say it")]
pub enum LiveLineFault {
    #[error("a tool is still on the arm; put it back in the rack")]
    ToolStillOn,
    #[error("the tool came off the arm")]
    ToolLost,
    #[error("the coupling did not lock, or did not let go")]
    CouplingStuck,
    #[error("the tool did not finish its work")]
    ToolStuck,
    #[error("the tester found no voltage: the line is dead, or the cable is not stripped")]
    NoVoltage,
    #[error("the cable's pose is not arriving on the measurement port")]
    CableUnseen,
    #[error("the cable does not hold still within `camera.max_shift_m`")]
    CableUnsteady,
    #[error("the cable has moved from where the path was planned for")]
    CableMoved,
    #[error("the arm cannot reach the cable, or the rack, within its clearances and constraints")]
    OutOfReach,
    #[error("no path can begin here: the arm is at a joint's limit, or too near something")]
    StartBlocked,
    #[error("no free path was found")]
    NoPath,
    #[error(
        "the tool is {error_mm:.1} mm from its place on the cable, which is more than `work.tolerance_m`"
    )]
    OffTarget { error_mm: f32 },
    #[error("a leg would take longer than `work.move_timeout_s`")]
    TooSlow,
    #[error("the tool has no wire in its jaws: the camera or the arm has put it beside its place")]
    NoWireInJaws,
}
