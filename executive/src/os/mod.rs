//! Linux. Every system call and all of the crate's unsafe code are here.

#![allow(unsafe_code)]

mod clock;
mod memory;
mod thread;

pub(crate) use clock::{hold_off_idle_states, minimise_timer_slack, monotonic_ns, sleep_until};
pub use memory::CountingAllocator;
pub(crate) use memory::{LockedMemory, allocations};
pub use thread::allowed_cores;
pub(crate) use thread::{CoreMask, pin_to, take_fifo_priority};
