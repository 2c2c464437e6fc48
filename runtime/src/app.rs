//! A program: its missions, and its command line.

use std::ffi::OsStr;
use std::process::ExitCode;
use std::{env, io};

use anyhow::{Context, ensure};
use clap::ArgMatches;
use hotstick_rt_config::{Document, with_defaults};

use crate::mission::Entry;
use crate::output::{self, notice};
use crate::{Mission, Result, Scenario, commands};

/// How a command ended that had good input. An error is bad usage or input, and exits with 2.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    /// Exit status 0.
    Success,
    /// Exit status 1: the mission failed safely, or a check did not hold.
    Failure,
}

impl Exit {
    /// Success if `holds`.
    pub fn from_check(holds: bool) -> Self {
        if holds { Self::Success } else { Self::Failure }
    }
}

type Handler = Box<dyn Fn(&ArgMatches, &App) -> Result<Exit> + Send + Sync>;

/// A program that runs missions. The first that is added is the default.
pub struct App {
    cli: clap::Command,
    missions: Vec<Entry>,
    commands: Vec<(clap::Command, Handler)>,
}

impl Default for App {
    fn default() -> Self {
        Self::new()
    }
}

impl App {
    /// A program with the shared commands and no mission, named after its executable.
    pub fn new() -> Self {
        let name = env::current_exe().ok().and_then(|path| Some(path.file_name()?.to_str()?.to_owned()));
        let cli = clap::Command::new(name.unwrap_or_else(|| "robot".to_owned()));
        commands::add_shared(Self { cli, missions: Vec::new(), commands: Vec::new() })
    }

    /// Sets what `--help` and `--version` say of the program.
    pub fn about(mut self, name: &'static str, version: &'static str, purpose: &'static str) -> Self {
        self.cli = self.cli.name(name).version(version).about(purpose);
        self
    }

    /// Adds a mission, and its own commands.
    pub fn mission<M: Mission>(mut self) -> Self {
        self.missions.push(Entry::of::<M>());
        M::commands(self)
    }

    /// Adds a subcommand with the flags and the help of `A`. It replaces any of the same name.
    pub fn command<A: clap::Args + 'static>(
        mut self,
        name: &'static str,
        run: fn(A, &Self) -> Result<Exit>,
    ) -> Self {
        self.commands.retain(|(known, _)| known.get_name() != name);
        let handler = move |matches: &ArgMatches, app: &Self| run(A::from_arg_matches(matches)?, app);
        self.commands.push((A::augment_args(clap::Command::new(name)), Box::new(handler)));
        self
    }

    /// Runs the command that the process's arguments name.
    pub fn main(self) -> ExitCode {
        output::name_program(self.cli.get_name());
        let matches = match self.cli().try_get_matches() {
            Ok(matches) => matches,
            // It quotes the argument, which may be the name of someone else's file.
            Err(error) if error.use_stderr() && env::args_os().any(|word| !is_plain(&word)) => {
                notice(error.render());
                return ExitCode::from(2);
            }
            Err(error) => error.exit(),
        };
        let (name, matches) = matches.subcommand().expect("clap insists on one");
        let (_, handler) =
            self.commands.iter().find(|(known, _)| known.get_name() == name).expect("clap knows only these");
        match handler(matches, &self) {
            Ok(Exit::Success) => ExitCode::SUCCESS,
            Ok(Exit::Failure) => ExitCode::from(1),
            Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
            Err(error) => {
                notice(format_args!("error: {error:#}"));
                ExitCode::from(2)
            }
        }
    }

    /// A simulated run of one of its missions, for tests and benchmarks.
    pub fn scenario(&self, mission: &str) -> Scenario<'_> {
        Scenario::new(self, Some(mission))
    }

    /// The [`Mission::URDF`] of the mission that a profile is for.
    pub fn built_in_urdf(&self, profile: &Document) -> Result<&'static str> {
        Ok(self.entry(profile)?.urdf)
    }

    /// The whole command line, with this program's name in every example.
    pub(crate) fn cli(&self) -> clap::Command {
        let program = self.cli.get_name();
        let named = |command: &clap::Command| match command.get_after_help() {
            Some(help) => command.clone().after_help(help.to_string().replace("{program}", program)),
            None => command.clone(),
        };
        let cli = self.cli.clone().subcommand_required(true).arg_required_else_help(true);
        cli.after_help(format!("Example:\n  {program} run --seed 3"))
            .subcommands(self.commands.iter().map(|(command, _)| named(command)))
    }

    pub(crate) fn name(&self) -> &str {
        self.cli.get_name()
    }

    pub(crate) fn missions(&self) -> &[Entry] {
        &self.missions
    }

    /// The mission that a profile is for.
    pub(crate) fn entry(&self, document: &Document) -> Result<&Entry> {
        let name = document.mission();
        self.missions
            .iter()
            .find(|entry| entry.name == name)
            .with_context(|| format!("there is no mission `{name}`"))
    }

    /// Gives `read` each mission's name and its whole built-in profile.
    pub(crate) fn with_profiles<T>(
        &self,
        read: impl FnOnce(&[(&'static str, &str)]) -> Result<T, hotstick_rt_config::Error>,
    ) -> Result<T> {
        ensure!(!self.missions.is_empty(), "this program has no mission; add one with `App::mission`");
        let texts = self.missions.iter().map(|entry| with_defaults(entry.name, entry.own_profile));
        let texts: Vec<_> = texts.collect::<Result<_, _>>()?;
        let profiles: Vec<_> =
            self.missions.iter().zip(&texts).map(|(entry, text)| (entry.name, &**text)).collect();
        Ok(read(&profiles)?)
    }
}

fn is_plain(argument: &OsStr) -> bool {
    let text = argument.to_string_lossy();
    output::printable(&text) == text
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<io::Error>())
        .any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}
