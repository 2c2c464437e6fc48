//! The two runners, and what they share: a worker per task, and the supervisor.

mod supervisor;
mod virtual_time;
mod wall_clock;
mod worker;

pub(crate) use supervisor::Supervisor;
pub(crate) use virtual_time::run_in_virtual_time;
pub(crate) use wall_clock::run_on_wall_clock;
pub(crate) use worker::Worker;
