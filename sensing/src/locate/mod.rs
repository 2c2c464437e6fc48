//! From the mains field at known poses to the conductors that make it.

mod belief;
mod evidence;
mod model;
mod search;
mod tracker;
mod views;

pub(crate) use search::search;
pub(crate) use tracker::Tracker;
pub(crate) use views::Views;
