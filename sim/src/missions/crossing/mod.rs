//! The inspection robot's world: a straight conductor with a course of dampers and suspension clamps on it.

mod course;

use std::iter;

use hotstick_motion::{Joints, Linkage, Pose};
use hotstick_rt_config::missions::crossing::{Crossing, CrossingProfile, JOINTS, Sim, WHEEL_SENSES};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde::Serialize;

use self::course::Course;
use super::riding::{Conductor, FRONT, Instant, Judge, Perception, REAR, World};
use crate::AsBuilt;

/// The share by which the tyres' true radius may differ.
const WEAR: f64 = 0.01;
/// The line goes on for this far before the start, and beyond the limit of distance.
const SPARE_LINE_M: f64 = 500.0;

/// What the crossing mission adds to the simulator's verdict.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub struct Verdict {
    /// By both claws, which then gripped again.
    obstacles_crossed: usize,
    both_claws_grip: bool,
    /// The furthest that the front claw got from where the rear one started.
    distance_m: f64,
    max_rod_speed_mm_s: f64,
    /// Of θ3, θ4 and θ5.
    max_joint_speed_deg_s: f64,
    /// Of θ1 and θ7.
    max_claw_speed_deg_s: f64,
}

/// What the judge saw last. Nothing but the robot moves, so it need not look again until that does.
#[derive(Clone, Copy)]
struct Judged {
    joints: Joints,
    holder: usize,
    seated: [bool; 2],
}

/// A conductor with its fittings, and the inspection robot on it. Its origin is where the rear claw starts.
#[derive(Clone)]
pub struct CrossingWorld {
    linkage: Linkage,
    line: Conductor,
    course: Course,
    wheel_radius_m: f64,
    range_bias_m: f64,
    /// How many obstacles the run is to cross.
    to_cross: usize,
    joints: Joints,
    /// How far along the line each claw is.
    claws: [f64; 2],
    judged: Option<Judged>,
    verdict: Verdict,
}

impl CrossingWorld {
    /// Places the obstacles ahead of a robot whose joints are at `start`.
    pub fn around(machine: &AsBuilt, profile: &CrossingProfile, linkage: Linkage, start: Joints) -> Self {
        let (mut settings, Crossing { obstacles, distance_m, .. }) = (profile.sim, profile.crossing);
        if settings.straddling {
            settings.damper_at_m = [profile.simulated_stance().span_m / 2.0; 2];
        }
        let world = Self::assemble(&settings, linkage, start, profile.wheels.radius_m, machine.seed);
        // The robot measures the distance by its worn wheels, and needs up to a stance's length beyond a fitting.
        let surely_within_m =
            distance_m * (1.0 - WEAR) - profile.damper.end.span_m.max(profile.clamp.end.span_m);
        Self {
            line: Conductor::new(Pose::identity(), [-SPARE_LINE_M, distance_m + SPARE_LINE_M]),
            range_bias_m: machine.deviations.range_bias_m(),
            to_cross: match obstacles {
                Crossing::ALL => world.course.count_before(surely_within_m),
                count => count.into(),
            },
            ..world
        }
    }

    /// `wheel_radius_m` is the profile's.
    pub(crate) fn assemble(
        settings: &Sim,
        linkage: Linkage,
        start: Joints,
        wheel_radius_m: f64,
        seed: u64,
    ) -> Self {
        let new_radius_m =
            if settings.wheel_radius_m > 0.0 { settings.wheel_radius_m } else { wheel_radius_m };
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let mut draw = |[low, high]: [f64; 2]| random.random_range(low..=high);
        // In this order a seed has the same wheels and first fittings on a course of any length.
        let [first, second, wear] = [settings.damper_at_m, settings.spacing_m, [-WEAR, WEAR]].map(&mut draw);
        let gaps_m = [first, second].into_iter().chain(iter::repeat(settings.spacing_m).map(draw));
        Self {
            linkage,
            line: Conductor::new(Pose::identity(), [-SPARE_LINE_M, SPARE_LINE_M]),
            course: Course::new(settings, gaps_m),
            wheel_radius_m: new_radius_m * (1.0 + wear),
            range_bias_m: 0.0,
            to_cross: 0,
            joints: start,
            claws: [0.0; 2],
            judged: None,
            verdict: Verdict::default(),
        }
    }

    /// For a run that goes on from here, and promises only that both claws grip.
    pub fn for_recovery(self) -> Self {
        let verdict = Verdict { obstacles_crossed: self.verdict.obstacles_crossed, ..Verdict::default() };
        Self { to_cross: 0, judged: None, verdict, ..self }
    }

    /// Where the drives are at the start.
    pub fn drives(&self) -> Vec<f64> {
        [&self.linkage.rods(&self.joints)[..], &WHEEL_SENSES.map(|_| 0.0)].concat()
    }

    /// Rolls the claw that holds by `travel`, has the judge look, and says which claws are seated.
    fn move_robot(&mut self, now: &Instant, travel: f64, judge: &mut Judge) -> [bool; 2] {
        let Instant { joints, holder, .. } = *now;
        let (held, reach) =
            (Pose::translation(self.claws[holder] + travel, 0.0, 0.0), judge.chain().pose(&joints));
        let claws = if holder == REAR { [held, held * reach] } else { [held * reach.inverse(), held] };
        self.claws = claws.map(|claw| claw.translation.x);
        let seated = judge.observe(&joints, claws.map(|claw| (claw, &self.line)), &self.course.shapes);
        self.judged.insert(Judged { joints, holder, seated }).seated
    }

    fn note_speeds(&mut self, now: &Instant, joints: Joints) {
        let degrees =
            (joints - std::mem::replace(&mut self.joints, joints)).map(|travel| travel.to_degrees() / now.dt);
        let most =
            |so_far: f64, speeds: &[f64]| speeds.iter().fold(so_far, |most, speed| most.max(speed.abs()));
        let verdict = &mut self.verdict;
        verdict.max_rod_speed_mm_s = most(verdict.max_rod_speed_mm_s, &(now.velocities * 1e3)[..JOINTS]);
        verdict.max_joint_speed_deg_s = most(verdict.max_joint_speed_deg_s, &degrees[2..5]);
        verdict.max_claw_speed_deg_s = most(verdict.max_claw_speed_deg_s, &[degrees[0], degrees[6]]);
    }
}

impl World for CrossingWorld {
    type Verdict = Verdict;
    const WHEELS: [&str; 2] = ["rear_wheel", "front_wheel"];
    const STARTS_OPEN: bool = false;
    const JOINT_DRIVE: [f64; 2] = [0.025, 0.3];

    fn joints(&self, drives: &Joints) -> Joints {
        self.linkage.joints(drives)
    }

    fn fitting_names(&self) -> Vec<&'static str> {
        self.course.names()
    }

    fn advance(&mut self, now: &Instant, judge: &mut Judge) -> [bool; 2] {
        self.note_speeds(now, now.driven);
        let travel = now.velocities[JOINTS + now.holder] * self.wheel_radius_m * now.dt;
        let seated = match self.judged {
            Some(last) if travel == 0.0 && (last.joints, last.holder) == (now.joints, now.holder) => {
                last.seated
            }
            _ => self.move_robot(now, travel, judge),
        };
        self.verdict.distance_m = self.verdict.distance_m.max(self.claws[FRONT]);
        self.verdict.both_claws_grip = now.grips == [true; 2];
        if self.verdict.both_claws_grip {
            self.verdict.obstacles_crossed = self.course.count_before(self.claws[REAR]);
        }
        seated
    }

    fn measure(&self, perception: &mut Perception) {
        self.course.measure(self.claws[REAR], self.range_bias_m, perception);
    }

    fn verdict(&self) -> Verdict {
        self.verdict
    }

    fn shortfall(&self) -> Option<String> {
        let (crossed, wanted) = (self.verdict.obstacles_crossed, self.to_cross);
        if crossed < wanted {
            return Some(format!("{crossed} of {wanted} obstacles are behind both claws"));
        }
        (!self.verdict.both_claws_grip).then(|| "a claw does not grip the line".to_owned())
    }
}
