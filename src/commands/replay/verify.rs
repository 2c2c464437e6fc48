//! `--verify`: running a recording's tasks again.

use std::fmt;

use anyhow::Context;
use hotstick_recording::Log;
use hotstick_recording::record::{Difference, Recording, Verification};
use serde::Serialize;

use super::Args;
use crate::commands::log::printable;
use crate::commands::run::panics;
use crate::latency::Percentiles;
use crate::missions::recorded::Restored;

#[derive(Serialize)]
pub(super) struct Verdict {
    messages: u64,
    complete: bool,
    digest: String,
    pub(super) verified: bool,
    /// Nothing is late in virtual time, unless the messages were played as well.
    pub(super) lateness_us: Percentiles,
    mission: String,
    recorded_digest: Option<String>,
    jobs: u64,
    missed: u64,
    lost_messages: u64,
    /// The jobs from this time on could not be repeated.
    until_s: Option<f64>,
    first_difference: Option<Difference>,
    #[serde(skip)]
    other_version: Option<String>,
}

pub(super) fn verify(log: &Log, args: &Args) -> anyhow::Result<Verdict> {
    let name = log.path().display();
    let recording = Recording::of(log)?.with_context(|| {
        format!("{name}: only a recording made by `hotstick run --record` can be verified")
    })?;
    let restored = Restored::new(&recording.setup, log.path(), &args.profile)?;
    let executive = restored.flight(&recording.setup)?.executive;
    // A task that panicked in the run does so again, as it should.
    let (verification, _) = panics::collect(|| recording.verify(executive));
    let Verification { messages, jobs, missed, digest, until, difference, .. } =
        verification.context(name.to_string())?;

    let (complete, digest) = (recording.is_complete() && until.is_none(), digest.to_string());
    let recorded_digest = recording.ending.map(|(digest, _)| digest);
    Ok(Verdict {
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
        first_difference: difference,
        other_version: Some(recording.program_version).filter(|version| version != env!("CARGO_PKG_VERSION")),
    })
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { jobs, mission, missed, .. } = self;
        match (&self.first_difference, self.verified) {
            (Some(first), _) => writeln!(f, "Not verified: the first job that differs is {first}.")?,
            (None, false) => {
                writeln!(f, "Not verified: every job repeats, but the run's digest is not theirs.")?
            }
            (None, true) => {
                writeln!(f, "Verified: {jobs} jobs of the mission {mission} repeat bit for bit.")?
            }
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
        if let Some(version) = self.other_version.as_ref().filter(|_| !self.verified) {
            writeln!(f, "It was recorded by version {}, whose tasks may differ.", printable(version))?;
        }
        write!(f, "Digest {}", self.digest)?;
        match self.recorded_digest.as_ref().filter(|recorded| **recorded != self.digest) {
            Some(recorded) => write!(f, "; the run's was {}.", printable(recorded)),
            None => write!(f, "."),
        }
    }
}
