//! What passes between us and a stock ArduPilot rover: its mission, and the pulses that it sends.

mod mission;
mod signals;

pub use mission::{Command, Item, MAX_ITEMS, WPL_HEADER, frame};
pub use signals::{AngleScale, MAX_ID, Outputs, ShotMode, id_from_pulse, id_pulse};
