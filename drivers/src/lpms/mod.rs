//! LP-Research LPMS 2-series sensors over LPBUS, used as magnetometers.
//!
//! [`Lpms`] identifies a sensor, sets it to stream its field alone and reads the settings back.
//! It does no I/O: send what [`Lpms::poll`] returns, and hand what arrives to [`Lpms::receive`].
//!
//! The field comes as floats, with a range of ±1,600 µT. Nothing is saved to the sensor's flash, and its baud rate is
//! not changed. A dead port is reported after 16 tries, in 1.6 s.

mod frame;
mod port;
mod sensor;

pub use frame::{Command, Config, Decoder, Frame, status};
pub use port::open;
pub use sensor::{Lpms, LpmsError, Reading, Settings, Step};

/// The packet counter's rate, by the sensor's own clock.
pub const COUNTER_HZ: u32 = 400;

/// The packet rates that a sensor offers, in the order of their codes.
pub const RATES_HZ: [u32; 7] = [5, 10, 25, 50, 100, 200, 400];

/// The full-scale ranges that a sensor offers. A gauss is 100 µT.
pub const RANGES_GAUSS: [u32; 4] = [4, 8, 12, 16];

/// The length on the wire of a packet that holds the counter and the field.
pub const FIELD_PACKET_BYTES: usize = frame::OVERHEAD + 16;
