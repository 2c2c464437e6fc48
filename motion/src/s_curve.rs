//! The quickest straight move within limits on speed, acceleration and jerk: seven stretches of constant jerk.

use crate::{Joints, MotionLimits, Setpoint};

/// Acceleration takes at least this long to build up, in seconds, so that no stretch is lost in rounding.
const SHORTEST_RISE_S: f64 = 1e-3;
const NEGLIGIBLE_S: f64 = 1e-6;

/// The time and the setpoint at each end of each stretch, from rest at `from` to rest at `to`.
pub(crate) fn knots(from: &Joints, to: &Joints, limits: &MotionLimits) -> Vec<(f64, Setpoint)> {
    let (way, still) = (*to - *from, Joints::zeros(from.len()));
    let at_rest = |position| Setpoint { position, velocity: still, acceleration: still };
    if way.max_abs() < 1e-9 {
        return vec![(0.0, at_rest(*to))];
    }
    // From here on, the whole way has the length 1.
    let [speed, acceleration, jerk] =
        [limits.speed, limits.acceleration, limits.jerk].map(|limit| way.usage_of(&limit).recip());
    let jerk = jerk.min(acceleration / SHORTEST_RISE_S);
    let full_rise = acceleration / jerk;
    let peak = speed.min(match 2.0 * acceleration * full_rise * full_rise <= 1.0 {
        true => acceleration / 2.0 * ((full_rise * full_rise + 4.0 / acceleration).sqrt() - full_rise),
        false => libm::cbrt(jerk / 4.0),
    });
    let rise = full_rise.min((peak / jerk).sqrt());
    let steady = peak / (jerk * rise) - rise;
    let cruise = peak.recip() - 2.0 * rise - steady;

    let stretches = [
        (rise, jerk),
        (steady, 0.0),
        (rise, -jerk),
        (cruise, 0.0),
        (rise, -jerk),
        (steady, 0.0),
        (rise, jerk),
    ];
    let mut knots = vec![(0.0, at_rest(*from))];
    let (mut time, mut s, mut v, mut a) = (0.0, 0.0, 0.0, 0.0);
    for (t, j) in stretches {
        (time, s, v, a) =
            (time + t, s + t * (v + t * (a / 2.0 + t * j / 6.0)), v + t * (a + t * j / 2.0), a + t * j);
        if t > NEGLIGIBLE_S {
            knots.push((
                time,
                Setpoint { position: *from + way * s, velocity: way * v, acceleration: way * a },
            ));
        }
    }
    knots.pop();
    knots.push((time, at_rest(*to)));
    knots
}
