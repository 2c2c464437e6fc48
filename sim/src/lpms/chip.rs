//! The magnetometer chip. It measures on an oscillator of its own, and holds the result.

use core::time::Duration;

use nalgebra::Vector3;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::Model;
use crate::noise::StandardNormal;

/// The step that real sensors show at 8 gauss is 0.029 µT, and it grows with the range.
const STEP_UT_PER_GAUSS: f64 = 0.029 / 8.0;

#[derive(Debug)]
pub(super) struct Chip {
    model: Model,
    pub(super) next_at: Duration,
    rng: Pcg64Mcg,
    pub(super) held_ut: [f32; 3],
    pub(super) range_gauss: u32,
    pub(super) frozen: bool,
}

impl Chip {
    pub(super) fn new(model: &Model, seed: u64) -> Self {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let model = Model { refresh_period: model.refresh_period.max(Duration::from_millis(1)), ..*model };
        let next_at = model.refresh_period.mul_f64(rng.random());
        Self { model, next_at, rng, held_ut: [0.0; 3], range_gauss: 8, frozen: false }
    }

    pub(super) fn advance(&mut self, now: Duration, field_ut: &mut impl FnMut(Duration) -> Vector3<f64>) {
        while self.next_at <= now {
            if !self.frozen {
                let field = field_ut(self.next_at);
                self.held_ut = [0, 1, 2].map(|axis| self.measure(axis, field[axis]));
            }
            self.next_at += self.model.refresh_period;
        }
    }

    fn measure(&mut self, axis: usize, true_ut: f64) -> f32 {
        let noise = self.model.noise_ut * self.rng.sample::<f64, _>(StandardNormal);
        let analogue = self.model.gain[axis] * true_ut + self.model.hard_iron_ut[axis] + noise;
        let range = f64::from(self.range_gauss);
        let (step, full_scale) = (STEP_UT_PER_GAUSS * range, 100.0 * range);
        ((analogue / step).round() * step).clamp(-full_scale, full_scale) as f32
    }
}
