//! The pointing error of the survey's three methods in the same simulated worlds.
//!
//! Run it with `cargo run --release -p hotstick-bench --bin survey`. It exits with 1 if the default
//! method is ever more than half a degree off, or if any method shoots without a fix.

use std::process::ExitCode;

use clap::Parser;
use hotstick_bench::quantiles;
use serde::Deserialize;

/// The default first.
const METHODS: [&str; 3] = ["gnss", "roi", "relative"];
const LIMIT_DEG: f64 = 0.5;
const AIM_DEG: f64 = 0.25;
/// The paper's shortest, which gives the autopilot's yaw time to drift.
const CAPTURE_S: f64 = 30.0;

#[derive(Parser)]
struct Args {
    /// How many worlds, from seed 1
    #[arg(long, default_value_t = 100)]
    seeds: u64,
    /// Sets one key of the profile in every run; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    set: Vec<String>,
}

#[derive(Deserialize)]
struct Truth {
    skipped: usize,
    blind_shots: usize,
    pointing_errors_deg: Vec<f64>,
}

fn main() -> anyhow::Result<ExitCode> {
    let (args, app, mut holds) = (Args::parse(), hotstick::app(), true);
    println!("method    shots skipped blind failed runs   p50 °   p95 °   max °  within {AIM_DEG}°");
    for method in METHODS {
        let own = [format!("targeting.method={method}"), format!("targeting.capture_s={CAPTURE_S}")];
        let scenario =
            own.iter().chain(&args.set).fold(app.scenario("survey"), |scenario, key| scenario.set(key));
        let rehearsal = scenario.rehearse(args.seeds, 0)?;
        let runs: Vec<_> = rehearsal.truths().map(Truth::deserialize).collect::<Result<_, _>>()?;
        let total = |count: fn(&Truth) -> usize| runs.iter().map(count).sum::<usize>();
        let (skipped, blind) = (total(|run| run.skipped), total(|run| run.blind_shots));
        let failed = rehearsal.runs - rehearsal.succeeded;
        let errors = || runs.iter().flat_map(|run| run.pointing_errors_deg.iter().copied());
        let (shots, [p50, p95, max]) = (errors().count(), quantiles(errors(), [0.5, 0.95, 1.0]));
        let within = 100.0 * errors().filter(|&error| error <= AIM_DEG).count() as f64 / shots as f64;
        println!(
            "{method:9}{shots:6}{skipped:8}{blind:6}{failed:12}{p50:8.2}{p95:8.2}{max:8.2}{within:13.1}%"
        );
        holds &= blind == 0 && (method != METHODS[0] || max <= LIMIT_DEG);
    }
    Ok(if holds { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
