//! A window as linear measurements of the state, about one linearisation point.

use arrayvec::ArrayVec;
use nalgebra::{Complex, Matrix6, Vector4, Vector6};

use super::dynamics::ProcessModel;
use super::field::Model;
use super::gaussian::{Gaussian, Jacobian, Likelihood, PER_VIEW, Update};
use super::matrix::{Matrix, padded};
use super::state::{HARMONICS, LOAD, MAX_STATES, SWAY, SWING, State};
use super::window::{Phasors, View, Window, magnitude, times};
use crate::{MAX_SENSORS, mean, square};

const MAX_ROWS: usize = PER_VIEW * MAX_SENSORS;
/// The share of the field that no model of ours accounts for.
const MODEL_FLOOR: f64 = 2e-4;
/// A view's phase is fitted, not known. This much noise in it takes it out of the measurement.
const PHASE_SIGMA_RAD: f64 = 0.1;

/// A window's views beside the model's, with the load and each sensor's phase divided out.
pub(super) struct Aligned {
    /// Each with what the model predicts for it.
    pub(super) views: ArrayVec<(View, Phasors), MAX_SENSORS>,
    /// The window's load over the state's.
    pub(super) scale: f64,
}

impl Aligned {
    pub(super) fn new(window: &Window, model: &Model, state: &State) -> Self {
        let (line, harmonics) = (model.at(state), Vector4::from_column_slice(&state[HARMONICS]));
        let predict = |view: &View| line.predict(&view.from) * (1.0 + view.aliasing.dot(&harmonics));
        let mut views: ArrayVec<_, MAX_SENSORS> = window.views().map(|view| (*view, predict(view))).collect();
        let factors: ArrayVec<_, MAX_SENSORS> =
            views.iter().map(|(view, model)| view.factor_from(model)).collect();
        let scale = mean(factors.iter().map(|factor| magnitude(*factor))).unwrap_or(1.0);
        for ((view, _), factor) in views.iter_mut().zip(factors) {
            *view = view.divided_by(factor * (scale / magnitude(factor)));
        }
        Self { views, scale }
    }
}

/// What every filter of a bank needs to take in one window.
pub(crate) struct Measurement {
    /// The linearisation point, with the window's own swing and load.
    pub(super) at: State,
    jacobian: Jacobian,
    residuals: [f64; MAX_ROWS],
    /// For each view, the covariance of its noise, and the square of its field.
    noise: ArrayVec<(Matrix6<f64>, f64), MAX_SENSORS>,
    /// The normalised innovation squared that a right model would give.
    pub(super) freedom: f64,
}

impl Measurement {
    pub(super) fn new() -> Self {
        let jacobian = Jacobian { transposed: Matrix::with_capacity(MAX_STATES, MAX_ROWS), count: 0 };
        Self {
            at: [0.0; MAX_STATES],
            jacobian,
            residuals: [0.0; MAX_ROWS],
            noise: ArrayVec::new(),
            freedom: 0.0,
        }
    }

    pub(super) fn linearise(&mut self, window: &Window, model: &Model, about: &State, size: usize) {
        self.at = *about;
        self.at[SWING].copy_from_slice(&window.swing);
        let aligned = Aligned::new(window, model, &self.at);
        let Jacobian { transposed, count } = &mut self.jacobian;
        *count = PER_VIEW * aligned.views.len();
        transposed.reset(size, *count);
        self.noise.clear();
        self.freedom = 0.0;

        let line = model.at(&self.at);
        for (index, (view, predicted)) in aligned.views.iter().enumerate() {
            let own = PER_VIEW * index..PER_VIEW * (index + 1);
            let mut set = |state: usize, slope: Phasors| {
                transposed[state][own.clone()].copy_from_slice(slope.as_slice());
            };
            line.differentiate(&view.from, &mut set);
            HARMONICS.zip(&view.aliasing).for_each(|(state, share)| set(state, predicted * *share));
            self.residuals[own].copy_from_slice((view.phasors - predicted).as_slice());
            self.noise.push((noise_of(view, predicted), view.phasors.norm_squared()));
            self.freedom += 2.0 * (0..3).filter(|&axis| view.has_axis(axis)).count() as f64 - 1.0;
        }
        self.at[LOAD] += libm::log(aligned.scale);
    }

    /// The filter's update step. `blur` is that of the window, which only a filter with sway has to allow for.
    pub(super) fn update(
        &self,
        gaussian: &mut Gaussian,
        process: &ProcessModel,
        blur: [f64; 2],
        scratch: &mut Update,
    ) -> Likelihood {
        let departure: State = core::array::from_fn(|k| gaussian.mean[k] - self.at[k]);
        let mut expected = [0.0; MAX_ROWS];
        let columns = padded(self.jacobian.count);
        self.jacobian.transposed.rows().accumulate(&departure[..gaussian.size()], &mut expected[..columns]);
        let noise = |row: usize, with_others: &mut [f64]| {
            let (view, within) = (row / PER_VIEW, row % PER_VIEW);
            let (covariance, power) = &self.noise[view];
            with_others[PER_VIEW * view..][..PER_VIEW].copy_from_slice(&covariance.data.0[within]);
            with_others[row] += f64::from(within >= 3) * square(process.eddy) * power;
            for (state, blur) in SWAY.zip(blur).filter(|(_, blur)| process.sways() && *blur > 0.0) {
                let slopes = &self.jacobian.transposed[state];
                with_others
                    .iter_mut()
                    .zip(slopes)
                    .for_each(|(sum, slope)| *sum += blur * slopes[row] * slope);
            }
        };
        let likelihood =
            scratch.measure(gaussian, &self.jacobian, |row| self.residuals[row] - expected[row], noise);
        scratch.correct(gaussian);
        likelihood
    }
}

fn noise_of(view: &View, predicted: &Phasors) -> Matrix6<f64> {
    let turned = Vector6::from_column_slice((predicted * times(Complex::i() * PHASE_SIGMA_RAD)).as_slice());
    let floor = square(MODEL_FLOOR) * view.phasors.norm_squared();
    let mut noise = turned * turned.transpose() + Matrix6::identity() * floor;
    for (axis, covariance) in view.covariance.iter().enumerate() {
        for (row, column) in [(0, 0), (0, 1), (1, 0), (1, 1)] {
            noise[(axis + 3 * row, axis + 3 * column)] += covariance[(row, column)];
        }
    }
    noise
}
