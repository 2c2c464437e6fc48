//! The command line: a module per subcommand.

mod calibrate;
mod check;
mod config;
mod help;
mod jitter;
mod log;
mod plan;
mod pose;
mod replay;
mod report;
mod run;
mod sim;
mod survey;
mod tree;

use std::io;
use std::process::ExitCode;

use clap::{Parser, Subcommand};

use crate::output::notice;

/// A real-time, deterministic control executive for robots that work on live power lines.
#[derive(Parser)]
#[command(name = "hotstick", version, after_help = "Example:\n  hotstick run spacer --seed 3")]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Run(run::Args),
    Recover(run::RecoverArgs),
    Check(check::Args),
    Jitter(jitter::Args),
    Sim(sim::Args),
    Calibrate(calibrate::Args),
    Config(config::Args),
    Survey(survey::Args),
    Replay(Box<replay::Args>),
    Report(report::Args),
    Log(log::Args),
    Pose(pose::Args),
    Plan(plan::Args),
    Tree(tree::Args),
    Completions(help::CompletionsArgs),
    Man(help::ManArgs),
}

impl Command {
    fn run(self) -> anyhow::Result<Verdict> {
        match self {
            Self::Run(args) => run::run(args),
            Self::Recover(args) => run::recover(args),
            Self::Check(args) => check::run(args),
            Self::Jitter(args) => jitter::run(args),
            Self::Sim(args) => sim::run(args),
            Self::Calibrate(args) => calibrate::run(args),
            Self::Config(args) => config::run(args),
            Self::Survey(args) => survey::run(args),
            Self::Replay(args) => replay::run(&args),
            Self::Report(args) => report::run(args),
            Self::Log(args) => log::run(args),
            Self::Pose(args) => pose::run(args),
            Self::Plan(args) => plan::run(args),
            Self::Tree(args) => tree::run(args),
            Self::Completions(args) => help::completions(&args),
            Self::Man(args) => help::man(&args),
        }
    }
}

/// How a command ended that had good input. An error is bad usage or input, and exits with 2.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verdict {
    /// Exit 0.
    Held,
    /// Exit 1: the mission failed safely, or a check did not hold.
    Failed,
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    match Cli::parse().command.run() {
        Ok(Verdict::Held) => ExitCode::SUCCESS,
        Ok(Verdict::Failed) => ExitCode::from(1),
        Err(error) if is_closed_pipe(&error) => ExitCode::SUCCESS,
        Err(error) => {
            notice(format_args!("error: {error:#}"));
            ExitCode::from(2)
        }
    }
}

fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error
        .chain()
        .filter_map(|cause| cause.downcast_ref::<io::Error>())
        .any(|cause| cause.kind() == io::ErrorKind::BrokenPipe)
}
