//! `report`: a page and a trace of a recorded run, or a table of several.

use std::fmt;
use std::path::{Path, PathBuf};

use anyhow::ensure;
use serde::Serialize;

use super::run::default_folder;
use crate::measurement::Measurement;
use crate::output::{OutputFile, Outputs, notice, print_result, stdout};
use crate::report::{
    History, Overlay, PAGE, RUN_TABLE, Runs, TRACE, Verdict, recordings_in, save_run_page, write_trace,
};
use crate::{App, Exit};

/// Draws a recorded run as one HTML page or as a trace for Perfetto, or lists several runs
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  {program} report run.mcap\n  {program} report run.mcap --trace run.json\n  \
                        {program} report runs/ --csv\n  {program} report stock.json preempt-rt.json"
)]
pub(super) struct Args {
    /// A recording made by `run --record`. Several, or a folder, give a row a run. Files of `jitter --json`
    /// are drawn over each other [default: the folder of the runs on real devices]
    #[arg(value_name = "REC.mcap|DIR")]
    inputs: Vec<PathBuf>,
    /// The page, or the rows as F.csv [default for one run: REC.html, unless only a trace is asked for]
    #[arg(short, long, value_name = "F.html")]
    output: Option<PathBuf>,
    /// Writes each job on its core, for Perfetto
    #[arg(long, value_name = "F.json")]
    trace: Option<PathBuf>,
    /// Replaces a file of another kind
    #[arg(long)]
    overwrite: bool,
    /// Prints the rows as CSV
    #[arg(long, conflicts_with_all = ["json", "trace"])]
    csv: bool,
    /// Prints one JSON object in place of the text
    #[arg(long)]
    json: bool,
}

pub(super) fn run(mut args: Args, app: &App) -> anyhow::Result<Exit> {
    if args.inputs.is_empty() {
        args.inputs.push(default_folder()?);
    }
    let mut files = Vec::new();
    for input in &args.inputs {
        files.extend(if input.is_dir() { recordings_in(input)? } else { vec![input.clone()] });
    }
    let outputs = Outputs::new(args.overwrite).reading(&files);
    let wants_rows = args.csv || args.output.as_deref().is_some_and(is_csv);
    match &files[..] {
        _ if files.iter().any(|file| Measurement::is_likely(file)) => overlay(&files, &args, outputs)?,
        [file] if args.trace.is_some() || (args.inputs == files && !wants_rows) => {
            draw(file, &args, outputs, app)?
        }
        _ => list(&args, outputs)?,
    }
    Ok(Exit::Success)
}

fn is_csv(path: &Path) -> bool {
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("csv"))
}

fn draw(recording: &Path, args: &Args, mut outputs: Outputs, app: &App) -> anyhow::Result<()> {
    let history = History::open(recording)?;
    let page = args.output.clone().or_else(|| args.trace.is_none().then(|| recording.with_extension("html")));
    let written =
        Pictures::claim(&mut outputs, page.as_deref(), args.trace.as_deref())?.draw(app, &history)?;
    Ok(print_result(&Drawn { verdict: history.verdict(), written }, args.json)?)
}

fn overlay(files: &[PathBuf], args: &Args, mut outputs: Outputs) -> anyhow::Result<()> {
    let runs: Vec<_> = files.iter().map(|file| Measurement::read(file)).collect::<Result<_, _>>()?;
    let page = args.output.clone().unwrap_or_else(|| Overlay::default_page(files));
    ensure!(
        args.trace.is_none() && !args.csv && !is_csv(&page),
        "measurements of jitter give a page, and no trace or CSV"
    );
    Ok(print_result(&Overlay::draw(&runs, outputs.claim(&page, PAGE)?)?, args.json)?)
}

fn list(args: &Args, mut outputs: Outputs) -> anyhow::Result<()> {
    ensure!(args.trace.is_none(), "--trace draws one run; name one recording");
    let runs = Runs::read(&args.inputs)?;
    if let Some(path) = &args.output {
        match is_csv(path) {
            true => outputs.claim(path, RUN_TABLE)?.write_with(|out| Ok(runs.write_csv(out)?))?,
            false => runs.page().save(outputs.claim(path, PAGE)?)?,
        }
        notice(format_args!("Wrote {}.", path.display()));
    }
    Ok(if args.csv { runs.write_csv(&mut stdout()) } else { print_result(&runs, args.json) }?)
}

#[derive(Serialize)]
struct Drawn {
    #[serde(flatten)]
    verdict: Verdict,
    #[serde(flatten)]
    written: Written,
}

impl fmt::Display for Drawn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Outcome   {}\nReason    {}\n{}", self.verdict.outcome, self.verdict.reason, self.written)
    }
}

/// The files that a run is to be drawn into.
pub(super) struct Pictures {
    page: Option<OutputFile>,
    trace: Option<OutputFile>,
}

impl Pictures {
    pub(super) fn claim(
        outputs: &mut Outputs,
        page: Option<&Path>,
        trace: Option<&Path>,
    ) -> anyhow::Result<Self> {
        Ok(Self { page: outputs.claim_if_named(page, PAGE)?, trace: outputs.claim_if_named(trace, TRACE)? })
    }

    /// The folder of the first that is a file on a disk.
    pub(super) fn folder(&self) -> Option<&Path> {
        self.page.iter().chain(&self.trace).find(|file| !file.is_stream())?.path().parent()
    }

    pub(super) fn draw(self, app: &App, history: &History) -> anyhow::Result<Written> {
        let name = |file: &Option<OutputFile>| file.as_ref().map(|file| file.path().display().to_string());
        let written = Written { page: name(&self.page), trace: name(&self.trace) };
        if let Some(file) = self.page {
            save_run_page(app, history, file)?;
        }
        if let Some(file) = self.trace {
            file.write_with(|out| write_trace(history, out))?;
        }
        Ok(written)
    }
}

#[derive(Serialize)]
pub(super) struct Written {
    page: Option<String>,
    trace: Option<String>,
}

impl fmt::Display for Written {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let paths: Vec<_> = self.page.iter().chain(&self.trace).map(String::as_str).collect();
        write!(f, "Wrote {}.", paths.join(" and "))
    }
}
