//! How the conductors and their current may change between windows.

use super::belief::{Belief, Revision};
use super::model::{AMPS, HEADING, HEIGHT, SIDEWAYS, SLOPE, SPEED, State};
use crate::square;

/// The sideways speed that sway may have at first, in metres a second.
const SPEED_SIGMA: f64 = 0.02;
/// How far the speed of a still conductor wanders in a second.
const CALM: f64 = 3e-4;
/// The multiple of its mean square that the speed's variance gains in a second.
const SWING: f64 = 3.0;
const SWAY_MEMORY_S: f64 = 1.0;
/// How far the height and the angles wander in a second.
const WANDER: [(usize, f64); 3] = [(HEIGHT, 1e-4), (HEADING, 2e-4), (SLOPE, 2e-4)];
/// The same for the current, as a share of it.
const LOAD_WANDER: f64 = 1e-3;
/// The states that may start to move at any time.
const RESTLESS: [usize; 5] = [SPEED, HEIGHT, HEADING, SLOPE, AMPS];
const TREND_MEMORY_S: f64 = 0.5;
/// A run of corrections is a trend if its square is this many times what chance gives.
const TREND: f64 = 12.0;
/// The multiple of itself that the variance of a state with a trend gains in a second.
const TREND_LOOSENING: f64 = 10.0;

/// See the module.
#[derive(Default)]
pub(super) struct Motion {
    still: bool,
    /// The running mean square of the sideways speed.
    sway: f64,
    /// For each restless state, the fading sum of its corrections in standard deviations.
    trends: [f64; RESTLESS.len()],
}

impl Motion {
    pub(super) fn new(still: bool) -> Self {
        Self { still, sway: square(SPEED_SIGMA / 2.0), ..Self::default() }
    }

    /// One standard deviation of the sideways speed, before it is measured.
    pub(super) fn speed_sigma(&self) -> f64 {
        if self.still { 0.0 } else { SPEED_SIGMA }
    }

    /// Carries the belief and the best estimate `step` seconds on.
    pub(super) fn predict(&mut self, belief: &mut Belief, best: &mut State, step: f64) {
        best[SIDEWAYS] += best[SPEED] * step;
        // A swinging conductor's acceleration goes with its speed, so a still one is averaged for longer.
        self.sway += (square(best[SPEED]) - self.sway) * (step / SWAY_MEMORY_S).min(1.0);
        belief.shear(SIDEWAYS, SPEED, step / 2.0);
        if !self.still {
            belief.loosen(SPEED, (square(CALM) + SWING * self.sway) * step);
        }
        belief.shear(SIDEWAYS, SPEED, step / 2.0);
        for (state, wander) in WANDER.into_iter().chain([(AMPS, LOAD_WANDER * best[AMPS])]) {
            belief.loosen(state, square(wander) * step);
        }
    }

    /// Allows for a load that was switched, or a gust.
    pub(super) fn jolt(&self, belief: &mut Belief) {
        belief.loosen(AMPS, square(0.5 * belief.mean[AMPS]));
        belief.loosen(SPEED, square(self.speed_sigma()));
        belief.loosen(SIDEWAYS, square(0.1 * self.speed_sigma()));
    }

    /// Commits a revision, and loosens each state whose corrections keep pointing one way: it has begun to move.
    pub(super) fn correct(&mut self, belief: &mut Belief, revision: &Revision, step: f64) {
        let before = RESTLESS.map(|state| (state, belief.mean[state], belief.variance(state)));
        belief.commit(revision);
        let keep = (1.0 - step / TREND_MEMORY_S).max(0.0);
        for (trend, (state, mean, variance)) in self.trends.iter_mut().zip(before) {
            let expected = variance - belief.variance(state);
            if expected > 0.0 {
                *trend = keep * *trend + (belief.mean[state] - mean) / expected.sqrt();
            }
            if square(*trend) * (1.0 - keep * keep) > TREND {
                belief.loosen(state, belief.variance(state) * TREND_LOOSENING * step);
            }
        }
    }
}
