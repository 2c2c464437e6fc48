//! The flags that choose a profile, and the schedule that it describes.

use std::path::{Path, PathBuf};
use std::time::Duration;

use hotstick_executive::host::control_cores;
use hotstick_executive::{MissPolicy, Spin, TaskSpec, WallClock, allowed_cores};
use hotstick_rt_config::{Document, Problem, TaskTiming, Timing};

use crate::App;
use crate::graph::MISSION;
use crate::output::notice_once;

/// Far longer than the silence that stops the robot, and short enough to wait for at the end.
const MISSION_HANGS_AFTER: Duration = Duration::from_secs(2);

/// The flags of every command that uses a profile.
#[derive(clap::Args, Clone, Debug, Default)]
pub struct ProfileArgs {
    /// A profile with the keys that differ from the built-in one; may be repeated, and later files win
    #[arg(long, value_name = "FILE")]
    pub(crate) config: Vec<PathBuf>,
    /// Sets one key of the profile; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub(crate) set: Vec<String>,
}

impl ProfileArgs {
    /// The profile of `mission`, or of the one that a file names, or of the program's first.
    pub fn load(&self, app: &App, mission: Option<&str>) -> anyhow::Result<Document> {
        let mut document = app.with_profiles(|profiles| {
            // Any of several files may name the mission. One file is read once only, since it may be a pipe.
            let named = self.config.iter().filter(|file| self.config.len() > 1 && file.is_file());
            let named = named.filter_map(|file| Document::load_among(profiles, None, Some(file)).ok());
            let named = named.map(|document| document.mission()).find(|name| *name != profiles[0].0);
            Document::load_among(profiles, mission.or(named), self.config.first().map(PathBuf::as_path))
        })?;
        Self { config: self.config.iter().skip(1).cloned().collect(), set: self.set.clone() }
            .lay_over(&mut document)?;
        self.warn_of_empty_files(&document);
        document.adapt(&default_cores());
        Ok(document)
    }

    /// Adds a `KEY=VALUE`, as `--set` does.
    pub fn set(&mut self, assignment: impl Into<String>) {
        self.set.push(assignment.into());
    }

    /// The keys that `--set` names.
    pub fn keys_set(&self) -> impl Iterator<Item = &str> {
        self.set.iter().filter_map(|assignment| Some(assignment.split_once('=')?.0.trim()))
    }

    /// The files that `--config` names.
    pub fn files(&self) -> &[PathBuf] {
        &self.config
    }

    /// Whether any of the flags was given.
    pub fn is_given(&self) -> bool {
        !(self.config.is_empty() && self.set.is_empty())
    }

    /// Changes a profile that is whole already, such as a recorded one.
    pub(crate) fn lay_over(&self, document: &mut Document) -> anyhow::Result<()> {
        self.config.iter().try_for_each(|path| document.lay_over(path))?;
        self.warn_of_empty_files(document);
        Ok(self.set.iter().try_for_each(|assignment| document.set(assignment))?)
    }

    /// A command that failed leaves such a file behind its `>`.
    fn warn_of_empty_files(&self, document: &Document) {
        for file in self.config.iter().filter(|file| !document.has_keys_from(file)) {
            notice_once(format!(
                "warning: {} is empty: it sets no key, and so changes nothing",
                file.display()
            ));
        }
    }
}

/// Shared by every command that sets up drives.
#[derive(clap::Args, Clone, Debug, Default)]
pub(crate) struct DeviceFileArg {
    /// The drives' EDS or DCF: its values are written to them, and simulated ones take its dictionary
    #[arg(long, value_name = "FILE")]
    dcf: Option<String>,
}

impl DeviceFileArg {
    pub(crate) fn apply(&self, document: &mut Document) -> anyhow::Result<()> {
        Ok(self.dcf.iter().try_for_each(|path| document.set_text("can.dcf", path, "--dcf"))?)
    }
}

/// The schedule entry of one of the profile's `[tasks]`.
pub(crate) fn task_spec(name: &str, timing: &TaskTiming) -> TaskSpec {
    let mut spec = TaskSpec::new(name, timing.period)
        .offset(timing.offset)
        .deadline(timing.deadline)
        .budget(timing.budget)
        .on_miss(match timing.stop_after_misses {
            0 => MissPolicy::Skip,
            misses => MissPolicy::StopAfter(misses),
        });
    spec.standby_core = timing.standby_core;
    match timing.core {
        Some(core) => spec.realtime(core, timing.priority),
        None if name == MISSION => spec.hang_after(MISSION_HANGS_AFTER),
        None => spec,
    }
}

/// What the cores of a built-in profile stand for here. Its core 1 is for control, and 0 for the simulator.
pub(crate) fn default_cores() -> Vec<usize> {
    let mut cores = control_cores();
    if let [best, second_best, ..] = &mut cores[..] {
        std::mem::swap(best, second_best);
    }
    cores
}

pub(crate) fn wall_clock(timing: &Timing, best_effort: bool) -> WallClock {
    let mut settings = WallClock::default();
    settings.best_effort = best_effort;
    settings.spin = match timing.executive.spin_us {
        hotstick_rt_config::Spin::Auto => Spin::Auto,
        hotstick_rt_config::Spin::Fixed(margin) => Spin::Fixed(margin),
    };
    settings
}

/// Refuses a task on a core that this machine does not have.
pub(crate) fn check_cores(document: &Document) -> anyhow::Result<()> {
    let allowed = allowed_cores();
    // An isolated core is outside the inherited mask, and can still be used.
    let exists = |core| {
        allowed.contains(&core) || Path::new(&format!("/sys/devices/system/cpu/cpu{core}/topology")).exists()
    };
    for (name, timing) in document.timing()?.tasks {
        for (key, core) in [("core", timing.core), ("standby_core", timing.standby_core)] {
            let Some(core) = core.filter(|&core| !exists(core)) else { continue };
            let cause = format!("this machine has no core {core}; the process may use {allowed:?}");
            return Err(document.locate(Problem::new(&[&format!("tasks.{name}.{key}")], cause)).into());
        }
    }
    Ok(())
}
