//! The end of a run, as JSON and as text.

use std::fmt;

use hotstick_executive::host::{Finding, Grade};
use hotstick_executive::{Refusal, Report, TaskStats};
use hotstick_sim::World;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::conclusion::{Findings, Outcome};
use crate::graph::RIG;
use crate::output::program;
use crate::run::Options;
use crate::stalls::StallSummary;
use crate::task_summary::{TaskSummary, write_table};

/// How a run went. It serialises to what `run --json` prints, and displays as what `run` prints.
#[derive(Serialize)]
pub struct RunResult {
    mission: &'static str,
    outcome: &'static str,
    /// What the controller believed, whatever the simulator holds against it.
    controller_outcome: &'static str,
    reason: String,
    /// The guard that stopped the run, if one did.
    guard: Option<&'static str>,
    #[serde(flatten)]
    added: Map<String, Value>,
    /// The tables of the devices that were simulated.
    simulated: Vec<String>,
    real_devices: bool,
    duration_s: f64,
    digest: String,
    seed: u64,
    /// None with real devices.
    world: Option<World>,
    realtime: bool,
    virtual_time: bool,
    stalls: StallSummary,
    #[serde(flatten)]
    waiting: Option<Waiting>,
    states: Vec<State>,
    /// The robot's real-time tasks.
    tasks: Vec<TaskSummary>,
    /// The tasks on normal threads, which may allocate.
    supervisor_tasks: Vec<TaskSummary>,
    simulator_tasks: Vec<TaskSummary>,
    pub(crate) warnings: Vec<String>,
    /// The audit of the host, for a run on the wall clock.
    host: Vec<Finding>,
    #[serde(skip_serializing_if = "Option::is_none")]
    findings: Option<Findings>,
    truth: Option<Value>,
    /// The file that the run was recorded to.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) recording: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) recovery: Option<Box<RunResult>>,
}

/// What came of `--wait-for-host`.
#[derive(Serialize)]
struct Waiting {
    waited_s: f64,
    real_devices_would_stop: bool,
}

#[derive(Serialize)]
struct State {
    name: &'static str,
    entered_s: f64,
}

impl RunResult {
    pub(crate) fn new(
        mission: &'static str,
        options: &Options,
        virtual_time: bool,
        report: &Report,
        outcome: Outcome,
    ) -> Self {
        let Outcome {
            states,
            failure,
            guard,
            achievement,
            mut warnings,
            findings,
            mut truth,
            contradiction,
            was_stalled,
            stall_limits,
            name,
            added,
            simulated,
            has_real_devices,
            ..
        } = outcome;
        // A fault that was ridden out caused no stop to time.
        if let (None, Some(truth)) = (&failure, &mut truth) {
            truth["stop_delay_ms"] = Value::Null;
        }
        let summary = |task| {
            let mut task = TaskSummary::new(task);
            task.allocations = task.allocations.filter(|_| report.allocations_counted);
            task
        };
        let (simulator_tasks, others): (_, Vec<_>) =
            report.tasks.iter().map(summary).partition(|task| task.name == RIG);
        let (tasks, supervisor_tasks) = others.into_iter().partition(|task| task.priority > 0);
        for TaskStats { spec, tally, .. } in &report.tasks {
            let counts = [
                (tally.refused, "messages were lost to a full ring"),
                (tally.records_lost, "timing records were lost"),
                (if spec.is_realtime() { tally.sleeps } else { 0 }, "sleeps in the kernel inside its jobs"),
                (tally.demotions, "of its jobs ran away, and lost the real-time priority"),
            ];
            warnings.extend(
                counts
                    .iter()
                    .filter(|(count, _)| *count > 0)
                    .map(|(count, what)| format!("{}: {count} {what}", spec.name)),
            );
        }
        warnings.extend(report.tasks.iter().filter_map(explain_misses));
        warnings.extend(report.refusals.iter().filter_map(|refusal| match refusal {
            Refusal::Rescheduled { task, .. } => {
                Some(format!("{}: {refusal}", report.tasks[task.index()].spec.name))
            }
            _ => None,
        }));
        let failure =
            failure.map(|failure| match was_stalled && options.on_wall_clock && !has_real_devices {
                true => {
                    format!("{failure}; all devices are simulated, so --wait-for-host rides out such stalls")
                }
                false => failure,
            });
        let word = |has_failed| if has_failed { "failed" } else { "succeeded" };
        let achievement = achievement.unwrap_or_else(|| "its last state is done".to_owned());
        Self {
            mission: name.unwrap_or(mission),
            added,
            simulated,
            real_devices: has_real_devices,
            outcome: word(failure.is_some() || contradiction.is_some()),
            controller_outcome: word(failure.is_some()),
            reason: match (failure, contradiction) {
                (Some(failure), _) => failure,
                (None, Some(truth)) => {
                    format!("the controller believed that {achievement}, but in the simulation {truth}")
                }
                (None, None) => achievement,
            },
            guard,
            world: truth.is_some().then_some(options.world),
            duration_s: report.end.as_secs_f64(),
            digest: report.digest.to_string(),
            seed: options.seed,
            realtime: report.realtime,
            virtual_time,
            stalls: StallSummary::new(report),
            waiting: options.wait_for_host.then(|| Waiting {
                waited_s: report.waited.as_secs_f64(),
                real_devices_would_stop: stall_limits.was_exceeded(report),
            }),
            states: states
                .into_iter()
                .map(|(name, entered)| State { name, entered_s: entered.as_secs_f64() })
                .collect(),
            tasks,
            supervisor_tasks,
            simulator_tasks,
            warnings,
            host: Vec::new(),
            findings,
            truth,
            recording: None,
            recovery: None,
        }
    }

    /// What a best-effort run put up with becomes a warning.
    pub(crate) fn add_host(&mut self, findings: Vec<Finding>) {
        let fatal = findings.iter().filter(|finding| finding.grade == Grade::Fatal);
        self.warnings
            .extend(fatal.map(|finding| format!("{}; `{} check` has the remedy", finding.found, program())));
        self.host = findings;
    }

    /// Whether the controller stopped for a fault, or the simulated world contradicts its success.
    pub fn has_failed(&self) -> bool {
        self.outcome == "failed"
    }

    /// Whether the controller believed in a success that did not happen.
    pub fn is_false_success(&self) -> bool {
        self.outcome != self.controller_outcome
    }

    pub(crate) fn has_contact(&self) -> bool {
        self.truth()["contacts"].as_u64().is_some_and(|count| count > 0)
    }

    pub(crate) fn ends_in_motion(&self) -> bool {
        self.truth()["at_rest"] == false
    }

    /// This run, and then its recovery if it had one.
    pub(crate) fn with_recovery(&self) -> impl Iterator<Item = &Self> {
        [self].into_iter().chain(self.recovery())
    }

    /// What was achieved, or the first cause of the stop.
    pub fn reason(&self) -> &str {
        &self.reason
    }

    /// The simulator's verdict. Null with real devices.
    pub fn truth(&self) -> &Value {
        self.truth.as_ref().unwrap_or(&Value::Null)
    }

    /// How long it took, in its own time.
    pub fn duration_s(&self) -> f64 {
        self.duration_s
    }

    pub(crate) fn first_entries(&self) -> Vec<(&'static str, f64)> {
        let is_first = |(place, state): &(usize, &State)| {
            self.states[..*place].iter().all(|seen| seen.name != state.name)
        };
        self.states
            .iter()
            .enumerate()
            .filter(is_first)
            .map(|(_, state)| (state.name, state.entered_s))
            .collect()
    }

    /// When each state began and ended.
    pub(crate) fn stays(&self) -> Vec<[f64; 2]> {
        let starts = self.states.iter().map(|state| state.entered_s);
        starts.clone().zip(starts.skip(1).chain([self.duration_s])).map(Into::into).collect()
    }

    /// The recovery that followed, if one was asked for.
    pub fn recovery(&self) -> Option<&Self> {
        self.recovery.as_deref()
    }

    /// All of it, with the keys of `run --json`.
    pub fn to_json(&self) -> Value {
        serde_json::to_value(self).unwrap_or_default()
    }

    fn write(&self, f: &mut fmt::Formatter<'_>, title: &str) -> fmt::Result {
        writeln!(f, "\n{title} {} after {:.1} s: {}.", self.outcome, self.duration_s, self.reason)?;
        if self.real_devices && !self.simulated.is_empty() {
            writeln!(f, "This was a dry run, with these devices simulated: {}.", self.simulated.join(", "))?;
        }
        self.warnings.iter().try_for_each(|warning| writeln!(f, "Note: {warning}."))?;
        self.findings.iter().try_for_each(|findings| write!(f, "\n{}", findings.text))?;
        if let Some(Value::Object(truth)) = &self.truth {
            let (world, seed) = (self.world.unwrap_or_default(), self.seed);
            writeln!(f, "\nSimulated, in the {world} world of seed {seed}. The simulator's verdict:")?;
            truth.iter().try_for_each(|(key, value)| write_fact(f, key, value))?;
        }
        writeln!(f)?;
        write_table(f, self.tasks.iter().chain(&self.simulator_tasks), !self.virtual_time)?;
        let clock = match (self.virtual_time, self.realtime) {
            (true, _) => "Virtual time",
            (_, true) => "Real-time: SCHED_FIFO, pinned, memory locked",
            (_, false) => "Best-effort: not real-time",
        };
        write!(f, "\n{}", self.stalls)?;
        if let Some(Waiting { waited_s, real_devices_would_stop }) = self.waiting {
            let verdict = match real_devices_would_stop {
                true => "Real devices would have stopped",
                false => "No delay was long enough to stop real devices",
            };
            writeln!(f, "Logical time waited {waited_s:.2} s for this computer. {verdict}.")?;
        }
        write!(f, "{clock}. Digest {}.", self.digest)?;
        self.recording.iter().try_for_each(|path| write!(f, "\nRecorded in {path}"))
    }
}

impl fmt::Display for RunResult {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.write(f, &format!("Mission {}", self.mission))?;
        self.recovery.iter().try_for_each(|recovery| recovery.write(f, "\nRecovery"))
    }
}

fn explain_misses(task: &TaskStats) -> Option<String> {
    let (name, missed, causes) = (&task.spec.name, task.tally.missed(), task.tally.causes);
    let rhythm =
        if task.looks_throttled() { "; it stalled once a second, as under real-time throttling" } else { "" };
    (missed > 0).then(|| format!("{name} missed {missed} of its deadlines: {causes}{rhythm}"))
}

fn write_fact(f: &mut fmt::Formatter<'_>, key: &str, value: &Value) -> fmt::Result {
    let label = key.replace('_', " ");
    match value {
        Value::Null | Value::Array(_) => Ok(()),
        Value::Bool(holds) => writeln!(f, "  {label:<23} {}", if *holds { "yes" } else { "no" }),
        Value::Number(number) if number.is_f64() => {
            writeln!(f, "  {label:<23} {:.2}", number.as_f64().unwrap_or_default())
        }
        other => writeln!(f, "  {label:<23} {other}"),
    }
}
