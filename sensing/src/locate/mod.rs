//! From the mains field at known poses to the conductors that make it.

mod belief;
mod evidence;
pub(crate) mod model;
mod motion;
mod plane;
mod rows;
mod scout;
mod search;
mod tracker;
mod trust;
mod views;

pub(crate) use scout::Scout;
pub(crate) use tracker::{Finished, Tracker};
