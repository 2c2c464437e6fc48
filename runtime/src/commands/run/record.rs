//! `--record`, and `--report` and `--trace`, which are drawn from a recording.

use std::io::Write;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, ensure};
use hotstick_rt_config::Document;

use super::dated;
use super::recorder::RecordingFile;
use crate::commands::report::Pictures;
use crate::output::{FileKind, OutputFile, Outputs, notice};
use crate::report::{History, PAGE};
use crate::{App, ProfileArgs, Result, RunResult};

const FOLDER_KEY: &str = "recording.folder";
/// About ten minutes of a mission.
const LITTLE_ROOM_MB: u64 = 64;

#[derive(clap::Args)]
pub(crate) struct RecordArgs {
    /// Records the run to this file, or to a dated one in this folder [default on real devices: the profile's
    /// recording.folder]
    #[arg(long, value_name = "F.mcap|DIR/")]
    record: Option<PathBuf>,
    /// Keeps no recording of a run on real devices
    #[arg(long, conflicts_with = "record")]
    no_record: bool,
    /// Draws the run as one HTML page
    #[arg(long, value_name = "F.html")]
    report: Option<PathBuf>,
    /// Writes each job on its core, for Perfetto
    #[arg(long, value_name = "F.json")]
    trace: Option<PathBuf>,
    /// Draws the planned job as a page before it is begun, in a mission that plans it whole [default when the job
    /// must be approved: a dated page beside the default recordings]
    #[arg(long, value_name = "F.html")]
    preview: Option<PathBuf>,
    /// Lets these replace a recording, or a file of another kind
    #[arg(long)]
    overwrite: bool,
}

/// The files of one run.
pub(crate) struct RunFiles {
    pub(crate) recording: Option<RecordingFile>,
    /// The page that `--preview` names.
    pub(super) preview: Option<OutputFile>,
    pictures: Option<Pictures>,
    warnings: Vec<String>,
}

impl RecordArgs {
    pub(super) fn only_on_request(self) -> Self {
        Self { no_record: true, ..self }
    }

    pub(crate) fn is_wanted(&self, has_real_devices: bool) -> bool {
        self.record.is_some() || self.wants_pictures() || (has_real_devices && !self.no_record)
    }

    fn wants_pictures(&self) -> bool {
        self.report.is_some() || self.trace.is_some()
    }

    /// Claims the files, so that a bad path or a full disk is refused before anything moves.
    pub(crate) fn claim(
        &self,
        profile: &ProfileArgs,
        document: &Document,
        has_real_devices: bool,
    ) -> Result<RunFiles> {
        let mut outputs = Outputs::new(self.overwrite).with_profile(profile, document);
        let (mission, mut warnings) = (document.mission(), Vec::new());
        let pictures = Pictures::claim(&mut outputs, self.report.as_deref(), self.trace.as_deref())?;
        let preview = outputs.claim_if_named(self.preview.as_deref(), PAGE)?;
        let kept = match &self.record {
            Some(folder) if is_folder(folder) => Some(dated::claim_in(folder, mission)?),
            Some(path) => Some(outputs.claim(path, FileKind::RECORDING)?),
            None if has_real_devices && !self.no_record => claim_unasked(document, &mut warnings)?,
            None => None,
        };
        let mut recording = kept.map(|file| RecordingFile { file, is_scratch: false });
        if self.wants_pictures() {
            check_temporary_folder()?;
            if recording.is_none() {
                // Beside the page, where it is found if the process is killed.
                let folder = pictures.folder().map_or_else(env::temp_dir, Path::to_owned);
                recording =
                    Some(RecordingFile { file: dated::claim_in(&folder, mission)?, is_scratch: true });
            }
        }
        if let Some(RecordingFile { file, is_scratch }) = &recording {
            let name = file.path().display();
            let can_be_drawn = !file.is_stream() || !self.wants_pictures();
            ensure!(can_be_drawn, "{name} cannot be read back, to draw the run; record to a file");
            if self.record.as_deref() != Some(file.path()) {
                let until = if *is_scratch { ", until it has been drawn" } else { "" };
                notice(format_args!("Recording to {name}{until}"));
            }
            if let Some(free_mb) =
                file.free_bytes().map(|bytes| bytes >> 20).filter(|mb| *mb < LITTLE_ROOM_MB)
            {
                notice(format_args!("warning: the disk of {name} has less than {} MB left", free_mb + 1));
            }
        }
        warnings.iter().for_each(|warning| notice(format_args!("warning: {warning}")));
        Ok(RunFiles { recording, preview, pictures: self.wants_pictures().then_some(pictures), warnings })
    }
}

fn is_folder(path: &Path) -> bool {
    path.as_os_str().as_bytes().ends_with(b"/") || path.is_dir()
}

/// A folder that the user named must work. The default one must not keep a robot from its job.
fn claim_unasked(document: &Document, warnings: &mut Vec<String>) -> Result<Option<OutputFile>> {
    let (named, mission) = (document.value::<PathBuf>(FOLDER_KEY)?, document.mission());
    if !named.as_os_str().is_empty() {
        let in_home = named.strip_prefix("~").ok().and_then(|rest| Some(env::home_dir()?.join(rest)));
        return dated::claim_in(&in_home.unwrap_or(named), mission)
            .map(Some)
            .context(format!("`{FOLDER_KEY}`"));
    }
    let claimed = dated::default_folder().and_then(|folder| dated::claim_in(&folder, mission));
    let warn = |error| warnings.push(format!("this run is not recorded: {error:#}; set `{FOLDER_KEY}`"));
    Ok(claimed.map_err(warn).ok())
}

/// Drawing unpacks the files that the recorded profile names.
fn check_temporary_folder() -> Result<()> {
    tempfile::tempfile().and_then(|mut file| file.write_all(&[0])).with_context(|| {
        format!("cannot write to {}, which drawing a run needs; set TMPDIR", env::temp_dir().display())
    })
}

impl RunFiles {
    /// Draws the run. Trouble here is a warning: the exit status is the mission's.
    pub(crate) fn finish(self, app: &App, result: &mut RunResult) {
        result.warnings.extend(self.warnings);
        let (Some(pictures), Some(recording)) = (self.pictures, self.recording) else { return };
        let drawn = History::open(recording.path()).and_then(|mut history| {
            // Unlike the recorded one, it is there after a full disk, and it has the recovery.
            history.result = serde_json::to_value(&*result)?;
            pictures.draw(app, &history)
        });
        match drawn {
            Ok(written) => {
                notice(written);
                if recording.is_scratch {
                    let _ = fs::remove_file(recording.path());
                }
            }
            Err(error) => {
                result.recording = Some(recording.path().display().to_string());
                result.warnings.push(format!("the run could not be drawn: {error:#}"));
            }
        }
    }
}
