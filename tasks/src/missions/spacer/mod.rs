//! The mission `spacer`: after Zorić et al., "Autonomous Installation of Electrical Spacers on Power
//! Lines Using Magnetic Localization and Special End Effector".
//!
//! [`Install`] and [`Recover`] are its state machines, [`Approach`] its planner's search, and
//! [`WireGuide`] what it runs inside `servo`.

mod approach;
mod crew;
mod goal;
mod guide;
mod install;
mod recover;

pub use approach::{Answer, Approach, Question};
pub use crew::{Crew, Links};
pub use goal::{Attitude, Geometry, Goal};
pub use guide::WireGuide;
pub use install::{Install, PlannerLinks};
pub use recover::{Recover, Remedy};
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
}
