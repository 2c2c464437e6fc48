//! Which tick of a SYNC period does what.

use core::time::Duration;

use super::load::{Traffic, bits, time_of};
use super::{BusLoad, Master, MasterConfig};

/// From SYNC until a drive has its answer ready. Assumed.
const SAMPLING_TIME: Duration = Duration::from_micros(100);

impl MasterConfig {
    /// How long after each SYNC the setpoints are sent, with the default options. The configuration must be valid.
    pub fn setpoint_time(&self) -> Duration {
        Grid::new(self, &self.default_traffic()).setpoint_time()
    }
}

impl Master {
    /// The load on the bus, with each drive's options and what start-up has found out.
    pub fn bus_load(&self) -> BusLoad {
        self.config.bus_load_with(&self.traffic())
    }

    /// Likewise, the share of an SLCAN adapter's serial line.
    pub fn slcan_load(&self, baud: u32) -> f64 {
        self.traffic().slcan_load(self.config.sync_period, baud)
    }

    /// How long after each SYNC a tick finds all answers to it.
    pub fn feedback_time(&self) -> Duration {
        self.grid.time_of(self.grid.feedback_tick)
    }

    /// How long after each SYNC the setpoints are sent.
    pub fn setpoint_time(&self) -> Duration {
        self.grid.setpoint_time()
    }

    pub(super) fn traffic(&self) -> Traffic {
        self.drives.iter().fold(Traffic::without_drives(&self.config), |traffic, drive| drive.add_to(traffic))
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
    /// The first tick by which every node has answered. On a full bus that is the next cycle's first.
    feedback_tick: u64,
    /// What a cycle can carry beside SYNC and the PDOs.
    pub(super) spare_bits: u64,
}

impl Grid {
    pub(super) fn new(config: &MasterConfig, traffic: &Traffic) -> Self {
        let tick_ns = config.tick.as_nanos() as u64;
        let ticks = config.sync_period.as_nanos() as u64 / tick_ns;
        let nanos = |bits| time_of(bits, config.bit_rate).as_nanos() as u64;
        let sending = nanos(traffic.setpoints.bits);
        let last = ticks.saturating_sub(sending.div_ceil(tick_ns)).max(1);
        // The first two ticks belong to SYNC and its answers.
        let setpoint_tick = if last > 2 { last - 1 } else { last };

        // One service frame may get ahead of the answers, and so may the setpoints once they are out.
        let wait = nanos(bits(8)).max(SAMPLING_TIME.as_nanos() as u64);
        let answered = nanos(bits(0) + traffic.feedback.bits) + wait;
        let answered = if answered > setpoint_tick * tick_ns { answered + sending } else { answered };
        let capacity = BusLoad::LIMIT * config.sync_period.as_secs_f64() * f64::from(config.bit_rate);
        Self {
            tick_ns,
            ticks,
            setpoint_tick,
            feedback_tick: answered.div_ceil(tick_ns).min(ticks),
            spare_bits: (capacity as u64).saturating_sub(traffic.bits()).max(bits(8)),
        }
    }

    pub(super) fn slot(&self, now: Duration) -> Slot {
        let count = now.as_nanos() as u64 / self.tick_ns;
        let tick = count % self.ticks;
        Slot { cycle: count / self.ticks, is_first: tick == 0, is_late: tick >= self.setpoint_tick }
    }

    /// How long after a SYNC a missing answer counts as lost. The port may take a tick more than the wire.
    pub(super) fn answer_timeout(&self) -> Duration {
        self.time_of((self.feedback_tick + 1).max(self.setpoint_tick).min(self.ticks))
    }

    fn setpoint_time(&self) -> Duration {
        self.time_of(self.setpoint_tick)
    }

    fn time_of(&self, tick: u64) -> Duration {
        Duration::from_nanos(tick * self.tick_ns)
    }
}
