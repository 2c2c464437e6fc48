//! The `hotstick` program: five missions on [`hotstick_runtime`], and the tools that need no mission.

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
