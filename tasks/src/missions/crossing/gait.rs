//! The robot's stances, and how its rods get from one posture to another.

use hotstick_motion::{Chain, Inspector, Joints, Linkage, MotionLimits, Quintic, Trajectory};
use hotstick_rt_config::Arm;
use hotstick_rt_config::missions::crossing::{Crossing, CrossingProfile, JOINTS, Passage, Stance};

use super::{CrossingFault, Obstacle};
use crate::claws::End;

/// Speeds stay under their limits by a little, for the drives' rounding and for the peaks between samples.
const HEADROOM: f64 = 0.98;
/// How often a motion is sampled for its peak speeds.
const SAMPLES: usize = 600;

/// A joint that is this near its place on a stance's way up and aside, in radians or metres, is on that way.
const ON_THE_WAY: f64 = 5e-4;
/// The free claw may be tilted by this much there: a stop leaves its rod out of step with arm 2.
const TILT_RAD: f64 = 0.1;

const TURNTABLE: usize = 3;
const ARM_2: usize = 5;
const FRONT_CLAW: usize = 6;

/// The posture in which `claw` does what the front claw does in `q`. It is its own inverse.
pub(super) fn for_claw(claw: End, q: Joints) -> Joints {
    if claw == End::Front { q } else { Inspector::mirrored(&q) }
}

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

    /// The moves that take `claw` from the posture `from` round `obstacle`: up, aside, the `swing` that was planned
    /// for the front claw, back over the line, and down. The rear claw does the same, mirrored and backward.
    pub fn way_round(
        &self,
        claw: End,
        from: Joints,
        obstacle: &Obstacle,
        swing: &Quintic,
    ) -> Result<Vec<Quintic>, CrossingFault> {
        let [near, far] = [self.rolling, self.passage(obstacle).end]
            .map(|stance| self.postures(&stance).map(|q| for_claw(claw, q)));
        let ([_, lifted, aside], swing, mut down) = match claw {
            End::Front => (near, *swing, far),
            End::Rear => (far, swing.mirrored().backward(), near),
        };
        down.reverse();
        Ok([self.through(&[from, lifted, aside])?, vec![swing], self.through(&down)?].concat())
    }

    /// The moves that take `claw` along `swing`, which ends beside the line in the rolling stance, and set it down.
    pub(super) fn way_back(&self, claw: End, swing: &Quintic) -> Result<Vec<Quintic>, CrossingFault> {
        let [seated, lifted, aside] = self.postures(&self.rolling).map(|q| for_claw(claw, q));
        let swing = if claw == End::Front { *swing } else { swing.mirrored() };
        Ok([vec![swing], self.through(&[aside, lifted, seated])?].concat())
    }

    /// If `claw` has stopped on its way up or aside in any stance: the postures from `posture` back to its seat.
    /// That is only `posture` itself if it has not left its seat.
    pub(super) fn way_down(&self, claw: End, posture: Joints) -> Option<Vec<Joints>> {
        let q = for_claw(claw, posture);
        let is_between = |a: &Joints, b: &Joints, tilt_rad: f64| {
            (0..JOINTS).all(|joint| {
                let slack = if joint == FRONT_CLAW { tilt_rad } else { ON_THE_WAY };
                (a[joint] - slack..=b[joint] + slack).contains(&q[joint])
            })
        };
        let rest = self.stances().into_iter().find_map(|stance| match self.postures(&stance) {
            [seated, ..] if is_between(&seated, &seated, ON_THE_WAY) => Some(vec![]),
            [seated, lifted, _] if is_between(&seated, &lifted, TILT_RAD) => Some(vec![seated]),
            [seated, lifted, aside] => is_between(&lifted, &aside, TILT_RAD).then(|| vec![lifted, seated]),
        })?;
        Some([q].into_iter().chain(rest).map(|q| for_claw(claw, q)).collect())
    }

    /// Those in which both claws are on the line.
    pub(super) fn stances(&self) -> [Stance; 3] {
        [self.rolling, self.damper.end, self.clamp.end]
    }

    pub(super) fn passage(&self, obstacle: &Obstacle) -> Passage {
        if obstacle.has_string() { self.clamp } else { self.damper }
    }

    /// From the claw that holds on to the obstacle, which is midway between where the other leaves and lands.
    pub(super) fn stand_off(&self, obstacle: &Obstacle) -> f64 {
        (self.rolling.span_m + self.passage(obstacle).end.span_m) / 2.0
    }

    /// A move from each posture to the next, straight in joint space.
    pub(super) fn through(&self, postures: &[Joints]) -> Result<Vec<Quintic>, CrossingFault> {
        let straight = |ends| self.rods_along(&Trajectory::through(ends, &self.limits).ok()?);
        postures.windows(2).map(straight).collect::<Option<_>>().ok_or(CrossingFault::NoTrajectory)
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
