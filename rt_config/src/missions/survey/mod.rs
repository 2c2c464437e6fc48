//! The tables of the mission `survey`.

#![expect(missing_docs, reason = "the built-in profile documents each key")]

mod site;

use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};
pub use site::{Keypoint, Point, Position, Site, SiteProblem};

use crate::{Common, MissionProfile, Problem, value};

/// The built-in model of the mount.
pub const URDF: &str = include_str!("../../../robots/pan-tilt.urdf");
/// The mission's own tables, with their defaults.
pub const PROFILE: &str = include_str!("profile.toml");

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct SurveyProfile {
    pub targeting: Targeting,
    pub site: SiteSource,
    pub rover: Rover,
    pub mount: Mount,
    pub autopilot: Autopilot,
    pub sbus: Sbus,
    pub receivers: Receivers,
    pub measurement: Line,
    pub io: Io,
    pub sim: Sim,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Method {
    Roi,
    Relative,
    Gnss,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Targeting {
    pub method: Method,
    #[serde(rename = "fix_timeout_s", deserialize_with = "value::seconds")]
    pub fix_timeout: Duration,
    #[serde(rename = "settle_s", deserialize_with = "value::seconds")]
    pub settle: Duration,
    #[serde(rename = "average_s", deserialize_with = "value::seconds")]
    pub average: Duration,
    pub use_lean: bool,
    pub min_share: f64,
    pub sun_clearance_deg: f64,
    #[serde(rename = "capture_s", deserialize_with = "value::seconds")]
    pub capture: Duration,
    #[serde(rename = "start_timeout_s", deserialize_with = "value::seconds")]
    pub start_timeout: Duration,
    #[serde(rename = "drive_timeout_s", deserialize_with = "value::seconds")]
    pub drive_timeout: Duration,
    #[serde(rename = "aim_timeout_s", deserialize_with = "value::seconds")]
    pub aim_timeout: Duration,
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct SiteSource {
    #[serde(deserialize_with = "value::optional")]
    pub file: Option<PathBuf>,
    pub points: Vec<Point>,
}

impl SiteSource {
    /// The site of `points`.
    pub fn inline(&self) -> Result<Site, Problem> {
        Site::new(&self.points).map_err(|SiteProblem { point, cause }| {
            let which = point.map_or(String::new(), |index| format!("point {}: ", index + 1));
            Problem::new(&["site.points"], which + &cause)
        })
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Rover {
    #[serde(deserialize_with = "value::not_negative")]
    pub camera_height_m: f64,
    pub camera_from_antenna_m: [f64; 3],
    #[serde(deserialize_with = "value::positive")]
    pub baseline_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub baseline_tolerance_m: f64,
    pub baseline_direction_deg: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub stop_error_m: f64,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Mount {
    pub pan_deg: [f64; 2],
    pub tilt_deg: [f64; 2],
    #[serde(deserialize_with = "value::positive")]
    pub tolerance_deg: f64,
}

impl Mount {
    /// Whether both angles are within its limits.
    pub fn reaches(&self, pan_deg: f64, tilt_deg: f64) -> bool {
        [(pan_deg, self.pan_deg), (tilt_deg, self.tilt_deg)]
            .iter()
            .all(|(angle, [least, most])| (least..=most).contains(&angle))
    }
}

/// The last or first ArduPilot version with each scaling of S.Bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Firmware {
    Until44,
    Since45,
}

impl<'de> Deserialize<'de> for Firmware {
    /// Any version, with or without quotes.
    fn deserialize<D: serde::Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        let text = toml::Value::deserialize(input)?.to_string();
        let mut numbers = text.trim_matches('"').split('.').map(str::parse::<u32>);
        match (numbers.next(), numbers.next()) {
            (Some(Ok(major)), Some(Ok(minor))) if (major, minor) < (4, 5) => Ok(Self::Until44),
            (Some(Ok(_)), Some(Ok(_))) => Ok(Self::Since45),
            _ => Err(serde::de::Error::custom("must be ArduPilot's version, such as \"4.5\"")),
        }
    }
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Autopilot {
    pub firmware: Firmware,
    #[serde(rename = "timeout_ms", deserialize_with = "value::millis")]
    pub timeout: Duration,
    pub trigger_us: u16,
    pub max_items: usize,
    pub outputs: Outputs,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Outputs {
    pub pan: u8,
    pub tilt: u8,
    pub trigger: u8,
    pub mode: u8,
    pub keypoint: u8,
    pub part: u8,
    pub pan_offset: u8,
    pub tilt_offset: u8,
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Receivers {
    pub position: Line,
    pub heading: Line,
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Sbus {
    #[serde(deserialize_with = "value::optional")]
    pub port: Option<String>,
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Line {
    #[serde(deserialize_with = "value::optional")]
    pub port: Option<String>,
    pub baud: std::num::NonZeroU32,
    /// What a receiver sends in each epoch beyond the messages that the mission reads.
    #[serde(default)]
    pub other_bytes: u16,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Io {
    pub node: u8,
    pub camera_output: u8,
    pub hold_output: u8,
    #[serde(deserialize_with = "value::false_if_auto")]
    pub hold_when_low: bool,
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Sim {
    #[serde(deserialize_with = "value::optional")]
    pub waypoints: Option<PathBuf>,
    #[serde(deserialize_with = "value::not_negative")]
    pub slope_deg: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub heading_error_deg: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub yaw_drift_deg: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub float_every_s: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub base_lost_every_s: f64,
    #[serde(deserialize_with = "value::positive")]
    pub field_of_view_deg: f64,
    pub visit: u32,
}

impl SurveyProfile {
    /// Whether the measurement port is read.
    pub fn needs_lean(&self) -> bool {
        self.targeting.use_lean && self.targeting.method == Method::Gnss
    }
}

impl MissionProfile for SurveyProfile {
    fn validate(&self, common: &Common) -> Result<(), Problem> {
        self.site.inline()?;
        self.autopilot.outputs.validate()?;
        let (mount, io) = (self.mount, self.io);
        for (key, [least, most], limit) in
            [("mount.pan_deg", mount.pan_deg, 180.0), ("mount.tilt_deg", mount.tilt_deg, 90.0)]
        {
            Problem::unless(
                -limit <= least && least < most && most <= limit,
                &[key],
                format_args!("must be the least and the greatest angle, from -{limit} to {limit}"),
            )?;
        }
        Problem::unless(
            io.camera_output != io.hold_output && io.camera_output.max(io.hold_output) < 8,
            &["io.camera_output", "io.hold_output"],
            "the camera and Hold need two different outputs from 0 to 7",
        )?;
        Problem::unless(
            (901..2100).contains(&self.autopilot.trigger_us),
            &["autopilot.trigger_us"],
            "must be from 901 to 2099",
        )?;
        Problem::unless(
            (0.0..=1.0).contains(&self.targeting.min_share),
            &["targeting.min_share"],
            "must be from 0 to 1",
        )?;
        Problem::unless(
            (1.0..=90.0).contains(&self.targeting.sun_clearance_deg),
            &["targeting.sun_clearance_deg"],
            "must be from 1 to 90",
        )?;
        Problem::unless(
            mount.tolerance_deg <= 1.0,
            &["mount.tolerance_deg"],
            "must be at most 1: a narrow camera that is further off misses its part",
        )?;
        Problem::unless(
            self.rover.baseline_m >= 0.2,
            &["rover.baseline_m"],
            "must be at least 0.2: with the antennas any closer, the heading is degrees off",
        )?;
        Problem::unless(
            self.rover.baseline_tolerance_m <= self.rover.baseline_m / 2.0,
            &["rover.baseline_tolerance_m", "rover.baseline_m"],
            "must be at most half of the baseline, or a wrong fix passes for a right one",
        )?;
        Problem::unless(self.sim.slope_deg <= 30.0, &["sim.slope_deg"], "must be at most 30")?;
        Problem::unless(
            common.arm.nodes.len() == 2,
            &["arm.nodes"],
            "the mount has two drives: pan and tilt",
        )?;
        Problem::unless(
            common.tasks["autopilot"].period <= Duration::from_millis(10),
            &["tasks.autopilot.rate_hz"],
            "must be 100 or more, to see the gaps between S.Bus frames",
        )?;
        Problem::unless(
            common.tasks["gnss"].period <= Duration::from_millis(100)
                && common.tasks["mission"].period <= Duration::from_millis(200),
            &["tasks.gnss.rate_hz", "tasks.mission.rate_hz"],
            "`gnss` needs 10 Hz or more to keep up with the receivers, and `mission` 5 Hz for Hold to be in time",
        )
    }
}

impl Outputs {
    fn validate(&self) -> Result<(), Problem> {
        let Self { pan, tilt, trigger, mode, keypoint, part, pan_offset, tilt_offset } = *self;
        let mut outputs = [pan, tilt, trigger, mode, keypoint, part, pan_offset, tilt_offset];
        outputs.sort_unstable();
        Problem::unless(
            outputs[0] >= 1 && outputs[7] <= 16 && outputs.is_sorted_by(|a, b| a < b),
            &["autopilot.outputs"],
            "each signal needs an output of its own, from 1 to 16",
        )
    }
}
