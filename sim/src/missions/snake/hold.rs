//! Where the claw that holds the robot is on its line.

use hotstick_motion::Pose;
use nalgebra::Vector3;

/// A closed claw centres itself on its line in about this time, once the other has left its own.
const CENTRING_S: f64 = 0.5;

/// Its place along the line, and how far off its seat it took over. Its roll is kept apart.
#[derive(Clone, Copy, Default)]
pub(super) struct Hold {
    pub(super) along_m: f64,
    offset_m: Vector3<f64>,
    tilt_rad: Vector3<f64>,
}

impl Hold {
    /// Of a claw that is at `pose` in its line's frame, and has rolled by `roll`.
    pub(super) fn at(pose: &Pose, roll: f64) -> Self {
        let along_m = pose.translation.x;
        let error = Self { along_m, ..Self::default() }.pose(roll).inverse() * pose;
        Self { along_m, offset_m: error.translation.vector, tilt_rad: error.rotation.scaled_axis() }
    }

    /// In its line's frame.
    pub(super) fn pose(&self, roll: f64) -> Pose {
        Pose::new(Vector3::x() * self.along_m, Vector3::x() * roll) * Pose::new(self.offset_m, self.tilt_rad)
    }

    pub(super) fn centre(&mut self, dt: f64) {
        let is_centred = self.offset_m.amax().max(self.tilt_rad.amax()) < 1e-9;
        let kept = if is_centred { 0.0 } else { CENTRING_S / (CENTRING_S + dt) };
        (self.offset_m, self.tilt_rad) = (self.offset_m * kept, self.tilt_rad * kept);
    }
}

/// Of a claw that is at `pose` in its line's frame.
pub(super) fn roll_of(pose: &Pose) -> f64 {
    let side = pose * Vector3::y();
    libm::atan2(side.z, side.y)
}
