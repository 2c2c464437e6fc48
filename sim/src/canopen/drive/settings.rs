//! The objects of a simulated drive that change only by SDO, in the units of the simulation.

use std::time::Duration;

use hotstick_drivers::canopen::object::{self, Address};

use super::super::axis::Mechanics;
use super::super::dictionary::Dictionary;

/// What a drive without 0x605A or 0x605E does: it brakes on the quick stop ramp, and switches off.
const DEFAULT_STOP_OPTION: u32 = 2;
/// The rated torques that a drive without 0x6072 gives at most. Assumed.
const PEAK_EFFORT: f64 = 3.0;

#[derive(Clone, Copy, Default)]
pub(super) struct Settings {
    pub(super) period: Option<Duration>,
    /// Schunk's: how many periods may pass without a setpoint.
    pub(super) setpoint_cycles: u32,
    pub(super) following_window: Option<f64>,
    pub(super) following_timeout: Duration,
    pub(super) soft_limits: Option<(i32, i32)>,
    /// The deceleration of a quick stop; `None` if it only cuts the torque.
    pub(super) quick_stop: Option<f64>,
    /// The same for a fault.
    pub(super) fault_reaction: Option<f64>,
    pub(super) holds_after_quick_stop: bool,
    /// In rated torques.
    pub(super) max_effort: f64,
}

impl Settings {
    pub(super) fn load(dictionary: &Dictionary, mechanics: &Mechanics, ramp_scale: f64) -> Self {
        let number = |address| dictionary.number(address).unwrap_or(0);
        let in_units = |counts: u32| f64::from(counts) / mechanics.counts_per_unit.abs();
        let nanos_exponent =
            u32::try_from(9 + i32::from(number(object::INTERPOLATION_EXPONENT) as i8)).unwrap_or(0);
        let period = Duration::from_nanos(10u64.pow(nanos_exponent.min(9)))
            * (number(object::INTERPOLATION_PERIOD) & 0xFF);
        let window =
            Some(number(object::FOLLOWING_ERROR_WINDOW)).filter(|window| !matches!(*window, 0 | u32::MAX));
        let (low, high) = (number(object::MIN_POSITION) as i32, number(object::MAX_POSITION) as i32);

        let ramp_in_units = |counts| in_units(counts) / ramp_scale;
        let cap = dictionary
            .number(object::MAX_DECELERATION)
            .filter(|&cap| cap > 0)
            .map_or(f64::INFINITY, ramp_in_units);
        let ramp = |address| dictionary.number(address).map_or(f64::INFINITY, ramp_in_units).min(cap);
        let deceleration = |option: Address| match dictionary.number(option).unwrap_or(DEFAULT_STOP_OPTION) {
            1 | 5 => Some(ramp(object::PROFILE_DECELERATION)),
            2 | 6 => Some(ramp(object::QUICK_STOP_DECELERATION)),
            3 | 4 | 7 | 8 => Some(f64::INFINITY),
            _ => None,
        };
        Self {
            period: Some(period).filter(|period| !period.is_zero()),
            setpoint_cycles: number(object::SCHUNK_SETPOINT_TIMEOUT) & 0xFF,
            following_window: window.map(in_units),
            following_timeout: Duration::from_millis(number(object::FOLLOWING_ERROR_TIMEOUT).into()),
            soft_limits: (low < high).then_some((low, high)),
            quick_stop: deceleration(object::QUICK_STOP_OPTION),
            fault_reaction: deceleration(object::FAULT_REACTION_OPTION),
            holds_after_quick_stop: (5..=8).contains(&number(object::QUICK_STOP_OPTION)),
            max_effort: dictionary
                .number(object::MAX_TORQUE)
                .map_or(PEAK_EFFORT, |most| f64::from(most) / 1000.0),
        }
    }
}
