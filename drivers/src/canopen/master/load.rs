//! What the bus carries in a SYNC period, and whether that fits.

use core::fmt;
use core::time::Duration;

use serde::Serialize;

use super::mapping::{self, Mapping};
use super::{ConfigError, MasterConfig};
use crate::can::{Frame, slcan};
use crate::canopen::cia402::Control;
use crate::serial::line_load;

/// The usual bit rates from 125 kbit/s. The last is the most that classic CAN has.
const BIT_RATES: [u32; 4] = [125_000, 250_000, 500_000, 1_000_000];
const MAX_BIT_RATE: u32 = BIT_RATES[3];

fn frame_of(length: usize) -> Frame {
    Frame::try_new(0, false, &[0; 8][..length]).unwrap_or(Frame::new(0, [0; 8]))
}

/// Of a frame with `length` bytes, with the most bit stuffing possible.
pub(super) fn bits(length: usize) -> u64 {
    frame_of(length).worst_case_bits().into()
}

/// The time that a cycle's frames take, with the most bit stuffing possible.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct BusLoad {
    /// Bits per second.
    pub bit_rate: u32,
    /// The SYNC period.
    pub period: Duration,
    /// SYNC and the PDOs, which every cycle has.
    pub every_cycle: Duration,
    /// Those, with a cycle's share of heartbeat, guarding and SDOs: at least one full frame.
    pub busiest_cycle: Duration,
    /// For an overloaded bus, what would do instead: either of these.
    #[serde(skip)]
    fitting_period: Option<Duration>,
    #[serde(skip)]
    fitting_bit_rate: Option<u32>,
}

impl BusLoad {
    /// The most of a period that the busiest cycle may take. The rest is for repeats after errors.
    pub const LIMIT: f64 = 0.9;

    /// The share of the period that the busiest cycle takes.
    pub fn peak(&self) -> f64 {
        self.busiest_cycle.div_duration_f64(self.period)
    }

    pub(super) fn fits(&self) -> bool {
        self.peak() <= Self::LIMIT
    }

    pub(super) fn remedy(&self) -> impl fmt::Display {
        fmt::from_fn(|f| match (self.fitting_period, self.fitting_bit_rate) {
            (Some(period), Some(rate)) => {
                write!(
                    f,
                    "lengthen the SYNC period to {} ms, or raise the bit rate to {rate}",
                    millis(period)
                )
            }
            (Some(period), None) => write!(f, "lengthen the SYNC period to {} ms", millis(period)),
            (None, Some(rate)) => write!(f, "raise the bit rate to {rate}"),
            (None, None) => f.write_str("lengthen the SYNC period, and put less on this bus"),
        })
    }
}

pub(super) fn millis(time: Duration) -> f64 {
    time.as_nanos() as f64 / 1e6
}

impl fmt::Display for BusLoad {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            f,
            "at {} kbit/s a cycle takes {:.1} ms and the busiest {:.1} ms, {:.0}% of the {} ms between SYNCs",
            self.bit_rate / 1000,
            millis(self.every_cycle),
            millis(self.busiest_cycle),
            100.0 * self.peak(),
            millis(self.period)
        )
    }
}

/// The PDOs of one direction.
#[derive(Clone, Copy, Default)]
pub(super) struct Flow {
    pub(super) bits: u64,
    slcan_bytes: usize,
}

impl Extend<usize> for Flow {
    fn extend<T: IntoIterator<Item = usize>>(&mut self, lengths: T) {
        for length in lengths {
            self.bits += bits(length);
            self.slcan_bytes += slcan::encode(&frame_of(length)).len();
        }
    }
}

/// The PDOs of every cycle.
#[derive(Clone, Copy, Default)]
pub(super) struct Traffic {
    pub(super) setpoints: Flow,
    pub(super) feedback: Flow,
}

/// Whether a drive needs a second PDO, because its first holds only one object.
#[derive(Clone, Copy, Default)]
pub(super) struct Split {
    pub(super) setpoint: bool,
    pub(super) feedback: bool,
}

impl Traffic {
    /// That of the I/O nodes alone.
    pub(super) fn without_drives(config: &MasterConfig) -> Self {
        let mut flow = Flow::default();
        flow.extend(config.io.iter().map(|_| 1));
        Self { setpoints: flow, feedback: flow }
    }

    pub(super) fn with_drive(mut self, control: Control, further: &Mapping, split: Split) -> Self {
        let setpoint = control.setpoint_size();
        match split.setpoint {
            true => self.setpoints.extend([2, setpoint]),
            false => self.setpoints.extend([2 + setpoint]),
        }
        match split.feedback {
            true => self.feedback.extend([2, 4]),
            false => self.feedback.extend([8]),
        }
        self.setpoints.extend(further.setpoints.iter().map(|pdo| mapping::length(pdo)));
        self.feedback.extend(further.feedback.iter().map(|pdo| mapping::length(pdo)));
        self
    }

    /// With SYNC.
    pub(super) fn bits(&self) -> u64 {
        bits(0) + self.setpoints.bits + self.feedback.bits
    }

    pub(super) fn slcan_load(&self, period: Duration, baud: u32) -> f64 {
        let sent = slcan::encode(&frame_of(0)).len() + self.setpoints.slcan_bytes;
        line_load(sent.max(self.feedback.slcan_bytes), period.as_secs_f64().recip(), baud)
    }
}

impl MasterConfig {
    /// The load that this configuration puts on the bus, with the default options.
    pub fn bus_load(&self) -> BusLoad {
        self.bus_load_with(&self.default_traffic())
    }

    /// The share of an SLCAN adapter's serial line that every cycle takes, in its busier direction.
    pub fn slcan_load(&self, baud: u32) -> f64 {
        self.default_traffic().slcan_load(self.sync_period, baud)
    }

    pub(super) fn default_traffic(&self) -> Traffic {
        self.axes.iter().fold(Traffic::without_drives(self), |traffic, _| {
            traffic.with_drive(Control::Position, &Mapping::default(), Split::default())
        })
    }

    pub(super) fn bus_load_with(&self, traffic: &Traffic) -> BusLoad {
        self.bus_load_at(traffic, self.bit_rate, self.sync_period)
    }

    /// Between two signs of life there must be room for the heartbeat, for guarding every node, and for one SDO.
    fn bus_load_at(&self, traffic: &Traffic, bit_rate: u32, period: Duration) -> BusLoad {
        let nodes = (self.axes.len() + self.io.len()) as u64;
        let round = bits(1) + nodes * (bits(0) + bits(1)) + 2 * bits(8);
        let share = period.div_duration_f64(self.keep_alive()).min(1.0);
        let services = ((round as f64 * share).ceil() as u64).max(bits(8));
        BusLoad {
            bit_rate,
            period,
            every_cycle: time_of(traffic.bits(), bit_rate),
            busiest_cycle: time_of(traffic.bits() + services, bit_rate),
            fitting_period: None,
            fitting_bit_rate: None,
        }
    }

    /// Refuses what classic CAN cannot carry, and finds what it could.
    pub(super) fn validate_load(&self, traffic: &Traffic) -> Result<(), ConfigError> {
        let bit_rate = self.bit_rate.min(MAX_BIT_RATE);
        let fits = |bit_rate, period| self.bus_load_at(traffic, bit_rate, period).fits();
        let longer = (1..=255).map(Duration::from_millis).filter(|&period| period > self.sync_period);
        let period = [self.sync_period].into_iter().chain(longer).find(|&period| fits(bit_rate, period));
        if self.bit_rate > MAX_BIT_RATE {
            let longer_period = period.filter(|&period| period != self.sync_period);
            return Err(ConfigError::BitRate { bit_rate: self.bit_rate, longer_period });
        }
        if period == Some(self.sync_period) {
            return Ok(());
        }
        Err(ConfigError::Overloaded(BusLoad {
            fitting_period: period,
            fitting_bit_rate: BIT_RATES.into_iter().find(|&rate| fits(rate, self.sync_period)),
            ..self.bus_load_with(traffic)
        }))
    }
}

pub(super) fn time_of(bits: u64, bit_rate: u32) -> Duration {
    Duration::from_nanos(bits * 1_000_000_000 / u64::from(bit_rate.max(1)))
}
