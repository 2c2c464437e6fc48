//! The drive's own following error window (0x6065), kept narrow while its axis is slow.
//!
//! A drive whose encoder jumps moves its joint to make up for it, sooner than any stop can come over the bus. Only its
//! own window is quick enough. At speed that must be wider, or a lost setpoint would trip it.

use super::super::{AxisConfig, DriveOptions, MasterConfig};
use crate::canopen::object;
use crate::canopen::sdo::SdoClient;

/// At speed the window is this many times as wide.
const WIDENING: u32 = 4;
/// An axis is slow while the lag that it is allowed takes less than this share of the narrow window.
const SLOW_SHARE: f64 = 0.67;
/// The window narrows again at this share of the speed at which it widens.
const HYSTERESIS: f64 = 0.8;

pub(in super::super) struct Window {
    /// In counts.
    pub(in super::super) narrow: u32,
    /// The most counts a cycle at which the axis is slow.
    slow_step: f64,
    last_setpoint: Option<i64>,
    wanted: u32,
    /// `None` while it is in doubt what the drive has.
    written: Option<u32>,
}

impl Window {
    /// `None` if none is asked for, or if the drive's device file sets its own.
    pub(in super::super) fn new(
        bus: &MasterConfig,
        axis: &AxisConfig,
        options: &DriveOptions,
    ) -> Option<Self> {
        let has_own =
            axis.parameters.iter().any(|parameter| parameter.address == object::FOLLOWING_ERROR_WINDOW);
        let counts = options.following_window.filter(|_| !has_own)? * axis.counts_per_unit.abs();
        let cycles_of_lag = bus.following_lag.div_duration_f64(bus.sync_period).max(1.0);
        let narrow = counts.ceil() as u32;
        Some(Self {
            narrow,
            slow_step: SLOW_SHARE * counts / cycles_of_lag,
            last_setpoint: None,
            wanted: narrow,
            written: None,
        })
    }

    /// Takes each cycle's setpoint.
    pub(super) fn follow(&mut self, setpoint: i64) {
        let step = self.last_setpoint.replace(setpoint).map_or(0, |last| setpoint.abs_diff(last)) as f64;
        if step > self.slow_step {
            self.wanted = self.narrow.saturating_mul(WIDENING);
        } else if step < HYSTERESIS * self.slow_step {
            self.wanted = self.narrow;
        }
    }

    /// The last request got no answer.
    pub(super) fn repeat(&mut self) {
        self.written = None;
    }

    pub(super) fn update(&mut self, sdo: &mut SdoClient) {
        if sdo.is_idle() && self.written.replace(self.wanted) != Some(self.wanted) {
            sdo.write(object::FOLLOWING_ERROR_WINDOW, &self.wanted.to_le_bytes());
        }
    }
}
