//! The tables of the mission `crossing`.

#![expect(missing_docs, reason = "the built-in profile documents each key")]

mod course;

use std::time::Duration;

use serde::Deserialize;

pub(crate) use self::course::simulated_count;
pub use self::course::{Course, Fitting};
use super::bounds::{validate_lengths, validate_range, validate_record_age};
use super::riding::{Claws, Measurement, Wheels};
use crate::{Common, MissionProfile, Problem, value};

/// The built-in robot model.
pub const URDF: &str = include_str!("../../../robots/inspector.urdf");
/// The mission's own tables, with their defaults.
pub const PROFILE: &str = include_str!("profile.toml");

/// Between the two claws. Each is moved by a push rod.
pub const JOINTS: usize = 7;
/// Both wheels run on top of the line, and turn the same way.
pub const WHEEL_SENSES: [f64; 2] = [1.0, 1.0];
const LONGEST_RUN_M: f64 = 10_000.0;

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct CrossingProfile {
    pub crossing: Crossing,
    pub rolling: Stance,
    pub damper: Passage,
    pub clamp: Passage,
    pub linkage: Linkage,
    pub wheels: Wheels,
    pub claws: Claws,
    pub measurement: Measurement,
    pub sim: Sim,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Crossing {
    #[serde(deserialize_with = "course::count")]
    pub obstacles: u16,
    #[serde(deserialize_with = "value::positive")]
    pub distance_m: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub search_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub stride_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub lift_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub aside_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub line_radius_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub line_clearance_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub claw_room_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub tolerance_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub leg_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub sight_m: f64,
    #[serde(rename = "timeout_s", deserialize_with = "value::seconds")]
    pub timeout: Duration,
}

impl Crossing {
    /// As `obstacles`: all that can be crossed within `distance_m`, however many.
    pub const ALL: u16 = u16::MAX;
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Stance {
    #[serde(deserialize_with = "value::positive")]
    pub span_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub lean_rad: f64,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Passage {
    pub via: [f64; JOINTS],
    pub end: Stance,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Linkage {
    #[serde(deserialize_with = "value::positive")]
    pub body_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub s1_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub s2_m: f64,
    pub s4_s5_m: [f64; 2],
    pub s6_s7_m: [f64; 2],
    pub phi_rad: f64,
    pub alpha3_rad: f64,
    pub beta_rad: f64,
    pub gamma_rad: f64,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Sim {
    pub course: Course,
    pub straddling: bool,
    pub damper_at_m: [f64; 2],
    pub spacing_m: [f64; 2],
    pub damper_m: [f64; 2],
    pub clamp_m: [f64; 2],
    pub string_m: [f64; 2],
    #[serde(deserialize_with = "value::not_negative")]
    pub noise: f64,
    /// Zero for the profile's.
    #[serde(deserialize_with = "value::not_negative")]
    pub wheel_radius_m: f64,
}

impl CrossingProfile {
    /// The stance in which the simulated robot starts.
    pub fn simulated_stance(&self) -> Stance {
        match self.sim.course.first().filter(|_| self.sim.straddling) {
            None => self.rolling,
            Some(Fitting::Damper) => self.damper.end,
            Some(Fitting::Clamp) => self.clamp.end,
        }
    }
}

impl MissionProfile for CrossingProfile {
    fn validate(&self, common: &Common) -> Result<(), Problem> {
        let Self { crossing, sim, .. } = self;
        Problem::unless(
            common.arm.nodes.len() == JOINTS + WHEEL_SENSES.len(),
            &["arm.nodes"],
            "needs 9 node ids: the seven push rods from the rear claw, then the rear and the front wheel",
        )?;
        Problem::unless(
            (self.rolling.span_m..=LONGEST_RUN_M).contains(&crossing.distance_m),
            &["crossing.distance_m", "rolling.span_m"],
            format_args!("`crossing.distance_m` must be from `rolling.span_m` to {LONGEST_RUN_M} m"),
        )?;
        Problem::unless(
            !(sim.straddling && sim.course.is_empty()),
            &["sim.straddling", "sim.course"],
            "the course has no fitting to straddle",
        )?;
        Problem::unless(crossing.stride_m >= 0.005, &["crossing.stride_m"], "must be at least 0.005")?;
        Problem::unless(
            crossing.line_clearance_m < crossing.lift_m,
            &["crossing.lift_m", "crossing.line_clearance_m"],
            "a claw must lift further than `crossing.line_clearance_m`",
        )?;
        let unseen_m = self.rolling.span_m + crossing.claw_room_m + crossing.leg_m - crossing.sight_m;
        Problem::unless(
            unseen_m <= 0.0,
            &["crossing.leg_m", "crossing.sight_m"],
            format_args!(
                "a leg takes the front claw {unseen_m:.2} m beyond the line that the sensor has seen to be free"
            ),
        )?;
        Problem::unless(
            crossing.tolerance_m <= common.planner.clearance_m,
            &["crossing.tolerance_m", "planner.clearance_m"],
            "the robot may not be further from its place than its paths keep clear",
        )?;
        validate_record_age("measurement.max_age_ms", self.measurement.max_age)?;
        validate_lengths(&[
            ("crossing.lift_m", &[crossing.lift_m]),
            ("crossing.line_radius_m", &[crossing.line_radius_m]),
            ("crossing.claw_room_m", &[crossing.claw_room_m]),
            ("crossing.tolerance_m", &[crossing.tolerance_m]),
            ("planner.clearance_m", &[common.planner.clearance_m]),
            ("linkage.s4_s5_m", &self.linkage.s4_s5_m),
            ("linkage.s6_s7_m", &self.linkage.s6_s7_m),
            ("sim.damper_m", &sim.damper_m),
            ("sim.clamp_m", &sim.clamp_m),
            ("sim.string_m", &sim.string_m),
        ])?;
        validate_range("sim.damper_at_m", sim.damper_at_m, [0.0, 100.0])?;
        validate_range("sim.spacing_m", sim.spacing_m, [0.0, 100.0])
    }
}
