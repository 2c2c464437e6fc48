//! Where logical time lies on the monotonic clock.
//!
//! Usually it is a fixed span after time zero. In a run that waits for its host, it falls further behind
//! whenever a job is late, and never catches up.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crate::shared::RunState;
use crate::sync::AtomicU64;
use crate::{Time, os};

/// How often a job looks whether the late one that it waits for has finished.
const RETRY_NS: u64 = 250_000;

pub(super) struct Timeline {
    /// Time zero on the monotonic clock.
    origin_ns: u64,
    pub(super) waits_for_host: bool,
    /// How long logical time has stood still. Only the value passes between threads.
    waited_ns: AtomicU64,
}

impl Timeline {
    pub(super) fn new(origin_ns: u64, waits_for_host: bool) -> Self {
        Self { origin_ns, waits_for_host, waited_ns: AtomicU64::new(0) }
    }

    pub(super) fn waited(&self) -> Duration {
        Duration::from_nanos(self.waited_ns.load(Relaxed))
    }

    /// When `time` comes, or came, on the monotonic clock.
    #[inline]
    pub(super) fn monotonic_ns(&self, time: Time) -> u64 {
        (self.origin_ns + self.waited_ns.load(Relaxed)).saturating_add(time.as_nanos())
    }

    /// The logical time at a reading of the monotonic clock.
    #[inline]
    pub(super) fn logical(&self, monotonic_ns: u64) -> Time {
        Time::from_nanos(monotonic_ns.saturating_sub(self.monotonic_ns(Time::START)))
    }

    /// The time since the start, waits included.
    #[inline]
    pub(super) fn elapsed(&self, monotonic_ns: u64) -> Time {
        Time::from_nanos(monotonic_ns.saturating_sub(self.origin_ns))
    }

    /// Logical time now. While it waits for a job, that is the job's deadline.
    pub(super) fn now(&self, run: &RunState) -> Time {
        let now = self.logical(os::monotonic_ns());
        if self.waits_for_host { now.min(first_unmet_deadline(run)) } else { now }
    }

    /// Makes it `time` now, if it is later.
    pub(super) fn hold_at(&self, time: Time, monotonic_ns: u64) {
        self.waited_ns
            .fetch_max(self.elapsed(monotonic_ns).as_nanos().saturating_sub(time.as_nanos()), Relaxed);
    }

    /// Returns, with the monotonic clock, once all jobs that are due by `release` have finished and logical
    /// time lies in this job's window.
    pub(super) fn wait_for_turn(&self, run: &RunState, release: Time, deadline: Time) -> u64 {
        loop {
            let (now_ns, due_ns) = (os::monotonic_ns(), self.monotonic_ns(release));
            if now_ns < due_ns {
                os::sleep_until(due_ns);
            } else if first_unmet_deadline(run) <= release {
                os::sleep_until(now_ns + RETRY_NS);
            } else {
                if self.logical(now_ns) >= deadline {
                    self.hold_at(release, now_ns);
                }
                return now_ns;
            }
        }
    }
}

/// Nobody waits for a job that is hung.
fn first_unmet_deadline(run: &RunState) -> Time {
    run.tasks.iter().filter(|task| !task.is_hung()).map(|task| task.frontier()).min().unwrap_or(Time::NEVER)
}
