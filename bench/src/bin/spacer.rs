//! Flies the spacer mission in many simulated worlds, and judges each by the simulator's truth.
//!
//! Run it with `cargo run --release -p hotstick-bench --bin spacer`. It exits with 1 if a target is missed.

use std::process::ExitCode;

use hotstick_bench::flights::{self, Worlds, for_seeds, quantiles};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde::Deserialize;

const MAX_ERROR_MM: f64 = 3.0;
const MAX_YAW_DEG: f64 = 0.5;
const MAX_INSTALL_S: f64 = 20.0;
const LEAST_SUCCESS: f64 = 0.99;

#[derive(Deserialize)]
struct Run {
    outcome: String,
    reason: String,
    states: Vec<State>,
    truth: Truth,
}

#[derive(Deserialize)]
struct State {
    name: String,
    entered_s: f64,
}

#[derive(Deserialize)]
struct Truth {
    contacts: u32,
    at_rest: bool,
    bolts_tight: bool,
    position_error_mm: Option<f64>,
    yaw_error_deg: Option<f64>,
}

impl Run {
    /// From when the search for the wires begins until the spacer is on them. The first fix is in between.
    fn install_s(&self) -> Option<f64> {
        let entered = |name: &str| Some(self.states.iter().find(|state| state.name == name)?.entered_s);
        Some(entered("tighten")? - entered("locate")?)
    }

    fn is_good(&self) -> bool {
        let within = |value: Option<f64>, limit| value.is_some_and(|value| value <= limit);
        self.outcome == "succeeded"
            && self.truth.bolts_tight
            && self.truth.contacts == 0
            && within(self.truth.position_error_mm, MAX_ERROR_MM)
            && within(self.truth.yaw_error_deg, MAX_YAW_DEG)
    }

    fn failed_safely(&self) -> bool {
        self.outcome == "failed" && self.truth.at_rest && self.truth.contacts == 0
    }
}

/// The keys of one world. Currents are even in their logarithm, so weak ones are common.
fn keys(seed: u64, overrides: &[String]) -> Vec<String> {
    let mut random = Pcg64Mcg::seed_from_u64(!seed);
    let drawn = [
        format!("sim.mains_hz={}", if random.random() { 50 } else { 60 }),
        format!("sim.amps_rms={:.1}", 10.0 * libm::pow(30.0, random.random())),
        format!("sim.slope_deg={:.2}", random.random_range(-4.0..=4.0)),
        format!("sim.sway_mm={:.2}", random.random_range(0.0..=5.0)),
    ];
    [&drawn, overrides].concat()
}

fn fly(seed: u64, keys: &[String]) -> anyhow::Result<Run> {
    let run: Run = flights::fly("spacer", seed, keys)?;
    let line = format!("hotstick run --virtual-time --seed {seed} --set {}", keys.join(" --set "));
    if !run.is_good() || run.install_s() > Some(MAX_INSTALL_S) {
        let Truth { contacts, position_error_mm: mm, yaw_error_deg: deg, .. } = run.truth;
        let (outcome, reason, seconds) = (&run.outcome, &run.reason, run.install_s());
        println!(
            "{line}\n  {outcome} ({reason}): {contacts} contacts, {mm:.2?} mm, {deg:.2?} deg, {seconds:.1?} s"
        );
    }
    Ok(run)
}

/// Prints the spread of a figure, and returns its largest value.
fn spread(label: &str, values: impl Iterator<Item = f64>) -> f64 {
    let [p50, p99, max] = quantiles(values, [0.5, 0.99, 1.0]);
    println!("{label:34} p50 {p50:6.2}   p99 {p99:6.2}   max {max:6.2}");
    max
}

fn main() -> anyhow::Result<ExitCode> {
    Worlds::main("1000", judge)
}

fn judge(worlds: &Worlds) -> anyhow::Result<bool> {
    let runs = for_seeds(worlds.seeds, |seed| fly(seed, &keys(seed, &worlds.set)))?;
    let count = |test: fn(&Run) -> bool| runs.iter().filter(|run| test(run)).count();
    let (good, safe) = (count(Run::is_good), count(Run::failed_safely));
    println!(
        "{} worlds: {good} installed within {MAX_ERROR_MM} mm and {MAX_YAW_DEG} degrees, {safe} failed safely, \
         {} did neither; {} made contact",
        runs.len(),
        runs.len() - good - safe,
        count(|run| run.truth.contacts > 0),
    );
    spread("position error, mm", runs.iter().filter_map(|run| run.truth.position_error_mm));
    spread("yaw error, degrees", runs.iter().filter_map(|run| run.truth.yaw_error_deg));
    let slowest = spread("from searching to on the wires, s", runs.iter().filter_map(Run::install_s));

    let is_reliable = good as f64 >= LEAST_SUCCESS * runs.len() as f64 && good + safe == runs.len();
    Ok(is_reliable && slowest <= MAX_INSTALL_S)
}
