//! A simulated run in virtual time, from a program instead of the command line.

use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::ensure;
use hotstick_executive::{Clock, Observer, Tap, TaskStats, Time};
use hotstick_rt_config::Document;
use hotstick_sim::World;
use hotstick_tasks::missions::{Activity, Status};
use hotstick_tasks::operator::Operator;

use crate::graph::real_port;
use crate::output::shell_word;
use crate::run::{Options, Recipe};
use crate::{App, ProfileArgs, Result, RunResult};

type Answer = dyn Fn(u32, Duration) -> Option<bool> + Send + Sync;

/// One simulated run, as `run --virtual-time` would make it. It prints nothing.
///
/// ```no_run
/// # fn test(app: hotstick_runtime::App) -> hotstick_runtime::Result<()> {
/// let result = app.scenario("winch").seed(3).fault("task-panic:control@lift").run()?;
/// assert!(result.has_failed() && result.truth()["at_rest"] == true);
/// # Ok(()) }
/// ```
#[derive(Clone)]
#[must_use = "a scenario does nothing until it is run"]
pub struct Scenario<'a> {
    app: &'a App,
    mission: Option<String>,
    pub(crate) profile: ProfileArgs,
    pub(crate) seed: u64,
    pub(crate) world: World,
    pub(crate) faults: Vec<String>,
    pub(crate) recovers: bool,
    stalls: Vec<Range<Time>>,
    operator: Option<Arc<Answer>>,
}

impl<'a> Scenario<'a> {
    pub(crate) fn new(app: &'a App, mission: Option<&str>) -> Self {
        Self {
            app,
            mission: mission.map(str::to_owned),
            profile: ProfileArgs::default(),
            seed: 1,
            world: World::default(),
            faults: Vec::new(),
            recovers: false,
            stalls: Vec::new(),
            operator: None,
        }
    }

    /// Like `--seed`.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Like `--world`.
    pub fn world(self, world: World) -> Self {
        Self { world, ..self }
    }

    /// Takes a command's own `--config` and `--set`, in place of any given so far.
    pub fn profile(self, profile: ProfileArgs) -> Self {
        Self { profile, ..self }
    }

    /// Like `--config`.
    pub fn config(mut self, file: impl Into<PathBuf>) -> Self {
        self.profile.config.push(file.into());
        self
    }

    /// Like `--set`.
    pub fn set(mut self, assignment: impl Into<String>) -> Self {
        self.profile.set.push(assignment.into());
        self
    }

    /// Like `--fault`.
    pub fn fault(mut self, fault: impl Into<String>) -> Self {
        self.faults.push(fault.into());
        self
    }

    /// Like `--recover`.
    pub fn recover(self) -> Self {
        Self { recovers: true, ..self }
    }

    /// Holds up the whole computer from `start` for `length`, so that tasks miss their deadlines.
    pub fn stall(mut self, start: Duration, length: Duration) -> Self {
        self.stalls.push(Time::START + start..Time::START + start + length);
        self
    }

    /// Makes the states that need confirmation wait, as with real devices. `answer` gets the number of the
    /// question, from 1, and the run's time. It says yes, no, or with `None` nothing yet.
    pub fn operator(self, answer: impl Fn(u32, Duration) -> Option<bool> + Send + Sync + 'static) -> Self {
        Self { operator: Some(Arc::new(answer)), ..self }
    }

    /// Runs it. A mission that fails is a result; an error is a bad profile or graph.
    pub fn run(&self) -> Result<RunResult> {
        self.run_with(&self.document()?)
    }

    pub(crate) fn document(&self) -> Result<Document> {
        let document = self.profile.load(self.app, self.mission.as_deref())?;
        if let Some(key) = real_port(&document) {
            anyhow::bail!("this is for simulated devices, and the profile names real ones in `{key}`");
        }
        ensure!(!self.recovers || self.has_recovery(&document)?, "this mission has no recovery");
        Ok(document)
    }

    pub(crate) fn has_recovery(&self, document: &Document) -> Result<bool> {
        Ok(self.app.entry(document)?.has_recovery)
    }

    /// The command line that makes the same run.
    pub(crate) fn command(&self, document: &Document) -> String {
        let (seed, world) = (self.seed, self.world);
        let start = format!(
            "{} run {} --virtual-time --seed {seed} --world {world}",
            self.app.name(),
            document.mission()
        );
        let files = self
            .profile
            .config
            .iter()
            .map(|file| format!("--config {}", shell_word(&file.to_string_lossy())));
        let keys = self.profile.set.iter().map(|assignment| format!("--set {}", shell_word(assignment)));
        let faults = self.faults.iter().map(|fault| format!("--fault {}", shell_word(fault)));
        let recover = self.recovers.then(|| "--recover".to_owned());
        [start]
            .into_iter()
            .chain(files)
            .chain(keys)
            .chain(faults)
            .chain(recover)
            .collect::<Vec<_>>()
            .join(" ")
    }

    pub(crate) fn recipe(&self, document: &Document) -> Result<Recipe> {
        Ok(Recipe::of(self.app.entry(document)?))
    }

    pub(crate) fn run_with(&self, document: &Document) -> Result<RunResult> {
        let faults = self.faults.iter().map(|fault| fault.parse().map_err(anyhow::Error::msg));
        let (seed, world, confirm) = (self.seed, self.world, self.operator.is_some());
        let options =
            Options { seed, world, faults: faults.collect::<Result<_>>()?, confirm, ..Options::default() };
        let (mut result, recovery) =
            self.execute(self.recipe(document)?, document, &options, &self.stalls)?;
        if let Some(recovery) = recovery.filter(|_| self.recovers && result.has_failed()) {
            let options = Options { operator: Operator::default(), ..options.for_recovery(&mut result) };
            result.recovery = Some(Box::new(self.execute(recovery, document, &options, &[])?.0));
        }
        Ok(result)
    }

    fn execute(
        &self,
        recipe: Recipe,
        document: &Document,
        options: &Options,
        stalls: &[Range<Time>],
    ) -> Result<(RunResult, Option<Recipe>)> {
        let run = recipe.prepare(document, options)?;
        run.requirements.insist_on_watchdogs()?;
        let clock =
            if stalls.is_empty() { Clock::Virtual } else { Clock::VirtualWithStalls(stalls.to_vec()) };
        let (answer, operator) = (self.operator.as_deref(), &options.operator);
        let report =
            run.executive.run(clock, &mut Answering { status: run.status, operator, answer, answered: 0 })?;
        let mut outcome = (run.conclude)(&report);
        let recovery = outcome.recovery.take();
        Ok((RunResult::new(document.mission(), options, true, &report, outcome), recovery))
    }
}

/// Stands in for the person at the terminal.
struct Answering<'a> {
    status: Tap<Status>,
    operator: &'a Operator,
    answer: Option<&'a Answer>,
    answered: u32,
}

impl Observer for Answering<'_> {
    fn poll(&mut self, now: Time, _: &[TaskStats]) {
        if let Some((_, Status { activity: Activity::Asking(question), .. })) = self.status.drain().last()
            && question > self.answered
            && let Some(agrees) = self.answer.and_then(|answer| answer(question, now.since_start()))
        {
            self.answered = question;
            if agrees { self.operator.confirm() } else { self.operator.interrupt() }
        }
    }
}
