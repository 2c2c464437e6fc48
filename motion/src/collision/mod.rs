//! Clearance of a posture, and proofs that a motion keeps it.

mod bodies;
mod constraint;
mod exact;
mod excluded;
mod fingerprint;
mod inventory;
mod kernel;
mod levers;
mod links;
mod placed;
mod prover;
mod scene;
mod solids;
mod spheres;
mod survey;

use std::sync::Arc;

pub use bodies::{BodyName, BodyPair};
use constraint::Condition;
pub use constraint::Constraint;
pub use exact::Clearance;
pub(crate) use excluded::ExcludedRegion;
pub(crate) use fingerprint::Fingerprint;
pub use inventory::{FittedLink, Inventory};
use links::LinkPair;
pub(crate) use prover::{Curve, Prover};
pub use scene::{Obstacle, Scene, SceneError};
use solids::Block;
use spheres::Spheres;
pub(crate) use survey::Survey;

use crate::simd::LANES;
use crate::{Chain, InstructionSet, Joints, Shape};

/// The least clearance beyond its margin, in metres, with which a posture counts as free. It lets a proof advance.
const FLOOR: f32 = 1e-5;
/// What single precision may be off by, as a share of the robot's size.
const ROUNDING: f64 = 1e-5;

/// The clearances to keep, in metres.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Margins {
    /// Between the robot and the scene.
    pub scene: f64,
    /// Between the robot's own links.
    pub own: f64,
}

/// What a body of the robot must keep away from.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Other {
    Body(usize),
    Obstacle(usize),
}

/// A chain in a scene. Links that no joint of the chain moves are not checked against the scene.
#[derive(Clone, Debug)]
pub struct Checker {
    chain: Chain,
    margins: Margins,
    /// Added to every margin in single precision.
    rounding: f64,
    /// The links that are kept apart by their shapes.
    link_pairs: Vec<LinkPair>,
    /// Their bodies, each pair with the later one first.
    own_pairs: Vec<[usize; 2]>,
    survey: Survey,
    spheres: Spheres,
    /// In the base's frame, each with the margin that holds for it.
    obstacles: Vec<Obstacle>,
    blocks: Vec<Block>,
    constraints: Vec<Condition>,
    /// What was pruned from an offline tree.
    pub(crate) excluded: Option<Arc<ExcludedRegion>>,
    pub(crate) instructions: InstructionSet,
}

impl Checker {
    /// Sets a chain in a scene.
    pub fn new(chain: &Chain, scene: &Scene, margins: Margins) -> Result<Self, SceneError> {
        check_robot(chain)?;
        check_margin(margins.scene).and(check_margin(margins.own))?;
        let rounding = ROUNDING * levers::size_of(chain).max(1.0);
        let own_margin = margins.own + rounding;
        let survey = Survey::of(chain, own_margin);
        // The chain that is kept stays as it came, since a caller may make another checker of it.
        let mut by_shapes = chain.clone();
        survey.pairs().for_each(|links| by_shapes.exempt(links));
        let link_pairs = LinkPair::all(&by_shapes);
        let mut own_pairs: Vec<_> = link_pairs.iter().flat_map(LinkPair::bodies).collect();
        own_pairs.sort_unstable();
        let mut checker = Self {
            chain: chain.clone(),
            margins,
            rounding,
            link_pairs,
            own_pairs,
            survey,
            spheres: Spheres::new(&by_shapes, own_margin),
            obstacles: Vec::new(),
            blocks: Vec::new(),
            constraints: Vec::new(),
            excluded: None,
            instructions: InstructionSet::best(),
        };
        checker.set_scene(scene)?;
        Ok(checker)
    }

    /// Replaces the scene, which is far quicker than making a new checker.
    pub fn set_scene(&mut self, scene: &Scene) -> Result<(), SceneError> {
        let chain = &self.chain;
        let (0, frame) = chain.mount(chain.link(&scene.frame)?) else {
            return Err(SceneError::MovingFrame(scene.frame.clone()));
        };
        let mut obstacles = scene.obstacles.clone();
        let mut blocks = vec![Block::new(chain.bodies.len()); obstacles.len().div_ceil(LANES)];
        for (index, obstacle) in obstacles.iter_mut().enumerate() {
            check_shape(&obstacle.name, &obstacle.shape).and(check_margin(obstacle.margin))?;
            obstacle.shape = obstacle.shape.moved(&frame);
            obstacle.margin = obstacle.margin.max(self.margins.scene);
            let block = &mut blocks[index / LANES];
            block.push(&obstacle.shape, obstacle.margin + self.rounding);
            for link in &obstacle.touched_by {
                let link = chain.link(link)?;
                for (allowed, body) in block.allowed.iter_mut().zip(&chain.bodies) {
                    *allowed |= u64::from(body.link == link) << (index % LANES);
                }
            }
        }
        (self.obstacles, self.blocks) = (obstacles, blocks);
        Ok(())
    }

    /// Adds a condition that a free posture must meet too.
    pub fn constrain(&mut self, constraint: Constraint) {
        self.constraints.push(Condition::new(&self.chain, constraint));
    }

    /// Uses other vector instructions than the best. No result changes.
    pub fn set_instructions(&mut self, instructions: InstructionSet) {
        self.instructions = instructions;
    }

    /// The chain that is checked.
    pub fn chain(&self) -> &Chain {
        &self.chain
    }

    /// Whether every margin and constraint is kept at `q`.
    pub fn is_free(&self, q: &Joints) -> bool {
        self.edge_is_free(q, q)
    }

    /// Proves that every margin and constraint is kept all along the straight line between two postures.
    pub fn edge_is_free(&self, from: &Joints, to: &Joints) -> bool {
        Prover::new(self).proves(from, to)
    }

    /// Proves that every margin and constraint is kept all along a path.
    pub fn path_is_free(&self, path: &[Joints]) -> bool {
        let mut prover = Prover::new(self);
        path.iter().take(1).chain(path).zip(path).all(|(from, to)| prover.proves(from, to))
    }

    /// The first constraint that does not hold at `q`.
    pub(crate) fn broken_constraint(&self, q: &Joints) -> Option<Constraint> {
        let still = Curve::straight(q, q);
        let broken = self.constraints.iter().find(|condition| !condition.holds_along(&self.chain, &still));
        broken.map(|condition| condition.constraint)
    }

    /// How far each joint can move the robot, as a share of what the most telling joint can.
    pub(crate) fn influence(&self) -> Joints {
        let levers = self.spheres.groups.iter().map(|group| group.levers.of(self.chain.dof()));
        let longest =
            levers.fold(Joints::zeros(self.chain.dof()), |most, levers| most.zip_map(&levers, f64::max));
        longest / longest.max_abs().max(f64::MIN_POSITIVE)
    }

    fn constraints_hold(&self, curve: &Curve) -> bool {
        self.excluded.as_ref().is_none_or(|region| region.is_avoided_by(curve))
            && self.constraints.iter().all(|condition| condition.holds_along(&self.chain, curve))
    }

    /// The obstacles that a body must keep away from.
    fn obstacles_of(&self, body: usize) -> impl Iterator<Item = usize> {
        let count = if self.chain.bodies[body].frame == 0 { 0 } else { self.obstacles.len() };
        (0..count).filter(move |index| self.blocks[index / LANES].allowed[body] >> (index % LANES) & 1 == 0)
    }
}

fn check_robot(chain: &Chain) -> Result<(), SceneError> {
    let meshes = chain.mesh_links();
    if !meshes.is_empty() {
        return Err(SceneError::Meshes(meshes));
    }
    if chain.bodies.is_empty() {
        return Err(SceneError::NoShapes);
    }
    chain.bodies.iter().try_for_each(|body| check_shape(chain.link_name(body.link), &body.shape))?;
    if levers::size_of(chain) <= 1000.0 {
        Ok(())
    } else {
        Err(SceneError::BadShape(chain.link_name(chain.tip()).into()))
    }
}

fn check_shape(name: &str, shape: &Shape) -> Result<(), SceneError> {
    let (centre, radius) = shape.bounding_sphere();
    let usable = shape.is_valid() && centre.coords.norm() + radius <= 1000.0;
    if usable { Ok(()) } else { Err(SceneError::BadShape(name.into())) }
}

fn check_margin(margin: f64) -> Result<(), SceneError> {
    if (0.0..=1000.0).contains(&margin) { Ok(()) } else { Err(SceneError::BadMargin) }
}
