//! Whether an axis goes where it is told. All positions are in the drive's counts.

use core::time::Duration;

use super::{AxisConfig, Cause, MasterConfig};

/// The most setpoints that are remembered.
const HISTORY: usize = 128;
/// How long readings must show no motion for an axis to count as at rest. A coarse encoder needs longer.
const AT_REST_FOR: Duration = Duration::from_millis(50);
const LONGEST_AT_REST_FOR: Duration = Duration::from_secs(2);
/// How long an axis may stand still while its setpoint moves.
const STUCK_AFTER: Duration = Duration::from_millis(400);
/// The share of the following error that the setpoint must move by for that.
const STUCK_SHARE: f64 = 0.05;

/// Since when a reading has stayed in one place.
#[derive(Clone, Copy)]
pub(super) struct Standstill {
    /// Counts by which a resting axis's reading may flicker.
    band: u64,
    /// How long an axis at the rest speed takes to leave the band.
    window: Duration,
    at: i64,
    since: Duration,
    latest: Duration,
}

impl Standstill {
    /// For an axis that is at rest below `rest_speed` counts a second.
    pub(super) fn new(rest_speed: f64) -> Self {
        let two_counts = Duration::try_from_secs_f64(2.0 / rest_speed).unwrap_or(Duration::MAX);
        Self {
            band: ((rest_speed * AT_REST_FOR.as_secs_f64()) as u64).max(1),
            window: two_counts.clamp(AT_REST_FOR, LONGEST_AT_REST_FOR),
            at: 0,
            since: Duration::ZERO,
            latest: Duration::ZERO,
        }
    }

    /// Lets only readings from `now` on count.
    pub(super) fn restart(&mut self, now: Duration) {
        (self.since, self.latest) = (now, now);
    }

    /// Takes a reading, and says whether the axis has moved.
    pub(super) fn observe(&mut self, now: Duration, position: i64) -> bool {
        let moved = position.abs_diff(self.at) > self.band;
        if moved {
            (self.at, self.since) = (position, now);
        }
        self.latest = now;
        moved
    }

    pub(super) fn is_at_rest(&self) -> bool {
        self.latest.saturating_sub(self.since) >= self.window
    }

    /// How much longer than a fine encoder this one takes to show rest.
    pub(super) fn extra_time(&self) -> Duration {
        self.window - AT_REST_FOR
    }
}

/// Compares each reading with the span of the recent setpoints, not with one of them. So the drive's lag
/// and a few lost frames cost nothing, and the limit itself can be tight at any speed.
pub(super) struct FollowingCheck {
    recent: Vec<i64>,
    next: usize,
    limit: f64,
    counts_per_unit: f64,
    standstill: Standstill,
    /// The setpoint when the axis last moved.
    setpoint_then: i64,
    /// When the setpoint first left that place.
    left_at: Option<Duration>,
    /// When it last checked, and the error that it found.
    checked: Option<(Duration, f64)>,
}

impl FollowingCheck {
    pub(super) fn new(bus: &MasterConfig, axis: &AxisConfig, standstill: Standstill) -> Self {
        let lag_cycles =
            bus.following_lag.as_nanos().div_ceil(bus.sync_period.as_nanos()).min(HISTORY as u128);
        let counts_per_unit = axis.counts_per_unit.abs();
        Self {
            // A reading answers the setpoint before last, at best.
            recent: vec![0; lag_cycles as usize + 2],
            next: 0,
            limit: axis.following_error * counts_per_unit,
            counts_per_unit,
            standstill,
            setpoint_then: 0,
            left_at: None,
            checked: None,
        }
    }

    pub(super) fn begin(&mut self, now: Duration, setpoint: i64) {
        self.recent.fill(setpoint);
        self.standstill.observe(now, setpoint);
        (self.setpoint_then, self.left_at) = (setpoint, None);
    }

    /// The following error, in counts.
    pub(super) fn limit(&self) -> f64 {
        self.limit
    }

    /// The error of the reading of that time, if it was checked.
    pub(super) fn error_at(&self, time: Duration) -> Option<f64> {
        self.checked.filter(|&(checked_at, _)| checked_at == time).map(|(_, error)| error)
    }

    pub(super) fn record(&mut self, setpoint: i64) {
        self.next = (self.next + 1) % self.recent.len();
        self.recent[self.next] = setpoint;
    }

    pub(super) fn check(&mut self, now: Duration, position: i64) -> Result<(), Cause> {
        let span = |(low, high): (i64, i64), &setpoint: &i64| (low.min(setpoint), high.max(setpoint));
        let (low, high) = self.recent.iter().fold((i64::MAX, i64::MIN), span);
        let (low, high, newest) = (low as f64, high as f64, self.recent[self.next] as f64);
        // When the setpoints pause, as in a stall, an axis at speed runs on past the newest. It may be
        // as far ahead as it may be behind.
        let allowed = (low.min(2.0 * newest - high), high.max(2.0 * newest - low));
        let error = position as f64 - (position as f64).clamp(allowed.0, allowed.1);
        self.checked = Some((now, error.abs()));
        if error.abs() > self.limit {
            return Err(Cause::FollowingError { error: error.abs() / self.counts_per_unit });
        }
        self.check_stuck(now, position)
    }

    /// A creeping axis would take seconds to reach the limit above.
    fn check_stuck(&mut self, now: Duration, position: i64) -> Result<(), Cause> {
        let setpoint = self.recent[self.next];
        if self.standstill.observe(now, position) {
            self.setpoint_then = setpoint;
        }
        let threshold = (STUCK_SHARE * self.limit).max(2.0 * (self.standstill.band as f64 + 1.0));
        // A setpoint that led the axis may turn round and come back to it. That asks for no motion.
        let away = setpoint.abs_diff(self.setpoint_then) as f64 > threshold
            && setpoint.abs_diff(position) as f64 > threshold / 2.0;
        self.left_at = if away { self.left_at.or(Some(now)) } else { None };
        match self.left_at {
            Some(left_at) if now.saturating_sub(left_at) >= STUCK_AFTER => Err(Cause::Stuck),
            _ => Ok(()),
        }
    }
}
