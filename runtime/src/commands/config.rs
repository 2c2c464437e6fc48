//! `config`: prints a built-in profile.

use std::io::Write;

use hotstick_rt_config::{Document, with_defaults};

use crate::output::{json_line, stdout};
use crate::{App, Exit, Result};

/// Prints a mission's built-in profile, commented, as a starting point
#[derive(clap::Args)]
#[command(after_help = "Example:\n  {program} config > rig.toml")]
pub(super) struct Args {
    /// The mission [default: the first]
    mission: Option<String>,
    /// Prints the keys as one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args, app: &App) -> Result<Exit> {
    let document =
        app.with_profiles(|profiles| Document::load_among(profiles, args.mission.as_deref(), None))?;
    if args.json {
        write!(stdout(), "{}", json_line(&document)?)?;
    } else {
        let mission = app.entry(&document)?;
        write!(stdout(), "{}", with_defaults(mission.name, mission.own_profile)?)?;
    }
    Ok(Exit::Success)
}
