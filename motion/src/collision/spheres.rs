//! The robot as trees of spheres, one tree per frame, laid out for the kernel.

use std::collections::BTreeMap;

use nalgebra::{Point3, Vector3};

use super::levers::{Ball, Levers, core_of, levers};
use crate::model::Body;
use crate::{Chain, Joints, Pose, Shape};

/// A shape is cut into at most this many pieces along an axis.
const MAX_PIECES: f64 = 12.0;
/// A node with more leaves than this gets a level of clusters under it.
const FAN_OUT: usize = 4;

/// A sphere in a tree. Trees are stored parents first, so a subtree is a range.
#[derive(Clone, Debug)]
pub(super) struct Node {
    pub(super) centre: [f32; 3],
    /// It holds everything under it.
    pub(super) radius: f32,
    pub(super) frame: usize,
    pub(super) depth: usize,
    /// The first node after its subtree.
    pub(super) end: usize,
    pub(super) leaf: Option<Leaf>,
}

/// A sphere of the robot, or a sphere round a piece of another shape.
#[derive(Clone, Copy, Debug)]
pub(super) struct Leaf {
    pub(super) body: usize,
    /// By how much the sphere may stand out from the body: zero if it is the body.
    pub(super) slack: f32,
    pub(super) levers: Levers,
}

/// The tree of one frame.
#[derive(Clone, Debug)]
pub(super) struct Group {
    pub(super) root: usize,
    pub(super) levers: Levers,
}

/// Two nodes to compare. Like nodes, pairs form trees that are stored parents first.
#[derive(Clone, Debug)]
pub(super) struct Pair {
    pub(super) nodes: [usize; 2],
    /// Both radii and the margin.
    pub(super) apart: f32,
    pub(super) end: usize,
    /// For the motion of one node as the other sees it.
    pub(super) levers: Levers,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Spheres {
    pub(super) nodes: Vec<Node>,
    /// The moving frames, outermost first: those are the likeliest to hit something.
    pub(super) groups: Vec<Group>,
    pub(super) pairs: Vec<Pair>,
    /// The first pair of each tree of pairs.
    pub(super) pair_roots: Vec<usize>,
}

#[derive(Clone, Copy)]
struct Piece {
    ball: Ball,
    body: usize,
}

impl Spheres {
    pub(super) fn new(chain: &Chain, own_margin: f64) -> Self {
        let mut spheres = Self::default();
        let mut roots = Vec::new();
        for frame in (0..chain.frames.len()).rev() {
            let bodies = chain.bodies.iter().enumerate().filter(|(_, body)| body.frame == frame);
            let mut pieces: Vec<Piece> = bodies
                .flat_map(|(body, Body { shape, .. })| {
                    cover(shape).into_iter().map(move |ball| Piece { ball, body })
                })
                .collect();
            if !pieces.is_empty() {
                roots.push(spheres.nodes.len());
                spheres.add_tree(chain, frame, &mut pieces, 0);
            }
        }
        let mut known = BTreeMap::new();
        for (index, &root) in roots.iter().enumerate() {
            if spheres.nodes[root].frame != 0 {
                spheres
                    .groups
                    .push(Group { root, levers: Levers::from(spheres.levers_under(chain, root, 0)) });
            }
            for &other in &roots[index + 1..] {
                let first = spheres.pairs.len();
                spheres.add_pairs(chain, [root, other], own_margin as f32, &mut known);
                spheres.pair_roots.extend((spheres.pairs.len() > first).then_some(first));
            }
        }
        spheres
    }

    fn add_tree(&mut self, chain: &Chain, frame: usize, pieces: &mut [Piece], depth: usize) {
        let index = self.nodes.len();
        let (centre, radius) = enclose(pieces);
        let mut node =
            Node { centre: centre.cast().into(), radius: radius as f32, frame, depth, end: 0, leaf: None };
        if let [Piece { body, .. }] = *pieces {
            let slack = (radius + chain.bodies[body].shape.distance_to_point(&centre)).max(0.0) as f32;
            node.leaf = Some(Leaf { body, slack, levers: Levers::default() });
        }
        self.nodes.push(node);
        if pieces.len() > FAN_OUT {
            for half in split(pieces) {
                let clusters = if half.len() > FAN_OUT { split(half).into() } else { vec![half] };
                clusters.into_iter().for_each(|cluster| self.add_tree(chain, frame, cluster, depth + 1));
            }
        } else if pieces.len() > 1 {
            pieces.chunks_mut(1).for_each(|piece| self.add_tree(chain, frame, piece, depth + 1));
        }
        self.nodes[index].end = self.nodes.len();
        let levers = Levers::from(self.levers_under(chain, index, 0));
        if let Some(leaf) = &mut self.nodes[index].leaf {
            leaf.levers = levers;
        }
    }

    fn leaves(&self, node: usize) -> impl Iterator<Item = (&Node, Leaf)> + Clone {
        self.nodes[node..self.nodes[node].end].iter().filter_map(|node| Some((node, node.leaf?)))
    }

    fn children(&self, node: usize) -> Vec<usize> {
        let siblings =
            std::iter::successors(Some(node + 1), |&child| self.nodes.get(child).map(|child| child.end));
        siblings.take_while(|&child| child < self.nodes[node].end).collect()
    }

    /// Covers both the leaves' centres and the bodies that they stand for.
    fn levers_under(&self, chain: &Chain, node: usize, seen_from: usize) -> Joints {
        let mut balls = Vec::new();
        for (node, leaf) in self.leaves(node) {
            balls.push((Point3::from(node.centre).cast(), 0.0));
            balls.extend(core_of(&chain.bodies[leaf.body].shape));
        }
        levers(chain, &balls, self.nodes[node].frame, seen_from)
    }

    /// Adds the tests that keep two subtrees apart, opening the larger sphere first.
    fn add_pairs(
        &mut self,
        chain: &Chain,
        nodes: [usize; 2],
        margin: f32,
        known: &mut BTreeMap<[usize; 2], Joints>,
    ) {
        let [a, b] = nodes.map(|node| self.nodes[node].clone());
        let index = self.pairs.len();
        let mut seen = |node: usize, from: usize| {
            *known.entry([node, from]).or_insert_with(|| self.levers_under(chain, node, from))
        };
        let levers = Levers::from(seen(nodes[0], b.frame) + seen(nodes[1], a.frame));
        self.pairs.push(Pair { nodes, apart: a.radius + b.radius + margin, end: index + 1, levers });
        if let (Some(a), Some(b)) = (a.leaf, b.leaf) {
            if !chain.keeps_apart(&chain.bodies[a.body], &chain.bodies[b.body]) {
                self.pairs.pop();
            }
            return;
        }
        let opened = usize::from(a.leaf.is_some() || (b.leaf.is_none() && b.radius > a.radius));
        for child in self.children(nodes[opened]) {
            let mut nodes = nodes;
            nodes[opened] = child;
            self.add_pairs(chain, nodes, margin, known);
        }
        self.pairs[index].end = self.pairs.len();
        // A test with nothing under it, or only one other, saves no work.
        if self.pairs.get(index + 1).is_none_or(|only| only.end == self.pairs.len()) {
            self.pairs.remove(index);
            self.pairs[index..].iter_mut().for_each(|pair| pair.end -= 1);
        }
    }
}

/// Balls that together hold the shape.
fn cover(shape: &Shape) -> Vec<Ball> {
    let middles = |count: f64| (0..count as usize).map(move |piece| (piece as f64 + 0.5) / count);
    let pieces = |length: f64, width: f64| (length / width.max(1e-6)).ceil().clamp(1.0, MAX_PIECES);
    let cells = |pose: Pose, size: Vector3<f64>| {
        let counts = size.map(|length| pieces(length, size.min().max(size.max() / 6.0)));
        let radius = size.component_div(&counts).norm() / 2.0;
        let grid = middles(counts.x).flat_map(|x| {
            middles(counts.y).flat_map(move |y| middles(counts.z).map(move |z| Vector3::new(x, y, z)))
        });
        grid.map(|cell| (pose * Point3::from(cell.add_scalar(-0.5).component_mul(&size)), radius)).collect()
    };
    match *shape {
        Shape::Sphere { centre, radius } => vec![(centre, radius)],
        Shape::Capsule { a, b, radius } => {
            let count = pieces((b - a).norm(), radius);
            let outer = libm::hypot(radius, (b - a).norm() / count / 2.0);
            (0..=count as usize).map(|piece| (a.lerp(&b, piece as f64 / count), outer)).collect()
        }
        Shape::Cylinder { pose, radius, length } => {
            cells(pose, Vector3::new(2.0 * radius, 2.0 * radius, length))
        }
        Shape::Box { pose, size } => cells(pose, size),
    }
}

/// A small ball round the pieces, found by stepping toward whichever stands out most (Bădoiu and Clarkson).
fn enclose(pieces: &[Piece]) -> Ball {
    let farthest = |from: Point3<f64>| {
        let reaches = pieces
            .iter()
            .map(|Piece { ball: (centre, radius), .. }| (*centre, (centre - from).norm() + radius));
        reaches.fold((from, 0.0), |most, next| if next.1 > most.1 { next } else { most })
    };
    let mut centre = pieces[0].ball.0;
    let mut best = (centre, farthest(centre).1);
    for step in 2..if pieces.len() > 1 { 60 } else { 0 } {
        centre = centre.lerp(&farthest(centre).0, 1.0 / f64::from(step));
        best = std::cmp::min_by(best, (centre, farthest(centre).1), |a, b| a.1.total_cmp(&b.1));
    }
    best
}

/// Halves the pieces along the axis on which they are most spread out.
fn split(pieces: &mut [Piece]) -> [&mut [Piece]; 2] {
    let centres = pieces.iter().map(|piece| piece.ball.0.coords);
    let first = pieces[0].ball.0.coords;
    let (low, high) =
        centres.fold((first, first), |(low, high), centre| (low.inf(&centre), high.sup(&centre)));
    let axis = (high - low).imax();
    pieces.sort_by(|a, b| a.ball.0[axis].total_cmp(&b.ball.0[axis]));
    let (left, right) = pieces.split_at_mut(pieces.len() / 2);
    [left, right]
}
