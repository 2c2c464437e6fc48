//! Gauss-Newton for conductors in the plane across them, where a field is one complex number.

use nalgebra::{Complex, Matrix5, Vector5};

use super::model::CORE;
use crate::{Conductors, square};

/// One standard deviation of the imbalance, before any measurement.
pub(super) const IMBALANCE_SIGMA: f64 = 0.1;
const ITERATIONS: usize = 10;

/// A view in the plane across the conductors. With `place` as left + i up and `field` as
/// up + i left, a conductor's field is its strength over the difference of the places.
pub(super) struct PlaneView {
    pub(super) place: Complex<f64>,
    pub(super) field: Complex<f64>,
    pub(super) weight: f64,
}

/// What is assumed about the conductors in one fit.
#[derive(Clone, Copy)]
pub(super) struct Hypothesis {
    pub(super) spacing: f64,
    pub(super) spacing_sigma: f64,
    /// 1 if the right conductor's current runs with the left one's, -1 if against it.
    pub(super) sense: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Fit {
    /// Left, up, strength, imbalance and spacing.
    pub(super) values: Vector5<f64>,
    pub(super) cost: f64,
    pub(super) sigma_m: f64,
}

impl Hypothesis {
    /// The conductors exactly as described.
    pub(super) fn of(conductors: Conductors) -> Self {
        Self { spacing: conductors.spacing_m(), spacing_sigma: 1e-6, sense: 1.0 }
    }
}

pub(super) fn cheapest<const N: usize>(fits: &[Fit; N]) -> Fit {
    fits.iter().fold(fits[0], |best, fit| if fit.cost < best.cost { *fit } else { best })
}

/// Fits the hypothesis, starting with the conductors at `left` and `up`.
pub(super) fn descend(views: &[PlaneView], hypothesis: Hypothesis, (left, up): (f64, f64)) -> Fit {
    let mut values = Vector5::new(left, up, 1.0, 0.0, hypothesis.spacing);
    let (measured, modelled) = views.iter().fold((0.0, 0.0), |(measured, modelled), view| {
        let unit = predict(view.place, &values, hypothesis.sense).0;
        (measured + view.weight * view.field.norm_sqr(), modelled + view.weight * unit.norm_sqr())
    });
    values[2] = (measured / modelled).sqrt();

    let mut best = Fit { values, cost: f64::INFINITY, sigma_m: f64::INFINITY };
    let mut last = None;
    for _ in 0..ITERATIONS {
        let (cost, curvature, downhill) = linearise(views, hypothesis, &values);
        let Some(factor) = curvature.cholesky() else { break };
        let step = factor.solve(&downhill);
        if cost < best.cost && values[1] > -0.05 {
            best = Fit { values, cost, ..best };
            last = Some(factor);
        }
        if step.dot(&downhill) < 0.05 + 0.01 * cost {
            break;
        }
        // The field bends on the scale of the distance, so no step goes farther than half of that.
        let reach = 0.05 + 0.5 * values[1].abs();
        values += step * (reach / step.xy().norm().max(step[4].abs())).min(1.0);
    }
    if let Some(factor) = last {
        best.sigma_m = (factor.solve(&Vector5::x())[0] + factor.solve(&Vector5::y())[1]).sqrt();
    }
    best
}

/// The cost, and Gauss-Newton's matrix and right-hand side.
fn linearise(
    views: &[PlaneView],
    hypothesis: Hypothesis,
    values: &Vector5<f64>,
) -> (f64, Matrix5<f64>, Vector5<f64>) {
    let stiffness = [1e-2, 1e-2, 0.0, 1.0 / square(IMBALANCE_SIGMA), 1.0 / square(hypothesis.spacing_sigma)];
    let pull = Vector5::new(0.0, 0.0, 0.0, -values[3], hypothesis.spacing - values[4]);
    let mut curvature = Matrix5::from_diagonal(&stiffness.into());
    let mut downhill = curvature * pull;
    let mut cost = downhill.dot(&pull);
    for view in views {
        let (field, slopes) = predict(view.place, values, hypothesis.sense);
        // The sensors share no clock, so each view takes the sign that suits it.
        let error = view.field * dot(view.field, field).signum() - field;
        cost += view.weight * error.norm_sqr();
        for (column, slope) in slopes.iter().map(|slope| slope * view.weight).enumerate() {
            downhill[column] += dot(slope, error);
            (column..5).for_each(|row| curvature[(row, column)] += dot(slope, slopes[row]));
        }
    }
    (cost, curvature, downhill)
}

/// The field at `place`, and its slope with each value.
fn predict(place: Complex<f64>, values: &Vector5<f64>, sense: f64) -> (Complex<f64>, [Complex<f64>; 5]) {
    let [[left, up, strength, imbalance, spacing]] = values.data.0;
    let [first, second] = [0.5, -0.5].map(|side| {
        let apart = place - Complex::new(left + side * spacing, up);
        apart.conj() * (1.0 / (apart.norm_sqr() + CORE))
    });
    let (of_first, of_second) = (first * (1.0 + imbalance), second * (sense * (1.0 - imbalance)));
    let (by_first, by_second) = (of_first * first * strength, of_second * second * strength);
    let slopes = [
        by_first + by_second,
        (by_first + by_second) * Complex::i(),
        of_first + of_second,
        (first - second * sense) * strength,
        (by_first - by_second) * 0.5,
    ];
    ((of_first + of_second) * strength, slopes)
}

fn dot(a: Complex<f64>, b: Complex<f64>) -> f64 {
    a.re * b.re + a.im * b.im
}
