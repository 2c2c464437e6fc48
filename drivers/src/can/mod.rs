//! Classic CAN: frames, what a controller reports, and the ports that carry both.

mod event;
mod frame;

pub use event::{BusFault, CanEvent, ProtocolError};
pub use frame::Frame;
