//! A cyclic real-time scheduler whose results repeat bit for bit across rates and cores.
//!
//! # The time model
//!
//! The model is *logical execution time*. Job `k` of a task is released at `offset + k * period`.
//! It sees exactly the messages that were visible at its release, and what it sends becomes visible
//! at its deadline, however early it finished. So while no deadline is missed, the timing of
//! threads cannot change a result, and the wall clock gives the same [`Digest`] as virtual time.
//!
//! A job never waits for another. If a producer is late, the consumer goes on without that job's
//! messages. A release whose deadline has passed is skipped, never run in a burst. All such events
//! are [`Deviation`]s, and a [`Journal`] of them reproduces the run.
//!
//! ```text
//!            release       deadline
//! producer   |==job==......|            |====job==....|
//!                          v visible                  v
//! consumer        |=job=        |=job=        |=job=        |=job=
//!                 sees nothing  sees the 1st  nothing new   sees the 2nd
//! ```
//!
//! The price is delay: a message waits for its sender's deadline, then for its reader's release. Short
//! deadlines and well-placed offsets keep that small, and [`analysis::chain_delay`] adds it up.
//!
//! # A first program
//!
//! ```
//! use std::time::Duration;
//! use hotstick_executive::{Clock, Executive, Job, Receiver, Sender, Task, TaskSpec};
//!
//! struct Count(Sender<u64>);
//! impl Task for Count {
//!     fn step(&mut self, job: &mut Job) {
//!         self.0.send(job, job.index());
//!     }
//! }
//!
//! struct Sum(Receiver<u64>, u64);
//! impl Task for Sum {
//!     fn step(&mut self, job: &mut Job) {
//!         while let Some(count) = self.0.recv(job) {
//!             self.1 += count;
//!         }
//!     }
//! }
//!
//! let mut executive = Executive::new();
//! let fast = executive.declare(TaskSpec::new("count", Duration::from_millis(1)))?;
//! let slow = executive.declare(TaskSpec::new("sum", Duration::from_millis(10)))?;
//! let (sender, receiver) = fast.channel_to(&slow, 1);
//! executive.install(fast, Count(sender));
//! let sum = executive.install(slow, Sum(receiver, 0));
//! executive.end_after(Duration::from_millis(11));
//!
//! let report = executive.run(Clock::Virtual, &mut ())?;
//! // The job released at 10 ms sees the ten jobs whose deadlines have passed.
//! assert_eq!(report.task(&sum).1, (0..10).sum());
//! # Ok::<(), hotstick_executive::Error>(())
//! ```
//!
//! # On the wall clock
//!
//! [`Clock::Wall`] runs the same tasks on a thread each. [`TaskSpec::realtime`] pins one to a core under
//! `SCHED_FIFO`; it sleeps until shortly before each release and spins the rest ([`Spin`]). If the
//! kernel refuses the priority or locked memory, the run does not start, and the [`Refusal`] names the
//! cause and the remedy. [`WallClock::best_effort`] runs all the same, and the [`Report`] says so.
//!
//! | To | Use |
//! |---|---|
//! | Know beforehand that the deadlines hold | [`analysis::analyse`] |
//! | Know whether this host is fit | [`host::audit`] |
//! | Talk to hardware, or to a simulator in its place | [`Port`], [`Device`] |
//! | Start on time while one core is held up | [`TaskSpec::standby`], [`Tally::takeovers`] |
//! | Learn why deadlines were missed | [`Tally::causes`], [`Observer::miss`] |
//! | Stop after too many misses | [`MissPolicy`], [`Executive::on_miss_limit`] |
//! | Brake on every way out of a run | [`Task::shut_down`], [`Executive::end_when`] |
//! | Let a command lapse when its sender dies | [`Latest::fresh`] |
//! | Rehearse a stall | [`Clock::VirtualWithStalls`], [`Job::rehearse_stall`] |
//! | Simulate on a host that stalls | [`WallClock::wait_for_host`], [`Report::stalls`] |
//! | Display or log without disturbing a job | [`Observer`], [`Tap`] |
//! | Prove that no job allocates | [`CountingAllocator`] |

pub mod analysis;
mod channel;
mod digest;
mod error;
mod executive;
pub mod host;
mod job;
mod journal;
mod latencies;
mod miss;
mod observer;
mod os;
mod outside;
mod port;
mod records;
mod report;
mod runner;
mod shared;
mod slot;
mod spec;
mod spin;
mod stall;
mod sync;
mod time;

pub use channel::{Latest, Message, Probe, Receiver, Ring, Sender, Tap};
pub use digest::Digest;
pub use error::Error;
pub use executive::{Clock, Executive, WallClock};
pub use host::refusal::{FifoObstacle, Refusal};
pub use job::{Job, Shutdown, Task};
pub use journal::{Deviation, Journal};
pub use latencies::Latencies;
pub use miss::{Miss, MissCause, MissCauses, MissPolicy};
pub use observer::{JobRecord, Observer};
pub use os::{CoreMask, CountingAllocator, allowed_cores};
pub use port::{Device, Port, Traffic};
pub use report::{Report, Tally, TaskStats};
pub use runner::Timer;
pub use slot::{Handle, Slot, TaskId};
pub use spec::TaskSpec;
pub use spin::Spin;
pub use stall::{Stall, Stalls};
pub use time::Time;
