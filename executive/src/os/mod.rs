//! Linux. Every system call and all of the crate's unsafe code are here.

#![allow(unsafe_code)]

mod clock;
mod memory;
mod stopwatch;
mod thread;
mod usage;

pub(crate) use clock::{
    hold_off_idle_states, minimise_timer_slack, monotonic_ns, sleep_until, tick_ns, timer_resolution_ns,
};
pub use memory::CountingAllocator;
pub(crate) use memory::{LockedMemory, allocations, share_one_heap};
pub(crate) use stopwatch::Stopwatch;
pub use thread::{CoreMask, allowed_cores};
pub(crate) use thread::{NormalPolicy, pin_to, take_fifo_priority};
pub(crate) use usage::Usage;
