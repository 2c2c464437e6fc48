//! Finds the conductors with no prior guess, or says why the views do not settle it.
//!
//! The field has no part along the conductors, which gives their direction. What is left is a
//! problem in the plane across them, solved by Gauss-Newton from a fixed set of starts.

use arrayvec::ArrayVec;
use nalgebra::{Complex, Matrix3, Matrix5, Point3, Vector3, Vector5};

use super::model::{CORE, FIELD_PER_AMP, axes, share};
use super::views::{MAX_VIEWS, View, Views};
use crate::{Conductors, NoFix, square};

/// One standard deviation of the conductors' slope, before any measurement.
pub(super) const SLOPE_SIGMA: f64 = 0.1;
/// The same for their imbalance.
pub(super) const IMBALANCE_SIGMA: f64 = 0.1;
/// Metres to the left of the sensors, and above them.
const STARTS: [(f64, f64); 5] = [(0.0, 0.5), (0.0, 0.12), (-0.4, 0.25), (0.4, 0.25), (0.0, 1.5)];
const ITERATIONS: usize = 10;
/// A fit whose cost is within this of the best one's cannot be ruled out.
const RIVAL_COST: f64 = 6.0;
/// With more uncertainty than this share of the distance, a linearised filter would go astray.
const MAX_RELATIVE_SIGMA: f64 = 0.15;

/// Where tracking starts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Found {
    pub(super) point: Point3<f64>,
    pub(super) heading: f64,
    pub(super) slope: f64,
    pub(super) amps: f64,
    pub(super) imbalance: f64,
    pub(super) sigma_m: f64,
}

/// A view in the plane across the conductors. With `place` as left + i up and `field` as
/// up + i left, a conductor's field is its strength over the difference of the places.
struct PlaneView {
    place: Complex<f64>,
    field: Complex<f64>,
    weight: f64,
}

/// What is assumed about the conductors in one fit.
#[derive(Clone, Copy)]
struct Hypothesis {
    spacing: f64,
    spacing_sigma: f64,
    /// 1 if the right conductor's current runs with the left one's, -1 if against it.
    sense: f64,
}

#[derive(Clone, Copy)]
struct Fit {
    /// Left, up, strength, imbalance and spacing.
    values: Vector5<f64>,
    cost: f64,
    sigma_m: f64,
}

impl Fit {
    fn centre(&self) -> Complex<f64> {
        Complex::new(self.values[0], self.values[1])
    }
}

/// Searches for conductors above the sensors. Their direction is given the sense of `prefer`.
pub(crate) fn search(views: &Views, conductors: Conductors, prefer: &Vector3<f64>) -> Result<Found, NoFix> {
    let origin = views.centre().ok_or(NoFix::Acquiring)?;
    let views = views.all();
    let (heading, slope) = direction(&views, prefer);
    let (along, left) = axes(heading, slope);
    let up = along.cross(&left);
    let flatten = |view: &View| PlaneView {
        place: Complex::new((view.place - origin).dot(&left), (view.place - origin).dot(&up)),
        field: Complex::new(view.field.dot(&up), view.field.dot(&left)),
        weight: view.weight(),
    };
    let plane: ArrayVec<PlaneView, MAX_VIEWS> = views.iter().map(flatten).collect();
    let lengthwise: f64 = views.iter().map(|view| view.weight() * square(view.field.dot(&along))).sum();

    let fit = judge(&plane, conductors, 8.0 + 4.0 * views.len() as f64 - lengthwise)?;
    Ok(Found {
        point: origin + left * fit.values[0] + up * fit.values[1],
        heading,
        slope,
        amps: fit.values[2].abs() / (FIELD_PER_AMP * share(conductors)),
        imbalance: fit.values[3],
        sigma_m: fit.sigma_m,
    })
}

/// The heading and slope most nearly square to every field, leaning to level when that leaves a choice.
fn direction(views: &[View], prefer: &Vector3<f64>) -> (f64, f64) {
    let scatter: Matrix3<f64> = views.iter().map(|v| v.field * v.field.transpose() * v.weight()).sum();
    let coupling = scatter.fixed_view::<2, 1>(0, 2);
    let stiffness = scatter[(2, 2)] + 1.0 / square(SLOPE_SIGMA);
    let level = scatter.fixed_view::<2, 2>(0, 0) - coupling * coupling.transpose() / stiffness;
    let mut heading = 0.5 * libm::atan2(-2.0 * level[(0, 1)], level[(1, 1)] - level[(0, 0)]);
    if axes(heading, 0.0).0.dot(prefer) < 0.0 {
        heading += core::f64::consts::PI;
    }
    (heading, -coupling.dot(&axes(heading, 0.0).0.xy()) / stiffness)
}

/// The one fit that explains the views within `max_cost`, or the reason that there is not just one.
fn judge(views: &[PlaneView], conductors: Conductors, max_cost: f64) -> Result<Fit, NoFix> {
    let stated = Hypothesis { spacing: conductors.spacing_m(), spacing_sigma: 1e-6, sense: 1.0 };
    let fit_all = |hypothesis| STARTS.map(|start| descend(views, hypothesis, start));
    let cheapest = |fits: [Fit; STARTS.len()]| {
        fits.into_iter().fold(fits[0], |best, fit| if fit.cost < best.cost { fit } else { best })
    };
    let is_pair = conductors != Conductors::One;
    let opposed = || cheapest(fit_all(Hypothesis { sense: -1.0, ..stated })).cost;

    let fits = fit_all(stated);
    let best = cheapest(fits);
    if best.cost <= max_cost {
        let elsewhere =
            |fit: &Fit| (fit.centre() - best.centre()).norm_sqr() > square(3.0 * best.sigma_m + 0.02);
        let rivalled = fits.iter().any(|fit| fit.cost < best.cost + RIVAL_COST && elsewhere(fit));
        let distance = best.centre().norm_sqr().sqrt().max(stated.spacing);
        if rivalled || best.sigma_m > MAX_RELATIVE_SIGMA * distance {
            return Err(NoFix::PoorGeometry);
        }
        return match if is_pair { opposed() - best.cost } else { f64::INFINITY } {
            lead if lead < -RIVAL_COST => Err(NoFix::OpposedCurrents),
            lead if lead < RIVAL_COST => Err(NoFix::PoorGeometry),
            _ => Ok(best),
        };
    }
    if !is_pair {
        return Err(NoFix::Unexplained);
    }
    let respaced = cheapest(fit_all(Hypothesis { spacing_sigma: stated.spacing, ..stated }));
    if opposed() <= max_cost.min(respaced.cost) {
        Err(NoFix::OpposedCurrents)
    } else if respaced.cost <= max_cost {
        Err(NoFix::WrongSpacing { measured_m: respaced.values[4].abs() as f32 })
    } else {
        Err(NoFix::Unexplained)
    }
}

fn descend(views: &[PlaneView], hypothesis: Hypothesis, (left, up): (f64, f64)) -> Fit {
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
