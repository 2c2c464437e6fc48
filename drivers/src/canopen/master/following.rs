//! Whether an axis goes where it is told. All positions are in the drive's counts.

use core::time::Duration;

use super::{AxisConfig, Cause, MasterConfig};

/// The most setpoints that are remembered.
const HISTORY: usize = 128;
/// Counts by which a resting axis's reading may flicker.
const FLICKER: u32 = 5;
/// How long an axis may stand still while its setpoint moves.
const STUCK_AFTER: Duration = Duration::from_millis(400);
/// The share of the following error that the setpoint must move by for that.
const STUCK_SHARE: f64 = 0.05;

/// Since when a reading has stayed in one place.
#[derive(Clone, Copy, Default)]
pub(super) struct Standstill {
    at: i32,
    since: Duration,
    latest: Duration,
}

impl Standstill {
    pub(super) fn new(now: Duration, position: i32) -> Self {
        Self { at: position, since: now, latest: now }
    }

    /// Takes a reading, and says whether the axis has moved.
    pub(super) fn observe(&mut self, now: Duration, position: i32) -> bool {
        let moved = position.abs_diff(self.at) > FLICKER;
        if moved {
            *self = Self::new(now, position)
        } else {
            self.latest = now
        }
        moved
    }

    /// For how long the readings show no motion.
    pub(super) fn duration(&self) -> Duration {
        self.latest.saturating_sub(self.since)
    }
}

/// Compares each reading with the span of the recent setpoints, not with one of them. So the drive's lag
/// and a few lost frames cost nothing, and the limit itself can be tight at any speed.
pub(super) struct FollowingCheck {
    recent: Vec<i32>,
    next: usize,
    limit: f64,
    counts_per_unit: f64,
    standstill: Standstill,
    /// The setpoint when the axis last moved.
    setpoint_then: i32,
    /// When the setpoint first left that place.
    left_at: Option<Duration>,
}

impl FollowingCheck {
    pub(super) fn new(bus: &MasterConfig, axis: &AxisConfig) -> Self {
        let lag_cycles =
            bus.following_lag.as_nanos().div_ceil(bus.sync_period.as_nanos()).min(HISTORY as u128);
        let counts_per_unit = axis.counts_per_unit.abs();
        Self {
            // A reading answers the setpoint before last, at best.
            recent: vec![0; lag_cycles as usize + 2],
            next: 0,
            limit: axis.following_error * counts_per_unit,
            counts_per_unit,
            standstill: Standstill::default(),
            setpoint_then: 0,
            left_at: None,
        }
    }

    pub(super) fn begin(&mut self, now: Duration, setpoint: i32) {
        self.recent.fill(setpoint);
        (self.standstill, self.setpoint_then, self.left_at) =
            (Standstill::new(now, setpoint), setpoint, None);
    }

    pub(super) fn record(&mut self, setpoint: i32) {
        self.next = (self.next + 1) % self.recent.len();
        self.recent[self.next] = setpoint;
    }

    pub(super) fn check(&mut self, now: Duration, position: i32) -> Result<(), Cause> {
        let span = |(low, high): (i32, i32), &setpoint: &i32| (low.min(setpoint), high.max(setpoint));
        let (low, high) = self.recent.iter().fold((i32::MAX, i32::MIN), span);
        let (low, high, newest) = (f64::from(low), f64::from(high), f64::from(self.recent[self.next]));
        // When the setpoints pause, as in a stall, an axis at speed runs on past the newest. It may be
        // as far ahead as it may be behind.
        let allowed = (low.min(2.0 * newest - high), high.max(2.0 * newest - low));
        let error = f64::from(position) - f64::from(position).clamp(allowed.0, allowed.1);
        if error.abs() > self.limit {
            return Err(Cause::FollowingError { error: error.abs() / self.counts_per_unit });
        }
        self.check_stuck(now, position)
    }

    /// A creeping axis would take seconds to reach the limit above.
    fn check_stuck(&mut self, now: Duration, position: i32) -> Result<(), Cause> {
        let setpoint = self.recent[self.next];
        if self.standstill.observe(now, position) {
            self.setpoint_then = setpoint;
        }
        let threshold = (STUCK_SHARE * self.limit).max(f64::from(4 * FLICKER));
        let away = f64::from(setpoint.abs_diff(self.setpoint_then)) > threshold;
        self.left_at = if away { self.left_at.or(Some(now)) } else { None };
        match self.left_at {
            Some(left_at) if now.saturating_sub(left_at) >= STUCK_AFTER => Err(Cause::Stuck),
            _ => Ok(()),
        }
    }
}
