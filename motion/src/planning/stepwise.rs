//! RRT-Connect as Wang changes it for crossing obstacles: each step moves one joint, by a fixed distance in the
//! workspace, and a third tree is rooted midway.

use super::tree::Tree;
use super::{End, MAX_NODES, Plan, PlanError, Planner, Search, ends};
use crate::{Chain, Checker, Joints, MAX_JOINTS};

/// How far the tip's body reaches from its origin, so that turning on the spot counts as motion too.
const TIP_RADIUS_M: f64 = 0.1;

impl Planner {
    /// A path from `start` to `goal` that is proved free, in steps that move the tip by `stride` metres with one
    /// joint. The third tree grows from `via`, unless that is blocked. [`Plan::smoothed`] removes the zigzag.
    pub fn search_stepwise(
        &self,
        checker: &Checker,
        [start, via, goal]: [Joints; 3],
        stride: f64,
    ) -> Result<Plan, PlanError> {
        let mut search = Search::new(checker, &start, self.seed, stride);
        ends::check_end(&mut search.prover, End::Start, &start)?;
        ends::check_end(&mut search.prover, End::Goal, &goal)?;
        let is_usable = search.region.contains(&via) && search.prover.proves(&via, &via);
        let roots = if is_usable { vec![start, via, goal] } else { vec![start, goal] };
        let weights = levers(checker.chain(), &start.lerp(&goal, 0.5));
        let mut trees: Vec<_> =
            roots.iter().map(|root| Tree::weighted(&[*root], weights, checker.instructions)).collect();

        let path = (0..trees.len() - 1).try_fold(Vec::new(), |mut path, first| {
            path.extend(link(&mut search, &mut trees[first..first + 2], self.max_iterations)?);
            path.dedup();
            Some(path)
        });
        search.into_plan(path)
    }
}

/// Grows two trees until they meet, and gives the way from the first root to the second.
fn link(search: &mut Search, trees: &mut [Tree], until: usize) -> Option<Vec<Joints>> {
    while search.iterations < until && trees[0].len() + trees[1].len() < MAX_NODES {
        let grown = search.iterations % 2;
        search.iterations += 1;
        let sample = search.region.sample(&mut search.random);
        let (nearest, _) = trees[grown].nearest(&sample);
        let Some(new) = step(search, &mut trees[grown], nearest, &sample) else { continue };

        let (target, other) = (trees[grown][new].q, &mut trees[1 - grown]);
        let mut met = other.nearest(&target).0;
        while let Some(next) = step(search, other, met, &target).filter(|_| other.len() < MAX_NODES) {
            met = next;
        }
        if other[met].q == target {
            let ends = if grown == 0 { [new, met] } else { [met, new] };
            return Some(trees[0].path_across(ends[0], &trees[1], ends[1]));
        }
    }
    None
}

/// One step toward `target`, by the joint that has the furthest to go of those that are not blocked.
fn step(search: &mut Search, tree: &mut Tree, from: usize, target: &Joints) -> Option<usize> {
    let q = tree[from].q;
    let travel =
        (*target - q).zip_map(&levers(search.prover.checker.chain(), &q), |left, lever| left.abs() * lever);
    let mut order: [usize; MAX_JOINTS] = std::array::from_fn(|joint| joint);
    order[..q.len()].sort_by(|&a, &b| travel[b].total_cmp(&travel[a]));
    let moved = |&joint: &usize| {
        let (mut next, share) = (q, search.step / travel[joint]);
        next[joint] = if share < 1.0 { q[joint] + (target[joint] - q[joint]) * share } else { target[joint] };
        next
    };
    let mut steps = order[..q.len()].iter().map(moved).filter(|next| *next != q);
    let next = steps.find(|next| search.prover.proves(&q, next))?;
    Some(tree.add(next, from, 0.0))
}

/// How far the tip moves per unit of each joint.
fn levers(chain: &Chain, q: &Joints) -> Joints {
    let jacobian = chain.jacobian(q);
    let part = |row: usize, joint: usize| jacobian.fixed_view::<3, 1>(row, joint).norm();
    Joints::from_fn(chain.dof(), |joint| part(0, joint).max(TIP_RADIUS_M * part(3, joint)))
}
