//! What the bus carries in a SYNC period, and which tick sends what.

use core::fmt;
use core::time::Duration;

use serde::Serialize;

use super::MasterConfig;
use crate::can::{Frame, slcan};
use crate::serial::line_load;

fn bits<const N: usize>() -> u64 {
    Frame::new(0, [0; N]).worst_case_bits().into()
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
    /// Those, with one SDO exchange and every node guarded in the same cycle.
    pub busiest_cycle: Duration,
}

impl BusLoad {
    /// The most of a period that the busiest cycle may take. The rest is for repeats after errors.
    pub const LIMIT: f64 = 0.9;

    /// The share of the period that the busiest cycle takes.
    pub fn peak(&self) -> f64 {
        self.busiest_cycle.div_duration_f64(self.period)
    }
}

impl fmt::Display for BusLoad {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ms = |time: Duration| time.as_secs_f64() * 1e3;
        write!(
            f,
            "at {} kbit/s a cycle takes {:.1} ms and the busiest {:.1} ms, {:.0}% of the {} ms between SYNCs",
            self.bit_rate / 1000,
            ms(self.every_cycle),
            ms(self.busiest_cycle),
            100.0 * self.peak(),
            ms(self.period)
        )
    }
}

/// How many drives need a second PDO, because theirs hold only one object.
#[derive(Clone, Copy, Default)]
pub(super) struct SecondPdos {
    pub(super) setpoints: u64,
    pub(super) feedback: u64,
}

impl MasterConfig {
    /// The load that this configuration puts on the bus.
    pub fn bus_load(&self) -> BusLoad {
        self.bus_load_with(SecondPdos::default())
    }

    /// The share of an SLCAN adapter's serial line that every cycle takes, in its busier direction.
    pub fn slcan_load(&self, baud: u32) -> f64 {
        let bytes = |frame: Frame| slcan::encode(&frame).len();
        let (axes, io) = (self.axes.len(), self.io.len() * bytes(Frame::new(0, [0])));
        let sent = bytes(Frame::new(0, [])) + axes * bytes(Frame::new(0, [0; 6])) + io;
        let received = axes * bytes(Frame::new(0, [0; 8])) + io;
        line_load(sent.max(received), self.sync_period.as_secs_f64().recip(), baud)
    }

    pub(super) fn bus_load_with(&self, second: SecondPdos) -> BusLoad {
        let (axes, io) = (self.axes.len() as u64, self.io.len() as u64);
        let feedback = axes * bits::<8>() + second.feedback * (bits::<2>() + bits::<4>() - bits::<8>());
        let cyclic = bits::<0>() + self.setpoint_bits(second) + feedback + io * bits::<1>();
        let occasional = bits::<1>() + (axes + io) * (bits::<0>() + bits::<1>()) + 2 * bits::<8>();
        BusLoad {
            bit_rate: self.bit_rate,
            period: self.sync_period,
            every_cycle: self.time_of(cyclic),
            busiest_cycle: self.time_of(cyclic + occasional),
        }
    }

    /// How long after each SYNC the setpoints are sent. The configuration must be valid.
    pub fn setpoint_time(&self) -> Duration {
        let grid = Grid::new(self, SecondPdos::default());
        Duration::from_nanos(grid.setpoint_tick * grid.tick_ns)
    }

    fn setpoint_bits(&self, second: SecondPdos) -> u64 {
        self.axes.len() as u64 * bits::<6>()
            + second.setpoints * bits::<0>()
            + self.io.len() as u64 * bits::<1>()
    }

    fn time_of(&self, bits: u64) -> Duration {
        Duration::from_nanos(bits * 1_000_000_000 / u64::from(self.bit_rate.max(1)))
    }
}

/// A tick's place in the grid of cycles. It follows from the time alone, so a skipped tick shifts nothing.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub(super) cycle: u64,
    /// Whether this tick opens the cycle with SYNC.
    pub(super) is_first: bool,
    /// Whether it is time for the setpoints.
    pub(super) is_late: bool,
}

pub(super) struct Grid {
    tick_ns: u64,
    ticks: u64,
    /// The last tick but one from which all setpoints are on the wire before the next SYNC. Some drives
    /// fault on one missing PDO (error 0x8250 in chapter 7 of maxon's "EPOS4 Firmware Specification"), so a
    /// missed tick must leave a second chance.
    setpoint_tick: u64,
}

impl Grid {
    pub(super) fn new(config: &MasterConfig, second: SecondPdos) -> Self {
        let tick_ns = config.tick.as_nanos() as u64;
        let ticks = config.sync_period.as_nanos() as u64 / tick_ns;
        let sending = (config.time_of(config.setpoint_bits(second)).as_nanos() as u64).div_ceil(tick_ns);
        let last = ticks.saturating_sub(sending).max(1);
        // The first two ticks belong to SYNC and its answers.
        Self { tick_ns, ticks, setpoint_tick: if last > 2 { last - 1 } else { last } }
    }

    pub(super) fn slot(&self, now: Duration) -> Slot {
        let count = now.as_nanos() as u64 / self.tick_ns;
        let tick = count % self.ticks;
        Slot { cycle: count / self.ticks, is_first: tick == 0, is_late: tick >= self.setpoint_tick }
    }
}
