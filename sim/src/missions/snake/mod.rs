//! The snake's world: lines that meet at suspension clamps, and a robot whose weight bears on its joints and claws.
//!
//! One claw holds the robot at a time, and bears all its weight even while the other grips too.

mod course;
mod hold;
mod roll;
mod verdict;

use std::time::Duration;

use arrayvec::ArrayVec;
use hotstick_motion::{Chain, Pose, Shape, Weight};
use hotstick_rt_config::missions::snake::{JOINTS, Sim, SnakeProfile, WHEEL_SENSES};
use nalgebra::Vector3;

use self::course::{Course, MOST_OBSTACLES};
use self::hold::{Hold, roll_of};
use self::roll::Roll;
pub use self::verdict::Verdict;
use super::riding::{FRONT, Instant, Judge, Perception, REAR, World};
use crate::AsBuilt;

/// How far along the line the camera sees a clamp.
const SIGHT_M: f64 = 5.0;
/// A grip has held if it slipped by less.
const HELD_WITHIN_DEG: f64 = 0.5;

/// What the world takes from the controller's profile.
#[derive(Clone, Copy)]
pub(crate) struct Figures {
    pub(crate) wheel_radius_m: f64,
    /// The clamping force, as a multiple of the one for which friction and stiffness are given.
    pub(crate) force_factor: f64,
    pub(crate) stiffness_nm_rad: f64,
    pub(crate) max_clamps: usize,
}

/// The snake on its course. The frame is the tail's at the start, before it rolls.
pub struct SnakeWorld {
    course: Course,
    start: [f64; JOINTS],
    wheel_radius_m: f64,
    range_bias_m: f64,
    seat_gap_m: f64,
    max_clamps: usize,
    /// The clamp that is being crossed, or was last.
    clamp: usize,
    holder: usize,
    hold: Hold,
    /// Of the tail and the head: its pose, the line that it is for, and how it meets that line.
    claws: [Pose; 2],
    lines: [usize; 2],
    rolls: [Roll; 2],
    grips: [bool; 2],
    seated: [bool; 2],
    obstacles: ArrayVec<Shape, MOST_OBSTACLES>,
    /// The first joint that bore more than its `effort`, and that torque.
    overload: Option<(usize, f64)>,
    verdict: Verdict,
}

impl SnakeWorld {
    /// Draws the course.
    pub fn around(machine: &AsBuilt, profile: &SnakeProfile) -> Self {
        let figures = Figures {
            wheel_radius_m: profile.wheels.radius_m,
            force_factor: profile.snake.grip.force_factor(),
            stiffness_nm_rad: profile.snake.grip.stiffness_nm_rad,
            max_clamps: profile.snake.max_clamps as usize,
        };
        let range_bias_m = machine.deviations.range_bias_m();
        Self {
            range_bias_m,
            seat_gap_m: profile.snake.seat_gap_m,
            ..Self::assemble(&profile.sim, figures, machine.seed)
        }
    }

    pub(crate) fn assemble(settings: &Sim, figures: Figures, seed: u64) -> Self {
        let Figures { wheel_radius_m, force_factor, stiffness_nm_rad, max_clamps } = figures;
        let course = Course::draw(settings, seed);
        let roll = Roll::new(settings.friction_nm * force_factor, stiffness_nm_rad * force_factor);
        let mut verdict = Verdict::default();
        verdict.grip_limit_nm = roll.holding_nm;
        if let Some(first) = course.clamps.first() {
            (verdict.alpha_deg, verdict.beta_deg) = (first.alpha.to_degrees(), first.beta.to_degrees());
        }
        Self {
            obstacles: course.obstacles(0, [0; 2]).map(|(_, shape)| shape).collect(),
            course,
            start: settings.start_rad,
            wheel_radius_m: if settings.wheel_radius_m > 0.0 {
                settings.wheel_radius_m
            } else {
                wheel_radius_m
            },
            range_bias_m: 0.0,
            seat_gap_m: 0.0,
            max_clamps,
            clamp: 0,
            holder: REAR,
            hold: Hold::default(),
            claws: [Pose::identity(); 2],
            lines: [0; 2],
            rolls: [roll; 2],
            grips: [true, false],
            seated: [true, false],
            overload: None,
            verdict,
        }
    }

    /// Where the drives are at the start.
    pub fn drives(&self) -> Vec<f64> {
        [&self.start[..], &WHEEL_SENSES.map(|_| 0.0)].concat()
    }

    fn on_its_line(&self, claw: usize) -> Pose {
        self.course.lines[self.lines[claw]].axis.inverse() * self.claws[claw]
    }

    /// On two lines that are not parallel, it can neither roll round them nor travel.
    fn is_pinned(&self) -> bool {
        self.grips == [true; 2] && self.lines[REAR] != self.lines[FRONT]
    }

    /// Takes in a claw that has closed, or that has taken over from the other.
    fn change_grips(&mut self, now: &Instant) {
        for claw in [REAR, FRONT] {
            if now.grips[claw] && !self.grips[claw] && claw != self.holder {
                self.rolls[claw].close_at(roll_of(&self.on_its_line(claw)));
                self.note_closing(claw);
            }
        }
        if now.holder != self.holder {
            self.holder = now.holder;
            self.hold = Hold::at(&self.on_its_line(self.holder), self.rolls[self.holder].angle());
        }
        self.grips = now.grips;
        self.verdict.clamped = self.grips[FRONT] && self.lines[FRONT] > 0;
        self.verdict.in_stance = self.grips == [true; 2] && !self.is_pinned();
    }

    fn note_closing(&mut self, claw: usize) {
        let verdict = &mut self.verdict;
        if claw == REAR {
            verdict.clamps_crossed = self.lines[REAR];
        } else if self.lines[FRONT] > self.lines[REAR] {
            let (offset, along) = self.course.lines[self.lines[FRONT]].seen_from(&self.claws[FRONT]);
            let raise = |worst: Option<f64>, error: f64| Some(worst.unwrap_or(0.0).max(1e6 * error));
            verdict.position_error_um =
                raise(verdict.position_error_um, (offset.coords - Vector3::z() * self.seat_gap_m).amax());
            verdict.angle_error_urad = raise(verdict.angle_error_urad, along.yz().amax());
        }
    }

    /// The robot goes as fast as its wheels on average.
    fn turn_wheels(&mut self, now: &Instant) {
        let treads = [0, 1, 2, 3]
            .map(|wheel| now.velocities[JOINTS + wheel] * WHEEL_SENSES[wheel] * self.wheel_radius_m * now.dt);
        let travel = if self.is_pinned() { 0.0 } else { treads.iter().sum::<f64>() / 4.0 };
        self.hold.along_m += travel;
        self.verdict.walked_m += travel;
        self.verdict.rolled_m += if self.grips[REAR] { 0.0 } else { travel };
        self.verdict.wheel_slip_mm +=
            1e3 * treads.iter().map(|tread| (tread - travel).abs()).fold(0.0, f64::max);
    }

    fn bear(&mut self, weight: &Weight, chain: &Chain, dt: f64) {
        for (joint, (torque, limit)) in weight.joints.iter().zip(chain.limits()).enumerate().take(JOINTS) {
            let greatest = &mut self.verdict.max_joint_torque_nm[joint];
            *greatest = greatest.max(torque.abs());
            self.overload = self.overload.or((torque.abs() > limit.effort).then_some((joint, torque.abs())));
        }
        if !self.is_pinned() {
            self.rolls[self.holder].bear(weight.torque.x, dt);
            let greatest = &mut self.verdict.max_grip_torque_nm[self.holder];
            *greatest = greatest.max(weight.torque.x.abs());
        }
        if self.holder == REAR {
            self.verdict.max_roll_deg =
                self.verdict.max_roll_deg.max(self.rolls[REAR].angle().abs().to_degrees());
        }
        self.verdict.grip_slip_deg = self.rolls.iter().map(|roll| roll.slipped_rad.to_degrees()).sum();
    }

    /// Places both claws, with the head at `reach` in the tail's frame.
    fn place(&mut self, reach: &Pose, dt: f64) {
        let (holder, other) = (self.holder, 1 - self.holder);
        if !self.seated[other] {
            self.hold.centre(dt);
        }
        let held = self.course.lines[self.lines[holder]].axis * self.hold.pose(self.rolls[holder].angle());
        self.claws = if holder == REAR { [held, held * reach] } else { [held * reach.inverse(), held] };
        // On one line the two roll together, and the holder bears it all.
        if self.grips[other] {
            let angle = roll_of(&self.on_its_line(other));
            self.rolls[other].turn_to(angle);
        }
    }

    /// The free claw is for the line on its side of the clamp. Says whether that, or the clamp, is another now.
    fn find_lines(&mut self) -> bool {
        let (before, other) = ((self.clamp, self.lines), 1 - self.holder);
        if self.holder == REAR {
            self.clamp = self.lines[REAR];
        }
        let is_past = self.course.ahead(self.clamp, &self.claws[other]).is_some_and(|ahead| ahead < 0.0);
        self.lines[other] = self.clamp + usize::from(is_past);
        before != (self.clamp, self.lines)
    }

    /// From a claw to the clamp at the end of its line, as the camera gives it.
    fn in_sight(&self, claw: usize) -> Option<f64> {
        let ahead = self.course.ahead(self.lines[claw], &self.claws[claw]);
        ahead.filter(|ahead| *ahead <= SIGHT_M).map(|ahead| ahead + self.range_bias_m)
    }
}

impl World for SnakeWorld {
    type Verdict = Verdict;
    const WHEELS: [&str; 2] = ["tail_wheels", "head_wheels"];
    const STARTS_OPEN: bool = true;
    const JOINT_DRIVE: [f64; 2] = [0.5, 3.0];

    fn fitting_names(&self) -> Vec<&'static str> {
        let mut names = Vec::with_capacity(MOST_OBSTACLES);
        names.extend(self.course.obstacles(self.clamp, self.lines).map(|(name, _)| name));
        names
    }

    fn advance(&mut self, now: &Instant, judge: &mut Judge) -> [bool; 2] {
        self.change_grips(now);
        self.turn_wheels(now);
        self.verdict.note_motion(now);

        let chain = judge.chain();
        let placement = chain.place(&now.joints);
        let up =
            self.claws[self.holder].rotation.inverse() * (self.course.lines[self.clamp].axis * Vector3::z());
        let weight = placement.weight_on([chain.base(), chain.tip()][self.holder], &up);
        let reach = placement.tip();
        drop(placement);
        self.bear(&weight, chain, now.dt);
        self.place(&reach, now.dt);

        if self.find_lines() {
            let obstacles = || self.course.obstacles(self.clamp, self.lines);
            self.obstacles = obstacles().map(|(_, shape)| shape).collect();
            judge.change_scene(obstacles().map(|(name, _)| name));
        }
        let claws = [REAR, FRONT].map(|claw| (self.claws[claw], &self.course.lines[self.lines[claw]]));
        self.seated = judge.observe(&now.joints, claws, &self.obstacles);
        self.seated
    }

    fn measure(&self, perception: &mut Perception) {
        const RANGE_SIGMA_M: f64 = 0.0005;
        let roll = |claw: usize| (self.rolls[claw].angle(), 0.0005);
        let (imu_period, camera_period) = (Duration::from_millis(10), Duration::from_millis(20));
        if self.grips[REAR] {
            perception.send(1, imu_period, &[roll(REAR)]);
            let seen = self.in_sight(REAR).map(|distance| {
                let clamp = &self.course.clamps[self.lines[REAR]];
                [(distance, RANGE_SIGMA_M), (clamp.alpha, 0.001), (clamp.beta, 0.001)]
            });
            perception.send(2, camera_period, seen.as_ref().map_or(&[], |values| values));
        }
        if self.grips[FRONT] {
            let behind = self.course.along(self.lines[FRONT], &self.claws[FRONT]) - self.range_bias_m;
            let ahead = self.in_sight(FRONT).unwrap_or(SIGHT_M);
            perception.send(
                3,
                camera_period,
                &[roll(FRONT), (behind, RANGE_SIGMA_M), (ahead, RANGE_SIGMA_M)],
            );
        }
    }

    fn overloaded_joint(&self) -> Option<usize> {
        self.overload.map(|(joint, _)| joint)
    }

    fn verdict(&self) -> Verdict {
        self.verdict
    }

    fn shortfall(&self) -> Option<String> {
        let Verdict { clamps_crossed, in_stance, grip_slip_deg, .. } = self.verdict;
        if let Some((joint, torque_nm)) = self.overload {
            Some(format!("joint {} bore {torque_nm:.1} N·m, which is more than its `effort`", joint + 1))
        } else if grip_slip_deg > HELD_WITHIN_DEG {
            Some(format!("a claw slipped round its line by {grip_slip_deg:.1} degrees"))
        } else if !in_stance {
            Some("the claws do not both grip one line".to_owned())
        } else if clamps_crossed == 0 || (clamps_crossed < self.max_clamps && self.in_sight(REAR).is_some()) {
            Some(format!("{clamps_crossed} of {} clamps were crossed", self.course.clamps.len()))
        } else {
            None
        }
    }
}
