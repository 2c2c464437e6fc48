//! A Gaussian belief about the state: the arithmetic of the Kalman filter.

use core::array::from_fn;

use super::model::{MAX_STATES, State, states};

/// Vectors are summed this many at a time, which saves most of the loads and stores.
const LANES: usize = 4;

/// A mean and a covariance, with room for [`MAX_STATES`].
pub(crate) struct Belief {
    pub(super) mean: State,
    size: usize,
    /// `size` rows of `size`.
    covariance: Vec<f64>,
}

/// Measurements taken into a [`Belief`] on trial. It keeps one vector for each and leaves the
/// covariance alone, so that trying costs far less than committing.
pub(crate) struct Revision {
    pub(crate) mean: State,
    /// Vectors of the belief's size, end to end, with room for one per state; a job takes fewer. The
    /// covariance less each times its transpose is the revised one.
    factors: Vec<f64>,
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
        self.covariance[..self.size * self.size].fill(0.0);
        for (state, sigma) in sigmas.iter().enumerate() {
            self.loosen(state, sigma * sigma);
        }
    }

    /// How many sensors the states cover.
    pub(crate) fn sensors(&self) -> usize {
        self.size.saturating_sub(states(0)) / (states(1) - states(0))
    }

    pub(super) fn covariance(&self, a: usize, b: usize) -> f64 {
        self.covariance[a * self.size + b]
    }

    pub(super) fn variance(&self, state: usize) -> f64 {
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

    /// Makes a revision of this belief final.
    pub(super) fn commit(&mut self, revision: &Revision) {
        self.mean = revision.mean;
        let size = self.size;
        for batch in revision.factors.chunks(LANES * size) {
            let factors = lanes(batch, size);
            for (i, row) in self.covariance.chunks_exact_mut(size).take(size).enumerate() {
                add_lanes(row, factors, factors.map(|factor| -factor[i]));
            }
        }
    }
}

impl Revision {
    pub(super) fn new() -> Self {
        Self { mean: [0.0; MAX_STATES], factors: Vec::with_capacity(MAX_STATES * MAX_STATES) }
    }

    /// Starts again from `belief`, which every later call must be given unchanged.
    pub(super) fn begin(&mut self, belief: &Belief) {
        self.mean = belief.mean;
        self.factors.clear();
    }

    pub(super) fn covariance(&self, belief: &Belief, a: usize, b: usize) -> f64 {
        belief.covariance(a, b)
            - self.factors.chunks_exact(belief.size).map(|factor| factor[a] * factor[b]).sum::<f64>()
    }

    pub(crate) fn variance(&self, belief: &Belief, state: usize) -> f64 {
        self.covariance(belief, state, state).max(0.0)
    }

    /// Takes in that the sum of `slope * state` over `terms` was measured as `value`.
    pub(crate) fn observe(
        &mut self,
        belief: &Belief,
        terms: &[(usize, f64)],
        value: f64,
        noise: f64,
    ) -> Innovation {
        let size = belief.size;
        let weighted =
            |values: &State| terms.iter().map(|&(state, slope)| slope * values[state]).sum::<f64>();
        let mut shared = [0.0; MAX_STATES];
        for batch in terms.chunks(LANES) {
            let batch: [_; LANES] = from_fn(|k| batch.get(k).copied().unwrap_or_default());
            let rows = batch.map(|(state, _)| &belief.covariance[state * size..]);
            add_lanes(&mut shared[..size], rows, batch.map(|(_, slope)| slope));
        }
        for batch in self.factors.chunks(LANES * size) {
            let factors = lanes(batch, size);
            let scales = terms
                .iter()
                .fold([0.0; LANES], |sums, &(state, slope)| from_fn(|k| sums[k] - slope * factors[k][state]));
            add_lanes(&mut shared[..size], factors, scales);
        }
        let variance = weighted(&shared).max(0.0) + noise;
        let error = value - weighted(&self.mean);

        let scale = 1.0 / variance.sqrt();
        for (mean, shared) in self.mean.iter_mut().zip(&mut shared[..size]) {
            *shared *= scale;
            *mean += *shared * (error * scale);
        }
        self.factors.extend_from_slice(&shared[..size]);
        Innovation { error, variance }
    }

    /// Lets the measurements that `take` makes count only by the share that it returns.
    pub(super) fn in_part(&mut self, take: impl FnOnce(&mut Self) -> f64) {
        let (before, first) = (self.mean, self.factors.len());
        let share = take(self);
        self.mean.iter_mut().zip(before).for_each(|(now, before)| *now = before + share * (*now - before));
        let root = share.sqrt();
        self.factors[first..].iter_mut().for_each(|value| *value *= root);
    }
}

/// Up to [`LANES`] factors, filled up with zeros.
fn lanes(batch: &[f64], size: usize) -> [&[f64]; LANES] {
    from_fn(|k| batch.get(k * size..(k + 1) * size).unwrap_or(&[0.0; MAX_STATES]))
}

/// Adds each of the `terms` times its scale.
#[inline(always)]
fn add_lanes(sum: &mut [f64], terms: [&[f64]; LANES], scales: [f64; LANES]) {
    let [a, b, c, d] = terms.map(|term| &term[..sum.len()]);
    for (k, sum) in sum.iter_mut().enumerate() {
        *sum += (scales[0] * a[k] + scales[1] * b[k]) + (scales[2] * c[k] + scales[3] * d[k]);
    }
}
