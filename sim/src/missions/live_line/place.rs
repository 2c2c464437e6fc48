//! Where a tool's jaws must be for an operation.

use hotstick_motion::Pose;
use hotstick_rt_config::missions::live_line::{LiveLineProfile, Operation};
use nalgebra::{Point3, UnitQuaternion, Vector3};

use super::World;

/// A tool's jaws take the wire within this distance and angle.
const ON_TARGET_M: f64 = 0.008;
const ON_TARGET_RAD: f64 = 0.05;

#[derive(Clone, Copy)]
pub(super) enum Place {
    /// From below the cable. The jaws grip as well after half a turn.
    Upright(Pose),
    /// On a wire that runs `along`, from any side.
    Round { point: Point3<f64>, along: Vector3<f64> },
}

impl Place {
    pub(super) fn of(operation: Operation, profile: &LiveLineProfile, world: &World) -> Self {
        if operation != Operation::CutLower {
            return Self::Upright(world.targets[operation.tool()]);
        }
        let terminal = world.cable * Point3::from(profile.line.terminal_m);
        let along = (terminal - world.cable * Point3::origin()).normalize();
        Self::Round { point: terminal - along * profile.line.lower_cut_m, along }
    }

    /// The right pose that is nearest to that of `jaws`, but for half a turn.
    pub(super) fn pose_for(&self, jaws: &Pose) -> Pose {
        match *self {
            Self::Upright(pose) => pose,
            Self::Round { point, along } => {
                let groove = jaws.rotation * Vector3::x();
                let aligning =
                    UnitQuaternion::rotation_between(&groove, &(along * groove.dot(&along).signum()));
                Pose::from_parts(point.into(), aligning.unwrap_or_default() * jaws.rotation)
            }
        }
    }

    pub(super) fn distance(&self, jaws: &Pose) -> f64 {
        let point = match self {
            Self::Upright(pose) => pose.translation.vector,
            Self::Round { point, .. } => point.coords,
        };
        (jaws.translation.vector - point).norm()
    }

    /// Whether `jaws` take the wire here.
    pub(super) fn is_in(&self, jaws: &Pose) -> bool {
        let along = |axis: Vector3<f64>| (jaws.rotation * axis).dot(&(self.pose_for(jaws).rotation * axis));
        self.distance(jaws) < ON_TARGET_M
            && along(Vector3::z()).min(along(Vector3::x()).abs()) > libm::cos(ON_TARGET_RAD)
    }
}
