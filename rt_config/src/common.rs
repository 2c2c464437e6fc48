//! The tables that missions share.

#![expect(missing_docs, reason = "the built-in profile documents each key")]

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Deserializer};

use crate::{Drive, Problem, SimRig, TaskTiming, value};

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Common {
    pub executive: Executive,
    pub can: Can,
    pub arm: Arm,
    /// An entry for each of `arm.nodes`.
    #[serde(skip)]
    pub drives: Vec<Drive>,
    pub servo: Servo,
    pub planner: Planner,
    #[serde(default)]
    pub wired_stop: crate::WiredStop,
    pub safety: Safety,
    pub tasks: BTreeMap<String, TaskTiming>,
    #[serde(default)]
    pub sim: SimRig,
}

impl Common {
    /// Of the drive at `axis`: its own, or else the arm's.
    pub fn max_speed(&self, axis: usize) -> f64 {
        self.drives.get(axis).and_then(|drive| drive.max_speed).unwrap_or(self.arm.max_speed)
    }

    /// Likewise.
    pub fn max_acceleration(&self, axis: usize) -> f64 {
        self.drives.get(axis).and_then(|drive| drive.max_acceleration).unwrap_or(self.arm.max_acceleration)
    }

    /// Likewise.
    pub fn max_jerk(&self, axis: usize) -> f64 {
        self.drives.get(axis).and_then(|drive| drive.max_jerk).unwrap_or(self.arm.max_jerk)
    }

    pub(crate) fn validate(&self) -> Result<(), Problem> {
        self.arm.validate()?;
        self.wired_stop.validate()?;
        self.sim.validate(&self.arm)?;
        self.can.validate("can")?;
        validate_tasks(&self.tasks, &self.safety)
    }
}

/// The tables of [`Common`] that a mission without an arm has too.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Timing {
    pub executive: Executive,
    pub safety: Safety,
    pub tasks: BTreeMap<String, TaskTiming>,
}

impl Timing {
    pub(crate) fn validate(&self) -> Result<(), Problem> {
        validate_tasks(&self.tasks, &self.safety)
    }
}

fn validate_tasks(tasks: &BTreeMap<String, TaskTiming>, safety: &Safety) -> Result<(), Problem> {
    tasks.iter().try_for_each(|(name, timing)| timing.validate(name))?;
    let task = ("safety.task_silence_ms", safety.task_silence);
    let mission = ("safety.mission_silence_ms", safety.mission_silence);
    let watched = [("sync", task), ("servo", task), ("safety", task), ("mission", mission)];
    watched.into_iter().try_for_each(|(name, (key, silence))| {
        let Some(TaskTiming { period, .. }) = tasks.get(name) else { return Ok(()) };
        Problem::unless(
            2 * *period <= silence,
            &[&format!("tasks.{name}.rate_hz"), key],
            format_args!("two periods of `{name}` ({period:?}) must fit in `{key}` ({silence:?})"),
        )
    })
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Executive {
    pub spin_us: Spin,
}

/// How long before a release a thread wakes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spin {
    Auto,
    Fixed(Duration),
}

impl<'de> Deserialize<'de> for Spin {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        match toml::Value::deserialize(input)? {
            toml::Value::String(word) if word == "auto" => Ok(Self::Auto),
            toml::Value::Integer(micros @ 0..=10_000) => {
                Ok(Self::Fixed(Duration::from_micros(micros as u64)))
            }
            _ => Err(serde::de::Error::custom("must be \"auto\", or whole microseconds from 0 to 10000")),
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Can {
    /// With one, the drives are real.
    #[serde(deserialize_with = "real_port")]
    pub port: Option<String>,
    pub bit_rate: u32,
    #[serde(deserialize_with = "value::baud")]
    pub slcan_baud: u32,
    pub master_node: u8,
    #[serde(rename = "sync_period_ms", deserialize_with = "value::millis")]
    pub sync_period: Duration,
    #[serde(rename = "watchdog_ms", deserialize_with = "value::millis")]
    pub watchdog: Duration,
    #[serde(rename = "reply_timeout_ms", deserialize_with = "value::millis")]
    pub reply_timeout: Duration,
    #[serde(rename = "stop_timeout_ms", deserialize_with = "value::millis")]
    pub stop_timeout: Duration,
    #[serde(rename = "following_lag_ms", deserialize_with = "value::millis")]
    pub following_lag: Duration,
    /// Zero leaves the choice to the master.
    pub mode: u8,
    #[serde(deserialize_with = "value::optional")]
    pub dcf: Option<PathBuf>,
    pub accept_no_watchdog: bool,
    pub home: bool,
}

fn real_port<'de, D: Deserializer<'de>>(input: D) -> Result<Option<String>, D::Error> {
    value::optional(input).map(|port: Option<String>| port.filter(|port| port != crate::SIMULATED_PORT))
}

impl Can {
    pub(crate) fn validate(&self, table: &str) -> Result<(), Problem> {
        let cause = match self.mode {
            0 | 7 | 8 => return Ok(()),
            9 | 10 => {
                "must be 7, 8, or 0 for either; velocity and torque are the `control` of a mission's own [axes]"
            }
            _ => "must be 7, 8, or 0 for either",
        };
        Err(Problem::new(&[&format!("{table}.mode")], cause))
    }
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Arm {
    #[serde(deserialize_with = "value::optional")]
    pub urdf: Option<PathBuf>,
    #[serde(deserialize_with = "value::optional")]
    pub srdf: Option<PathBuf>,
    #[serde(default)]
    pub package_path: Vec<PathBuf>,
    #[serde(default, deserialize_with = "value::optional")]
    pub tool: Option<PathBuf>,
    #[serde(default, deserialize_with = "value::optional")]
    pub flange: Option<String>,
    #[serde(default)]
    pub base_position_m: [f64; 3],
    #[serde(default)]
    pub base_rpy_rad: [f64; 3],
    pub tip: String,
    pub nodes: Vec<u8>,
    counts_per_unit: Vec<f64>,
    #[serde(default = "no_offset")]
    zero_offset: Vec<f64>,
    /// Where the first drives stand at the start; empty if that is not known.
    #[serde(default)]
    pub parked: Vec<f64>,
    #[serde(default, deserialize_with = "value::positive")]
    pub parked_tolerance: f64,
    following_error: Vec<f64>,
    #[serde(deserialize_with = "value::positive")]
    pub max_speed: f64,
    #[serde(deserialize_with = "value::positive")]
    pub max_acceleration: f64,
    #[serde(deserialize_with = "value::positive")]
    pub max_jerk: f64,
    /// From a key of the mission's own.
    #[serde(skip)]
    pub tool_span: Option<ToolSpan>,
}

/// The length to which a tool's two halves are set, in place of its model's.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct ToolSpan {
    /// The key that asks for it.
    pub key: &'static str,
    /// The two links that are `span_m` apart.
    pub ends: [&'static str; 2],
    pub span_m: f64,
}

fn no_offset() -> Vec<f64> {
    vec![0.0]
}

impl Arm {
    /// Of the drive at `axis`.
    pub fn counts_per_unit(&self, axis: usize) -> f64 {
        self.counts_per_unit[axis % self.counts_per_unit.len()]
    }

    /// Where the joint at `axis` is when its drive counts zero.
    pub fn zero_offset(&self, axis: usize) -> f64 {
        self.zero_offset[axis % self.zero_offset.len()]
    }

    /// Of the drive at `axis`.
    pub fn following_error(&self, axis: usize) -> f64 {
        self.following_error[axis % self.following_error.len()]
    }

    fn validate(&self) -> Result<(), Problem> {
        Problem::unless(
            self.parked.len() <= self.nodes.len(),
            &["arm.parked", "arm.nodes"],
            "`arm.parked` has more values than there are `arm.nodes`",
        )?;
        Problem::unless(
            self.parked_tolerance <= 0.05,
            &["arm.parked_tolerance"],
            "must be at most 0.05: it is in radians or metres",
        )?;
        let is_near = self.base_position_m.iter().all(|metres| metres.abs() <= 20.0);
        Problem::unless(is_near, &["arm.base_position_m"], "each must be within 20 m; these are metres")?;
        let is_turn = self.base_rpy_rad.iter().all(|radians| radians.abs() <= 6.3);
        Problem::unless(is_turn, &["arm.base_rpy_rad"], "each must be within a turn; these are radians")?;
        [
            ("arm.counts_per_unit", &self.counts_per_unit),
            ("arm.zero_offset", &self.zero_offset),
            ("arm.following_error", &self.following_error),
        ]
        .into_iter()
        .try_for_each(|(key, values)| {
            Problem::unless(
                values.len() == 1 || (values.len() == self.nodes.len() && !values.is_empty()),
                &[key, "arm.nodes"],
                format_args!("`{key}` needs one value for all drives, or one for each of `arm.nodes`"),
            )
        })
    }
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Servo {
    #[serde(deserialize_with = "value::positive")]
    pub damping: f64,
    #[serde(deserialize_with = "value::positive")]
    pub max_linear_m_s: f64,
    #[serde(deserialize_with = "value::positive")]
    pub max_angular_rad_s: f64,
    #[serde(rename = "delay_ms", deserialize_with = "value::millis_or_zero")]
    pub delay: Duration,
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Planner {
    pub max_iterations: u32,
    #[serde(deserialize_with = "value::not_negative")]
    pub clearance_m: f64,
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Safety {
    #[serde(rename = "task_silence_ms", deserialize_with = "value::millis")]
    pub task_silence: Duration,
    #[serde(rename = "mission_silence_ms", deserialize_with = "value::millis")]
    pub mission_silence: Duration,
}
