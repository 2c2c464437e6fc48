//! Gaps measured between the shapes themselves, one posture at a time and in double precision.

use std::fmt;

use super::{Checker, Other, Prover};
use crate::mesh::Probe;
use crate::{Joints, Placement};

/// Two meshes that have more than this to spare are not measured further.
const FAR_M: f64 = 0.05;

/// The gap between a link and something else.
#[derive(Clone, Debug, PartialEq)]
pub struct Clearance {
    /// In metres; zero or less in contact.
    pub distance: f64,
    /// What it should be at least.
    pub margin: f64,
    /// The link.
    pub link: String,
    /// The obstacle, or the other link.
    pub other: String,
}

impl Clearance {
    /// As it displays, and then the margin if there is one.
    pub(crate) fn with_margin(&self) -> String {
        match self.margin > 0.0 {
            true => format!("{self}, where {:.1} mm are needed", self.margin * 1e3),
            false => self.to_string(),
        }
    }
}

impl fmt::Display for Clearance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { distance, link, other, .. } = self;
        if *distance > 0.0 {
            write!(f, "`{link}` is {:.1} mm from `{other}`", distance * 1e3)
        } else {
            write!(f, "`{link}` touches `{other}`")
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Gap {
    distance: f64,
    margin: f64,
    body: usize,
    other: Other,
}

impl Gap {
    pub(super) fn spare(&self) -> f64 {
        self.distance - self.margin
    }
}

impl Checker {
    /// The smallest gap between the robot and the scene at `q`; `None` in an empty scene.
    pub fn clearance(&self, q: &Joints) -> Option<Clearance> {
        self.nearest_obstacle(q, f64::INFINITY).map(|gap| self.describe(&gap))
    }

    /// The smallest gap between the robot and the scene at `q`, if it is under `below`. The lower that is, the
    /// quicker. *Real-time*.
    pub fn least_gap(&self, q: &Joints, below: f64) -> Option<f64> {
        self.nearest_obstacle(q, below).map(|gap| gap.distance)
    }

    /// The smallest gap to the scene along a path, sampled every 0.01 rad. It is a report, not the proof.
    pub fn path_clearance(&self, path: &[Joints]) -> Option<Clearance> {
        let between = path.windows(2).flat_map(|edge| {
            let steps = (edge[0].distance(&edge[1]) / 0.01).ceil().min(1e5) as usize;
            (1..steps).map(move |step| edge[0].lerp(&edge[1], step as f64 / steps as f64))
        });
        let least = path.iter().copied().chain(between).fold(None, |least: Option<Gap>, q| {
            self.nearest_obstacle(&q, least.map_or(f64::INFINITY, |gap| gap.distance)).or(least)
        });
        least.map(|gap| self.describe(&gap))
    }

    /// The pair with the least to spare beyond its margin at `q`: two links, or a link and an obstacle.
    pub fn tightest(&self, q: &Joints) -> Option<Clearance> {
        let placement = self.chain.place(q);
        let gaps = self.pairs().map(|(body, other)| self.gap(&placement, body, other));
        let between_meshes = self.survey.close.iter().filter_map(|close| {
            let distance = close.measure(&placement, Probe::up_to(0.0, self.margins.own + FAR_M)).spare;
            let [other, body] = close.pair.0.each_ref().map(|hull| hull.bodies.start);
            let gap = Gap { distance, margin: self.margins.own, body, other: Other::Body(other) };
            (distance < self.margins.own + FAR_M).then_some(gap)
        });
        gaps.chain(between_meshes)
            .min_by(|a, b| a.spare().total_cmp(&b.spare()))
            .map(|gap| self.describe(&gap))
    }

    /// Whether two links that must be kept apart touch, whatever the margins. *Real-time*.
    pub fn touches_itself(&self, placement: &Placement) -> bool {
        self.own_contact(placement).is_some()
    }

    /// The pairs that [`touches_itself`](Self::touches_itself) looks at, as indices into [`Placement::shapes`].
    pub fn own_pairs(&self) -> &[[usize; 2]] {
        &self.own_pairs
    }

    /// The tightest pair at `q`, if it does not keep its margin with enough to spare for a proof to start from.
    pub fn violation(&self, q: &Joints) -> Option<Clearance> {
        let blocked = !Prover::new(self).keeps_margins(q);
        blocked.then(|| self.tightest(q)).flatten()
    }

    pub(super) fn gap(&self, placement: &Placement, body: usize, other: Other) -> Gap {
        let (shape, margin) = match other {
            Other::Body(other) => (placement.shape(&self.chain.bodies[other]), self.margins.own),
            Other::Obstacle(other) => (self.obstacles[other].shape, self.obstacles[other].margin),
        };
        Gap { distance: placement.shape(&self.chain.bodies[body]).distance(&shape), margin, body, other }
    }

    /// Everything that must be kept apart.
    fn pairs(&self) -> impl Iterator<Item = (usize, Other)> {
        let own = self.own_pairs.iter().map(|&[body, other]| (body, Other::Body(other)));
        let scene = (0..self.chain.bodies.len()).flat_map(move |body| {
            self.obstacles_of(body).map(move |obstacle| (body, Other::Obstacle(obstacle)))
        });
        own.chain(scene)
    }

    /// The smallest gap to the scene, if it is under `below`.
    pub(super) fn nearest_obstacle(&self, q: &Joints, mut below: f64) -> Option<Gap> {
        let (placement, mut nearest) = (self.chain.place(q), None);
        for (body, (_, shape)) in placement.shapes().enumerate() {
            let (centre, radius) = shape.bounding_sphere();
            for obstacle in self.obstacles_of(body) {
                if self.obstacles[obstacle].shape.distance_to_point(&centre) - radius < below {
                    let gap = self.gap(&placement, body, Other::Obstacle(obstacle));
                    if gap.distance < below {
                        (below, nearest) = (gap.distance, Some(gap));
                    }
                }
            }
        }
        nearest
    }

    /// Of its link, and of the obstacle or the other link.
    pub(super) fn names(&self, gap: &Gap) -> [&str; 2] {
        let link_of = |body: usize| self.chain.link_name(self.chain.bodies[body].link);
        let other = match gap.other {
            Other::Body(body) => link_of(body),
            Other::Obstacle(obstacle) => &self.obstacles[obstacle].name,
        };
        [link_of(gap.body), other]
    }

    fn describe(&self, gap: &Gap) -> Clearance {
        let [link, other] = self.names(gap).map(str::to_owned);
        Clearance { distance: gap.distance, margin: gap.margin, link, other }
    }
}
