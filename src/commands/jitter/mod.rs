//! `hotstick jitter`: cyclictest on the executive's own scheduler.

mod args;
mod formats;
mod load;
mod page;
mod samples;

use std::fs;
use std::io::{self, IsTerminal, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, SystemTime};

use anyhow::ensure;
use hotstick_executive::{
    Clock, CoreMask, Executive, Job, JobRecord, Miss, Observer, Refusal, Spin, Task, TaskId, TaskSpec,
    TaskStats, Time, allowed_cores, host,
};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

pub(crate) use self::args::Args;
use self::formats::Results;
use self::load::Load;
use self::samples::Samples;
use hotstick_runtime::Exit;
use hotstick_runtime::notice;
use hotstick_runtime::output::{FileKind, Outputs, stdout};
use hotstick_runtime::report::LatencyPage;

/// How often the screen is drawn, and the longest that Ctrl-C goes unseen.
const GLANCE: Duration = Duration::from_millis(100);

const HISTOGRAM: FileKind = FileKind::new("a histogram", |start| start.starts_with(b"# Histogram"));
const JSON: FileKind =
    FileKind::new("a result of `jitter`", |start| String::from_utf8_lossy(start).contains(r#""cmdline:":"#));

pub(crate) fn run(args: Args) -> anyhow::Result<Exit> {
    if args.be_the_load {
        return load::be_the_load().map(|()| Exit::Success);
    }
    let schedule = args.schedule()?;
    // A day's measurement must not end in a file that cannot be written.
    let mut outputs = Outputs::new(args.overwrite);
    let histogram = outputs.claim_if_named(args.histfile.as_deref(), HISTOGRAM)?;
    let json = outputs.claim_if_named(args.json.as_ref().and_then(Option::as_deref), JSON)?;
    let page = args.report.as_ref().map(|path| LatencyPage::claim(&mut outputs, path)).transpose()?;
    let audit = if page.is_some() { host::audit(&schedule, Spin::Off) } else { Vec::new() };

    thread::scope(|scope| {
        let (screen, frames) = crossbeam_channel::bounded(1);
        scope.spawn(|| draw(frames));
        let is_watched = !args.quiet && io::stderr().is_terminal();
        let results = measure(&args, schedule, is_watched.then_some(screen))?;
        if let Some(file) = histogram {
            file.save(results.histogram().to_string())?;
        }
        if let Some(file) = json {
            file.save(format!("{:#}\n", results.json()))?;
        }
        if let Some(page) = page {
            page::save(page, &results, &audit)?;
        }
        anyhow::Ok(if args.json == Some(None) {
            format!("{}\n", results.json())
        } else {
            results.text().to_string()
        })
    })
    .and_then(|text| Ok(stdout().write_all(text.as_bytes())?))?;
    Ok(Exit::Success)
}

fn measure(args: &Args, schedule: Vec<TaskSpec>, screen: Option<Screen>) -> anyhow::Result<Results<'_>> {
    let stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM, SIGHUP] {
        signal_hook::flag::register(signal, Arc::clone(&stop))?;
    }
    let mut executive = Executive::new();
    let lookout = (schedule[0].period > GLANCE).then(|| TaskSpec::new("lookout", GLANCE));
    for spec in schedule.iter().cloned().chain(lookout) {
        let slot = executive.declare(spec)?;
        executive.install(slot, Probe(Arc::clone(&stop)));
    }
    if let Some(limit) = args.duration.filter(|limit| !limit.is_zero()) {
        executive.end_after(limit);
    }

    let _load = args.load.then(Load::start).transpose()?;
    let _mask = args.mainaffinity.as_ref().map(|cores| confine(&cores.0)).transpose()?;
    let unit_ns = if args.nsecs { 1 } else { 1000 };
    let samples = |(number, spec)| Samples::new(number, spec, unit_ns, args.buckets());
    let mut threads: Vec<_> = schedule.into_iter().enumerate().map(samples).collect();
    threads.iter_mut().for_each(|thread| thread.tally = args.report.is_some().then(Box::default));
    let loops = if args.loops == 0 { u64::MAX } else { args.loops };
    let mut collector = Collector { threads, loops, stop, screen, next_frame: Time::START };

    let began = SystemTime::now();
    let report = executive.run(Clock::Wall(args.clock()), &mut collector)?;
    collector.threads.iter_mut().for_each(Samples::finish);
    let lost: u64 = report.tasks.iter().map(|task| task.tally.records_lost).sum();
    if lost > 0 {
        notice(format_args!("{lost} samples came too fast to be gathered; give --mainaffinity a free core"));
    }
    Ok(Results { args, threads: collector.threads, report, span: (began, SystemTime::now()) })
}

fn confine(cores: &[usize]) -> anyhow::Result<CoreMask> {
    let (allowed, mask) = (allowed_cores(), CoreMask::confine_to(cores));
    ensure!(
        allowed_cores() == cores,
        "--mainaffinity asks for cores {cores:?}, but this process may use only {allowed:?}"
    );
    Ok(mask)
}

/// A job with nothing to do but start, and end the run when asked.
struct Probe(Arc<AtomicBool>);

impl Task for Probe {
    fn step(&mut self, job: &mut Job) {
        if job.outside(|| self.0.load(Ordering::Relaxed)) {
            job.end_run();
        }
    }
}

/// Takes frames for a thread that draws them, so that a blocked terminal loses only frames.
type Screen = crossbeam_channel::Sender<String>;

fn draw(frames: crossbeam_channel::Receiver<String>) {
    let mut erase = String::new();
    for frame in frames {
        let _ = write!(io::stderr(), "{erase}{frame}");
        erase = format!("\r\x1b[{}A\x1b[J", frame.lines().count());
    }
    if !erase.is_empty() {
        let _ = write!(io::stderr(), "{erase}");
    }
}

struct Collector {
    threads: Vec<Samples>,
    loops: u64,
    stop: Arc<AtomicBool>,
    screen: Option<Screen>,
    next_frame: Time,
}

impl Collector {
    fn still_sampling(&mut self, task: TaskId) -> Option<&mut Samples> {
        self.threads.get_mut(task.index()).filter(|thread| thread.cycles < self.loops)
    }
}

impl Observer for Collector {
    /// Finds the kernel's numbers of the threads, which a trace goes by.
    fn started(&mut self, _: &[Refusal]) {
        for entry in fs::read_dir("/proc/self/task").into_iter().flatten().flatten() {
            let name = fs::read_to_string(entry.path().join("comm")).unwrap_or_default();
            if let Some(thread) = self.threads.iter_mut().find(|thread| thread.spec.name == name.trim()) {
                thread.thread_id = entry.file_name().to_string_lossy().parse().unwrap_or(0);
            }
        }
    }

    fn job(&mut self, task: TaskId, record: &JobRecord) {
        if let Some(thread) = self.still_sampling(task) {
            thread.add_job(*record);
        }
    }

    fn miss(&mut self, task: TaskId, miss: &Miss) {
        if let Some(thread) = self.still_sampling(task) {
            thread.add_miss(miss);
        }
    }

    fn poll(&mut self, now: Time, _: &[TaskStats]) {
        let mut fastest =
            self.threads.iter().filter(|thread| thread.spec.period == self.threads[0].spec.period);
        if fastest.all(|thread| thread.cycles >= self.loops) {
            self.stop.store(true, Ordering::Relaxed);
        }
        if let Some(screen) = self.screen.as_ref().filter(|_| now >= self.next_frame) {
            let line = |thread: &Samples| format!("{thread} Missed:{}\n", thread.missed);
            let _ = screen.try_send(self.threads.iter().map(line).collect());
            self.next_frame = now + GLANCE;
        }
    }
}
