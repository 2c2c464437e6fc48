//! The mission `crossing`: after Wang, "Simulation Analysis of Obstacle Crossing Stability for Transmission Line
//! Inspection Robot".
//!
//! [`Crossing`] is its state machine, [`Swing`] its planner's search, and [`Lookout`] what it runs inside `servo`.
//! [`Recover`] and its search [`WayBack`] set a claw down that a failed run has left off the line.

mod devices;
mod gait;
mod lookout;
mod machine;
mod positioning;
mod recover;
mod swing;
mod way_back;

pub use gait::Gait;
pub use lookout::{Lookout, Obstacle, Sighting, Support};
pub use machine::Crossing;
pub use recover::{LastReading, Recover, RecoveryLinks};
pub use swing::Swing;
pub use way_back::{Stranded, WayBack};

pub use crate::fault::crossing::CrossingFault;
