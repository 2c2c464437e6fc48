//! A mean and its covariance, and the Kalman filter's two steps on them.

use core::ops::Range;

use super::kernel::LANES;
use super::matrix::{Matrix, padded};
use super::state::{MAX_STATES, MOVING, State};

/// A normal distribution over the first `size` states.
pub(crate) struct Gaussian {
    pub(crate) mean: State,
    pub(crate) covariance: Matrix,
    size: usize,
}

/// The measurements of one view: three axes in phase, then three in quadrature.
pub(super) const PER_VIEW: usize = 6;

/// Linear measurements, as a filter takes them.
pub(super) struct Jacobian {
    /// A row for each state, and a column for each measurement.
    pub(super) transposed: Matrix,
    pub(super) count: usize,
}

/// How well measurements agreed with a prediction.
#[derive(Clone, Copy)]
pub(crate) struct Likelihood {
    pub(super) normalized_innovation_squared: f64,
    /// Of the innovation's covariance.
    pub(super) log_determinant: f64,
}

impl Likelihood {
    pub(super) fn log(self) -> f64 {
        -0.5 * (self.normalized_innovation_squared + self.log_determinant)
    }
}

/// An update in the making, with a row for each measurement: its covariance with the other
/// measurements, its innovation, and its covariance with the states.
pub(crate) struct Update {
    rows: Matrix,
    count: usize,
    /// Where the states' part of a row begins.
    split: usize,
    /// Once whitened.
    innovations: State,
}

impl Gaussian {
    pub(crate) fn with_capacity(size: usize) -> Self {
        Self { mean: [0.0; MAX_STATES], covariance: Matrix::with_capacity(size, size), size }
    }

    pub(super) fn size(&self) -> usize {
        self.size
    }

    /// Becomes all zeros.
    pub(super) fn reset(&mut self, size: usize) {
        self.size = size;
        self.mean[..size].fill(0.0);
        self.covariance.reset(size, size);
    }

    /// Becomes the marginal of the first `size` states of `other`.
    pub(crate) fn copy_from(&mut self, other: &Self, size: usize) {
        self.reset(size);
        self.mean[..size].copy_from_slice(&other.mean[..size]);
        (0..size)
            .for_each(|row| self.covariance[row][..size].copy_from_slice(&other.covariance[row][..size]));
    }

    pub(crate) fn variance(&self, state: usize) -> f64 {
        self.covariance[state][state]
    }

    pub(super) fn add_variance(&mut self, state: usize, variance: f64) {
        self.covariance[state][state] += variance;
    }

    /// Applies a transition matrix to the moving states.
    pub(super) fn propagate(&mut self, transition: &[[f64; MOVING]; MOVING], scratch: &mut Update) {
        let (before, product) = (self.mean, &mut scratch.rows);
        product.reset(MOVING, self.size);
        for (row, weights) in transition.iter().enumerate() {
            self.mean[row] = dot(weights, &before);
            self.covariance.rows().accumulate(weights, &mut product[row]);
        }
        let moved: [&[f64]; MOVING] = core::array::from_fn(|row| &product[row][..self.size]);
        for row in 0..self.size {
            self.covariance[row][..MOVING]
                .iter_mut()
                .zip(moved)
                .for_each(|(value, moved)| *value = moved[row]);
        }
        // Among themselves the moving states take the transition from both sides.
        let mut corner = [[0.0; padded(MOVING)]; MOVING];
        for (sum, weights) in corner.iter_mut().zip(transition) {
            self.covariance.rows().accumulate(weights, sum);
        }
        for row in 0..MOVING {
            let (moving, fixed) = self.covariance[row][..self.size].split_at_mut(MOVING);
            fixed.copy_from_slice(&moved[row][MOVING..]);
            moving.iter_mut().enumerate().for_each(|(k, value)| *value = corner[k.min(row)][k.max(row)]);
        }
    }
}

impl Update {
    pub(crate) fn new() -> Self {
        let rows = Matrix::with_capacity(MAX_STATES + 1, 2 * padded(MAX_STATES + 1));
        Self { rows, count: 0, split: 0, innovations: [0.0; MAX_STATES] }
    }

    fn begin(&mut self, count: usize, states: usize) {
        (self.count, self.split) = (count, padded(count + 1));
        self.rows.reset(count, self.split + states);
    }

    /// Prepares to take in measurements, given the innovation of each and the covariance of their noise.
    pub(super) fn measure(
        &mut self,
        prior: &Gaussian,
        jacobian: &Jacobian,
        innovation: impl Fn(usize) -> f64,
        noise: impl Fn(usize, &mut [f64]),
    ) -> Likelihood {
        let (size, count) = (prior.size, jacobian.count);
        self.begin(count, size);
        let (slopes, states) = (jacobian.transposed.rows(), self.split..self.split + padded(size));
        for view in (0..count).step_by(PER_VIEW) {
            self.rows.add_product::<PER_VIEW>(view, states.clone(), slopes, prior.covariance.rows(), size);
        }
        for row in 0..count {
            let (with_others, with_states) = self.rows[row].split_at_mut(self.split);
            noise(row, &mut with_others[..count]);
            // The elimination reads nothing under the diagonal.
            let from = row - row % LANES;
            slopes.skip_columns(from).accumulate(&with_states[..size], &mut with_others[from..padded(count)]);
            with_others[count] = innovation(row);
        }
        self.whiten()
    }

    /// Prepares to take in a direct measurement of each of `states`, for its effect on the first `kept`.
    pub(crate) fn observe(
        &mut self,
        prior: &Gaussian,
        states: Range<usize>,
        values: &[f64],
        variances: &[f64],
        kept: usize,
    ) -> Likelihood {
        let count = states.len();
        self.begin(count, kept);
        for (row, state) in states.clone().enumerate() {
            let (with_others, with_states) = self.rows[row].split_at_mut(self.split);
            with_states[..kept].copy_from_slice(&prior.covariance[state][..kept]);
            with_others[..count].copy_from_slice(&prior.covariance[state][states.clone()]);
            with_others[row] += variances[row];
            with_others[count] = values[row] - prior.mean[state];
        }
        self.whiten()
    }

    /// Prepares to take the sum of `weights` times the states as known. Returns the variance that it had.
    pub(crate) fn hold_fixed(&mut self, prior: &Gaussian, weights: &[f64]) -> f64 {
        self.begin(1, prior.size);
        let (with_itself, with_states) = self.rows[0].split_at_mut(self.split);
        prior.covariance.rows().accumulate(&weights[..prior.size], with_states);
        let variance = dot(&weights[..prior.size], with_states);
        with_itself[0] = variance * (1.0 + 1e-9);
        self.whiten();
        variance
    }

    /// Cholesky's elimination, which leaves independent measurements of unit variance. A covariance
    /// that is not positive gives a likelihood that is not a number.
    fn whiten(&mut self) -> Likelihood {
        self.rows.eliminate(self.count);
        let (mut squares, mut log_determinant, mut pivots) = (0.0, 0.0, 1.0);
        for row in 0..self.count {
            let (pivot, innovation) = (self.rows[row][row], self.rows[row][self.count]);
            self.innovations[row] = innovation;
            squares += crate::square(innovation);
            // One logarithm for several pivots, but not for so many that their product overflows.
            pivots *= pivot;
            if row % 8 == 7 || row + 1 == self.count {
                log_determinant += 2.0 * libm::log(core::mem::replace(&mut pivots, 1.0));
            }
        }
        Likelihood { normalized_innovation_squared: squares, log_determinant }
    }

    /// The mean of all of `prior`, after what [`observe`](Self::observe) prepared for the states from `first` on.
    /// Back substitution gives it for a fraction of what keeping every state would cost.
    pub(super) fn mean_after(&self, prior: &Gaussian, first: usize) -> State {
        let mut weights = [0.0; MAX_STATES];
        for row in (0..self.count).rev() {
            let (factor, solved) = (&self.rows[row][row..self.count], &weights[first + row + 1..]);
            weights[first + row] = (self.innovations[row] - dot(&factor[1..], solved)) / factor[0];
        }
        let mut mean = prior.mean;
        prior.covariance.rows().accumulate(&weights[..prior.size], &mut mean[..padded(prior.size)]);
        mean
    }

    /// Applies what was prepared to the states that it was prepared for.
    pub(crate) fn correct(&self, gaussian: &mut Gaussian) {
        let gains = self.rows.rows().skip_columns(self.split);
        gains.accumulate(&self.innovations[..self.count], &mut gaussian.mean[..padded(gaussian.size)]);
        gaussian.covariance.subtract_square(gaussian.size, gains, self.count);
    }
}

pub(super) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
