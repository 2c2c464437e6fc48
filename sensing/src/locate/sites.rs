//! Narrows a Gaussian to the rival sites, four at a time, and each of those to the rival bundles.
//!
//! These hundreds of small eliminations differ only in their priors. With a site in each lane of a
//! vector they share their square roots and divisions, which would otherwise take most of the time.

use core::array::from_fn;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x4};

use super::gaussian::{Gaussian, Likelihood};
use super::kernel::{LANES, level};
use super::posterior::{Component, OUTPUTS};
use super::priors::{Choice, Prior, Priors};
use super::state::{BUNDLE, SITE};

const BUNDLE_STATES: usize = BUNDLE.end - BUNDLE.start;
const SITE_STATES: usize = SITE.end - SITE.start;
/// The outputs and the bundle: what is left once the site is known.
const KEPT: usize = OUTPUTS + BUNDLE_STATES;
/// How many states the Gaussian has: those kept, then the site's.
pub(super) const STATES: usize = KEPT + SITE_STATES;
/// A row is summed in blocks that just fit the registers. Its last has the kept states and the innovation.
const BLOCK: usize = KEPT + 1;
const INNOVATION: usize = KEPT;
const LAST_BLOCK: usize = SITE_STATES / BLOCK;
const _: () = assert!(SITE_STATES.is_multiple_of(BLOCK));

/// A value for each of four sites.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
struct Lanes([f64; LANES]);

impl Lanes {
    #[inline(always)]
    fn load<S: Simd>(&self, simd: S) -> f64x4<S> {
        f64x4::load_array_ref(simd, &self.0)
    }
}

type Row = [[Lanes; BLOCK]; LAST_BLOCK + 1];

pub(super) struct SiteStage {
    /// Cholesky's upper factor of the site's pseudo-measurements, and the columns that it has solved for.
    rows: Box<[Row; SITE_STATES]>,
    level: Level,
}

/// The kept states under four sites.
struct GivenSites<S: Simd> {
    outputs: Marginals<S>,
    bundle_mean: [f64x4<S>; BUNDLE_STATES],
    /// Of each of the bundle's states with all that are kept.
    bundle_covariance: [[f64x4<S>; BLOCK]; BUNDLE_STATES],
}

/// The outputs under four choices of priors, and the likelihood of each.
#[derive(Clone, Copy)]
struct Marginals<S: Simd> {
    mean: [f64x4<S>; OUTPUTS],
    variance: [f64x4<S>; OUTPUTS],
    squares: f64x4<S>,
    /// Its square root is taken pivot by pivot, so that two negative ones cannot pass for a likelihood.
    root_determinant: f64x4<S>,
}

impl SiteStage {
    pub(super) fn new() -> Self {
        Self { rows: Box::new([Row::default(); SITE_STATES]), level: level() }
    }

    /// Adds a component for each site and bundle. `given_tool` has been narrowed to `tool`, at these odds.
    pub(super) fn narrow(
        &mut self,
        given_tool: &Gaussian,
        priors: &Priors,
        tool: usize,
        tool_log_odds: f64,
        components: &mut Vec<Component>,
    ) {
        dispatch!(self.level, simd => {
            for (sites, first) in priors.sites.chunks(LANES).zip((0..).step_by(LANES)) {
                let lanes = from_fn(|lane| &sites[lane.min(sites.len() - 1)]);
                let site_log_odds = lanes.map(|site| tool_log_odds + site.log_odds_before_data(SITE_STATES));
                let given_sites = self.narrow_to_sites(simd, given_tool, lanes);
                for (bundle, prior) in priors.bundles.iter().enumerate() {
                    let narrowed = given_sites.narrow_to(simd, prior);
                    let of_bundle = prior.log_odds_before_data(BUNDLE_STATES);
                    for (lane, so_far) in site_log_odds.iter().enumerate().take(sites.len()) {
                        let choice = Choice { tool, site: first + lane, bundle };
                        components.push(narrowed.component(lane, choice, so_far + of_bundle));
                    }
                }
            }
        });
    }

    #[inline(always)]
    fn narrow_to_sites<S: Simd>(
        &mut self,
        simd: S,
        from: &Gaussian,
        sites: [&Prior; LANES],
    ) -> GivenSites<S> {
        let splat = |value: f64| f64x4::splat(simd, value);
        let mut root_determinant = splat(1.0);
        for (row, state) in (KEPT..STATES).enumerate() {
            let (above, rest) = self.rows.split_at_mut(row);
            let (current, covariance) = (&mut rest[0], &from.covariance[state][..STATES]);
            let (first, diagonal) = (row / BLOCK, row % BLOCK);
            let (mut noise, mut innovation) = (Lanes::default(), Lanes::default());
            for (lane, site) in sites.iter().enumerate() {
                noise.0[lane] = site.variances[row];
                innovation.0[lane] = site.values[row] - from.mean[state];
            }

            let mut scale = splat(0.0);
            for block in first..=LAST_BLOCK {
                let entries =
                    &covariance[if block == LAST_BLOCK { 0 } else { KEPT + block * BLOCK }..][..BLOCK];
                let mut sums = [splat(0.0); BLOCK];
                (0..BLOCK).for_each(|k| sums[k] = splat(entries[k]));
                if block == LAST_BLOCK {
                    sums[INNOVATION] = innovation.load(simd);
                }
                let sums = subtract_products(simd, sums, above, block, row);
                if block == first {
                    // No later row reads the diagonal, so the noise need not be stored in it.
                    let pivot = (sums[diagonal] + noise.load(simd)).sqrt();
                    (root_determinant, scale) = (root_determinant * pivot, splat(1.0) / pivot);
                }
                for k in 0..BLOCK {
                    current[block][k] = Lanes((sums[k] * scale).to_array());
                }
            }
        }

        let (rows, kept_column) = (&self.rows[..], |state: usize| LAST_BLOCK * BLOCK + state);
        let mut bundle_covariance = [[splat(0.0); BLOCK]; BUNDLE_STATES];
        for (sums, state) in bundle_covariance.iter_mut().zip(OUTPUTS..) {
            sums.iter_mut().zip(&from.covariance[state]).for_each(|(sum, before)| *sum = splat(*before));
            *sums = subtract_products(simd, *sums, rows, LAST_BLOCK, kept_column(state));
        }
        let shifts = subtract_products(simd, [splat(0.0); BLOCK], rows, LAST_BLOCK, kept_column(INNOVATION));
        let (mut mean, mut variance) = ([splat(0.0); OUTPUTS], [splat(0.0); OUTPUTS]);
        for k in 0..OUTPUTS {
            (mean[k], variance[k]) = (splat(from.mean[k]) - shifts[k], splat(from.variance(k)));
        }
        for row in rows {
            for (variance, gain) in variance.iter_mut().zip(&row[LAST_BLOCK]) {
                *variance -= gain.load(simd) * gain.load(simd);
            }
        }
        let mut bundle_mean = [splat(0.0); BUNDLE_STATES];
        for (mean, state) in bundle_mean.iter_mut().zip(OUTPUTS..) {
            *mean = splat(from.mean[state]) - shifts[state];
        }
        let outputs = Marginals { mean, variance, squares: -shifts[INNOVATION], root_determinant };
        GivenSites { outputs, bundle_mean, bundle_covariance }
    }
}

/// Takes from `sums` one block of each of `rows`, times that row's value in `column`.
#[inline(always)]
fn subtract_products<S: Simd>(
    simd: S,
    mut sums: [f64x4<S>; BLOCK],
    rows: &[Row],
    block: usize,
    column: usize,
) -> [f64x4<S>; BLOCK] {
    for row in rows {
        let weight = row.as_flattened()[column].load(simd);
        for k in 0..BLOCK {
            sums[k] -= row[block][k].load(simd) * weight;
        }
    }
    sums
}

impl<S: Simd> GivenSites<S> {
    /// The bundle's pseudo-measurements are independent, so they are taken one after another.
    #[inline(always)]
    fn narrow_to(&self, simd: S, bundle: &Prior) -> Marginals<S> {
        let zero = f64x4::splat(simd, 0.0);
        let mut narrowed = self.outputs;
        // For each: its covariance with the kept states, given those before it; its innovation; 1 over its variance.
        let mut rows = [[zero; BLOCK]; BUNDLE_STATES];
        let (mut innovations, mut inverses) = ([zero; BUNDLE_STATES], [zero; BUNDLE_STATES]);
        for (row, state) in (OUTPUTS..KEPT).enumerate() {
            let mut innovation = -(self.bundle_mean[row] - bundle.values[row]);
            let mut with_all = self.bundle_covariance[row];
            for before in 0..row {
                let gain = rows[before][state] * inverses[before];
                innovation -= gain * innovations[before];
                for (covariance, known) in with_all.iter_mut().zip(&rows[before]) {
                    *covariance -= gain * *known;
                }
            }
            let total = with_all[state] + bundle.variances[row];
            let inverse = f64x4::splat(simd, 1.0) / total;
            for (k, covariance) in with_all[..OUTPUTS].iter().enumerate() {
                narrowed.mean[k] += *covariance * inverse * innovation;
                narrowed.variance[k] -= *covariance * inverse * *covariance;
            }
            (rows[row], innovations[row], inverses[row]) = (with_all, innovation, inverse);
            narrowed.squares += innovation * innovation * inverse;
            narrowed.root_determinant *= total.sqrt();
        }
        narrowed
    }
}

impl<S: Simd> Marginals<S> {
    #[inline(always)]
    fn component(&self, lane: usize, choice: Choice, log_odds_before_data: f64) -> Component {
        let likelihood = Likelihood {
            normalized_innovation_squared: self.squares[lane],
            log_determinant: 2.0 * libm::log(self.root_determinant[lane]),
        };
        let (mut mean, mut variance) = ([0.0; OUTPUTS], [0.0; OUTPUTS]);
        for k in 0..OUTPUTS {
            (mean[k], variance[k]) = (self.mean[k][lane], self.variance[k][lane]);
        }
        let log_odds = log_odds_before_data + likelihood.log();
        Component { choice, log_odds, mean: mean.into(), variance: variance.into() }
    }
}
