//! What can be made to go wrong on the simulated bus.

use std::time::Duration;

/// Something that goes wrong. A number is an axis, counted from 0.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Injection {
    /// The drive reports over-current, brakes, and stays in Fault until it is reset.
    DriveFault(usize),
    /// The drive restarts with its factory settings. The numbers past the last axis are the I/O nodes.
    NodeReboot(usize),
    /// The drive's cable is cut: it neither hears nor is heard.
    NodeSilent(usize),
    /// The axis jams.
    JointStuck(usize),
    /// The master's controller leaves the bus.
    BusOff,
    /// The master's controller sends no more, so its queue fills.
    TransmitBlocked,
    /// From now on this share of all frames reaches nobody.
    FrameLoss(f64),
    /// The nodes run at another bit rate than the master, so none of its frames is acknowledged.
    WrongBitRate,
    /// Something stronger than its motor moves the axis.
    Overpowered {
        /// Which.
        axis: usize,
        /// How fast.
        speed: f64,
    },
    /// The position that the drive measures and controls jumps.
    EncoderJump {
        /// Which.
        axis: usize,
        /// How far.
        counts: i32,
    },
    /// The drive sends an emergency message, and carries on.
    Warning {
        /// Which.
        axis: usize,
        /// The message's code.
        code: u16,
    },
    /// The drive says that it limits its current.
    CurrentLimit {
        /// Which.
        axis: usize,
        /// For how long.
        time: Duration,
    },
}
