//! `arm`: the first day with an arm, from listing its nodes to following a trajectory.
//!
//! | Commands | Are | Begin at |
//! |---|---|---|
//! | `scan`, `read`, `write`, `zero` | SDO requests from the main thread | `bus.rs` |
//! | `jog`, `move`, `follow`, `home`, `serve` | One mission that takes requests | `moves.rs`, `serve.rs`, `goal.rs`, `motion/` |
//! | `watch`, `bolts` | Runs that enable no drive | `watch/`, `bolts.rs` |
//!
//! All take the profile of any mission. `mission.rs` puts their graphs in the place of that mission's.

mod bolts;
mod bus;
mod goal;
mod mission;
mod model;
mod motion;
mod moves;
mod objects;
mod path_file;
mod scan;
mod serve;
mod units;
mod watch;
mod zero;

use hotstick_runtime::{App, Exit, Result};

pub(crate) use self::mission::WithArmCommands;

/// Commissions an arm: lists its nodes, watches its sensors, and moves it by hand
///
/// The devices are simulated unless the profile names real ones.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick arm jog 1 --by 5deg --config rig.toml")]
pub(super) struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Scan(scan::Args),
    Read(objects::Read),
    Write(objects::Write),
    Watch(watch::Args),
    Jog(moves::Jog),
    Move(moves::Move),
    Follow(moves::Follow),
    Home(moves::Home),
    Zero(zero::Args),
    Bolts(bolts::Args),
    Serve(serve::Serve),
}

pub(super) fn run(args: Args, app: &App) -> Result<Exit> {
    match args.command {
        Command::Scan(args) => args.run(app),
        Command::Read(args) => args.run(app),
        Command::Write(args) => args.run(app),
        Command::Watch(args) => args.run(app),
        Command::Jog(args) => args.run(app),
        Command::Move(args) => args.run(app),
        Command::Follow(args) => args.run(app),
        Command::Home(args) => args.run(app),
        Command::Zero(args) => args.run(app),
        Command::Bolts(args) => args.run(app),
        Command::Serve(args) => args.run(app),
    }
}
