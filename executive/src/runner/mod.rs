//! The two runners, and what they share: a worker per task, and the supervisor.

mod agenda;
mod cycle;
mod handover;
mod miss_cause;
#[cfg(all(test, loom))]
mod models;
mod phase;
mod supervisor;
mod threads;
mod timeline;
mod timer;
mod virtual_time;
mod wait;
mod wall_clock;
mod watchdog;
mod worker;

pub(crate) use supervisor::Supervisor;
pub(crate) use threads::STACK_BYTES;
pub use timer::Timer;
pub(crate) use virtual_time::run_in_virtual_time;
pub(crate) use wall_clock::run_on_wall_clock;
pub(crate) use worker::{Installed, MissHandler, Worker};
