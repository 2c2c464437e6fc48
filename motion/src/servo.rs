//! The servo law: from the error in the tip's pose to joint speeds.

use nalgebra::{Matrix6, UnitQuaternion, Vector3, Vector6};
use serde::{Deserialize, Serialize};

use crate::model::pose_error;
use crate::{Chain, Jacobian, Joints, MAX_JOINTS, Pose};

/// A linear and an angular part: `vx vy vz wx wy wz`.
pub type Twist = Vector6<f64>;

/// Where the tip should be, and how hard each task axis pulls.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ServoTarget {
    /// The pose for the tip, in the base's frame.
    pub pose: Pose,
    /// Turns the task axes into the base's.
    pub task_frame: UnitQuaternion<f64>,
    /// The gain in 1/s along, then about, each task axis. `None` leaves an axis free to drift, which spares the
    /// joints; a gain of zero holds it still.
    pub gains: [Option<f64>; 6],
    /// The tip's speed on top of the correction, along the base's axes.
    pub feed_forward: Twist,
}

impl ServoTarget {
    /// A still target, with the same gain on all six of the base's axes.
    pub fn new(pose: Pose, gain: f64) -> Self {
        Self {
            pose,
            task_frame: UnitQuaternion::identity(),
            gains: [Some(gain); 6],
            feed_forward: Twist::zeros(),
        }
    }

    /// What separates `tip` from the target along the task axes; zero on the free ones. *Real-time*.
    pub fn error(&self, tip: &Pose) -> Twist {
        let mut wanted = self.pose;
        let mut free_turns = (0..3).filter(|axis| self.gains[3 + axis].is_none());
        if let (Some(free), None) = (free_turns.next(), free_turns.next()) {
            // Only the free axis's direction matters, however far the tip has rolled about it.
            let axis = self.task_frame * Vector3::ith(free, 1.0);
            let carried = tip.rotation * wanted.rotation.inverse() * axis;
            let swing = UnitQuaternion::rotation_between(&carried, &axis);
            wanted.rotation = swing.map_or(wanted.rotation, |swing| swing * tip.rotation);
        }
        self.projection() * pose_error(tip, &wanted)
    }

    /// Takes a twist from the base's axes to the task's, and drops the free ones.
    fn projection(&self) -> Matrix6<f64> {
        let to_task = self.task_frame.inverse().to_rotation_matrix();
        Matrix6::from_fn(|row, column| {
            let kept = self.gains[row].is_some() && row / 3 == column / 3;
            if kept { to_task[(row % 3, column % 3)] } else { 0.0 }
        })
    }
}

/// Why the tip is not moving as the gains ask, from the mildest cause to the gravest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, thiserror::Error)]
#[non_exhaustive]
pub enum Degraded {
    /// The direction is kept, more slowly.
    #[error("a joint is at its speed limit")]
    SpeedLimit,
    /// The direction that the arm can hardly move in is damped.
    #[error("the arm is near a singularity")]
    Singularity,
    /// The joint with this index is held back, and the others do what they can.
    #[error("joint {} is at the end of its range", .0 + 1)]
    JointLimit(usize),
    /// The command is zero.
    #[error("the servo's input is not finite, or has the wrong number of joints")]
    BadInput,
}

/// One cycle's answer.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ServoStep {
    /// The joint speeds to command.
    pub velocity: Joints,
    /// As [`ServoTarget::error`].
    pub error: Twist,
    /// The condition number of the Jacobian on the controlled axes.
    pub condition: f64,
    /// The gravest reason why tracking is degraded, if it is.
    pub degraded: Option<Degraded>,
}

/// Proportional control through a damped least-squares inverse of the Jacobian.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct ServoLaw {
    /// Each joint's greatest speed. Zero locks a joint, and the others work round it.
    pub speed: Joints,
    /// The deceleration with which a joint must be able to stop before the end of its range.
    pub braking: f64,
    /// How far a joint stays from the ends of its range.
    pub range_margin: f64,
    /// Directions with a smaller singular value are damped. All others are followed exactly.
    pub damp_below: f64,
    /// Past this condition number, motion that raises it further is slowed. Motion that lowers it never is.
    pub slow_above: f64,
    /// The time constant of the low-pass filter in [`filtered`](Self::filtered), in seconds. No joint then
    /// accelerates by more than twice its speed limit in this time. Zero is no filter.
    pub filter_s: f64,
}

impl ServoLaw {
    /// A law with the chain's own speed limits.
    pub fn new(chain: &Chain) -> Self {
        Self {
            speed: chain.speed_limits(),
            braking: 2.0,
            range_margin: 0.01,
            damp_below: 0.03,
            slow_above: f64::MAX,
            filter_s: 0.0,
        }
    }

    /// As [`step`](Self::step), for joints that now move at `velocity`, and through the filter. *Real-time*.
    ///
    /// The law steers the place where the filter would let the joints coast to. That keeps the filter's lag out
    /// of the loop, so that it causes no overshoot at any gain. The answer describes that place.
    pub fn filtered(
        &self,
        chain: &Chain,
        (q, velocity): (&Joints, &Joints),
        target: &ServoTarget,
        dt: f64,
    ) -> ServoStep {
        let step = self.step(chain, &(*q + *velocity * self.filter_s), target, dt);
        let kept = self.filter_s / (self.filter_s + dt);
        let velocity = step.velocity.lerp(velocity, kept);
        if velocity.is_finite() { ServoStep { velocity, ..step } } else { step }
    }

    /// The joint speeds for the next `dt` seconds, at the positions `q`. *Real-time*.
    pub fn step(&self, chain: &Chain, q: &Joints, target: &ServoTarget, dt: f64) -> ServoStep {
        let step = self.try_step(chain, q, target, dt);
        step.map(|step| self.watch_condition(chain, q, target, dt, step)).unwrap_or(ServoStep {
            velocity: Joints::zeros(chain.dof()),
            error: Twist::repeat(f64::MAX),
            condition: f64::MAX,
            degraded: Some(Degraded::BadInput),
        })
    }

    fn watch_condition(
        &self,
        chain: &Chain,
        q: &Joints,
        target: &ServoTarget,
        dt: f64,
        mut step: ServoStep,
    ) -> ServoStep {
        /// Never slower than this share: the way out may lead through a worse place first.
        const CRAWL: f64 = 0.1;
        if step.condition > self.slow_above {
            step.degraded = step.degraded.max(Some(Degraded::Singularity));
            let ahead = self.try_step(chain, &(*q + step.velocity * dt), target, dt);
            if ahead.is_some_and(|ahead| ahead.condition > step.condition) {
                step.velocity = step.velocity * (self.slow_above / step.condition).max(CRAWL);
            }
        }
        step
    }

    fn try_step(&self, chain: &Chain, q: &Joints, target: &ServoTarget, dt: f64) -> Option<ServoStep> {
        let dof = chain.dof();
        let finite = q.is_finite() && target.pose.rotation.norm().is_finite();
        if !(finite && q.len() == dof && self.speed.len() == dof && dt > 0.0) {
            return None;
        }
        let (placement, projection) = (chain.place(q), target.projection());
        let error = target.error(&placement.tip());
        let gains = Twist::from(target.gains.map(Option::unwrap_or_default));
        let twist = error.component_mul(&gains) + projection * target.feed_forward;
        let jacobian = projection * placement.jacobian();
        let axes = target.gains.iter().flatten().count();

        let mut held: [bool; MAX_JOINTS] =
            std::array::from_fn(|joint| joint >= dof || self.speed[joint] <= 0.0);
        let mut degraded = None;
        // Each pass ends the search or holds one more joint.
        for _ in 0..=dof {
            let inverse = self.invert(jacobian, &twist, &held, axes)?;
            let wanted = Joints::from_fn(dof, |joint| if held[joint] { 0.0 } else { inverse.speeds[joint] });
            let excess = wanted.usage_of(&self.speed);
            let mut velocity = wanted / excess.max(1.0);
            let room = |joint: usize| self.speed_before_limit(chain, joint, q[joint], velocity[joint], dt);
            let tightest = (0..dof).filter(|&joint| velocity[joint] != 0.0).map(|joint| {
                let share = room(joint) / velocity[joint].abs();
                (share, joint)
            });
            if let Some((share, joint)) = tightest.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|t| t.0 < 1.0) {
                degraded = degraded.max(Some(Degraded::JointLimit(joint)));
                if share < 1e-3 {
                    held[joint] = true;
                    continue;
                }
                velocity = velocity * share;
            }
            let degraded = degraded
                .max((inverse.least < self.damp_below).then_some(Degraded::Singularity))
                .max((excess > 1.0).then_some(Degraded::SpeedLimit));
            let step = ServoStep { velocity, error, condition: inverse.condition, degraded };
            return (velocity.is_finite() && twist.norm().is_finite()).then_some(step);
        }
        None
    }

    /// The greatest speed at which a joint may go on in the direction of `heading`.
    fn speed_before_limit(&self, chain: &Chain, joint: usize, position: f64, heading: f64, dt: f64) -> f64 {
        let limit = &chain.limits()[joint];
        let room = if heading > 0.0 { limit.upper - position } else { position - limit.lower };
        let room = (room - self.range_margin).max(0.0);
        (room / dt).min((2.0 * self.braking * room).sqrt())
    }

    fn invert(&self, mut jacobian: Jacobian, twist: &Twist, held: &[bool], axes: usize) -> Option<Inverse> {
        const SWEEPS: usize = 200;
        for (mut column, _) in jacobian.column_iter_mut().zip(held).filter(|(_, held)| **held) {
            column.fill(0.0);
        }
        let eigen = (jacobian * jacobian.transpose()).try_symmetric_eigen(f64::EPSILON, SWEEPS)?;
        let floor = (self.damp_below * self.damp_below).max(1e-12);
        let parts =
            eigen.eigenvectors.tr_mul(twist).zip_map(&eigen.eigenvalues, |part, s2| part / s2.max(floor));
        let speeds = jacobian.tr_mul(&(eigen.eigenvectors * parts)).into();

        let mut singular: [f64; 6] = eigen.eigenvalues.map(|square| square.max(1e-24).sqrt()).into();
        singular.sort_unstable_by(|a, b| b.total_cmp(a));
        let rank = axes.min(held.iter().filter(|held| !**held).count());
        let least = rank.checked_sub(1).map_or(f64::INFINITY, |last| singular[last]);
        Some(Inverse { speeds, least, condition: (singular[0] / least).max(1.0) })
    }
}

struct Inverse {
    speeds: [f64; MAX_JOINTS],
    /// The least singular value that ought not to be zero.
    least: f64,
    condition: f64,
}
