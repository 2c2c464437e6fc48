//! The `[tasks.*]` tables.

use std::time::Duration;

use serde::Deserialize;
use toml::Value;

use crate::{Document, Problem, axes, value};

/// One job sends SYNC, one collects, `servo` runs over two, and one sends the setpoints.
const SYNC_JOBS_PER_PERIOD: f64 = 5.0;
/// The shared default of `servo.delay_ms`, which is what [`servo_delay_ms`] gives for the shared schedule.
const SERVO_DELAY_MS: f64 = 40.0;
/// How far a drive runs behind its interpolated setpoint. Assumed.
const DRIVE_LAG_MS: f64 = 10.0;

/// When and where one task runs.
#[derive(Clone, Copy, Debug, Deserialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the built-in profile documents each key")]
pub struct TaskTiming {
    #[serde(rename = "rate_hz", deserialize_with = "value::period")]
    pub period: Duration,
    #[serde(rename = "offset_ms", deserialize_with = "value::millis_or_zero")]
    pub offset: Duration,
    #[serde(rename = "deadline_ms", deserialize_with = "value::millis")]
    pub deadline: Duration,
    #[serde(rename = "budget_ms", deserialize_with = "value::millis")]
    pub budget: Duration,
    /// `None` for a task on a normal thread.
    pub core: Option<usize>,
    /// The core of a second thread, which runs a job that the first is late for.
    pub standby_core: Option<usize>,
    #[serde(default)]
    pub priority: u8,
    #[serde(default)]
    pub stop_after_misses: u32,
}

impl TaskTiming {
    pub(crate) fn validate(&self, name: &str) -> Result<(), Problem> {
        let Self { period, offset, deadline, budget, core, standby_core, priority, .. } = *self;
        let [rate_key, offset_key, deadline_key, budget_key, priority_key] =
            ["rate_hz", "offset_ms", "deadline_ms", "budget_ms", "priority"]
                .map(|key| format!("tasks.{name}.{key}"));
        Problem::unless(
            deadline <= period,
            &[&deadline_key, &rate_key],
            format_args!(
                "the deadline ({deadline:?}) is past the period ({period:?}); shorten it or lower the rate"
            ),
        )?;
        Problem::unless(
            offset < period,
            &[&offset_key, &rate_key],
            format_args!("the offset ({offset:?}) must be less than the period ({period:?})"),
        )?;
        Problem::unless(
            budget <= deadline,
            &[&budget_key, &deadline_key],
            format_args!("the budget ({budget:?}) is past the deadline ({deadline:?})"),
        )?;
        if let Some(standby) = standby_core {
            let [standby_key, core_key] = ["standby_core", "core"].map(|key| format!("tasks.{name}.{key}"));
            Problem::unless(
                core.is_some(),
                &[&standby_key],
                "a task on a normal thread cannot have a standby",
            )?;
            Problem::unless(
                core != standby_core,
                &[&standby_key, &core_key],
                format_args!("the task itself runs on core {standby}; its standby needs another"),
            )?;
        }
        Problem::unless(
            core.is_none() || (1..=99).contains(&priority),
            &[&priority_key],
            "must be from 1 to 99",
        )
    }
}

/// Fits the keys that the user left alone to those that they set: the schedule to a changed rate and to `cores`, and
/// the simulated rig to the profile.
pub(crate) fn adapt(document: &mut Document, cores: &[usize]) {
    if let Some(sync_period) = number(document, &["can", "sync_period_ms"]).filter(|&period| period > 0.0) {
        document.set_default(&["tasks", "sync", "rate_hz"], SYNC_JOBS_PER_PERIOD * 1e3 / sync_period);
    }
    if document.mission() == "spacer" {
        fit_spacer_world(document);
    }
    // The simulated bus runs between two jobs of `sync`, so that an answer is there for the next.
    if let Some(period) = period_ms(document, "sync") {
        document.set_default(&["tasks", "sync", "deadline_ms"], period / 2.0);
        place_rig(document, period, period / 2.0);
    }
    for bus in axes::bus_names(document) {
        fit_to_bus(document, &bus);
    }
    let tasks = document.get(&["tasks"]).and_then(Value::as_table);
    for task in tasks.into_iter().flat_map(|tasks| tasks.keys().cloned()).collect::<Vec<_>>() {
        fit_to_period(document, &task);
        move_to_allowed_core(document, &task, cores);
    }
    // A mission that states a figure of its own knows better.
    if number(document, &["servo", "delay_ms"]) == Some(SERVO_DELAY_MS)
        && let Some(delay) = servo_delay_ms(document)
    {
        document.set_default(&["servo", "delay_ms"], delay);
    }
}

/// Another mission may have keys of these names, with a meaning of its own.
fn fit_spacer_world(document: &mut Document) {
    if let Some(spacing) = number(document, &["line", "spacing_m"]) {
        document.set_default(&["sim", "spacing_m"], spacing);
    }
    // The built-in start posture is for the built-in arm.
    if document.get(&["arm", "tool"]).and_then(Value::as_str).is_some_and(|tool| !tool.is_empty()) {
        document.set_default(&["sim", "start_rad"], Value::Array(Vec::new()));
    }
}

/// From a job of `servo` to the SYNC that latches its setpoint, at worst; then half of the interpolation towards
/// that setpoint, and the drive's lag.
fn servo_delay_ms(document: &Document) -> Option<f64> {
    /// Of `servo`: enough to meet SYNC in every phase, at any usual pair of rates.
    const JOBS: u64 = 200;
    let nanos = |millis: f64| Some((millis * 1e6).round() as u64).filter(|_| (0.0..=1e7).contains(&millis));
    let of_servo = |key| nanos(number(document, &["tasks", "servo", key])?);
    let (offset, deadline) = (of_servo("offset_ms")?, of_servo("deadline_ms")?);
    let (period, tick) = (nanos(period_ms(document, "servo")?)?, nanos(period_ms(document, "sync")?)?);
    let cycle = nanos(number(document, &["can", "sync_period_ms"])?).filter(|&cycle| cycle > tick)?;
    // The setpoints go out two jobs of `sync` before the SYNC.
    let lead = (2 * tick).min(cycle - tick);
    let releases = (0..JOBS).map(|job| offset + job * period);
    let latched =
        releases.map(|release| (release + deadline + lead).next_multiple_of(cycle) - release).max()?;
    Some((latched + period / 2) as f64 / 1e6 + DRIVE_LAG_MS)
}

/// The task of a bus of `[axes]` keeps its pace, and the simulated devices run between its jobs.
fn fit_to_bus(document: &mut Document, bus: &str) -> Option<()> {
    let cycle = number(document, &[bus, "sync_period_ms"]).filter(|&period| period > 0.0)?;
    let jobs = number(document, &[bus, "jobs_per_cycle"]).filter(|&jobs| jobs >= 2.0)?;
    document.set_default(&["tasks", bus, "rate_hz"], jobs * 1e3 / cycle);
    let (period, deadline) = (period_ms(document, bus)?, ["tasks", bus, "deadline_ms"]);
    document.set_default(&deadline, number(document, &deadline)?.min(period / 2.0));
    if period < period_ms(document, "rig")? {
        let offset = number(document, &deadline)?.min(period / 2.0);
        place_rig(document, period, offset);
    }
    Some(())
}

/// A master in another process keeps no step with the simulated bus, so its frames must not wait long for a job.
pub(crate) fn adapt_to_serving(document: &mut Document) -> Option<()> {
    let cycles =
        axes::bus_names(document).into_iter().filter_map(|bus| number(document, &[&bus, "sync_period_ms"]));
    let period = cycles.reduce(f64::min).filter(|&cycle| cycle > 0.0)? / SYNC_JOBS_PER_PERIOD;
    place_rig(document, period.min(period_ms(document, "rig")?), 0.0);
    fit_to_period(document, "rig")
}

/// Each job of the rig has until the end of its period.
fn place_rig(document: &mut Document, period: f64, offset: f64) {
    for (key, value) in [("rate_hz", 1e3 / period), ("offset_ms", offset), ("deadline_ms", period - offset)] {
        document.set_default(&["tasks", "rig", key], value);
    }
}

/// The keys that [`adapt`] makes `key` follow, the nearest first.
pub(crate) fn leaders(key: &str) -> &'static [&'static str] {
    match key.rsplit_once('.') {
        Some(("tasks.sync" | "tasks.rig", "rate_hz" | "offset_ms" | "deadline_ms")) => {
            &["tasks.sync.rate_hz", "can.sync_period_ms"]
        }
        _ => &[],
    }
}

fn fit_to_period(document: &mut Document, task: &str) -> Option<()> {
    let period = period_ms(document, task)?;
    let [offset, deadline, budget] =
        ["offset_ms", "deadline_ms", "budget_ms"].map(|key| ["tasks", task, key]);
    document.set_default(&offset, number(document, &offset)? % period);
    document.set_default(&deadline, number(document, &deadline)?.min(period));
    let longest = Some(number(document, &deadline)?).filter(|&deadline| deadline >= 1e-3)?;
    document.set_default(&budget, number(document, &budget)?.min(longest));
    Some(())
}

/// The built-in core 0 stands for the first core that the process may use, and 1 for the second.
fn move_to_allowed_core(document: &mut Document, task: &str, cores: &[usize]) -> Option<()> {
    let path = ["tasks", task, "core"];
    let core = cores.get(number(document, &path)? as usize).or(cores.last())?;
    document.set_default(&path, *core as i64);
    Some(())
}

fn period_ms(document: &Document, task: &str) -> Option<f64> {
    number(document, &["tasks", task, "rate_hz"]).filter(|&rate| rate > 0.0).map(|rate| 1e3 / rate)
}

fn number(document: &Document, path: &[&str]) -> Option<f64> {
    let value = document.get(path)?;
    value.as_float().or(value.as_integer().map(|whole| whole as f64))
}
