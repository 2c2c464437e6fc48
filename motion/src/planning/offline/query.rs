//! A goal tree that grows until it meets the offline tree, and the repair round obstacles that are new.

use super::{OfflineTree, cost};
use crate::planning::ends::{check_end, usable_goals};
use crate::planning::tree::Tree;
use crate::planning::{MAX_NODES, Search};
use crate::{Checker, End, Joints, Plan, PlanError, Planner};

/// The step of the goal tree, in joint space.
const STEP: f64 = 0.5;
/// A node of the goal tree tries the offline nodes within this distance, and at most this many of them.
const JOIN_RADIUS: f64 = 1.2;
const JOIN_TRIES: usize = 8;
/// Once there is a path, each further join may take this many samples.
const SAMPLES_PER_JOIN: usize = 10;

/// How a tree is asked for a path.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Query {
    /// Seeds every random choice.
    pub seed: u64,
    /// The cheapest of this many joins between the two trees is taken.
    pub joins: usize,
    /// The search gives up after this many samples.
    pub max_iterations: usize,
}

impl Query {
    /// The usual settings.
    pub fn new(seed: u64) -> Self {
        Self { seed, joins: 4, max_iterations: 20_000 }
    }
}

impl OfflineTree {
    /// A path from `start`, by way of the root, to one of `goals`: a preferred one if there is any. It is proved
    /// free by `checker`, whose scene may have obstacles that the tree never saw. It keeps out of what was
    /// [pruned](Self::without_pruned), and is not yet smoothed.
    pub fn search(
        &self,
        checker: &Checker,
        start: &Joints,
        goals: &[Joints],
        query: &Query,
    ) -> Result<Plan, PlanError> {
        let checker = &*self.without_pruned(checker, start, goals);
        let mut search = Search::new(checker, start, query.seed, STEP);
        check_end(&mut search.prover, End::Start, start)?;
        let mut goals = usable_goals(&mut search.prover, start, goals)?;
        if goals.iter().any(|goal| self.preference.contains(goal)) {
            goals.retain(|goal| self.preference.contains(goal));
        }
        let planner = Planner { max_iterations: query.max_iterations, ..Planner::new(query.seed) };
        let Ok(to_root) = planner.search(checker, start, &[self.root()]) else {
            // Something new stands at the root, or before it. The tree is of no use then.
            return planner.search(checker, start, &goals);
        };
        search.prover.postures += to_root.postures_checked;
        search.iterations += to_root.iterations;
        let mut meeting = Meeting {
            offline: self.clone(),
            proved: vec![false; self.tree.len()],
            goal_tree: Tree::new(&goals, checker.instructions),
            joins: Vec::new(),
            search,
        };
        let path = meeting.run(query).map(|from_root| {
            let mut path = [to_root.path, from_root].concat();
            path.dedup();
            path
        });
        meeting.search.into_plan(path)
    }
}

struct Meeting<'a> {
    search: Search<'a>,
    /// A copy, from which blocked crowns are cut.
    offline: OfflineTree,
    /// For each offline node, whether the edge to its parent has been proved in this scene.
    proved: Vec<bool>,
    goal_tree: Tree,
    /// An offline node whose whole branch is free, and a node of the goal tree in sight of it.
    joins: Vec<(usize, usize)>,
}

impl Meeting<'_> {
    fn run(&mut self, query: &Query) -> Option<Vec<Joints>> {
        let (preference, mut until, mut tried) = (self.offline.preference, query.max_iterations, 0);
        let edge_cost = |from: &Joints, to: &Joints| cost(&preference, from, to);
        while self.joins.len() < query.joins.max(1) && self.goal_tree.len() < MAX_NODES {
            if tried < self.goal_tree.len() {
                self.join(tried);
                tried += 1;
                continue;
            }
            if !self.joins.is_empty() {
                until = until.min(self.search.iterations + SAMPLES_PER_JOIN.saturating_mul(query.joins));
            }
            if self.search.iterations >= until {
                break;
            }
            self.search.iterations += 1;
            let sample = self.search.sample_preferring(&preference);
            self.search.grow_rewiring(&mut self.goal_tree, &sample, &edge_cost);
        }
        let total = |&(offline, online): &(usize, usize)| {
            let (offline, online) = (&self.offline.tree[offline], &self.goal_tree[online]);
            offline.cost + edge_cost(&offline.q, &online.q) + online.cost
        };
        let &(offline, online) = self.joins.iter().min_by(|a, b| total(a).total_cmp(&total(b)))?;
        Some(self.offline.tree.path_across(offline, &self.goal_tree, online))
    }

    /// Joins a node of the goal tree to the cheapest offline node in sight.
    fn join(&mut self, online: usize) {
        let (tree, q) = (&self.offline.tree, self.goal_tree[online].q);
        let mut near = tree.near(&q, JOIN_RADIUS);
        near.push(tree.nearest(&q).0);
        let through =
            |node: usize| (tree[node].cost + cost(&self.offline.preference, &tree[node].q, &q), node);
        let mut near: Vec<(f64, usize)> = near.into_iter().map(through).collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        // The cheapest are the farthest, and fail together. So the tries are spread over all of them.
        let mut tries = near.iter().step_by(near.len().div_ceil(JOIN_TRIES)).map(|&(_, node)| node);
        if let Some(offline) = tries.find(|&node| self.search.prover.proves(&tree[node].q, &q)) {
            self.prove_or_repair(offline, online);
        }
    }

    /// Proves a join's branch from its end toward the root. If an edge is blocked, the crown above it is cut off,
    /// and the free part of the branch goes over to the goal tree, which then grows round the obstacle.
    fn prove_or_repair(&mut self, offline: usize, online: usize) {
        let tree = &self.offline.tree;
        let branch: Vec<usize> = tree.branch(offline).collect();
        let blocked = branch.windows(2).position(|edge| {
            let proved = &mut self.proved[edge[0]];
            *proved = *proved || self.search.prover.proves(&tree[edge[0]].q, &tree[edge[1]].q);
            !*proved
        });
        let Some(blocked) = blocked else { return self.joins.push((offline, online)) };
        branch[..=blocked].iter().fold(online, |parent, &node| {
            let edge = cost(&self.offline.preference, &self.goal_tree[parent].q, &tree[node].q);
            self.goal_tree.add(tree[node].q, parent, edge)
        });
        self.offline.tree.cut(branch[blocked]);
    }
}
