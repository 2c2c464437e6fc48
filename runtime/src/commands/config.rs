//! `config`: prints a built-in profile, or that of a recorded run.

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Context;
use hotstick_recording::record::Recording;
use hotstick_recording::{Log, ReadOptions};
use hotstick_rt_config::{Document, with_defaults};

use crate::output::{json_line, notice, stdout};
use crate::{App, Exit, Result, recorded};

/// Prints a mission's built-in profile, commented, as a starting point
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  {program} config > rig.toml\n  {program} config --urdf > arm.urdf\n  \
                        {program} config --from run.mcap > rig.toml")]
pub(super) struct Args {
    /// The mission [default: the first]
    mission: Option<String>,
    /// Prints the built-in robot model instead
    #[arg(long, conflicts_with = "json")]
    urdf: bool,
    /// Prints the whole profile of a recorded run instead
    #[arg(long, value_name = "REC.mcap", conflicts_with_all = ["mission", "urdf"])]
    from: Option<PathBuf>,
    /// Prints the keys as one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args, app: &App) -> Result<Exit> {
    if let Some(path) = &args.from {
        return print_recorded(path, args.json, app);
    }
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

fn print_recorded(path: &Path, json: bool, app: &App) -> Result<Exit> {
    let recording = Recording::of(&Log::open(path, &ReadOptions::default())?)?.with_context(|| {
        format!("{}: only a recording made by `{} run --record` has a profile", path.display(), app.name())
    })?;
    let setup = &recording.setup;
    let document = recorded::document(app, setup, path)?;
    for (key, file) in document.texts() {
        if setup.files.get(&key).is_some_and(|copy| !is_same(file, copy)) {
            notice(format_args!(
                "warning: `{key}` names {file}, which is missing here or has changed; `replay --verify` and `report` \
                 use the recording's own copy"
            ));
        }
    }
    write!(stdout(), "{}", if json { json_line(&document)? } else { document.to_toml() })?;
    Ok(Exit::Success)
}

/// The name comes from a recording, so it may be that of a device or a pipe, which is not opened.
fn is_same(file: &str, copy: &[u8]) -> bool {
    fs::metadata(file).is_ok_and(|found| found.is_file() && found.len() == copy.len() as u64)
        && fs::read(file).is_ok_and(|bytes| bytes == copy)
}
