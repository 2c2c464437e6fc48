//! The tail's roll about its line, under the robot's own weight.
//!
//! The tyres twist with the torque, and past the friction limit they creep round the line. Both are so damped
//! that inertia plays no part.

use hotstick_motion::Pose;
use nalgebra::Vector3;

const GRAVITY: f64 = 9.80665;
const STIFFNESS_NM_PER_RAD: f64 = 30.0;
const TWIST_LAG_S: f64 = 0.2;
/// The torque beyond the friction limit that makes it creep at a radian a second.
const VISCOSITY_NM_S: f64 = 3.0;

pub(super) struct Roll {
    friction_nm: f64,
    twist: f64,
    slip: f64,
}

impl Roll {
    pub(super) fn new(friction_nm: f64) -> Self {
        Self { friction_nm, twist: 0.0, slip: 0.0 }
    }

    pub(super) fn angle(&self) -> f64 {
        self.twist + self.slip
    }

    pub(super) fn pose(&self) -> Pose {
        Pose::rotation(Vector3::x() * self.angle())
    }

    /// `mass_moment` is in the tail's frame.
    pub(super) fn advance(&mut self, mass_moment: &Vector3<f64>, dt: f64) {
        let torque = -GRAVITY * (self.pose() * mass_moment).y;
        self.twist += (torque / STIFFNESS_NM_PER_RAD - self.twist) * dt / (dt + TWIST_LAG_S);
        self.slip += (torque - torque.clamp(-self.friction_nm, self.friction_nm)) / VISCOSITY_NM_S * dt;
    }
}
