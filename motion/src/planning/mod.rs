//! Sampling planners. Every edge of a path that they return has been proved free.

mod connect;
mod ends;
mod offline;
mod region;
mod single;
mod smooth;
mod stepwise;
mod thin;
mod tree;

use std::f64::consts::TAU;

pub use ends::{End, PlanError};
pub use offline::{Coverage, Growth, OfflineTree, Query, TreeError, TreeFile, TreeNode};
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;
pub use region::Region;
pub use thin::Order;

use crate::collision::Prover;
use crate::{Checker, Joints};

/// A search gives up when a tree has this many nodes, which bounds its memory and its time per sample.
const MAX_NODES: usize = 50_000;
/// How many samples go to turning continuous joints the short way, before the long way is tried too.
const SHORT_WAY_ITERATIONS: usize = 5_000;

/// A path that is proved free.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Plan {
    /// Waypoints from the start to a goal, joined by straight lines in joint space.
    pub path: Vec<Joints>,
    /// How many samples the search drew.
    pub iterations: usize,
    /// How many postures were tested for collision.
    pub postures_checked: usize,
}

impl Plan {
    /// The path's Euclidean length in joint space.
    pub fn length(&self) -> f64 {
        length(&self.path)
    }
}

fn length(path: &[Joints]) -> f64 {
    path.windows(2).map(|edge| edge[0].distance(&edge[1])).sum()
}

/// How to search.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Algorithm {
    /// One tree from the start, drawn toward the goal now and then (LaValle).
    Rrt,
    /// A tree from each end, each reaching for the other (Kuffner and LaValle). By far the quickest.
    RrtConnect,
    /// One tree that rewires itself, and goes on improving its first path for a while (Karaman and Frazzoli).
    RrtStar,
}

/// A search and its smoothing. The same settings and input always give the same path.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Planner {
    /// How to search.
    pub algorithm: Algorithm,
    /// Seeds every random choice.
    pub seed: u64,
    /// The search gives up after this many samples.
    pub max_iterations: usize,
    /// The longest edge of a tree, in joint space.
    pub step: f64,
}

/// What every search works with.
struct Search<'a> {
    prover: Prover<'a>,
    random: Pcg64Mcg,
    region: Region,
    step: f64,
    iterations: usize,
}

impl<'a> Search<'a> {
    fn new(checker: &'a Checker, start: &Joints, seed: u64, step: f64) -> Self {
        let (prover, region) = (Prover::new(checker), Region::of(checker.chain(), start));
        Self { prover, random: Pcg64Mcg::seed_from_u64(seed), region, step: step.max(1e-3), iterations: 0 }
    }

    /// At most one step from `from` toward `to`.
    fn steer(&self, from: &Joints, to: &Joints) -> Joints {
        let distance = from.distance(to);
        if distance > self.step { from.lerp(to, self.step / distance) } else { *to }
    }

    fn into_plan(self, path: Option<Vec<Joints>>) -> Result<Plan, PlanError> {
        let path = path.ok_or(PlanError::NotFound(self.iterations))?;
        Ok(Plan { path, iterations: self.iterations, postures_checked: self.prover.postures })
    }
}

impl Planner {
    /// RRT-Connect with the usual settings.
    pub fn new(seed: u64) -> Self {
        Self::with(Algorithm::RrtConnect, seed)
    }

    /// Any algorithm with its usual settings.
    pub fn with(algorithm: Algorithm, seed: u64) -> Self {
        let max_iterations = if algorithm == Algorithm::RrtConnect { 1_000_000 } else { 20_000 };
        Self { algorithm, seed, max_iterations, step: 1.2 }
    }

    /// A smoothed path from `start` to any of `goals`. Goals that are blocked or out of range are passed over.
    pub fn plan(&self, checker: &Checker, start: &Joints, goals: &[Joints]) -> Result<Plan, PlanError> {
        Ok(self.search(checker, start, goals)?.smoothed(checker))
    }

    /// The first half of [`plan`](Self::plan): a path that is proved free, as the search left it.
    pub fn search(&self, checker: &Checker, start: &Joints, goals: &[Joints]) -> Result<Plan, PlanError> {
        let mut search = Search::new(checker, start, self.seed, self.step);
        ends::check_end(&mut search.prover, End::Start, start)?;
        let mut goals = ends::usable_goals(&mut search.prover, start, goals)?;
        goals.sort_by(|a, b| a.distance(start).total_cmp(&b.distance(start)));
        let prover = &mut search.prover;
        if prover.samples_free(start, &goals[0], f64::INFINITY, 0.0) && prover.proves(start, &goals[0]) {
            return search.into_plan(Some(vec![*start, goals[0]]));
        }
        let long_way = long_way_round(checker, start, &goals);
        let mut path = None;
        if !long_way.is_empty() {
            path = self.run(&mut search, start, &goals, self.max_iterations.min(SHORT_WAY_ITERATIONS));
            goals.extend(long_way);
        }
        let path = path.or_else(|| self.run(&mut search, start, &goals, self.max_iterations));
        search.into_plan(path)
    }

    fn run(
        &self,
        search: &mut Search,
        start: &Joints,
        goals: &[Joints],
        until: usize,
    ) -> Option<Vec<Joints>> {
        match self.algorithm {
            Algorithm::Rrt => single::rrt(search, start, goals, until),
            Algorithm::RrtConnect => connect::rrt_connect(search, start, goals, until),
            Algorithm::RrtStar => single::rrt_star(search, start, goals, until),
        }
    }
}

/// The goals again, each with one continuous joint turning the other way.
fn long_way_round(checker: &Checker, start: &Joints, goals: &[Joints]) -> Vec<Joints> {
    let mut others = Vec::new();
    for joint in checker.chain().wrapping_joints() {
        for mut goal in goals.iter().copied() {
            goal[joint] -= TAU.copysign(goal[joint] - start[joint]);
            others.extend(checker.is_free(&goal).then_some(goal));
        }
    }
    others
}
