//! Rival priors for the sensors, the site and the bundle.
//!
//! The filters run under one prior that is wider than all of these. Each rival is then applied as a
//! pseudo-measurement, whose likelihood says how well that rival fits. So one filter weighs them all.

use core::iter::repeat_n;

use super::state::{
    BUNDLE, HARMONICS, HEADING, LATENCY, LOAD, MAX_STATES, PLACE, QUAD, SITE, SLOPE, State, TRIPLE, TWIST,
};
use crate::{BundleShape, Conductors, Settings, square};

const DEGREE: f64 = core::f64::consts::PI / 180.0;
/// One standard deviation of the conductors' place about where they are expected.
pub(super) const PLACE_SIGMA_M: f64 = 0.2;
/// The wide prior is this many times the widest rival.
const WIDENING: f64 = 1.2;

/// What it would mean if a prior were the true one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Meaning {
    AsDescribed,
    OtherBundle(BundleShape),
    /// A pair with another spacing, roll or share of the current.
    OtherPair,
    /// Another source close by, or sensors far out of tolerance.
    Unexplained,
}

/// One prior, as the pseudo-measurement that narrows the wide prior to it.
pub(crate) struct Prior {
    pub(super) meaning: Meaning,
    pub(crate) values: Vec<f64>,
    pub(crate) variances: Vec<f64>,
    log_odds: f64,
    /// For each state, the log-likelihood that the wide prior alone gives its pseudo-measurement.
    baselines: Vec<f64>,
}

/// All the rivals, and the wide prior.
pub(crate) struct Priors {
    pub(crate) tools: Vec<Prior>,
    pub(crate) sites: Vec<Prior>,
    pub(crate) bundles: Vec<Prior>,
    pub(super) wide_sigma: State,
}

/// An index into each list of rivals.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Choice {
    pub(crate) tool: usize,
    pub(crate) site: usize,
    pub(crate) bundle: usize,
}

/// A prior as it is written down: a standard deviation for each group of states.
struct Entry<const GROUPS: usize> {
    odds: f64,
    meaning: Meaning,
    sigma: [f64; GROUPS],
}

const fn usual<const GROUPS: usize>(odds: f64, sigma: [f64; GROUPS]) -> Entry<GROUPS> {
    Entry { odds, meaning: Meaning::AsDescribed, sigma }
}

/// Orders 0 to 3 in phase, 0 to 2 in quadrature, odd and even along the conductors, circulation, upper
/// conductors.
const SITE_GROUPS: [usize; 11] = [2, 2, 2, 2, 2, 2, 2, 3, 6, 1, 2];
const ON_ANY_TOWER: [f64; 11] = [0.25, 0.1, 0.1, 0.1, 0.25, 0.05, 0.02, 0.002, 0.001, 1e-3, 0.05];
const IN_ANY_LOOP: [f64; 11] = [1.5, 1.0, 0.8, 1.0, 0.02, 0.01, 0.01, 0.05, 0.1, 1e-3, 0.05];
const SITES: [Entry<11>; 10] = [
    // Alone; on a tower; lightly loaded beside a heavy circuit; a loop in a laboratory.
    usual(0.5, [0.01, 0.002, 0.001, 0.001, 0.01, 0.002, 0.001, 0.001, 0.001, 1e-3, 1e-4]),
    usual(1.0, [0.25, 0.04, 0.01, 0.003, 0.25, 0.05, 0.012, 0.002, 0.001, 1e-3, 1e-4]),
    usual(0.3, [1.0, 0.15, 0.03, 0.008, 1.0, 0.15, 0.03, 0.004, 0.002, 1e-3, 1e-4]),
    usual(0.5, [1.5, 1.0, 0.8, 1.0, 0.02, 0.01, 0.01, 0.05, 0.1, 1e-3, 1e-4]),
    // Short conductors alone.
    usual(0.1, [0.02, 0.01, 0.01, 0.01, 0.01, 0.002, 0.001, 0.002, 0.01, 0.5, 1e-4]),
    Entry {
        odds: 0.01,
        meaning: Meaning::Unexplained,
        sigma: [3.0, 4.0, 6.0, 8.0, 1.0, 0.8, 0.6, 0.05, 0.1, 1e-3, 0.3],
    },
    Entry { odds: 0.1, meaning: Meaning::OtherBundle(BundleShape::Triple), sigma: ON_ANY_TOWER },
    Entry { odds: 0.1, meaning: Meaning::OtherBundle(BundleShape::Quad), sigma: ON_ANY_TOWER },
    Entry { odds: 0.01, meaning: Meaning::OtherBundle(BundleShape::Triple), sigma: IN_ANY_LOOP },
    Entry { odds: 0.01, meaning: Meaning::OtherBundle(BundleShape::Quad), sigma: IN_ANY_LOOP },
];
/// The sites that a single conductor can have.
const SINGLE_SITES: usize = 6;

/// Half the spacing, half the difference in height, the imbalance.
const BUNDLE_GROUPS: [usize; 3] = [1, 1, 2];
const BUNDLES: [Entry<3>; 7] = [
    usual(1.0, [3e-4, 3e-4, 0.003]),
    usual(1.0, [3e-4, 3e-4, 0.02]),
    usual(0.3, [3e-4, 3e-4, 0.08]),
    usual(1.0, [2.5e-3, 5e-3, 0.003]),
    usual(1.0, [2.5e-3, 5e-3, 0.02]),
    usual(0.3, [2.5e-3, 5e-3, 0.08]),
    Entry { odds: 0.01, meaning: Meaning::OtherPair, sigma: [0.05, 0.05, 0.3] },
];

/// Each sensor's rotation, gains, cross-axis terms and offset.
const TOOL_GROUPS: [usize; 4] = [3; 4];

impl Priors {
    pub(super) fn for_tracking(settings: &Settings) -> Self {
        let (gain, offset) = (settings.gain_tolerance.max(1e-5), settings.offset_tolerance_m.max(1e-6));
        let tools = [
            // Calibrated; only askew; as built; poor; not where the profile has them.
            usual(1.0, [0.05 * DEGREE, 0.1 * gain, 0.0005, 0.3 * offset]),
            usual(0.5, [1.2 * DEGREE, 0.1 * gain, 0.0005, 0.3 * offset]),
            usual(1.0, [0.6 * DEGREE, 0.8 * gain, 0.003, 0.6 * offset]),
            usual(0.3, [1.2 * DEGREE, 2.0 * gain, 0.015, offset]),
            Entry {
                odds: 1e-3,
                meaning: Meaning::Unexplained,
                sigma: [1.2 * DEGREE, 2.0 * gain, 0.015, 8.0 * offset],
            },
        ];
        Self::new(settings.conductors, &tools, &BUNDLES)
    }

    /// Little is assumed of the sensors, so the stated spacing must give the scale.
    pub(crate) fn for_calibration(settings: &Settings) -> Self {
        let tools =
            [usual(1.0, [0.1 * DEGREE, 0.03, 0.001, 0.004]), usual(1.0, [2.0 * DEGREE, 0.03, 0.02, 0.004])];
        let bundles = [usual(1.0, [3e-4, 3e-4, 0.01]), usual(1.0, [3e-4, 5e-3, 0.08])];
        Self::new(settings.conductors, &tools, &bundles)
    }

    fn new(conductors: Conductors, tools: &[Entry<4>], bundles: &[Entry<3>]) -> Self {
        let mut wide = [0.0; MAX_STATES];
        wide[PLACE].fill(PLACE_SIGMA_M);
        wide[HARMONICS].fill(0.03);
        for (state, sigma) in [(HEADING, 0.3), (SLOPE, 0.1), (TWIST, 1e-4), (LOAD, 1.0), (LATENCY, 0.003)] {
            wide[state] = sigma;
        }
        let (sites, bundles) = match conductors {
            Conductors::One => (&SITES[..SINGLE_SITES], &[usual(1.0, [1e-6; 3])][..]),
            Conductors::Two { .. } => (&SITES[..], bundles),
        };
        Self {
            tools: narrowings(tools, TOOL_GROUPS, SITE.end..MAX_STATES, &mut wide),
            sites: narrowings(sites, SITE_GROUPS, SITE, &mut wide),
            bundles: narrowings(bundles, BUNDLE_GROUPS, BUNDLE, &mut wide),
            wide_sigma: wide,
        }
    }

    /// Loose enough to be safe to linearise under: ordinary sensors, a laboratory, an uneven pair.
    pub(super) fn cautious(&self) -> Choice {
        Choice { tool: 2.min(self.tools.len() - 1), site: 3, bundle: 4.min(self.bundles.len() - 1) }
    }

    pub(super) fn meaning(&self, choice: Choice) -> Meaning {
        let chosen = [&self.tools[choice.tool], &self.sites[choice.site], &self.bundles[choice.bundle]];
        chosen.iter().fold(Meaning::AsDescribed, |so_far, prior| match (so_far, prior.meaning) {
            (Meaning::AsDescribed, only) | (only, Meaning::AsDescribed) => only,
            _ => Meaning::Unexplained,
        })
    }
}

impl Prior {
    /// The log of its odds, to which the log-likelihood of its first `count` pseudo-measurements is added.
    pub(super) fn log_odds_before_data(&self, count: usize) -> f64 {
        self.log_odds - self.baselines[..count].iter().sum::<f64>()
    }
}

/// Widens `wide` over `states` to hold every entry, and gives the pseudo-measurement of each.
fn narrowings<const GROUPS: usize>(
    entries: &[Entry<GROUPS>],
    groups: [usize; GROUPS],
    states: core::ops::Range<usize>,
    wide: &mut State,
) -> Vec<Prior> {
    let moments = |entry: &Entry<GROUPS>| {
        let sigmas = entry.sigma.into_iter().zip(groups).flat_map(|(sigma, count)| repeat_n(sigma, count));
        let present = match entry.meaning {
            Meaning::OtherBundle(BundleShape::Triple) => Some(TRIPLE),
            Meaning::OtherBundle(BundleShape::Quad) => Some(QUAD),
            _ => None,
        };
        states.clone().zip(sigmas.cycle()).map(move |(k, sigma)| (k, f64::from(present == Some(k)), sigma))
    };
    for (state, mean, sigma) in entries.iter().flat_map(moments) {
        wide[state] = wide[state].max(WIDENING * (mean + sigma));
    }
    let narrowing = |entry: &Entry<GROUPS>| {
        let (mut values, mut variances, mut baselines) = (Vec::new(), Vec::new(), Vec::new());
        for (state, mean, sigma) in moments(entry) {
            let variance = (square(sigma).recip() - square(wide[state]).recip()).recip();
            let (value, total) = (variance * mean / square(sigma), square(wide[state]) + variance);
            baselines.push(-0.5 * (square(value) / total + libm::log(total)));
            values.push(value);
            variances.push(variance);
        }
        let log_odds = libm::log(entry.odds);
        Prior { meaning: entry.meaning, values, variances, log_odds, baselines }
    };
    entries.iter().map(narrowing).collect()
}
