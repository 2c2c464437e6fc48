//! Flies whole missions in virtual time. Each is a process of the benchmark itself, acting as `hotstick`.

use std::process::{Command, ExitCode};
use std::sync::atomic::{AtomicU64, Ordering};
use std::{env, thread};

use anyhow::Context;
use clap::{CommandFactory, FromArgMatches};
use serde::de::DeserializeOwned;

/// In a process that [`fly`] started, it runs the mission and gives the exit status.
fn act_as_hotstick() -> Option<ExitCode> {
    env::args().nth(1).is_some_and(|first| first == "run").then(hotstick::main)
}

/// Flies a mission in many simulated worlds, and exits with 1 if a target is missed
#[derive(clap::Parser)]
pub struct Worlds {
    /// How many worlds, from seed 1
    #[arg(long, required = false, value_parser = clap::value_parser!(u64).range(1..))]
    pub seeds: u64,
    /// Sets one key of the profile in every run; may be repeated
    #[arg(long, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
}

impl Worlds {
    /// The whole `main` of such a benchmark. `judge` flies them, and says whether its targets hold.
    pub fn main(
        default_seeds: &'static str,
        judge: fn(&Self) -> anyhow::Result<bool>,
    ) -> anyhow::Result<ExitCode> {
        if let Some(status) = act_as_hotstick() {
            return Ok(status);
        }
        let command = Self::command().mut_arg("seeds", |seeds| seeds.default_value(default_seeds));
        let holds = judge(&Self::from_arg_matches(&command.get_matches())?)?;
        Ok(if holds { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }
}

/// The JSON result of one run, with `keys` of its profile set as `KEY=VALUE`.
pub fn fly<T: DeserializeOwned>(mission: &str, seed: u64, keys: &[String]) -> anyhow::Result<T> {
    let mut command = Command::new(env::current_exe()?);
    command.args(["run", mission, "--virtual-time", "--json", "--seed", &seed.to_string()]);
    let output = command.args(keys.iter().flat_map(|key| ["--set", key])).output()?;
    serde_json::from_slice(&output.stdout)
        .with_context(|| format!("seed {seed}: {}", String::from_utf8_lossy(&output.stderr).trim()))
}

/// The results of `work` for the seeds from 1 to `last`, done on all cores and in no fixed order.
pub fn for_seeds<T: Send>(
    last: u64,
    work: impl Fn(u64) -> anyhow::Result<T> + Sync,
) -> anyhow::Result<Vec<T>> {
    let (next, cores) = (AtomicU64::new(1), thread::available_parallelism()?.get());
    let share = || -> Vec<_> {
        let seeds = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        seeds.take_while(|&seed| seed <= last).map(&work).collect()
    };
    thread::scope(|scope| {
        let workers: Vec<_> = (0..cores).map(|_| scope.spawn(share)).collect();
        workers.into_iter().flat_map(|worker| worker.join().expect("the work does not panic")).collect()
    })
}

/// The values below which these shares of `values` lie. NaN if there are none.
pub fn quantiles<const N: usize>(values: impl Iterator<Item = f64>, shares: [f64; N]) -> [f64; N] {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    let last = values.len().saturating_sub(1) as f64;
    shares.map(|share| values.get((last * share).round() as usize).copied().unwrap_or(f64::NAN))
}
