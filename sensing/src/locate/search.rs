//! Finds the conductors with no prior guess, or says why the views do not settle it.
//!
//! The field has no part along the conductors, which gives their direction. What is left is a
//! problem in the plane across them, solved by Gauss-Newton from a fixed set of starts.

use arrayvec::ArrayVec;
use nalgebra::{Complex, Matrix3, Point3, Vector3};

use super::model::{FIELD_PER_AMP, axes, share};
use super::plane::{Fit, Hypothesis, PlaneView, cheapest, descend};
use super::views::{MAX_VIEWS, View};
use crate::{Conductors, NoFix, mean, square};

/// One standard deviation of the conductors' slope, before any measurement.
pub(super) const SLOPE_SIGMA: f64 = 0.1;
/// Metres to the left of the sensors, and above them.
const STARTS: [(f64, f64); 4] = [(0.0, 0.6), (0.0, 0.12), (-0.4, 0.25), (0.4, 0.25)];
const OPPOSED_STARTS: [(f64, f64); 3] = [(0.0, 0.4), (-0.25, 0.2), (0.25, 0.2)];
/// A fit whose cost is within this of the best one's cannot be ruled out.
const RIVAL_COST: f64 = 6.0;
/// A pair must fit this much better than a single conductor.
const PAIR_LEAD: f64 = 2.0;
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

impl Found {
    pub(super) fn agrees_with(&self, other: &Self) -> bool {
        let apart = (self.point - other.point).cross(&axes(self.heading, self.slope).0);
        apart.norm() < 2.0 * self.sigma_m.min(other.sigma_m) + 0.02
    }
}

/// The views in the plane across the conductors, with the middle of the sensors as its origin.
pub(super) struct Section {
    origin: Point3<f64>,
    heading: f64,
    slope: f64,
    views: ArrayVec<PlaneView, MAX_VIEWS>,
    /// The cost of the fields' parts along the conductors, which no place of theirs explains.
    lengthwise: f64,
}

impl Section {
    /// Finds the conductors' direction, and gives it the sense of `prefer`.
    pub(super) fn through(views: &[View], prefer: &Vector3<f64>) -> Option<Self> {
        let origin = mean(views.iter().filter(|view| view.current).map(|view| view.place.coords))?;
        let origin = Point3::from(origin);
        let (heading, slope) = direction(views, prefer);
        let (along, left) = axes(heading, slope);
        let up = along.cross(&left);
        let flatten = |view: &View| {
            let place: Vector3<f64> = view.place - origin;
            PlaneView {
                place: Complex::new(place.dot(&left), place.dot(&up)),
                field: Complex::new(view.field.dot(&up), view.field.dot(&left)),
                weight: view.weight(),
            }
        };
        let lengthwise = views.iter().map(|view| view.weight() * square(view.field.dot(&along))).sum();
        Some(Self { origin, heading, slope, views: views.iter().map(flatten).collect(), lengthwise })
    }

    pub(super) fn direction(&self) -> Vector3<f64> {
        axes(self.heading, self.slope).0
    }

    /// Whether the `pair` near `point` fits clearly better than a single conductor.
    pub(super) fn shows_pair(&self, pair: Conductors, point: &Point3<f64>) -> bool {
        let (along, left) = axes(self.heading, self.slope);
        let start = ((point - self.origin).dot(&left), (point - self.origin).dot(&along.cross(&left)));
        let cost = |conductors| descend(&self.views, Hypothesis::of(conductors), start).cost;
        cost(pair) + PAIR_LEAD < cost(Conductors::One)
    }

    /// Searches for conductors above the sensors.
    pub(super) fn search(&self, conductors: Conductors) -> Result<Found, NoFix> {
        let max_cost = 8.0 + 4.0 * self.views.len() as f64 - self.lengthwise;
        let fit = judge(&self.views, conductors, max_cost)?;
        let (along, left) = axes(self.heading, self.slope);
        Ok(Found {
            point: self.origin + left * fit.values[0] + along.cross(&left) * fit.values[1],
            heading: self.heading,
            slope: self.slope,
            amps: fit.values[2].abs() / (FIELD_PER_AMP * share(conductors)),
            imbalance: fit.values[3],
            sigma_m: fit.sigma_m,
        })
    }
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
    let stated = Hypothesis::of(conductors);
    let fits = STARTS.map(|start| descend(views, stated, start));
    let best = cheapest(&fits);
    let explains = best.cost <= max_cost;
    if explains {
        let apart = |fit: &Fit| (fit.values - best.values).xy().norm() > 3.0 * best.sigma_m + 0.02;
        let rivalled = fits.iter().any(|fit| fit.cost < best.cost + RIVAL_COST && apart(fit));
        if rivalled || best.sigma_m > MAX_RELATIVE_SIGMA * best.values.xy().norm().max(stated.spacing) {
            return Err(NoFix::PoorGeometry);
        }
    }
    if conductors != Conductors::One {
        rule_out_others(views, conductors, &best, max_cost)?;
    }
    if explains { Ok(best) } else { Err(NoFix::Unexplained) }
}

/// Tries the lines that the stated pair might really be, against its `best` fit.
fn rule_out_others(views: &[PlaneView], pair: Conductors, best: &Fit, max_cost: f64) -> Result<(), NoFix> {
    let stated = Hypothesis::of(pair);
    let start = (best.values[0], best.values[1]);
    let opposed =
        cheapest(&OPPOSED_STARTS.map(|start| descend(views, Hypothesis { sense: -1.0, ..stated }, start)));
    // A pair that does not fit may have settled with either conductor on the single one.
    let sides = if best.cost <= max_cost { &[0.0][..] } else { &[0.0, -0.5, 0.5] };
    let alone = Hypothesis::of(Conductors::One);
    let from_side = |side| descend(views, alone, (start.0 + side * stated.spacing, start.1)).cost;
    let single = sides.iter().map(from_side).fold(f64::INFINITY, f64::min);
    let respaced = descend(views, Hypothesis { spacing_sigma: stated.spacing, ..stated }, start);
    // Each with the cost above the best one's at which it still leaves doubt. Any pair looks much like a
    // single conductor from afar, and a free spacing can only fit better.
    let others = [
        (opposed.cost, RIVAL_COST, NoFix::OpposedCurrents),
        (single, -1.0, NoFix::OneConductor),
        (respaced.cost + RIVAL_COST, -RIVAL_COST, NoFix::spacing(respaced.values[4], pair)),
    ];
    let rivals = others.into_iter().filter(|(cost, margin, _)| *cost <= max_cost.min(best.cost + margin));
    match rivals.min_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((cost, _, reason)) if cost < best.cost - RIVAL_COST => Err(reason),
        Some(_) => Err(NoFix::PoorGeometry),
        None => Ok(()),
    }
}
