//! The executive's analysis of a schedule, by the names and in the units of the profile.

use hotstick_executive::analysis::{Response, analyse, chain_delay};
use hotstick_executive::host::{Finding, Remedy};
use hotstick_executive::{Ring, Spin, TaskSpec};
use hotstick_rt_config::{Document, Problem};
use serde::Serialize;

use super::Requirements;
use crate::latency::millis;

#[derive(Serialize)]
pub(crate) struct Core {
    pub(super) core: usize,
    /// The share of its time that budgets and spinning can take.
    pub(super) load: f64,
    pub(super) tasks: Vec<Task>,
}

#[derive(Serialize)]
pub(super) struct Task {
    pub(super) name: String,
    /// Whether this is the task's second thread.
    pub(super) standby: bool,
    pub(super) rate_hz: f64,
    pub(super) priority: u8,
    pub(super) offset_ms: f64,
    pub(super) spin_ms: f64,
    pub(super) budget_ms: f64,
    /// `None` if it can be past the deadline.
    pub(super) response_ms: Option<f64>,
    pub(super) deadline_ms: f64,
}

#[derive(Serialize)]
pub(crate) struct RingSize {
    from: String,
    to: String,
    needed: usize,
    capacity: usize,
}

/// From the release of the first task until the SYNC at which the drives begin to act on it.
#[derive(Serialize)]
pub(crate) struct Delay {
    pub(super) tasks: Vec<&'static str>,
    pub(super) worst_ms: f64,
}

pub(super) fn cores(specs: &[TaskSpec], spin: Spin) -> Vec<Core> {
    let task = |response: &Response| {
        let spec = &specs[response.task.index()];
        Task {
            name: spec.name.clone(),
            standby: response.is_standby,
            rate_hz: spec.rate_hz(),
            priority: spec.priority,
            offset_ms: millis(spec.offset),
            spin_ms: millis(response.spin),
            budget_ms: millis(spec.budget),
            response_ms: response.worst.map(millis),
            deadline_ms: millis(spec.deadline),
        }
    };
    let cores = analyse(specs, spin).into_iter();
    cores
        .map(|core| Core { core: core.core, load: core.load, tasks: core.tasks.iter().map(task).collect() })
        .collect()
}

pub(super) fn rings(specs: &[TaskSpec], rings: &[Ring]) -> Vec<RingSize> {
    let size = |ring: &Ring| RingSize {
        from: specs[ring.producer.index()].name.clone(),
        to: specs[ring.consumer.index()].name.clone(),
        needed: ring.needed,
        capacity: ring.capacity,
    };
    rings.iter().map(size).collect()
}

pub(super) fn delays(specs: &[TaskSpec], requirements: &Requirements) -> Vec<Delay> {
    let delay = |path: &Vec<&'static str>| {
        let tasks = path.iter().filter_map(|name| specs.iter().find(|spec| spec.name == *name));
        let chain: Vec<_> = tasks.chain(&requirements.setpoints).cloned().collect();
        Delay { tasks: path.clone(), worst_ms: millis(chain_delay(&chain)) }
    };
    requirements.paths.iter().map(delay).collect()
}

pub(super) fn findings(document: &Document, cores: &[Core], rings: &[RingSize]) -> Vec<Finding> {
    let tasks = cores.iter().flat_map(|core| core.tasks.iter().map(move |task| (core, task)));
    let mut findings: Vec<_> = tasks.filter_map(|(core, task)| judge_task(document, core, task)).collect();
    if findings.is_empty() {
        findings.push(Finding::good("deadlines", "all hold, and no task waits for another"));
    }
    // The executive sizes rings from the rates, so this can only be told, never be wrong.
    if let Some(RingSize { from, to, needed, capacity }) =
        rings.iter().max_by_key(|ring| 1000 * ring.needed / ring.capacity.max(1))
    {
        let found =
            format!("{}; the tightest, {from} to {to}, needs {needed} of its {capacity} places", rings.len());
        findings.push(Finding::good("rings", found));
    }
    findings
}

fn judge_task(document: &Document, core: &Core, task: &Task) -> Option<Finding> {
    let Task { name, budget_ms, deadline_ms, priority, response_ms, .. } = task;
    let rivals = core.tasks.iter().filter(|other| other.priority >= *priority && other.name != *name);
    let rivals: Vec<_> = rivals.map(|other| other.name.as_str()).collect();
    let behind = format!("behind {} on core {}", rivals.join(", "), core.core);
    let who = if task.standby { &format!("the standby of {name}") } else { name };
    let Some(response_ms) = response_ms else {
        let keys = [name.as_str()].into_iter().chain(rivals).flat_map(|task| {
            ["deadline_ms", "budget_ms", "offset_ms", "rate_hz", "core", "standby_core", "priority"]
                .map(|key| format!("tasks.{task}.{key}"))
        });
        let keys: Vec<_> = keys.chain(["executive.spin_us".into(), "can.sync_period_ms".into()]).collect();
        let keys: Vec<_> = keys.iter().map(String::as_str).collect();
        let cause = format!("{who} can end after its deadline of {deadline_ms} ms, {behind}");
        let remedy =
            "shorten budgets or the spin, move offsets apart, lengthen the deadline, or use another core";
        return Some(Finding::fatal(
            "deadlines",
            document.locate(Problem::new(&keys, cause)).to_string(),
            Remedy::anywhere(remedy),
        ));
    };
    (response_ms > budget_ms).then(|| {
        let found = format!(
            "{who} can wait {:.3} ms {behind}, and still meets its deadline",
            response_ms - budget_ms
        );
        let remedy = format!("set tasks.{name}.offset_ms clear of their budgets and spin");
        Finding::advice("deadlines", found, Remedy::anywhere(remedy))
    })
}
