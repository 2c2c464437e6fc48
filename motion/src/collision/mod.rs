//! Clearance of a posture, and proofs that a motion keeps it.

mod levers;
mod scene;

use std::fmt;

pub use scene::{Obstacle, Scene, SceneError};

use crate::{Chain, Joints, LinkId, Placement, Shape};

/// A proof gives up where the clearance is within this of the margin, in metres.
const FLOOR: f64 = 2e-5;

/// The clearances to keep, in metres.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Margins {
    /// Between the robot and the scene.
    pub scene: f64,
    /// Between the robot's own links.
    pub own: f64,
}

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

#[derive(Clone, Copy, Debug)]
enum Other {
    Body(usize),
    Obstacle(usize),
}

#[derive(Clone, Debug)]
struct Pair {
    body: usize,
    other: Other,
    margin: f64,
    levers: Joints,
}

/// A chain in a scene. Links that no joint of the chain moves are not checked against the scene.
#[derive(Clone, Debug)]
pub struct Checker {
    chain: Chain,
    margins: Margins,
    /// In the base's frame.
    obstacles: Vec<Obstacle>,
    pairs: Vec<Pair>,
}

impl Checker {
    /// Sets a chain in a scene.
    pub fn new(chain: &Chain, scene: &Scene, margins: Margins) -> Result<Self, SceneError> {
        let meshes = chain.mesh_links();
        if !meshes.is_empty() {
            return Err(SceneError::Meshes(meshes));
        }
        if chain.bodies.is_empty() {
            return Err(SceneError::NoShapes);
        }
        let mut pairs = Vec::new();
        for (index, body) in chain.bodies.iter().enumerate() {
            check_shape(chain.link_name(body.link), &body.shape, margins.scene.min(margins.own))?;
            for (other_index, other) in chain.bodies[..index].iter().enumerate() {
                if chain.keeps_apart(body, other) {
                    let levers =
                        levers::levers(chain, &levers::core_of(&body.shape), body.frame, other.frame)
                            + levers::levers(chain, &levers::core_of(&other.shape), other.frame, body.frame);
                    pairs.push(Pair {
                        body: index,
                        other: Other::Body(other_index),
                        margin: margins.own,
                        levers,
                    });
                }
            }
        }
        let mut checker = Self { chain: chain.clone(), margins, obstacles: Vec::new(), pairs };
        checker.set_scene(scene)?;
        Ok(checker)
    }

    /// Replaces the scene, which is quicker than making a new checker.
    pub fn set_scene(&mut self, scene: &Scene) -> Result<(), SceneError> {
        let chain = &self.chain;
        let (0, frame) = chain.mount(chain.link(&scene.frame)?) else {
            return Err(SceneError::MovingFrame(scene.frame.clone()));
        };
        let mut pairs = self.pairs.clone();
        pairs.retain(|pair| matches!(pair.other, Other::Body(_)));
        for (index, obstacle) in scene.obstacles.iter().enumerate() {
            check_shape(&obstacle.name, &obstacle.shape, obstacle.margin)?;
            let allowed: Vec<LinkId> =
                obstacle.touched_by.iter().map(|link| chain.link(link)).collect::<Result<_, _>>()?;
            for (body_index, body) in chain.bodies.iter().enumerate() {
                if body.frame != 0 && !allowed.contains(&body.link) {
                    let levers = levers::levers(chain, &levers::core_of(&body.shape), body.frame, 0);
                    let margin = obstacle.margin.max(self.margins.scene);
                    pairs.push(Pair { body: body_index, other: Other::Obstacle(index), margin, levers });
                }
            }
        }
        let placed =
            |obstacle: &Obstacle| Obstacle { shape: obstacle.shape.moved(&frame), ..obstacle.clone() };
        self.obstacles = scene.obstacles.iter().map(placed).collect();
        self.pairs = pairs;
        Ok(())
    }

    /// The chain that is checked.
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// The smallest gap between the robot and the scene at `q`; `None` in an empty scene.
    pub fn clearance(&self, q: &Joints) -> Option<Clearance> {
        let placement = self.chain.place(q);
        let pairs = self.pairs.iter().filter(|pair| matches!(pair.other, Other::Obstacle(_)));
        let gaps = pairs.map(|pair| (self.gap(&placement, pair), pair));
        gaps.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(gap, pair)| self.describe(gap, pair))
    }

    /// The pair, of links or of a link and an obstacle, that falls furthest short of its margin at `q`, if any does.
    pub fn violation(&self, q: &Joints) -> Option<Clearance> {
        let placement = self.chain.place(q);
        let gaps = self.pairs.iter().map(|pair| (self.gap(&placement, pair), pair));
        let worst = gaps.min_by(|a, b| (a.0 - a.1.margin).total_cmp(&(b.0 - b.1.margin)));
        worst.filter(|(gap, pair)| gap - pair.margin < FLOOR).map(|(gap, pair)| self.describe(gap, pair))
    }

    /// Whether every margin is kept at `q`.
    pub fn is_free(&self, q: &Joints) -> bool {
        self.edge_is_free(q, q)
    }

    /// Proves that every margin is kept all along the straight line between two postures.
    pub fn edge_is_free(&self, from: &Joints, to: &Joints) -> bool {
        self.curve_is_free(|t| from.lerp(to, t), &(*to - *from).map(f64::abs))
    }

    /// Proves that every margin is kept all along a path.
    pub fn path_is_free(&self, path: &[Joints]) -> bool {
        path.iter().all(|q| self.is_free(q))
            && path.windows(2).all(|edge| self.edge_is_free(&edge[0], &edge[1]))
    }

    /// The smallest gap to the scene along a path, sampled every 0.01 rad. It is a report, not the proof.
    pub fn path_clearance(&self, path: &[Joints]) -> Option<Clearance> {
        let between = path.windows(2).flat_map(|edge| {
            let steps = (edge[0].distance(&edge[1]) / 0.01).ceil() as usize;
            (1..steps).map(move |step| edge[0].lerp(&edge[1], step as f64 / steps as f64))
        });
        let gaps = path.iter().copied().chain(between).filter_map(|q| self.clearance(&q));
        gaps.min_by(|a, b| a.distance.total_cmp(&b.distance))
    }

    /// Proves a curve free for `t` from 0 to 1, given a bound on how fast each joint changes with `t`.
    pub(crate) fn curve_is_free(&self, curve: impl Fn(f64) -> Joints, rates: &Joints) -> bool {
        if rates.len() != self.chain.dof() || !rates.is_finite() {
            return false;
        }
        let mut unproved = std::collections::VecDeque::from([(0.0, 1.0)]);
        while let Some((from, to)) = unproved.pop_front() {
            let middle = (from + to) / 2.0;
            let placement = self.chain.place(&curve(middle));
            let mut reach = f64::INFINITY;
            for pair in &self.pairs {
                let spare = self.gap(&placement, pair) - pair.margin;
                if spare < FLOOR || spare.is_nan() {
                    return false;
                }
                reach = reach.min(spare / pair.levers.dot(rates));
            }
            if middle - reach > from {
                unproved.extend([(from, middle - reach), (middle + reach, to)]);
            }
        }
        true
    }

    fn gap(&self, placement: &Placement, pair: &Pair) -> f64 {
        let other = match pair.other {
            Other::Body(body) => placement.shape(&self.chain.bodies[body]),
            Other::Obstacle(obstacle) => self.obstacles[obstacle].shape,
        };
        placement.shape(&self.chain.bodies[pair.body]).distance(&other)
    }

    fn describe(&self, distance: f64, pair: &Pair) -> Clearance {
        let link_of = |body: usize| self.chain.link_name(self.chain.bodies[body].link);
        let other = match pair.other {
            Other::Body(body) => link_of(body),
            Other::Obstacle(obstacle) => &self.obstacles[obstacle].name,
        };
        Clearance { distance, margin: pair.margin, link: link_of(pair.body).into(), other: other.into() }
    }
}

fn check_shape(name: &str, shape: &Shape, margin: f64) -> Result<(), SceneError> {
    let (centre, radius) = shape.bounding_sphere();
    if !shape.is_valid() || centre.coords.norm() + radius > 1000.0 {
        return Err(SceneError::BadShape(name.into()));
    }
    if margin >= 0.0 && margin.is_finite() { Ok(()) } else { Err(SceneError::BadMargin) }
}
