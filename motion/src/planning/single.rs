//! The planners that grow one tree from the start: RRT and RRT*.

use rand::RngExt;

use super::tree::Tree;
use super::{MAX_NODES, Search};
use crate::Joints;

/// The share of samples that are a goal.
const GOAL_BIAS: f64 = 0.1;
/// How many more samples RRT* draws once it has a path.
const REFINEMENT: usize = 1_000;
/// RRT* rewires among the nodes within this many steps, and at most this many of them.
const NEIGHBOURHOOD: f64 = 1.5;
const MAX_NEIGHBOURS: usize = 24;

pub(super) fn rrt(
    search: &mut Search,
    start: &Joints,
    goals: &[Joints],
    until: usize,
) -> Option<Vec<Joints>> {
    let mut tree = Tree::new(&[*start], search.prover.checker.instructions);
    while search.iterations < until && tree.len() < MAX_NODES {
        let sample = search.sample_with_goals(goals);
        let Some((from, to)) = search.free_step(&tree, &sample) else { continue };
        let node = tree.add(to, from, 0.0);
        if let Some(goal) = goals.iter().find(|goal| search.prover.proves(&to, goal)) {
            return Some(ending_at(tree.path_to(node), goal));
        }
    }
    None
}

pub(super) fn rrt_star(
    search: &mut Search,
    start: &Joints,
    goals: &[Joints],
    mut until: usize,
) -> Option<Vec<Joints>> {
    let mut tree = Tree::new(&[*start], search.prover.checker.instructions);
    let mut arrivals: Vec<(usize, &Joints)> = Vec::new();
    while search.iterations < until && tree.len() < MAX_NODES {
        let sample = search.sample_with_goals(goals);
        let Some(node) = search.grow_rewiring(&mut tree, &sample, &Joints::distance) else { continue };
        arrivals.extend(
            goals.iter().filter(|goal| search.prover.proves(&tree[node].q, goal)).map(|goal| (node, goal)),
        );
        if !arrivals.is_empty() {
            until = until.min(search.iterations + REFINEMENT);
        }
    }
    let cost = |&(node, goal): &(usize, &Joints)| tree[node].cost + tree[node].q.distance(goal);
    let (node, goal) = arrivals.into_iter().min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
    Some(ending_at(tree.path_to(node), goal))
}

fn ending_at(mut path: Vec<Joints>, goal: &Joints) -> Vec<Joints> {
    path.push(*goal);
    path.dedup();
    path
}

impl Search<'_> {
    /// One step of RRT*: a new node toward `sample`, with the cheapest parent, and cheaper ways through it for its
    /// neighbours.
    pub(super) fn grow_rewiring(
        &mut self,
        tree: &mut Tree,
        sample: &Joints,
        cost: &impl Fn(&Joints, &Joints) -> f64,
    ) -> Option<usize> {
        let (nearest, q) = self.free_step(tree, sample)?;
        let edge = |node: usize| (node, cost(&tree[node].q, &q));
        let mut near: Vec<(usize, f64)> =
            tree.neighbours(&q, NEIGHBOURHOOD * self.step, MAX_NEIGHBOURS).into_iter().map(edge).collect();
        near.sort_by(|a, b| a.1.total_cmp(&b.1));
        near.truncate(MAX_NEIGHBOURS);
        near.push(edge(nearest));
        near.sort_by(|a, b| (tree[a.0].cost + a.1).total_cmp(&(tree[b.0].cost + b.1)));
        let best =
            near.iter().position(|&(node, _)| node == nearest || self.prover.proves(&tree[node].q, &q))?;
        let new = tree.add(q, near[best].0, near[best].1);
        for &(node, edge) in &near[best + 1..] {
            if tree[new].cost + edge < tree[node].cost - 1e-9 && self.prover.proves(&q, &tree[node].q) {
                tree.rewire(node, new, edge);
            }
        }
        Some(new)
    }

    fn sample_with_goals(&mut self, goals: &[Joints]) -> Joints {
        self.iterations += 1;
        if self.random.random_bool(GOAL_BIAS) {
            goals[self.random.random_range(0..goals.len() as u32) as usize]
        } else {
            self.region.sample(&mut self.random)
        }
    }

    /// The node nearest to `sample` and one step from it that way, if that step is free.
    fn free_step(&mut self, tree: &Tree, sample: &Joints) -> Option<(usize, Joints)> {
        let (nearest, _) = tree.nearest(sample);
        let (from, to) = (&tree[nearest].q, self.steer(&tree[nearest].q, sample));
        (to != *from && self.prover.proves(from, &to)).then_some((nearest, to))
    }
}
