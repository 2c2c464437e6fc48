//! `hotstick survey`: what a substation survey needs before and after the run.

mod aim;
mod build;
mod reception;
mod repeatability;
mod shots;
mod start;

use hotstick_runtime::{App, Exit};

/// Builds a rover's mission, lists its shots, or judges GNSS reception and targeting
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick survey build examples/site.csv --output yard.waypoints")]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Build(build::Args),
    Aim(aim::Args),
    Reception(reception::Args),
    Repeatability(repeatability::Args),
    Shots(shots::Args),
}

pub(super) fn run(args: Args, app: &App) -> anyhow::Result<Exit> {
    match args.command {
        Command::Build(args) => build::run(args, app),
        Command::Aim(args) => aim::run(args),
        Command::Reception(args) => reception::run(args, app),
        Command::Repeatability(args) => repeatability::run(args, app),
        Command::Shots(args) => shots::run(args, app),
    }
}
