//! `hotstick recover`.

use hotstick_runtime::{App, Exit, Result, RunArgs};

use super::crossing::LAST_READING;
use super::spacer::WAY_IN;

/// The choices that make a run a recovery. Recordings hold them under these names.
pub(super) const UNSCREW: &str = "unscrew";
pub(super) const ZEROS_CHECKED: &str = "zeros_checked";

/// After a failed run, gets a spacer's tool clear of the wires, or both claws of a crossing robot onto the line
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick recover --config rig.toml")]
pub(super) struct Args {
    /// `spacer` or `crossing` [default: the profile's, or `spacer`]
    mission: Option<String>,
    /// Spacer: takes one that is on the wires down again, instead of finishing it
    #[arg(long)]
    unscrew: bool,
    /// Crossing: moves a claw even if an encoder has jumped, or a rod has been moved since the failed run
    #[arg(long)]
    zeros_checked: bool,
    #[command(flatten)]
    run: RunArgs,
}

pub(super) fn run(args: Args, app: &App) -> Result<Exit> {
    let choices = [
        (UNSCREW, args.unscrew.into()),
        (ZEROS_CHECKED, args.zeros_checked.into()),
        WAY_IN.read_all(),
        LAST_READING.read_all(),
    ];
    args.run.recover(app, args.mission.as_deref(), choices)
}
