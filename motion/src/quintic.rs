//! A polynomial of fifth degree from knot to knot: for drives that move their joints through linkages, and for
//! straight moves in the least time.

use serde::{Deserialize, Serialize};

use crate::bounded::Bounded;
use crate::trajectory::checked;
use crate::{Joints, MotionLimits, Setpoint, Trajectory, TrajectoryError, s_curve};

const MAX_KNOTS: usize = 32;
/// Instants that are closer than this, in seconds, share a knot.
const SHORTEST: f64 = 0.02;

/// The drives' motion from rest to rest, continuous in speed and acceleration. It is one `Copy` message.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Quintic {
    knots: Bounded<(f64, Setpoint), MAX_KNOTS>,
}

impl Quintic {
    /// The quickest motion along the straight line between two postures that keeps the limits: an S-curve.
    pub fn straight(from: &Joints, to: &Joints, limits: &MotionLimits) -> Result<Self, TrajectoryError> {
        checked(&[*from, *to], limits)?;
        let knots = Bounded::from_slice(&s_curve::knots(from, to, limits)).ok_or(TrajectoryError::TooLong)?;
        Some(Self { knots }).filter(|motion| motion.duration().is_finite()).ok_or(TrajectoryError::BadLimits)
    }

    /// The motion that takes the joints along `trajectory`, where `drives` is the smooth map from joints to drives.
    ///
    /// Position, speed and acceleration are exact wherever a blend begins or ends, and interpolated in between.
    pub fn along(
        trajectory: &Trajectory,
        drives: impl Fn(&Joints) -> Joints,
    ) -> Result<Self, TrajectoryError> {
        let end = trajectory.duration();
        let mut times = vec![0.0];
        for time in trajectory.seams() {
            if time - times[times.len() - 1] >= SHORTEST && end - time >= SHORTEST {
                times.push(time);
            }
        }
        times.push(end.max(SHORTEST));
        if times.len() > MAX_KNOTS {
            return Err(TrajectoryError::TooLong);
        }
        let knot = |index: usize| (times[index], mapped(&trajectory.sample(times[index]), &drives));
        let knots = Bounded::from_fn(times.len(), knot);
        let is_finite = knots.iter().all(|(_, knot)| (knot.position + knot.acceleration).is_finite());
        if is_finite { Ok(Self { knots }) } else { Err(TrajectoryError::BadPath) }
    }

    /// How long it takes, in seconds. *Real-time*.
    pub fn duration(&self) -> f64 {
        self.knots.last().map_or(0.0, |&(time, _)| time)
    }

    /// The setpoint `time` seconds after the start; at rest before that, and after the end. *Real-time*.
    pub fn sample(&self, time: f64) -> Setpoint {
        let next = self.knots.partition_point(|&(at, _)| at < time);
        match (self.knots.get(next.wrapping_sub(1)), self.knots.get(next)) {
            (Some((begin, from)), Some((end, to))) => between(from, to, end - begin, time - begin),
            (Some(&(_, rest)), None) | (None, Some(&(_, rest))) => rest,
            (None, None) => Setpoint::default(),
        }
    }

    /// The same motion, taking `factor` times as long.
    pub fn stretched(mut self, factor: f64) -> Self {
        for (time, knot) in self.knots.iter_mut() {
            *time *= factor;
            (knot.velocity, knot.acceleration) =
                (knot.velocity / factor, knot.acceleration / (factor * factor));
        }
        self
    }

    /// The same motion from its end to its start.
    pub fn backward(mut self) -> Self {
        let end = self.duration();
        self.knots.reverse();
        for (time, knot) in self.knots.iter_mut() {
            (*time, knot.velocity) = (end - *time, -knot.velocity);
        }
        self
    }

    /// The same motion with the drives in reverse order: its mirror image, on a robot whose two ends are alike.
    pub fn mirrored(mut self) -> Self {
        for (_, knot) in self.knots.iter_mut() {
            for values in [&mut knot.position, &mut knot.velocity, &mut knot.acceleration] {
                values.reverse();
            }
        }
        self
    }
}

/// The chain rule, by central differences.
fn mapped(joints: &Setpoint, drives: impl Fn(&Joints) -> Joints) -> Setpoint {
    const STEP_S: f64 = 1e-3;
    let [before, position, after] = [-STEP_S, 0.0, STEP_S]
        .map(|t| drives(&(joints.position + joints.velocity * t + joints.acceleration * (t * t / 2.0))));
    Setpoint {
        position,
        velocity: (after - before) / (2.0 * STEP_S),
        acceleration: ((after - position) - (position - before)) / (STEP_S * STEP_S),
    }
}

/// The one quintic that leaves `from` and reaches `to` after `span`, at the time `t`.
fn between(from: &Setpoint, to: &Setpoint, span: f64, t: f64) -> Setpoint {
    let (rise, u) = (to.position - from.position, t / span);
    let [v1, v2] = [from, to].map(|end| end.velocity * span);
    let [a1, a2] = [from, to].map(|end| end.acceleration * (span * span / 2.0));
    let m3 = rise * 10.0 - v1 * 6.0 - v2 * 4.0 - a1 * 3.0 + a2;
    let m4 = rise * -15.0 + v1 * 8.0 + v2 * 7.0 + a1 * 3.0 - a2 * 2.0;
    let m5 = rise * 6.0 - v1 * 3.0 - v2 * 3.0 - a1 + a2;
    Setpoint {
        position: from.position + (v1 + (a1 + (m3 + (m4 + m5 * u) * u) * u) * u) * u,
        velocity: (v1 + (a1 * 2.0 + (m3 * 3.0 + (m4 * 4.0 + m5 * (5.0 * u)) * u) * u) * u) / span,
        acceleration: (a1 * 2.0 + (m3 * 6.0 + (m4 * 12.0 + m5 * (20.0 * u)) * u) * u) / (span * span),
    }
}
