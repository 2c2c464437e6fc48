//! Why the master stopped, in values that another thread can put into words.

use core::fmt;

use serde::{Deserialize, Serialize};
use thiserror::Error;

use crate::can::BusFault;
use crate::canopen::cia402::{DriveState, Mode};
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
    /// Setting how the drive brakes.
    #[error("setting its quick stop")]
    Braking,
    /// Setting the most torque that the drive may give.
    #[error("limiting its torque")]
    TorqueLimit,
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

    #[error(
        "another node has the master's id, {0}, and its heartbeat would feed the drives' watchdogs after \
             this process died; change `can.master_node`"
    )]
    MasterIdTaken(u8),
    #[error(
        "some drives need two PDOs each way, and then the busiest cycle takes {percent}% of the SYNC period; lengthen it"
    )]
    Overloaded { percent: u32 },
    #[error("two nodes answer to this id; give each an id of its own")]
    SharedId,
    #[error("answers late, after more than {timeout_ms} ms; raise `can.reply_timeout_ms`")]
    AnswersLate { timeout_ms: u32 },
    #[error(
        "is not the device that its file describes: {address} is {found:#X}, and the file has {wanted:#X}"
    )]
    WrongIdentity { address: Address, wanted: u32, found: u32 },
    #[error("takes no usable mode: {}, and {}", mode_list(*.has_list), refused_modes(*.insisted))]
    ModesRefused { has_list: bool, insisted: Option<Mode> },
    #[error("would not brake on its quick stop ramp: {address} is {code}, and it takes no better value")]
    Coasts { address: Address, code: i16 },
    #[error(
        "would brake too gently: {address} stays at {found}, and `quick_stop_deceleration` needs {wanted}; \
             lower that key and the speed, or check the ramp's unit"
    )]
    SlowRamp { address: Address, found: u32, wanted: u32 },
    #[error(
        "has no watchdog: 0x6007 is fixed so that it does not brake when it loses the master; \
             `can.accept_no_watchdog` accepts that"
    )]
    IgnoresWatchdog,
    #[error(
        "has an incremental encoder that has not been homed, so its position is unknown; `can.home` homes it"
    )]
    NotHomed,
    #[error("has an incremental encoder but no homing mode (6), so its position cannot be known")]
    NoHomingMode,
    #[error("did not find its home: the drive reported a homing error, or `homing_timeout_s` ran out")]
    HomingFailed,
    #[error("does not come to rest, so it is not enabled; if only its reading flickers, raise `rest_speed`")]
    NotAtRest,
    #[error(
        "holds in Quick stop active and cannot be enabled from there; if a brake holds the axis without \
             torque, say so with `holding_brake`"
    )]
    StillHolding,
    #[error("moved {distance:.4} rad (or m) while the drives were being enabled; the limit is {limit:.4}")]
    MovedWhileEnabling { distance: f32, limit: f32 },
    #[error("does not take mode {mode} (cyclic synchronous {}); 0x6502 lists {listed:#X}", quantity(*.mode))]
    ModeMissing { mode: u8, listed: u32 },
    #[error("was given a value for its mapped output {number}, which it lacks or which cannot hold that")]
    BadOutput { number: u8 },
}

fn quantity(mode: u8) -> &'static str {
    if mode == 9 { "velocity" } else { "torque" }
}

fn mode_list(has_list: bool) -> &'static str {
    if has_list { "its 0x6502 lists none" } else { "it has no 0x6502" }
}

fn refused_modes(insisted: Option<Mode>) -> &'static str {
    match insisted {
        None => "took neither 8 nor 7",
        Some(Mode::InterpolatedPosition) => "did not take 7, on which the profile insists",
        Some(Mode::CyclicSynchronousPosition) => "did not take 8, on which the profile insists",
    }
}

fn seen(bus: &Option<BusFault>) -> impl fmt::Display {
    fmt::from_fn(move |f| bus.map_or(Ok(()), |fault| write!(f, " (before that, {fault})")))
}

fn advice(bus: &Option<BusFault>) -> impl fmt::Display {
    fmt::from_fn(move |f| match bus {
        Some(fault @ BusFault::AdapterSilent) => write!(f, "{fault}"),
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
    /// Emergency messages with a code that is tolerated.
    #[serde(default)]
    pub tolerated_emergencies: u32,
    /// Times that a drive met an internal limit.
    #[serde(default)]
    pub internal_limits: u32,
}

impl Cause {
    /// Whether a failed bus would show so before it is itself reported: as a silence, or as a node that misses us.
    pub fn is_symptom_of_bus(self) -> bool {
        const MASTER_LOST: u16 = 0x8130;
        matches!(self, Self::BusSilent(None) | Self::Emergency(Emergency { code: MASTER_LOST, .. }))
    }
}
