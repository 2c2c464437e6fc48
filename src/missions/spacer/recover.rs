//! `hotstick recover`.

use hotstick_runtime::{App, Exit, Graph, Mission, Result, RunArgs};
use hotstick_tasks::missions::spacer::Remedy;

use super::{Spacer, way_in};

/// The choice that makes a run a recovery. Recordings hold it under this name.
pub(super) const UNSCREW: &str = "unscrew";

/// Gets the tool clear of the wires after a failed spacer run, step by step
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick recover --config rig.toml")]
pub(super) struct Args {
    /// Takes a spacer that is on the wires down again, instead of finishing it
    #[arg(long)]
    unscrew: bool,
    #[command(flatten)]
    run: RunArgs,
}

pub(super) fn run(args: Args, app: &App) -> Result<Exit> {
    let ways_in = serde_json::to_value(way_in::read_all())?;
    args.run.execute(app, Spacer::NAME, [(UNSCREW, args.unscrew.into()), (way_in::CHOICE, ways_in)])
}

/// `None` unless this command made the run.
pub(super) fn chosen_remedy(graph: &Graph) -> Option<Remedy> {
    graph.choice(UNSCREW).map(|unscrew| if unscrew { Remedy::Remove } else { Remedy::Finish })
}
