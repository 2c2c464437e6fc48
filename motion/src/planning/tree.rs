//! The tree that every planner grows.

use fearless_simd::dispatch;
use fearless_simd::prelude::*;

use crate::kd_tree::KdTree;
use crate::simd::{LANES, Lanes, Wide, set_bits};
use crate::{InstructionSet, Joints, MAX_JOINTS};

/// The coordinate of a slot that holds no node: farther than any posture, yet finite when squared.
const NOWHERE: f32 = 1e18;

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) q: Joints,
    pub(crate) parent: Option<usize>,
    /// The cost of the way from its root.
    pub(crate) cost: f64,
    /// Whether a step from it has been blocked.
    pub(crate) faces_obstacle: bool,
    first_child: Option<usize>,
    next_sibling: Option<usize>,
}

/// Postures, each joined to its parent by a straight line. There may be several roots.
///
/// Neighbours are found by comparing with every node, sixteen at a time. At the sizes that a query reaches, and
/// in six or more dimensions, that beats a k-d tree. Only an offline tree grows large enough for an
/// [index](Self::build_index).
#[derive(Clone, Debug)]
pub(crate) struct Tree {
    nodes: Vec<Node>,
    /// For each run of sixteen nodes, a vector per joint.
    coordinates: Vec<Lanes>,
    /// Coordinates are relative to this, so that single precision will do on any turn of a continuous joint.
    origin: Joints,
    /// How much each joint counts in the search for neighbours.
    weights: Joints,
    instructions: InstructionSet,
    index: Option<KdTree>,
}

impl std::ops::Index<usize> for Tree {
    type Output = Node;

    fn index(&self, node: usize) -> &Node {
        &self.nodes[node]
    }
}

impl Tree {
    pub(crate) fn new(roots: &[Joints], instructions: InstructionSet) -> Self {
        Self::weighted(roots, Joints::splat(MAX_JOINTS, 1.0), instructions)
    }

    pub(crate) fn weighted(roots: &[Joints], weights: Joints, instructions: InstructionSet) -> Self {
        let origin = roots.first().copied().unwrap_or_default();
        let coordinates = Vec::with_capacity(4 * origin.len());
        let mut tree = Self {
            nodes: Vec::with_capacity(4 * LANES),
            coordinates,
            origin,
            weights,
            instructions,
            index: None,
        };
        for root in roots {
            tree.push(*root, None, 0.0);
        }
        tree
    }

    /// From now on a k-d tree finds the neighbours. It knows nothing of weights, nor of what is [cut](Self::cut).
    pub(crate) fn build_index(&mut self) {
        self.index = Some(KdTree::new(self.nodes.iter().map(|node| node.q)));
    }

    pub(crate) fn instructions(&self) -> InstructionSet {
        self.instructions
    }

    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    /// Adds a node whose edge costs `cost`.
    pub(crate) fn add(&mut self, q: Joints, parent: usize, cost: f64) -> usize {
        self.push(q, Some(parent), self.nodes[parent].cost + cost)
    }

    fn push(&mut self, q: Joints, parent: Option<usize>, cost: f64) -> usize {
        let node = self.nodes.len();
        if node.is_multiple_of(LANES) {
            self.coordinates.extend(std::iter::repeat_n(Lanes::splat(NOWHERE), self.origin.len()));
        }
        self.set_coordinates(node, self.relative(&q));
        self.index.iter_mut().for_each(|index| index.add(&q));
        let next_sibling = parent.and_then(|parent| self.nodes[parent].first_child.replace(node));
        self.nodes.push(Node { q, parent, cost, faces_obstacle: false, first_child: None, next_sibling });
        node
    }

    pub(crate) fn mark_facing_obstacle(&mut self, node: usize) {
        self.nodes[node].faces_obstacle = true;
    }

    /// Gives a node another parent, by an edge that costs `cost`.
    pub(crate) fn rewire(&mut self, node: usize, parent: usize, cost: f64) {
        let next = self.nodes[node].next_sibling;
        if let Some(old) = self.nodes[node].parent {
            let before = self.children(old).find(|&sibling| self.nodes[sibling].next_sibling == Some(node));
            match before {
                Some(before) => self.nodes[before].next_sibling = next,
                None => self.nodes[old].first_child = next,
            }
        }
        self.nodes[node].next_sibling = self.nodes[parent].first_child.replace(node);
        self.nodes[node].parent = Some(parent);
        let change = self.nodes[parent].cost + cost - self.nodes[node].cost;
        for node in self.crown(node) {
            self.nodes[node].cost += change;
        }
    }

    /// Hides a node and all that grows from it from the searches for neighbours.
    pub(crate) fn cut(&mut self, node: usize) {
        for node in self.crown(node) {
            self.set_coordinates(node, [NOWHERE; MAX_JOINTS]);
        }
    }

    pub(crate) fn children(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(self.nodes[node].first_child, |&child| self.nodes[child].next_sibling)
    }

    /// A node and all that grows from it, parents first.
    pub(crate) fn crown(&self, node: usize) -> Vec<usize> {
        let (mut crown, mut done) = (vec![node], 0);
        while let Some(&node) = crown.get(done) {
            crown.extend(self.children(node));
            done += 1;
        }
        crown
    }

    /// From a node back to its root.
    pub(crate) fn branch(&self, node: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(node), |&node| self.nodes[node].parent)
    }

    /// The postures from the root to a node.
    pub(crate) fn path_to(&self, node: usize) -> Vec<Joints> {
        let mut path: Vec<Joints> = self.branch(node).map(|node| self.nodes[node].q).collect();
        path.reverse();
        path
    }

    /// The postures from the root to a node, and on from the node `met` of another tree to that one's root.
    pub(crate) fn path_across(&self, node: usize, other: &Self, met: usize) -> Vec<Joints> {
        let mut path = self.path_to(node);
        path.extend(other.branch(met).map(|node| other[node].q));
        path
    }

    /// The nearest node, and its weighted distance.
    pub(crate) fn nearest(&self, q: &Joints) -> (usize, f32) {
        if let Some((node, distance)) = self.index.as_ref().and_then(|index| index.nearest(q)) {
            return (node, distance as f32);
        }
        dispatch!(self.instructions.level, simd => self.nearest_with(simd, &self.relative(q)))
    }

    /// Nodes within `radius`, among them the `wanted` nearest.
    pub(crate) fn neighbours(&self, q: &Joints, radius: f64, wanted: usize) -> Vec<usize> {
        self.index.as_ref().map_or_else(|| self.near(q, radius), |index| index.near(q, radius, wanted))
    }

    /// All nodes within `radius`.
    pub(crate) fn near(&self, q: &Joints, radius: f64) -> Vec<usize> {
        let (q, limit, mut near) =
            (self.relative(q), (radius * radius).min(NOWHERE.into()) as f32, Vec::new());
        dispatch!(self.instructions.level, simd => {
            for (run, block) in self.blocks().enumerate() {
                let inside = squared_distances(simd, block, &q).simd_le(limit).to_bitmask();
                near.extend(set_bits(inside).map(|lane| run * LANES + lane));
            }
        });
        near
    }

    #[inline(always)]
    fn nearest_with<S: Simd>(&self, simd: S, q: &[f32; MAX_JOINTS]) -> (usize, f32) {
        let mut nodes = Lanes::INDICES.load(simd);
        let (mut least, mut nearest) = (Wide::splat(simd, f32::MAX), nodes);
        for block in self.blocks() {
            let squared = squared_distances(simd, block, q);
            nearest = squared.simd_lt(least).select(nodes, nearest);
            least = least.min(squared);
            nodes += LANES as f32;
        }
        let squared = least.reduce_min();
        let lane = least.simd_eq(squared).to_bitmask().trailing_zeros() as usize;
        (Lanes::of(nearest).0[lane % LANES] as usize, squared.sqrt())
    }

    #[inline(always)]
    fn blocks(&self) -> impl Iterator<Item = &[Lanes]> {
        self.coordinates.chunks_exact(self.origin.len().max(1))
    }

    #[inline(always)]
    fn relative(&self, q: &Joints) -> [f32; MAX_JOINTS] {
        let mut relative = [0.0; MAX_JOINTS];
        for (((relative, q), origin), weight) in
            relative.iter_mut().zip(&**q).zip(&*self.origin).zip(&*self.weights)
        {
            *relative = ((q - origin) * weight) as f32;
        }
        relative
    }

    fn set_coordinates(&mut self, node: usize, values: [f32; MAX_JOINTS]) {
        let dof = self.origin.len();
        for (lanes, value) in self.coordinates[node / LANES * dof..][..dof].iter_mut().zip(values) {
            lanes.0[node % LANES] = value;
        }
    }
}

#[inline(always)]
fn squared_distances<S: Simd>(simd: S, block: &[Lanes], q: &[f32; MAX_JOINTS]) -> Wide<S> {
    let mut sum = Wide::splat(simd, 0.0);
    for (coordinates, &value) in block.iter().zip(q) {
        let offset = coordinates.load(simd) - value;
        sum += offset * offset;
    }
    sum
}
