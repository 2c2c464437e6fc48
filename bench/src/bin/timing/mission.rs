//! The spacer mission with its control core under stress: with a standby for each real-time task, and without.

use std::time::Duration;

use anyhow::{Context, ensure};
use serde_json::Value;

use crate::figures::median;
use crate::programs::{Cores, Programs};
use crate::steal::Steal;

const TASKS: [&str; 5] = ["sync", "servo", "magnetometer", "bolts", "localizer"];

#[derive(Default)]
struct Runs {
    results: Vec<Value>,
    steal: Steal,
}

impl Runs {
    fn seconds(&self) -> f64 {
        self.results.iter().filter_map(|run| run["duration_s"].as_f64()).sum()
    }

    fn tasks(&self) -> impl Iterator<Item = &Value> {
        self.results.iter().filter_map(|run| run["tasks"].as_array()).flatten()
    }

    fn add(&mut self, programs: &Programs, flags: &str) -> anyhow::Result<()> {
        let seed = self.results.len() + 1;
        let mut command = programs.hotstick(&format!("run spacer --json --seed {seed}{flags}"));
        let output = self.steal.during(|| command.output())?;
        let run: Value = serde_json::from_slice(&output.stdout)
            .with_context(|| String::from_utf8_lossy(&output.stderr).into_owned())?;
        ensure!(run["realtime"] == true, "the mission did not run in real time");
        eprintln!("Seed {seed}{}: {}", if flags.is_empty() { "" } else { ", with a standby" }, run["reason"]);
        self.results.push(run);
        Ok(())
    }

    fn print(&self, name: &str) {
        let sum = |key: &str| self.tasks().filter_map(|task| task[key].as_u64()).sum::<u64>();
        let woke_late: u64 = self.tasks().filter_map(|task| task["miss_causes"]["woke_late"].as_u64()).sum();
        let succeeded = self.results.iter().filter(|run| run["outcome"] == "succeeded").count();
        let sync = self.tasks().filter(|task| task["name"] == "sync");
        let p999 = median(sync.filter_map(|task| task["lateness_us"]["p999"].as_f64()));
        print!("| {name} | {:.0} | {succeeded} of {} | {} ", self.seconds(), self.results.len(), sum("jobs"));
        println!(
            "| {} | {} | {woke_late} | {p999:.1} | {:.2}% |",
            sum("takeovers"),
            sum("missed"),
            self.steal.percent()
        );
    }
}

pub(crate) fn compare(programs: &Programs, length: Duration) -> anyhow::Result<()> {
    let _stress = programs.stress()?;
    let spare = Cores::allowed().spare;
    let standbys = TASKS.map(|task| format!(" --set tasks.{task}.standby_core={spare}")).concat();
    let (mut alone, mut with_standby) = (Runs::default(), Runs::default());
    // Whichever is behind goes next, so that a mission which stops early costs its side no time.
    while alone.seconds().min(with_standby.seconds()) < length.as_secs_f64().max(1.0) {
        if alone.seconds() <= with_standby.seconds() {
            alone.add(programs, "")?;
        } else {
            with_standby.add(programs, &standbys)?;
        }
    }
    println!(
        "| | Seconds | Succeeded | Jobs | Taken over | Missed | Woke late | `sync`'s p99.9, µs | Withheld |"
    );
    println!("|---|---|---|---|---|---|---|---|---|");
    alone.print("Without a standby");
    with_standby.print("With a standby");
    println!();
    Ok(())
}
