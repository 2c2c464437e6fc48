//! Robotis Dynamixel MX-64 motors on a half-duplex bus, in Protocol 1.0 or 2.0.
//!
//! [`Bus`] sets a pair of motors up for continuous rotation, then commands their speeds and polls
//! them. It does no I/O: send what [`Bus::poll`] returns, and hand what arrives to [`Bus::receive`].
//!
//! Set-up switches the torque off, checks each motor's model, sets wheel mode, caps the torque and arms the watchdog.
//! The mode is the only setting in EEPROM. Torque control and acceleration profiles (addresses 70, 73 and 108) are
//! zeroed. A reversed Drive Mode and the Velocity Limit are allowed for, a motor in shutdown is refused, and an
//! adapter's echo is dropped. A lost answer is missing data, never a zero.
//!
//! | | Protocol 1.0 | Protocol 2.0 |
//! |---|---|---|
//! | Watchdog | None | Bus Watchdog |
//! | Cap on the torque | Torque Limit | Goal PWM |
//! | Current | Address 68, 4.5 mA a count | Address 126, 3.36 mA a count |
//! | Load | Reported, but never taken for a current | None |

mod bus;
mod error;
mod packet;
mod setup;
mod table;

pub use bus::{Bus, Feedback, MOTORS, Settings, bus_load};
pub use error::{MotorError, MotorFault, StatusError};
pub use packet::{BROADCAST, Decoder, MAX_PARAMETERS, Packet, Protocol, instruction};
pub use table::{Current, Load};
