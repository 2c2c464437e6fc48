//! The figures by which a tree is judged.

use std::fmt;

use hotstick_motion::{Coverage, OfflineTree, Query, TreeNode};
use hotstick_tasks::missions::live_line::{Site, Situation};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde::Serialize;

const MAIN_BRANCHES: usize = 10;
const CABLES: usize = 50;
/// A cable that takes more samples counts as not reached, so that a tree which reaches none is judged quickly.
const MOST_SAMPLES: usize = 2000;

#[derive(Serialize)]
pub(super) struct Summary {
    nodes: usize,
    leaves: usize,
    /// Those whose whole way from the root keeps to the preferred ranges.
    preferred_nodes: usize,
    /// Paths keep away from where these were.
    pruned_nodes: usize,
    coverage: Coverage,
    cables: Cables,
    /// The same without a tree: what the growing has gained.
    bare_root: Cables,
    branches: Vec<Branch>,
}

/// What comes of asking for the way from the root to random cables in the zone.
#[derive(Default, Serialize)]
struct Cables {
    tried: usize,
    reached: usize,
    within_preference: usize,
    /// Of the smoothed paths, in joint space.
    mean_length_deg: f64,
}

#[derive(Serialize)]
struct Branch {
    number: usize,
    nodes: usize,
    outside_preference: usize,
    /// The mean place of the tool.
    centre_m: [f64; 3],
}

impl Summary {
    pub(super) fn of(tree: &OfflineTree, site: &Site) -> anyhow::Result<Self> {
        let (nodes, [cables, bare_root]) = (tree.nodes(), try_cables([tree, &bare_root(site)?], site)?);
        Ok(Self {
            nodes: nodes.len(),
            leaves: nodes.iter().filter(|node| node.crown == 1).count(),
            preferred_nodes: nodes.iter().filter(|node| node.preferred).count(),
            pruned_nodes: tree.pruned_nodes(),
            coverage: tree.coverage(&site.fixed_checker()?),
            cables,
            bare_root,
            branches: main_branches(&nodes)
                .into_iter()
                .map(|branch| Branch::of(branch, &nodes, site))
                .collect(),
        })
    }
}

fn bare_root(site: &Site) -> anyhow::Result<OfflineTree> {
    let mut growth = site.growth();
    (growth.nodes, growth.twig) = (0, usize::MAX);
    Ok(OfflineTree::grow(&site.fixed_checker()?, &growth, |_| {})?)
}

fn try_cables(trees: [&OfflineTree; 2], site: &Site) -> anyhow::Result<[Cables; 2]> {
    let mut results = trees.map(|_| Cables { tried: CABLES, ..Cables::default() });
    let mut random = Pcg64Mcg::seed_from_u64(0);
    for seed in 0..CABLES as u64 {
        let situation = Situation { cable: Some(site.cable_at(random.random())), held: Some(0), lead: false };
        let (checker, goals, mut query) =
            (site.checker(&situation)?, site.goals(&situation)?, Query::new(seed));
        query.max_iterations = MOST_SAMPLES;
        for (tree, cables) in trees.iter().zip(&mut results) {
            let checker = tree.without_pruned(&checker, &tree.root(), &goals);
            let Ok(plan) = tree.search(&checker, &tree.root(), &goals, &query) else { continue };
            let plan = plan.thinned(&checker, &site.smoothing()).smoothed(&checker);
            cables.reached += 1;
            cables.within_preference += usize::from(plan.path.iter().all(|q| tree.preference().contains(q)));
            cables.mean_length_deg +=
                (plan.length().to_degrees() - cables.mean_length_deg) / cables.reached as f64;
        }
    }
    Ok(results)
}

/// The largest branches that do not grow from one another, none with more than a quarter of the tree.
pub(super) fn main_branches(nodes: &[TreeNode]) -> Vec<&TreeNode> {
    let is_trunk = |node: &TreeNode| node.parent.is_none() || node.crown > nodes.len() / 4 + 1;
    let leaves_trunk =
        |node: &&TreeNode| !is_trunk(node) && node.parent.is_some_and(|parent| is_trunk(&nodes[parent]));
    let mut branches: Vec<&TreeNode> = nodes.iter().filter(leaves_trunk).collect();
    branches.sort_by_key(|branch| std::cmp::Reverse(branch.crown));
    branches.truncate(MAIN_BRANCHES);
    branches
}

/// A node and all that grows from it.
pub(super) fn crown<'a>(branch: &TreeNode, nodes: &'a [TreeNode]) -> Vec<&'a TreeNode> {
    let mut inside = vec![false; nodes.len()];
    let mut is_inside = |node: &&TreeNode| {
        inside[node.id] = node.id == branch.id || node.parent.is_some_and(|parent| inside[parent]);
        inside[node.id]
    };
    nodes.iter().filter(&mut is_inside).collect()
}

impl Branch {
    fn of(branch: &TreeNode, nodes: &[TreeNode], site: &Site) -> Self {
        let crown = crown(branch, nodes);
        let places = crown.iter().map(|node| site.chain().pose(&node.q).translation.vector);
        Self {
            number: branch.id,
            nodes: crown.len(),
            outside_preference: crown.iter().filter(|node| !node.preferred).count(),
            centre_m: (places.sum::<nalgebra::Vector3<f64>>() / crown.len() as f64).into(),
        }
    }
}

impl fmt::Display for Cables {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { tried, reached, within_preference, mean_length_deg } = self;
        write!(f, "{reached} of {tried} in the zone are reached")?;
        if *reached > 0 {
            write!(
                f,
                ", {within_preference} within the preferred ranges, by {mean_length_deg:.0} degrees on average"
            )?;
        }
        Ok(())
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { nodes, leaves, preferred_nodes, pruned_nodes, coverage, cables, bare_root, .. } = self;
        writeln!(
            f,
            "Tree      {nodes} nodes, {leaves} leaves; {preferred_nodes} nodes keep to the preferred ranges"
        )?;
        if *pruned_nodes > 0 {
            writeln!(
                f,
                "Pruned    {pruned_nodes} nodes; no path comes nearer to one of them than to the tree"
            )?;
        }
        writeln!(
            f,
            "Coverage  {:.1}% of {} free, preferred postures see their nearest node, {:.2} rad away at the median \
             and {:.2} at most",
            100.0 * coverage.in_sight,
            coverage.postures,
            coverage.median_gap,
            coverage.largest_gap
        )?;
        writeln!(f, "Cables    {cables}\nBare root {bare_root}")?;
        write!(f, "\nbranch  nodes  outside  tool near x, y, z (m)")?;
        for Branch { number, nodes, outside_preference, centre_m: [x, y, z] } in &self.branches {
            write!(f, "\n{number:6}{nodes:7}{outside_preference:9}  {x:6.2} {y:6.2} {z:6.2}")?;
        }
        Ok(())
    }
}
