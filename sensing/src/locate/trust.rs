//! Takes back the filter's doubts as far as the data allow.
//!
//! Each doubt is a group of states with a prior about a nominal value. The odds that the group is
//! exactly nominal are the prior odds times the belief's density there over the prior's (the
//! Savage-Dickey ratio), so one filter weighs every such hypothesis.

use core::iter::once;

use super::belief::{Belief, Revision};
use super::model::{
    HARMONICS, HEADING, HEIGHT, IMBALANCE, MAX_STATES, SHORTNESS, SIDEWAYS, SLOPE, SPACING, SPEED, State,
    gains, offsets,
};
use crate::square;

/// How well a stated spacing is known, in metres.
const SPACING_TOLERANCE_M: f64 = 0.0005;
/// A spacing that is off by about this share is not called wrong.
const SPACING_SLACK: f64 = 0.005;
/// The prior odds that a stated spacing is right. The other hypotheses start even.
const SPACING_ODDS: f64 = 10.0;
/// With more doubt than this, the spacing is wrong.
const MAX_SPACING_DOUBT: f64 = 0.9;

/// The best estimate, and how far to trust it.
pub(super) struct Trust {
    pub(super) best: State,
    /// The variance of the conductors' place. It keeps every doubt, so it errs on the large side.
    pub(super) place_variance: f64,
    pub(super) heading_variance: f64,
    /// The sideways place with the speed, and with the heading; the height with the slope.
    pub(super) levers: [Lever; 3],
    pub(super) wrong_spacing: bool,
}

/// How the variance of a place grows when it is carried on at an uncertain rate.
#[derive(Clone, Copy, Default)]
pub(super) struct Lever {
    covariance: f64,
    rate_variance: f64,
}

impl Lever {
    pub(super) fn growth(&self, by: f64) -> f64 {
        (by * (2.0 * self.covariance + by * self.rate_variance)).max(0.0)
    }
}

/// Revises `doubting` to have the spacing as `stated`, and returns the probability that it is not.
pub(super) fn assume_spacing(
    revision: &mut Revision,
    doubting: &Belief,
    stated: f64,
    prior: f64,
    misfit: f64,
) -> f64 {
    revision.begin(doubting);
    if prior == 0.0 {
        return 0.0;
    }
    let mut innovation = revision.observe(doubting, &[(SPACING, 1.0)], stated, square(SPACING_TOLERANCE_M));
    innovation.variance = innovation.variance * misfit.max(1.0) + square(SPACING_SLACK * stated);
    1.0 - probability(SPACING_ODDS, innovation.surprise(), innovation.variance / square(prior))
}

impl Trust {
    pub(super) fn new() -> Self {
        let (best, levers) = ([0.0; MAX_STATES], Default::default());
        Self { best, place_variance: 0.0, heading_variance: 0.0, levers, wrong_spacing: false }
    }

    /// Goes on from [`assume_spacing`], which gave `doubt`, to the other hypotheses.
    pub(super) fn settle(&mut self, revision: &mut Revision, doubting: &Belief, doubt: f64, prior: &State) {
        let apart = |a: &State, b: &State| square(a[SIDEWAYS] - b[SIDEWAYS]) + square(a[HEIGHT] - b[HEIGHT]);
        self.wrong_spacing = doubt > MAX_SPACING_DOUBT;
        if self.wrong_spacing {
            revision.begin(doubting);
        }
        let variance = |state| revision.variance(doubting, state);
        let if_wrong =
            doubting.variance(SIDEWAYS) + doubting.variance(HEIGHT) + apart(&doubting.mean, &revision.mean);
        self.place_variance = (1.0 - doubt) * (variance(SIDEWAYS) + variance(HEIGHT)) + doubt * if_wrong;
        self.heading_variance = variance(HEADING);
        self.levers = [(SIDEWAYS, SPEED), (SIDEWAYS, HEADING), (HEIGHT, SLOPE)].map(|(place, rate)| Lever {
            covariance: revision.covariance(doubting, place, rate),
            rate_variance: variance(rate),
        });

        let (doubted, sensors) = (revision.mean, 0..doubting.sensors());
        let groups: [&mut dyn Iterator<Item = usize>; 5] = [
            &mut { HARMONICS },
            &mut once(SHORTNESS),
            &mut sensors.clone().flat_map(offsets),
            &mut sensors.flat_map(gains),
            &mut once(IMBALANCE),
        ];
        for group in groups {
            revision.in_part(doubting, |revision| assume_zero(revision, doubting, group, prior));
        }
        self.best = revision.mean;
        self.place_variance += apart(&self.best, &doubted);
        self.heading_variance += square(self.best[HEADING] - doubted[HEADING]);
    }
}

/// Takes these states to be zero, and returns the probability that they are.
fn assume_zero(
    revision: &mut Revision,
    doubting: &Belief,
    group: &mut dyn Iterator<Item = usize>,
    prior: &State,
) -> f64 {
    let (mut surprise, mut narrowing) = (0.0, 1.0);
    for state in group.filter(|&state| prior[state] > 0.0) {
        let innovation = revision.observe(doubting, &[(state, 1.0)], 0.0, 1e-6 * square(prior[state]));
        surprise += innovation.surprise();
        narrowing *= innovation.variance / square(prior[state]);
    }
    probability(1.0, surprise, narrowing)
}

/// The probability of a nominal value, given its `surprise` and the ratio of the variances.
fn probability(prior_odds: f64, surprise: f64, narrowing: f64) -> f64 {
    prior_odds / (prior_odds + libm::exp(0.5 * (surprise + libm::log(narrowing))))
}
