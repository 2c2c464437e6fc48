//! Replay and recording: pacing beside python-can's player and `canplayer`, reading speed beside the `mcap` crate,
//! memory on a large log, and what recording costs a real-time job.
//!
//! It runs the `hotstick` program that lies beside it, so build both.

mod missions;
mod overhead;
mod pacing;
mod reading;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use clap::Parser;

#[derive(Parser)]
enum Benchmark {
    /// How late each line of `replay --print` arrives at a pipe. The peers need python-can and can-utils
    Pacing {
        #[arg(long, default_value_t = 60)]
        seconds: u32,
    },
    /// Small messages a second with `--rate max`
    Speed,
    /// The most memory that a replay of a large log takes
    Memory {
        #[arg(long, default_value_t = 2.0)]
        gigabytes: f64,
    },
    /// What `--record` adds to a real-time job
    Overhead,
    /// What `--record` adds to each job of a mission
    Jobs {
        #[arg(default_value = "spacer")]
        mission: String,
        /// An earlier build of the program, to compare with
        #[arg(long, value_name = "PROGRAM")]
        before: Option<PathBuf>,
    },
    /// The most memory that `report` and `replay --verify` take, for a recording and for one ten times as long
    Growth {
        /// Of the longer one
        #[arg(long, default_value_t = 60.0)]
        minutes: f64,
    },
}

fn main() -> anyhow::Result<()> {
    let folder = tempfile::tempdir()?;
    match Benchmark::parse() {
        Benchmark::Pacing { seconds } => pacing::run(folder.path(), seconds),
        Benchmark::Speed => reading::speed(folder.path()),
        Benchmark::Memory { gigabytes } => reading::memory(folder.path(), gigabytes),
        Benchmark::Overhead => overhead::run(folder.path()),
        Benchmark::Jobs { mission, before } => missions::jobs(folder.path(), &mission, before.as_deref()),
        Benchmark::Growth { minutes } => missions::growth(folder.path(), [minutes / 10.0, minutes]),
    }
}

fn program() -> anyhow::Result<PathBuf> {
    let program = std::env::current_exe()?.with_file_name("hotstick");
    anyhow::ensure!(program.exists(), "{} is missing: run `cargo build --release` first", program.display());
    Ok(program)
}

/// `hotstick replay LOG --json`, with its output piped.
fn replay(log: &Path) -> anyhow::Result<Command> {
    let mut command = Command::new(program()?);
    command.arg("replay").arg(log).arg("--json").stdout(Stdio::piped());
    Ok(command)
}

/// The short JSON that a command prints, and its largest resident size in MB as last seen.
fn peak_memory(command: &mut Command) -> anyhow::Result<(serde_json::Value, f64)> {
    let mut child = command.stdout(Stdio::piped()).spawn()?;
    let mut peak_kib = 0.0_f64;
    while child.try_wait()?.is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let peak = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.trim_end_matches("kB").trim().parse().ok());
        peak_kib = peak.unwrap_or(peak_kib);
        std::thread::sleep(Duration::from_millis(2));
    }
    let output = child.wait_with_output()?;
    anyhow::ensure!(output.status.success(), "{command:?} failed");
    Ok((serde_json::from_slice(&output.stdout)?, peak_kib * 1.024e-3))
}
