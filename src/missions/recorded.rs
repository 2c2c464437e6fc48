//! Keeping in a recording all that wires up a flight, and wiring it up again from there.

use std::collections::BTreeMap;
use std::fs;
use std::path::Path;

use anyhow::Context;
use hotstick_recording::record::Setup;
use hotstick_rt_config::Document;
use hotstick_tasks::missions::spacer::Remedy;
use serde::{Deserialize, Serialize};
use serde_json::Value;
use tempfile::TempDir;

use super::{Flight, Hookup, Options, prepare, spacer};
use crate::profile::ProfileArgs;

/// A larger file is named in a recording, but not copied.
const LARGEST_FILE_BYTES: u64 = 16 << 20;

/// What the command line chose, apart from the profile and the seed.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Choices {
    faults: Vec<String>,
    confirm: bool,
    /// For `hotstick recover`: whether it takes the spacer down.
    unscrew: Option<bool>,
}

/// `remedy` is that of `hotstick recover`.
pub(crate) fn setup(document: &Document, options: &Options, remedy: Option<Remedy>) -> anyhow::Result<Setup> {
    // No `..` here: a new option must be kept, or be left out on purpose.
    let Options { seed, faults, confirm, operator: _, hookup: _, record: _ } = options;
    let faults = faults.iter().map(ToString::to_string).collect();
    let choices =
        Choices { faults, confirm: *confirm, unscrew: remedy.map(|remedy| remedy == Remedy::Remove) };
    let mut setup = Setup::default();
    (setup.mission, setup.profile, setup.seed) = (document.mission().to_owned(), document.to_toml(), *seed);
    setup.options = serde_json::to_value(choices)?;
    copy_files("", &serde_json::to_value(document)?, &mut setup.files)?;
    Ok(setup)
}

/// Reads the files that the keys under `key` name, such as a robot's model.
fn copy_files(key: &str, value: &Value, files: &mut BTreeMap<String, Vec<u8>>) -> anyhow::Result<()> {
    let can_be_copied =
        |path: &str| fs::metadata(path).is_ok_and(|file| file.is_file() && file.len() <= LARGEST_FILE_BYTES);
    match value {
        Value::Object(table) => {
            let dot = if key.is_empty() { "" } else { "." };
            table
                .iter()
                .try_for_each(|(name, inner)| copy_files(&format!("{key}{dot}{name}"), inner, files))?;
        }
        // A bare word is a link's name or the like, even if some file is called so too.
        Value::String(path) if path.contains(['.', '/']) && can_be_copied(path) => {
            files.insert(key.to_owned(), fs::read(path).with_context(|| format!("cannot read {path}"))?);
        }
        _ => {}
    }
    Ok(())
}

/// A recorded profile, with the user's changes.
pub(crate) struct Restored {
    pub(crate) document: Document,
    /// Holds the copies of the files that it names.
    _files: TempDir,
}

impl Restored {
    pub(crate) fn new(setup: &Setup, recording: &Path, changes: &ProfileArgs) -> anyhow::Result<Self> {
        let place = format!("the profile in {}", recording.display());
        let (mut document, files) =
            (Document::parse(Some(&setup.mission), &place, &setup.profile)?, tempfile::tempdir()?);
        for (number, (key, bytes)) in setup.files.iter().enumerate() {
            let copy = files.path().join(number.to_string());
            fs::write(&copy, bytes)?;
            document.set_text(key, &copy.to_string_lossy(), &place)?;
        }
        changes.lay_over(&mut document)?;
        Ok(Self { document, _files: files })
    }

    /// The recorded flight. No port is opened.
    pub(crate) fn flight(&self, setup: &Setup) -> anyhow::Result<Flight> {
        let Choices { faults, confirm, unscrew } =
            Choices::deserialize(&setup.options).context("the recorded options")?;
        let faults =
            faults.iter().map(|fault| fault.parse().map_err(anyhow::Error::msg)).collect::<Result<_, _>>()?;
        let options =
            Options { seed: setup.seed, faults, confirm, hookup: Hookup::Closed, ..Options::default() };
        match unscrew.map(|unscrew| if unscrew { Remedy::Remove } else { Remedy::Finish }) {
            Some(remedy) => spacer::prepare_recovery(&self.document, &options, remedy),
            None => prepare(&self.document, &options),
        }
    }
}
