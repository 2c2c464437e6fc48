//! The mission `spacer`: after Zorić et al., "Autonomous Installation of Electrical Spacers on Power
//! Lines Using Magnetic Localization and Special End Effector".
//!
//! [`Install`] and [`Recover`] are its state machines, [`Approach`] its planner's search, and
//! [`WireGuide`] what it runs inside `servo`.

mod approach;
mod devices;
mod gates;
mod goal;
mod guide;
mod install;
mod recover;
mod way_in;
mod wires;

pub use approach::{Answer, Approach, Question};
pub use devices::{Devices, Links};
pub use goal::{Attitude, Geometry, Goal};
pub use guide::WireGuide;
pub use install::{Install, PlannerLinks};
pub use recover::{Recover, Remedy};
pub use way_in::WayIn;

pub use crate::compat::Crew;
pub use crate::fault::spacer::SpacerFault;
