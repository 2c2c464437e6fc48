//! The real-time loop.

use std::sync::atomic::AtomicU64;

use super::Worker;
use super::witness::{BusySpan, Timing, Witness};
use crate::spin::Margin;
use crate::time::nanos;
use crate::{Time, os};

/// A slow task looks this often whether the run has ended.
const LONGEST_SLEEP_NS: u64 = 250_000_000;

/// Runs a task's jobs until the run ends. `origin` is time zero on the monotonic clock.
pub(super) fn cycle(
    worker: &mut Worker,
    mut margin: Margin,
    core: Option<&BusySpan>,
    origin: u64,
    end: &AtomicU64,
) {
    let mut witness = Witness::new(core, nanos(worker.spec.budget));
    while let Some(release) = worker.next_release(end) {
        let due = origin.saturating_add(release.as_nanos());
        let alarm = due.saturating_sub(margin.nanos());
        let Some(Wait { wake_ns, spin_ns, now }) = wait(alarm, due, || worker.warm_up()) else { continue };
        if worker.next_release(end).is_none() {
            break;
        }
        let (started, deadline) = (Time::from_nanos(now - origin), worker.next_deadline());
        let late_start = witness.late_start(release, started);
        if worker.skip_expired(started, end, late_start) {
            witness.missed(started, late_start);
            continue;
        }

        worker.step(end);
        let finished = since(origin);
        let timing = Timing { spin_ns, lateness_ns: now - due, run_ns: nanos(finished - started) };
        if finished > deadline {
            let cause = witness.late_end(timing, late_start);
            witness.missed(finished, cause);
            worker.overran(finished, cause);
        }
        worker.record(wake_ns, timing.lateness_ns, timing.run_ns);
        witness.job_done(started, finished);
        margin.learn(wake_ns);
    }
}

pub(super) struct Wait {
    /// How late the kernel woke the thread.
    wake_ns: u64,
    spin_ns: u64,
    pub(super) now: u64,
}

/// Sleeps until `alarm`, and spins until `due`. If the alarm is far off, only sleeps a part of the way.
#[inline(always)]
pub(super) fn wait(alarm: u64, due: u64, on_waking: impl FnOnce()) -> Option<Wait> {
    let mut now = os::monotonic_ns();
    let mut wake_ns = 0;
    if now + 2 * LONGEST_SLEEP_NS < alarm {
        os::sleep_until(now + LONGEST_SLEEP_NS);
        return None;
    }
    if now < alarm {
        os::sleep_until(alarm);
        now = os::monotonic_ns();
        wake_ns = now.saturating_sub(alarm);
    }
    let awake = now;
    if now < due {
        on_waking();
    }
    // No `pause` here: a hypervisor takes a run of them as a cue to deschedule the core.
    while now < due {
        now = os::monotonic_ns();
    }
    Some(Wait { wake_ns, spin_ns: due.saturating_sub(awake), now })
}

pub(super) fn since(origin: u64) -> Time {
    Time::from_nanos(os::monotonic_ns().saturating_sub(origin))
}
