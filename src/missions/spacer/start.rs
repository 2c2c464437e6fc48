//! The posture in which a simulated arm starts: finding one, and telling whether one can work.

use std::f64::consts::PI;

use hotstick_motion::{Chain, Checker, Joints, Pose, ServoLaw, ServoTarget, Shape};
use nalgebra::{Translation3, UnitQuaternion, Vector3};

/// Places for the tool, best first: out along x, and under the ceiling. The first is the LWA 4P's.
const REACHES_M: [f64; 5] = [0.45, 0.55, 0.65, 0.35, 0.25];
const DEPTHS_M: [f64; 3] = [0.2, 0.3, 0.12];
/// The whole arm stays this far under the ceiling.
const HEADROOM_M: f64 = 0.02;
/// To find the wires the tool rises, and turns this far to either side.
const VIEW_RAD: f64 = 1.0;
const VIEW_RISE_M: f64 = 0.2;
const VIEW_STEPS: usize = 60;
const VIEW_STEP_S: f64 = 0.2;
/// A Jacobian that is worse than this is too near a singularity.
const WORST_CONDITION: f64 = 40.0;

/// Why the mission would stop at once from `posture`, if it would.
pub(super) fn objection(arm: &Checker, ceiling_m: f64, posture: &Joints) -> Option<String> {
    let chain = arm.chain();
    let mut joints = chain.joint_names().iter().zip(chain.limits()).zip(posture.iter());
    if let Some(((name, limit), at)) = joints.find(|((_, limit), at)| (limit.clamp(**at) - **at).abs() > 1e-3)
    {
        return Some(format!("`{name}` is at {at}, outside {} to {}", limit.lower, limit.upper));
    }
    let above_m = height_m(chain, posture, 1.0) - ceiling_m;
    let above = (above_m >= 0.0).then(|| format!("the arm reaches {above_m:.3} m above `spacer.ceiling_m`"));
    above.or_else(|| arm.violation(posture).map(|contact| contact.to_string()))
}

/// A posture with the tool upright under the ceiling, from which the arm can look for the wires.
pub(super) fn solve(arm: &Checker, ceiling_m: f64) -> Option<Joints> {
    let chain = arm.chain();
    let places =
        DEPTHS_M.into_iter().flat_map(|depth| REACHES_M.map(|reach| [reach, 0.0, ceiling_m - depth]));
    let poses = places.flat_map(|place| [PI, 0.0].map(|yaw| Pose::new(place.into(), Vector3::z() * yaw)));
    let postures = poses.flat_map(|pose| chain.solutions(&pose, &chain.clamp(&Joints::zeros(chain.dof()))));
    let mut usable = postures.filter(|posture| can_look_from(arm, ceiling_m, posture)).peekable();
    let first = *usable.peek()?;
    // The model may not have the table that the arm stands on, so an arm that stays above its base is better.
    let placement = chain.place(&first);
    let fixed = placement.shapes().filter(|(link, _)| chain.moves_with(*link, chain.base()));
    let floor_m = fixed.map(|(_, shape)| -extent_m(&shape, -1.0)).fold(0.0, f64::min);
    Some(usable.find(|posture| -height_m(chain, posture, -1.0) >= floor_m - 1e-9).unwrap_or(first))
}

/// Rehearses the views of the state `locate`.
fn can_look_from(arm: &Checker, ceiling_m: f64, start: &Joints) -> bool {
    let (chain, law) = (arm.chain(), ServoLaw::new(arm.chain()));
    let headroom_m = |posture: &Joints| ceiling_m - height_m(chain, posture, 1.0);
    if headroom_m(start) < HEADROOM_M || !arm.is_free(start) {
        return false;
    }
    let raised =
        Translation3::new(0.0, 0.0, (headroom_m(start) - HEADROOM_M).min(VIEW_RISE_M)) * chain.pose(start);
    [VIEW_RAD, -VIEW_RAD].into_iter().all(|yaw| {
        let view =
            Pose::from_parts(raised.translation, UnitQuaternion::new(Vector3::z() * yaw) * raised.rotation);
        let (target, mut posture) = (ServoTarget::new(view, 1.0), *start);
        let is_clear = (0..VIEW_STEPS).all(|_| {
            let step = law.step(chain, &posture, &target, VIEW_STEP_S);
            posture += step.velocity * VIEW_STEP_S;
            step.condition < WORST_CONDITION && headroom_m(&posture) > 0.0 && arm.is_free(&posture)
        });
        is_clear && target.error(&chain.pose(&posture)).norm() < 0.01
    })
}

/// How far the arm reaches up, or with a `sense` of -1 down.
fn height_m(chain: &Chain, posture: &Joints, sense: f64) -> f64 {
    chain.place(posture).shapes().map(|(_, shape)| extent_m(&shape, sense)).fold(f64::NEG_INFINITY, f64::max)
}

fn extent_m(shape: &Shape, sense: f64) -> f64 {
    const FAR_M: f64 = 50.0;
    FAR_M - shape.distance(&Shape::aligned_box([0.0, 0.0, 2.0 * sense * FAR_M], [2.0 * FAR_M; 3]))
}
