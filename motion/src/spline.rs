//! A motion of any length, as a uniform cubic B-spline.
//!
//! It stays within the range of its control points, and their first, second and third differences bound its speed,
//! acceleration and jerk. So limits that hold for the points hold at every instant.

use crate::{Joints, MotionLimits, Setpoint};

/// Rounding may take a motion past a limit by this share.
pub(crate) const ROUNDING: f64 = 1e-6;

/// A motion from rest at its first control point to rest at its last.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Spline {
    pub(crate) points: Vec<Joints>,
}

impl Spline {
    /// The time from one control point to the next, in seconds.
    pub const STEP_S: f64 = 0.025;

    /// An empty one, with room for a motion of this many seconds.
    pub fn with_room_for(duration_s: f64) -> Self {
        Self { points: Vec::with_capacity((duration_s / Self::STEP_S).ceil() as usize) }
    }

    /// Its control points.
    pub fn points(&self) -> &[Joints] {
        &self.points
    }

    /// Keeps the first `kept` control points, and adds as many of `points` as there is room for. *Real-time*.
    pub fn replace_from(&mut self, kept: usize, points: &[Joints]) {
        self.points.truncate(kept);
        let room = self.points.capacity() - self.points.len();
        self.points.extend_from_slice(&points[..points.len().min(room)]);
    }

    /// How long it takes, in seconds. *Real-time*.
    pub fn duration(&self) -> f64 {
        (self.points.len() + 1) as f64 * Self::STEP_S
    }

    /// The setpoint `time` seconds after the start; at rest before that, and after the end. *Real-time*.
    pub fn sample(&self, time: f64) -> Setpoint {
        let steps = time.clamp(0.0, self.duration()) / Self::STEP_S;
        let (u, [first, d0, d1, d2]) = (steps.fract(), self.differences(steps as usize));
        let (bend, twist) = (d1 - d0, (d2 - d1) - (d1 - d0));
        let (position, slope) = (first + d0 + bend / 6.0, (d0 + d1) / 2.0);
        Setpoint {
            position: position + (slope + (bend / 2.0 + twist * (u / 6.0)) * u) * u,
            velocity: (slope + (bend + twist * (u / 2.0)) * u) / Self::STEP_S,
            acceleration: (bend + twist * u) / (Self::STEP_S * Self::STEP_S),
        }
    }

    /// Where it is at the start, after each step, and so at the end.
    pub fn knots(&self) -> Vec<Joints> {
        (0..self.points.len() + 2).map(|step| self.sample(step as f64 * Self::STEP_S).position).collect()
    }

    /// The first step in which it could break `limits`.
    pub(crate) fn first_excess(&self, limits: &MotionLimits) -> Option<usize> {
        let h = Self::STEP_S;
        (0..self.points.len() + 2).find(|&step| {
            let [_, d0, d1, d2] = self.differences(step);
            let speed = (d2 / h).usage_of(&limits.speed);
            let acceleration = ((d2 - d1) / (h * h)).usage_of(&limits.acceleration);
            let jerk = (((d2 - d1) - (d1 - d0)) / (h * h * h)).usage_of(&limits.jerk);
            speed.max(acceleration).max(jerk) > 1.0 + ROUNDING
        })
    }

    /// The first of the four control points that shape a step, and the way from each to the next.
    fn differences(&self, step: usize) -> [Joints; 4] {
        let point = |index: usize| {
            self.points.get(index.saturating_sub(2)).or(self.points.last()).copied().unwrap_or_default()
        };
        let [a, b, c, d] = [0, 1, 2, 3].map(|offset| point(step + offset));
        [a, b - a, c - b, d - c]
    }
}
