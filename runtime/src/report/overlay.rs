//! Measurements of latency side by side, to compare computers, kernels or settings.

use std::fmt;
use std::path::{Path, PathBuf};

use maud::{Markup, html};
use serde::Serialize;

use super::chart::{Axis, Chart, Form, Ink, Size};
use super::host;
use super::page::{Page, Tone, section, span_text};
use crate::measurement::{Measurement, Thread};
use crate::output::{OutputFile, printable, write_columns};

/// Where a start that was not measurably late is drawn.
const LEAST_DRAWN_NS: f64 = 10.0;

#[derive(Serialize)]
pub(crate) struct Overlay {
    runs: Vec<Row>,
    page: String,
}

/// Its percentiles are those of its worst thread.
#[derive(Serialize)]
struct Row {
    file: String,
    mission: &'static str,
    outcome: &'static str,
    reason: String,
    kernel: String,
    processor: Option<String>,
    cycles: u64,
    /// cyclictest does not count them.
    missed: Option<u64>,
    lateness_us: Lateness,
}

#[derive(Serialize)]
struct Lateness {
    p50: Option<f64>,
    p99: Option<f64>,
    p999: Option<f64>,
    max: f64,
}

impl Row {
    fn new(run: &Measurement) -> Self {
        let threads = || run.threads.values();
        let [p50, p99, p999] = run.percentiles_us(worst_thread(run));
        let (max, cycles) = (
            run.worst_us(worst_thread(run)),
            threads().map(|thread| thread.cycles).fold(0, u64::saturating_add),
        );
        let (outcome, reason) = match &run.verdict {
            Some(verdict) => (if verdict.passed { "succeeded" } else { "failed" }, verdict.reason.clone()),
            None => ("measured", format!("the worst of {cycles} starts was {} late", span_text(1e3 * max))),
        };
        Self {
            file: run.file.clone(),
            mission: "jitter",
            outcome,
            reason,
            kernel: run.sysinfo.release.clone(),
            processor: run.sysinfo.processor.clone(),
            cycles,
            missed: threads().try_fold(0_u64, |sum, thread| Some(sum.saturating_add(thread.missed?))),
            lateness_us: Lateness { p50, p99, p999, max },
        }
    }

    /// Under [`COLUMNS`].
    fn cells(&self) -> [String; 9] {
        let Lateness { p50, p99, p999, max } = self.lateness_us;
        let [p50, p99, p999, max] =
            [p50, p99, p999, Some(max)].map(|late| late.map_or("-".to_owned(), |late| span_text(1e3 * late)));
        let missed = self.missed.map_or("-".to_owned(), |missed| missed.to_string());
        let [file, kernel, outcome] = [&*self.file, &*self.kernel, self.outcome].map(printable);
        [file, kernel, self.cycles.to_string(), p50, p99, p999, max, missed, outcome]
    }
}

const COLUMNS: [&str; 9] =
    ["File", "Kernel", "Starts", "Late: p50", "p99", "p99.9", "max", "Missed", "Outcome"];

fn worst_thread(run: &Measurement) -> &Thread {
    let worst = run.threads.values().max_by(|a, b| run.worst_us(a).total_cmp(&run.worst_us(b)));
    worst.expect("a measurement without threads is refused")
}

impl Overlay {
    /// Beside the first. That of several does not take the name of the first one's own page.
    pub(crate) fn default_page(paths: &[PathBuf]) -> PathBuf {
        Path::with_extension(&paths[0], if paths.len() == 1 { "html" } else { "compared.html" })
    }

    pub(crate) fn draw(runs: &[Measurement], file: OutputFile) -> anyhow::Result<Self> {
        let overlay =
            Self { runs: runs.iter().map(Row::new).collect(), page: file.path().display().to_string() };
        let failed = overlay.runs.iter().filter(|row| row.outcome == "failed").count();
        let best = overlay.runs.iter().min_by(|a, b| a.lateness_us.max.total_cmp(&b.lateness_us.max));
        let lead = if runs.len() > 1 { "The lowest maximum is that of " } else { "" };
        let latency = html! { .charts { (tails(runs)) } (overlay.table()) };
        Page {
            title: "Jitter".to_owned(),
            verdict: match (failed, runs.len()) {
                (0, 1) => (Tone::Good, "1 measurement".to_owned()),
                (0, count) => (Tone::Good, format!("{count} measurements")),
                (_, count) => (Tone::Bad, format!("{failed} of {count} failed")),
            },
            reason: best.map(|row| format!("{lead}{}: {}.", row.file, row.reason)).unwrap_or_default(),
            facts: Vec::new(),
            notes: Vec::new(),
            sections: vec![
                section("Latency", latency),
                section("Computers", html! { @for run in runs { (computer(run)) } }),
            ],
            source: "From the JSON of `hotstick jitter` or cyclictest.".to_owned(),
        }
        .save(file)?;
        Ok(overlay)
    }

    fn table(&self) -> Markup {
        html! { .scroll { table.figures {
            thead { tr { @for column in COLUMNS { th { (column) } } } }
            tbody { @for row in &self.runs { tr { @for cell in row.cells() { td.bad[cell == "failed"] { (cell) } } } } }
        } } }
    }
}

/// Shares, and not counts, so that runs of different lengths compare.
fn tails(runs: &[Measurement]) -> Chart {
    let title = "The share of starts that were at least this late";
    let mut chart = Chart::new(title, Axis::spans(), Axis::logarithmic("share"))
        .sized(Size::Wide)
        .noted("Further left is better. Curves and percentiles are those of each run's worst thread.");
    for (number, run) in runs.iter().enumerate() {
        let tail = run.tail(worst_thread(run)).into_iter().filter(|point| point.share > 0.0);
        let points: Vec<_> = tail
            .map(|point| [(1e3 * point.late_us).clamp(LEAST_DRAWN_NS, 1e15), point.share.clamp(1e-15, 1.0)])
            .collect();
        chart.add(Ink::Series(number), Form::dots(points.last().copied(), 6.0));
        chart.add(Ink::Series(number), Form::Line(points)).named(&run.file);
    }
    chart
}

fn computer(run: &Measurement) -> Markup {
    let system = &run.sysinfo;
    let facts = [
        ("Computer", Some(system.nodename.clone())),
        ("Processor", system.processor.clone()),
        ("Kernel", Some(format!("{} {}", system.release, system.version))),
        ("Its command line", system.cmdline.clone()),
        ("Measured by", Some(run.command.clone())),
    ];
    html! { details open {
        summary { (run.file) }
        .scroll { table { tbody { @for (label, value) in facts { @if let Some(value) = value {
            tr { th { (label) } td.words { (value) } }
        } } } } }
        details { summary { "The audit" } (host::findings(&run.host, "This file has no audit.")) }
    } }
}

impl fmt::Display for Overlay {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let rows: Vec<_> =
            [COLUMNS.map(str::to_owned)].into_iter().chain(self.runs.iter().map(Row::cells)).collect();
        write_columns(f, &rows)?;
        write!(f, "Wrote {}.", self.page)
    }
}
