//! Numeric inverse kinematics.

use std::f64::consts::{PI, TAU};

use nalgebra::{Matrix6, Vector6};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::Chain;
use crate::{Joints, Pose};

const ITERATIONS: usize = 100;
/// In metres and radians together.
const TOLERANCE: f64 = 1e-9;
const RESTARTS: usize = 96;
/// Solutions that are closer than this, in radians, are the same one.
const DISTINCT: f64 = 0.01;

/// The shift and the rotation vector, along the base's axes, that take `from` to `to` the short way round.
pub(crate) fn pose_error(from: &Pose, to: &Pose) -> Vector6<f64> {
    let shift = to.translation.vector - from.translation.vector;
    let turn = (to.rotation * from.rotation.inverse()).scaled_axis();
    Vector6::new(shift.x, shift.y, shift.z, turn.x, turn.y, turn.z)
}

impl Chain {
    /// Joint positions within the limits that put the tip at `target`, found by descending from `seed`: usually
    /// those in the seed's own configuration of the arm. *Real-time*, at most 100 steps.
    pub fn solve(&self, target: &Pose, seed: &Joints) -> Option<Joints> {
        if seed.len() != self.dof() {
            return None;
        }
        let mut q = self.clamp(seed);
        for _ in 0..ITERATIONS {
            let placement = self.place(&q);
            let error = pose_error(&placement.tip(), target);
            if error.norm() < TOLERANCE {
                return Some(q);
            }
            // Damping that shrinks with the error (Sugihara) is steady far away and fast close by.
            let damping = Matrix6::identity() * (0.1 * error.norm_squared() + 1e-10);
            let jacobian = placement.jacobian();
            let step =
                jacobian.tr_mul(&(jacobian * jacobian.transpose() + damping).cholesky()?.solve(&error));
            q = self.clamp(&Joints::from_fn(q.len(), |joint| q[joint] + step[joint]));
        }
        None
    }

    /// The distinct solutions for `target` that a fixed set of seeds leads to, the nearest to `near` first.
    pub fn solutions(&self, target: &Pose, near: &Joints) -> Vec<Joints> {
        let mut random = Pcg64Mcg::seed_from_u64(0);
        let restarts = std::iter::repeat_with(|| {
            Joints::from_fn(self.dof(), |joint| {
                let limit = &self.limits[joint];
                let (lower, upper) =
                    if limit.is_continuous() { (-PI, PI) } else { (limit.lower, limit.upper) };
                lower + (upper - lower) * random.random::<f64>()
            })
        });
        let mut found: Vec<Joints> = Vec::new();
        for seed in std::iter::once(*near).chain(restarts.take(RESTARTS)) {
            let solution = self.solve(target, &seed).map(|q| self.nearest_turn(&q, near));
            found.extend(solution.filter(|q| found.iter().all(|known| known.distance(q) > DISTINCT)));
        }
        found.sort_by(|a, b| a.distance(near).total_cmp(&b.distance(near)));
        found
    }

    /// The same posture, with each joint on the allowed turn that is nearest to `near`.
    fn nearest_turn(&self, q: &Joints, near: &Joints) -> Joints {
        let mut nearest = *q;
        for (joint, (angle, near)) in nearest.iter_mut().zip(near.iter()).enumerate() {
            let turned = *angle + ((near - *angle) / TAU).round() * TAU;
            if self.repeats_each_turn(joint) && self.limits[joint].clamp(turned) == turned {
                *angle = turned;
            }
        }
        nearest
    }
}
