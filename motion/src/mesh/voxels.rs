//! A mesh on a grid: which cells are inside it, and how deep.
//!
//! Makers' meshes have holes, flipped faces and inner walls. So a cell counts as inside if the surface hides it
//! from five of the six sides, whichever way its triangles face. The grid only guides the fit: the enclosure is
//! made sure of against the triangles.

use nalgebra::{Point3, Vector3};

use super::Surface;
use super::triangle::facing_longest;

const MAX_CELLS: usize = 50_000;
/// Empty cells on every side, so that each cell of the mesh has all its neighbours.
const BORDER: f64 = 1.5;

#[derive(Clone, Copy, PartialEq)]
enum Cell {
    Outside,
    Inside,
    /// With the point of the surface in it that is furthest from the middle, since corners decide a fit.
    Surface(Point3<f64>),
}

pub(super) struct Voxels {
    origin: Point3<f64>,
    pub(super) step: f64,
    counts: [usize; 3],
    cells: Vec<Cell>,
    /// For each cell that is not outside, the nearest point of the skin.
    nearest: Vec<Option<Point3<f64>>>,
    /// A point in each cell that borders on the outside.
    pub(super) skin: Vec<Point3<f64>>,
}

impl Voxels {
    pub(super) fn new(surface: &Surface, mut step: f64) -> Self {
        let (low, high) = surface.bounds();
        let counts_at =
            |step: f64| <[usize; 3]>::from((high - low).map(|size| (size / step + BORDER) as usize + 2));
        while counts_at(step).iter().product::<usize>() > MAX_CELLS {
            step *= 1.05;
        }
        let (counts, origin) = (counts_at(step), low - Vector3::repeat(BORDER * step));
        let total = counts.iter().product();
        let (cells, nearest) = (vec![Cell::Outside; total], vec![None; total]);
        let mut voxels = Self { origin, step, counts, cells, nearest, skin: Vec::new() };
        voxels.mark(surface, low.lerp(&high, 0.5));
        voxels.fill();
        voxels.find_depths();
        voxels
    }

    /// How far `point` is under the skin; `None` outside.
    pub(super) fn depth(&self, point: &Point3<f64>) -> Option<f64> {
        let cell = self.cell_at(point)?;
        match self.cells[cell] {
            Cell::Outside => None,
            Cell::Surface(own) if self.nearest[cell] == Some(own) => Some(0.0),
            _ => {
                let near = self.around(cell).filter_map(|cell| self.nearest[cell]);
                Some(near.map(|skin| (skin - point).norm_squared()).fold(f64::INFINITY, f64::min).sqrt())
            }
        }
    }

    pub(super) fn is_outside(&self, point: &Point3<f64>) -> bool {
        self.cell_at(point).is_none_or(|cell| self.cells[cell] == Cell::Outside)
    }

    /// The middle of each cell that is inside.
    pub(super) fn inside(&self) -> impl Iterator<Item = Point3<f64>> {
        (0..self.cells.len()).filter(|&cell| self.cells[cell] == Cell::Inside).map(|cell| self.point_of(cell))
    }

    /// The points, with their depths, from which no step leads much deeper: the middles of the largest balls.
    pub(super) fn ridge(&self) -> Vec<(Point3<f64>, f64)> {
        let at = |cell: usize| {
            self.nearest[cell].map(|skin| (self.point_of(cell), (skin - self.point_of(cell)).norm()))
        };
        let on_ridge = |cell: usize| {
            let (point, depth) = at(cell)?;
            let mut around = self.around(cell).filter_map(at);
            around
                .all(|(other, deeper)| deeper - depth <= 0.85 * (other - point).norm())
                .then_some((point, depth))
        };
        (0..self.cells.len()).filter_map(on_ridge).collect()
    }

    fn mark(&mut self, surface: &Surface, middle: Point3<f64>) {
        let spacing = 0.6 * self.step;
        let along = |from: Point3<f64>, to: Point3<f64>| {
            let steps = ((to - from).norm() / spacing) as usize + 1;
            (0..=steps).map(move |step| step as f64 / steps as f64)
        };
        for [apex, b, c] in surface.triangles().map(|triangle| facing_longest(&triangle)) {
            // Rows across the longest edge, so that a sliver costs no more than its length.
            let (tip, base) = if (b - apex).norm() > (c - apex).norm() { (b, c) } else { (c, b) };
            for (from, to) in along(tip, base).map(|share| (tip.lerp(&base, share), tip.lerp(&apex, share))) {
                for point in along(from, to).map(|share| from.lerp(&to, share)) {
                    let Some(cell) = self.cell_at(&point) else { continue };
                    let reach = |point: Point3<f64>| (point - middle).norm_squared();
                    if !matches!(self.cells[cell], Cell::Surface(known) if reach(known) >= reach(point)) {
                        self.cells[cell] = Cell::Surface(point);
                    }
                }
            }
        }
    }

    fn fill(&mut self) {
        let mut hidden_sides = vec![0_u8; self.cells.len()];
        for (stride, count) in self.strides().into_iter().zip(self.counts) {
            for start in (0..self.cells.len()).filter(|cell| (cell / stride).is_multiple_of(count)) {
                let line = (0..count).map(|step| start + step * stride);
                let is_empty = |cell: &usize| self.cells[*cell] == Cell::Outside;
                let hidden = line.clone().skip_while(is_empty).chain(line.rev().skip_while(is_empty));
                hidden.for_each(|cell| hidden_sides[cell] += 1);
            }
        }
        for (cell, sides) in self.cells.iter_mut().zip(hidden_sides) {
            if *cell == Cell::Outside && sides >= 5 {
                *cell = Cell::Inside;
            }
        }
    }

    /// Hands each point of the skin on from neighbour to neighbour, once in each direction.
    fn find_depths(&mut self) {
        let solid: Vec<_> = (0..self.cells.len()).filter(|&cell| self.cells[cell] != Cell::Outside).collect();
        for &cell in &solid {
            let mut sides = self.strides().into_iter().flat_map(|stride| [cell - stride, cell + stride]);
            if sides.any(|side| self.cells[side] == Cell::Outside) {
                self.nearest[cell] = Some(self.point_of(cell));
                self.skin.push(self.point_of(cell));
            }
        }
        for &cell in solid.iter().chain(solid.iter().rev()) {
            let point = self.point_of(cell);
            let offered = self.around(cell).filter_map(|other| self.nearest[other]);
            let nearest =
                offered.map(|skin| ((skin - point).norm_squared(), skin)).min_by(|a, b| a.0.total_cmp(&b.0));
            self.nearest[cell] = nearest.map(|(_, skin)| skin);
        }
    }

    fn strides(&self) -> [usize; 3] {
        [1, self.counts[0], self.counts[0] * self.counts[1]]
    }

    /// A cell that is not on the border, and its 26 neighbours.
    fn around(&self, cell: usize) -> impl Iterator<Item = usize> + use<> {
        let [_, row, layer] = self.strides();
        (0..27).map(move |k| cell + k % 3 + k / 3 % 3 * row + k / 9 * layer - 1 - row - layer)
    }

    fn cell_at(&self, point: &Point3<f64>) -> Option<usize> {
        let (place, strides) = ((point - self.origin) / self.step, self.strides());
        let is_within = (0..3).all(|axis| (0.0..self.counts[axis] as f64).contains(&place[axis]));
        is_within.then(|| (0..3).map(|axis| place[axis] as usize * strides[axis]).sum())
    }

    fn point_of(&self, cell: usize) -> Point3<f64> {
        if let Cell::Surface(point) = self.cells[cell] {
            return point;
        }
        let strides = self.strides();
        self.origin
            + Vector3::from_fn(|axis, _| (cell / strides[axis] % self.counts[axis]) as f64 + 0.5) * self.step
    }
}
