//! The tables of the mission `live-line`.

#![expect(missing_docs, reason = "the built-in profile documents each key")]

mod operations;

use std::path::PathBuf;
use std::time::Duration;

use serde::Deserialize;

pub use self::operations::{Operation, Operations};
use super::bounds::validate_record_age;
use crate::{Common, MissionProfile, Problem, value};

/// The built-in robot model: an arm of the UR10's class, with a tool.
pub const URDF: &str = include_str!("../../../robots/ur10-live-line.urdf");
/// The mission's own tables, with their defaults.
pub const PROFILE: &str = include_str!("profile.toml");

/// The tools, in the order of their use.
pub const TOOLS: [&str; 4] = ["stripper", "tester", "clamp installer", "cutter"];
/// The name of the part of `line.parts` that is worked on.
pub const CABLE: &str = "cable";

/// The tool node's outputs.
pub const LOCK: u8 = 1;
pub const RUN: u8 = 2;
/// The coupling lets go only on this, so it holds its tool when the node loses power.
pub const UNLOCK: u8 = 4;
/// The tool node's inputs.
pub const LOCKED: u8 = 1;
pub const FINISHED: u8 = 2;
pub const VOLTAGE: u8 = 4;
/// A wire lies in the tool's jaws. Only a run without `test` needs it.
pub const IN_JAWS: u8 = 8;
/// The measurement port's record with the cable's pose.
pub const CABLE_RECORD: u8 = 1;

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct LiveLineProfile {
    pub work: Work,
    pub camera: Camera,
    pub tools: Tools,
    pub platform: Platform,
    pub line: Line,
    pub zone: Zone,
    pub tree: Tree,
    pub sim: Sim,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Work {
    pub operations: Operations,
    #[serde(deserialize_with = "operations::optional")]
    pub resume_at: Option<Operation>,
    #[serde(deserialize_with = "value::not_negative")]
    pub live_clearance_m: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub position_error_m: f64,
    #[serde(deserialize_with = "value::not_negative")]
    pub close_clearance_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub max_tilt_deg: f64,
    #[serde(deserialize_with = "value::positive")]
    pub max_load: f64,
    #[serde(deserialize_with = "value::positive")]
    pub standoff_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub lift_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub dock_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub close_speed: f64,
    #[serde(deserialize_with = "value::positive")]
    pub tolerance_m: f64,
    #[serde(rename = "start_timeout_s", deserialize_with = "value::seconds")]
    pub start_timeout: Duration,
    #[serde(rename = "locate_timeout_s", deserialize_with = "value::seconds")]
    pub locate_timeout: Duration,
    #[serde(rename = "move_timeout_s", deserialize_with = "value::seconds")]
    pub move_timeout: Duration,
    #[serde(rename = "tool_timeout_s", deserialize_with = "value::seconds")]
    pub tool_timeout: Duration,
}

impl Work {
    /// The operations of this run: the job's, from `resume_at` on.
    pub fn remaining(&self) -> impl Iterator<Item = Operation> + Clone + use<> {
        let resume_at = self.resume_at;
        self.operations.iter().filter(move |&operation| resume_at.is_none_or(|first| operation >= first))
    }
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Camera {
    #[serde(deserialize_with = "value::optional")]
    pub port: Option<String>,
    #[serde(deserialize_with = "value::baud")]
    pub baud: u32,
    #[serde(rename = "max_age_ms", deserialize_with = "value::millis")]
    pub max_age: Duration,
    #[serde(deserialize_with = "value::positive")]
    pub max_shift_m: f64,
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Tools {
    pub node: u8,
    pub coupling: String,
    pub rack_m: [[f64; 3]; TOOLS.len()],
    pub rack_rpy_rad: [f64; 3],
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Part {
    pub name: String,
    pub from: [f64; 3],
    pub to: [f64; 3],
    pub radius: Option<f64>,
    #[serde(default)]
    pub live: bool,
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Platform {
    pub parts: Vec<Part>,
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Line {
    pub parts: Vec<Part>,
    pub terminal_m: [f64; 3],
    #[serde(deserialize_with = "value::positive")]
    pub lead_radius_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub cut_at_m: f64,
    #[serde(deserialize_with = "value::positive")]
    pub lower_cut_m: f64,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Zone {
    pub from_m: [f64; 3],
    pub to_m: [f64; 3],
    pub heading_deg: [f64; 2],
    #[serde(deserialize_with = "value::not_negative")]
    pub slope_deg: f64,
}

#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct Tree {
    #[serde(deserialize_with = "value::optional")]
    pub file: Option<PathBuf>,
    pub nodes: usize,
    #[serde(deserialize_with = "value::positive")]
    pub step_rad: f64,
    pub twig: usize,
    pub seed: u64,
    pub root_rad: Vec<f64>,
    pub preferred_from_rad: Vec<f64>,
    pub preferred_to_rad: Vec<f64>,
    pub smoothing: Vec<Smoothing>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Smoothing {
    MostClearance,
    LeastClearance,
    Sequential,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
pub struct Sim {
    #[serde(deserialize_with = "value::not_negative")]
    pub noise_mm: f64,
    pub rack_shift_mm: [f64; 3],
}

impl MissionProfile for LiveLineProfile {
    fn validate(&self, common: &Common) -> Result<(), Problem> {
        let Self { work, tools, line, .. } = self;
        Problem::unless(
            (1..=127).contains(&tools.node)
                && !common.arm.nodes.contains(&tools.node)
                && tools.node != common.can.master_node,
            &["tools.node", "arm.nodes"],
            "the tool's node id must be from 1 to 127, and no other node's",
        )?;
        Problem::unless(
            work.standoff_m > work.live_clearance_m,
            &["work.standoff_m", "work.live_clearance_m"],
            "`standoff_m` must be more than `live_clearance_m`",
        )?;
        Problem::unless(
            line.parts.iter().any(|part| part.name == CABLE && part.live),
            &["line.parts"],
            format_args!("needs a live part named \"{CABLE}\""),
        )?;
        Problem::unless(
            work.resume_at.is_none_or(|operation| work.operations.contains(operation)),
            &["work.resume_at", "work.operations"],
            "`resume_at` must be one of the job's operations",
        )?;
        let lead_m = line.terminal_m.iter().map(|along| along * along).sum::<f64>().sqrt();
        Problem::unless(
            line.cut_at_m < lead_m,
            &["line.cut_at_m", "line.terminal_m"],
            "the cut must be on the lead wire, short of the terminal",
        )?;
        Problem::unless(
            line.cut_at_m + line.lower_cut_m < lead_m || !work.operations.contains(Operation::CutLower),
            &["line.lower_cut_m", "line.cut_at_m", "line.terminal_m"],
            "the lower cut must be on the lead wire, between the upper cut and the terminal",
        )?;
        Problem::unless(
            work.tolerance_m <= self.camera.max_shift_m,
            &["work.tolerance_m", "camera.max_shift_m"],
            "a tool's tolerance cannot be more than the cable may shift",
        )?;
        Problem::unless(
            self.camera.max_shift_m <= common.planner.clearance_m,
            &["camera.max_shift_m", "planner.clearance_m"],
            "the cable may not shift by more than the paths keep clear",
        )?;
        validate_record_age("camera.max_age_ms", self.camera.max_age)?;
        self.tree.validate(common.arm.nodes.len())
    }
}

impl Tree {
    fn validate(&self, joints: usize) -> Result<(), Problem> {
        Problem::unless((1..=25_000).contains(&self.nodes), &["tree.nodes"], "must be from 1 to 25000")?;
        let (root, from, to) = (&self.root_rad, &self.preferred_from_rad, &self.preferred_to_rad);
        let keys = ["tree.root_rad", "tree.preferred_from_rad", "tree.preferred_to_rad"];
        for (key, values) in keys.into_iter().zip([root, from, to]) {
            let cause = format_args!("`{key}` needs a position for each of `arm.nodes`");
            Problem::unless(values.len() == joints, &[key, "arm.nodes"], cause)?;
        }
        Problem::unless(
            (0..joints).all(|joint| (from[joint]..=to[joint]).contains(&root[joint])),
            &keys,
            "every joint of `root_rad` must lie between `preferred_from_rad` and `preferred_to_rad`",
        )
    }
}
