//! `config`: prints a built-in profile.

use std::io::Write;

use hotstick_rt_config::{Document, with_defaults};

use crate::output::{json_line, stdout};
use crate::{App, Exit, Result};

/// Prints a mission's built-in profile, commented, as a starting point
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  {program} config > rig.toml\n  {program} config --urdf > arm.urdf")]
pub(super) struct Args {
    /// The mission [default: the first]
    mission: Option<String>,
    /// Prints the built-in robot model instead
    #[arg(long, conflicts_with = "json")]
    urdf: bool,
    /// Prints the keys as one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args, app: &App) -> Result<Exit> {
    let document =
        app.with_profiles(|profiles| Document::load_among(profiles, args.mission.as_deref(), None))?;
    if args.urdf {
        let mission = app.entry(&document)?;
        anyhow::ensure!(!mission.urdf.is_empty(), "the mission `{}` has no built-in URDF", mission.name);
        write!(stdout(), "{}", mission.urdf)?;
    } else if args.json {
        write!(stdout(), "{}", json_line(&document)?)?;
    } else {
        let mission = app.entry(&document)?;
        write!(stdout(), "{}", with_defaults(mission.name, mission.own_profile)?)?;
    }
    Ok(Exit::Success)
}
