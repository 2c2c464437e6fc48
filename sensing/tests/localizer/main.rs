//! The localizer against computed fields.

mod accuracy;
mod calibration;
mod honesty;
mod run;
mod sensors;
mod world;
