//! The robot's stances, and how its rods get from one posture to another.

use hotstick_motion::{Chain, Inspector, Joints, Linkage, MotionLimits, Quintic, Trajectory};
use hotstick_rt_config::Arm;
use hotstick_rt_config::missions::crossing::{Crossing, CrossingProfile, JOINTS, Passage, Stance};

use super::{CrossingFault, Obstacle};

/// Speeds stay under their limits by a little, for the drives' rounding and for the peaks between samples.
const HEADROOM: f64 = 0.98;
/// How often a motion is sampled for its peak speeds.
const SAMPLES: usize = 600;

const TURNTABLE: usize = 3;
const ARM_2: usize = 5;

/// The mission's figures.
#[derive(Clone, Copy, Debug)]
pub struct Gait {
    /// Between the joints and the rods.
    pub linkage: Linkage,
    /// The closed forms.
    pub robot: Inspector,
    pub(super) crossing: Crossing,
    pub(super) rolling: Stance,
    damper: Passage,
    clamp: Passage,
    rod_speed: f64,
    joint_speeds: Joints,
    /// For the joints' paths, so that each rod keeps about to its own limits.
    pub(super) limits: MotionLimits,
}

impl Gait {
    /// `arm` has the rods' limits, and `chain` the joints'.
    pub fn new(profile: &CrossingProfile, arm: &Arm, chain: &Chain) -> Self {
        let given = profile.linkage;
        let linkage = Linkage {
            s1: given.s1_m,
            phi: given.phi_rad,
            s2: given.s2_m,
            alpha3: given.alpha3_rad,
            s4_s5: given.s4_s5_m,
            beta: given.beta_rad,
            s6_s7: given.s6_s7_m,
            gamma: given.gamma_rad,
        };
        // A rod moves no faster than the shorter fixed side of its triangle.
        let [lower, horizontal] = [linkage.s4_s5, linkage.s6_s7].map(|[a, b]| a.min(b));
        let levers = Joints::new([linkage.s2, 1.0, lower, horizontal, lower, 1.0, linkage.s2]);
        let [speed, acceleration, jerk] = [arm.max_speed, arm.max_acceleration, arm.max_jerk]
            .map(|limit| levers.map(|lever| limit / lever));
        let joint_speeds = chain.speed_limits();
        Self {
            linkage,
            robot: Inspector { body_m: given.body_m },
            crossing: profile.crossing,
            rolling: profile.rolling,
            damper: profile.damper,
            clamp: profile.clamp,
            rod_speed: arm.max_speed,
            joint_speeds,
            limits: MotionLimits {
                speed: speed.zip_map(&joint_speeds, f64::min) * HEADROOM,
                acceleration,
                jerk,
            },
        }
    }

    /// The joints in a stance: the front claw on the line, lifted off it, and turned aside. Not finite if there are none.
    ///
    /// Arm 2 alone lifts, and the turntable alone turns. Through its short lever, a rod that is one lost setpoint
    /// behind the others would move the claw by a centimetre, and there is no room for that round the line.
    pub fn postures(&self, &Stance { span_m, lean_rad, .. }: &Stance) -> [Joints; 3] {
        let seated = self.robot.stance(span_m, 0.0, lean_rad).unwrap_or(Joints::splat(JOINTS, f64::NAN));
        let mut lifted = seated;
        lifted[ARM_2] += self.crossing.lift_m / libm::cos(lean_rad);
        let mut aside = lifted;
        let radius = self.robot.body_m / 2.0 + lifted[ARM_2] * libm::sin(lean_rad);
        aside[TURNTABLE] = libm::asin(self.crossing.aside_m / radius);
        [seated, lifted, aside]
    }

    pub(super) fn passage(&self, obstacle: &Obstacle) -> Passage {
        if obstacle.has_string() { self.clamp } else { self.damper }
    }

    /// From the claw that holds on to the obstacle, which is midway between where the other leaves and lands.
    pub(super) fn stand_off(&self, obstacle: &Obstacle) -> f64 {
        (self.rolling.span_m + self.passage(obstacle).end.span_m) / 2.0
    }

    /// Straight in joint space.
    pub(super) fn straight(&self, from: Joints, to: Joints) -> Result<Quintic, CrossingFault> {
        let trajectory = Trajectory::through(&[from, to], &self.limits).ok();
        trajectory.and_then(|trajectory| self.rods_along(&trajectory)).ok_or(CrossingFault::NoTrajectory)
    }

    /// The rods' quintics, slowed as a whole until no rod and no joint is too fast.
    pub(super) fn rods_along(&self, trajectory: &Trajectory) -> Option<Quintic> {
        let quintic = Quintic::along(trajectory, |q| self.linkage.rods(q)).ok()?;
        let step = quintic.duration() / SAMPLES as f64;
        let (mut before, mut usage) = (trajectory.start(), 0.0_f64);
        for rods in (1..=SAMPLES).map(|sample| quintic.sample(sample as f64 * step)) {
            let joints = self.linkage.joints(&rods.position);
            let joint_usage =
                (joints - before).zip_map(&self.joint_speeds, |travel, limit| travel / step / limit);
            usage = usage.max(rods.velocity.max_abs() / self.rod_speed).max(joint_usage.max_abs());
            before = joints;
        }
        Some(quintic.stretched((usage / HEADROOM).max(1.0)))
    }
}
