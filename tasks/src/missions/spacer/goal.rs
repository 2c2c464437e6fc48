//! The mission's poses, told relative to the wires.

use std::f64::consts::FRAC_PI_2;

use hotstick_motion::{Chain, Joints, Pose, Scene, ServoTarget, Shape, Twist};
use hotstick_rt_config::missions::spacer::{Line, Spacer};
use nalgebra::{Point3, Translation3, UnitQuaternion, Vector3};
use serde::{Deserialize, Serialize};

use super::wires::{HALF_LENGTH_M, Wires};

/// The tool is lowered to this far under the ceiling, which takes a spacer on it under too.
const HEADROOM_M: f64 = 0.08;
/// A jaw takes a wire only within this of its centre.
pub(super) const JAW_REACH_M: f64 = 0.008;

/// While the jaws close, the position gains are at least this, per second. A jaw that catches stops the wires' swing,
/// and the speed that is still fed forward pushes the tool aside by that speed over the gain.
const CLOSING_GAIN: f64 = 5.0;

/// Which of the four like ways round the tool goes between the wires.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Attitude {
    /// Roughly where the tool's long axis points before it rotates.
    pub(super) along: Vector3<f64>,
    /// 1 if it then rotates counter-clockwise, seen from above; else -1.
    pub(super) turn: f64,
}

/// Where the servo is to take the tool.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Goal {
    /// A pose that follows the live estimate.
    AtWires {
        /// Which way round.
        attitude: Attitude,
        /// Between the tool's long axis and the wires.
        yaw: f64,
        /// How far the jaws are under the wires.
        depth: f64,
        /// Whether the tool may travel along the wires, which spares the joints.
        slides: bool,
    },
    /// A pose that needs no estimate.
    Fixed(Pose),
}

/// The tool's place among the wires, as [`Goal::AtWires`] would put it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Situation {
    pub(super) attitude: Attitude,
    pub(super) yaw: f64,
    pub(super) depth: f64,
}

/// The mission's figures, and the poses that follow from them.
#[derive(Clone, Copy, Debug)]
pub struct Geometry {
    /// Gains, offsets and tolerances.
    pub spacer: Spacer,
    /// The conductors.
    pub line: Line,
}

impl Geometry {
    pub(super) fn under_wires(&self, attitude: Attitude, depth: f64) -> Goal {
        Goal::AtWires { attitude, yaw: self.spacer.yaw_offset_rad, depth, slides: true }
    }

    /// Turned toward square by `yaw`. Sliding would let the shoulder share the wrist's turn, and swing the arm out along the wires.
    pub(super) fn turned(&self, attitude: Attitude, yaw: f64, depth: f64) -> Goal {
        Goal::AtWires { attitude, yaw, depth, slides: false }
    }

    pub(super) fn installed(&self, attitude: Attitude) -> Goal {
        self.turned(attitude, FRAC_PI_2, 0.0)
    }

    /// The jaws' centres in the tool's frame, as the profile implies them.
    pub(super) fn nominal_jaws(&self) -> [Point3<f64>; 2] {
        [0.5, -0.5].map(|side| Point3::new(0.0, side * self.line.spacing_m, self.spacer.jaw_height_m))
    }

    /// The jaws' centres in the tool's frame: the links `jaw1` and `jaw2`, or else where the profile implies them.
    pub fn jaws(&self, chain: &Chain) -> [Point3<f64>; 2] {
        let placement = chain.place(&Joints::zeros(chain.dof()));
        let centre =
            |link| Point3::from((placement.tip().inverse() * placement.link(link)).translation.vector);
        match ["jaw1", "jaw2"].map(|name| chain.link(name)) {
            [Ok(first), Ok(second)] => [first, second].map(centre),
            _ => self.nominal_jaws(),
        }
    }

    /// Straight down the tool's own axis, until all is under the ceiling.
    pub(super) fn pulled_away(&self, tool: &Pose) -> Pose {
        let drop = (tool.translation.z - (self.spacer.ceiling_m - HEADROOM_M)).max(0.0);
        tool * Translation3::new(0.0, 0.0, -drop / (tool * Vector3::z()).z.max(0.5))
    }

    /// The paper's four P controllers, with the wires' own speed fed forward.
    pub(super) fn target(&self, goal: &Goal, wires: &Wires) -> ServoTarget {
        let Spacer { gain_across, gain_up, gain_turn, jaw_height_m, .. } = self.spacer;
        let (attitude, yaw, depth, slides) = match *goal {
            Goal::AtWires { attitude, yaw, depth, slides } => (attitude, yaw, depth, slides),
            Goal::Fixed(pose) => return ServoTarget::new(pose, gain_up),
        };
        let (frame, velocity) = (wires.frame(&attitude.along), wires.estimate.velocity);
        let position = wires.estimate.point - frame * Vector3::z() * (jaw_height_m + depth);
        let rotation = frame * UnitQuaternion::from_axis_angle(&Vector3::z_axis(), attitude.turn * yaw);
        let (along, turn) = ((!slides).then_some(0.0), Some(gain_turn));
        let least_gain = if yaw == FRAC_PI_2 && depth == 0.0 { CLOSING_GAIN } else { 0.0 };
        let [across, up] = [gain_across, gain_up].map(|gain| Some(gain.max(least_gain)));
        ServoTarget {
            pose: Pose::from_parts(position.into(), rotation),
            task_frame: frame,
            gains: [across, along, up, turn, turn, turn],
            feed_forward: Twist::new(velocity.x, velocity.y, velocity.z, 0.0, 0.0, 0.0),
        }
    }

    /// How far `target` still is, in tolerances of position or of angle, whichever is more.
    pub(super) fn tolerances_left(&self, target: &ServoTarget, tool: &Pose) -> f64 {
        let (distance, angle) = remaining(target, tool);
        (distance / self.spacer.position_tolerance_m).max(angle / self.spacer.angle_tolerance_rad)
    }

    /// The error on each axis of `target`, in tolerances.
    pub(super) fn scaled_error(&self, target: &ServoTarget, tool: &Pose) -> [f64; 6] {
        let (error, Spacer { position_tolerance_m, angle_tolerance_rad, .. }) =
            (error(target, tool), self.spacer);
        std::array::from_fn(|axis| {
            error[axis] / if axis < 3 { position_tolerance_m } else { angle_tolerance_rad }
        })
    }

    pub(super) fn situation(&self, tool: &Pose, wires: &Wires) -> Situation {
        let frame = wires.frame(&(tool * Vector3::y()));
        let long_axis = frame.inverse() * (tool * Vector3::y());
        let yaw = libm::atan2(-long_axis.x, long_axis.y);
        let below = frame.inverse() * (wires.estimate.point.coords - tool.translation.vector);
        let attitude = Attitude { along: frame * Vector3::y(), turn: yaw.signum() };
        Situation { attitude, yaw: yaw.abs(), depth: below.z - self.spacer.jaw_height_m }
    }

    /// Both wires where they are estimated to be, to be kept `margin` away from.
    pub(super) fn scene(&self, frame: &str, wires: &Wires, margin: f64) -> Scene {
        let mut scene = Scene::new(frame);
        for (name, wire) in ["wire 1", "wire 2"].into_iter().zip(wires.shapes(self.line.radius_m)) {
            scene.add(name, wire).keep_away(margin);
        }
        scene
    }

    /// Where the wires may be while nothing is known of them.
    pub(super) fn ceiling(&self) -> Shape {
        Shape::aligned_box([0.0, 0.0, self.spacer.ceiling_m + HALF_LENGTH_M], [2.0 * HALF_LENGTH_M; 3])
    }
}

/// How far a target still is: the distance in metres, and the angle in radians.
pub(super) fn remaining(target: &ServoTarget, tool: &Pose) -> (f64, f64) {
    let error = error(target, tool);
    (error.fixed_rows::<3>(0).norm(), error.fixed_rows::<3>(3).norm())
}

fn error(target: &ServoTarget, tool: &Pose) -> Twist {
    let mut error = target.error(tool);
    // An axis without gain is held where it is, and so is never wrong.
    error
        .iter_mut()
        .zip(target.gains)
        .filter(|(_, gain)| *gain == Some(0.0))
        .for_each(|(part, _)| *part = 0.0);
    error
}
