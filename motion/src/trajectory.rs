//! Paths in time.
//!
//! Between waypoints the joints move at constant speed. Round each waypoint the velocity changes along a
//! smoothstep, for as long as the limits on acceleration and jerk demand. So every limit holds at every instant,
//! and therefore also between the samples of any control rate.

use serde::{Deserialize, Serialize};

use crate::bounded::Bounded;
use crate::collision::{Curve, Prover};
use crate::{Checker, Joints};

/// Each waypoint at which the arm stops on the way takes two.
const MAX_KNOTS: usize = 48;

/// The greatest speed, acceleration and jerk of each joint.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct MotionLimits {
    /// Per second.
    pub speed: Joints,
    /// Per second squared.
    pub acceleration: Joints,
    /// Per second cubed.
    pub jerk: Joints,
}

impl MotionLimits {
    /// The same limits for `dof` joints.
    pub fn uniform(dof: usize, speed: f64, acceleration: f64, jerk: f64) -> Self {
        let all = |limit| Joints::splat(dof, limit);
        Self { speed: all(speed), acceleration: all(acceleration), jerk: all(jerk) }
    }

    /// How long a change of velocity takes. A smoothstep peaks at 1.5 in slope and 6 in curvature.
    fn blend_time(&self, change: &Joints) -> f64 {
        (1.5 * change.usage_of(&self.acceleration)).max((6.0 * change.usage_of(&self.jerk)).sqrt())
    }

    pub(crate) fn fit(&self, dof: usize) -> bool {
        let positive = |limits: &Joints| limits.len() == dof && limits.iter().all(|&limit| limit > 0.0);
        [self.speed, self.acceleration, self.jerk].iter().all(positive) && self.acceleration.is_finite()
    }
}

/// Why a path was not timed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum TrajectoryError {
    /// The path is empty, not finite, or mixes numbers of joints.
    #[error("a path needs at least one waypoint, with a finite position for every joint")]
    BadPath,
    /// A limit is missing or not positive.
    #[error("every joint needs positive limits on speed, acceleration and jerk")]
    BadLimits,
    /// The path does not fit in one message.
    #[error(
        "the path has too many waypoints; a trajectory holds {MAX_KNOTS}, and a stop on the way counts twice"
    )]
    TooLong,
}

/// Where the joints should be at one instant.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Setpoint {
    /// The positions.
    pub position: Joints,
    /// The speeds.
    pub velocity: Joints,
    /// The accelerations.
    pub acceleration: Joints,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Knot {
    position: Joints,
    /// The middle of the blend.
    time: f64,
    /// How long the blend lasts.
    blend: f64,
}

/// A path with its timing, from rest to rest. It is one `Copy` message of under 6 KB.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Trajectory {
    knots: Bounded<Knot, MAX_KNOTS>,
}

impl Trajectory {
    /// Keeps exactly to the straight lines of `path`, and so stops at every waypoint.
    pub fn through(path: &[Joints], limits: &MotionLimits) -> Result<Self, TrajectoryError> {
        let path = checked(path, limits)?;
        Self::timed(&path, &vec![true; path.len()], limits)
    }

    /// Rounds the corners of a free `path` where `checker` proves the curve free too. It stops at the others, and
    /// where the path turns back.
    pub fn blended(
        path: &[Joints],
        limits: &MotionLimits,
        checker: &Checker,
    ) -> Result<Self, TrajectoryError> {
        let path = checked(path, limits)?;
        let mut stops = vec![false; path.len()];
        for (stop, corner) in stops[1..].iter_mut().zip(path.windows(3)) {
            let (before, after) = (corner[1] - corner[0], corner[2] - corner[1]);
            *stop = before.dot(&after) < -0.5 * before.norm() * after.norm();
        }
        // A stop changes its neighbours' blends, so all are proved again.
        loop {
            let trajectory = Self::timed(&path, &stops, limits)?;
            let knot_of = |corner: usize| corner + stops[1..corner].iter().filter(|stop| **stop).count();
            let blocked =
                |&corner: &usize| !stops[corner] && !trajectory.blend_is_free(knot_of(corner), checker);
            match (1..path.len() - 1).find(blocked) {
                Some(corner) => stops[corner] = true,
                None => return Ok(trajectory),
            }
        }
    }

    /// How long it takes, in seconds. *Real-time*.
    pub fn duration(&self) -> f64 {
        self.knots.last().map_or(0.0, |knot| knot.time + knot.blend / 2.0)
    }

    /// Where it begins. Whoever runs it must check that the arm is there. *Real-time*.
    pub fn start(&self) -> Joints {
        self.knots.first().map(|knot| knot.position).unwrap_or_default()
    }

    /// Where it ends. *Real-time*.
    pub fn end(&self) -> Joints {
        self.knots.last().map(|knot| knot.position).unwrap_or_default()
    }

    /// The setpoint `time` seconds after the start; at rest before that, and after the end. *Real-time*.
    pub fn sample(&self, time: f64) -> Setpoint {
        let moving = time > 0.0 && time < self.duration();
        let begun = self.knots.iter().rposition(|knot| knot.time - knot.blend / 2.0 <= time);
        let Some(index) = begun.filter(|_| moving) else {
            let position = if time > 0.0 { self.end() } else { self.start() };
            let still = Joints::zeros(position.len());
            return Setpoint { position, velocity: still, acceleration: still };
        };
        let Knot { position, time: middle, blend } = self.knots[index];
        let (before, after) = self.velocities(index);
        let elapsed = time - middle;
        if elapsed >= blend / 2.0 {
            return Setpoint {
                position: position + after * elapsed,
                velocity: after,
                acceleration: after * 0.0,
            };
        }
        let (change, u) = (after - before, elapsed / blend + 0.5);
        Setpoint {
            position: position + before * elapsed + change * (blend * u * u * u * (1.0 - u / 2.0)),
            velocity: before + change * (u * u * (3.0 - 2.0 * u)),
            acceleration: change * (6.0 * u * (1.0 - u) / blend),
        }
    }

    /// When each blend begins and ends. The motion is one polynomial from each of these to the next.
    pub(crate) fn seams(&self) -> impl Iterator<Item = f64> {
        self.knots.iter().flat_map(|knot| [knot.time - knot.blend / 2.0, knot.time + knot.blend / 2.0])
    }

    /// The velocity on the way to a knot, and on the way from it.
    fn velocities(&self, index: usize) -> (Joints, Joints) {
        let leaving = |from: usize| match (self.knots.get(from), self.knots.get(from.wrapping_add(1))) {
            (Some(from), Some(to)) => (to.position - from.position) / (to.time - from.time),
            _ => Joints::zeros(self.knots[index].position.len()),
        };
        (leaving(index.wrapping_sub(1)), leaving(index))
    }

    fn blend_is_free(&self, index: usize, checker: &Checker) -> bool {
        let (Knot { position, blend, .. }, (before, after)) = (self.knots[index], self.velocities(index));
        let curve = Curve {
            from: position - before * (blend / 2.0),
            line: before * blend,
            bend: (after - before) * blend,
        };
        Prover::new(checker).proves_curve(&curve)
    }

    /// A stop is a waypoint given twice: the arm blends to rest at the first, and away from the second.
    fn timed(path: &[Joints], stops: &[bool], limits: &MotionLimits) -> Result<Self, TrajectoryError> {
        let copies = |index: usize| if stops[index] && index > 0 && index < path.len() - 1 { 2 } else { 1 };
        let points: Vec<Joints> =
            (0..path.len()).flat_map(|index| std::iter::repeat_n(path[index], copies(index))).collect();
        if points.len() > MAX_KNOTS {
            return Err(TrajectoryError::TooLong);
        }
        let (spans, blends) = spans_and_blends(&points, limits).ok_or(TrajectoryError::BadLimits)?;
        let knots = Bounded::from_fn(points.len(), |index| Knot {
            position: points[index],
            time: blends[0] / 2.0 + spans[..index].iter().sum::<f64>(),
            blend: blends[index],
        });
        Ok(Self { knots })
    }
}

/// The path without waypoints that repeat the one before.
pub(crate) fn checked(path: &[Joints], limits: &MotionLimits) -> Result<Vec<Joints>, TrajectoryError> {
    let dof = path.first().ok_or(TrajectoryError::BadPath)?.len();
    if !path.iter().all(|q| q.len() == dof && q.is_finite()) {
        return Err(TrajectoryError::BadPath);
    }
    if !limits.fit(dof) {
        return Err(TrajectoryError::BadLimits);
    }
    let mut path = path.to_vec();
    path.dedup();
    Ok(path)
}

/// The time from each point to the next, and the length of each blend. Legs are slowed until no blends overlap.
fn spans_and_blends(points: &[Joints], limits: &MotionLimits) -> Option<(Vec<f64>, Vec<f64>)> {
    const ROUNDS: usize = 10_000;
    const SHORTEST: f64 = 1e-3;
    let steps: Vec<Joints> = points.windows(2).map(|leg| leg[1] - leg[0]).collect();
    let mut spans: Vec<f64> = steps.iter().map(|step| step.usage_of(&limits.speed).max(SHORTEST)).collect();
    let rest = Joints::zeros(points[0].len());
    for _ in 0..ROUNDS {
        let velocity = |leg: usize| steps.get(leg).map_or(rest, |step| *step / spans[leg]);
        let blends: Vec<f64> = (0..points.len())
            .map(|knot| limits.blend_time(&(velocity(knot) - velocity(knot.wrapping_sub(1)))))
            .collect();
        let mut settled = true;
        for ((span, step), ends) in spans.iter_mut().zip(&steps).zip(blends.windows(2)) {
            let needed = (ends[0] + ends[1]) / 2.0;
            if *step == rest {
                *span = needed.max(SHORTEST);
            } else if needed > *span {
                // Small steps, since slowing one leg shortens its neighbours' blends too.
                *span *= (needed / *span).clamp(1.001, 1.02);
                settled = false;
            }
        }
        if settled {
            return spans.iter().sum::<f64>().is_finite().then_some((spans, blends));
        }
    }
    None
}
