//! Reading the result of a run from its finished tasks.

use hotstick_executive::{Report, Task, TaskId, Time};
use hotstick_tasks::fault::Fault;
use hotstick_tasks::guard::FirstViolation;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::graph::{HubReport, Installed};
use crate::run::Recipe;
use crate::simulation::Watched;
use crate::stalls::StallLimits;
use crate::{Graph, Result, Simulation};

const UNCONFIRMED_DRIVES: &str = "not every drive confirmed the stop, which was left to their watchdogs";

/// A finished run, for its mission to read and to add to.
pub struct Conclusion<'a> {
    report: &'a Report,
    tasks: &'a Installed,
    fault: Option<Fault>,
    /// Whether no task died, and everything that moves confirmed its stop.
    is_clean_stop: bool,
    is_stop_confirmed: bool,
    outcome: Outcome,
}

/// What came of a run.
#[derive(Default)]
pub(crate) struct Outcome {
    pub(crate) states: Vec<(&'static str, Time)>,
    /// The first cause, in words; `None` is success, as far as the controller knows.
    pub(crate) failure: Option<String>,
    /// The guard that found it, if one did.
    pub(crate) guard: Option<&'static str>,
    /// What was achieved, in a sentence.
    pub(crate) achievement: Option<String>,
    pub(crate) warnings: Vec<String>,
    pub(crate) findings: Option<Findings>,
    /// What was run, if it was not the profile's mission.
    pub(crate) name: Option<&'static str>,
    /// Further keys of the result.
    pub(crate) added: Map<String, Value>,
    /// The tables whose ports led to the simulation.
    pub(crate) simulated: Vec<String>,
    pub(crate) has_real_devices: bool,
    /// The simulator's verdict.
    pub(crate) truth: Option<Value>,
    /// What the simulator holds against the run, whatever the controller believes.
    pub(crate) contradiction: Option<String>,
    pub(crate) recovery: Option<Recipe>,
    /// Whether the failure is put down to a stall of the host.
    pub(crate) was_stalled: bool,
    pub(crate) stall_limits: StallLimits,
}

/// A mission's own results, as JSON and as text.
#[derive(Debug, Serialize)]
#[serde(transparent)]
pub(crate) struct Findings {
    json: Value,
    #[serde(skip)]
    pub(crate) text: String,
}

/// A fault knows a task only by its number.
pub(crate) fn cause_in_words<'a>(fault: Fault, name: impl Fn(TaskId) -> &'a String) -> String {
    match fault {
        Fault::Missed { task, misses } => {
            format!("the {} task missed {misses} deadlines in a row", name(task))
        }
        Fault::Silent(task) => format!("the {} task stopped running", name(task)),
        Fault::StaleCommand(task) => format!("the commands for `{}` stopped coming", name(task)),
        fault => fault.to_string(),
    }
}

impl<'a> Conclusion<'a> {
    pub(crate) fn new(report: &'a Report, tasks: &'a Installed) -> Self {
        Self {
            report,
            tasks,
            fault: None,
            is_clean_stop: false,
            is_stop_confirmed: false,
            outcome: Outcome::default(),
        }
    }

    /// What can be said of any mission. `moving` are the actuators that did not confirm their stop, and `stall`
    /// is one that came just before it.
    pub(crate) fn begin(
        &mut self,
        states: Vec<(&'static str, Time)>,
        fault: Option<Fault>,
        stall: Option<String>,
        hub: HubReport,
        moving: impl Iterator<Item = TaskId>,
    ) {
        let tasks = &self.report.tasks;
        let name = |task: TaskId| &tasks[task.index()].spec.name;
        let mut unconfirmed: Vec<_> =
            (!hub.is_confirmed).then(|| UNCONFIRMED_DRIVES.to_owned()).into_iter().collect();
        unconfirmed.extend(moving.map(|task| {
            format!("`{}` did not confirm its stop, which was left to its watchdog", name(task))
        }));
        self.is_stop_confirmed = unconfirmed.is_empty();
        let dead = tasks.iter().find(|task| task.tally.panicked || task.tally.hung);
        self.is_clean_stop = dead.is_none() && unconfirmed.is_empty();
        let stall =
            stall.filter(|_| dead.is_none() && fault.is_some_and(|fault| fault != Fault::Interrupted));
        let was_stalled = stall.is_some();
        let cause = match (dead, fault) {
            (Some(task), _) if task.tally.hung => {
                Some(format!("the {} task stopped running, in a job that never returned", task.spec.name))
            }
            (Some(task), _) => Some(format!("the {} task panicked", task.spec.name)),
            (None, Some(fault)) => Some(cause_in_words(fault, name)),
            (None, None) => (!unconfirmed.is_empty()).then(|| unconfirmed.remove(0)),
        };
        let cause =
            cause.map(|cause| stall.map_or(cause.clone(), |stall| format!("{stall}, and then {cause}")));
        let failure = cause.zip(states.last()).map(|(cause, (state, _))| format!("in `{state}`: {cause}"));
        self.fault = fault;
        self.outcome = Outcome {
            states,
            failure,
            was_stalled,
            warnings: [hub.warnings, unconfirmed].concat(),
            ..Outcome::default()
        };
    }

    /// Adds to the first cause the name of the guard that found it, if one did, and the two bodies that were too near.
    pub(crate) fn name_guard(&mut self, violations: &[FirstViolation]) {
        // Compared as text, since a figure in a fault may be no number.
        let Some(failure) = &mut self.outcome.failure else { return };
        let mut violations = violations.iter().filter_map(|first| Some((first.get()?, first.bodies())));
        if let Some((violation, bodies)) =
            violations.find(|(violation, _)| failure.ends_with(&violation.fault.to_string()))
        {
            failure.extend(bodies.map(|bodies| format!(": {bodies}")));
            *failure += &format!(" (guard `{}`)", violation.guard);
            self.outcome.guard = Some(violation.guard);
        }
    }

    pub(crate) fn into_outcome(self) -> Outcome {
        self.outcome
    }

    /// The first task of this type, as its last job left it. A simulated world is one too. `None` if it hung.
    pub fn task<T: Task>(&self) -> Option<&'a T> {
        let as_rig = || self.tasks.first::<Watched<T>>(self.report).map(|watched| &watched.finished().rig);
        self.tasks.first(self.report).or_else(as_rig)
    }

    /// When the run ended.
    pub fn end(&self) -> Time {
        self.report.end
    }

    /// The first cause of the stop, if it was a fault.
    pub fn fault(&self) -> Option<Fault> {
        self.fault
    }

    /// Whether every drive and actuator said that it had stopped. If not, claim nothing about their rest.
    pub fn is_stop_confirmed(&self) -> bool {
        self.is_stop_confirmed
    }

    /// Whether the controller counts the run as failed.
    pub fn has_failed(&self) -> bool {
        self.outcome.failure.is_some()
    }

    /// Whether the state machine was ever in `state`.
    pub fn has_entered(&self, state: &str) -> bool {
        self.outcome.states.iter().any(|(name, _)| *name == state)
    }

    /// What a successful run has done, as a clause such as "the load is up".
    pub fn achieved(&mut self, what: impl Into<String>) {
        self.outcome.achievement = Some(what.into());
    }

    /// What lies behind the cause of a failed run, as a clause. It becomes part of the reason.
    pub fn explain(&mut self, what: impl std::fmt::Display) {
        if let Some(reason) = &mut self.outcome.failure {
            *reason += &format!("; {what}");
        }
    }

    /// What the user should know besides, as a clause.
    pub fn warn(&mut self, what: impl Into<String>) {
        self.outcome.warnings.push(what.into());
    }

    /// What the mission found out, if that is its purpose: printed, and under `findings` in the JSON.
    pub fn found(&mut self, results: &(impl Serialize + ToString)) {
        let json = serde_json::to_value(results).unwrap_or_default();
        self.outcome.findings = Some(Findings { json, text: results.to_string() });
    }

    /// Adds a key to the result's JSON, beside `outcome`.
    pub fn add(&mut self, key: &str, value: impl Serialize) {
        self.outcome.added.insert(key.to_owned(), serde_json::to_value(value).unwrap_or_default());
    }

    /// Names the run, where a command has used a mission's profile for something else.
    pub fn named(&mut self, name: &'static str) {
        self.outcome.name = Some(name);
    }

    /// For a run that goes on until it is told to stop: a signal is then no failure, if the stop was confirmed.
    pub fn accept_interrupt(&mut self) {
        if self.fault == Some(Fault::Interrupted) && self.is_clean_stop {
            (self.fault, self.outcome.failure) = (None, None);
        }
    }

    /// The run that `run --recover` rehearses if this one failed: its graph, and the world as this one left it.
    pub fn offer_recovery(
        &mut self,
        graph: impl FnOnce(&mut Graph) -> Result<()> + 'static,
        world: impl FnOnce(&mut Simulation) -> Result<()> + 'static,
    ) {
        self.outcome.recovery = Some(Recipe { graph: Box::new(graph), world: Box::new(world) });
    }
}
