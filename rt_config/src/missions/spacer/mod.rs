//! The tables of the mission `spacer`.

#![expect(missing_docs, reason = "the built-in profile documents each key")]

pub(crate) mod length;
mod sim;

use std::collections::BTreeMap;
use std::time::Duration;

use serde::Deserialize;

pub use self::sim::{Bundle, Sim, Site};
use super::bounds::validate_lengths;
use crate::{Common, MissionProfile, Problem, value};

/// The built-in robot model: a Schunk LWA 4P on its stand, with the tool and the spacer.
pub const URDF: &str = include_str!("../../../robots/lwa4p-spacer.urdf");
/// The mission's own tables, with their defaults.
pub const PROFILE: &str = include_str!("profile.toml");

const MOST_SENSORS: usize = 8;

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct SpacerProfile {
    pub spacer: Spacer,
    pub line: Line,
    pub localizer: Localizer,
    /// In the order of their names, which gives each its index.
    pub sensors: BTreeMap<String, Sensor>,
    pub bolts: Bolts,
    pub sim: Sim,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Spacer {
    /// `None` for the robot model's.
    #[serde(deserialize_with = "length::deserialize")]
    pub length_m: Option<f64>,
    #[serde(deserialize_with = "value::positive")]
    pub gain_across: f64,
    #[serde(deserialize_with = "value::positive")]
    pub gain_up: f64,
    #[serde(deserialize_with = "value::positive")]
    pub gain_turn: f64,
    #[serde(deserialize_with = "value::positive")]
    pub approach_offset_m: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub yaw_offset_rad: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub jaw_height_m: f64,
    #[serde(rename = "approach_timeout_s", deserialize_with = "value::seconds")]
    pub approach_timeout: Duration,
    #[serde(rename = "servo_timeout_s", deserialize_with = "value::seconds")]
    pub servo_timeout: Duration,
    #[serde(rename = "install_timeout_s", deserialize_with = "value::seconds")]
    pub install_timeout: Duration,
    #[serde(rename = "start_timeout_s", deserialize_with = "value::seconds")]
    pub start_timeout: Duration,
    #[serde(rename = "locate_timeout_s", deserialize_with = "value::seconds")]
    pub locate_timeout: Duration,
    #[serde(rename = "retreat_timeout_s", deserialize_with = "value::seconds")]
    pub retreat_timeout: Duration,
    #[serde(deserialize_with = "value::positive")]
    pub position_tolerance_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub angle_tolerance_rad: f64,
    #[serde(deserialize_with = "value::positive")]
    pub max_sigma_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub max_sway_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub max_sway_m_s: f64,
    pub ceiling_m: f64,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Line {
    pub conductors: u8,
    #[serde(deserialize_with = "value::positive")]
    pub spacing_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub radius_m: f64,
    /// Zero if it is not known.
    pub mains_hz: f64,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Localizer {
    #[serde(deserialize_with = "value::positive")]
    pub max_sigma_m: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub gain_tolerance: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub offset_tolerance_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub spacing_tolerance_m: f64,
    #[serde(rename = "silence_ms", deserialize_with = "value::millis")]
    pub silence: Duration,
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Sensor {
    #[serde(default, deserialize_with = "value::optional")]
    pub port: Option<String>,
    #[serde(deserialize_with = "value::baud")]
    pub baud: u32,
    #[serde(default)]
    pub protocol: SensorProtocol,
    #[serde(default = "usual_rate")]
    pub rate_hz: f64,
    pub position_m: [f64; 3],
    pub rpy_rad: [f64; 3],
    pub gain: [f64; 3],
    /// By rows.
    #[serde(default = "identity")]
    pub matrix: [[f64; 3]; 3],
    pub offset_m: [f64; 3],
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum SensorProtocol {
    #[default]
    Lpms,
    Text,
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Bolts {
    #[serde(deserialize_with = "value::optional")]
    pub port: Option<String>,
    #[serde(deserialize_with = "value::baud")]
    pub baud: u32,
    pub protocol: u8,
    pub ids: [u8; 2],
    #[serde(deserialize_with = "value::positive")]
    pub tight_current_a: f64,
    #[serde(deserialize_with = "value::positive")]
    pub loaded_current_a: f64,
    #[serde(rename = "hold_s", deserialize_with = "value::seconds")]
    pub hold: Duration,
    #[serde(deserialize_with = "value::positive")]
    pub min_turns: f64,
    #[serde(deserialize_with = "value::positive")]
    pub max_turns: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub seating_turns: f64,
    #[serde(deserialize_with = "value::positive")]
    pub rpm: f64,
    #[serde(deserialize_with = "value::positive")]
    pub torque_cap: f64,
    #[serde(rename = "watchdog_ms", deserialize_with = "value::millis")]
    pub watchdog: Duration,
    #[serde(rename = "silence_ms", deserialize_with = "value::millis")]
    pub silence: Duration,
}

impl MissionProfile for SpacerProfile {
    fn validate(&self, common: &Common) -> Result<(), Problem> {
        let Self { spacer, line, sensors, bolts, sim, .. } = self;
        Problem::unless(spacer.ceiling_m.abs() <= 5.0, &["spacer.ceiling_m"], "must be from -5 to 5 m")?;
        validate_lengths(&[
            ("spacer.approach_offset_m", &[spacer.approach_offset_m]),
            ("spacer.jaw_height_m", &[spacer.jaw_height_m]),
            ("line.radius_m", &[line.radius_m]),
            ("planner.clearance_m", &[common.planner.clearance_m]),
        ])?;
        spacer.validate()?;
        Problem::unless(matches!(line.conductors, 1 | 2), &["line.conductors"], "must be 1 or 2")?;
        Problem::unless(
            [0.0, 50.0, 60.0].contains(&line.mains_hz),
            &["line.mains_hz"],
            "must be 50, 60, or 0 to find out",
        )?;
        Problem::unless(
            common.tasks.get("localizer").is_none_or(|task| task.period.as_millis() <= 200),
            &["tasks.localizer.rate_hz"],
            "must be at least 5, or the localizer loses count of the mains cycles between jobs",
        )?;
        Problem::unless(sensors.len() <= MOST_SENSORS, &["sensors"], "there can be at most eight sensors")?;
        sensors.iter().try_for_each(|(name, sensor)| sensor.validate(name))?;
        bolts.validate()?;
        sim.validate(common, sensors.len())
    }
}

impl Spacer {
    /// A jaw takes its wire within 8 mm and 3 degrees, and no tolerance may use up that much.
    fn validate(&self) -> Result<(), Problem> {
        [
            (
                "spacer.position_tolerance_m",
                self.position_tolerance_m,
                0.005,
                "m, or a jaw could miss its wire",
            ),
            (
                "spacer.angle_tolerance_rad",
                self.angle_tolerance_rad,
                0.035,
                "rad, or a jaw could be bolted askew",
            ),
            ("spacer.max_sigma_m", self.max_sigma_m, 0.004, "m, or a jaw could miss its wire"),
            ("spacer.yaw_offset_rad", self.yaw_offset_rad, 0.8, "rad, or the jaws would rise into the wires"),
        ]
        .into_iter()
        .try_for_each(|(key, value, most, why)| {
            Problem::unless(value <= most, &[key], format_args!("must be at most {most} {why}"))
        })
    }
}

fn usual_rate() -> f64 {
    200.0
}

fn identity() -> [[f64; 3]; 3] {
    [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]]
}

impl Sensor {
    fn validate(&self, name: &str) -> Result<(), Problem> {
        let (is_offered, rates) = match self.protocol {
            SensorProtocol::Lpms => (
                [25.0, 50.0, 100.0, 200.0, 400.0].contains(&self.rate_hz),
                "25, 50, 100, 200 or 400 for an LPMS",
            ),
            SensorProtocol::Text => ((20.0..=1000.0).contains(&self.rate_hz), "from 20 to 1000"),
        };
        Problem::unless(is_offered, &[&format!("sensors.{name}.rate_hz")], format_args!("must be {rates}"))?;
        let is_plausible = self.gain.iter().all(|gain| (0.5..=2.0).contains(gain));
        Problem::unless(is_plausible, &[&format!("sensors.{name}.gain")], "each must be from 0.5 to 2")?;
        let mut entries = self.matrix.as_flattened().iter().zip(identity().into_iter().flatten());
        Problem::unless(
            entries.all(|(entry, nominal)| (entry - nominal).abs() <= 0.3),
            &[&format!("sensors.{name}.matrix")],
            "each entry must be within 0.3 of the identity's; a larger turn belongs in `rpy_rad`",
        )?;
        [("position_m", self.position_m, 2.0), ("offset_m", self.offset_m, 0.1)].into_iter().try_for_each(
            |(key, place, most)| {
                let is_near = place.iter().all(|metres| metres.abs() <= most);
                Problem::unless(
                    is_near,
                    &[&format!("sensors.{name}.{key}")],
                    format_args!("each must be within {most} m; these are metres"),
                )
            },
        )
    }
}

impl Bolts {
    fn validate(&self) -> Result<(), Problem> {
        let [left, right] = self.ids;
        Problem::unless(self.torque_cap <= 1.0, &["bolts.torque_cap"], "must be at most 1")?;
        Problem::unless(self.rpm <= 60.0, &["bolts.rpm"], "must be at most 60")?;
        let watchdog_fits = (20..=2540).contains(&self.watchdog.as_millis());
        Problem::unless(watchdog_fits, &["bolts.watchdog_ms"], "must be from 20 to 2540")?;
        Problem::unless(matches!(self.protocol, 1 | 2), &["bolts.protocol"], "must be 1 or 2")?;
        Problem::unless(
            left != right && left.max(right) <= 252,
            &["bolts.ids"],
            "must be two different ids up to 252",
        )?;
        Problem::unless(
            self.min_turns < self.max_turns,
            &["bolts.min_turns", "bolts.max_turns"],
            "`min_turns` must be less than `max_turns`",
        )
    }
}
