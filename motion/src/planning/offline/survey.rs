//! Figures by which a tree can be judged.

use serde::Serialize;

use super::OfflineTree;
use crate::planning::Search;
use crate::{Checker, Joints};

/// Coverage is judged on this many free postures, out of at most a hundred times as many samples.
const POSTURES: usize = 1000;

/// One node of an offline tree.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TreeNode {
    /// Its number; the root's is 0.
    pub id: usize,
    /// The number of its parent, which is smaller.
    pub parent: Option<usize>,
    /// Its posture.
    pub q: Joints,
    /// How many nodes grow from it, with itself.
    pub crown: usize,
    /// Whether the whole way from the root keeps to the preference.
    pub preferred: bool,
}

/// How well a tree fills the free part of its preferred region.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Coverage {
    /// How many random free postures were tried.
    pub postures: usize,
    /// The share of them that a free straight line joins to their nearest node.
    pub in_sight: f64,
    /// The median distance to that node, in joint space.
    pub median_gap: f64,
    /// The largest such distance.
    pub largest_gap: f64,
}

impl OfflineTree {
    /// Every node, by its number.
    pub fn nodes(&self) -> Vec<TreeNode> {
        let mut nodes: Vec<TreeNode> = Vec::new();
        for id in 0..self.tree.len() {
            let (parent, q) = (self.tree[id].parent, self.tree[id].q);
            let preferred =
                self.preference.contains(&q) && parent.is_none_or(|parent| nodes[parent].preferred);
            nodes.push(TreeNode { id, parent, q, crown: 1, preferred });
        }
        for id in (0..nodes.len()).rev() {
            if let Some(parent) = nodes[id].parent {
                nodes[parent].crown += nodes[id].crown;
            }
        }
        nodes
    }

    /// Tries random postures of the preferred region, the same ones every time.
    pub fn coverage(&self, checker: &Checker) -> Coverage {
        let mut search = Search::new(checker, &self.root(), 0, 1.0);
        let (mut gaps, mut in_sight) = (Vec::new(), 0_u32);
        for _ in 0..100 * POSTURES {
            let q = self.preference.sample(&mut search.random);
            if gaps.len() < POSTURES && search.prover.proves(&q, &q) {
                let nearest = &self.tree[self.tree.nearest(&q).0].q;
                gaps.push(nearest.distance(&q));
                in_sight += u32::from(search.prover.proves(nearest, &q));
            }
        }
        gaps.sort_by(f64::total_cmp);
        Coverage {
            postures: gaps.len(),
            in_sight: f64::from(in_sight) / gaps.len().max(1) as f64,
            median_gap: gaps.get(gaps.len() / 2).copied().unwrap_or_default(),
            largest_gap: gaps.last().copied().unwrap_or_default(),
        }
    }
}
