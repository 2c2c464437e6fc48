//! The faults of the mission `spacer`.

use serde::{Deserialize, Serialize};

/// Why the spacer cannot be installed, though every device works.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say it")]
pub enum SpacerFault {
    #[error(
        "the arm is above the ceiling, so the tool may be between the wires; `hotstick recover` gets it clear"
    )]
    AboveCeiling,
    #[error("the wires are out of the arm's reach: no approach pose leads to the installation pose")]
    OutOfReach,
    #[error("no path can begin here: the arm is at a joint's limit, or too near itself or the wires")]
    StartBlocked,
    #[error("no free path to the approach pose was found")]
    NoPath,
    #[error("the wires' place is known only to {sigma_mm:.1} mm, which is more than `spacer.max_sigma_m`")]
    TooUncertain { sigma_mm: f32 },
    #[error("the arm was about to touch a wire, the ceiling or itself")]
    TooClose,
    #[error(
        "the wires did not calm down: they swing {amplitude_mm:.1} mm at up to {speed_mm_s:.0} mm/s, against \
         `spacer.max_sway_m` and `spacer.max_sway_m_s`"
    )]
    TooMuchSway { amplitude_mm: f32, speed_mm_s: f32 },
    #[error("the field does not rule out another bundle than a level twin")]
    BundleInDoubt,
    #[error("a jaw may have no wire in it: the field puts the wire up to {miss_mm:.1} mm from its centre")]
    NotInJaws { miss_mm: f32 },
    #[error(
        "the joints put the tool under the ceiling, but the field puts it beside a wire: check the joints' zeros, \
         which a power cut can lose"
    )]
    FieldContradictsJoints,
    #[error(
        "the line is dead, and no failed run has left the way that the tool came in by: free the tool by hand"
    )]
    NoWayOut,
    #[error(
        "the line is dead, and the joints do not read as the failed run left them: check their zeros, which a power \
         cut or an encoder's jump can lose, and free the tool by hand"
    )]
    MovedOnDeadLine,
}
