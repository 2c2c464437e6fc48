//! Robotis Dynamixel MX-64 motors on a half-duplex bus, in Protocol 1.0 or 2.0.
//!
//! [`Bus`] sets a pair of motors up for continuous rotation, then commands their speeds and polls
//! them. It does no I/O: send what [`Bus::poll`] returns, and hand what arrives to [`Bus::receive`].

mod bus;
mod error;
mod packet;
mod setup;
mod table;

pub use bus::{Bus, Feedback, MOTORS, Settings, bus_load};
pub use error::{MotorError, MotorFault, StatusError};
pub use packet::{BROADCAST, Decoder, MAX_PARAMETERS, Packet, Protocol, instruction};
pub use table::{Current, Load};
