//! The worst starts, and what else had their core, as far as the kernel's counters tell.
//!
//! The supervisor reads the counters now and then, and again when a start is among the worst so far. The
//! measuring threads do nothing for it.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap};
use std::fmt;
use std::path::Path;
use std::time::Duration;

use hotstick_executive::Time;
use hotstick_runtime::printable;
use hotstick_runtime::report::span_text;
use serde::Serialize;

use super::procfs::{CoreCounters, KernelThread, RunQueueClock};
use super::samples::{Sample, Samples};
use super::schedule::POLL_PERIOD;

const MOST_KEPT: usize = 5;
const MOST_NAMED: usize = 3;
/// Each has a file open.
const MOST_CLOCKS: usize = 256;
/// Reading the cores' counters more often would show in the processor time of a measurement.
const COUNTERS_PERIOD: Duration = Duration::from_millis(500);
/// Waking an idle core counts as a wait in its queue too. Only a longer one is worth a look at every thread.
const LEAST_QUEUE_WAIT: Duration = Duration::from_micros(200);

#[derive(Default, Serialize)]
pub(super) struct WorstStart {
    thread: usize,
    at_s: f64,
    lateness_us: f64,
    cpu: Option<usize>,
    /// How much longer than usual the thread was ready to run, and another had the core.
    run_queue_us: Option<f64>,
    /// Those that ran on the core for long enough since the last look, the likeliest first.
    other_threads: Vec<String>,
    /// Whether the thread that gathers the results stood still as long.
    whole_process: bool,
    /// The span over which the next two were counted.
    window_ms: f64,
    hypervisor_ms: f64,
    interrupts: BTreeMap<String, u64>,
}

#[derive(Default)]
pub(super) struct WorstStarts {
    /// The worst first.
    pub(super) kept: Vec<WorstStart>,
    /// Those since the last poll that will be among them.
    fresh: Vec<(usize, Sample)>,
    queues: Vec<Option<RunQueue>>,
    counters: CoreCounters,
    counted_at: Time,
    polled_at: Time,
    /// The gap before that poll. After a stall the poll may come first, and the late start only with the next.
    poll_gap: Duration,
    /// How long each thread had run at the last look at them all.
    run_times: HashMap<u32, Duration>,
}

/// One measuring thread's waits for its core.
struct RunQueue {
    clock: RunQueueClock,
    waited: Duration,
    cycles: u64,
    /// The least per wake-up in any poll's span: the cost of waking, which is nobody's fault.
    usual: Option<Duration>,
    /// In the last poll's span.
    excess: Duration,
}

impl RunQueue {
    fn update(&mut self, cycles: u64) {
        let wakes = (cycles - self.cycles) as u32;
        let Some(waited) = self.clock.read().filter(|_| wakes > 0) else { return };
        let growth = waited.saturating_sub(self.waited);
        self.excess = growth.saturating_sub(self.usual.unwrap_or_default() * wakes);
        self.usual = Some(self.usual.unwrap_or(Duration::MAX).min(growth / wakes));
        (self.waited, self.cycles) = (waited, cycles);
    }
}

impl WorstStarts {
    pub(super) fn start(&mut self, threads: &[Samples]) {
        let queue = |thread: &Samples| {
            let clock = RunQueueClock::open(thread.thread_id)?;
            Some(RunQueue { waited: clock.read()?, clock, cycles: 0, usual: None, excess: Duration::ZERO })
        };
        self.queues = threads.iter().take(MOST_CLOCKS).map(queue).collect();
        self.run_times = KernelThread::all().map(|thread| (thread.id, thread.has_run)).collect();
        self.counters = CoreCounters::read();
    }

    pub(super) fn offer(&mut self, thread: usize, sample: Sample) {
        if self.kept.get(MOST_KEPT - 1).is_none_or(|least| micros(sample.lateness) > least.lateness_us) {
            self.fresh.push((thread, sample));
        }
    }

    pub(super) fn poll(&mut self, now: Time, threads: &[Samples]) {
        for (queue, thread) in self.queues.iter_mut().zip(threads) {
            queue.iter_mut().for_each(|queue| queue.update(thread.cycles));
        }
        if !self.fresh.is_empty() || now >= self.counted_at + COUNTERS_PERIOD {
            let (counters, mut fresh, mut rivals) =
                (CoreCounters::read(), std::mem::take(&mut self.fresh), None);
            fresh.sort_by_key(|(_, sample)| Reverse(sample.lateness));
            for (thread, sample) in fresh.into_iter().take(MOST_KEPT) {
                let start = self.examine(&threads[thread], sample, now, &counters, &mut rivals);
                self.kept.push(start);
            }
            self.kept.sort_by(|a, b| b.lateness_us.total_cmp(&a.lateness_us));
            self.kept.truncate(MOST_KEPT);
            (self.counters, self.counted_at) = (counters, now);
            if let Some(rivals) = rivals {
                self.run_times = rivals.iter().map(|thread| (thread.id, thread.has_run)).collect();
            }
        }
        (self.poll_gap, self.polled_at) = (now - self.polled_at, now);
    }

    /// `rivals` is filled when it is first needed.
    fn examine(
        &self,
        thread: &Samples,
        sample: Sample,
        now: Time,
        counters: &CoreCounters,
        rivals: &mut Option<Vec<KernelThread>>,
    ) -> WorstStart {
        let last_core = || KernelThread::read(Path::new(&format!("/proc/self/task/{}", thread.thread_id)));
        let queued = self
            .queues
            .get(thread.number)
            .and_then(|queue| Some(queue.as_ref()?.excess.min(sample.lateness)));
        let mut start = WorstStart {
            thread: thread.number,
            at_s: sample.started.as_secs_f64(),
            lateness_us: micros(sample.lateness),
            cpu: thread.spec.core.or_else(|| Some(last_core()?.core)),
            run_queue_us: queued.map(micros),
            // Only a gap that is far longer than the usual one says anything.
            whole_process: sample.lateness > 3 * POLL_PERIOD
                && (now - self.polled_at).max(self.poll_gap) + POLL_PERIOD >= sample.lateness,
            window_ms: micros(now - self.counted_at) / 1e3,
            ..WorstStart::default()
        };
        let Some(core) = start.cpu else { return start };
        start.hypervisor_ms = micros(counters.stolen(core).saturating_sub(self.counters.stolen(core))) / 1e3;
        let before = self.counters.interrupts(core);
        let since = |(name, count): (String, u64)| {
            let count = count.saturating_sub(before.get(&name).copied().unwrap_or(0));
            (count > 0).then_some((name, count))
        };
        start.interrupts = counters.interrupts(core).into_iter().filter_map(since).collect();
        if let Some(queued) = queued.filter(|&queued| queued >= LEAST_QUEUE_WAIT.max(sample.lateness / 2)) {
            let rivals = rivals.get_or_insert_with(|| KernelThread::all().collect());
            start.other_threads = self.suspects(rivals, thread, core, queued);
        }
        start
    }

    /// A thread that can preempt ours comes before one that could only have held the core inside the kernel.
    fn suspects(&self, all: &[KernelThread], own: &Samples, core: usize, queued: Duration) -> Vec<String> {
        let ran = |rival: &KernelThread| {
            rival.has_run.saturating_sub(self.run_times.get(&rival.id).copied().unwrap_or_default())
        };
        let is_suspect = |rival: &&KernelThread| {
            rival.core == core && rival.id != own.thread_id && ran(rival) >= queued / 2
        };
        let mut suspects: Vec<_> = all.iter().filter(is_suspect).collect();
        suspects.sort_by_key(|rival| Reverse((rival.priority >= own.spec.priority.max(1), ran(rival))));
        let describe = |KernelThread { name, id, priority, .. }: &KernelThread| match priority {
            0 => format!("{name} ({id})"),
            _ => format!("{name} ({id}, priority {priority})"),
        };
        suspects.into_iter().take(MOST_NAMED).map(describe).collect()
    }
}

fn micros(span: Duration) -> f64 {
    span.as_nanos() as f64 / 1e3
}

impl fmt::Display for WorstStart {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { thread, at_s, lateness_us, .. } = *self;
        write!(f, "{} late, thread {thread} at {at_s:.3} s", span_text(1e3 * lateness_us))?;
        self.cpu.iter().try_for_each(|core| write!(f, " on core {core}"))?;

        let mut clues = Vec::new();
        if let Some(queued) =
            self.run_queue_us.filter(|&us| us >= micros(LEAST_QUEUE_WAIT).max(lateness_us / 2.0))
        {
            let likely = if self.other_threads.is_empty() { "" } else { ", likely " };
            let names = self.other_threads.join(" or ");
            clues.push(format!("another thread had the core for {}{likely}{names}", span_text(1e3 * queued)));
        }
        if self.whole_process {
            clues.push("the whole process stood still".to_owned());
        }
        let window = span_text(1e6 * self.window_ms);
        if self.hypervisor_ms > 0.0 {
            clues.push(format!("the hypervisor took about {} ms of the last {window}", self.hypervisor_ms));
        }
        let mut interrupts: Vec<_> = self.interrupts.iter().collect();
        interrupts.sort_by_key(|&(_, count)| Reverse(count));
        let busiest: Vec<_> =
            interrupts.iter().take(MOST_NAMED).map(|(name, count)| format!("{count} {name}")).collect();
        if !busiest.is_empty() {
            clues.push(format!("interrupts in the last {window}: {}", busiest.join(", ")));
        }
        match clues.is_empty() {
            true => write!(f, ": the kernel counted no other thread, interrupt or hypervisor"),
            false => write!(f, ": {}", printable(&clues.join("; "))),
        }
    }
}
