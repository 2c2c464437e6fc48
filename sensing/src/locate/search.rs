//! Fits a bundle of a given shape with no first guess: to start the filters, and to name a bundle that
//! they cannot explain.
//!
//! The fit is in the plane across the conductors, to the major axes of a few windows' fields. It allows
//! for a smooth background, without which a laboratory's loop looks like a distant, heavy line.

use arrayvec::ArrayVec;
use nalgebra::{Complex, Matrix2, Matrix3, Vector2, Vector3};

use super::field::{APEX, EXPANSION_DEPTH_M, EXPECTED_HEIGHT_M, Model, wire_field};
use super::priors::PLACE_SIGMA_M;
use super::state::{HEADING, IN_PHASE, LOAD, MAX_STATES, PLACE, SLOPE, State};
use super::window::{Window, magnitude};
use crate::{BundleShape, MAX_SENSORS, NoFix, mean, square};

type C64 = Complex<f64>;

/// As shares of the field: what the fit cannot explain, the same with an axis missing, the background.
const NOISE: f64 = 0.02;
const NOISE_WITHOUT_AN_AXIS: f64 = 0.2;
const BACKGROUND: f64 = 0.2;
/// The guessed direction weighs as much as this many views.
const DIRECTION_PRIOR: f64 = 0.05;
const WINDOWS: usize = 4;
/// The grid, in metres to each side of the first view and above it.
const SIDEWAYS_STEP_M: f64 = 0.1;
const SIDEWAYS_STEPS: i32 = 5;
const HEIGHTS_M: [f64; 10] = [0.05, 0.1, 0.16, 0.23, 0.31, 0.4, 0.5, 0.6, 0.72, 0.85];
const REFINEMENTS: usize = 14;
/// A shape is named if its cost is less than a twin's by this factor and this margin.
const LEAD_FACTOR: f64 = 4.0;
const LEAD: f64 = 1.5;
/// From further under them than this many spacings, the bundles with one conductor at the bottom look alike.
const TELLING_DEPTH: f64 = 0.5;

/// The conductors of a bundle: metres left and up for a metre of spacing, and the share of the current.
pub(super) struct Shape {
    conductors: &'static [(f64, f64, f64)],
    /// `None` for a shape that the filters can tell by themselves.
    reason: Option<NoFix>,
}

const fn other(shape: BundleShape) -> Option<NoFix> {
    Some(NoFix::NotLevelTwin { shape })
}

pub(super) const TWIN: Shape = Shape { conductors: &[(0.5, 0.0, 1.0), (-0.5, 0.0, 1.0)], reason: None };
const SHAPES: [Shape; 9] = [
    TWIN,
    Shape { conductors: &[(0.0, 0.0, 1.0)], reason: Some(NoFix::OneConductor) },
    Shape { conductors: &[(0.5, 0.0, 1.0), (-0.5, 0.0, -1.0)], reason: Some(NoFix::OpposedCurrents) },
    Shape { conductors: &[(0.0, 0.0, 1.0), (0.0, 1.0, 1.0)], reason: other(BundleShape::VerticalTwin) },
    Shape {
        conductors: &[(0.0, 0.0, 1.0), (0.5, APEX, 1.0), (-0.5, APEX, 1.0)],
        reason: other(BundleShape::Triple),
    },
    Shape { conductors: &[(0.36, 0.0, 1.0), (-0.36, 0.0, 1.0)], reason: None },
    Shape { conductors: &[(0.65, 0.0, 1.0), (-0.65, 0.0, 1.0)], reason: None },
    Shape { conductors: &[(0.5, 0.0, 1.0), (-0.5, 0.0, 1.0), (0.0, APEX, 1.0)], reason: None },
    Shape {
        conductors: &[(0.5, 0.0, 1.0), (-0.5, 0.0, 1.0), (0.5, 1.0, 1.0), (-0.5, 1.0, 1.0)],
        reason: None,
    },
];

/// A view in the plane, weighted to unit noise.
struct PlaneView {
    place: C64,
    field: C64,
    weight: f64,
    /// The background's three orders here, made orthonormal over the views and their prior.
    background: [C64; 3],
}

pub(super) struct Search {
    views: ArrayVec<PlaneView, { WINDOWS * MAX_SENSORS }>,
    /// Takes the orthonormal background's coefficients to those of powers of the place.
    to_powers: Matrix3<C64>,
    spacing_m: f64,
    heading: f64,
    slope: f64,
}

#[derive(Clone, Copy)]
struct Fit {
    place: C64,
    cost: f64,
    /// The cost without that of an unexpected place.
    misfit: f64,
    load: f64,
    background: [C64; 3],
}

impl Search {
    pub(super) fn new(windows: &[Window], model: &Model) -> Self {
        let picked = (0..WINDOWS).map(|k| &windows[k * (windows.len() - 1) / (WINDOWS - 1)]);
        let [heading, slope] = direction(picked.clone(), model);
        let frame = model.frame(heading, slope, 0.0);
        let mut views = ArrayVec::<PlaneView, _>::new();
        for window in picked {
            let size = mean(window.views().map(|view| view.phasors.norm())).unwrap_or(1.0);
            views.extend(window.views().map(|view| {
                let (place, field) = (frame * (view.from.place - model.origin), frame * view.major_axis());
                let is_whole = (0..3).all(|axis| view.has_axis(axis));
                let weight = (size * if is_whole { NOISE } else { NOISE_WITHOUT_AN_AXIS }).recip();
                let (place, field) = (C64::new(place.y, place.z), C64::new(field.y, -field.z) * weight);
                PlaneView {
                    place,
                    field,
                    weight,
                    background: [C64::ONE, place, place * place].map(|term| term * weight),
                }
            }));
        }
        let size = mean(views.iter().map(|view| magnitude(view.field) / view.weight)).unwrap_or(1.0);
        let to_powers = orthonormalise(&mut views, BACKGROUND * size);
        Self { views, to_powers, spacing_m: model.spacing_m, heading, slope }
    }

    /// The state of the twin that fits best.
    pub(super) fn first_guess(&self) -> State {
        let fit = self.fit(&TWIN, C64::ZERO);
        let mut state = [0.0; MAX_STATES];
        state[PLACE].copy_from_slice(&[fit.place.re, fit.place.im]);
        (state[HEADING], state[SLOPE], state[LOAD]) = (self.heading, self.slope, libm::log(fit.load));
        // The filters expand the background about another point.
        let [a, b, c] = (self.to_powers * Vector3::from(fit.background)).map(|term| term / fit.load).into();
        let centre = fit.place - C64::i() * EXPANSION_DEPTH_M;
        let shifted = [a + (b + c * centre) * centre, b + c * centre * 2.0, c];
        for (first, term) in IN_PHASE.step_by(2).zip(shifted) {
            [state[first], state[first + 1]] = [term.re, term.im];
        }
        state
    }

    /// What it means that `shape` fits best, at `place`.
    fn reason(&self, shape: &Shape, place: C64) -> Option<NoFix> {
        let is_far = self.views.iter().all(|view| (place - view.place).im > TELLING_DEPTH * self.spacing_m);
        match shape.reason {
            Some(NoFix::NotLevelTwin { .. }) if is_far => other(BundleShape::VerticalTwinOrTriple),
            reason => reason,
        }
    }

    /// The best of a grid and a `hint`, refined by a compass search.
    fn fit(&self, shape: &Shape, hint: C64) -> Fit {
        let cheaper = |a: Fit, b: Fit| if b.cost < a.cost { b } else { a };
        let lefts = (-SIDEWAYS_STEPS..=SIDEWAYS_STEPS).map(|k| f64::from(k) * SIDEWAYS_STEP_M);
        let nodes = lefts.flat_map(|left| HEIGHTS_M.map(|height| C64::new(left, height - EXPECTED_HEIGHT_M)));
        let mut best = nodes.map(|node| self.fit_at(shape, node)).fold(self.fit_at(shape, hint), cheaper);
        let mut step = SIDEWAYS_STEP_M / 2.0;
        for _ in 0..REFINEMENTS {
            let around = [C64::ONE, C64::i(), -C64::ONE, -C64::i()].map(|way| best.place + way * step);
            let above = around.into_iter().filter(|place| place.im > -EXPECTED_HEIGHT_M);
            let next = above.map(|place| self.fit_at(shape, place)).fold(best, cheaper);
            step *= if next.cost < best.cost { 1.0 } else { 0.5 };
            best = next;
        }
        best
    }

    /// Linear least squares for the load and the background, with the bundle at `place`.
    fn fit_at(&self, shape: &Shape, place: C64) -> Fit {
        // The products of the model and the data with each other, and with the background's terms.
        let (mut model_model, mut model_data, mut data_data) = (0.0, 0.0, 0.0);
        let mut parts = [[C64::ZERO; 2]; 3];
        for view in &self.views {
            let mut model = C64::ZERO;
            for &(left, up, share) in shape.conductors {
                model += wire_field(view.place - place - C64::new(left, up) * self.spacing_m)
                    * (share * view.weight);
            }
            // The sensors share no clock, so each view takes the sign that suits it.
            let agreement = dot(model, view.field);
            let data = view.field * agreement.signum();
            model_model += model.norm_sqr();
            model_data += agreement.abs();
            data_data += data.norm_sqr();
            for (part, term) in parts.iter_mut().zip(&view.background) {
                *part = [part[0] + term.conj() * model, part[1] + term.conj() * data];
            }
        }
        for [model, data] in parts {
            model_model -= model.norm_sqr();
            model_data -= dot(model, data);
            data_data -= data.norm_sqr();
        }
        let load = (model_data / model_model).max(1e-3);
        let misfit = data_data - load * (2.0 * model_data - load * model_model);
        let cost = misfit + place.norm_sqr() / square(PLACE_SIGMA_M);
        Fit { place, cost, misfit, load, background: parts.map(|[model, data]| data - model * load) }
    }
}

/// The heading and slope, from the model's, that are most nearly square to every field.
fn direction<'a>(windows: impl Iterator<Item = &'a Window>, model: &Model) -> [f64; 2] {
    let frame = model.frame(0.0, 0.0, 0.0);
    let (mut normal, mut moment) = (Matrix2::identity() * DIRECTION_PRIOR, Vector2::zeros());
    for field in windows.flat_map(Window::views).map(|view| (frame * view.major_axis()).normalize()) {
        normal += field.yz() * field.yz().transpose();
        moment -= field.yz() * field.x;
    }
    (normal.try_inverse().unwrap_or_default() * moment).into()
}

/// Gram and Schmidt's process, in which a prior of `sigma` on each coefficient counts as three more views.
fn orthonormalise(views: &mut [PlaneView], sigma: f64) -> Matrix3<C64> {
    let mut to_powers = Matrix3::<C64>::identity();
    for k in 0..3 {
        for earlier in 0..=k {
            let of_prior: C64 =
                (0..3).map(|row| to_powers[(row, earlier)].conj() * to_powers[(row, k)]).sum();
            let of_views: C64 =
                views.iter().map(|view| view.background[earlier].conj() * view.background[k]).sum();
            let overlap = of_views + of_prior / square(sigma);
            let reduce = |own: C64, other: C64| {
                if earlier < k { own - other * overlap } else { own / overlap.re.sqrt() }
            };
            (0..3)
                .for_each(|row| to_powers[(row, k)] = reduce(to_powers[(row, k)], to_powers[(row, earlier)]));
            for PlaneView { background, .. } in views.iter_mut() {
                background[k] = reduce(background[k], background[earlier]);
            }
        }
    }
    to_powers
}

fn dot(a: C64, b: C64) -> f64 {
    a.re * b.re + a.im * b.im
}

/// Fits one shape a job to the same views, and then says whether one of them stands out.
#[derive(Default)]
pub(super) struct Classifier {
    round: Option<Search>,
    costs: ArrayVec<f64, { SHAPES.len() }>,
    /// Where each shape fitted last. From close by, the grid alone is too coarse.
    places: [C64; SHAPES.len()],
    /// What the last full round found.
    pub(super) reason: Option<NoFix>,
}

impl Classifier {
    pub(super) fn step(&mut self, windows: &[Window], model: &Model) {
        let search = self.round.get_or_insert_with(|| Search::new(windows, model));
        let shape = self.costs.len();
        let fit = search.fit(&SHAPES[shape], self.places[shape]);
        self.places[shape] = fit.place;
        self.costs.push(fit.misfit);
        if !self.costs.is_full() {
            return;
        }
        let cheapest = |named: bool| {
            let shapes = (0..SHAPES.len()).filter(|&shape| SHAPES[shape].reason.is_some() == named);
            shapes.map(|shape| (shape, self.costs[shape])).min_by(|a, b| a.1.total_cmp(&b.1))
        };
        let reason = match cheapest(true).zip(cheapest(false)) {
            Some(((shape, named), (_, twin))) if LEAD_FACTOR * named + LEAD < twin => {
                search.reason(&SHAPES[shape], self.places[shape])
            }
            Some(((_, named), (_, twin))) if named < twin => self.reason,
            _ => None,
        };
        *self = Self { reason, places: self.places, ..Self::default() };
    }
}
