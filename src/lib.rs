//! The `hotstick` program: five missions on [`hotstick_runtime`], and the tools that need no mission.
//!
//! Most users want the program, or one of the libraries under it:
//!
//! | To | See |
//! |---|---|
//! | Write a program for your own robot | [`hotstick_runtime`], from [`Mission`](hotstick_runtime::Mission) on |
//! | Use only the scheduler | [`hotstick_executive`] |
//! | Use only the CANopen master, or the planner | [`hotstick_drivers::canopen`], [`hotstick_motion`] |
//! | Run a built-in mission from a test or a benchmark | [`app`], and its [`Scenario`](hotstick_runtime::Scenario) |
//!
//! ```no_run
//! let result = hotstick::app().scenario("spacer").seed(7).fault("drive-fault@rotate").run()?;
//! assert!(result.has_failed() && result.truth()["contacts"] == 0);
//! # anyhow::Ok(())
//! ```

mod commands;
mod missions;

use std::process::ExitCode;

use hotstick_runtime::App;

use self::commands::arm::WithArmCommands;

/// The program, for benchmarks and tests that [run its missions](App::scenario).
pub fn app() -> App {
    let purpose = "A real-time, deterministic control executive for robots that work on live power lines";
    let app = App::new()
        .about("hotstick", env!("CARGO_PKG_VERSION"), purpose)
        .mission::<WithArmCommands<missions::Spacer>>()
        .mission::<WithArmCommands<missions::LiveLine>>()
        .mission::<WithArmCommands<missions::Crossing>>()
        .mission::<WithArmCommands<missions::Snake>>()
        .mission::<WithArmCommands<missions::Survey>>();
    commands::add(app)
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    app().main()
}
