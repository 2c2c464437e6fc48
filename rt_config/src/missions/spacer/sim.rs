//! The spacer mission's `[sim]` table.

use std::time::Duration;

use serde::Deserialize;

use crate::{Common, Problem, value};

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Sim {
    pub site: Site,
    pub bundle: Bundle,
    #[serde(deserialize_with = "value::not_negative")]
    pub amps_rms: f64,
    #[serde(deserialize_with = "value::positive")]
    pub mains_hz: f64,
    #[serde(deserialize_with = "value::positive")]
    pub spacing_m: f64,
    /// Zero for the profile's.
    #[serde(deserialize_with = "value::not_negative")]
    pub radius_m: f64,
    pub drop_mm: f64,
    pub slope_deg: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub sway_mm: f64,
    #[serde(deserialize_with = "value::positive")]
    pub sway_hz: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub heave_mm: f64,
    #[serde(deserialize_with = "value::positive")]
    pub heave_hz: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub gust_mm: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub gain_error: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub mount_error_mm: f64,
    /// Like the next two: empty for the profile's, or one for each sensor.
    pub sensor_position_m: Vec<[f64; 3]>,
    pub sensor_rpy_rad: Vec<[f64; 3]>,
    pub sensor_gain: Vec<[f64; 3]>,
    #[serde(rename = "sensor_delay_ms", deserialize_with = "value::millis_or_zero")]
    pub sensor_delay: Duration,
    pub start_rad: Vec<f64>,
    pub has_spacer: bool,
}

/// What else carries current near the bundle.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Site {
    /// The world decides.
    Auto,
    /// Nothing.
    Lone,
    /// The wires are 3 m long, and their current returns along the floor.
    LabLoop,
    /// The middle one of three phases side by side.
    FlatCentre,
    /// An outer one of them.
    FlatOuter,
    /// The lowest phase of a compact tower.
    Delta,
    /// The lowest of three phases above one another.
    Vertical,
    /// The same, with a second circuit on the tower's other side.
    DoubleCircuit,
}

/// How the wires of the bundle lie to one another. A twin spacer fits only the first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Bundle {
    /// Two side by side.
    Twin,
    /// One above the other.
    Vertical,
    /// Three, with the apex up.
    TripleUp,
    /// Three, with the apex down.
    TripleDown,
    /// Four in a square.
    Quad,
}

impl Sim {
    pub(super) fn validate(&self, common: &Common, sensors: usize) -> Result<(), Problem> {
        Problem::unless(
            self.slope_deg.abs() <= 30.0,
            &["sim.slope_deg"],
            "must be within 30 degrees of level",
        )?;
        Problem::unless(self.drop_mm.abs() <= 1000.0, &["sim.drop_mm"], "must be from -1000 to 1000")?;
        Problem::unless(self.radius_m <= 0.1, &["sim.radius_m"], "must be at most 0.1 m")?;
        Problem::unless(
            self.sensor_delay.as_millis() <= 100,
            &["sim.sensor_delay_ms"],
            "must be at most 100",
        )?;
        for (key, rows) in [
            ("sim.sensor_position_m", &self.sensor_position_m),
            ("sim.sensor_rpy_rad", &self.sensor_rpy_rad),
            ("sim.sensor_gain", &self.sensor_gain),
        ] {
            Problem::unless(
                rows.is_empty() || rows.len() == sensors,
                &[key, "sensors"],
                format_args!("`{key}` needs no row, or one for each of the {sensors} sensors"),
            )?;
            let is_plausible = rows.as_flattened().iter().all(|figure| figure.abs() <= 10.0);
            Problem::unless(is_plausible, &[key], "each figure must be from -10 to 10")?;
        }
        Problem::unless(
            self.start_rad.is_empty() || self.start_rad.len() == common.arm.nodes.len(),
            &["sim.start_rad", "arm.nodes"],
            "`sim.start_rad` needs an angle for each of `arm.nodes`, or none to solve for them",
        )
    }
}
