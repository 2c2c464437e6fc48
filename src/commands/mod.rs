//! The commands that need no mission: a module for each.

pub(crate) mod arm;
mod jitter;
pub(crate) mod log;
mod plan;
mod pose;
pub(crate) mod replay;

use hotstick_runtime::App;

pub(crate) fn add(app: App) -> App {
    app.command("arm", arm::run)
        .command("jitter", |args, _| jitter::run(args))
        // The runtime's own `replay` only verifies. This one plays any log as well.
        .command("replay", |args, app| replay::run(&args, app))
        .command("log", |args, _| log::run(args))
        .command("pose", |args, _| pose::run(args))
        .command("plan", |args, _| plan::run(args))
}
