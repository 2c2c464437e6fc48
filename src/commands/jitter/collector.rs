//! Gathers the samples as they come, and shows those that are asked for at once.

use std::fmt::Write as _;
use std::fs;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use hotstick_executive::{JobRecord, Miss, Observer, Refusal, TaskId, TaskSpec, TaskStats, Time};
use hotstick_runtime::notice;
use hotstick_runtime::output::stdout;

use super::Args;
use super::probe::Trigger;
use super::samples::{Sample, Samples};
use super::signals::Signals;
use super::worst::WorstStarts;

/// How often the screen is drawn.
const FRAME_PERIOD: Duration = Duration::from_millis(100);
const STATUS_RULE: &str = "#---------------------------";

/// Takes frames for a thread that draws them, so that a blocked terminal loses only frames.
pub(super) type Screen = crossbeam_channel::Sender<String>;

pub(super) fn draw(frames: crossbeam_channel::Receiver<String>) {
    let mut erase = String::new();
    for frame in frames {
        let _ = write!(io::stderr(), "{erase}{frame}");
        erase = format!("\r\x1b[{}A\x1b[J", frame.lines().count());
    }
    if !erase.is_empty() {
        let _ = write!(io::stderr(), "{erase}");
    }
}

/// A start past the limit of `--spike`.
pub(super) struct Spike {
    pub(super) thread: usize,
    pub(super) value: u64,
    pub(super) monotonic: Duration,
}

pub(super) struct Collector<'a> {
    pub(super) args: &'a Args,
    pub(super) threads: Vec<Samples>,
    pub(super) worst: WorstStarts,
    /// The first of them, and how many there were.
    pub(super) spikes: Vec<Spike>,
    pub(super) spike_count: u64,
    pub(super) trigger: Option<Arc<Trigger>>,
    signals: Signals,
    time_zero: Duration,
    /// The lines of `-v` since the last poll.
    lines: String,
    screen: Option<Screen>,
    next_frame: Time,
    has_new_maximum: bool,
}

impl<'a> Collector<'a> {
    pub(super) fn new(
        args: &'a Args,
        schedule: &[TaskSpec],
        signals: Signals,
        screen: Option<Screen>,
    ) -> Self {
        Self {
            args,
            threads: schedule
                .iter()
                .enumerate()
                .map(|(number, spec)| Samples::new(number, spec, args))
                .collect(),
            worst: WorstStarts::default(),
            spikes: Vec::new(),
            spike_count: 0,
            trigger: Trigger::new(args),
            signals,
            time_zero: Duration::ZERO,
            lines: String::new(),
            screen,
            next_frame: Time::START,
            has_new_maximum: true,
        }
    }

    /// A stall that outlasted the run has no job after it, and still counts.
    pub(super) fn finish(&mut self, end: Time) {
        for number in 0..self.threads.len() {
            if let Some(sample) = self.threads[number].finish() {
                self.note(number, sample);
            }
        }
        self.poll(end, &[]);
        self.screen = None;
    }

    fn has_all_loops(&self, thread: &Samples) -> bool {
        (1..=thread.cycles).contains(&self.args.loops)
    }

    fn still_sampling(&mut self, task: TaskId) -> Option<&mut Samples> {
        (!self.has_all_loops(&self.threads[task.index()])).then(|| &mut self.threads[task.index()])
    }

    fn note(&mut self, number: usize, sample: Sample) {
        let (args, thread) = (self.args, &mut self.threads[number]);
        self.worst.offer(number, sample);
        self.has_new_maximum |= sample.is_maximum;
        if args.spike > 0 && sample.value > args.spike {
            self.spike_count += 1;
            if self.spike_count <= args.spike_nodes {
                let monotonic = self.time_zero + Duration::from_nanos(sample.started.as_nanos());
                self.spikes.push(Spike { thread: number, value: sample.value, monotonic });
            }
        }
        if args.verbose {
            let largest = thread.largest_unprinted.take().filter(|largest| largest.value >= sample.value);
            let largest = largest.unwrap_or(sample);
            if thread.cycles.is_multiple_of(args.oscope) {
                let _ = writeln!(self.lines, "{number:8}:{:8}:{:8}", largest.cycle, largest.value);
            } else {
                thread.largest_unprinted = Some(largest);
            }
        }
    }

    fn print_status(&self) {
        notice(STATUS_RULE);
        notice("# cyclictest current status:");
        self.threads.iter().for_each(notice);
        notice(STATUS_RULE);
    }
}

impl Observer for Collector<'_> {
    /// Finds the kernel's numbers of the threads, which a trace goes by.
    fn started(&mut self, _: &[Refusal]) {
        for entry in fs::read_dir("/proc/self/task").into_iter().flatten().flatten() {
            let name = fs::read_to_string(entry.path().join("comm")).unwrap_or_default();
            if let Some(thread) = self.threads.iter_mut().find(|thread| thread.spec.name == name.trim()) {
                thread.thread_id = entry.file_name().to_string_lossy().parse().unwrap_or(0);
            }
        }
        self.worst.start(&self.threads);
    }

    fn time_zero(&mut self, monotonic: Duration) {
        self.time_zero = monotonic;
        if let Some(trigger) = &self.trigger {
            trigger.time_zero.get_or_init(|| monotonic);
        }
    }

    fn job(&mut self, task: TaskId, record: &JobRecord) {
        let mut record = *record;
        // The job that broke the trace read the clock itself, and the two figures must agree.
        let first_break = self.trigger.as_ref().and_then(|trigger| trigger.first_break());
        if let Some(first) = first_break.filter(|first| (first.task, first.job) == (task, record.index)) {
            record.lateness_ns = first.lateness_ns;
        }
        if let Some(sample) = self.still_sampling(task).map(|thread| thread.add_job(record)) {
            self.note(task.index(), sample);
        }
    }

    fn miss(&mut self, task: TaskId, miss: &Miss) {
        if let Some(thread) = self.still_sampling(task) {
            thread.add_miss(miss);
        }
    }

    fn takeover(&mut self, task: TaskId, _: u64) {
        if let Some(thread) = self.still_sampling(task) {
            thread.takeovers += 1;
        }
    }

    fn poll(&mut self, now: Time, _: &[TaskStats]) {
        self.worst.poll(now, &self.threads);
        let has_lost_reader = !self.lines.is_empty() && {
            let mut out = stdout();
            out.write_all(std::mem::take(&mut self.lines).as_bytes()).and_then(|()| out.flush()).is_err()
        };
        let mut fastest =
            self.threads.iter().filter(|thread| thread.spec.period == self.threads[0].spec.period);
        if has_lost_reader || fastest.all(|thread| self.has_all_loops(thread)) {
            self.signals.stop.store(true, Ordering::Relaxed);
        }
        if self.signals.status.swap(false, Ordering::Relaxed) {
            self.print_status();
        }
        let wants_frame = now >= self.next_frame && (self.has_new_maximum || !self.args.refresh_on_max);
        if let Some(screen) = self.screen.as_ref().filter(|_| wants_frame) {
            let line = |thread: &Samples| format!("{thread} Missed:{}\n", thread.missed);
            self.has_new_maximum &= screen.try_send(self.threads.iter().map(line).collect()).is_err();
            self.next_frame = now + FRAME_PERIOD;
        }
    }
}
