//! A CAN bus with CANopen drives and digital I/O nodes on it.
//!
//! The nodes are as strict as real ones: they have only the objects that their dictionary lists, refuse
//! what the standards let them refuse, and move with limited speed and acceleration and some lag.
//!
//! | By default | Value | Source |
//! |---|---|---|
//! | Position | Whole millidegrees | The LWA 4P |
//! | Speed, acceleration | 1.26 rad/s, 6 rad/s² | Its published ROS models |
//! | Lag behind the interpolated setpoint | 10 ms | Assumed |
//! | Commutation search | 150 ms, without motion | Assumed |
//! | Without torque or brake | It coasts, at a tenth of its deceleration | Assumed |
//! | Reboot, reset, SDO answer | 30, 10 and 0.5 ms | Assumed |
//! | Transmit queue | 30 frames | Assumed |
//!
//! Modes 1 and 6 to 10 move the axis. They obey their stop options, ramps, offset, and SYNC period and window. What
//! no object tells, such as a fault on a reset, is in [`Habits`].
//!
//! With a device file, a drive takes its objects, access rights, limits and defaults from it, `CompactPDO` included. A
//! default or a limit that does not fit its type is dropped; a `ParameterValue` that does not is an error.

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
