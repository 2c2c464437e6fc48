//! Sleeping to an alarm, and spinning from there to a release.

use crate::os;
use crate::spec::LONGEST_WAIT_AT_END;

/// A slow task looks this often whether the run has ended. Its last sleep may be twice as long.
const LONGEST_SLEEP_NS: u64 = LONGEST_WAIT_AT_END.as_nanos() as u64 / 2;

#[derive(Clone, Copy)]
pub(super) struct Woken {
    /// How late the kernel woke the thread.
    pub(super) wake_ns: u64,
    pub(super) spin_ns: u64,
    pub(super) now_ns: u64,
}

/// Sleeps until `alarm`, and spins until `due`. If the alarm is far off, only sleeps a part of the way.
/// `on_waking` is called if there is time left, and is told how much.
#[inline(always)]
pub(super) fn wait(alarm: u64, due: u64, on_waking: impl FnOnce(u64)) -> Option<Woken> {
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
        on_waking(due - now);
    }
    // No `pause` here: a hypervisor takes a run of them as a cue to deschedule the core.
    while now < due {
        now = os::monotonic_ns();
    }
    Some(Woken { wake_ns, spin_ns: due.saturating_sub(awake), now_ns: now })
}

/// Sleeps to the next whole multiple of `period_ns`. The supervisor and the watchdog both do, so that one
/// interrupt wakes the two.
pub(super) fn sleep_to_next_beat(period_ns: u64) {
    os::sleep_until((os::monotonic_ns() + 1).next_multiple_of(period_ns));
}
