//! Why the master stopped, in values that another thread can put into words.

use core::fmt;

use serde::{Deserialize, Serialize};
use thiserror::Error;

use crate::can::BusFault;
use crate::canopen::cia402::DriveState;
use crate::canopen::sdo::AbortCode;
use crate::canopen::{Address, Emergency, nmt};

/// What went wrong, and where.
#[derive(Clone, Copy, Debug, PartialEq, Error, Serialize, Deserialize)]
#[error("{origin}: {cause}")]
pub struct Fault {
    /// Where.
    pub origin: Source,
    /// What.
    pub cause: Cause,
}

/// The part of the network that a fault belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Source {
    /// No one node.
    Bus,
    /// A drive. It prints with its joint's number, counted from 1.
    Axis {
        /// The axis, counted from 0.
        index: u8,
        /// Its node id.
        node: u8,
    },
    /// The digital I/O node with this id.
    Io(u8),
}

impl fmt::Display for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Bus => f.write_str("CAN bus"),
            Self::Axis { index, node } => write!(f, "joint {} (node {node})", u16::from(index) + 1),
            Self::Io(node) => write!(f, "I/O node {node}"),
        }
    }
}

/// The part of start-up that a request belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Purpose {
    /// Reading what the node is.
    #[error("identifying the node")]
    Identity,
    /// Setting the mode and its period.
    #[error("setting the mode")]
    Mode,
    /// Writing a DCF's values.
    #[error("writing the device file's values")]
    Parameters,
    /// Mapping the PDOs.
    #[error("mapping the PDOs")]
    Mapping,
    /// Arming heartbeats and watchdogs.
    #[error("arming the watchdog")]
    Watchdog,
}

/// What went wrong.
#[derive(Clone, Copy, Debug, PartialEq, Error, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message documents it")]
pub enum Cause {
    #[error("{0}")]
    Bus(BusFault),
    #[error("every node fell silent; check the cable and the drives' power{}", seen(.0))]
    BusSilent(Option<BusFault>),
    #[error("another master is sending SYNC or NMT commands; stop it")]
    SecondMaster,
    #[error("the sync task stalled for {ms} ms, which is too long for the drives")]
    MasterStalled { ms: u32 },

    #[error("no boot-up after a reset; {}", advice(.0))]
    NoBootUp(Option<BusFault>),
    #[error("silent while {purpose}, at {address}; {}", advice(.bus))]
    NoAnswer { purpose: Purpose, address: Address, bus: Option<BusFault> },
    #[error("refused {address} while {purpose}: {code}")]
    Refused { purpose: Purpose, address: Address, code: AbortCode },
    #[error("follows device profile {found}, not CiA {wanted}; check the node ids")]
    WrongProfile { wanted: u16, found: u16 },
    #[error(
        "takes no usable mode: 7 (interpolated position) or 8 (cyclic synchronous position) is needed, \
             the profile may insist on one, and 0x6502 lists {listed:#X}"
    )]
    NoMode { listed: u32 },
    #[error("its PDO is fixed at identifier {cob_id:#X}, which is not the standard one")]
    FixedPdo { cob_id: u32 },
    #[error(
        "has no watchdog (heartbeat consumer, node guarding or Schunk's 0x200E), so it would not notice \
             this process dying; `can.accept_no_watchdog` accepts that"
    )]
    NoWatchdog,
    #[error("stayed in {state} and could not be enabled{}", reported(.emergency))]
    NotEnabled { state: DriveState, emergency: Option<Emergency> },
    #[error("did not finish its commutation search")]
    NotCommutated,
    #[error("shows mode {shown} instead of mode {wanted}")]
    WrongMode { wanted: u8, shown: i8 },

    #[error("rebooted, and lost its configuration")]
    Rebooted,
    #[error("fell silent; check its cable and power")]
    Silent,
    #[error("is alive but sends no process data")]
    NoFeedback,
    #[error("went {0} by itself")]
    LeftOperational(nmt::State),
    #[error("reported a fault: {0}")]
    Emergency(Emergency),
    #[error("left Operation enabled for {0}")]
    Disabled(DriveState),
    #[error("reached an internal limit (statusword bit 11)")]
    InternalLimit,
    #[error("following error: it is {error:.4} rad (or m) from its setpoints, as if stuck or overloaded")]
    FollowingError { error: f64 },
    #[error("is stuck: it stands still while its setpoint moves")]
    Stuck,
    #[error("was given a setpoint that is not a number or is beyond the drive's range")]
    BadSetpoint,
}

fn seen(bus: &Option<BusFault>) -> impl fmt::Display {
    fmt::from_fn(move |f| bus.map_or(Ok(()), |fault| write!(f, " (before that, {fault})")))
}

fn advice(bus: &Option<BusFault>) -> impl fmt::Display {
    fmt::from_fn(move |f| match bus {
        Some(fault) => {
            write!(f, "the bus has errors ({fault}): check the bit rate, the termination and the power")
        }
        None => f.write_str("the bus shows no errors: check this node's id, cable and power"),
    })
}

fn reported(emergency: &Option<Emergency>) -> impl fmt::Display {
    fmt::from_fn(move |f| emergency.map_or(Ok(()), |emergency| write!(f, "; it reported {emergency}")))
}

/// Trouble that was ridden out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Warnings {
    /// Damaged frames and receive overflows.
    pub bus_errors: u32,
    /// PDOs that a SYNC asked for and did not get.
    pub missed_feedback: u32,
    /// SDO requests that had to be sent again.
    pub repeated_requests: u32,
}
