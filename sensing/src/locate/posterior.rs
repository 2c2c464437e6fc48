//! Bayesian model averaging: one filter under every combination of the rival priors, by their evidence.

use nalgebra::{SVector, Vector3};

use super::gaussian::{Gaussian, Likelihood, Update};
use super::priors::{Choice, Meaning, Priors};
use super::sites::{self, SiteStage};
use super::state::{BUNDLE, HALF_SPACING, HEADING, MAX_STATES, PLACE, SLOPE, SPEED, SWAY, State, TWIST};

/// A rival this far behind the likeliest adds nothing, even to the variances.
const NEGLIGIBLE_LOG_ODDS: f64 = 60.0;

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
pub(super) const OUTPUTS: usize = 8;
pub(super) type Outputs = SVector<f64, OUTPUTS>;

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

/// The outputs under one choice of priors.
pub(super) struct Component {
    pub(super) choice: Choice,
    pub(super) log_odds: f64,
    pub(super) mean: Outputs,
    pub(super) variance: Outputs,
}

pub(crate) struct Averager {
    /// The outputs, followed by the bundle, the site and the sensors.
    whole: Gaussian,
    /// The same, once it has lost the sensors to one of their priors.
    given_tool: Gaussian,
    sites: SiteStage,
    components: Vec<Component>,
}

impl Averager {
    pub(crate) fn new(priors: &Priors) -> Self {
        Self {
            whole: Gaussian::with_capacity(MAX_STATES),
            given_tool: Gaussian::with_capacity(sites::STATES),
            sites: SiteStage::new(),
            components: Vec::with_capacity(priors.tools.len() * priors.sites.len() * priors.bundles.len()),
        }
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
        let Self { whole, given_tool, sites, components } = self;
        select_outputs(filter, lever_m, spacing_m, whole);
        components.clear();
        let (kept, sensors) = (sites::STATES, sites::STATES..whole.size());
        for (tool, prior) in priors.tools.iter().enumerate() {
            let likelihood = update.observe(whole, sensors.clone(), &prior.values, &prior.variances, kept);
            given_tool.copy_from(whole, kept);
            update.correct(given_tool);
            let log_odds = prior.log_odds_before_data(sensors.len()) + likelihood.log();
            sites.narrow(given_tool, priors, tool, log_odds, components);
        }
        self.mix(priors)
    }

    fn mix(&self, priors: &Priors) -> Posterior {
        let Some(best) = self.components.iter().max_by(|a, b| a.log_odds.total_cmp(&b.log_odds)) else {
            return Posterior::default();
        };
        let likeliest = priors.meaning(best.choice);
        let (mut total, mut shift, mut shares) = (0.0, Outputs::zeros(), Vector3::zeros());
        // The variances take the root of the odds, so that a runner-up still counts.
        let (mut tempered_total, mut tempered_shift, mut squares) = (0.0, Outputs::zeros(), Outputs::zeros());
        for component in &self.components {
            // Odds that are not a number stay in, and spoil the average.
            if component.log_odds < best.log_odds - NEGLIGIBLE_LOG_ODDS {
                continue;
            }
            let (weight, apart) = (libm::exp(component.log_odds - best.log_odds), component.mean - best.mean);
            let meaning = priors.meaning(component.choice);
            let has_more = matches!(meaning, Meaning::OtherBundle(_));
            let kinds =
                Vector3::new(meaning != Meaning::AsDescribed, has_more, has_more && meaning != likeliest);
            total += weight;
            shift += apart * weight;
            shares += kinds.map(f64::from) * weight;
            tempered_total += weight.sqrt();
            tempered_shift += apart * weight.sqrt();
            squares += (component.variance + apart.component_mul(&apart)) * weight.sqrt();
        }
        let (shift, [mismatch, upper_conductors, other_shapes]) = (shift / total, (shares / total).into());
        // About the mean, where `squares` is about the likeliest.
        let variance = (squares - tempered_shift.component_mul(&shift) * 2.0) / tempered_total
            + shift.component_mul(&shift);
        Posterior {
            mean: best.mean + shift,
            variance,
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
) -> Likelihood {
    let chosen = [&priors.bundles[choice.bundle], &priors.sites[choice.site], &priors.tools[choice.tool]];
    let (mut values, mut variances) = ([0.0; MAX_STATES], [0.0; MAX_STATES]);
    let measurements = chosen.into_iter().flat_map(|prior| prior.values.iter().zip(&prior.variances));
    for (k, (value, variance)) in measurements.enumerate() {
        (values[k], variances[k]) = (*value, *variance);
    }
    update.observe(filter, BUNDLE.start..filter.size(), &values, &variances, kept)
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

#[cfg(test)]
mod tests {
    use super::super::state::{SITE, states};
    use super::*;
    use crate::Settings;

    #[test]
    fn each_component_is_the_filter_narrowed_to_its_priors_at_once() {
        let (priors, size) = (Priors::for_tracking(&Settings::default()), states(3));
        // The wide prior, after some measurements that tie all its states together.
        let (mut filter, mut update) = (Gaussian::with_capacity(size), Update::new());
        (0..size)
            .for_each(|state| filter.add_variance(state, crate::square(priors.wide_sigma[state] + 1e-9)));
        for view in 1..=20 {
            let slope =
                |state: usize| libm::sin((view * state * state) as f64) / (priors.wide_sigma[state] + 1e-9);
            update.hold_fixed(&filter, &(0..size).map(slope).collect::<Vec<_>>());
            update.correct(&mut filter);
        }
        (0..size)
            .for_each(|state| filter.mean[state] = 0.01 * priors.wide_sigma[state] * libm::cos(state as f64));

        let mut averager = Averager::new(&priors);
        averager.average(&filter, &priors, 0.0, 0.4, &mut update);
        assert_eq!(averager.components.len(), 350);
        let mut narrowed = Gaussian::with_capacity(size);
        for Component { choice, log_odds, mean, variance } in &averager.components {
            let likelihood = prepare_choice(&filter, &priors, *choice, BUNDLE.start, &mut update);
            narrowed.copy_from(&filter, BUNDLE.start);
            update.correct(&mut narrowed);
            let expected_log_odds = likelihood.log()
                + priors.tools[choice.tool].log_odds_before_data(size - SITE.end)
                + priors.sites[choice.site].log_odds_before_data(SITE.len())
                + priors.bundles[choice.bundle].log_odds_before_data(BUNDLE.len());
            let is_near = |a: f64, b: f64| (a - b).abs() <= 1e-6 * b.abs().max(1e-3);
            assert!(is_near(*log_odds, expected_log_odds), "{choice:?}: {log_odds} {expected_log_odds}");
            assert!(is_near(mean[output::HEADING], narrowed.mean[HEADING]), "{choice:?}");
            assert!(is_near(variance[output::SLOPE], narrowed.variance(SLOPE)), "{choice:?}");
        }
    }
}
