//! A Gaussian belief about the state: the arithmetic of the Kalman filter.

use super::model::{MAX_STATES, State, states};

/// A mean and a covariance, with room for [`MAX_STATES`].
pub(crate) struct Belief {
    pub(crate) mean: State,
    size: usize,
    /// `size` rows of `size`.
    covariance: Vec<f64>,
}

/// How a measurement compared with its prediction.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Innovation {
    pub(super) error: f64,
    pub(crate) variance: f64,
}

impl Innovation {
    /// The square of the error in standard deviations.
    pub(super) fn surprise(&self) -> f64 {
        self.error * self.error / self.variance
    }
}

impl Belief {
    pub(super) fn new() -> Self {
        Self { mean: [0.0; MAX_STATES], size: 0, covariance: vec![0.0; MAX_STATES * MAX_STATES] }
    }

    /// Starts afresh with independent states.
    pub(super) fn reset(&mut self, mean: &State, sigmas: &[f64]) {
        self.mean = *mean;
        self.size = sigmas.len();
        self.covariance.fill(0.0);
        for (state, sigma) in sigmas.iter().enumerate() {
            self.loosen(state, sigma * sigma);
        }
    }

    pub(super) fn copy_from(&mut self, other: &Self) {
        let used = other.size * other.size;
        (self.mean, self.size) = (other.mean, other.size);
        self.covariance[..used].copy_from_slice(&other.covariance[..used]);
    }

    /// How many sensors the states cover.
    pub(crate) fn sensors(&self) -> usize {
        self.size.saturating_sub(states(0)) / (states(1) - states(0))
    }

    pub(super) fn covariance(&self, a: usize, b: usize) -> f64 {
        self.covariance[a * self.size + b]
    }

    pub(crate) fn variance(&self, state: usize) -> f64 {
        self.covariance(state, state).max(0.0)
    }

    /// Adds to one state's variance.
    pub(super) fn loosen(&mut self, state: usize, variance: f64) {
        self.covariance[state * self.size + state] += variance;
    }

    /// Adds `factor` times the state `source` to the state `target`.
    pub(super) fn shear(&mut self, target: usize, source: usize, factor: f64) {
        let size = self.size;
        self.mean[target] += factor * self.mean[source];
        for k in 0..size {
            self.covariance[target * size + k] += factor * self.covariance[source * size + k];
        }
        for k in 0..size {
            self.covariance[k * size + target] += factor * self.covariance[k * size + source];
        }
    }

    /// Takes in that the sum of `slope * state` over `terms` was measured as `value`.
    pub(crate) fn observe(&mut self, terms: &[(usize, f64)], value: f64, noise: f64) -> Innovation {
        let size = self.size;
        let mut shared = [0.0; MAX_STATES];
        let shared = &mut shared[..size];
        for &(state, slope) in terms {
            add_scaled(shared, &self.covariance[state * size..][..size], slope);
        }
        let weighted =
            |values: &[f64]| terms.iter().map(|&(state, slope)| slope * values[state]).sum::<f64>();
        let variance = weighted(shared).max(0.0) + noise;
        let error = value - weighted(&self.mean);

        // Scaled by the root on both sides, the covariance stays symmetric to the last bit.
        let scale = 1.0 / variance.sqrt();
        shared.iter_mut().for_each(|value| *value *= scale);
        add_scaled(&mut self.mean[..size], shared, error * scale);
        for (row, factor) in self.covariance.chunks_exact_mut(size).zip(shared.iter()) {
            add_scaled(row, shared, -factor);
        }
        Innovation { error, variance }
    }

    /// Moves the share `weight` of the way to `other`.
    pub(super) fn blend(&mut self, other: &Self, weight: f64) {
        let used = self.size * self.size;
        let own = self.mean.iter_mut().chain(&mut self.covariance[..used]);
        for (own, other) in own.zip(other.mean.iter().chain(&other.covariance[..used])) {
            *own += weight * (other - *own);
        }
    }
}

fn add_scaled(sum: &mut [f64], term: &[f64], scale: f64) {
    for (sum, term) in sum.iter_mut().zip(term) {
        *sum += scale * term;
    }
}
