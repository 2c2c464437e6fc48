//! How the conductors and their current may change between windows.
//!
//! A span swings like a pendulum, so the sway is an oscillator whose frequency is learned. That lets
//! the estimate run ahead of the samples, where a filter of position and speed would trail them.

use super::belief::{Belief, Revision};
use super::model::{ACCELERATION, AMPS, HEADING, HEIGHT, SIDEWAYS, SLOPE, SPEED, STIFFNESS, State};
use crate::square;

/// The sideways speed and acceleration that sway may have at first, or after a gust.
const SPEED_SIGMA: f64 = 0.02;
const ACCELERATION_SIGMA: f64 = 0.05;
/// The mean and standard deviation of the stiffness at first: about 0.45 Hz.
const FIRST_STIFFNESS: (f64, f64) = (8.0, 5.0);
/// From 0.11 to 1.6 Hz.
const STIFFNESS_RANGE: (f64, f64) = (0.5, 100.0);
/// How far the stiffness wanders in a second, as a share of it.
const STIFFNESS_WANDER: f64 = 0.12;
/// How far the speed of a still conductor wanders in a second.
const CALM: f64 = 3e-4;
/// The share of its mean square that the speed's variance gains in a second.
const SWING: f64 = 0.1;
const SWAY_MEMORY_S: f64 = 1.0;
/// The middle of the swing wanders as far as the speed's wandering goes in this time.
const DRIFT_S: f64 = 0.3;
/// How far the height and the angles wander in a second.
const WANDER: [(usize, f64); 3] = [(HEIGHT, 1e-4), (HEADING, 2e-4), (SLOPE, 2e-4)];
/// The same for the current, as a share of it.
const LOAD_WANDER: f64 = 1e-3;
/// The states that may start to move at any time.
const RESTLESS: [usize; 7] = [SIDEWAYS, SPEED, ACCELERATION, HEIGHT, HEADING, SLOPE, AMPS];
const TREND_MEMORY_S: f64 = 0.5;
/// A run of corrections is a trend if its square is this many times what chance gives.
const TREND: f64 = 9.0;
/// The multiple of itself that the variance of a state with a trend gains in a second.
const TREND_LOOSENING: f64 = 20.0;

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

    /// The states of the sway, each with its mean and standard deviation before it is measured.
    pub(super) fn prior(&self) -> [(usize, f64, f64); 3] {
        let scale = f64::from(!self.still);
        [
            (SPEED, 0.0, scale * SPEED_SIGMA),
            (ACCELERATION, 0.0, scale * ACCELERATION_SIGMA),
            (STIFFNESS, FIRST_STIFFNESS.0, FIRST_STIFFNESS.1),
        ]
    }

    /// A leapfrog step, in which the acceleration changes by minus the stiffness times the speed.
    fn swing(&mut self, belief: &mut Belief, best: &mut State, step: f64) {
        let stiffness = belief.mean[STIFFNESS].clamp(STIFFNESS_RANGE.0, STIFFNESS_RANGE.1);
        belief.mean[STIFFNESS] = stiffness;
        let pull = |belief: &mut Belief| {
            let speed = belief.mean[SPEED];
            belief.shear(ACCELERATION, SPEED, -stiffness * step / 2.0);
            belief.shear(ACCELERATION, STIFFNESS, -speed * step / 2.0);
            belief.mean[ACCELERATION] += speed * stiffness * step / 2.0;
        };
        belief.shear(SIDEWAYS, SPEED, step / 2.0);
        pull(belief);
        belief.shear(SPEED, ACCELERATION, step);
        pull(belief);
        belief.shear(SIDEWAYS, SPEED, step / 2.0);

        // Wind that swings a conductor also jostles it, so a still one is averaged for longer.
        self.sway += (square(best[SPEED]) - self.sway) * (step / SWAY_MEMORY_S).min(1.0);
        let jostle = (square(CALM) + SWING * self.sway) * step;
        belief.loosen(SPEED, jostle);
        belief.loosen(ACCELERATION, jostle * stiffness);
        belief.loosen(SIDEWAYS, jostle * square(DRIFT_S));
        belief.loosen(STIFFNESS, square(STIFFNESS_WANDER * stiffness) * step);
        best[SIDEWAYS] += (best[SPEED] + best[ACCELERATION] * step / 2.0) * step;
        best[SPEED] += best[ACCELERATION] * step;
    }

    /// Carries the belief and the best estimate `step` seconds on.
    pub(super) fn predict(&mut self, belief: &mut Belief, best: &mut State, step: f64) {
        if !self.still {
            self.swing(belief, best, step);
        }
        for (state, wander) in WANDER.into_iter().chain([(AMPS, LOAD_WANDER * best[AMPS])]) {
            belief.loosen(state, square(wander) * step);
        }
    }

    /// Allows for a load that was switched, or a gust.
    pub(super) fn jolt(&self, belief: &mut Belief) {
        belief.loosen(AMPS, square(0.5 * belief.mean[AMPS]));
        if !self.still {
            belief.loosen(SIDEWAYS, square(0.1 * SPEED_SIGMA));
            belief.loosen(SPEED, square(SPEED_SIGMA));
            belief.loosen(ACCELERATION, square(ACCELERATION_SIGMA));
        }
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
