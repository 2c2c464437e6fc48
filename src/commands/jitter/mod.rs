//! `hotstick jitter`: cyclictest on the executive's own scheduler.

mod args;
mod collector;
mod json;
mod load;
mod page;
mod probe;
mod procfs;
mod samples;
mod schedule;
mod signals;
mod text;
mod values;
mod verdict;
mod worst;

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::thread;
use std::time::SystemTime;

use anyhow::ensure;
use hotstick_executive::host::{self, Finding};
use hotstick_executive::{Clock, CoreMask, Executive, Report, Spin, TaskSpec, allowed_cores};
use hotstick_runtime::output::{FileKind, Outputs, stdout};
use hotstick_runtime::report::LatencyPage;
use hotstick_runtime::{Exit, notice};

pub(crate) use self::args::Args;
use self::collector::{Collector, Screen};
use self::load::Load;
use self::probe::Probe;
use self::signals::Signals;
use self::verdict::Verdict;

const HISTOGRAM: FileKind = FileKind::new("a histogram", |start| start.starts_with(b"# Histogram"));
const JSON: FileKind =
    FileKind::new("a result of `jitter`", |start| String::from_utf8_lossy(start).contains(r#""cmdline:":"#));

/// A finished measurement.
struct Results<'a> {
    collected: Collector<'a>,
    report: Report,
    began: SystemTime,
    ended: SystemTime,
    idle_states_held: bool,
    /// Whether the load ran from start to end.
    was_loaded: bool,
    /// Empty unless a file or the JSON is to have it.
    audit: Vec<Finding>,
    verdict: Option<Verdict>,
}

impl Results<'_> {
    fn has_failed(&self) -> bool {
        self.verdict.as_ref().is_some_and(|verdict| !verdict.passed)
    }
}

pub(crate) fn run(args: Args) -> anyhow::Result<Exit> {
    if args.be_the_load {
        return load::be_the_load().map(|()| Exit::Success);
    }
    let schedule = schedule::threads(&args)?;
    ensure!(!(args.verbose && args.json == Some(None)), "-v has standard output; give --json a file");
    // A day's measurement must not end in a file that cannot be written.
    let mut outputs = Outputs::new(args.overwrite);
    let histogram =
        outputs.claim_if_named(args.histfile.as_deref().filter(|_| args.buckets() > 0), HISTOGRAM)?;
    let json = outputs.claim_if_named(args.json.as_ref().and_then(Option::as_deref), JSON)?;
    let page = args.report.as_ref().map(|path| LatencyPage::claim(&mut outputs, path)).transpose()?;
    args.notices().for_each(notice);

    let results = thread::scope(|scope| {
        let (screen, frames) = crossbeam_channel::bounded(1);
        scope.spawn(|| collector::draw(frames));
        let is_watched = !args.quiet && !args.verbose && io::stderr().is_terminal();
        measure(&args, &schedule, is_watched.then_some(screen))
    })?;
    // One file that cannot be written must not cost the others, nor the text.
    let saved = [
        histogram.map_or(Ok(()), |file| file.save(results.histogram().to_string())),
        json.map_or(Ok(()), |file| file.save(format!("{:#}\n", results.json()))),
        page.map_or(Ok(()), |page| page::save(page, &results)),
    ];
    let printed = match args.json {
        Some(None) => writeln!(stdout(), "{}", results.json()),
        _ => stdout().write_all(results.text().to_string().as_bytes()),
    };
    saved.into_iter().collect::<anyhow::Result<()>>()?;
    // A reader that has gone must not turn a failure into exit 0.
    if results.has_failed() { Ok(Exit::Failure) } else { Ok(printed.map(|()| Exit::Success)?) }
}

fn measure<'a>(args: &'a Args, schedule: &[TaskSpec], screen: Option<Screen>) -> anyhow::Result<Results<'a>> {
    let (signals, mut executive) = (Signals::listen()?, Executive::new());
    executive.end_when(Arc::clone(&signals.stop));
    let mut collected = Collector::new(args, schedule, signals, screen);
    for spec in schedule {
        let slot = executive.declare(spec.clone())?;
        let probe = Probe { task: slot.id(), trigger: collected.trigger.clone() };
        executive.install(slot, probe);
    }
    if let Some(limit) = args.duration.filter(|limit| !limit.is_zero()) {
        executive.end_after(limit);
    }
    let wants_audit = args.json.is_some() || args.report.is_some();
    let audit = if wants_audit { host::audit(schedule, Spin::Off) } else { Vec::new() };

    let mut load = args.load.then(Load::start).transpose()?;
    let _mask = args.mainaffinity.as_ref().map(|cores| confine(&cores.0)).transpose()?;
    let idle_states = limit_idle_states(args);
    let began = SystemTime::now();
    let report = executive.run(Clock::Wall(schedule::clock(args)), &mut collected)?;
    let ended = SystemTime::now();
    collected.finish(report.end);

    let lost: u64 = report.tasks.iter().map(|task| task.tally.records_lost).sum();
    if lost > 0 {
        notice(format_args!("{lost} samples came too fast to be gathered; give --mainaffinity a free core"));
    }
    let load_failure =
        load.as_mut().and_then(Load::failure).map(|how| format!("the load ended early ({how})"));
    load_failure.iter().for_each(notice);
    let (idle_states_held, was_loaded) = (idle_states.is_some(), args.load && load_failure.is_none());
    let verdict = Verdict::new(args, &collected.threads, lost, load_failure);
    Ok(Results { collected, report, began, ended, idle_states_held, was_loaded, audit, verdict })
}

/// The limit holds while the file is open. Only root may set it.
fn limit_idle_states(args: &Args) -> Option<File> {
    if args.default_system {
        return None;
    }
    let mut file = File::options().write(true).open("/dev/cpu_dma_latency").ok()?;
    file.write_all(&(args.latency as i32).to_ne_bytes()).ok().map(|()| file)
}

fn confine(cores: &[usize]) -> anyhow::Result<CoreMask> {
    let (allowed, mask) = (allowed_cores(), CoreMask::confine_to(cores));
    ensure!(
        allowed_cores() == cores,
        "--mainaffinity asks for cores {cores:?}, but this process may use only {allowed:?}"
    );
    Ok(mask)
}
