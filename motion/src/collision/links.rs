//! Pairs of the robot's own links, measured by their shapes or by their meshes themselves.

use std::ops::Range;

use nalgebra::Point3;

use super::levers::{Ball, levers};
use crate::mesh::{Part, Probe};
use crate::model::Frame;
use crate::{Chain, Joints, LinkId, Placement, Pose, Shape};

/// A link's shapes, which follow each other in the chain, and a ball round them.
#[derive(Clone, Debug)]
pub(super) struct Hull {
    pub(super) link: LinkId,
    frame: usize,
    pub(super) bodies: Range<usize>,
    ball: Ball,
}

impl Hull {
    fn of_each_link(chain: &Chain) -> Vec<Self> {
        let mut end = 0;
        let hulls = chain.bodies.chunk_by(|a, b| a.link == b.link).map(|bodies| {
            let balls = || bodies.iter().map(|body| body.shape.bounding_sphere());
            let centre =
                balls().fold(Point3::origin(), |sum, ball| sum + ball.0.coords) / bodies.len() as f64;
            let radius = balls().map(|(other, radius)| (other - centre).norm() + radius).fold(0.0, f64::max);
            end += bodies.len();
            let (link, frame) = (bodies[0].link, bodies[0].frame);
            Self { link, frame, bodies: end - bodies.len()..end, ball: (centre, radius + 1e-9) }
        });
        hulls.collect()
    }

    fn shapes<'a>(&self, chain: &'a Chain) -> impl Iterator<Item = &'a Shape> + use<'a> {
        chain.bodies[self.bodies.clone()].iter().map(|body| &body.shape)
    }

    fn parts(&self, chain: &Chain) -> Vec<Part> {
        let meshes = chain.fitted(self.link).map(|fitted| fitted.parts.clone());
        meshes.unwrap_or_else(|| self.shapes(chain).map(Part::of).collect())
    }

    fn levers(&self, chain: &Chain, seen_from: &Self) -> Joints {
        let balls: Vec<_> = self.shapes(chain).map(Shape::bounding_sphere).collect();
        levers(chain, &balls, self.frame, seen_from.frame)
    }
}

/// Two links that must be kept apart.
#[derive(Clone, Debug)]
pub(super) struct LinkPair(pub(super) [Hull; 2]);

impl LinkPair {
    pub(super) fn all(chain: &Chain) -> Vec<Self> {
        let hulls = Hull::of_each_link(chain);
        let pairs =
            hulls.iter().enumerate().flat_map(|(index, a)| hulls[..index].iter().map(move |b| [b, a]));
        let body = |hull: &Hull| &chain.bodies[hull.bodies.start];
        pairs
            .filter(|[a, b]| chain.keeps_apart(body(a), body(b)))
            .map(|pair| Self(pair.map(Hull::clone)))
            .collect()
    }

    pub(super) fn bodies(&self) -> impl Iterator<Item = [usize; 2]> {
        let [earlier, later] = &self.0;
        later.bodies.clone().flat_map(|body| earlier.bodies.clone().map(move |other| [body, other]))
    }

    pub(super) fn links(&self) -> [LinkId; 2] {
        self.0.each_ref().map(|hull| hull.link)
    }

    /// Whether their shapes are no more than `margin` apart. *Real-time*.
    pub(super) fn is_within(&self, chain: &Chain, placement: &Placement, margin: f64) -> bool {
        let ([first, second], between) = (&self.0, self.between(placement));
        let is_near =
            |shape: &Shape, (centre, radius): Ball| shape.distance_to_point(&centre) <= radius + margin;
        is_near(&Shape::sphere(between * second.ball.0, second.ball.1), first.ball)
            && second.shapes(chain).map(|shape| shape.moved(&between)).any(|shape| {
                let meets = |other: &Shape| {
                    is_near(&shape, other.bounding_sphere()) && shape.distance(other) <= margin
                };
                is_near(&shape, first.ball) && first.shapes(chain).any(meets)
            })
    }

    /// Whether the balls round them meet, so that the kernel has to look at their shapes.
    pub(super) fn is_near(&self, placement: &Placement) -> bool {
        let [(first, radius), (second, other_radius)] = self.0.each_ref().map(|hull| hull.ball);
        (self.between(placement) * second - first).norm() < radius + other_radius
    }

    /// For each joint, the most that it can take from the gap by moving `travel` either way from `placement`.
    ///
    /// Either link can be seen as the one that moves, so the one that is nearer the axes sets the bound.
    pub(super) fn closing(&self, chain: &Chain, placement: &Placement, travel: &Joints) -> Option<Joints> {
        let [a, b] = self.0.each_ref().map(|hull| chain.carriers(hull.frame));
        let own = |frame: &usize| {
            !(a.clone().any(|other| other == *frame) && b.clone().any(|other| other == *frame))
        };
        let bounds = self.0.iter().filter_map(|hull| {
            let (mut closing, mut turn) = (*travel * 0.0, 0.0);
            for frame in a.clone().chain(b.clone()).filter(own) {
                let Frame { slides, drive, .. } = chain.frames[frame];
                let to_axis = placement.frames[frame].inv_mul(&placement.frames[hull.frame]);
                let balls = hull.shapes(chain).map(Shape::bounding_sphere);
                let lever = balls.map(|(centre, radius)| (to_axis * centre).coords.xy().norm() + radius);
                let moved = drive.multiplier.abs() * travel[drive.joint];
                closing[drive.joint] += moved * if slides { 1.0 } else { lever.fold(0.0, f64::max) };
                turn += if slides { 0.0 } else { moved };
            }
            // On the way, each lever can grow by as much as the link has moved.
            (turn < 0.5).then(|| closing / (1.0 - turn))
        });
        bounds.min_by(|a, b| a.iter().sum::<f64>().total_cmp(&b.iter().sum()))
    }

    /// The frame that carries the second, in that of the first.
    fn between(&self, placement: &Placement) -> Pose {
        placement.frames[self.0[0].frame].inv_mul(&placement.frames[self.0[1].frame])
    }
}

/// Two links whose meshes come nearer to each other than their shapes can tell.
#[derive(Clone, Debug)]
pub(super) struct MeshPair {
    pub(super) pair: LinkPair,
    parts: [Vec<Part>; 2],
    /// How fast the gap can shrink, for a unit speed of each joint.
    pub(super) levers: Joints,
}

impl MeshPair {
    pub(super) fn new(chain: &Chain, pair: LinkPair) -> Self {
        let [first, second] = &pair.0;
        let levers = first.levers(chain, second) + second.levers(chain, first);
        Self { parts: [first.parts(chain), second.parts(chain)], levers, pair }
    }

    /// *Real-time*.
    pub(super) fn measure(&self, placement: &Placement, mut probe: Probe) -> Probe {
        let between = self.pair.between(placement);
        for first in &self.parts[0] {
            self.parts[1].iter().for_each(|second| probe.measure(first, second, &between));
        }
        probe
    }

    /// Whether the meshes are no more than `margin` apart. *Real-time*.
    pub(super) fn is_within(&self, chain: &Chain, placement: &Placement, margin: f64) -> bool {
        self.pair.is_within(chain, placement, margin)
            && self.measure(placement, Probe::for_exactly(margin, 1e-9)).spare <= 0.0
    }
}
