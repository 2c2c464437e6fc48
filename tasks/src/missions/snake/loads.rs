//! What the robot's weight asks of its joints and of the claw that holds it. The rule is the same for either claw.
//!
//! These are static torques: at the paper's accelerations, inertia adds about 2%.

use hotstick_motion::{Chain, Joints};
use hotstick_rt_config::missions::snake::Grip;
use nalgebra::Vector3;

use super::SnakeFault;
use super::site::Site;
use crate::claws::End;

/// The torques in one posture, with one claw bearing all the weight.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Loads {
    /// What each joint must exert.
    pub joints_nm: Joints,
    /// The weight's torque about the line, on the rear and on the front claw.
    pub grips_nm: [f64; 2],
}

impl Loads {
    /// `chain` runs from the tail to the head. *Real-time*.
    pub fn at(chain: &Chain, site: &Site, posture: &Joints) -> Self {
        let (holder, pose) = site.holder();
        let support = if holder == End::Rear { chain.base() } else { chain.tip() };
        let weight = chain.place(posture).weight_on(support, &(pose.rotation.inverse() * Vector3::z()));
        let mut grips_nm = [0.0; 2];
        grips_nm[holder as usize] = weight.torque.x;
        Self { joints_nm: weight.joints, grips_nm }
    }

    /// The greater magnitude of each.
    pub(super) fn peak(&self, other: &Self) -> Self {
        let greater = |a: f64, b: f64| a.abs().max(b.abs());
        Self {
            joints_nm: self.joints_nm.zip_map(&other.joints_nm, greater),
            grips_nm: [0, 1].map(|end| greater(self.grips_nm[end], other.grips_nm[end])),
        }
    }

    /// The index of the joint that uses the greatest share of its `effort`, and that share. *Real-time*.
    pub fn worst_joint(&self, chain: &Chain) -> (usize, f64) {
        let shares = self.joints_nm.iter().zip(chain.limits()).map(|(nm, limit)| nm.abs() / limit.effort);
        shares.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default()
    }

    fn worst_grip(&self) -> (End, f64) {
        let [rear, front] = self.grips_nm.map(f64::abs);
        if rear >= front { (End::Rear, rear) } else { (End::Front, front) }
    }

    /// The greatest share of a limit that is used.
    pub(super) fn usage(&self, chain: &Chain, grip: &Grip) -> f64 {
        self.worst_joint(chain).1.max(self.worst_grip().1 / grip.holding_nm())
    }

    /// Checks that no more than `share` of any limit is used, or says what the robot would need.
    pub(super) fn check(&self, chain: &Chain, grip: &Grip, share: f64) -> Result<(), SnakeFault> {
        let ((joint, usage), (end, torque_nm)) = (self.worst_joint(chain), self.worst_grip());
        if usage > share {
            let effort_nm = chain.limits()[joint].effort;
            return Err(SnakeFault::JointTooWeak {
                joint: joint as u8 + 1,
                needed_nm: (effort_nm * usage / share) as f32,
                effort_nm: effort_nm as f32,
            });
        }
        if torque_nm > share * grip.holding_nm() {
            let needed_n = grip.force_n * torque_nm / (share * grip.holding_nm());
            return Err(SnakeFault::GripTooWeak {
                end,
                torque_nm: torque_nm as f32,
                needed_n: needed_n.ceil() as f32,
            });
        }
        Ok(())
    }
}
