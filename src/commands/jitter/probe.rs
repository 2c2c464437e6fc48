//! The measuring threads' job, and `-b`: the end of the run, and of the kernel's trace, at the first late start.

use std::fs::File;
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use hotstick_executive::{Job, Task, TaskId};
use hotstick_runtime::notice;
use rustix::time::{ClockId, clock_gettime};

use super::Args;

const TRACE_FOLDERS: [&str; 2] = ["/sys/kernel/tracing", "/sys/kernel/debug/tracing"];

/// A job with nothing to do but start, and watch for the break.
pub(super) struct Probe {
    pub(super) task: TaskId,
    pub(super) trigger: Option<Arc<Trigger>>,
}

impl Task for Probe {
    fn step(&mut self, job: &mut Job) {
        let Some(trigger) = &self.trigger else { return };
        // After a stall the sample is that of the first release that was lost.
        let lost = job.period().saturating_mul(job.skipped().try_into().unwrap_or(u32::MAX));
        let (index, release) = (job.index(), Duration::from_nanos(job.now().as_nanos()).saturating_sub(lost));
        if job.outside(|| trigger.check(self.task, index, release)) {
            job.end_run();
        }
    }
}

/// The first start that was too late.
#[derive(Clone, Copy)]
pub(super) struct Break {
    pub(super) task: TaskId,
    pub(super) job: u64,
    pub(super) lateness_ns: u64,
}

pub(super) struct Trigger {
    limit: u64,
    unit_ns: u64,
    trace: Option<KernelTrace>,
    /// On the monotonic clock.
    pub(super) time_zero: OnceLock<Duration>,
    /// Lets only one thread go on to set `first`, which therefore never waits.
    has_fired: AtomicBool,
    first: OnceLock<Break>,
}

impl Trigger {
    /// `None` without `-b`.
    pub(super) fn new(args: &Args) -> Option<Arc<Self>> {
        let limit = Some(args.breaktrace).filter(|&limit| limit > 0)?;
        let trace = args.tracemark.then(KernelTrace::open).flatten();
        let (time_zero, has_fired, first) = Default::default();
        Some(Arc::new(Self { limit, unit_ns: args.unit_ns(), trace, time_zero, has_fired, first }))
    }

    pub(super) fn first_break(&self) -> Option<Break> {
        self.first.get().copied()
    }

    /// The late thread stops the trace itself. By the next poll a busy trace may have overwritten the cause.
    fn check(&self, task: TaskId, job: u64, release: Duration) -> bool {
        let now = Duration::try_from(clock_gettime(ClockId::Monotonic)).unwrap_or_default();
        let Some(&time_zero) = self.time_zero.get() else { return false };
        let lateness_ns = now.saturating_sub(time_zero + release).as_nanos() as u64;
        let value = lateness_ns / self.unit_ns;
        if value <= self.limit || self.has_fired.swap(true, Ordering::Relaxed) {
            return false;
        }
        if let Some(trace) = &self.trace {
            trace.mark_and_stop(value, self.limit);
        }
        self.first.set(Break { task, job, lateness_ns }).is_ok()
    }
}

struct KernelTrace {
    marker: File,
    switch: File,
}

impl KernelTrace {
    fn open() -> Option<Self> {
        let open = |folder: &str| {
            let file = |name| File::options().write(true).open(format!("{folder}/{name}")).ok();
            Some(Self { marker: file("trace_marker")?, switch: file("tracing_on")? })
        };
        let trace = TRACE_FOLDERS.into_iter().find_map(open);
        if trace.is_none() {
            notice(format_args!(
                "--tracemark is ignored: cannot write {0}/trace_marker. It needs root, and `mount -t tracefs nodev {0}`",
                TRACE_FOLDERS[0]
            ));
        }
        trace
    }

    /// It formats on a real-time thread, but on the stack, and only once the measurement is over. The words are
    /// those that people search cyclictest's traces for.
    fn mark_and_stop(&self, value: u64, limit: u64) {
        let mut mark = std::io::Cursor::new([0; 80]);
        let _ = write!(mark, "hit latency threshold ({value} > {limit})");
        let _ = (&self.marker).write_all(&mark.get_ref()[..mark.position() as usize]);
        let _ = (&self.switch).write_all(b"0");
    }
}
