//! From the mains field at known poses to the conductors that make it.
//!
//! A demodulator turns samples into a [`Window`] of phasors. [`Tracker`] gives each window to a bank of
//! Kalman filters, averages the likeliest over rival priors, and judges whether the result is a fix.

pub(crate) mod bank;
mod demodulator;
pub(crate) mod dynamics;
mod field;
pub(crate) mod gaussian;
mod kernel;
mod keyframes;
mod matrix;
mod measurement;
mod noise;
pub(crate) mod posterior;
pub(crate) mod priors;
mod search;
mod sites;
pub(crate) mod state;
mod tracker;
mod verdict;
mod window;

pub(crate) use field::sensor_errors;
pub(crate) use tracker::{Track, Tracker};
pub(crate) use window::Window;
