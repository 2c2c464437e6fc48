//! Serial lines: the bytes that cross them, the ports, and how much a line can carry.
//!
//! Opening a port drops what was waiting in it. A read of an empty terminal can sleep in the kernel, so only bytes
//! that are there are read, up to the kernel's 4 kB a job. On an overloaded host a job may still sleep now and then.

mod chunk;
mod crc;
mod holder;
mod line;
mod load;
mod open;
mod os;
mod reassembler;

pub use chunk::Chunk;
pub(crate) use crc::Crc16;
pub use line::{PseudoTerminal, SerialEvent, SerialFault, SerialLine};
pub use load::{line_load, wire_time};
pub use open::OpenError;
pub(crate) use reassembler::{Reassembler, Scan, may_start_with};
