//! Postures with their times, as a file or a client gives them, made into a motion that keeps the limits.
//!
//! The rows may be a few waypoints, or a noisy recording that begins at speed. They are joined by monotone cubics or,
//! where those are too fast, by straight lines. Two moving averages then smooth that just enough for the limits on
//! acceleration and jerk. It fits if it still passes every row within a tolerance.

use crate::spline::ROUNDING;
use crate::{Joints, MotionLimits, Spline, TrajectoryError};

/// Over a shorter time, in seconds, the speed between two rows is mostly the jitter of their stamps.
const SHORTEST_SPAN_S: f64 = 0.02;
/// The widest moving average, in steps of a spline.
const WIDEST: usize = 400;

/// Rows of a time and a posture.
#[derive(Clone, Debug, PartialEq)]
pub struct TimedPath {
    /// From zero.
    times: Vec<f64>,
    positions: Vec<Joints>,
}

/// A motion along a [`TimedPath`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Fit {
    /// It keeps the limits at every instant.
    pub spline: Spline,
    /// It passes each row about this much later than the row's time, in seconds.
    pub delay_s: f64,
    /// The most by which it misses a row, in radians or metres.
    pub deviation: f64,
}

/// Why a path cannot be followed at a speed. Rows and joints count from zero.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the variants say it")]
pub enum Misfit {
    /// On the way to the row, the joint would move at this speed.
    TooFast { row: usize, joint: usize, speed: f64 },
    /// Within its limits on acceleration and jerk, the joint would miss the row by this much.
    TooAbrupt { row: usize, joint: usize, deviation: f64 },
}

#[derive(Clone, Copy, PartialEq)]
enum Joining {
    Cubics,
    Lines,
}

impl TimedPath {
    /// The longest that a motion along one may take, in seconds.
    pub const LONGEST_S: f64 = 3600.0;

    /// The times must rise, and each needs a finite posture with the same number of joints.
    pub fn new(times: &[f64], positions: Vec<Joints>) -> Result<Self, TrajectoryError> {
        let dof = positions.first().ok_or(TrajectoryError::BadPath)?.len();
        let is_sound = times.len() == positions.len()
            && times.iter().all(|time| time.is_finite())
            && times.is_sorted_by(|earlier, later| earlier < later)
            && positions.iter().all(|q| q.len() == dof && q.is_finite());
        let path = || Self { times: times.iter().map(|time| time - times[0]).collect(), positions };
        is_sound.then(path).ok_or(TrajectoryError::BadPath)
    }

    /// Each row's posture.
    pub fn positions(&self) -> &[Joints] {
        &self.positions
    }

    /// From the first row to the last, in seconds.
    pub fn duration(&self) -> f64 {
        self.times[self.times.len() - 1]
    }

    /// The first row that is not before `time`, or else the last.
    pub fn row_at(&self, time: f64) -> usize {
        self.times.partition_point(|&at| at < time).min(self.times.len() - 1)
    }

    /// The motion at the share `speed` of the rows' own, which misses none by more than each joint's `tolerance`.
    ///
    /// # Panics
    ///
    /// If it would take longer than [`LONGEST_S`](Self::LONGEST_S), or the limits are not positive for every joint.
    pub fn fit(&self, speed: f64, limits: &MotionLimits, tolerance: &Joints) -> Result<Fit, Misfit> {
        assert!(
            speed > 0.0 && self.duration() / speed <= Self::LONGEST_S && limits.fit(self.positions[0].len())
        );
        for (row, velocity) in self.velocities().enumerate() {
            let (joint, usage) = worst_joint(&(velocity * speed), &limits.speed);
            if usage > 1.0 + ROUNDING {
                return Err(Misfit::TooFast { row, joint, speed: velocity[joint].abs() * speed });
            }
        }
        let fit = |joining| self.smooth(&self.resample(speed, joining), speed, limits, tolerance);
        fit(Joining::Cubics).or_else(|_| fit(Joining::Lines))
    }

    /// A speed under `speed`, in two digits, at which it [fits](Self::fit).
    pub fn slower_speed(&self, speed: f64, limits: &MotionLimits, tolerance: &Joints) -> Option<f64> {
        let fastest = self.velocities().map(|velocity| velocity.usage_of(&limits.speed)).fold(0.0, f64::max);
        let two_digits = |speed: f64| {
            let scale = if speed < 0.1 { 1000.0 } else { 100.0 };
            (speed * scale + ROUNDING).floor() / scale
        };
        let first = two_digits((0.95 * speed).min(fastest.recip()));
        std::iter::successors(Some(first), |slower| Some(two_digits(0.85 * slower)))
            .take_while(|&slower| slower > 0.0 && self.duration() / slower <= Self::LONGEST_S)
            .find(|&slower| self.fit(slower, limits, tolerance).is_ok())
    }

    /// The mean velocity on the way to each row.
    fn velocities(&self) -> impl Iterator<Item = Joints> {
        self.times.iter().zip(&self.positions).map(|(&time, position)| {
            let from = self.times.partition_point(|&at| at <= time - SHORTEST_SPAN_S).saturating_sub(1);
            (*position - self.positions[from]) / (time - self.times[from]).max(SHORTEST_SPAN_S)
        })
    }

    fn resample(&self, speed: f64, joining: Joining) -> Vec<Joints> {
        let step = Spline::STEP_S * speed;
        (0..=(self.duration() / step).ceil() as usize)
            .map(|index| self.at(index as f64 * step, joining))
            .collect()
    }

    fn at(&self, time: f64, joining: Joining) -> Joints {
        let row = self.row_at(time);
        if row == 0 || time >= self.times[row] {
            return self.positions[row];
        }
        let (from, span) = (self.positions[row - 1], self.times[row] - self.times[row - 1]);
        let (way, u) = (self.positions[row] - from, (time - self.times[row - 1]) / span);
        if joining == Joining::Lines {
            return from + way * u;
        }
        let [leaving, reaching] = [row - 1, row].map(|row| self.slope(row) * span);
        from + way * (u * u * (3.0 - 2.0 * u)) + (leaving * (1.0 - u) - reaching * u) * (u * (1.0 - u))
    }

    /// The harmonic mean of the slopes on either side, with which no cubic overshoots a row. Zero at the ends.
    fn slope(&self, row: usize) -> Joints {
        if row == 0 || row + 1 == self.times.len() {
            return Joints::zeros(self.positions[0].len());
        }
        let [before, after] = [row, row + 1]
            .map(|to| (self.positions[to] - self.positions[to - 1]) / (self.times[to] - self.times[to - 1]));
        before.zip_map(&after, |a, b| if a * b > 0.0 { 2.0 * a * b / (a + b) } else { 0.0 })
    }

    fn smooth(
        &self,
        samples: &[Joints],
        speed: f64,
        limits: &MotionLimits,
        tolerance: &Joints,
    ) -> Result<Fit, Misfit> {
        // Enough for a reversal at top speed.
        let reversal = limits.speed * 2.0;
        let widest_s =
            reversal.usage_of(&limits.acceleration).max((2.0 * reversal.usage_of(&limits.jerk)).sqrt());
        let widest = ((widest_s / Spline::STEP_S).ceil() as usize).clamp(1, WIDEST);
        let mut width = 1;
        loop {
            let spline = Spline { points: moving_average(&moving_average(samples, width), width) };
            let delay_s = width as f64 * Spline::STEP_S;
            let Some(step) = spline.first_excess(limits) else {
                let deviation = self.deviation(&spline, speed, width, tolerance)?;
                return Ok(Fit { spline, delay_s, deviation });
            };
            if width == widest {
                let time = step as f64 * Spline::STEP_S;
                let velocity = spline.sample(time + Spline::STEP_S).velocity;
                let (row, (joint, _)) =
                    (self.row_at((time - delay_s) * speed), worst_joint(&velocity, &limits.speed));
                return Err(Misfit::TooFast { row, joint, speed: velocity[joint].abs() });
            }
            width = (width + 1 + width / 8).min(widest);
        }
    }

    /// The most by which `spline` misses a row. Smoothing over `width` steps may shift each in time by as many.
    fn deviation(
        &self,
        spline: &Spline,
        speed: f64,
        width: usize,
        tolerance: &Joints,
    ) -> Result<f64, Misfit> {
        let (knots, mut largest) = (spline.knots(), 0.0_f64);
        for (row, (time, position)) in self.times.iter().zip(&self.positions).enumerate() {
            let first = (time / speed / Spline::STEP_S) as usize;
            let nearby = &knots[first..knots.len().min(first + 2 * width + 2)];
            let misses = nearby.windows(2).map(|chord| {
                let (along, to_row) = (chord[1] - chord[0], *position - chord[0]);
                to_row
                    - along * (to_row.dot(&along) / along.dot(&along).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
            });
            let least = misses.min_by(|a, b| a.usage_of(tolerance).total_cmp(&b.usage_of(tolerance)));
            let miss = least.unwrap_or_default();
            if let (joint, 1.0..) = worst_joint(&miss, tolerance) {
                return Err(Misfit::TooAbrupt { row, joint, deviation: miss[joint].abs() });
            }
            largest = largest.max(miss.max_abs());
        }
        Ok(largest)
    }
}

/// The joint that uses most of its limit, and how much.
fn worst_joint(values: &Joints, limits: &Joints) -> (usize, f64) {
    let usages = values.iter().zip(limits.iter()).map(|(value, limit)| value.abs() / limit);
    usages.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
}

/// Of points that rest before the first and after the last. It has `width - 1` more, and the same ends.
fn moving_average(points: &[Joints], width: usize) -> Vec<Joints> {
    let (first, last) = (points[0], points[points.len() - 1]);
    let mut sum = Joints::zeros(first.len());
    let mut averages: Vec<_> = (0..points.len() + width - 2)
        .map(|index| {
            sum += *points.get(index).unwrap_or(&last) - points[index.saturating_sub(width)];
            first + sum / width as f64
        })
        .collect();
    averages.push(last);
    averages
}
