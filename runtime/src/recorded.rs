//! Keeping in a recording all that wires up a run, and wiring it up again from there.

use std::fs;
use std::io::Read;
use std::path::Path;

use anyhow::Context;
use hotstick_executive::Digest;
use hotstick_recording::record::{ChangedKey, Setup};
use hotstick_rt_config::Document;
use hotstick_sim::World;
use hotstick_tasks::operator::SpeedShare;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use tempfile::TempDir;

use crate::run::{Options, Recipe, Run};
use crate::{App, ProfileArgs};

/// A larger file is named in a recording, but not copied.
const LARGEST_FILE_BYTES: u64 = 16 << 20;

/// What the command line chose, apart from the profile and the seed.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Choices {
    faults: Vec<String>,
    confirm: bool,
    step: bool,
    speed: Option<f64>,
    world: World,
    /// For reports, which must tell a dry run from a simulation even if its recording is cut off.
    real_devices: bool,
    /// What one of the mission's own commands chose.
    #[serde(flatten)]
    own: Map<String, Value>,
}

/// Tells this build of the program from any other: a digest of its executable.
pub(crate) fn this_build() -> Option<String> {
    let (mut program, mut digest) = (fs::File::open("/proc/self/exe").ok()?, Digest::default());
    let mut block = Vec::new();
    while program.by_ref().take(1 << 16).read_to_end(&mut block).ok()? > 0 {
        block.as_chunks().0.iter().for_each(|word| digest.add(&u64::from_le_bytes(*word)));
        block.clear();
    }
    Some(format!("{} {digest}", crate::output::program()))
}

pub(crate) fn setup(document: &Document, options: &Options) -> anyhow::Result<Setup> {
    // No `..` here: a new option must be kept, or be left out on purpose.
    let Options {
        seed,
        world,
        faults,
        choices,
        confirm,
        step,
        speed,
        operator: _,
        open_ports: _,
        record: _,
        on_wall_clock: _,
        wait_for_host: _,
    } = options;
    let faults = faults.iter().map(ToString::to_string).collect();
    let speed = speed.as_ref().map(SpeedShare::get);
    let (real_devices, own) = (document.real_ports().next().is_some(), choices.clone());
    let choices = Choices { faults, confirm: *confirm, step: *step, speed, world: *world, real_devices, own };
    let mut setup = Setup::default();
    (setup.mission, setup.profile, setup.seed) = (document.mission().to_owned(), document.to_toml(), *seed);
    setup.build = this_build();
    for [key, value, default] in document.changed_keys() {
        let mut changed = ChangedKey::default();
        (changed.key, changed.value, changed.default) = (key, value, default);
        setup.changed_keys.push(changed);
    }
    setup.options = serde_json::to_value(choices)?;
    for (key, path) in document.file_names() {
        if fs::metadata(path).is_ok_and(|file| file.is_file() && file.len() <= LARGEST_FILE_BYTES) {
            setup.files.insert(key, fs::read(path).with_context(|| format!("cannot read {path}"))?);
        }
    }
    crate::arm::copy_meshes(document, &mut setup.files)?;
    Ok(setup)
}

/// The profile in `setup`, which comes from the file `recording`.
pub(crate) fn document(app: &App, setup: &Setup, recording: &Path) -> anyhow::Result<Document> {
    let place = place_in(recording);
    let mission = &setup.mission;
    anyhow::ensure!(
        app.missions().iter().any(|known| known.name == mission),
        "{}: it is a run of the mission `{}`, which this program does not have; use the one that recorded it{}",
        recording.display(),
        crate::printable(mission),
        setup.build.as_ref().map_or_else(String::new, |build| format!(" ({})", crate::printable(build))),
    );
    app.with_profiles(|profiles| Document::parse_among(profiles, Some(mission), &place, &setup.profile))
}

fn place_in(recording: &Path) -> String {
    format!("the profile in {}", recording.display())
}

/// The profile of a recorded run, with the user's changes. The files that it names last as long as it does.
pub struct RecordedProfile {
    document: Document,
    _files: TempDir,
}

impl RecordedProfile {
    /// `recording` is the file that `setup` comes from.
    pub fn new(app: &App, setup: &Setup, recording: &Path, changes: &ProfileArgs) -> anyhow::Result<Self> {
        let (mut document, place) = (document(app, setup, recording)?, place_in(recording));
        let files = tempfile::tempdir()?;
        for (number, (key, bytes)) in setup.files.iter().enumerate() {
            // A mesh goes beside the copy of its URDF.
            if let Some((key, filename)) = key.split_once('#') {
                let urdf = setup.files.keys().position(|known| known == key).unwrap_or(number);
                fs::write(crate::arm::recorded_copy(&files.path().join(urdf.to_string()), filename), bytes)?;
                continue;
            }
            let copy = files.path().join(number.to_string());
            fs::write(&copy, bytes)?;
            document.set_text(key, &copy.to_string_lossy(), &place)?;
        }
        changes.lay_over(&mut document)?;
        Ok(Self { document, _files: files })
    }

    /// Its keys.
    pub fn document(&self) -> &Document {
        &self.document
    }

    /// The recorded run, with its topics if `record` is set. No port is opened.
    pub(crate) fn prepare(&self, app: &App, setup: &Setup, record: bool) -> anyhow::Result<Run> {
        let Choices { faults, confirm, step, speed, world, own, real_devices: _ } =
            Choices::deserialize(&setup.options).context("the recorded options")?;
        let faults =
            faults.iter().map(|fault| fault.parse().map_err(anyhow::Error::msg)).collect::<Result<_, _>>()?;
        let options = Options {
            seed: setup.seed,
            world,
            faults,
            confirm,
            step,
            speed: speed.map(SpeedShare::new),
            choices: own,
            record,
            ..Options::default()
        };
        Recipe::of(app.entry(&self.document)?).prepare(&self.document, &options)
    }
}
