//! The tables of the mission `snake`.

#![expect(missing_docs, reason = "the built-in profile documents each key")]

use std::time::Duration;

use serde::de::Error;
use serde::{Deserialize, Deserializer};

use super::bounds::{validate_lengths, validate_range, validate_record_age};
use super::riding::{Claws, Measurement, Wheels};
use crate::{Common, MissionProfile, Problem, value};

/// The built-in robot model.
pub const URDF: &str = include_str!("../../../robots/snake.urdf");
/// The mission's own tables, with their defaults.
pub const PROFILE: &str = include_str!("profile.toml");

/// Between the two clamps.
pub const JOINTS: usize = 7;
/// The way that each wheel's drive turns to go forward: the wheels run under and over the line in turn.
pub const WHEEL_SENSES: [f64; 4] = [-1.0, 1.0, -1.0, 1.0];
/// The clamping force for which a grip's friction and stiffness are given.
const RATED_FORCE_N: f64 = 100.0;
/// In a simulated course.
const MOST_CLAMPS: usize = 100;
/// With no clamp in sight.
const LONGEST_WALK_M: f64 = 100.0;

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct SnakeProfile {
    pub snake: Snake,
    pub tracker: Tracker,
    pub line: Line,
    pub wheels: Wheels,
    pub claws: Claws,
    pub measurement: Measurement,
    pub sim: Sim,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Snake {
    pub ready_rad: [f64; JOINTS],
    pub stowed_rad: [f64; JOINTS],
    pub tail_ready_rad: [f64; JOINTS],
    #[serde(deserialize_with = "value::positive")]
    pub stand_off_m: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub seat_gap_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub beside_m: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub below_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub roll_on_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub stop_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub stance_m: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub walk_m: f64,
    pub max_clamps: u32,
    pub grip: Grip,
    #[serde(rename = "timeout_s", deserialize_with = "value::seconds")]
    pub timeout: Duration,
}

/// How either claw holds against rolling round its line.
#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Grip {
    #[serde(deserialize_with = "value::positive")]
    pub force_n: f64,
    #[serde(deserialize_with = "value::positive")]
    pub friction_nm: f64,
    #[serde(deserialize_with = "value::positive")]
    pub stiffness_nm_rad: f64,
}

impl Grip {
    /// The clamping force, as a multiple of the one for which the other two figures are given.
    pub fn force_factor(&self) -> f64 {
        self.force_n / RATED_FORCE_N
    }

    /// The torque about the line at which it slips.
    pub fn holding_nm(&self) -> f64 {
        self.friction_nm * self.force_factor()
    }

    /// How far its tyres twist under a torque about the line.
    pub fn twist_rad(&self, torque_nm: f64) -> f64 {
        torque_nm / (self.stiffness_nm_rad * self.force_factor())
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Tracker {
    #[serde(deserialize_with = "value::positive")]
    pub gain: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub filter_s: f64,
    #[serde(deserialize_with = "value::positive")]
    pub slow_above_condition: f64,
    pub locked: [bool; JOINTS],
    #[serde(deserialize_with = "value::positive")]
    pub waypoint_tolerance: f64,
    #[serde(deserialize_with = "value::positive")]
    pub clamp_tolerance: f64,
    #[serde(deserialize_with = "value::positive")]
    pub roll_filter_s: f64,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Line {
    #[serde(deserialize_with = "value::positive")]
    pub radius_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub fitting_length_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub fitting_radius_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub string_radius_m: f64,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Sim {
    pub alpha_deg: [f64; 2],
    pub beta_deg: [f64; 2],
    pub distance_m: [f64; 2],
    pub span_m: [f64; 2],
    /// How many the course lists.
    #[serde(rename = "course", deserialize_with = "count_clamps")]
    pub clamps: usize,
    #[serde(deserialize_with = "value::not_negative")]
    pub friction_nm: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub noise: f64,
    /// Zero for the profile's.
    #[serde(deserialize_with = "value::not_negative")]
    pub wheel_radius_m: f64,
    pub start_rad: [f64; JOINTS],
}

fn count_clamps<'de, D: Deserializer<'de>>(input: D) -> Result<usize, D::Error> {
    let course = Vec::<String>::deserialize(input)?;
    if let Some(other) = course.iter().find(|fitting| *fitting != "clamp") {
        return Err(Error::custom(format!("the snake crosses only \"clamp\", not {other:?}")));
    }
    let count = Some(course.len()).filter(|count| (1..=MOST_CLAMPS).contains(count));
    count.ok_or_else(|| Error::custom(format!("must list from 1 to {MOST_CLAMPS} clamps")))
}

impl MissionProfile for SnakeProfile {
    fn validate(&self, common: &Common) -> Result<(), Problem> {
        let Self { snake, tracker, line, sim, .. } = self;
        Problem::unless(
            common.arm.nodes.len() == JOINTS + WHEEL_SENSES.len(),
            &["arm.nodes"],
            "needs 11 node ids: the seven joints from the tail, then the four drives of the wheels",
        )?;
        Problem::unless(
            tracker.locked.iter().filter(|locked| **locked).count() <= 2,
            &["tracker.locked"],
            "at least five joints must be free to move",
        )?;
        Problem::unless(
            tracker.gain * common.tasks["servo"].period.as_secs_f64() <= 0.5,
            &["tracker.gain", "tasks.servo.rate_hz"],
            "the gain must be at most half of the servo's rate",
        )?;
        Problem::unless(
            tracker.roll_filter_s <= 1.0,
            &["tracker.roll_filter_s"],
            "must be at most 1: behind a slower filter the head trails the rolling tail, unseen",
        )?;
        Problem::unless(
            tracker.waypoint_tolerance <= snake.stand_off_m / 2.0,
            &["tracker.waypoint_tolerance", "snake.stand_off_m"],
            "must be at most half of the gap between the wheels and the line, which is `snake.stand_off_m`",
        )?;
        Problem::unless(
            tracker.clamp_tolerance <= tracker.waypoint_tolerance / 2.0,
            &["tracker.clamp_tolerance", "tracker.waypoint_tolerance"],
            "must be at most half of `tracker.waypoint_tolerance`, within which the head must stay as it closes",
        )?;
        Problem::unless(
            snake.seat_gap_m < snake.stand_off_m,
            &["snake.seat_gap_m", "snake.stand_off_m"],
            "the wheels must be nearer the line as a claw closes than at GB",
        )?;
        Problem::unless(snake.max_clamps > 0, &["snake.max_clamps"], "must be at least 1")?;
        Problem::unless(
            snake.walk_m <= LONGEST_WALK_M,
            &["snake.walk_m"],
            format_args!("must be at most {LONGEST_WALK_M} m"),
        )?;
        Problem::unless(
            snake.stop_m < snake.stance_m,
            &["snake.stop_m", "snake.stance_m"],
            "the tail must stop nearer the clamp than where the head lets go",
        )?;
        Problem::unless(
            snake.grip.twist_rad(snake.grip.holding_nm()) <= 0.1,
            &["snake.grip.stiffness_nm_rad", "snake.grip.friction_nm"],
            "the tyres must twist by at most 0.1 rad before they slip",
        )?;
        validate_record_age("measurement.max_age_ms", self.measurement.max_age)?;
        validate_lengths(&[
            ("snake.stand_off_m", &[snake.stand_off_m]),
            ("snake.beside_m", &[snake.beside_m]),
            ("snake.below_m", &[snake.below_m]),
            ("snake.roll_on_m", &[snake.roll_on_m]),
            ("snake.stance_m", &[snake.stance_m]),
            ("line.radius_m", &[line.radius_m]),
            ("line.fitting_length_m", &[line.fitting_length_m]),
            ("line.fitting_radius_m", &[line.fitting_radius_m]),
            ("line.string_radius_m", &[line.string_radius_m]),
            ("planner.clearance_m", &[common.planner.clearance_m]),
        ])?;
        validate_range("sim.alpha_deg", sim.alpha_deg, [-180.0, 180.0])?;
        validate_range("sim.beta_deg", sim.beta_deg, [-90.0, 90.0])?;
        validate_range("sim.span_m", sim.span_m, [0.5, 1000.0])?;
        validate_range("sim.distance_m", sim.distance_m, [0.0, 5.0])
    }
}
