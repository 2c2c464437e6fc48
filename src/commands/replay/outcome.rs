//! The result of playing a log.

use std::fmt;

use hotstick_recording::{Clock, Format, Summary};
use hotstick_runtime::Percentiles;
use serde::Serialize;

use super::localize::Findings;
use super::player::Playback;

#[derive(Serialize)]
pub(super) struct Outcome {
    messages: u64,
    complete: bool,
    /// Of the localizer's jobs if it ran, and otherwise of the messages.
    digest: String,
    verified: bool,
    pub(super) lateness_us: Percentiles,
    /// How often the player was held up and put off the rest of the log, and by how much in all.
    shifts: u64,
    shifted_s: f64,
    format: Format,
    clock: Clock,
    realtime: bool,
    pub(super) stopped: bool,
    #[serde(flatten)]
    findings: Option<Findings>,
    warnings: Vec<String>,
}

impl Outcome {
    pub(super) fn new(
        log: Summary,
        clock: Clock,
        Playback { played, digest, warnings }: Playback,
        findings: Option<Findings>,
    ) -> Self {
        Self {
            messages: played.messages,
            complete: log.complete && !played.stopped,
            digest: findings.as_ref().map_or(digest, |findings| findings.digest).to_string(),
            verified: false,
            lateness_us: Percentiles::from(&played.lateness),
            shifts: played.shifts,
            shifted_s: played.shifted.as_secs_f64(),
            format: log.format,
            clock,
            realtime: played.realtime,
            stopped: played.stopped,
            findings,
            warnings: [log.warnings, warnings].concat(),
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ending = match (self.stopped, self.complete) {
            (true, _) => ", until it was stopped",
            (false, false) => ", up to where the log is cut off",
            (false, true) => "",
        };
        writeln!(f, "Played    {} messages ({}) by {}{ending}", self.messages, self.format, self.clock)?;
        let Percentiles { p50, p99, max, .. } = self.lateness_us;
        if max > 0.0 {
            let effort = if self.realtime { "" } else { " (without SCHED_FIFO)" };
            writeln!(f, "Lateness  {p50:.1} µs at the median, {p99:.1} at p99, {max:.1} at most{effort}")?;
        }
        if self.shifts > 0 {
            let times = if self.shifts == 1 { "once".to_owned() } else { format!("{} times", self.shifts) };
            writeln!(
                f,
                "Shifted   the rest of the log by {:.3} s, as the player was held up {times}",
                self.shifted_s
            )?;
        }
        if let Some(findings) = &self.findings {
            write!(f, "{findings}")?;
        }
        write!(f, "Digest    {}", self.digest)
    }
}
