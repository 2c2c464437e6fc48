//! A tree that is grown once among the fixed obstacles and then answers many queries, after Feng and Zhang,
//! "An Efficient RRT Algorithm for Motion Planning of Live-Line Maintenance Robots".

mod file;
mod grow;
mod query;
mod survey;

use std::borrow::Cow;
use std::sync::Arc;

pub use file::{TreeError, TreeFile};
pub use grow::Growth;
pub use query::Query;
use rand::RngExt;
pub use survey::{Coverage, TreeNode};

use super::tree::Tree;
use super::{Region, Search};
use crate::collision::{ExcludedRegion, Fingerprint};
use crate::kd_tree::KdTree;
use crate::{Checker, Joints};

/// An edge that leaves the preferred region costs this many times its length.
const OUTSIDE_COST: f64 = 4.0;
/// The share of samples that are drawn from the whole joint space instead of the preferred region: the paper's beta.
const OUTSIDE_SHARE: f64 = 0.05;

/// Free ways from one posture to all over the joint space, shortest within a preferred region.
///
/// No path rests on the tree's word: a query proves each edge that it uses, in the scene of the moment.
#[derive(Clone, Debug)]
pub struct OfflineTree {
    /// Between calls, every parent comes before its children.
    tree: Tree,
    preference: Region,
    /// The postures of the nodes that were pruned.
    pruned: Vec<Joints>,
    grown_for: Fingerprint,
}

impl OfflineTree {
    /// The posture that it grows from.
    pub fn root(&self) -> Joints {
        self.tree[0].q
    }

    /// The joint ranges that paths should keep to.
    pub fn preference(&self) -> Region {
        self.preference
    }

    /// Removes the nodes that `unwanted` picks and all that grows from them, but never the root. The others keep
    /// their order and are numbered anew. From then on, paths [keep out](Self::without_pruned) of where they were.
    pub fn prune(&mut self, mut unwanted: impl FnMut(&TreeNode) -> bool) {
        let mut kept = Vec::new();
        for node in self.nodes() {
            let is_wanted = !unwanted(&node);
            let stays = node.parent.is_none_or(|parent| is_wanted && kept[parent]);
            kept.push(stays);
            self.pruned.extend((!stays).then_some(node.q));
        }
        self.retain(&kept, 0..self.tree.len());
    }

    /// How many nodes have been pruned. Those that withered do not count.
    pub fn pruned_nodes(&self) -> usize {
        self.pruned.len()
    }

    /// `checker`, for which a posture is blocked too if it is nearer to a pruned node than to any node that
    /// remains, to `start` and to each of `goals`. Smooth and blend a path with it, or a short cut leads straight
    /// back through what was pruned.
    pub fn without_pruned<'a>(
        &self,
        checker: &'a Checker,
        start: &Joints,
        goals: &[Joints],
    ) -> Cow<'a, Checker> {
        let mut checker = Cow::Borrowed(checker);
        if !self.pruned.is_empty() && checker.excluded.is_none() {
            let ends = goals.iter().chain([start]).filter(|q| q.len() == self.root().len()).copied();
            let allowed = KdTree::new((0..self.tree.len()).map(|node| self.tree[node].q).chain(ends));
            let barred = KdTree::new(self.pruned.iter().copied());
            checker.to_mut().excluded = Some(Arc::new(ExcludedRegion { barred, allowed }));
        }
        checker
    }

    /// Sheds every twig of at most `length` nodes. Branches are traced from the newest node, so that the ends
    /// which are still growing stay, and a branch that stays keeps its ancestors.
    pub fn wither(&mut self, length: usize) {
        let (mut traced, mut kept) = (vec![false; self.tree.len()], vec![false; self.tree.len()]);
        for end in (0..self.tree.len()).rev() {
            let branch =
                self.tree.branch(end).take_while(|&node| !std::mem::replace(&mut traced[node], true));
            if branch.count() > length {
                self.tree.branch(end).for_each(|node| kept[node] = true);
            }
        }
        self.retain(&kept, self.tree.crown(0));
    }

    /// Rebuilds the tree from the root and the `kept` nodes that still hang on it. `order` has parents first.
    fn retain(&mut self, kept: &[bool], order: impl IntoIterator<Item = usize>) {
        let mut tree = Tree::new(&[self.root()], self.tree.instructions());
        let mut renumbered = vec![None; kept.len()];
        renumbered[0] = Some(0);
        for old in order.into_iter().filter(|&old| kept[old]) {
            let node = &self.tree[old];
            if let Some(parent) = node.parent.and_then(|parent| renumbered[parent]) {
                renumbered[old] =
                    Some(tree.add(node.q, parent, cost(&self.preference, &tree[parent].q, &node.q)));
            }
        }
        self.tree = tree;
    }
}

/// A region is convex, so an edge stays in it if both its ends do.
fn cost(preference: &Region, from: &Joints, to: &Joints) -> f64 {
    from.distance(to) * if preference.contains(from) && preference.contains(to) { 1.0 } else { OUTSIDE_COST }
}

impl Search<'_> {
    fn sample_preferring(&mut self, preference: &Region) -> Joints {
        let region = if self.random.random_bool(OUTSIDE_SHARE) { &self.region } else { preference };
        region.sample(&mut self.random)
    }
}
