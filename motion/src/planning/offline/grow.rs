//! Growing and withering.

use rand::RngExt;

use super::{OfflineTree, cost};
use crate::planning::ends::check_end;
use crate::planning::tree::Tree;
use crate::planning::{MAX_NODES, Search};
use crate::{Checker, End, Joints, PlanError, Region};

/// The share of samples that are drawn between the root and a typical goal: the paper's 1 - alpha.
const GOAL_SHARE: f64 = 0.4;
/// A season of growth draws this many samples for each node that is wanted in the end.
const SEASON: f64 = 0.5;
/// Growth slows as the tree fills the space. It ends after this many seasons, whatever its size.
const MAX_SEASONS: usize = 40;

/// How a tree is grown.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Growth {
    /// The posture that it grows from.
    pub root: Joints,
    /// The joint ranges that paths should keep to.
    pub preference: Region,
    /// Typical goals. The larger the tree gets, the closer to them some of its samples are drawn.
    pub toward: Vec<Joints>,
    /// It is finished when this many nodes survive a withering; at most 25,000.
    pub nodes: usize,
    /// The longest step toward a sample, in joint space.
    pub step: f64,
    /// Each withering sheds the twigs of at most this many nodes.
    pub twig: usize,
    /// Seeds every random choice.
    pub seed: u64,
}

impl Growth {
    /// The usual settings, with no typical goals.
    pub fn new(root: Joints, preference: Region) -> Self {
        Self { root, preference, toward: Vec::new(), nodes: 1000, step: 0.4, twig: 1, seed: 1 }
    }
}

impl OfflineTree {
    /// Grows a tree by RRT*, in seasons with a withering after each. `progress` hears how many nodes survive.
    pub fn grow(
        checker: &Checker,
        growth: &Growth,
        mut progress: impl FnMut(usize),
    ) -> Result<Self, PlanError> {
        let mut search = Search::new(checker, &growth.root, growth.seed, growth.step);
        check_end(&mut search.prover, End::Start, &growth.root)?;
        let Region { lower, upper } = growth.preference;
        if !growth
            .toward
            .iter()
            .chain([&lower, &upper])
            .all(|q| q.len() == growth.root.len() && q.is_finite())
        {
            return Err(PlanError::Malformed(End::Goal));
        }
        let preference = Region { lower: search.region.clamp(&lower), upper: search.region.clamp(&upper) };
        let tree = Tree::new(&[growth.root], checker.instructions);
        let mut grown = Self { tree, preference, pruned: Vec::new(), grown_for: checker.fingerprint() };
        let wanted = growth.nodes.min(MAX_NODES / 2);
        for _ in 0..MAX_SEASONS {
            grown.tree.build_index();
            for _ in 0..(SEASON * wanted as f64) as usize + 1 {
                let maturity = (grown.tree.len() as f64 / wanted as f64).min(1.0);
                let sample = sample(&mut search, growth, &preference, maturity);
                search.grow_rewiring(&mut grown.tree, &sample, &|from, to| cost(&preference, from, to));
            }
            grown.wither(growth.twig);
            progress(grown.tree.len());
            if grown.tree.len() >= wanted {
                break;
            }
        }
        Ok(grown)
    }
}

/// Dynamic area sampling: the box between the root and a goal shrinks toward the goal as the tree matures.
fn sample(search: &mut Search, growth: &Growth, preference: &Region, maturity: f64) -> Joints {
    if growth.toward.is_empty() || !search.random.random_bool(GOAL_SHARE) {
        return search.sample_preferring(preference);
    }
    let goal = growth.toward[search.random.random_range(0..growth.toward.len() as u32) as usize];
    let area = Region { lower: growth.root.lerp(&goal, maturity), upper: goal };
    search.region.clamp(&area.sample(&mut search.random))
}
