//! Recordings of whole missions: what they cost each job, and the memory that it takes to read a long one.

use std::collections::BTreeMap;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, ensure};
use hotstick_bench::quantile;
use serde_json::Value;

use crate::{peak_memory, program};

const ROUNDS: usize = 5;

/// The result of a run in virtual time.
fn run(program: &Path, words: &str, recording: Option<&Path>) -> anyhow::Result<Value> {
    let mut command = Command::new(program);
    command.args(["run", "--virtual-time", "--json"]).args(words.split(' ')).stderr(Stdio::null());
    if let Some(path) = recording {
        command.args(["--overwrite", "--record"]).arg(path);
    }
    let output = command.output().with_context(|| program.display().to_string())?;
    ensure!(output.status.success(), "`{} run {words}` failed", program.display());
    Ok(serde_json::from_slice(&output.stdout)?)
}

/// Each real-time task's median job: plain, recorded, and recorded by the program `before`.
pub(crate) fn jobs(folder: &Path, mission: &str, before: Option<&Path>) -> anyhow::Result<()> {
    let (ours, path) = (program()?, folder.join("run.mcap"));
    let mut ways = vec![(&*ours, None), (&*ours, Some(&*path))];
    ways.extend(before.map(|before| (before, Some(&*path))));
    let mut rows = BTreeMap::<String, [Vec<f64>; 3]>::new();
    for _ in 0..ROUNDS {
        for (column, &(program, recording)) in ways.iter().enumerate() {
            let began = Instant::now();
            let result = run(program, mission, recording)?;
            let mut add = |row: &str, figure| rows.entry(row.to_owned()).or_default()[column].push(figure);
            add("whole run, ms", began.elapsed().as_secs_f64() * 1e3);
            add(
                "whole file, kB",
                recording.map_or(Ok(0), |path| path.metadata().map(|file| file.len()))? as f64 / 1e3,
            );
            for task in result["tasks"].as_array().into_iter().flatten() {
                let name = task["name"].as_str().unwrap_or_default();
                add(&format!("job of {name}, us"), task["run_us"]["p50"].as_f64().unwrap_or(f64::NAN));
            }
        }
    }
    println!("The mission {mission} in virtual time; the median of {ROUNDS} runs");
    println!("{:<28}{:>10}{:>10}{:>10}{:>8}", "", "plain", "recorded", "before", "ratio");
    for (name, columns) in rows {
        let [plain, recorded, before] = columns.map(|all| quantile(&all, 0.5));
        println!("{name:<28}{plain:10.2}{recorded:10.2}{before:10.2}{:8.2}", recorded / before);
    }
    Ok(())
}

/// The survey lasts as long as its camera is told to take.
pub(crate) fn growth(folder: &Path, minutes: [f64; 2]) -> anyhow::Result<()> {
    let (program, path) = (program()?, folder.join("run.mcap"));
    let survey = |capture_s: f64, recording| {
        let result = run(&program, &format!("survey --set targeting.capture_s={capture_s}"), recording)?;
        result["duration_s"].as_f64().context("the result has no duration")
    };
    let (shortest_s, longer_s) = (survey(1.0, None)?, survey(11.0, None)?);
    println!("{:>9}{:>10}{:>12}{:>14}", "minutes", "file, MB", "report, MB", "--verify, MB");
    let mut peaks = Vec::new();
    for wanted in minutes {
        let capture_s = 1.0 + 10.0 * (60.0 * wanted - shortest_s).max(0.0) / (longer_s - shortest_s);
        let minutes = survey(capture_s.round(), Some(&path))? / 60.0;
        let peak_mb = |words: &[&str]| {
            let mut command = Command::new(&program);
            anyhow::Ok(peak_memory(command.args(words).arg(&path).arg("--json"))?.1)
        };
        let [report, verify] = [peak_mb(&["report"])?, peak_mb(&["replay", "--verify"])?];
        println!("{minutes:9.1}{:10.1}{report:12.1}{verify:14.1}", path.metadata()?.len() as f64 / 1e6);
        peaks.push([report, verify]);
    }
    println!("{:<19}{:12.2}{:14.2}", "ratio", peaks[1][0] / peaks[0][0], peaks[1][1] / peaks[0][1]);
    Ok(())
}
