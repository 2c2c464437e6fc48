//! From the servo's rate to the rate of SYNC.

use std::time::Duration;

use hotstick_executive::Time;

use super::Settings;
use crate::arm::{Axes, MAX_AXES};
use crate::fault::Fault;

/// Moves in a straight line from the setpoint before last to the newest, over one servo period.
pub(super) struct Interpolation {
    from: Axes,
    to: Axes,
    /// When `to` became visible.
    since: Time,
    servo_period_ns: u64,
    /// The greatest common divisor of the two periods.
    step_ns: u64,
    longest_step: Axes,
}

impl Interpolation {
    pub(super) fn new(settings: &Settings) -> Self {
        let nanos = |period: Duration| (period.as_nanos() as u64).max(1);
        // The first setpoint starts from a measured position, which may be a following error away.
        let mut longest_step = [f64::INFINITY; MAX_AXES];
        for ((step, speed), axis) in longest_step.iter_mut().zip(settings.max_speed).zip(&settings.bus.axes) {
            *step = speed * settings.servo_period.as_secs_f64() + axis.following_error;
        }
        Self {
            from: [0.0; MAX_AXES],
            to: [0.0; MAX_AXES],
            since: Time::START,
            servo_period_ns: nanos(settings.servo_period),
            step_ns: gcd(nanos(settings.servo_period), nanos(settings.bus.sync_period)),
            longest_step,
        }
    }

    /// Holds `position` until the first setpoint.
    pub(super) fn begin(&mut self, now: Time, position: Axes) {
        (self.from, self.to, self.since) = (position, position, now);
    }

    pub(super) fn push(&mut self, visible: Time, setpoint: Axes) -> Result<(), Fault> {
        let within_reach = |axis: usize| (setpoint[axis] - self.to[axis]).abs() <= self.longest_step[axis];
        if let Some(axis) = (0..MAX_AXES).find(|&axis| !within_reach(axis)) {
            return Err(Fault::SetpointJump { joint: axis as u8 + 1 });
        }
        (self.from, self.to, self.since) = (self.to, setpoint, visible);
        Ok(())
    }

    /// When the newest setpoint became visible.
    pub(super) fn latest(&self) -> Time {
        self.since
    }

    /// The position to send at `now`. Rounding the time up to the grid that both periods share gives equal
    /// steps with the least delay: none at all when the periods are the same.
    pub(super) fn at(&self, now: Time) -> Axes {
        let elapsed = ((now - self.since).as_nanos() as u64 / self.step_ns + 1) * self.step_ns;
        let left = self.servo_period_ns.saturating_sub(elapsed) as f64 / self.servo_period_ns as f64;
        std::array::from_fn(|axis| self.to[axis] - left * (self.to[axis] - self.from[axis]))
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
