//! What touches what. The one intended touch is a claw's wheel that lies on the line.

use hotstick_motion::{BodyPair, Chain, Checker, Joints, LinkId, ModelError, Pose, Shape};
use hotstick_rt_config::missions::crossing::Course;
use nalgebra::{Point3, Vector3};

use super::gap_cache::{Body, KnownGap};
use crate::missions::contacts::Contacts;

/// How far a tyre may be pressed in.
const TYRE_M: f64 = 0.0005;
/// A wheel meets the line with its tread if it is no further to the side than this.
const TREAD_M: f64 = 0.003;
/// A claw grips a line that is this near its seat, and this near to parallel.
const SEAT_OFFSET_M: f64 = 0.001;
const SEAT_ANGLE_RAD: f64 = 0.005;
/// The gaps to any further conductors and fittings are measured in every step.
const KEPT_OBSTACLES: usize = 2 + 2 * Course::CAPACITY;

/// A straight conductor.
#[derive(Clone, Copy)]
pub(in crate::missions) struct Conductor {
    /// A point on it, with x along it.
    pub(in crate::missions) axis: Pose,
    pub(in crate::missions) shape: Shape,
}

impl Conductor {
    /// From `from` to `to` along the x axis of `axis`.
    pub(in crate::missions) fn new(axis: Pose, [from, to]: [f64; 2]) -> Self {
        let shape = Shape::capsule([from, 0.0, 0.0], [to, 0.0, 0.0], super::LINE_RADIUS_M).moved(&axis);
        Self { axis, shape }
    }

    /// Where it passes a claw, in the claw's frame, and its direction there.
    pub(in crate::missions) fn seen_from(&self, claw: &Pose) -> (Point3<f64>, Vector3<f64>) {
        let nearest = self.axis * Point3::new((self.axis.inverse() * claw).translation.x, 0.0, 0.0);
        (claw.inverse() * nearest, claw.inverse() * (self.axis * Vector3::x()))
    }
}

/// Counts contacts, and keeps the least gap.
pub struct Judge {
    robot: Checker,
    wheels: [LinkId; 2],
    bodies: Vec<Body>,
    /// From each body to each obstacle, which stands still; and of each pair of bodies.
    scene_gaps: Vec<[KnownGap; KEPT_OBSTACLES]>,
    own_gaps: Vec<KnownGap>,
    /// Of the fittings, in the order in which they are observed.
    pub(super) fitting_names: Vec<&'static str>,
    pub(super) contacts: Contacts,
}

impl Judge {
    pub(super) fn new(robot: Checker, [rear, front]: [&str; 2]) -> Result<Self, ModelError> {
        let wheels = [robot.chain().link(rear)?, robot.chain().link(front)?];
        let bodies: Vec<_> =
            robot.chain().place(&Joints::default()).shapes().map(|(_, shape)| Body::new(shape)).collect();
        Ok(Self {
            scene_gaps: vec![[KnownGap::UNKNOWN; KEPT_OBSTACLES]; bodies.len()],
            own_gaps: vec![KnownGap::UNKNOWN; robot.own_pairs().len()],
            fitting_names: Vec::new(),
            bodies,
            robot,
            wheels,
            contacts: Contacts::NONE,
        })
    }

    pub(in crate::missions) fn chain(&self) -> &Chain {
        self.robot.chain()
    }

    /// Call it when the conductors or the fittings are others than at the instant before. It allocates only for
    /// more names than the world's first list had room for.
    pub(in crate::missions) fn change_scene(&mut self, fitting_names: impl Iterator<Item = &'static str>) {
        self.fitting_names.clear();
        self.fitting_names.extend(fitting_names);
        self.scene_gaps.fill([KnownGap::UNKNOWN; KEPT_OBSTACLES]);
    }

    /// Judges one instant, and says which claws are seated. Each claw has its pose and the conductor that it is for.
    pub(in crate::missions) fn observe(
        &mut self,
        joints: &Joints,
        claws: [(Pose, &Conductor); 2],
        fittings: &[Shape],
    ) -> [bool; 2] {
        let seen = claws.map(|(pose, conductor)| conductor.seen_from(&pose));
        let placement = self.robot.chain().place(joints);
        let (mut least_gap_m, mut touching) = (f64::INFINITY, None);
        let is_one_line = std::ptr::eq(claws[0].1, claws[1].1);
        let shapes = placement.shapes().zip(&mut self.bodies).zip(&mut self.scene_gaps);
        for (((link, shape), body), gaps) in shapes {
            body.move_to(shape.moved(&claws[0].0));
            let mut wheels = self.wheels.iter().zip(&seen);
            let is_on_tread = wheels.any(|(wheel, (offset, _))| *wheel == link && offset.y.abs() <= TREAD_M);
            let lines = claws.iter().map(|(_, line)| (&line.shape, is_on_tread));
            let obstacles = lines.chain(fittings.iter().map(|fitting| (fitting, false)));
            for (index, (obstacle, may_press)) in obstacles.enumerate().skip(usize::from(is_one_line)) {
                let limit_m =
                    if may_press { -TYRE_M } else { self.contacts.least_gap_m.min(least_gap_m).max(0.0) };
                let mut unknown = KnownGap::UNKNOWN;
                let known = gaps.get_mut(index).unwrap_or(&mut unknown);
                let gap_m = known.within(limit_m, body.travelled_m, [&body.shape, obstacle]);
                least_gap_m = least_gap_m.min(gap_m.unwrap_or(f64::INFINITY));
                if gap_m.is_some_and(|gap_m| gap_m <= 0.0) {
                    let name_of = |fitting| self.fitting_names.get(fitting).copied().unwrap_or("fitting");
                    let other = index.checked_sub(claws.len()).map_or("line", name_of);
                    touching = Some(BodyPair::new(self.robot.chain().link_name(link), other));
                }
            }
        }
        let may_touch_itself = self.robot.own_pairs().iter().zip(&mut self.own_gaps).any(|(&[a, b], gap)| {
            let (a, b) = (&self.bodies[a], &self.bodies[b]);
            gap.within(0.0, a.travelled_m + b.travelled_m, [&a.shape, &b.shape]).is_some()
        });
        let own_contact = || may_touch_itself.then(|| self.robot.own_contact(&placement)).flatten();
        self.contacts.observe(least_gap_m, touching.or_else(own_contact));
        seen.map(|(offset, along)| {
            offset.coords.norm() <= SEAT_OFFSET_M && along.yz().norm() <= SEAT_ANGLE_RAD
        })
    }
}
