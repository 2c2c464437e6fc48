//! The mission `live-line`: after Feng and Zhang, "An Efficient RRT Algorithm for Motion Planning of Live-Line
//! Maintenance Robots".
//!
//! [`Site`] is its geometry, [`Operate`] its state machine, [`Router`] its planner's search, and [`CableWatch`]
//! what it runs inside `servo`.

mod itinerary;
mod leg;
mod operate;
mod route;
mod site;
mod stretch;
mod watch;
mod workspace;

pub use itinerary::PlannedLeg;
pub use operate::{Links, Operate};
pub use route::{Question, Route, Router};
pub use site::{Site, Situation};
pub use watch::{CableWatch, WatchLinks};

pub use crate::fault::live_line::LiveLineFault;
