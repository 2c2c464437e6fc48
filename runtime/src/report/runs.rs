//! Several runs, a row each.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use anyhow::{Context, ensure};
use hotstick_recording::record::Recording;
use hotstick_recording::table::TableWriter;
use hotstick_recording::{Log, ReadOptions};
use maud::html;
use serde::Serialize;

use super::history::recording_in;
use super::page::{Page, Tone, section, sentence};
use super::verdict::{Verdict, date_text, devices_of, name_of};
use crate::Result;
use crate::output::{FileKind, notice, printable, write_columns};

const COLUMNS: [&str; 9] =
    ["file", "mission", "outcome", "reason", "started", "duration_s", "devices", "seed", "missed"];
pub(crate) const RUN_TABLE: FileKind =
    FileKind::new("a table of runs", |start| start.starts_with(COLUMNS.join(",").as_bytes()));
const UNREADABLE: &str = "unreadable";

#[derive(Default, Serialize)]
struct Row {
    file: String,
    mission: String,
    outcome: String,
    reason: String,
    /// In UTC.
    started: Option<String>,
    duration_s: Option<f64>,
    devices: Option<&'static str>,
    seed: Option<u64>,
    /// Deadlines, of the robot's tasks.
    missed: Option<u64>,
    #[serde(skip)]
    start_ns: Option<i64>,
}

impl Row {
    fn of(path: &Path, recording: &Recording) -> Self {
        let result = recording.ending.as_ref().map(|(_, result)| result.clone()).unwrap_or_default();
        let Verdict { outcome, reason } = Verdict::of(&result);
        let tasks =
            ["tasks", "supervisor_tasks"].into_iter().filter_map(|key| result[key].as_array()).flatten();
        Self {
            file: path.display().to_string(),
            mission: name_of(recording, &result).to_owned(),
            outcome,
            reason,
            started: Some(date_text(recording.start_ns)),
            duration_s: result["duration_s"].as_f64(),
            devices: Some(devices_of(recording)),
            seed: Some(recording.setup.seed),
            missed: tasks.filter_map(|task| task["missed"].as_u64()).reduce(u64::saturating_add),
            start_ns: Some(recording.start_ns),
        }
    }

    /// `None` for another tool's log. A damaged file gets a row, so that a run cannot drop out of the day.
    fn in_folder(path: &Path) -> Option<Self> {
        match Log::open(path, &ReadOptions::default()).and_then(|log| Recording::of(&log)) {
            Ok(Some(recording)) => Some(Self::of(path, &recording)),
            Ok(None) => {
                notice(format_args!(
                    "warning: {} is not the recording of a run, and is left out",
                    path.display()
                ));
                None
            }
            Err(error) => Some(Self {
                file: path.display().to_string(),
                outcome: UNREADABLE.to_owned(),
                reason: error.to_string(),
                ..Self::default()
            }),
        }
    }

    fn tone(&self) -> Tone {
        Tone::of(&self.outcome)
    }
}

/// It serialises and displays as `report DIR` prints it.
#[derive(Serialize)]
pub(crate) struct Runs {
    runs: Vec<Row>,
}

impl Runs {
    /// Of these files in this order, and of each folder's recordings by their date.
    pub(crate) fn read(paths: &[PathBuf]) -> Result<Self> {
        let mut runs = Vec::new();
        for path in paths {
            if !path.is_dir() {
                runs.push(Row::of(path, &recording_in(&Log::open(path, &ReadOptions::default())?)?));
                continue;
            }
            let mut rows: Vec<_> =
                recordings_in(path)?.iter().filter_map(|file| Row::in_folder(file)).collect();
            ensure!(!rows.is_empty(), "{}: the folder holds no recording of a run", path.display());
            rows.sort_by_key(|row| row.start_ns.unwrap_or(i64::MAX));
            runs.extend(rows);
        }
        Ok(Self { runs })
    }

    pub(crate) fn write_csv(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut table = TableWriter::new(out, COLUMNS)?;
        for Row { file, mission, outcome, reason, started, duration_s, devices, seed, missed, .. } in
            &self.runs
        {
            [file, mission, outcome, reason].into_iter().try_for_each(|text| table.text(text))?;
            table.number(or_blank(started.as_ref()))?;
            table.number(or_blank(*duration_s))?;
            table.text(devices.unwrap_or_default())?;
            [seed, missed].into_iter().try_for_each(|count| table.number(or_blank(*count)))?;
            table.end_row()?;
        }
        table.flush()
    }

    /// Such as "3 runs: 2 succeeded, 1 failed".
    fn tally(&self) -> String {
        let mut counts: Vec<(&str, usize)> = Vec::new();
        for Row { outcome, .. } in &self.runs {
            match counts.iter_mut().find(|(known, _)| known == outcome) {
                Some((_, count)) => *count += 1,
                None => counts.push((outcome, 1)),
            }
        }
        let counts: Vec<_> = counts.iter().map(|(outcome, count)| format!("{count} {outcome}")).collect();
        format!(
            "{} run{}: {}",
            self.runs.len(),
            if self.runs.len() == 1 { "" } else { "s" },
            counts.join(", ")
        )
    }

    pub(crate) fn page(&self) -> Page {
        let others = self.runs.iter().filter(|row| row.tone() != Tone::Good).count();
        let table = html! { .scroll { table {
            thead { tr { @for title in ["Started, UTC", "Mission", "Devices", "Took", "Outcome", "Reason", "File"] {
                th { (title) }
            } } }
            tbody { @for row in &self.runs { tr {
                td { (or_blank(row.started.as_ref()).replace('T', " ").replace('Z', "")) }
                td { (row.mission) }
                td { (or_blank(row.devices)) }
                td { (or_blank(row.duration_s.map(|seconds| format!("{seconds:.1} s")))) }
                td { span class={ "grade " (row.tone().class()) } { (row.outcome) } }
                td.words { (sentence(&row.reason)) }
                td { code { (row.file) } }
            } } }
        } } };
        Page {
            title: "Runs".to_owned(),
            verdict: match others {
                0 => (Tone::Good, "All succeeded".to_owned()),
                _ => (Tone::Bad, format!("{others} did not succeed")),
            },
            reason: sentence(&self.tally()),
            facts: Vec::new(),
            notes: Vec::new(),
            sections: vec![section("Each run", table)],
            source: String::new(),
        }
    }
}

impl fmt::Display for Runs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cells = |row: &Row| {
            let seconds = or_blank(row.duration_s.map(|seconds| format!("{seconds:.1}")));
            let (started, devices) = (or_blank(row.started.as_ref()), or_blank(row.devices));
            [&row.file, &started, &row.mission, &devices, &seconds, &row.outcome, &row.reason]
                .map(|text| printable(text))
        };
        let header =
            ["file", "started", "mission", "devices", "seconds", "outcome", "reason"].map(str::to_owned);
        let rows: Vec<_> = std::iter::once(header).chain(self.runs.iter().map(cells)).collect();
        write_columns(f, &rows)?;
        write!(f, "\n{}.", self.tally())
    }
}

/// By name. Hidden files are a file manager's, or unfinished.
pub(crate) fn recordings_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries =
        fs::read_dir(folder).with_context(|| format!("cannot read the folder {}", folder.display()))?;
    let shown = entries.flatten().filter(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."));
    let is_mcap = |path: &PathBuf| path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("mcap"));
    let mut files: Vec<_> =
        shown.map(|entry| entry.path()).filter(is_mcap).filter(|path| path.is_file()).collect();
    files.sort();
    Ok(files)
}

fn or_blank(value: Option<impl fmt::Display>) -> String {
    value.map(|value| value.to_string()).unwrap_or_default()
}
