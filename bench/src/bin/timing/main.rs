//! How punctual and how cheap the executive is, beside cyclictest and Copper.
//!
//! Run it as root with `cargo run --release -p hotstick-bench --bin timing`. It needs Debian's `rt-tests`
//! and `stress-ng`, and builds `hotstick` and `bench/copper` itself.

mod cost;
mod figures;
mod latency;
mod mission;
mod programs;
mod steal;

use std::path::PathBuf;

use clap::{Parser, ValueEnum};

use crate::programs::Programs;
use crate::steal::Steal;

#[derive(Parser)]
struct Args {
    /// What to measure; all, if none is named
    parts: Vec<Part>,
    /// Each figure is the median of this many rounds, in which the programs take turns
    #[arg(long, default_value_t = 7, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// The length of one program's turn
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u64).range(1..=3600))]
    seconds: u64,
    /// A `hotstick` that is already built
    #[arg(long, value_name = "FILE")]
    hotstick: Option<PathBuf>,
    /// A `copper-peer` that is already built
    #[arg(long, value_name = "FILE")]
    copper: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    /// Lateness at 1 kHz on an idle machine
    Idle,
    /// The same under stress-ng
    Loaded,
    /// The cost of a job
    Cost,
    /// Up to 64 tasks at up to 10 kHz
    Scaling,
    /// The spacer mission under stress-ng; a round takes most of a minute
    Mission,
}

fn main() -> anyhow::Result<()> {
    let args = Args::parse();
    let programs = Programs::prepare(args.hotstick, args.copper)?;
    for part in if args.parts.is_empty() { Part::value_variants() } else { &args.parts } {
        let steal = Steal::start();
        match part {
            Part::Idle => latency::compare(&programs, false, args.rounds, args.seconds)?,
            Part::Loaded => latency::compare(&programs, true, args.rounds, args.seconds)?,
            Part::Cost => cost::compare(&programs, args.rounds)?,
            Part::Mission => mission::compare(&programs, args.rounds)?,
            Part::Scaling => cost::scale(args.rounds)?,
        }
        println!(
            "The hypervisor withheld {:.1}% of the processors' time meanwhile.\n",
            100.0 * steal.share()
        );
    }
    Ok(())
}
