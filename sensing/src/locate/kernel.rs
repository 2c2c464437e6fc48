//! Weighted sums of rows, kept in vector registers: nearly all of the filters' arithmetic.
//!
//! Each element is summed in one fixed order and without fused multiply-add, so every instruction set
//! gives the same bits, and a run replays on any machine. nalgebra's large products promise neither.

use fearless_simd::prelude::*;
use fearless_simd::{Level, f64x4};

pub(super) const LANES: usize = 4;

/// The instruction set to use.
pub(super) fn level() -> Level {
    let level = Level::new();
    // Some processors slow their clock for AVX-512, which a real-time core cannot afford.
    #[cfg(target_arch = "x86_64")]
    let level = level.as_avx2().map_or(level, Level::Avx2);
    level
}

/// Adds each term's row, times its weight, to `sum`.
#[inline(always)]
pub(super) fn add_terms<'a, S: Simd>(
    simd: S,
    terms: impl Iterator<Item = (f64, &'a [f64])> + Clone,
    sum: &mut [f64],
) {
    let mut column = 0;
    while column < sum.len() {
        let (terms, rest) = (terms.clone(), &mut sum[column..]);
        column += match rest.len() / LANES {
            12.. => add_terms_to_block::<S, 12>(simd, terms, column, rest),
            8.. => add_terms_to_block::<S, 8>(simd, terms, column, rest),
            7 => add_terms_to_block::<S, 7>(simd, terms, column, rest),
            6 => add_terms_to_block::<S, 6>(simd, terms, column, rest),
            5 => add_terms_to_block::<S, 5>(simd, terms, column, rest),
            4 => add_terms_to_block::<S, 4>(simd, terms, column, rest),
            3 => add_terms_to_block::<S, 3>(simd, terms, column, rest),
            2 => add_terms_to_block::<S, 2>(simd, terms, column, rest),
            _ => add_terms_to_block::<S, 1>(simd, terms, column, rest),
        };
    }
}

/// Sums the first `N` vectors of `sum` in registers. Returns how many columns those are.
#[inline(always)]
fn add_terms_to_block<'a, S: Simd, const N: usize>(
    simd: S,
    terms: impl Iterator<Item = (f64, &'a [f64])>,
    column: usize,
    sum: &mut [f64],
) -> usize {
    let mut totals = load::<S, N>(simd, sum);
    for (weight, row) in terms {
        let row = load::<S, N>(simd, &row[column..]);
        for k in 0..N {
            totals[k] += row[k] * weight;
        }
    }
    store(totals, sum);
    N * LANES
}

/// Adds each term's row, times `sign` and each of its weights, to as many rows of `sum`.
#[inline(always)]
pub(super) fn add_tiles<'a, S: Simd, const R: usize>(
    simd: S,
    terms: impl Iterator<Item = (&'a [f64; R], &'a [f64])> + Clone,
    sign: f64,
    sum: &mut [f64],
    stride: usize,
    columns: usize,
) {
    for column in (0..columns).step_by(2 * LANES) {
        if columns - column > LANES {
            add_tile::<S, R, 2>(simd, terms.clone(), sign, sum, stride, column);
        } else {
            add_tile::<S, R, 1>(simd, terms.clone(), sign, sum, stride, column);
        }
    }
}

/// Sums `R` rows of `N` vectors in registers.
#[inline(always)]
fn add_tile<'a, S: Simd, const R: usize, const N: usize>(
    simd: S,
    terms: impl Iterator<Item = (&'a [f64; R], &'a [f64])> + Clone,
    sign: f64,
    sum: &mut [f64],
    stride: usize,
    column: usize,
) {
    let mut totals = [[f64x4::splat(simd, 0.0); N]; R];
    for (r, totals) in totals.iter_mut().enumerate() {
        *totals = load(simd, &sum[r * stride + column..]);
    }
    for (weights, row) in terms {
        let row = load::<S, N>(simd, &row[column..]);
        for r in 0..R {
            for k in 0..N {
                let term = row[k] * weights[r];
                totals[r][k] = if sign < 0.0 { totals[r][k] - term } else { totals[r][k] + term };
            }
        }
    }
    for (r, totals) in totals.into_iter().enumerate() {
        store(totals, &mut sum[r * stride + column..]);
    }
}

#[inline(always)]
pub(super) fn part<const N: usize>(row: &[f64], column: usize) -> &[f64; N] {
    row[column..].first_chunk().expect("within the matrix")
}

#[inline(always)]
fn load<S: Simd, const N: usize>(simd: S, values: &[f64]) -> [f64x4<S>; N] {
    // Not by `from_fn`, which is not always inlined, and then passes the vectors through memory.
    let (mut vectors, values) = ([f64x4::splat(simd, 0.0); N], values[..N * LANES].as_chunks().0);
    for k in 0..N {
        vectors[k] = f64x4::load_array_ref(simd, &values[k]);
    }
    vectors
}

#[inline(always)]
fn store<S: Simd, const N: usize>(vectors: [f64x4<S>; N], values: &mut [f64]) {
    let places = values[..N * LANES].as_chunks_mut().0;
    for k in 0..N {
        places[k] = vectors[k].to_array();
    }
}
