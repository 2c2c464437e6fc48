//! Choosing a few balls that hold a solid's points, and stand out little from it.
//!
//! A ball whose centre is `d` under the skin stands out by its radius less `d`. So for a given tolerance each centre
//! has its radius, and the choice among them is a set cover.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use nalgebra::{Point3, Vector3};

use super::voxels::Voxels;

const MAX_CANDIDATES: usize = 1500;
const ROUNDS: usize = 3;

#[derive(Clone, Copy)]
pub(super) struct Ball {
    pub(super) centre: Point3<f64>,
    pub(super) radius: f64,
}

impl Ball {
    /// How far `point` is outside.
    pub(super) fn misses_by(&self, point: &Point3<f64>) -> f64 {
        (point - self.centre).norm() - self.radius
    }
}

/// At most `most` balls. They stand out by about `tolerance` if so few can, and else by as little more as they can.
pub(super) fn cover(voxels: &Voxels, mut tolerance: f64, most: usize) -> Vec<Ball> {
    // The inside is nearly covered by whatever covers the skin, so a few of its points will do.
    let points: Vec<_> = voxels.skin.iter().copied().chain(voxels.inside().step_by(13)).collect();
    let mut ridge = voxels.ridge();
    // The deepest are few and count the most. The rest are thinned evenly.
    ridge.sort_by(|a, b| b.1.total_cmp(&a.1));
    let (deep, shallow) = ridge.split_at(ridge.len().min(MAX_CANDIDATES / 3));
    let stride = shallow.len().div_ceil(2 * MAX_CANDIDATES / 3).max(1);
    let centres: Vec<_> = deep.iter().chain(shallow.iter().step_by(stride)).collect();
    loop {
        let candidates = centres.iter().map(|&&(centre, depth)| Ball { centre, radius: depth + tolerance });
        let mut balls = choose(&candidates.collect::<Vec<_>>(), &points, tolerance);
        if balls.len() <= most {
            for _ in 0..ROUNDS {
                settle(&mut balls, &points, voxels);
                prune(&mut balls, &points, voxels, tolerance);
                settle(&mut balls, &points, voxels);
            }
            return balls;
        }
        tolerance *= (balls.len() as f64 / most as f64).sqrt().max(1.1);
    }
}

/// Takes the ball that holds the most points still left, until none is.
fn choose(candidates: &[Ball], points: &[Point3<f64>], tolerance: f64) -> Vec<Ball> {
    let blocks: Vec<_> = points.chunks(64).map(Block::new).collect();
    let held_by = |ball: &Ball| blocks.iter().map(|block| block.held_by(ball)).collect::<Vec<u64>>();
    let held: Vec<_> = candidates.iter().map(held_by).collect();
    let mut left: Vec<u64> = points.chunks(64).map(|chunk| u64::MAX >> (64 - chunk.len())).collect();
    let strike =
        |left: &mut [u64], held: &[u64]| left.iter_mut().zip(held).for_each(|(left, held)| *left &= !held);

    let mut chosen = Vec::new();
    // A ball's gain only ever falls, so one that still leads when it is counted again is the best.
    let mut queue: BinaryHeap<_> = (0..candidates.len()).map(|index| (u32::MAX, Reverse(index))).collect();
    while let Some((_, Reverse(index))) = queue.pop() {
        let gain: u32 = held[index].iter().zip(&left).map(|(held, left)| (held & left).count_ones()).sum();
        if gain > 0 && queue.peek().is_some_and(|(next, _)| gain < *next) {
            queue.push((gain, Reverse(index)));
        } else if gain > 0 {
            strike(&mut left, &held[index]);
            chosen.push(candidates[index]);
        }
    }
    while let Some(block) = left.iter().position(|&bits| bits != 0) {
        let stray = points[64 * block + left[block].trailing_zeros() as usize];
        strike(&mut left, &held_by(chosen.push_mut(Ball { centre: stray, radius: tolerance })));
    }
    chosen
}

/// Up to 64 points, coordinate by coordinate, for the compiler to vectorise.
struct Block([[f32; 64]; 3]);

impl Block {
    fn new(points: &[Point3<f64>]) -> Self {
        Self(
            [0, 1, 2]
                .map(|axis| std::array::from_fn(|at| points.get(at).map_or(0.0, |point| point[axis] as f32))),
        )
    }

    fn held_by(&self, ball: &Ball) -> u64 {
        let ([x, y, z], centre, radius) = (&self.0, ball.centre.cast::<f32>(), ball.radius as f32);
        let mut is_held = [0_u8; 64];
        for at in 0..64 {
            let (x, y, z) = (x[at] - centre.x, y[at] - centre.y, z[at] - centre.z);
            is_held[at] = u8::from(x * x + y * y + z * z <= radius * radius);
        }
        // The product gathers the lowest bit of each byte in the highest byte.
        let eight = |bytes: &[u8; 8]| u64::from_le_bytes(*bytes).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        is_held.as_chunks().0.iter().rev().fold(0, |bits, bytes| bits << 8 | eight(bytes))
    }
}

/// One round of Lloyd's method: each point goes to the ball that stands out least for holding it, and each ball
/// moves to where it stands out least for holding its points.
fn settle(balls: &mut Vec<Ball>, points: &[Point3<f64>], voxels: &Voxels) {
    let depth = |ball: &Ball| voxels.depth(&ball.centre).unwrap_or(0.0);
    let cores: Vec<_> = balls.iter().map(|ball| Ball { radius: depth(ball), ..*ball }).collect();
    let mut shares = vec![Vec::new(); balls.len()];
    for point in points {
        shares[nearest(&cores, |core| core.misses_by(point))].push(*point);
    }
    let shared = cores.iter().zip(shares).filter(|(_, share)| !share.is_empty());
    *balls = shared.map(|(core, share)| tightest(core.centre, &share, voxels)).collect();
}

/// Drops the balls, latest first, whose points the others could hold within `tolerance`.
fn prune(balls: &mut Vec<Ball>, points: &[Point3<f64>], voxels: &Voxels, tolerance: f64) {
    let widest = |ball: &Ball| Ball {
        radius: ball.radius.max(voxels.depth(&ball.centre).unwrap_or(0.0) + tolerance),
        ..*ball
    };
    let mut others: Vec<_> = balls.iter().map(widest).collect();
    for index in (0..balls.len()).rev() {
        let ball = others.remove(index);
        let mut held = points.iter().filter(|point| ball.misses_by(point) <= 1e-9);
        if held.all(|point| others.iter().any(|other| other.misses_by(point) <= 0.0)) {
            balls.remove(index);
        } else {
            others.insert(index, ball);
        }
    }
}

/// The index of the ball with the least `miss`.
pub(super) fn nearest(balls: &[Ball], miss: impl Fn(&Ball) -> f64) -> usize {
    let misses = balls.iter().map(miss).enumerate();
    misses.fold((0, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best }).0
}

/// A pattern search from `centre`.
fn tightest(centre: Point3<f64>, points: &[Point3<f64>], voxels: &Voxels) -> Ball {
    let round = |centre: Point3<f64>| {
        let radius = points.iter().map(|point| (point - centre).norm_squared()).fold(0.0, f64::max).sqrt();
        // Of two balls that stand out alike, the smaller is the better.
        let cost = voxels.depth(&centre).map_or(f64::INFINITY, |depth| radius - 0.97 * depth);
        (Ball { centre, radius }, cost)
    };
    let mut best = round(centre);
    for step in [1.0, 0.5, 0.5, 0.25, 0.125].map(|share| share * voxels.step) {
        for direction in (0..3).flat_map(|axis| [Vector3::ith(axis, step), Vector3::ith(axis, -step)]) {
            best = std::cmp::min_by(best, round(best.0.centre + direction), |a, b| a.1.total_cmp(&b.1));
        }
    }
    best.0
}
