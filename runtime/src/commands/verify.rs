//! `replay --verify`: running a recording's tasks again.

use std::fmt;
use std::path::PathBuf;

use anyhow::Context;
use hotstick_recording::record::{self, Difference, FieldDifference, Recording};
use hotstick_recording::{Log, ReadOptions};
use serde::Serialize;

use crate::{
    App, Exit, Percentiles, ProfileArgs, RecordedProfile, Result, panics, print_verdict, printable, recorded,
};

/// Runs a recording's tasks again, and checks that every job repeats bit for bit
#[derive(clap::Args)]
#[command(after_help = "Example:
  {program} replay run.mcap --verify")]
pub(super) struct Args {
    /// A recording made by `run --record`
    #[arg(value_name = "REC.mcap")]
    recording: PathBuf,
    /// Checks it. To play a log at its own pace, use `hotstick replay`
    #[arg(long, required = true)]
    verify: bool,
    #[command(flatten)]
    profile: ProfileArgs,
    /// Prints the result as one JSON object
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args, app: &App) -> Result<Exit> {
    let verification =
        Verification::of(app, &Log::open(&args.recording, &ReadOptions::default())?, &args.profile)?;
    Ok(print_verdict(&verification, args.json, verification.verified))
}

/// Whether a recorded run repeats. It serialises and displays as `replay --verify` prints it.
#[derive(Serialize)]
pub struct Verification {
    messages: u64,
    complete: bool,
    digest: String,
    /// Whether every job repeats.
    pub verified: bool,
    /// Nothing is late in virtual time, unless the messages were played as well.
    pub lateness_us: Percentiles,
    mission: String,
    recorded_digest: Option<String>,
    jobs: u64,
    missed: u64,
    lost_messages: u64,
    /// The jobs from this time on could not be repeated.
    until_s: Option<f64>,
    first_difference: Option<FirstDifference>,
    /// Whether the profile was changed, and no job with it.
    changes_have_no_effect: bool,
    /// The program that made the recording, and the digest of its executable.
    recorded_by: String,
    same_build: bool,
}

#[derive(Serialize)]
struct FirstDifference {
    #[serde(flatten)]
    job: Difference,
    /// The first recorded value that follows from it.
    field: Option<FieldDifference>,
}

impl Verification {
    /// Runs the tasks of the recording in `log` again, with `changes` to its profile.
    pub fn of(app: &App, log: &Log, changes: &ProfileArgs) -> Result<Self> {
        let name = log.path().display();
        let recording = Recording::of(log)?.with_context(|| {
            format!("{name}: only a recording made by `{} run --record` can be verified", app.name())
        })?;
        let setup = &recording.setup;
        let same_build = setup.build.is_some() && setup.build == recorded::this_build();
        let recorded_by =
            setup.build.clone().unwrap_or_else(|| format!("hotstick {}", recording.program_version));
        let profile = RecordedProfile::new(app, setup, log.path(), changes)?;
        let executive = profile.prepare(app, setup, false)?.executive;
        // A task that panicked in the run does so again, as it should.
        let (verification, _) = panics::collect(|| recording.verify(executive));
        let record::Verification { messages, jobs, missed, digest, until, difference, .. } = verification
            .with_context(|| match same_build {
                true => name.to_string(),
                false => format!("{name}: {}", other_build(&recorded_by)),
            })?;

        let with_field = |job: Difference| {
            let run = profile.prepare(app, setup, true)?;
            let (field, _) = panics::collect(|| recording.first_field(run.executive, run.topics, &job));
            anyhow::Ok(FirstDifference { job, field: field.with_context(|| name.to_string())? })
        };
        let difference = difference.map(with_field).transpose()?;

        let (complete, digest) = (recording.is_complete() && until.is_none(), digest.to_string());
        let recorded_digest = recording.ending.map(|(digest, _)| digest);
        Ok(Self {
            messages,
            complete,
            verified: difference.is_none() && (!complete || recorded_digest.as_ref() == Some(&digest)),
            digest,
            lateness_us: Percentiles::default(),
            mission: recording.setup.mission,
            recorded_digest,
            jobs,
            missed,
            lost_messages: recording.lost_messages,
            until_s: until.map(|time| time.as_secs_f64()),
            changes_have_no_effect: changes.is_given() && difference.is_none(),
            first_difference: difference,
            recorded_by,
            same_build,
        })
    }
}

fn other_build(recorded_by: &str) -> String {
    format!(
        "another build recorded it ({}), and only that build is sure to repeat it",
        printable(recorded_by)
    )
}

impl fmt::Display for Verification {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { jobs, mission, missed, .. } = self;
        match (&self.first_difference, self.verified) {
            (Some(FirstDifference { job, field }), _) => {
                writeln!(f, "Not verified: the first job that differs is {job}.")?;
                match field {
                    Some(field) => writeln!(f, "The first field that differs is {field}.")?,
                    None => writeln!(f, "That shows in no recorded field.")?,
                }
            }
            (None, false) => {
                writeln!(f, "Not verified: every job repeats, but the run's digest is not theirs.")?
            }
            (None, true) => {
                writeln!(f, "Verified: {jobs} jobs of the mission {mission} repeat bit for bit.")?
            }
        }
        if self.changes_have_no_effect {
            writeln!(f, "So the other settings have no effect on this run.")?;
        }
        if *missed > 0 {
            writeln!(f, "The run missed {missed} deadlines, and the replay missed the same.")?;
        }
        if let Some(until) = self.until_s {
            writeln!(
                f,
                "The recording is not complete, so only the jobs before {until:.3} s were repeated."
            )?;
        }
        if !self.verified && !self.same_build {
            writeln!(
                f,
                "This need not be a fault: {}. Every other command reads it.",
                other_build(&self.recorded_by)
            )?;
        }
        write!(f, "Digest {}", self.digest)?;
        match self.recorded_digest.as_ref().filter(|recorded| **recorded != self.digest) {
            Some(recorded) => write!(f, "; the run's was {}.", printable(recorded)),
            None => write!(f, "."),
        }
    }
}
