//! A Gaussian belief about the state: the arithmetic of the Kalman filter.

use core::array::from_fn;

use fearless_simd::{Level, Simd, dispatch};

use super::model::{MAX_STATES, State, states};
use super::rows::{BATCH, Row, batches, instruction_set};

/// A mean and a covariance, with room for [`MAX_STATES`].
pub(crate) struct Belief {
    pub(super) mean: State,
    size: usize,
    /// The first `size` rows are in use, and they are zero past that column.
    covariance: Vec<Row>,
    instructions: Level,
}

/// Measurements taken into a [`Belief`] on trial. It keeps one vector for each and leaves the
/// covariance alone, so that trying costs far less than committing.
pub(crate) struct Revision {
    pub(crate) mean: State,
    /// The covariance less each of these times its transpose is the revised one. There is room for one
    /// per state; a job takes fewer.
    factors: Vec<Row>,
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
        Self {
            mean: [0.0; MAX_STATES],
            size: 0,
            covariance: vec![Row::ZERO; MAX_STATES],
            instructions: instruction_set(),
        }
    }

    /// Starts afresh with independent states.
    pub(super) fn reset(&mut self, mean: &State, sigmas: &[f64]) {
        self.mean = *mean;
        self.size = sigmas.len();
        self.covariance[..self.size].fill(Row::ZERO);
        for (state, sigma) in sigmas.iter().enumerate() {
            self.loosen(state, sigma * sigma);
        }
    }

    /// How many sensors the states cover.
    pub(crate) fn sensors(&self) -> usize {
        self.size.saturating_sub(states(0)) / (states(1) - states(0))
    }

    pub(super) fn covariance(&self, a: usize, b: usize) -> f64 {
        self.covariance[a][b]
    }

    pub(super) fn variance(&self, state: usize) -> f64 {
        self.covariance(state, state).max(0.0)
    }

    /// Adds to one state's variance.
    pub(super) fn loosen(&mut self, state: usize, variance: f64) {
        self.covariance[state][state] += variance;
    }

    /// Adds `factor` times the state `source` to another, `target`.
    pub(super) fn shear(&mut self, target: usize, source: usize, factor: f64) {
        self.mean[target] += factor * self.mean[source];
        let rows = &mut self.covariance[..self.size];
        if let Ok([changed, added]) = rows.get_disjoint_mut([target, source]) {
            changed.iter_mut().zip(&added[..self.size]).for_each(|(sum, term)| *sum += factor * term);
        }
        rows.iter_mut().for_each(|row| row[target] += factor * row[source]);
    }

    /// Makes a revision of this belief final.
    pub(super) fn commit(&mut self, revision: &Revision) {
        self.mean = revision.mean;
        dispatch!(self.instructions, simd => self.take_off(simd, &revision.factors));
    }

    #[inline(always)]
    fn take_off(&mut self, simd: impl Simd, factors: &[Row]) {
        for factors in batches(factors) {
            for (state, row) in self.covariance[..self.size].iter_mut().enumerate() {
                row.add(simd, self.size, factors, from_fn(|k| -factors[k][state]));
            }
        }
    }
}

impl Revision {
    pub(super) fn new() -> Self {
        Self { mean: [0.0; MAX_STATES], factors: Vec::with_capacity(MAX_STATES) }
    }

    /// Starts again from `belief`, which every later call must be given unchanged.
    pub(super) fn begin(&mut self, belief: &Belief) {
        self.mean = belief.mean;
        self.factors.clear();
    }

    pub(super) fn covariance(&self, belief: &Belief, a: usize, b: usize) -> f64 {
        belief.covariance(a, b) - self.factors.iter().map(|factor| factor[a] * factor[b]).sum::<f64>()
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
        dispatch!(belief.instructions, simd => self.observe_with(simd, belief, terms, value, noise))
    }

    #[inline(always)]
    fn observe_with(
        &mut self,
        simd: impl Simd,
        belief: &Belief,
        terms: &[(usize, f64)],
        value: f64,
        noise: f64,
    ) -> Innovation {
        let size = belief.size;
        let mut shared = Row::ZERO;
        for batch in terms.chunks(BATCH) {
            let batch: [_; BATCH] = from_fn(|k| batch.get(k).copied().unwrap_or_default());
            shared.add(simd, size, from_fn(|k| &belief.covariance[batch[k].0]), from_fn(|k| batch[k].1));
        }
        for factors in batches(&self.factors) {
            let mut scales = [0.0; BATCH];
            for &(state, slope) in terms {
                scales = from_fn(|k| scales[k] - slope * factors[k][state]);
            }
            shared.add(simd, size, factors, scales);
        }
        let weighted =
            |values: &[f64]| terms.iter().map(|&(state, slope)| slope * values[state]).sum::<f64>();
        let variance = weighted(&*shared).max(0.0) + noise;
        let error = value - weighted(&self.mean);

        let scale = 1.0 / variance.sqrt();
        shared.scale(simd, size, scale);
        self.mean
            .iter_mut()
            .zip(&shared[..size])
            .for_each(|(mean, shared)| *mean += shared * (error * scale));
        self.factors.push(shared);
        Innovation { error, variance }
    }

    /// Lets the measurements that `take` makes count only by the share that it returns.
    pub(super) fn in_part(&mut self, belief: &Belief, take: impl FnOnce(&mut Self) -> f64) {
        let (before, first) = (self.mean, self.factors.len());
        let share = take(self);
        self.mean.iter_mut().zip(before).for_each(|(now, before)| *now = before + share * (*now - before));
        let root = share.sqrt();
        dispatch!(belief.instructions, simd => {
            for factor in &mut self.factors[first..] {
                factor.scale(simd, belief.size, root);
            }
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn filtered(instructions: Level) -> Belief {
        let (mut belief, mut revision) = (Belief { instructions, ..Belief::new() }, Revision::new());
        belief.reset(&[0.0; MAX_STATES], &[1.0; 33]);
        revision.begin(&belief);
        for row in 0..13 {
            let slope = |state: usize| (state, libm::sin((row * 33 + state * state) as f64));
            revision.observe(&belief, &(row..33).step_by(3).map(slope).collect::<Vec<_>>(), 1.0, 0.01);
        }
        belief.commit(&revision);
        belief
    }

    #[test]
    fn vector_instructions_give_the_bits_of_plain_ones() {
        let [fast, plain] = [instruction_set(), Level::fallback()].map(filtered);
        assert!(fast.variance(32) < 1.0 && fast.mean[32] != 0.0);
        assert_eq!(fast.mean, plain.mean);
        assert!(fast.covariance.iter().zip(&plain.covariance).all(|(fast, plain)| **fast == **plain));
    }
}
