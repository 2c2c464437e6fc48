//! RRT-Connect. Edges are only sampled while the trees grow; those of a finished path are then proved, and one
//! that fails is cut off.

use super::tree::Tree;
use super::{MAX_NODES, Search};
use crate::Joints;

/// The distance between samples on an edge: one batch for a step of the usual length.
const SPACING: f64 = 0.08;
/// A node that faces an obstacle answers only to samples within this share of the joint space's diagonal
/// (Yershova, Jaillet, Siméon and LaValle).
const DOMAIN: f64 = 0.28;
/// Joints that hardly move the robot hardly decide what it hits, so they count less in choosing a neighbour, down
/// to this weight.
const LEAST_WEIGHT: f64 = 0.2;

pub(super) fn rrt_connect(
    search: &mut Search,
    start: &Joints,
    goals: &[Joints],
    until: usize,
) -> Option<Vec<Joints>> {
    let checker = search.prover.checker;
    let weights = checker.influence().map(|share| share.max(LEAST_WEIGHT));
    let spans = search.region.upper - search.region.lower;
    let domain = (DOMAIN * spans.zip_map(&weights, |span, weight| span * weight).norm()) as f32;
    let mut trees = [&[*start], goals].map(|roots| Tree::weighted(roots, weights, checker.instructions));
    while search.iterations < until && trees[0].len() + trees[1].len() < MAX_NODES {
        // The smaller tree is the one that is hemmed in.
        let grown = usize::from(trees[1].len() <= trees[0].len());
        let Some(new) = explore(search, &mut trees[grown], domain) else { continue };
        let target = trees[grown][new].q;
        let (nearest, _) = trees[1 - grown].nearest(&target);
        let Some(met) = join(search, &mut trees[1 - grown], nearest, &target) else { continue };
        let ends = if grown == 0 { [new, met] } else { [met, new] };
        if prove_branch(search, &mut trees[0], ends[0]) && prove_branch(search, &mut trees[1], ends[1]) {
            let mut path = trees[0].path_across(ends[0], &trees[1], ends[1]);
            path.dedup();
            return Some(path);
        }
    }
    None
}

/// One step toward a random sample.
fn explore(search: &mut Search, tree: &mut Tree, domain: f32) -> Option<usize> {
    search.iterations += 1;
    let sample = search.region.sample(&mut search.random);
    let (nearest, distance) = tree.nearest(&sample);
    if tree[nearest].faces_obstacle && distance > domain {
        return None;
    }
    let new = join(search, tree, nearest, &search.steer(&tree[nearest].q, &sample));
    if new.is_none() {
        tree.mark_facing_obstacle(nearest);
    }
    new
}

fn join(search: &mut Search, tree: &mut Tree, from: usize, to: &Joints) -> Option<usize> {
    search.prover.samples_free(&tree[from].q, to, SPACING, 0.0).then(|| tree.add(*to, from, 0.0))
}

fn prove_branch(search: &mut Search, tree: &mut Tree, end: usize) -> bool {
    let blocked = |&node: &usize| {
        tree[node].parent.is_some_and(|parent| !search.prover.proves(&tree[parent].q, &tree[node].q))
    };
    let failed = tree.branch(end).find(blocked);
    failed.inspect(|&node| tree.cut(node)).is_none()
}
