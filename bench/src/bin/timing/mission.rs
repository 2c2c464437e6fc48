//! The spacer mission's tasks under stress, beside cyclictest at each of their periods.

use std::collections::{BTreeMap, BTreeSet};
use std::thread;

use anyhow::{Context, ensure};
use serde_json::Value;

use crate::figures::{self, Lateness, median_lateness};
use crate::programs::Programs;

/// That is 100 samples at 10 Hz, the fewest that have a 99th percentile.
const CYCLICTEST_SECONDS: u64 = 10;

#[derive(Default)]
struct Row {
    period_us: u64,
    ours: Vec<Lateness>,
    theirs: Vec<Lateness>,
    missed: u64,
}

pub(crate) fn compare(programs: &Programs, rounds: u16) -> anyhow::Result<()> {
    let _stress = programs.stress()?;
    let (mut rows, mut installed) = (BTreeMap::<String, Row>::new(), 0);
    for seed in 1..=rounds {
        let output = programs.hotstick(&format!("run spacer --json --seed {seed}")).output()?;
        let run: Value = serde_json::from_slice(&output.stdout)
            .with_context(|| String::from_utf8_lossy(&output.stderr).into_owned())?;
        ensure!(run["realtime"] == true, "the mission did not run in real time");
        installed += u16::from(output.status.success());
        let tasks = run["tasks"].as_array().context("the run has no tasks")?;
        for task in tasks {
            let row = rows.entry(task["name"].as_str().unwrap_or_default().to_owned()).or_default();
            row.period_us = (1e6 / task["rate_hz"].as_f64().context("rate_hz")?).round() as u64;
            row.ours.push(figures::of_hotstick(&task["lateness_us"])?);
            row.missed += task["missed"].as_u64().context("missed")?;
        }
        let theirs =
            cyclictest_at(programs, &rows.values().map(|row| row.period_us).collect(), &tasks[0]["core"])?;
        rows.values_mut().for_each(|row| row.theirs.push(theirs[&row.period_us]));
    }

    println!(
        "| Task, µs late | Period, ms | p50 | p99 | Maximum | Missed, in all | cyclictest's p50 | Its p99 | Ratio at p99 |"
    );
    println!("|---|---|---|---|---|---|---|---|---|");
    for (name, Row { period_us, ours, theirs, missed }) in rows {
        let [[p50, p99, _, max], theirs] = [ours, theirs].map(|rounds| median_lateness(rounds.into_iter()));
        print!("| {name} | {} | {p50:.3} | {p99:.2} | {max:.0} | {missed} ", period_us as f64 / 1e3);
        println!("| {:.1} | {:.1} | {:.3} |", theirs[0], theirs[1], p99 / theirs[1]);
    }
    println!("\n{installed} of {rounds} missions succeeded.\n");
    Ok(())
}

/// All periods at once, as the tasks run: a millisecond apart, and clear of the kernel's tick.
fn cyclictest_at(
    programs: &Programs,
    periods_us: &BTreeSet<u64>,
    core: &Value,
) -> anyhow::Result<BTreeMap<u64, Lateness>> {
    let measure = |period: u64, place: u64| {
        let flags = format!("-m -q -p90 -t1 -a{core} -i{period} --secaligned={}", 500 + 1000 * place);
        let (results, _) = programs.cyclictest(&flags, CYCLICTEST_SECONDS)?;
        Ok((period, figures::of_cyclictest(&results["thread"]["0"])?))
    };
    thread::scope(|scope| {
        let turns: Vec<_> = periods_us
            .iter()
            .zip(0..)
            .map(|(&period, place)| scope.spawn(move || measure(period, place)))
            .collect();
        turns.into_iter().map(|turn| turn.join().expect("measuring does not panic")).collect()
    })
}
