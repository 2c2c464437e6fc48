//! A day's runs: a new file for each, named by its date.

use std::path::{Path, PathBuf};
use std::time::SystemTime;
use std::{env, fs};

use anyhow::{Context, bail};

use crate::Result;
use crate::output::{FileKind, InUse, OutputFile, Outputs, program};

/// Runs that start within one second are numbered, up to this.
const MOST_RUNS_PER_SECOND: usize = 1000;

/// Where runs on real devices are recorded if nobody says where, by the XDG Base Directory Specification.
pub(crate) fn default_folder() -> Result<PathBuf> {
    let state = env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
    let state = state.or_else(|| Some(env::home_dir()?.join(".local/state")));
    Ok(state.context("there is no home folder")?.join(program()).join("runs"))
}

/// A recording such as `2026-03-14T09-26-53Z-spacer.mcap`.
pub(super) fn claim_in(folder: &Path, mission: &str) -> Result<OutputFile> {
    claim_dated(folder, mission, "mcap", FileKind::RECORDING)
}

/// It replaces nothing, and makes the folder if need be.
pub(super) fn claim_dated(folder: &Path, name: &str, extension: &str, kind: FileKind) -> Result<OutputFile> {
    fs::create_dir_all(folder).with_context(|| format!("cannot write to the folder {}", folder.display()))?;
    // FAT and Windows take no colon.
    let date = humantime::format_rfc3339_seconds(SystemTime::now()).to_string().replace(':', "-");
    for number in 1..=MOST_RUNS_PER_SECOND {
        let number = if number == 1 { String::new() } else { format!("_{number}") };
        let path = folder.join(format!("{date}-{name}{number}.{extension}"));
        let is_taken = || fs::symlink_metadata(&path).is_ok();
        if is_taken() {
            continue;
        }
        match Outputs::new(false).claim(&path, kind) {
            Err(error) if error.is::<InUse>() || is_taken() => {}
            claimed => return claimed,
        }
    }
    bail!("cannot write to the folder {}: every name for {date} is taken", folder.display())
}
