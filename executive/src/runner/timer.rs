//! Releases at times that lie on no grid.

use std::fs::File;
use std::marker::PhantomData;
use std::time::Duration;

use super::wait::wait;
use crate::{Time, os};

const LONGEST_SPIN_NS: u64 = 200_000;

/// Waits as a real-time task does, for work that is not periodic. It belongs to the thread that
/// started it.
pub struct Timer {
    origin: u64,
    is_realtime: bool,
    _idle_states: Option<File>,
    thread: PhantomData<*const ()>,
}

impl Timer {
    /// Makes now time zero. The calling thread gets `SCHED_FIFO` at `priority` if the kernel grants
    /// it, and keeps it. While the timer lives, the processors stay out of deep idle states if the
    /// process may ask for that.
    pub fn start(priority: u8) -> Self {
        os::minimise_timer_slack();
        let is_realtime = os::take_fifo_priority(priority);
        let _idle_states = os::hold_off_idle_states();
        Self { origin: os::monotonic_ns(), is_realtime, _idle_states, thread: PhantomData }
    }

    /// Whether the thread has `SCHED_FIFO`.
    pub fn is_realtime(&self) -> bool {
        self.is_realtime
    }

    /// The time since the start.
    pub fn now(&self) -> Time {
        Time::from_nanos(os::monotonic_ns().saturating_sub(self.origin))
    }

    /// Returns at `release`, or at once if that has passed, and says how late it is. It spins for at
    /// most a quarter of the wait, so that close releases leave the core to others too.
    pub fn wait_until(&self, release: Time) -> Duration {
        let due = self.origin.saturating_add(release.as_nanos());
        let alarm = due - (due.saturating_sub(os::monotonic_ns()) / 4).min(LONGEST_SPIN_NS);
        loop {
            if wait(alarm, due, |_| {}).is_some() {
                // As the caller would read it: the spin's own last reading is on time by construction.
                return Duration::from_nanos(os::monotonic_ns() - due);
            }
        }
    }
}
