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
use std::time::Duration;

use clap::{Parser, ValueEnum};

use crate::programs::Programs;
use crate::steal::Steal;

#[derive(Parser)]
struct Args {
    /// What to measure; all, if none is named
    parts: Vec<Part>,
    /// The programs take turns this often. Samples of lateness are pooled; a cost is the median
    #[arg(long, default_value_t = 12, value_parser = clap::value_parser!(u16).range(1..))]
    rounds: u16,
    /// The length of one program's turn
    #[arg(long, default_value_t = 5, value_parser = clap::value_parser!(u64).range(1..=3600))]
    seconds: u64,
    /// How long the mission runs in all with a standby, and again without
    #[arg(long, default_value_t = 600)]
    mission_seconds: u64,
    /// Makes this the process of one turn: a task that prints when its jobs started
    #[arg(long, hide = true)]
    stamp: Option<latency::Stamping>,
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
    /// The same with stress-ng on the task's core
    Loaded,
    /// The cost of a job
    Cost,
    /// Up to 64 tasks at up to 10 kHz
    Scaling,
    /// The spacer mission under that load, with a standby and without
    Mission,
}

fn main() -> anyhow::Result<()> {
    let args = Args::parse();
    if let Some(stamping) = args.stamp {
        return latency::stamp(stamping, args.seconds);
    }
    let programs = Programs::prepare(args.hotstick, args.copper)?;
    for part in if args.parts.is_empty() { Part::value_variants() } else { &args.parts } {
        let mut steal = Steal::default();
        steal.during(|| match part {
            Part::Idle => latency::compare(&programs, false, args.rounds, args.seconds),
            Part::Loaded => latency::compare(&programs, true, args.rounds, args.seconds),
            Part::Cost => cost::compare(&programs, args.rounds),
            Part::Mission => mission::compare(&programs, Duration::from_secs(args.mission_seconds)),
            Part::Scaling => cost::scale(args.rounds),
        })?;
        println!("The hypervisor withheld {:.1}% of the processors' time meanwhile.\n", steal.percent());
    }
    Ok(())
}
