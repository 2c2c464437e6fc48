//! Typed profiles for hotstick, their validation, and the built-in robot models.
//!
//! A [`Document`] is a mission's built-in profile with the user's keys laid over it. It remembers
//! where each key was set, so that every [`Error`] names its place. [`Document::profile`] turns it
//! into typed, validated values.
//!
//! The built-in profiles document each key; the structs here follow them.

mod axes;
mod common;
mod defaults;
mod document;
mod drives;
mod error;
mod merge;
pub mod missions;
mod paths;
mod schedule;
mod sim;
mod text;
mod value;
mod wired_stop;

pub use axes::{AxesBus, Axis, Control, SimAxis};
pub use common::{Arm, Can, Common, Executive, Planner, Safety, Servo, Spin, Timing, ToolSpan};
pub use defaults::with_defaults;
pub use document::{Document, SIMULATED_PORT};
pub use drives::{Drive, Encoder, OnLimit};
pub use error::{Error, Problem};
pub use missions::{MissionProfile, Profile};
pub use schedule::TaskTiming;
pub use sim::{SimRig, Spread};
pub use text::read_text;
pub use wired_stop::WiredStop;
