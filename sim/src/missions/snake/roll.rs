//! A claw's roll about its line, under the robot's own weight. The rule is the same for the tail and the head.
//!
//! The tyres twist with the torque, and past the friction limit they creep round the line. Both are so damped
//! that inertia plays no part.

const TWIST_LAG_S: f64 = 0.2;
/// The torque beyond the friction limit that makes it creep at a radian a second.
const VISCOSITY_NM_S: f64 = 3.0;

#[derive(Clone, Copy)]
pub(super) struct Roll {
    /// The torque at which it slips.
    pub(super) holding_nm: f64,
    stiffness_nm_rad: f64,
    /// The angle at which its tyres are at ease.
    neutral: f64,
    twist: f64,
    /// In all, either way.
    pub(super) slipped_rad: f64,
}

impl Roll {
    pub(super) fn new(holding_nm: f64, stiffness_nm_rad: f64) -> Self {
        Self { holding_nm, stiffness_nm_rad, neutral: 0.0, twist: 0.0, slipped_rad: 0.0 }
    }

    pub(super) fn angle(&self) -> f64 {
        self.neutral + self.twist
    }

    /// The claw closes with its tyres at ease.
    pub(super) fn close_at(&mut self, angle: f64) {
        (self.neutral, self.twist) = (angle, 0.0);
    }

    /// The joints turn it, while the other claw holds the robot.
    pub(super) fn turn_to(&mut self, angle: f64) {
        let most = self.holding_nm / self.stiffness_nm_rad;
        self.twist = (angle - self.neutral).clamp(-most, most);
        self.slip(angle - self.angle());
    }

    /// It holds the robot alone for `dt` seconds.
    pub(super) fn bear(&mut self, torque_nm: f64, dt: f64) {
        self.twist += (torque_nm / self.stiffness_nm_rad - self.twist) * dt / (dt + TWIST_LAG_S);
        self.slip((torque_nm - torque_nm.clamp(-self.holding_nm, self.holding_nm)) / VISCOSITY_NM_S * dt);
    }

    fn slip(&mut self, angle: f64) {
        self.neutral += angle;
        self.slipped_rad += angle.abs();
    }
}
