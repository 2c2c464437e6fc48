//! `hotstick survey shots`: the shot list of a recorded run.

use std::path::PathBuf;

use anyhow::{Context, ensure};
use hotstick_recording::record::Recording;
use hotstick_recording::{Log, ReadOptions};
use hotstick_rt_config::missions::survey::SurveyProfile;
use hotstick_runtime::output::stdout;
use hotstick_runtime::{App, Exit, Mission, ProfileArgs, RecordedProfile, notice};

use crate::missions::survey::results::ShotList;
use crate::missions::survey::{SHOTS, Survey, UTC, site};

/// Writes the shot list of a recorded run as CSV, on standard output
///
/// Each part of the site has a row: its name, when it was aimed at in UTC, the mount's angles, and why it was skipped
/// if it was. A recording that was cut off gives the shots up to there.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick survey shots run.mcap > shots.csv")]
pub(super) struct Args {
    /// From `hotstick run survey --record`
    recording: PathBuf,
}

pub(super) fn run(Args { recording: path }: Args, app: &App) -> anyhow::Result<Exit> {
    let mut log = Log::open(&path, &ReadOptions::default())?;
    let refusal = || format!("{}: this is no recording of a survey", path.display());
    let recording = Recording::of(&log)?.with_context(refusal)?;
    ensure!(recording.setup.mission == Survey::NAME, refusal());
    let recorded = RecordedProfile::new(app, &recording.setup, &path, &ProfileArgs::default())?;
    let document = recorded.document();
    let site = site::of(document, &document.profile::<SurveyProfile>()?.mission)?.site;

    let (mut shots, mut clock) = (Vec::new(), None);
    while let Some(message) = log.next_message()? {
        match message.stream.name() {
            SHOTS => shots.push(message.parse().with_context(|| format!("{}: {SHOTS}", path.display()))?),
            UTC => clock = message.parse().ok().or(clock),
            _ => {}
        }
    }
    if !recording.is_complete() {
        notice("warning: the recording is not whole, so it may lack shots that were taken");
    }
    if clock.is_none() {
        notice("warning: the recording has no date and time from the position receiver, so `utc` is empty");
    }
    ShotList::new(&site, &shots, clock).write_csv(stdout())?;
    Ok(Exit::Success)
}
