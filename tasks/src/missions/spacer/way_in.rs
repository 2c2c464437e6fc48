//! The way that the tool came in by: all that a recovery has to go on when the line is dead.
//!
//! The tool rises straight between the wires and then turns about its own axis, so little needs keeping.

use hotstick_motion::{Joints, Pose};
use nalgebra::{UnitQuaternion, Vector3};
use serde::{Deserialize, Serialize};

/// How far a joint may be from where it was last seen: it may have braked unseen, behind a failed bus.
const SAME_POSTURE_RAD: f64 = 0.05;

/// How far a run had taken the tool.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct WayIn {
    pub(super) stage: Stage,
    /// The tool's attitude before it began to turn.
    pub(super) unturned: UnitQuaternion<f64>,
    /// Where the run left the arm.
    joints: Joints,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Stage {
    /// The way down is free: the tool has not turned yet, or has left the spacer on the wires.
    #[default]
    Straight,
    /// It has turned toward square, and the bolts are open.
    Turned,
    /// It is square, and the bolts may be anywhere.
    Bolting,
}

impl WayIn {
    /// The same way, for an arm that has come to rest at `joints`.
    pub fn ending_at(self, joints: Joints) -> Self {
        Self { joints, ..self }
    }

    /// The same way, for an arm whose readings no longer say where it is. No posture is at its end.
    pub fn with_lost_zero(self) -> Self {
        self.ending_at(Joints::zeros(0))
    }

    /// Whether the arm is still where the way ends. If not, it has been moved or has lost a zero.
    pub(super) fn ends_at(&self, measured: &Joints) -> bool {
        self.joints.len() == measured.len() && (self.joints - *measured).max_abs() <= SAME_POSTURE_RAD
    }

    /// `tool`, turned about its own axis to the heading that it rose with.
    pub(super) fn turned_back(&self, tool: &Pose) -> Pose {
        let long_axis = tool.rotation.inverse() * self.unturned * Vector3::y();
        tool * UnitQuaternion::from_axis_angle(&Vector3::z_axis(), libm::atan2(-long_axis.x, long_axis.y))
    }
}
