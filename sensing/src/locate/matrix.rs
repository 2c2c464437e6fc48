//! A matrix that changes size without allocating, and the products that the filters need.

use core::array::from_fn;
use core::ops::{Index, IndexMut, Range};

use arrayvec::ArrayVec;
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f64x4};

use super::kernel::{LANES, add_terms, add_tiles, level, part};
use super::state::MAX_STATES;

const CACHE_LINE: usize = 64;

/// The length of a row of `columns`, with the zeros that fill its last vector.
pub(super) const fn padded(columns: usize) -> usize {
    columns.next_multiple_of(LANES)
}

/// Stored by rows. Indexing gives a row with its padding.
pub(crate) struct Matrix {
    storage: Vec<f64>,
    /// Where the first row begins: on a cache line, so that no vector straddles two.
    first: usize,
    stride: usize,
    level: Level,
}

/// Consecutive rows of a matrix, from some column on.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    values: &'a [f64],
    stride: usize,
    level: Level,
}

impl Matrix {
    pub(super) fn with_capacity(rows: usize, columns: usize) -> Self {
        let storage = vec![0.0; padded(rows) * padded(columns) + CACHE_LINE / 8];
        Self {
            first: storage.as_ptr().align_offset(CACHE_LINE).min(CACHE_LINE / 8),
            storage,
            stride: padded(columns),
            level: level(),
        }
    }

    /// Becomes a matrix of zeros, within its capacity.
    pub(super) fn reset(&mut self, rows: usize, columns: usize) {
        self.stride = padded(columns);
        self.storage[self.first..][..padded(rows) * self.stride].fill(0.0);
    }

    pub(super) fn rows(&self) -> Rows<'_> {
        Rows { values: &self.storage[self.first..], stride: self.stride, level: self.level }
    }

    /// Cholesky's elimination of the first `count` rows, which begin with a symmetric matrix. They become its
    /// upper factor, and the columns after it are solved for. What is under the diagonal means nothing then.
    pub(super) fn eliminate(&mut self, count: usize) {
        let (stride, level) = (self.stride, self.level);
        dispatch!(level, simd => {
            for row in 0..count {
                let (above, rest) = self.storage[self.first..].split_at_mut(row * stride);
                let from = row / LANES * LANES;
                let current = &mut rest[from..stride];
                let terms = (0..row).map(|k| (-above[k * stride + row], &above[k * stride + from..]));
                add_terms(simd, terms, current);
                let scale = current[row - from].sqrt().recip();
                for vector in current.as_chunks_mut().0 {
                    *vector = (f64x4::load_array_ref(simd, vector) * scale).to_array();
                }
            }
        });
    }

    /// Adds the transpose of `weights` times `rows`, both `depth` deep, to `R` rows from `first` on, in
    /// `columns`. These rows share each vector that is read, which is what bounds the speed.
    pub(super) fn add_product<const R: usize>(
        &mut self,
        first: usize,
        columns: Range<usize>,
        weights: Rows,
        rows: Rows,
        depth: usize,
    ) {
        // Jacobians are mostly zeros.
        let terms = (0..depth).map(|k| (part::<R>(weights.row(k), first), rows.row(k)));
        let terms: ArrayVec<_, MAX_STATES> = terms.filter(|(weights, _)| **weights != [0.0; R]).collect();
        let (stride, sum) =
            (self.stride, &mut self.storage[self.first + first * self.stride..][columns.start..]);
        dispatch!(self.level, simd => add_tiles(simd, terms.iter().copied(), 1.0, sum, stride, columns.len()));
    }

    /// Subtracts the transpose of `factor`, which is `depth` deep, times `factor`, from this symmetric matrix.
    pub(super) fn subtract_square(&mut self, size: usize, factor: Rows, depth: usize) {
        dispatch!(self.level, simd => {
            for first in (0..size).step_by(LANES) {
                let rows = factor.values.chunks_exact(factor.stride).take(depth);
                let terms = rows.map(|row| (part::<LANES>(row, first), row));
                let sum = &mut self.storage[self.first + first * self.stride..];
                add_tiles(simd, terms, -1.0, sum, self.stride, first + LANES);
                self.mirror_row_of_blocks(first / LANES);
            }
        });
    }

    /// Copies each block that is left of the diagonal, transposed, to its place above.
    #[inline(always)]
    fn mirror_row_of_blocks(&mut self, row: usize) {
        let stride = self.stride / LANES;
        let vectors = self.storage[self.first..].as_chunks_mut::<LANES>().0;
        for column in 0..row {
            let lower: [_; LANES] = from_fn(|k| vectors[(LANES * row + k) * stride + column]);
            for k in 0..LANES {
                vectors[(LANES * column + k) * stride + row] = lower.map(|vector| vector[k]);
            }
        }
    }
}

impl Index<usize> for Matrix {
    type Output = [f64];

    #[inline]
    fn index(&self, row: usize) -> &[f64] {
        &self.storage[self.first + row * self.stride..][..self.stride]
    }
}

impl IndexMut<usize> for Matrix {
    #[inline]
    fn index_mut(&mut self, row: usize) -> &mut [f64] {
        &mut self.storage[self.first + row * self.stride..][..self.stride]
    }
}

impl<'a> Rows<'a> {
    /// The same rows, without their first `columns`.
    pub(super) fn skip_columns(self, columns: usize) -> Self {
        Self { values: &self.values[columns..], ..self }
    }

    /// Runs on into the rows after it.
    #[inline(always)]
    fn row(self, row: usize) -> &'a [f64] {
        &self.values[row * self.stride..]
    }

    /// Adds each row times its weight to `sum`, whose length is a [`padded`] one.
    pub(super) fn accumulate(self, weights: &[f64], sum: &mut [f64]) {
        // Transition matrices are mostly zeros.
        let terms = weights.iter().enumerate().filter(|(_, weight)| weight.to_bits() != 0);
        dispatch!(self.level, simd => add_terms(simd, terms.map(|(k, weight)| (*weight, self.row(k))), sum));
    }
}

#[cfg(test)]
mod tests {
    use super::{Matrix, padded};

    #[test]
    fn the_kernel_gives_the_bits_of_a_scalar_sum_at_every_width() {
        for columns in 1..100 {
            let mut matrix = Matrix::with_capacity(7, columns);
            let weights: Vec<f64> = (0..7).map(|row| libm::cos(f64::from(row))).collect();
            let mut expected = vec![0.1; padded(columns)];
            for (row, weight) in weights.iter().enumerate() {
                for column in 0..columns {
                    matrix[row][column] = libm::sin((row * columns + column) as f64);
                    expected[column] += matrix[row][column] * weight;
                }
            }
            let mut sum = vec![0.1; padded(columns)];
            matrix.rows().accumulate(&weights, &mut sum);
            assert_eq!(sum, expected);
        }
    }

    #[test]
    fn the_products_give_the_bits_of_scalar_sums_at_every_size() {
        const DEPTH: usize = 5;
        for size in 6..40 {
            let mut factor = Matrix::with_capacity(DEPTH, size);
            for (k, column) in (0..DEPTH).flat_map(|k| (0..size).map(move |column| (k, column))) {
                factor[k][column] = libm::sin((k * size + column) as f64);
            }
            let [mut added, mut subtracted] = [(); 2].map(|()| Matrix::with_capacity(size, size));
            added.add_product::<6>(0, 0..padded(size), factor.rows(), factor.rows(), DEPTH);
            subtracted.subtract_square(size, factor.rows(), DEPTH);
            for (row, column) in (0..size).flat_map(|row| (0..size).map(move |column| (row, column))) {
                let sum: f64 = (0..DEPTH).map(|k| factor[k][row] * factor[k][column]).sum();
                assert_eq!(added[row][column], if row < 6 { sum } else { 0.0 });
                assert_eq!(subtracted[row][column], -sum);
            }
        }
    }
}
