//! What passes between us and a stock ArduPilot rover: its mission, and the pulses that it sends.

mod mission;
mod signals;

pub use mission::{Command, Item, frame};
pub use signals::{AngleScale, MAX_ID, ShotMode, id_from_pulse, id_pulse};
