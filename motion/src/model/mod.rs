//! The robot as its files describe it, and the kinematic chains cut from it.

mod assembly;
mod bodies;
mod build;
mod chain;
mod inverse;
mod meshes;
mod span;
mod srdf;
mod urdf;
mod weight;
pub(crate) mod xml;

use std::sync::Arc;

use nalgebra::{Point3, Unit, Vector3};
use serde::{Deserialize, Serialize};

pub(crate) use chain::{Body, Frame, GRAVITY};
pub use chain::{Chain, Jacobian, LinkId, Placement};
pub(crate) use inverse::pose_error;
pub use weight::Weight;

use self::meshes::{Fitted, MeshElement};
use self::srdf::Pairs;
use crate::{MAX_JOINTS, Pose, Shape};

/// Why a robot or a chain was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum ModelError {
    /// The text is not a valid URDF or SRDF.
    #[error("line {line}, column {column}: {cause}")]
    Text {
        /// The line, from 1.
        line: u32,
        /// The column, from 1.
        column: u32,
        /// What is wrong there.
        cause: String,
    },
    /// A link or joint was asked for that the robot does not have.
    #[error("the robot has no {kind} named `{name}`; choose from {}", known.join(", "))]
    Unknown {
        /// "link" or "driven joint".
        kind: &'static str,
        /// The name that was asked for.
        name: String,
        /// The names that there are.
        known: Vec<String>,
    },
    /// A joint was listed twice.
    #[error("the joint `{0}` is listed twice")]
    Repeated(String),
    /// The chain passes through a floating or planar joint.
    #[error(
        "the joint `{0}` is floating or planar; a chain takes revolute, continuous, prismatic and fixed joints"
    )]
    Unsupported(String),
    /// The chain does not fit in a [`Joints`](crate::Joints).
    #[error("the chain has too many joints; the limit is {MAX_JOINTS}, and as many again that mimic them")]
    TooManyJoints,
    /// The text is a xacro file.
    #[error("line {line}: this is xacro; expand the file first")]
    Xacro {
        /// The first line that needs expanding, from 1.
        line: u32,
    },
    /// A collision mesh cannot be used.
    #[error("the mesh `{filename}` of the link `{link}`: {cause}")]
    Mesh {
        /// The first link that has it.
        link: String,
        /// As the URDF gives it.
        filename: String,
        /// What is wrong with it.
        cause: String,
    },
    /// A tool has a name that its arm has too.
    #[error("the arm and the tool both have a link or joint named `{0}`; rename the tool's")]
    NameTaken(String),
    /// A tool cannot be set to another length.
    #[error(
        "the link `{0}` cannot follow: the two ends must be fixed to the tool, apart, and what lies between them \
         must be capsules, or boxes or cylinders that lie along it, and no mesh"
    )]
    Rigid(String),
}

/// What a joint can do, in radians or, for a prismatic joint, metres.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct JointLimit {
    /// The least position; minus infinity for a continuous joint.
    pub lower: f64,
    /// The greatest position; infinity for a continuous joint.
    pub upper: f64,
    /// The greatest speed; infinity if the URDF gives none.
    pub speed: f64,
    /// The greatest torque or force; infinity if the URDF gives none.
    pub effort: f64,
}

impl JointLimit {
    /// Whether the joint turns without end.
    pub fn is_continuous(&self) -> bool {
        self.lower.is_infinite() && self.upper.is_infinite()
    }

    /// The allowed position that is nearest to `position`.
    pub fn clamp(&self, position: f64) -> f64 {
        position.max(self.lower).min(self.upper)
    }
}

/// A tree of links and joints.
#[derive(Clone, Debug)]
pub struct Robot {
    links: Vec<Link>,
    joints: Vec<Joint>,
    root: usize,
    /// The pairs of links that the SRDF leaves unchecked, if there is one.
    unchecked: Option<Pairs>,
    /// Those that the URDF's own filter groups leave unchecked.
    filtered: Pairs,
    /// Whether a checker looks for the pairs that always or never touch.
    surveys_pairs: bool,
    notes: Vec<String>,
    urdf: Arc<str>,
}

#[derive(Clone, Debug, Default)]
struct Link {
    name: String,
    shapes: Vec<Shape>,
    /// Those that have yet to be read. A pose needs none, so a faulty one is an error only then.
    meshes: Vec<Result<MeshElement, ModelError>>,
    fitted: Option<Fitted>,
    has_visual: bool,
    mass: f64,
    centre_of_mass: Point3<f64>,
}

#[derive(Clone, Debug)]
struct Joint {
    name: String,
    kind: JointKind,
    parent: usize,
    child: usize,
    origin: Pose,
    axis: Unit<Vector3<f64>>,
    limit: JointLimit,
    /// Whether a `<safety_controller>` allows less than `limit`.
    has_soft_limits: bool,
    /// The joint that it follows in the end: itself, unless it is a mimic joint.
    drive: Drive,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum JointKind {
    Turns,
    Slides,
    Fixed,
    Unsupported,
}

/// A position that is `multiplier * q[joint] + offset`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Drive {
    pub(crate) joint: usize,
    pub(crate) multiplier: f64,
    pub(crate) offset: f64,
}

impl Robot {
    /// Reads a URDF. Until [`with_srdf`](Self::with_srdf) says otherwise, links that one joint connects are not
    /// checked against each other.
    pub fn from_urdf(text: &str) -> Result<Self, ModelError> {
        urdf::read_urdf(text)
    }

    /// Reads from an SRDF which pairs of links are not checked against each other. All others then are.
    pub fn with_srdf(mut self, text: &str) -> Result<Self, ModelError> {
        self.unchecked = Some(srdf::read_srdf(text, &self)?);
        Ok(self)
    }

    /// Where other programs read the URDF differently, in sentences.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The link that is no joint's child.
    pub fn root(&self) -> &str {
        &self.links[self.root].name
    }

    /// Replaces a link's collision shapes, given in its own frame: for a tool that is picked up or let go, or in
    /// place of a mesh. Chains that were made before keep the old ones.
    pub fn set_shapes(&mut self, link: &str, shapes: &[Shape]) -> Result<(), ModelError> {
        let link = self.link_index(link)?;
        let link = &mut self.links[link];
        (link.shapes, link.meshes, link.fitted, link.has_visual) = (shapes.to_vec(), Vec::new(), None, false);
        Ok(())
    }

    /// Adds `extra()` metres to the distance from each moving joint to the link before it, as a machine that
    /// is not built quite to its drawing has it. Joints that share their origin with that link stay there.
    pub fn lengthen_links(&mut self, mut extra: impl FnMut() -> f64) {
        for joint in self.joints.iter_mut().filter(|joint| joint.kind != JointKind::Fixed) {
            let offset = &mut joint.origin.translation.vector;
            if let Some(direction) = offset.try_normalize(1e-9) {
                *offset += direction * extra();
            }
        }
    }

    /// The joints between two links, in order from `base`, with poses in the frame of `base`.
    ///
    /// Any link can be the base, such as the claw that holds on. Other joints rest at their allowed position that
    /// is nearest to zero.
    pub fn chain(&self, base: &str, tip: &str) -> Result<Chain, ModelError> {
        build::between(self, self.link_index(base)?, self.link_index(tip)?)
    }

    /// The named joints in the given order, from the root. The tip is the link that the last of them carries.
    pub fn chain_of(&self, joints: &[impl AsRef<str>]) -> Result<Chain, ModelError> {
        let mut driven = Vec::new();
        for name in joints.iter().map(AsRef::as_ref) {
            let known = self.joints.iter().enumerate().filter(|(index, joint)| {
                matches!(joint.kind, JointKind::Turns | JointKind::Slides) && joint.drive.joint == *index
            });
            let joint = find("driven joint", name, known.map(|(index, joint)| (index, &joint.name)))?;
            if driven.contains(&joint) {
                return Err(ModelError::Repeated(name.into()));
            }
            driven.push(joint);
        }
        let tip = driven.last().map_or(self.root, |&joint| self.joints[joint].child);
        build::with_joints(self, self.root, tip, &driven)
    }

    fn link_index(&self, name: &str) -> Result<usize, ModelError> {
        find("link", name, self.links.iter().map(|link| &link.name).enumerate())
    }
}

fn find<'a>(
    kind: &'static str,
    name: &str,
    known: impl Iterator<Item = (usize, &'a String)> + Clone,
) -> Result<usize, ModelError> {
    let found = known.clone().find(|(_, candidate)| *candidate == name);
    found.map(|(index, _)| index).ok_or_else(|| ModelError::Unknown {
        kind,
        name: name.into(),
        known: known.map(|(_, name)| name.clone()).collect(),
    })
}
