//! Reading the result of a flight from its finished tasks.

use hotstick_executive::{Report, Time};
use hotstick_tasks::arm::Phase;
use hotstick_tasks::fault::{Fault, Role};
use hotstick_tasks::missions::Ending;
use hotstick_tasks::sync::SyncTask;

use super::{Flight, Options, drives};

/// The tasks as the run left them.
pub(super) struct Finished<'a, M, R> {
    pub(super) report: &'a Report,
    pub(super) fault: Option<Fault>,
    pub(super) mission: &'a M,
    /// None if the devices are real.
    pub(super) rig: Option<&'a R>,
}

/// What came of a flight.
#[derive(Default)]
pub(crate) struct Conclusion {
    pub(crate) states: Vec<(&'static str, Time)>,
    /// The first cause, in words; `None` is success.
    pub(crate) failure: Option<String>,
    /// What was achieved, in a sentence.
    pub(crate) achievement: String,
    /// What the user should know besides.
    pub(crate) warnings: Vec<String>,
    /// What the mission found out, if that is its purpose.
    pub(crate) findings: Option<Findings>,
    /// The simulator's verdict.
    pub(crate) truth: Option<serde_json::Value>,
    /// Wires up the way out of a failure, if the mission has one.
    pub(crate) recovery: Option<Recovery>,
}

impl Conclusion {
    /// What can be said of any mission.
    pub(super) fn of(
        report: &Report,
        fault: Option<Fault>,
        sync: &SyncTask,
        states: Vec<(&'static str, Time)>,
    ) -> Self {
        let is_confirmed = sync.state().phase == Phase::Stopped { confirmed: true };
        let unconfirmed = "not every drive confirmed the stop, which was left to their watchdogs";
        let cause = match (report.tasks.iter().find(|task| task.tally.panicked), fault) {
            (Some(task), _) => Some(format!("the {} task panicked", task.spec.name)),
            (None, Some(Fault::Missed { task, misses })) => Some(format!(
                "the {} task missed {misses} deadlines in a row",
                report.tasks[task.index()].spec.name
            )),
            (None, Some(fault)) => Some(fault.to_string()),
            (None, None) => (!is_confirmed).then(|| unconfirmed.to_owned()),
        };
        let mut warnings = drives::warnings(sync.master());
        warnings.extend((fault.is_some() && !is_confirmed).then(|| unconfirmed.to_owned()));
        let failure = cause.zip(states.last()).map(|(cause, (state, _))| format!("in `{state}`: {cause}"));
        Self { states, failure, warnings, ..Self::default() }
    }
}

pub(crate) type Recovery = Box<dyn FnOnce(&Options) -> anyhow::Result<Flight>>;

/// A mission's own results, as JSON and as text.
#[derive(serde::Serialize)]
#[serde(transparent)]
pub(crate) struct Findings {
    json: serde_json::Value,
    #[serde(skip)]
    pub(crate) text: String,
}

impl Findings {
    pub(super) fn of(results: &(impl serde::Serialize + ToString)) -> Self {
        Self { json: serde_json::to_value(results).unwrap_or_default(), text: results.to_string() }
    }
}

/// `sync` hears of most faults first, but not of its own end.
pub(super) fn first_fault(sync: &SyncTask, ending: Option<Ending>) -> Option<Fault> {
    sync.state().fault.or(match ending {
        Some(Ending::Done) => None,
        Some(Ending::Failed(fault)) => Some(fault),
        None => Some(Fault::TaskSilent(Role::Mission)),
    })
}
