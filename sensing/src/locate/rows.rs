//! Rows of a covariance, and sums of them on vector instructions.
//!
//! Each column is summed in one fixed order and without fused multiply-add, so every instruction set
//! gives the same bits, and a run replays on any machine.

use core::array::from_fn;
use core::ops::{Deref, DerefMut};

use fearless_simd::prelude::*;
use fearless_simd::{Level, f64x4};

use super::model::MAX_STATES;

/// Rows are summed this many at a time, which saves most of the loads and stores.
pub(super) const BATCH: usize = 4;
const LANES: usize = 4;
const COLUMNS: usize = MAX_STATES.next_multiple_of(LANES);

/// The best for a real-time core. That is not AVX-512, for which some processors slow their clock.
pub(super) fn instruction_set() -> Level {
    let best = Level::new();
    #[cfg(target_arch = "x86_64")]
    let best = best.as_avx2().map_or(best, Level::Avx2);
    best
}

/// A value for each state.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub(super) struct Row([f64; COLUMNS]);

impl Row {
    pub(super) const ZERO: Self = Self([0.0; COLUMNS]);

    /// Adds each of the `terms` times its scale, in at least the first `size` columns.
    #[inline(always)]
    pub(super) fn add<S: Simd>(&mut self, simd: S, size: usize, terms: [&Self; BATCH], scales: [f64; BATCH]) {
        for (place, sum) in self.vectors(size).iter_mut().enumerate() {
            let term = |k: usize| f64x4::load_array_ref(simd, &terms[k].0.as_chunks().0[place]) * scales[k];
            *sum =
                (f64x4::load_array_ref(simd, sum) + ((term(0) + term(1)) + (term(2) + term(3)))).to_array();
        }
    }

    #[inline(always)]
    pub(super) fn scale<S: Simd>(&mut self, simd: S, size: usize, factor: f64) {
        for vector in self.vectors(size) {
            *vector = (f64x4::load_array_ref(simd, vector) * factor).to_array();
        }
    }

    #[inline(always)]
    fn vectors(&mut self, size: usize) -> &mut [[f64; LANES]] {
        &mut self.0.as_chunks_mut().0[..size.div_ceil(LANES)]
    }
}

impl Deref for Row {
    type Target = [f64; COLUMNS];

    #[inline(always)]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Row {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

/// The last is filled up with zeros.
#[inline(always)]
pub(super) fn batches(rows: &[Row]) -> impl Iterator<Item = [&Row; BATCH]> {
    rows.chunks(BATCH).map(|batch| from_fn(|k| batch.get(k).unwrap_or(&Row::ZERO)))
}
