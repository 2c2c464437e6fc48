//! Finds the nearest of many postures, in a time that grows with the logarithm of their number.

use crate::Joints;

/// A leaf with more postures is split.
const LEAF_SIZE: usize = 24;

/// A k-d tree to which postures can be added. They are numbered in the order in which they came.
#[derive(Clone, Debug)]
pub(crate) struct KdTree {
    /// The first is the root.
    cells: Vec<Cell>,
    len: usize,
}

#[derive(Clone, Debug)]
enum Cell {
    /// `positions` has those of each posture in turn.
    Leaf { numbers: Vec<usize>, positions: Vec<f64> },
    /// The first of `sides` has the postures whose `joint` is less than `at`.
    Split { joint: usize, at: f64, sides: [usize; 2] },
}

/// One search, and what it has found so far.
struct Neighbours<'a> {
    q: &'a Joints,
    most: usize,
    /// The squared distance that a further one must be within.
    reach: f64,
    /// Numbers and squared distances, the nearest first.
    found: Vec<(usize, f64)>,
    /// How far `q` is outside the present cell, along each joint.
    outside: Joints,
    compared: usize,
}

impl KdTree {
    /// A balanced tree. All postures have as many joints.
    pub(crate) fn new(postures: impl IntoIterator<Item = Joints>) -> Self {
        let (mut len, mut positions) = (0, Vec::new());
        for q in postures {
            positions.extend_from_slice(&q);
            len += 1;
        }
        let mut tree = Self { cells: vec![Cell::Leaf { numbers: (0..len).collect(), positions }], len };
        tree.split(0);
        tree
    }

    pub(crate) fn add(&mut self, q: &Joints) {
        let mut cell = 0;
        while let Cell::Split { joint, at, sides } = self.cells[cell] {
            cell = sides[usize::from(q[joint] >= at)];
        }
        if let Cell::Leaf { numbers, positions } = &mut self.cells[cell] {
            numbers.push(self.len);
            positions.extend_from_slice(q);
        }
        self.len += 1;
        self.split(cell);
    }

    /// The number of the nearest posture, and its distance.
    pub(crate) fn nearest(&self, q: &Joints) -> Option<(usize, f64)> {
        self.search(q, f64::INFINITY, 1).found.first().map(|&(number, squared)| (number, squared.sqrt()))
    }

    /// The numbers of the `most` nearest postures within `radius`.
    pub(crate) fn near(&self, q: &Joints, radius: f64, most: usize) -> Vec<usize> {
        self.search(q, radius, most).found.into_iter().map(|(number, _)| number).collect()
    }

    fn search<'a>(&self, q: &'a Joints, radius: f64, most: usize) -> Neighbours<'a> {
        let (found, outside) = (Vec::with_capacity(most + 1), Joints::zeros(q.len()));
        let mut neighbours = Neighbours { q, most, reach: radius * radius, found, outside, compared: 0 };
        self.visit(0, 0.0, &mut neighbours);
        neighbours
    }

    /// `squared_gap` is from the posture to the cell (Arya and Mount's incremental distance).
    fn visit(&self, cell: usize, squared_gap: f64, neighbours: &mut Neighbours) {
        match &self.cells[cell] {
            Cell::Leaf { numbers, positions } => neighbours.compare(numbers, positions),
            &Cell::Split { joint, at, sides } => {
                let (offset, before) = (neighbours.q[joint] - at, neighbours.outside[joint]);
                let near_side = usize::from(offset >= 0.0);
                self.visit(sides[near_side], squared_gap, neighbours);
                let far_gap = squared_gap - before * before + offset * offset;
                if far_gap < neighbours.reach {
                    neighbours.outside[joint] = offset;
                    self.visit(sides[1 - near_side], far_gap, neighbours);
                    neighbours.outside[joint] = before;
                }
            }
        }
    }

    /// Halves a leaf that is too full, across the joint that spreads most, and so on.
    fn split(&mut self, cell: usize) {
        let Cell::Leaf { numbers, positions } = &self.cells[cell] else { return };
        if numbers.len() <= LEAF_SIZE {
            return;
        }
        let dof = positions.len() / numbers.len();
        let along = |joint: usize| positions.iter().skip(joint).step_by(dof).copied();
        let least = |joint| along(joint).fold(f64::INFINITY, f64::min);
        let spread = |joint| along(joint).fold(f64::NEG_INFINITY, f64::max) - least(joint);
        let Some(joint) = (0..dof).max_by(|&a, &b| spread(a).total_cmp(&spread(b))) else { return };
        let mut sorted: Vec<f64> = along(joint).collect();
        sorted.sort_by(f64::total_cmp);
        // Neither side may be empty, so equal postures stay together.
        let Some(&at) = sorted[sorted.len() / 2..].iter().find(|&&at| at > sorted[0]) else { return };
        let leaves = [false, true].map(|is_beyond| {
            let postures = numbers.iter().zip(positions.chunks_exact(dof));
            let side = postures.filter(|(_, q)| (q[joint] >= at) == is_beyond);
            Cell::Leaf {
                numbers: side.clone().map(|(&number, _)| number).collect(),
                positions: side.flat_map(|(_, q)| q).copied().collect(),
            }
        });
        let sides = [self.cells.len(), self.cells.len() + 1];
        self.cells.extend(leaves);
        self.cells[cell] = Cell::Split { joint, at, sides };
        sides.into_iter().for_each(|side| self.split(side));
    }
}

impl Neighbours<'_> {
    fn compare(&mut self, numbers: &[usize], positions: &[f64]) {
        let q: &[f64] = self.q;
        self.compared += numbers.len();
        for (&number, other) in numbers.iter().zip(positions.chunks_exact(q.len().max(1))) {
            let squared: f64 = q.iter().zip(other).map(|(a, b)| (a - b) * (a - b)).sum();
            if squared < self.reach {
                self.found.insert(self.found.partition_point(|found| found.1 <= squared), (number, squared));
                self.found.truncate(self.most);
                if let Some(&(_, farthest)) = self.found.last().filter(|_| self.found.len() == self.most) {
                    self.reach = farthest;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_pcg::Pcg64Mcg;

    use super::*;

    fn postures(count: usize, seed: u64) -> Vec<Joints> {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        (0..count).map(|_| Joints::from_fn(6, |_| random.random())).collect()
    }

    #[test]
    fn it_finds_what_a_look_at_every_posture_finds() {
        let all = [postures(900, 1), vec![Joints::splat(6, 0.5); 100]].concat();
        let mut tree = KdTree::new(all[..300].iter().copied());
        all[300..].iter().for_each(|q| tree.add(q));
        for q in postures(100, 2) {
            let mut wanted: Vec<f64> = all.iter().map(|other| other.distance(&q)).collect();
            wanted.sort_by(f64::total_cmp);
            assert_eq!(all[tree.nearest(&q).unwrap().0].distance(&q), wanted[0]);
            wanted.truncate(wanted.partition_point(|&distance| distance < 0.45).min(10));
            let found: Vec<f64> =
                tree.near(&q, 0.45, 10).iter().map(|&near| all[near].distance(&q)).collect();
            assert_eq!(found, wanted);
        }
    }

    #[test]
    fn ten_times_the_postures_take_less_than_twice_the_comparisons() {
        let [few, many] = [2500, 25_000].map(|count| {
            let tree = KdTree::new(postures(count, 1));
            postures(100, 2).iter().map(|q| tree.search(q, f64::INFINITY, 24).compared).sum::<usize>()
        });
        assert!(many < 2 * few, "{few} and {many}");
    }
}
