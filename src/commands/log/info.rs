//! `hotstick log info`.

use std::fmt;
use std::time::{Duration, UNIX_EPOCH};

use hotstick_recording::magnetic::Readings;
use hotstick_recording::record::Recording;
use hotstick_recording::{Clock, Seconds, StreamSummary, Summary};
use hotstick_runtime::print_result;
use serde::Serialize;

use super::verdict::{LastSeen, Verdict};
use super::{ReadArgs, printable, warn};

/// Says how a recorded run ended, and lists any log's format, times, streams and whatever is odd about it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick log info rosbag2_2024_05_17/")]
pub(super) struct Args {
    #[command(flatten)]
    read: ReadArgs,
    /// Prints one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Info {
    /// Of a recording of ours.
    #[serde(flatten)]
    verdict: Option<Verdict>,
    #[serde(flatten)]
    summary: Summary,
    clock: Clock,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let mut log = args.read.open()?;
    // A recording logs all the samples of one job at one time, which in another log would be odd.
    let is_recording = Recording::is(&log);
    let mut readings = Readings::new(&[], args.read.field_unit, log.clock());
    // What would stop the localizer does not stop a listing.
    let (mut trouble, mut last_seen) = (None, LastSeen::default());
    let mut summary = log.summarize(|message| {
        if is_recording {
            last_seen.note(message);
        } else if trouble.is_none() {
            trouble = readings.read(message, &mut |_| ()).err();
        }
        Ok(())
    })?;
    summary.warnings.extend(trouble.map(|error| error.to_string()));
    summary.warnings.extend(readings.warnings());
    let recording = Recording::of(&log).unwrap_or_else(|error| {
        summary.warnings.push(error.to_string());
        None
    });
    let verdict = recording.map(|recording| Verdict::of(recording, last_seen));
    summary.warnings.iter().for_each(warn);
    Ok(print_result(&Info { verdict, summary, clock: log.clock() }, args.json)?)
}

impl fmt::Display for Info {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.verdict.iter().try_for_each(|verdict| verdict.fmt(f))?;
        let summary = &self.summary;
        writeln!(f, "Format    {}{}", summary.format, if summary.complete { "" } else { ", cut off" })?;
        write!(f, "Messages  {}", summary.messages)?;
        if let Some(start) = summary.start_ns {
            writeln!(f, "\nStart     {} s{}, by {}", Seconds(start), date(start), self.clock)?;
            let (duration, gap) = (summary.duration_ns as f64 / 1e9, summary.largest_gap_ns as f64 / 1e9);
            write!(f, "Duration  {duration:.3} s; the longest gap is {gap:.3} s")?;
        }
        for (kind, count) in &summary.passed_over {
            write!(f, "\nBesides   {}: {count}", printable(kind))?;
        }
        let names: Vec<String> = summary.streams.iter().map(|stream| printable(&stream.name)).collect();
        let Some(width) = names.iter().map(|name| name.chars().count().clamp(6, 60)).max() else {
            return Ok(());
        };
        write!(f, "\n\n{:width$}  {:>9}  {:>8}  Type", "Stream", "Messages", "Rate, Hz")?;
        for (name, stream) in names.iter().zip(&summary.streams) {
            let (rate, type_name) = (
                stream.rate_hz.map(|rate| format!("{rate:.1}")).unwrap_or_default(),
                printable(&stream.type_name),
            );
            write!(f, "\n{name:width$}  {:>9}  {rate:>8}  {type_name}{}", stream.count, remarks(stream))?;
        }
        Ok(())
    }
}

/// The date, of a stamp that is large enough to be one.
fn date(stamp_ns: i64) -> String {
    const YEAR_2000: i64 = 946_684_800_000_000_000;
    if stamp_ns < YEAR_2000 {
        return String::new();
    }
    format!(
        " ({})",
        humantime::format_rfc3339_seconds(UNIX_EPOCH + Duration::from_nanos(stamp_ns.unsigned_abs()))
    )
}

/// What is odd about a stream.
fn remarks(stream: &StreamSummary) -> String {
    let lag = stream.log_minus_header_ns.map_or(0.0, |(least, _)| least as f64 / 1e9);
    let way = if lag > 0.0 { "before" } else { "after" };
    let remarks = [
        (lag.abs() >= 1.0, format!("; header stamps are {:.1} s {way} the log time", lag.abs())),
        (stream.zero_header_stamps > 0, format!("; {} header stamps are zero", stream.zero_header_stamps)),
        (
            stream.header_backward_steps > 0,
            format!("; {} header stamps step back", stream.header_backward_steps),
        ),
        (
            stream.not_decoded.is_some(),
            format!("; not decoded: {}", stream.not_decoded.as_deref().unwrap_or_default()),
        ),
    ];
    remarks.into_iter().filter_map(|(applies, remark)| applies.then_some(remark)).collect()
}
