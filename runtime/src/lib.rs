//! Makes a robot's tasks into a program: a checked, recorded and safely stoppable run, with a command line.
//!
//! Implement [`Mission`], and hand it to an [`App`]:
//!
//! ```no_run
//! # struct Winch;
//! # impl hotstick_runtime::Mission for Winch {
//! #     const NAME: &str = "winch";
//! #     const PROFILE: &str = "";
//! #     fn graph(_: &mut hotstick_runtime::Graph) -> hotstick_runtime::Result<()> { Ok(()) }
//! # }
//! fn main() -> std::process::ExitCode {
//!     hotstick_runtime::App::new().mission::<Winch>().main()
//! }
//! ```
//!
//! The program then has `run`, `check`, `config`, `sim`, `rehearse`, `replay --verify` and `report`. The manual's
//! `docs/own-robot.md` builds a whole one.
//!
//! # What every program needs
//!
//! | Type | Is |
//! |---|---|
//! | [`Mission`] | Your robot's profile, graph and simulated world |
//! | [`Graph`] | Where you declare its tasks, channels and ports |
//! | [`Task`](executive::Task) | A control loop: one `step` in each period |
//! | [`Actuator`] | A device that moves, and is braked on every way out of a run |
//! | [`StateMachine`](tasks::missions::StateMachine) | The mission's states, each with a timeout |
//! | [`Conclusion`] | Where you say, after a run, what it achieved |
//! | [`Rig`](sim::missions::Rig) | The simulated devices, installed in a [`Simulation`] |
//!
//! # Beyond that
//!
//! | To | See |
//! |---|---|
//! | Read your own keys of the profile | [`Graph::profile`], [`Document::value`](config::Document::value) |
//! | Move an arm on CiA 402 drives | [`arm::Arm`], and a [`Guide`](tasks::servo::Guide) to steer it |
//! | Close a position, velocity or torque loop on such drives | [`axes`] |
//! | Stop when a condition no longer holds | [`Graph::guards`] |
//! | Stop for a reason of your own | [`Fault::custom`](tasks::fault::Fault::custom) |
//! | Plan without holding up a real-time task | [`Graph::planner`] |
//! | Steer a run from outside | [`control`] |
//! | Plot a run | [`Mission::plots`], [`report`] |
//! | Add a subcommand | [`App::command`], [`RunArgs`], [`output`] |
//! | Test a mission | [`Scenario::run`], [`Scenario::rehearse`] |
//! | Prove that no job allocates | [`CountingAllocator`](executive::CountingAllocator) |
//!
//! The crates below this one are re-exported, so it is the only one of them that a program depends on.

mod app;
pub mod arm;
pub mod axes;
mod commands;
mod conclusion;
pub mod control;
mod faults;
mod graph;
mod latency;
mod measurement;
mod mission;
pub mod output;
mod panics;
mod preflight;
mod profile;
mod recorded;
mod rehearsal;
pub mod report;
mod result;
mod run;
mod scenario;
mod signals;
mod simulation;
mod stalls;
mod task_summary;
mod threads;
mod topics;

pub use anyhow::Result;
pub use {
    hotstick_drivers as drivers, hotstick_executive as executive, hotstick_motion as motion,
    hotstick_recording as recording, hotstick_rt_config as config, hotstick_sim as sim,
    hotstick_tasks as tasks,
};

pub use self::app::{App, Exit};
pub use self::commands::run::RunArgs;
pub use self::commands::verify::Verification;
pub use self::conclusion::Conclusion;
pub use self::graph::{Actuator, Channel, Graph};
pub use self::latency::Percentiles;
pub use self::mission::Mission;
pub use self::output::{notice, print_result, print_verdict, printable};
pub use self::profile::ProfileArgs;
pub use self::recorded::RecordedProfile;
pub use self::rehearsal::Rehearsal;
pub use self::result::RunResult;
pub use self::scenario::Scenario;
pub use self::signals::interrupt_flag;
pub use self::simulation::Simulation;
