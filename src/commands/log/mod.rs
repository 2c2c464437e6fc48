//! `hotstick log`: what a log holds, its streams as CSV, and a whole copy of a cut recording.

mod export;
mod info;
mod reading;
mod repair;
mod verdict;

use hotstick_runtime::Exit;
pub(crate) use reading::{ReadArgs, printable, seconds, warn};

/// Shows what a log holds, exports its streams, or repairs it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick log info run.bag")]
pub(super) struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    Info(info::Args),
    Export(export::Args),
    Repair(repair::Args),
}

pub(super) fn run(args: Args) -> anyhow::Result<Exit> {
    match args.action {
        Action::Info(args) => info::run(&args)?,
        Action::Export(args) => export::run(args)?,
        Action::Repair(args) => repair::run(&args)?,
    }
    Ok(Exit::Success)
}
