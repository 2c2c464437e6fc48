//! What the master is told about its bus.

use core::time::Duration;

use thiserror::Error;

use super::load::{Traffic, millis};
use super::{BusLoad, MAX_MAPPED};
use crate::canopen::cia402::Mode;
use crate::canopen::eds::Parameter;

/// The most drives on one bus.
pub const MAX_AXES: usize = 12;
/// The most digital I/O nodes on one bus.
pub const MAX_IO_NODES: usize = 4;

/// Signs of life per watchdog time, so that several in a row may be lost.
pub(super) const KEEP_ALIVES_PER_WATCHDOG: u8 = 6;

/// One CiA 402 drive. Positions are in the axis's own unit: radians, or metres for a linear axis.
#[derive(Clone, Debug, PartialEq)]
pub struct AxisConfig {
    /// The node id.
    pub node: u8,
    /// The drive's position counts per unit; negative if it counts the other way.
    pub counts_per_unit: f64,
    /// How far the axis may be from every position it was recently told to be at.
    pub following_error: f64,
    /// Values to write at start-up, from a DCF.
    pub parameters: Vec<Parameter>,
}

impl AxisConfig {
    /// A rotary joint that counts millidegrees, as the LWA 4P's do.
    pub fn rotary(node: u8) -> Self {
        Self { node, counts_per_unit: 1000f64.to_degrees(), following_error: 0.01, parameters: Vec::new() }
    }
}

/// One CiA 401 node with eight digital inputs and eight outputs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct IoConfig {
    /// The node id.
    pub node: u8,
    /// The outputs that keep their level at a stop or when the master dies, such as a claw's. The others go low.
    pub kept_outputs: u8,
}

/// The bus, its nodes and its timing.
#[derive(Clone, Debug, PartialEq)]
pub struct MasterConfig {
    /// The drives, in the order of the joints.
    pub axes: Vec<AxisConfig>,
    /// The digital I/O nodes.
    pub io: Vec<IoConfig>,
    /// The node id in the master's own heartbeat.
    pub master_node: u8,
    /// Bits per second.
    pub bit_rate: u32,
    /// How often the master is stepped.
    pub tick: Duration,
    /// The time between SYNCs: two or more whole ticks.
    pub sync_period: Duration,
    /// The silence after which the drives stop without the master, and the master without a drive.
    pub watchdog: Duration,
    /// How long an SDO answer may take. A reset gets ten times this, and enabling the drives sixty.
    pub reply_timeout: Duration,
    /// How long the drives have to confirm a stop.
    pub stop_timeout: Duration,
    /// How far behind its setpoints an axis may run before that counts as following error.
    pub following_lag: Duration,
    /// The mode to insist on. Without one, each drive gets mode 8 if it has it, else 7.
    pub mode: Option<Mode>,
    /// Whether to run a node that would not notice the master's death.
    pub accept_no_watchdog: bool,
}

/// Why a configuration cannot work.
#[derive(Clone, Copy, Debug, PartialEq, Error)]
#[non_exhaustive]
pub enum ConfigError {
    /// Too few or too many nodes.
    #[error("a bus takes 1 to {MAX_AXES} drives and up to {MAX_IO_NODES} I/O nodes")]
    NodeCount,
    /// A node id is out of range or taken.
    #[error("node id {0} is used twice or is not in 1 to 127; the master's own id counts too")]
    NodeId(u8),
    /// An axis has no usable scale or limit.
    #[error("node {0} needs a non-zero number of counts per unit and a positive following error")]
    Scale(u8),
    /// The SYNC period does not suit the rate at which the master runs.
    #[error("the SYNC period ({period:?}) must be two or more whole periods of the sync task ({tick:?})")]
    Ticks {
        /// The SYNC period.
        period: Duration,
        /// The master's period.
        tick: Duration,
    },
    /// Object 0x60C2 cannot hold the SYNC period.
    #[error(
        "a drive cannot be told a SYNC period of {0:?}; use whole milliseconds up to 255, or tenths up to 25.5"
    )]
    Period(Duration),
    /// The watchdog would trip in normal running, or does not fit its object.
    #[error("the watchdog time ({0:?}) must be at least 12 ms and three SYNC periods, and at most a minute")]
    Watchdog(Duration),
    /// A timeout is too short to be met, or absurdly long.
    #[error(
        "the reply and stop timeouts must be at least three periods of the sync task, and at most a minute"
    )]
    Timeouts,
    /// A cycle's frames do not fit in the cycle.
    #[error("{0}; the limit is {limit:.0}%: {remedy}", limit = 100.0 * BusLoad::LIMIT, remedy = .0.remedy())]
    Overloaded(BusLoad),
    /// A drive has no [`DriveOptions`](super::DriveOptions), or ones that cannot work.
    #[error(
        "node {0} needs options with a positive deceleration, rest speed and commutation travel, and \
         with times of at most an hour"
    )]
    Options(u8),
    /// The bit rate is past that of classic CAN.
    #[error(
        "classic CAN carries at most 1000000 bit/s, not {bit_rate}, and CAN FD is not supported: use 1000000{}",
        with_period(*.longer_period)
    )]
    BitRate {
        /// Bits per second.
        bit_rate: u32,
        /// The SYNC period that 1 Mbit/s needs, if the present one is too short.
        longer_period: Option<Duration>,
    },
    /// A drive's further objects cannot be mapped.
    #[error(
        "node {0} can map {MAX_MAPPED} further objects each way, in two PDOs of 8 bytes with its velocity, and \
         no output on which the stop, the limits or the units depend"
    )]
    Mapping(u8),
}

fn with_period(period: Option<Duration>) -> impl core::fmt::Display {
    core::fmt::from_fn(move |f| {
        period.map_or(Ok(()), |period| write!(f, ", and lengthen the SYNC period to {} ms", millis(period)))
    })
}

impl MasterConfig {
    /// These drives at 500 kbit/s, with SYNC every 25 ms and a tick of 5 ms.
    pub fn new(axes: Vec<AxisConfig>) -> Self {
        Self {
            axes,
            io: Vec::new(),
            master_node: 127,
            bit_rate: 500_000,
            tick: Duration::from_millis(5),
            sync_period: Duration::from_millis(25),
            watchdog: Duration::from_millis(150),
            reply_timeout: Duration::from_millis(100),
            stop_timeout: Duration::from_secs(1),
            following_lag: Duration::from_millis(75),
            mode: None,
            accept_no_watchdog: false,
        }
    }

    /// Checks everything that can be checked without a bus, for drives with the default options.
    pub fn validate(&self) -> Result<(), ConfigError> {
        self.validate_nodes()?;
        self.validate_cycle(&self.default_traffic())
    }

    pub(super) fn validate_cycle(&self, traffic: &Traffic) -> Result<(), ConfigError> {
        self.validate_timing()?;
        self.validate_load(traffic)
    }

    pub(super) fn validate_nodes(&self) -> Result<(), ConfigError> {
        if !(1..=MAX_AXES).contains(&self.axes.len()) || self.io.len() > MAX_IO_NODES {
            return Err(ConfigError::NodeCount);
        }
        let mut taken = [false; 128];
        let nodes = self.axes.iter().map(|axis| axis.node).chain(self.io.iter().map(|io| io.node));
        for node in nodes.chain([self.master_node]) {
            if !(1..=127).contains(&node) || core::mem::replace(&mut taken[usize::from(node)], true) {
                return Err(ConfigError::NodeId(node));
            }
        }
        let usable = |axis: &&AxisConfig| axis.counts_per_unit.is_normal() && axis.following_error > 0.0;
        self.axes.iter().find(|axis| !usable(axis)).map_or(Ok(()), |axis| Err(ConfigError::Scale(axis.node)))
    }

    fn validate_timing(&self) -> Result<(), ConfigError> {
        const MINUTE: Duration = Duration::from_secs(60);
        let (period, tick) = (self.sync_period, self.tick);
        if tick >= period || !period.as_nanos().is_multiple_of(tick.as_nanos()) {
            return Err(ConfigError::Ticks { period, tick });
        }
        self.interpolation_period().ok_or(ConfigError::Period(period))?;
        if !((3 * period).max(Duration::from_millis(12))..=MINUTE).contains(&self.watchdog) {
            return Err(ConfigError::Watchdog(self.watchdog));
        }
        let feasible = |timeout| (3 * tick..=MINUTE).contains(timeout);
        if feasible(&self.reply_timeout) && feasible(&self.stop_timeout) {
            Ok(())
        } else {
            Err(ConfigError::Timeouts)
        }
    }

    /// The SYNC period as object 0x60C2 takes it: a value, and a power of ten of seconds.
    pub(super) fn interpolation_period(&self) -> Option<(u8, i8)> {
        let nanos = self.sync_period.as_nanos();
        let (unit, exponent) = [(1_000_000, -3), (100_000, -4), (10_000, -5)]
            .into_iter()
            .find(|(unit, _)| nanos.is_multiple_of(*unit))?;
        Some((u8::try_from(nanos / unit).ok()?, exponent))
    }

    /// The time between the master's signs of life.
    pub(super) fn keep_alive(&self) -> Duration {
        self.watchdog / u32::from(KEEP_ALIVES_PER_WATCHDOG)
    }
}
