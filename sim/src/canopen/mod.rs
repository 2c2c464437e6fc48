//! A CAN bus with CANopen drives and digital I/O nodes on it.
//!
//! The nodes are as strict as real ones: they have only the objects that their dictionary lists, refuse
//! what the standards let them refuse, and move with limited speed and acceleration and some lag.

mod axis;
mod builtin;
mod dictionary;
mod digital_io;
mod drive;
mod dynamics;
mod habits;
mod injection;
mod network;
mod node;
mod pdo;
mod sdo_server;
mod supervision;

pub use axis::{AxisTruth, Mechanics};
pub use dictionary::DeviceModel;
pub use dynamics::Dynamics;
pub use habits::Habits;
pub use injection::Injection;
pub use network::{DriveConfig, Network, NetworkConfig};
