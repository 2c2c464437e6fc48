//! Sampling planners. Every edge of a path that they return has been proved free.

mod ends;

use std::f64::consts::PI;

pub use ends::{End, PlanError};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::{Checker, Joints};

/// A path that is proved free.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// Waypoints from the start to a goal, joined by straight lines in joint space.
    pub path: Vec<Joints>,
    /// How many samples the search drew.
    pub iterations: usize,
}

impl Plan {
    /// The path's Euclidean length in joint space.
    pub fn length(&self) -> f64 {
        self.path.windows(2).map(|edge| edge[0].distance(&edge[1])).sum()
    }
}

/// RRT-Connect with smoothing. The same settings and input always give the same path.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Planner {
    /// Seeds every random choice.
    pub seed: u64,
    /// The search gives up after this many samples.
    pub max_iterations: usize,
    /// The longest edge of a tree, in joint space.
    pub step: f64,
}

type Tree = Vec<(Joints, Option<usize>)>;

impl Planner {
    /// A planner with the usual settings.
    pub fn new(seed: u64) -> Self {
        Self { seed, max_iterations: 100_000, step: 1.0 }
    }

    /// A smoothed path from `start` to any of `goals`. Goals that are blocked or out of range are passed over.
    pub fn plan(&self, checker: &Checker, start: &Joints, goals: &[Joints]) -> Result<Plan, PlanError> {
        ends::check_end(checker, End::Start, start)?;
        let goals = ends::usable_goals(checker, start, goals)?;
        if let Some(goal) = goals.iter().find(|goal| checker.edge_is_free(start, goal)) {
            return Ok(Plan { path: vec![*start, *goal], iterations: 0 });
        }
        let mut random = Pcg64Mcg::seed_from_u64(self.seed);
        let mut trees: [Tree; 2] = [vec![(*start, None)], goals.iter().map(|goal| (*goal, None)).collect()];
        for iterations in 1..=self.max_iterations {
            let sample = Joints::from_fn(start.len(), |joint| {
                let limit = checker.chain().limits()[joint];
                let around = (start[joint] - 2.0 * PI, start[joint] + 2.0 * PI);
                let (lower, upper) = if limit.is_continuous() { around } else { (limit.lower, limit.upper) };
                lower + (upper - lower) * random.random::<f64>()
            });
            let grown = iterations % 2;
            let Some(new) = self.extend(checker, &mut trees[grown], &sample) else { continue };
            while let Some(reached) = self.extend(checker, &mut trees[1 - grown], &new) {
                if reached == new {
                    let mut path = branch(&trees[0]);
                    path.reverse();
                    path.extend(&branch(&trees[1])[1..]);
                    return Ok(Plan { path: smooth(checker, path, &mut random), iterations });
                }
            }
        }
        Err(PlanError::NotFound(self.max_iterations))
    }

    fn extend(&self, checker: &Checker, tree: &mut Tree, toward: &Joints) -> Option<Joints> {
        let distances = tree.iter().map(|(q, _)| q.distance(toward)).enumerate();
        let (nearest, distance) = distances.min_by(|a, b| a.1.total_cmp(&b.1))?;
        let from = tree[nearest].0;
        let to = if distance > self.step { from.lerp(toward, self.step / distance) } else { *toward };
        checker.edge_is_free(&from, &to).then(|| tree.push_mut((to, Some(nearest))).0)
    }
}

/// From the newest node back to its root.
fn branch(tree: &Tree) -> Vec<Joints> {
    std::iter::successors(tree.last(), |(_, parent)| parent.map(|parent| &tree[parent]))
        .map(|node| node.0)
        .collect()
}

fn smooth(checker: &Checker, mut path: Vec<Joints>, random: &mut Pcg64Mcg) -> Vec<Joints> {
    for _ in 0..12 {
        skip_waypoints(checker, &mut path);
        if path.len() < 3 {
            break;
        }
        let corner = random.random_range(1..path.len() - 1);
        let cut = [corner - 1, corner + 1].map(|end| path[corner].lerp(&path[end], random.random()));
        if checker.edge_is_free(&cut[0], &cut[1]) {
            path.splice(corner..=corner, cut);
        }
    }
    skip_waypoints(checker, &mut path);
    path
}

fn skip_waypoints(checker: &Checker, path: &mut Vec<Joints>) {
    let mut from = 0;
    while from + 2 < path.len() {
        if let Some(to) = (from + 2..path.len()).rfind(|&to| checker.edge_is_free(&path[from], &path[to])) {
            path.drain(from + 1..to);
        }
        from += 1;
    }
}
