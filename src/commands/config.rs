//! `hotstick config`: prints a built-in profile.

use std::io::{self, Write};

use hotstick_rt_config::{Document, missions};

use super::Verdict;

/// Prints a mission's built-in profile, commented, as a starting point
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick config spacer > rig.toml")]
pub(super) struct Args {
    /// The mission
    #[arg(default_value = missions::DEFAULT)]
    mission: String,
    /// Prints the keys as one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> anyhow::Result<Verdict> {
    let (mission, text) = missions::find(&args.mission).map_err(anyhow::Error::msg)?;
    if args.json {
        writeln!(io::stdout(), "{}", serde_json::to_string(&Document::load(Some(mission), None)?)?)?;
    } else {
        write!(io::stdout(), "{text}")?;
    }
    Ok(Verdict::Held)
}
