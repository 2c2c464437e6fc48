//! The robot's weight when it hangs from any of its links, at any tilt.

use nalgebra::{Point3, Vector3};

use super::{GRAVITY, LinkId, Placement};
use crate::Joints;

/// What it takes to hold a robot still by one link.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Weight {
    /// The torque or force that each joint needs.
    pub joints: Joints,
    /// The weight's torque about that link's origin, along its axes.
    pub torque: Vector3<f64>,
}

impl Placement<'_> {
    /// With the robot held by `support` alone. `up` is a unit vector in that link's frame. *Real-time*.
    pub fn weight_on(&self, support: LinkId, up: &Vector3<f64>) -> Weight {
        let held = self.link(support);
        let lift = held.rotation * up * GRAVITY;
        let (mut joints, mut total_mass, mut moment) =
            (Joints::zeros(self.chain.dof()), 0.0, Vector3::zeros());
        let mut carry = |frame: usize, mass: f64, centre: Point3<f64>| {
            for (joint, twist) in self.twists(frame, centre) {
                joints[joint] += mass * lift.dot(&twist.xyz());
            }
        };
        for link in self.chain.links.iter().filter(|link| link.mass > 0.0) {
            let centre = self.frames[link.frame] * link.centre_of_mass;
            carry(link.frame, link.mass, centre);
            (total_mass, moment) = (total_mass + link.mass, moment + centre.coords * link.mass);
        }
        // The support pushes back with the whole weight, on the line through the centre of mass.
        let centre = Point3::from(moment / f64::max(total_mass, f64::MIN_POSITIVE));
        carry(self.chain.mount(support).0, -total_mass, centre);
        let torque = (held.inverse() * centre).coords.cross(up) * -GRAVITY * total_mass;
        Weight { joints, torque }
    }
}
