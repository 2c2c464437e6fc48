//! Bayesian model averaging: one filter under every combination of the rival priors, by their evidence.

use core::array::from_fn;

use nalgebra::{SVector, Vector3};

use super::gaussian::{Gaussian, Likelihood, Update};
use super::priors::{Choice, Meaning, Prior, Priors};
use super::state::{
    BUNDLE, HALF_SPACING, HEADING, MAX_STATES, PLACE, SITE, SLOPE, SPEED, SWAY, State, TWIST,
};

/// For the variances the odds are raised to this power, so that a runner-up still counts.
const TEMPERING: f64 = 0.5;
/// No prior of the bundle is so much narrower than the wide one that it could gain this.
const NEGLIGIBLE_LOG_ODDS: f64 = 40.0;

/// The quantities that are averaged. The place is beside the sensors, and includes the sway.
pub(super) mod output {
    pub(crate) const LEFT: usize = 0;
    pub(crate) const UP: usize = 1;
    pub(crate) const HEADING: usize = 2;
    pub(crate) const SLOPE: usize = 3;
    pub(crate) const SPEED_LEFT: usize = 4;
    pub(crate) const SPEED_UP: usize = 5;
    /// Beyond the nominal spacing.
    pub(crate) const SPACING: usize = 6;
    /// How much higher the left conductor is than the right.
    pub(crate) const RISE: usize = 7;
}
const OUTPUTS: usize = 8;
type Outputs = SVector<f64, OUTPUTS>;

/// The average over all the priors.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Posterior {
    pub(super) mean: Outputs,
    pub(super) variance: Outputs,
    /// The probability that the conductors are not as described.
    pub(super) mismatch: f64,
    /// The part of it that is only of more conductors above the pair, which leaves the pair's place sound.
    pub(super) upper_conductors: f64,
    /// The part of that which is of other conductors than the likeliest.
    pub(super) other_shapes: f64,
    pub(crate) likeliest: Choice,
}

struct Component {
    choice: Choice,
    log_odds: f64,
    mean: Outputs,
    variance: Outputs,
}

pub(crate) struct Averager {
    /// The outputs, followed by the bundle, the site and the sensors. Each next stage has lost the last
    /// of these to one of its priors.
    stages: [Gaussian; 3],
    components: Vec<Component>,
}

impl Averager {
    pub(crate) fn new(priors: &Priors) -> Self {
        let sizes = [MAX_STATES, OUTPUTS + BUNDLE.len() + SITE.len(), OUTPUTS + BUNDLE.len()];
        let count = priors.tools.len() * priors.sites.len() * priors.bundles.len();
        Self { stages: sizes.map(Gaussian::with_capacity), components: Vec::with_capacity(count) }
    }

    /// `lever_m` is how far along the conductors the sensors are from the model's origin.
    pub(crate) fn average(
        &mut self,
        filter: &Gaussian,
        priors: &Priors,
        lever_m: f64,
        spacing_m: f64,
        update: &mut Update,
    ) -> Posterior {
        let [whole, given_tool, given_site] = &mut self.stages;
        select_outputs(filter, lever_m, spacing_m, whole);
        self.components.clear();
        let mut best_so_far = f64::NEG_INFINITY;
        for (tool, prior) in priors.tools.iter().enumerate() {
            let of_tool = narrow(whole, prior, given_tool, update);
            for (site, prior) in priors.sites.iter().enumerate() {
                let of_site = narrow(given_tool, prior, given_site, update);
                if of_tool + of_site < best_so_far - NEGLIGIBLE_LOG_ODDS {
                    continue;
                }
                let last_stage = LastStage::new(given_site);
                for (bundle, prior) in priors.bundles.iter().enumerate() {
                    let component =
                        last_stage.narrow(prior, Choice { tool, site, bundle }, of_tool + of_site);
                    best_so_far = best_so_far.max(component.log_odds);
                    self.components.push(component);
                }
            }
        }
        self.mix(priors)
    }

    fn mix(&self, priors: &Priors) -> Posterior {
        let Some(best) = self.components.iter().max_by(|a, b| a.log_odds.total_cmp(&b.log_odds)) else {
            return Posterior::default();
        };
        let weight = |component: &Component| libm::exp(component.log_odds - best.log_odds);
        let likeliest = priors.meaning(best.choice);
        let (mut total, mut mean, mut shares) = (0.0, Outputs::zeros(), Vector3::zeros());
        for component in &self.components {
            let (weight, meaning) = (weight(component), priors.meaning(component.choice));
            let has_more = matches!(meaning, Meaning::OtherBundle(_));
            total += weight;
            mean += component.mean * weight;
            shares +=
                Vector3::new(meaning != Meaning::AsDescribed, has_more, has_more && meaning != likeliest)
                    .map(f64::from)
                    * weight;
        }
        let (mean, [mismatch, upper_conductors, other_shapes]) = (mean / total, (shares / total).into());
        let (mut total, mut variance) = (0.0, Outputs::zeros());
        for component in &self.components {
            let weight = libm::exp(TEMPERING * (component.log_odds - best.log_odds));
            total += weight;
            variance += (component.variance + (component.mean - mean).map(crate::square)) * weight;
        }
        Posterior {
            mean,
            variance: variance / total,
            mismatch,
            upper_conductors,
            other_shapes,
            likeliest: best.choice,
        }
    }
}

/// The mean of the whole of `filter` under one choice of priors.
pub(crate) fn state_under(filter: &Gaussian, priors: &Priors, choice: Choice, update: &mut Update) -> State {
    prepare_choice(filter, priors, choice, 0, update);
    update.mean_after(filter, BUNDLE.start)
}

/// Prepares `update` to narrow the first `kept` states of `filter` to one choice of priors.
pub(crate) fn prepare_choice(
    filter: &Gaussian,
    priors: &Priors,
    choice: Choice,
    kept: usize,
    update: &mut Update,
) {
    let chosen = [&priors.bundles[choice.bundle], &priors.sites[choice.site], &priors.tools[choice.tool]];
    let (mut values, mut variances) = ([0.0; MAX_STATES], [0.0; MAX_STATES]);
    let measurements = chosen.into_iter().flat_map(|prior| prior.values.iter().zip(&prior.variances));
    for (k, (value, variance)) in measurements.enumerate() {
        (values[k], variances[k]) = (*value, *variance);
    }
    update.observe(filter, BUNDLE.start..filter.size(), &values, &variances, kept);
}

/// Applies `prior` to the states that `from` has beyond the size of `to`. Returns the log of its odds.
fn narrow(from: &Gaussian, prior: &Prior, to: &mut Gaussian, update: &mut Update) -> f64 {
    let (kept, size) = (to.size(), from.size());
    let likelihood = update.observe(from, kept..size, &prior.values, &prior.variances, kept);
    to.copy_from(from, kept);
    update.correct(to);
    prior.posterior_log_odds(likelihood, size - kept)
}

const BUNDLE_STATES: usize = BUNDLE.end - BUNDLE.start;

/// The outputs and the bundle. This stage is narrowed hundreds of times a job, and only its variances
/// are wanted, so it has a size that the compiler knows.
struct LastStage {
    mean: SVector<f64, { OUTPUTS + BUNDLE_STATES }>,
    variance: Outputs,
    /// Of each of the bundle's states with all.
    covariance: [SVector<f64, { OUTPUTS + BUNDLE_STATES }>; BUNDLE_STATES],
}

impl LastStage {
    fn new(from: &Gaussian) -> Self {
        Self {
            mean: SVector::from_fn(|k, _| from.mean[k]),
            variance: Outputs::from_fn(|k, _| from.variance(k)),
            covariance: from_fn(|row| SVector::from_fn(|k, _| from.covariance[OUTPUTS + row][k])),
        }
    }

    /// The pseudo-measurements are independent, so they are taken one after another.
    fn narrow(&self, prior: &Prior, choice: Choice, log_odds_so_far: f64) -> Component {
        let Self { mut mean, mut variance, mut covariance } = *self;
        let (mut squares, mut determinant) = (0.0, 1.0);
        for (row, state) in (OUTPUTS..OUTPUTS + BUNDLE_STATES).enumerate() {
            let (with_all, innovation) = (covariance[row], prior.values[row] - mean[state]);
            let total = with_all[state] + prior.variances[row];
            let gain = with_all * total.recip();
            mean += gain * innovation;
            (0..OUTPUTS).for_each(|k| variance[k] -= gain[k] * with_all[k]);
            (row + 1..BUNDLE_STATES).for_each(|later| covariance[later] -= gain * with_all[OUTPUTS + later]);
            squares += crate::square(innovation) / total;
            // A variance that is not positive must not pass for a likelihood.
            determinant *= total.sqrt();
        }
        let likelihood = Likelihood {
            normalized_innovation_squared: squares,
            log_determinant: 2.0 * libm::log(determinant),
        };
        let log_odds = log_odds_so_far + prior.posterior_log_odds(likelihood, BUNDLE_STATES);
        Component { choice, log_odds, mean: mean.fixed_rows::<OUTPUTS>(0).into(), variance }
    }
}

/// Makes `to` the outputs, followed by the states that have rival priors.
fn select_outputs(filter: &Gaussian, lever_m: f64, spacing_m: f64, to: &mut Gaussian) {
    let outputs: [&[(usize, f64)]; OUTPUTS] = [
        &[(PLACE.start, 1.0), (SWAY.start, 1.0), (HEADING, lever_m)],
        &[(PLACE.start + 1, 1.0), (SWAY.start + 1, 1.0), (SLOPE, lever_m)],
        &[(HEADING, 1.0)],
        &[(SLOPE, 1.0)],
        &[(SPEED.start, 1.0)],
        &[(SPEED.start + 1, 1.0)],
        &[(HALF_SPACING.start, 2.0)],
        &[(HALF_SPACING.start + 1, 2.0), (TWIST, spacing_m)],
    ];
    let of =
        |terms: &[(usize, f64)], values: &[f64]| terms.iter().map(|&(k, by)| by * values[k]).sum::<f64>();
    let fixed = BUNDLE.start..filter.size();
    let size = OUTPUTS + fixed.len();
    to.reset(size);
    to.mean[OUTPUTS..size].copy_from_slice(&filter.mean[fixed.clone()]);
    for (row, state) in (OUTPUTS..).zip(fixed.clone()) {
        to.covariance[row][OUTPUTS..size].copy_from_slice(&filter.covariance[state][fixed.clone()]);
    }
    for (output, terms) in outputs.iter().enumerate() {
        to.mean[output] = of(terms, &filter.mean);
        let mut with_states = [0.0; MAX_STATES];
        (0..filter.size()).for_each(|state| with_states[state] = of(terms, &filter.covariance[state]));
        let with_outputs = outputs.iter().map(|other| of(other, &with_states));
        for (other, value) in with_outputs.chain(with_states[fixed.clone()].iter().copied()).enumerate() {
            to.covariance[output][other] = value;
            to.covariance[other][output] = value;
        }
    }
}
