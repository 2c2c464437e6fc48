//! Forward kinematics.

use std::f64::consts::TAU;
use std::sync::{Arc, OnceLock};

use arrayvec::ArrayVec;
use nalgebra::{Point3, Quaternion, SMatrix, UnitQuaternion, Vector3, Vector6};
use serde::{Deserialize, Serialize};

use super::srdf::Pairs;
use super::{Drive, Fitted, JointLimit, ModelError, find};
use crate::collision::Survey;
use crate::{Joints, MAX_JOINTS, Pose, Shape};

/// The base, the driven joints, and as many again that mimic them.
pub(crate) const MAX_FRAMES: usize = 1 + 2 * MAX_JOINTS;

pub(crate) const GRAVITY: f64 = 9.80665;

/// Rows `vx vy vz wx wy wz` along the base's axes, for the tip's origin. Columns past the last joint are zero.
pub type Jacobian = SMatrix<f64, 6, MAX_JOINTS>;

/// A link, the same in every chain of one robot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct LinkId(pub(super) usize);

/// The joints that move, and every link of the robot as they carry it. Poses are in the base's frame.
#[derive(Clone, Debug)]
pub struct Chain {
    pub(super) names: Vec<String>,
    pub(super) limits: Vec<JointLimit>,
    /// The base first, and each parent before its children.
    pub(crate) frames: Vec<Frame>,
    pub(super) links: Vec<PlacedLink>,
    pub(crate) bodies: Vec<Body>,
    /// The SRDF's pairs, if there is one.
    pub(super) unchecked: Option<Pairs>,
    /// Further pairs whose shapes are not checked against each other.
    pub(super) exempt: Pairs,
    /// `None` if checkers are not to look for the pairs that always or never touch.
    pub(crate) survey: Option<Arc<OnceLock<Survey>>>,
    pub(super) notes: Vec<String>,
    pub(super) urdf: Arc<str>,
    pub(super) tree: Vec<[LinkId; 2]>,
    pub(super) base: LinkId,
    pub(super) tip: LinkId,
}

/// A frame that turns about its own z axis, or slides along it.
#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub(crate) parent: usize,
    pub(crate) origin: Pose,
    pub(crate) slides: bool,
    pub(crate) drive: Drive,
}

impl Frame {
    pub(super) fn base() -> Self {
        let drive = Drive { joint: 0, multiplier: 0.0, offset: 0.0 };
        Self { parent: 0, origin: Pose::identity(), slides: false, drive }
    }
}

#[derive(Clone, Debug)]
pub(super) struct PlacedLink {
    pub(super) name: String,
    pub(super) frame: usize,
    pub(super) offset: Pose,
    /// One that has not been read.
    pub(super) has_mesh: bool,
    pub(super) fitted: Option<Fitted>,
    pub(super) is_only_visual: bool,
    pub(super) mass: f64,
    pub(super) centre_of_mass: Point3<f64>,
}

/// A collision shape, in the coordinates of the frame that carries it.
#[derive(Clone, Debug)]
pub(crate) struct Body {
    pub(crate) link: LinkId,
    pub(crate) frame: usize,
    pub(crate) shape: Shape,
}

pub(super) fn along_z(slides: bool, position: f64) -> Pose {
    if slides {
        return Pose::translation(0.0, 0.0, position);
    }
    let (sin, cos) = libm::sincos(position / 2.0);
    Pose::from_parts(Default::default(), UnitQuaternion::new_unchecked(Quaternion::new(cos, 0.0, 0.0, sin)))
}

impl Chain {
    /// How many joints are driven.
    pub fn dof(&self) -> usize {
        self.names.len()
    }

    /// The driven joints, in the order of a [`Joints`].
    pub fn joint_names(&self) -> &[String] {
        &self.names
    }

    /// Each joint's limits.
    pub fn limits(&self) -> &[JointLimit] {
        &self.limits
    }

    /// The robot's [notes](super::Robot::notes), and where the limits are not simply the URDF's.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// Each joint's speed limit.
    pub fn speed_limits(&self) -> Joints {
        Joints::from_fn(self.dof(), |joint| self.limits[joint].speed)
    }

    /// The link whose frame all poses are in.
    pub fn base(&self) -> LinkId {
        self.base
    }

    /// The link that [`pose`](Self::pose) and [`jacobian`](Self::jacobian) describe.
    pub fn tip(&self) -> LinkId {
        self.tip
    }

    /// The URDF that the robot was read from.
    pub fn urdf(&self) -> &str {
        &self.urdf
    }

    /// Each link but the root, and its parent in the URDF.
    pub fn tree(&self) -> impl Iterator<Item = [LinkId; 2]> {
        self.tree.iter().copied()
    }

    /// Looks up any link of the robot.
    pub fn link(&self, name: &str) -> Result<LinkId, ModelError> {
        find("link", name, self.links.iter().map(|link| &link.name).enumerate()).map(LinkId)
    }

    /// A link's name. *Real-time*.
    pub fn link_name(&self, link: LinkId) -> &str {
        self.links.get(link.0).map_or("", |link| &link.name)
    }

    /// Whether no joint lies between two links. *Real-time*.
    pub fn moves_with(&self, link: LinkId, other: LinkId) -> bool {
        self.mount(link).0 == self.mount(other).0
    }

    /// Places every link for the joint positions `q`; those that `q` lacks count as zero. *Real-time*.
    pub fn place(&self, q: &Joints) -> Placement<'_> {
        let mut frames = ArrayVec::new();
        frames.push(Pose::identity());
        for Frame { parent, origin, slides, drive } in &self.frames[1..] {
            let position = drive.multiplier * q.get(drive.joint).copied().unwrap_or(0.0) + drive.offset;
            frames.push(frames[*parent] * origin * along_z(*slides, position));
        }
        Placement { chain: self, frames }
    }

    /// The tip's pose. *Real-time*.
    pub fn pose(&self, q: &Joints) -> Pose {
        self.place(q).tip()
    }

    /// The tip's geometric Jacobian. *Real-time*.
    pub fn jacobian(&self, q: &Joints) -> Jacobian {
        self.place(q).jacobian()
    }

    /// `q` with every joint brought within its limits. *Real-time*.
    pub fn clamp(&self, q: &Joints) -> Joints {
        Joints::from_fn(self.dof().min(q.len()), |joint| self.limits[joint].clamp(q[joint]))
    }

    /// The continuous joints to which whole turns can be added. A joint that mimics one through a gear may forbid it.
    pub(crate) fn wrapping_joints(&self) -> impl Iterator<Item = usize> {
        (0..self.dof()).filter(|&joint| self.limits[joint].is_continuous() && self.repeats_each_turn(joint))
    }

    /// `q` with whole turns added to those joints, to bring them nearest to `near`. *Real-time*.
    pub(crate) fn unwound(&self, q: &Joints, near: &Joints) -> Joints {
        let mut unwound = *q;
        for joint in self.wrapping_joints().filter(|&joint| joint < q.len().min(near.len())) {
            unwound[joint] += ((near[joint] - q[joint]) / TAU).round() * TAU;
        }
        unwound
    }

    /// The moving frames that carry `frame`, starting with itself.
    pub(crate) fn carriers(&self, frame: usize) -> impl Iterator<Item = usize> + Clone {
        std::iter::successors(Some(frame), |&frame| Some(self.frames[frame].parent))
            .take_while(|&frame| frame != 0)
    }

    /// The frame that carries a link, and the link's pose in it.
    pub(crate) fn mount(&self, link: LinkId) -> (usize, Pose) {
        self.links.get(link.0).map_or((0, Pose::identity()), |link| (link.frame, link.offset))
    }

    /// Each link's mass, and its centre in the frame that carries it.
    pub(crate) fn masses(&self) -> impl Iterator<Item = (LinkId, f64, Point3<f64>)> {
        self.links
            .iter()
            .enumerate()
            .map(|(index, link)| (LinkId(index), link.mass.max(0.0), link.centre_of_mass))
    }

    /// Whether a whole turn of `joint` leaves every link where it was.
    pub(crate) fn repeats_each_turn(&self, joint: usize) -> bool {
        let mut followers = self.frames[1..].iter().filter(|frame| frame.drive.joint == joint);
        followers.all(|frame| !frame.slides && frame.drive.multiplier.fract() == 0.0)
    }
}

/// Where every link is for one set of joint positions. All of it is *real-time*.
pub struct Placement<'a> {
    pub(super) chain: &'a Chain,
    pub(crate) frames: ArrayVec<Pose, MAX_FRAMES>,
}

impl Placement<'_> {
    /// A link's pose.
    pub fn link(&self, link: LinkId) -> Pose {
        let (frame, offset) = self.chain.mount(link);
        self.frames[frame] * offset
    }

    /// The tip's pose.
    pub fn tip(&self) -> Pose {
        self.link(self.chain.tip)
    }

    /// Every collision shape, with its link.
    pub fn shapes(&self) -> impl Iterator<Item = (LinkId, Shape)> {
        self.chain.bodies.iter().map(|body| (body.link, self.shape(body)))
    }

    /// The tip's geometric Jacobian. A mimic joint adds to the column of the joint that it follows.
    pub fn jacobian(&self) -> Jacobian {
        let mut jacobian = Jacobian::zeros();
        for (joint, twist) in self.twists(self.chain.mount(self.chain.tip).0, self.tip() * Point3::origin()) {
            jacobian.column_mut(joint).axpy(1.0, &twist, 1.0);
        }
        jacobian
    }

    /// The torque or force that each joint needs to hold the links still, with gravity along the base's -z.
    pub fn gravity_load(&self) -> Joints {
        let mut load = Joints::zeros(self.chain.dof());
        for link in self.chain.links.iter().filter(|link| link.mass > 0.0) {
            for (joint, twist) in self.twists(link.frame, self.frames[link.frame] * link.centre_of_mass) {
                load[joint] += link.mass * GRAVITY * twist.z;
            }
        }
        load
    }

    /// The sum over all links of mass times centre of mass. Its cross product with gravity is the weight's torque.
    pub fn mass_moment(&self) -> Vector3<f64> {
        let moment = |link: &PlacedLink| (self.frames[link.frame] * link.centre_of_mass).coords * link.mass;
        self.chain.links.iter().filter(|link| link.mass > 0.0).map(moment).sum()
    }

    pub(crate) fn shape(&self, body: &Body) -> Shape {
        body.shape.moved(&self.frames[body.frame])
    }

    /// How a point that `frame` carries moves for a unit speed of each joint.
    pub(super) fn twists(
        &self,
        frame: usize,
        point: Point3<f64>,
    ) -> impl Iterator<Item = (usize, Vector6<f64>)> {
        self.chain.carriers(frame).map(move |index| {
            let (Frame { slides, drive, .. }, pose) = (&self.chain.frames[index], &self.frames[index]);
            let axis = pose.rotation * Vector3::z() * drive.multiplier;
            let (v, w) = if *slides {
                (axis, Vector3::zeros())
            } else {
                (axis.cross(&(point.coords - pose.translation.vector)), axis)
            };
            (drive.joint, Vector6::new(v.x, v.y, v.z, w.x, w.y, w.z))
        })
    }
}
