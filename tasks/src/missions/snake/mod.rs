//! The mission `snake`: a snake-like robot holds one line with its tail, and clamps the next with its head.
//!
//! [`Snake`] is its state machine, [`Unfolding`] its planner's search, and [`LineGuide`] what it runs inside `servo`.
//! `gait.rs` says what each state does; the state machine does that with the robot, and the search with its model.

mod body;
mod estimate;
mod gait;
mod guide;
mod loads;
mod machine;
mod rehearsal;
mod site;
mod unfolding;

pub use body::Body;
pub use guide::{GuideLinks, LineGuide};
pub use loads::Loads;
pub use machine::Snake;
pub use site::{Geometry, Goal, Site};
pub use unfolding::{Question, Unfolding};

pub use crate::fault::snake::SnakeFault;
