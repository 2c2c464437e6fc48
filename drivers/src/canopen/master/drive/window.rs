//! The drive's own following error window (0x6065), kept as narrow as its axis's speed allows.
//!
//! A drive whose encoder jumps moves its joint to make up for it, sooner than any stop can come over the bus. Only its
//! own window is quick enough. At speed that must be wider, or a lost setpoint would trip it.

use arrayvec::ArrayVec;

use super::super::script::{Facts, Script};
use super::super::{AxisConfig, DriveOptions, MasterConfig};
use crate::canopen::object::{self, Address};
use crate::canopen::sdo::SdoClient;

/// Each width is this many times the one before.
const WIDENING: u32 = 4;
/// A width serves while the lag that the axis is allowed takes less than this share of it.
const LAG_SHARE: f64 = 0.67;
/// The window narrows again at this share of the speed at which it widened.
const HYSTERESIS: f64 = 0.8;
/// For homing, whose speed only the drive knows, and in place of a setting that a killed run has lost.
const WIDE: u32 = WIDENING.pow(3);

/// What a drive was found with, and gets back after the stop.
#[derive(Clone, Copy)]
pub(in super::super) struct Found {
    window: u32,
    timeout: u16,
}

#[derive(Clone, Copy)]
pub(in super::super) struct Window {
    /// In counts, as are the others.
    narrow: u32,
    /// How far the options let a commutation search go. Room for an unstated one would let every drive chase a jump.
    search: f64,
    cycles_of_lag: f64,
    last_setpoint: Option<i64>,
    wanted: u32,
    /// For how many cycles a narrower window would have done.
    slow_cycles: u32,
    /// `None` while it is in doubt what the drive has.
    written: Option<u32>,
    /// How many of the settings that were found have been sent back.
    restored: usize,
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
        let counts = |units: f64| units * axis.counts_per_unit.abs();
        let narrow = (counts(options.following_window.filter(|_| !has_own)?).ceil() as u32).max(1);
        Some(Self {
            narrow,
            search: options.commutation_travel.map_or(0.0, counts),
            cycles_of_lag: bus.following_lag.div_duration_f64(bus.sync_period).max(1.0),
            last_setpoint: None,
            wanted: narrow,
            slow_cycles: 0,
            written: None,
            restored: 0,
        })
    }

    /// A drive that faults loses its torque, so only one with a brake is given the window.
    pub(in super::super) fn set_up(self, script: &mut Script) {
        script
            .read(object::FOLLOWING_ERROR_WINDOW)
            .optional()
            .only_if(|facts| facts.info.has_brake)
            .noting(|facts, _| facts.found_window = facts.answer.map(|window| Found { window, timeout: 0 }));
        script.when(
            |facts| facts.found_window.is_some(),
            |script| {
                script
                    .write_with::<4>(object::FOLLOWING_ERROR_WINDOW, move |facts| self.while_enabling(facts))
                    .optional()
                    .noting(|facts, accepted| {
                        facts.found_window.take_if(|_| accepted.is_none());
                    });
                script.read(object::FOLLOWING_ERROR_TIMEOUT).optional().noting(|facts, _| {
                    let timeout = facts.answer.unwrap_or(0) as u16;
                    facts.found_window.iter_mut().for_each(|found| found.timeout = timeout);
                });
                script.write(object::FOLLOWING_ERROR_TIMEOUT, [0; 2]).optional();
            },
        );
    }

    /// Wide enough for the moves that the drive has yet to make by itself.
    fn while_enabling(&self, facts: &Facts) -> u32 {
        let search = if facts.was_commutated { 0.0 } else { self.search };
        let least = if facts.needs_homing { self.narrow.saturating_mul(WIDE) } else { self.narrow };
        self.capped(widened(least, search / LAG_SHARE), facts)
    }

    /// Whoever commissioned the drive may have allowed it less.
    fn capped(&self, width: u32, facts: &Facts) -> u32 {
        let own = facts.found_window.map(|found| found.window).filter(|own| *own != 0 && !self.is_ours(*own));
        own.map_or(width, |own| own.min(width))
    }

    pub(super) fn restart(&mut self) {
        (self.last_setpoint, self.wanted, self.written, self.restored) = (None, self.narrow, None, 0);
    }

    /// Takes each cycle's setpoint.
    pub(super) fn follow(&mut self, setpoint: i64) {
        let step = self.last_setpoint.replace(setpoint).map_or(0, |last| setpoint.abs_diff(last));
        let needed = step as f64 * self.cycles_of_lag / LAG_SHARE;
        self.wanted = widened(self.wanted, needed);
        // An axis whose setpoints pause in a stall is still behind them for as long as it lags.
        let is_slow = self.wanted > self.narrow && needed < HYSTERESIS * f64::from(self.wanted / WIDENING);
        self.slow_cycles = if is_slow { self.slow_cycles + 1 } else { 0 };
        if f64::from(self.slow_cycles) > self.cycles_of_lag {
            (self.wanted, self.slow_cycles) = (self.wanted / WIDENING, 0);
        }
    }

    /// The last request got no answer.
    pub(super) fn repeat(&mut self) {
        self.written = None;
    }

    pub(super) fn update(&mut self, facts: &Facts, sdo: &mut SdoClient) {
        let wanted = self.capped(self.wanted, facts);
        if facts.found_window.is_some() && sdo.is_idle() && self.written.replace(wanted) != Some(wanted) {
            sdo.write(object::FOLLOWING_ERROR_WINDOW, &wanted.to_le_bytes());
        }
    }

    /// Whether the drive has all that it was found with, or has been asked in vain to take it.
    pub(super) fn is_restored(&self, facts: &Facts) -> bool {
        facts.found_window.is_none_or(|found| self.restored > self.settings(found).len())
    }

    /// Takes the next step of that, so that a narrow window does not trip the next program.
    pub(super) fn restore(&mut self, facts: &Facts, sdo: &mut SdoClient) {
        sdo.take_outcome();
        let Some(found) = facts.found_window.filter(|_| sdo.is_idle()) else { return };
        if let Some((address, value)) = self.settings(found).get(self.restored) {
            sdo.write(*address, value);
        }
        self.restored += 1;
    }

    /// A run that was killed leaves one of these behind.
    fn is_ours(&self, window: u32) -> bool {
        let mut widths = std::iter::successors(Some(self.narrow), |width| width.checked_mul(WIDENING));
        widths.any(|width| width == window)
    }

    fn settings(&self, found: Found) -> ArrayVec<(Address, ArrayVec<u8, 4>), 2> {
        let window = if self.is_ours(found.window) { self.narrow.saturating_mul(WIDE) } else { found.window };
        let mut settings = ArrayVec::new();
        settings.push((object::FOLLOWING_ERROR_WINDOW, window.to_le_bytes().into()));
        if found.timeout != 0 {
            settings
                .push((object::FOLLOWING_ERROR_TIMEOUT, found.timeout.to_le_bytes().into_iter().collect()));
        }
        settings
    }
}

/// The first width from `width` on that has room for `needed`.
fn widened(mut width: u32, needed: f64) -> u32 {
    while needed > f64::from(width) && width < u32::MAX / WIDENING {
        width *= WIDENING;
    }
    width
}
