//! The monotonic clock, which NTP never steps.

use std::fs::{File, OpenOptions};
use std::io::Write;

const SECOND_NS: u64 = 1_000_000_000;

#[inline]
pub(crate) fn monotonic_ns() -> u64 {
    let mut now = libc::timespec::default();
    // SAFETY: `now` is valid for writing, and every Linux has this clock.
    unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &mut now) };
    now.tv_sec as u64 * SECOND_NS + now.tv_nsec as u64
}

/// Sleeps to an absolute time, so that neither a signal nor preemption shifts the wake-up.
pub(crate) fn sleep_until(nanos: u64) {
    let alarm = libc::timespec { tv_sec: (nanos / SECOND_NS) as _, tv_nsec: (nanos % SECOND_NS) as _ };
    // SAFETY: `alarm` is a valid time, and an absolute sleep writes no remainder.
    while unsafe {
        libc::clock_nanosleep(libc::CLOCK_MONOTONIC, libc::TIMER_ABSTIME, &alarm, std::ptr::null_mut())
    } == libc::EINTR
    {}
}

/// A thread that is not `SCHED_FIFO` would otherwise wake up to 50 µs late by design.
pub(crate) fn minimise_timer_slack() {
    // SAFETY: this request takes a number, and touches no memory of ours.
    unsafe { libc::prctl(libc::PR_SET_TIMERSLACK, 1 as libc::c_ulong) };
}

/// Keeps the processors out of deep idle states while the file is open. Only root may.
pub(crate) fn hold_off_idle_states() -> Option<File> {
    let mut file = OpenOptions::new().write(true).open("/dev/cpu_dma_latency").ok()?;
    file.write_all(&0_i32.to_ne_bytes()).ok()?;
    Some(file)
}
