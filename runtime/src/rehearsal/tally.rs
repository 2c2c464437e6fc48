//! The result of a rehearsal, as JSON and as text.

use std::fmt;

use hotstick_sim::World;
use serde::Serialize;
use serde_json::{Map, Value};

use crate::RunResult;

/// The text lists so many safe stops. It lists every run that was not safe, and the JSON lists all.
const MOST_LISTED_STOPS: usize = 50;

/// What is kept of one run, and of its recovery if it had one.
pub(super) struct Trial {
    pub(super) seed: u64,
    command: String,
    reason: String,
    pub(super) has_failed: bool,
    has_contact: bool,
    is_false_success: bool,
    ends_in_motion: bool,
    /// Why no controller could have prevented its accident.
    unavoidable: Option<&'static str>,
    /// The numbers in the simulator's verdict on the mission, and its duration.
    pub(super) figures: Vec<(String, f64)>,
    truth: Value,
    entries: Vec<(&'static str, f64)>,
}

impl Trial {
    pub(super) fn new(
        seed: u64,
        command: String,
        result: &RunResult,
        unavoidable: Option<&'static str>,
    ) -> Self {
        let truth = result.truth().as_object().into_iter().flatten();
        // A count, such as the drives' mode, has no spread worth telling.
        let measured = truth.filter(|(_, value)| value.is_f64());
        let figures = measured.filter_map(|(key, value)| Some((key.clone(), value.as_f64()?)));
        let recovery = result.recovery().filter(|recovery| recovery.has_failed());
        Self {
            seed,
            command,
            reason: match recovery {
                Some(recovery) => {
                    format!("{}; then the recovery failed: {}", result.reason(), recovery.reason())
                }
                None => result.reason().to_owned(),
            },
            has_failed: result.has_failed(),
            truth: result.truth().clone(),
            entries: result.first_entries(),
            unavoidable,
            has_contact: result.with_recovery().any(RunResult::has_contact),
            is_false_success: result.with_recovery().any(RunResult::is_false_success),
            ends_in_motion: result.with_recovery().any(RunResult::ends_in_motion),
            figures: figures.chain([("duration_s".to_owned(), result.duration_s())]).collect(),
        }
    }

    pub(super) fn figure(&self, key: &str) -> Option<f64> {
        self.figures.iter().find(|(known, _)| known == key).map(|(_, value)| *value)
    }

    /// In words.
    fn accidents(&self) -> Vec<&'static str> {
        let all = [
            (self.has_contact, "contact"),
            (self.is_false_success, "false success"),
            (self.ends_in_motion, "not at rest"),
        ];
        all.into_iter().filter_map(|(happened, name)| happened.then_some(name)).collect()
    }

    pub(super) fn is_safe(&self) -> bool {
        self.accidents().is_empty()
    }
}

/// What came of many simulated runs. It serialises and displays as `rehearse` prints it.
#[derive(Serialize)]
#[non_exhaustive]
pub struct Rehearsal {
    pub(super) mission: &'static str,
    pub(super) world: World,
    pub(super) faults_per_run: usize,
    /// How many there were.
    pub runs: usize,
    /// Those that did the job, by the simulator's verdict.
    pub succeeded: usize,
    /// Those that did not, and came to no harm.
    pub stopped_safely: usize,
    /// Those with a touch that was not intended.
    pub contacts: usize,
    /// Those whose controller believed in a success that did not happen.
    pub false_successes: usize,
    /// Those that ended in motion.
    pub not_at_rest: usize,
    /// Those with an accident that no controller can prevent. They are in none of the other counts.
    pub unavoidable: usize,
    /// Of each figure: the least of one named `min_...`, and else the furthest from zero.
    worst: Map<String, Value>,
    /// Of each figure, in the runs that succeeded.
    median: Map<String, Value>,
    /// The median time at which each state was first entered, in the runs that succeeded.
    entered_s: Map<String, Value>,
    pub(super) failures: Vec<Failure>,
    #[serde(skip)]
    pub(super) trials: Vec<Trial>,
}

#[derive(Serialize)]
pub(super) struct Failure {
    pub(super) command: String,
    pub(super) reason: String,
    /// Empty for a safe stop.
    pub(super) accidents: Vec<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    unavoidable: Option<&'static str>,
}

impl Rehearsal {
    pub(super) fn new(
        mission: &'static str,
        world: World,
        faults_per_run: usize,
        trials: Vec<Trial>,
    ) -> Self {
        let count = |is_one: fn(&Trial) -> bool| trials.iter().filter(|trial| is_one(trial)).count();
        let failure = |trial: &Trial| Failure {
            command: trial.command.clone(),
            reason: trial.reason.clone(),
            accidents: trial.accidents(),
            unavoidable: trial.unavoidable,
        };
        let mut rehearsal = Self {
            mission,
            world,
            faults_per_run,
            runs: trials.len(),
            succeeded: count(|trial| !trial.has_failed),
            stopped_safely: count(|trial| trial.has_failed && trial.is_safe()),
            contacts: count(|trial| trial.has_contact && trial.unavoidable.is_none()),
            false_successes: count(|trial| trial.is_false_success),
            not_at_rest: count(|trial| trial.ends_in_motion && trial.unavoidable.is_none()),
            unavoidable: count(|trial| trial.unavoidable.is_some()),
            worst: Map::new(),
            median: Map::new(),
            entered_s: median_entries(&trials),
            failures: trials.iter().filter(|trial| trial.has_failed).map(failure).collect(),
            trials,
        };
        for key in rehearsal.figure_names() {
            let all = rehearsal.trials.iter().filter_map(|trial| trial.figure(&key));
            let worst = if key.starts_with("min_") {
                all.reduce(f64::min)
            } else {
                all.map(f64::abs).reduce(f64::max)
            };
            let median = rehearsal.quantile(&key, 0.5);
            rehearsal.worst.insert(key.clone(), worst.into());
            rehearsal.median.insert(key, median.into());
        }
        rehearsal
    }

    /// Whether there was no contact, no false success, and no run that ended in motion, but for the unavoidable.
    pub fn is_safe(&self) -> bool {
        self.contacts + self.false_successes + self.not_at_rest == 0
    }

    /// The size below which `share` of the successful runs have the figure `key` of the simulator's verdict, or
    /// `duration_s`. `None` if none has it.
    pub fn quantile(&self, key: &str, share: f64) -> Option<f64> {
        let succeeded = self.trials.iter().filter(|trial| !trial.has_failed);
        quantile(succeeded.filter_map(|trial| trial.figure(key)).map(f64::abs).collect(), share)
    }

    /// The simulator's verdict on each run, in the order of the seeds.
    pub fn truths(&self) -> impl Iterator<Item = &Value> {
        self.trials.iter().map(|trial| &trial.truth)
    }

    /// In the order of the verdict.
    pub(super) fn figure_names(&self) -> Vec<String> {
        let mut names = Vec::new();
        for (key, _) in self.trials.iter().flat_map(|trial| &trial.figures) {
            if !names.contains(key) {
                names.push(key.clone());
            }
        }
        names
    }

    pub(super) fn counts(&self) -> [(&'static str, usize); 6] {
        [
            ("succeeded", self.succeeded),
            ("stopped safely", self.stopped_safely),
            ("contacts", self.contacts),
            ("false successes", self.false_successes),
            ("not at rest", self.not_at_rest),
            ("unavoidable", self.unavoidable),
        ]
    }

    pub(super) fn headline(&self) -> String {
        let faults = match self.faults_per_run {
            0 => String::new(),
            1 => ", each with a random fault".to_owned(),
            count => format!(", each with {count} random faults"),
        };
        let runs = if self.runs == 1 { "run" } else { "runs" };
        format!("{} simulated {runs} of {} in `{}` worlds{faults}", self.runs, self.mission, self.world)
    }
}

fn quantile(mut values: Vec<f64>, share: f64) -> Option<f64> {
    values.sort_by(f64::total_cmp);
    values.get((values.len().checked_sub(1)? as f64 * share.clamp(0.0, 1.0)).round() as usize).copied()
}

fn median_entries(trials: &[Trial]) -> Map<String, Value> {
    let entries = || trials.iter().filter(|trial| !trial.has_failed).flat_map(|trial| &trial.entries);
    let mut medians = Map::new();
    for (state, _) in entries() {
        let times = entries().filter(|(name, _)| name == state).map(|(_, time)| *time);
        medians.entry(*state).or_insert_with(|| quantile(times.collect(), 0.5).into());
    }
    medians
}

impl fmt::Display for Rehearsal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (stops, accidents): (Vec<_>, Vec<_>) =
            self.failures.iter().partition(|run| run.accidents.is_empty());
        for Failure { command, reason, accidents, unavoidable } in
            stops.iter().take(MOST_LISTED_STOPS).chain(&accidents)
        {
            let label =
                if accidents.is_empty() { "stopped".to_owned() } else { accidents.join(", ").to_uppercase() };
            writeln!(f, "{command}\n  {label}: {reason}")?;
            unavoidable.iter().try_for_each(|cause| writeln!(f, "  unavoidable: {cause}"))?;
        }
        if stops.len() > MOST_LISTED_STOPS {
            writeln!(f, "{} more stopped safely; --json lists them all.", stops.len() - MOST_LISTED_STOPS)?;
        }
        writeln!(f, "{}{}:", if self.failures.is_empty() { "" } else { "\n" }, self.headline())?;
        self.counts().iter().try_for_each(|(name, count)| writeln!(f, "  {name:<26}{count:>9}"))?;
        write!(f, "\n{:28}{:>9}{:>9}", "", "median", "worst")?;
        for (key, worst) in &self.worst {
            let [median, worst] = [&self.median[key], worst]
                .map(|value| value.as_f64().map_or("-".to_owned(), |size| format!("{size:.2}")));
            write!(f, "\n  {:<26}{median:>9}{worst:>9}", key.replace('_', " "))?;
        }
        for (state, time) in &self.entered_s {
            write!(
                f,
                "\n  {:<26}{:>9.2}",
                format!("enters {state} at s"),
                time.as_f64().unwrap_or_default()
            )?;
        }
        write!(f, "\nThe median is that of the runs that succeeded, and the worst that of all.")
    }
}
