//! Players print the same CAN log in turn, and each line is stamped as it arrives.

use std::fmt::Write;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Command, Stdio};
use std::{fs, thread};

use anyhow::Context;
use hotstick_bench::quantile;
use hotstick_executive::Timer;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg32;

use crate::replay;

/// The log's gaps, in microseconds: about 500 frames a second.
const GAPS_US: std::ops::Range<u64> = 250..3750;
/// Marks a frame's line in every player's output.
const ID: &str = "1ab";

pub(crate) fn run(folder: &Path, seconds: u32) -> anyhow::Result<()> {
    let (mut random, mut due_us, mut text) = (Pcg32::seed_from_u64(1), Vec::new(), String::new());
    let mut time = 0;
    while time < u64::from(seconds) * 1_000_000 {
        writeln!(
            text,
            "({}.{:06}) can0 {ID}#0102030405060708",
            1_700_000_000 + time / 1_000_000,
            time % 1_000_000
        )?;
        due_us.push(time as f64);
        time += random.random_range(GAPS_US);
    }
    let log = folder.join("bus.log");
    fs::write(&log, text)?;

    let (mut ours, mut python_can, mut canplayer) =
        (replay(&log)?, Command::new("python3"), Command::new("stdbuf"));
    ours.arg("--print");
    python_can
        .args(["-u", "-m", "can.player", "--interface", "virtual", "--channel", "bench", "-v"])
        .arg(&log);
    canplayer.args(["-oL", "canplayer", "-I"]).arg(&log).arg("stdout=can0");
    let peers = [
        ("python-can", python_can, "`pip install python-can`"),
        ("canplayer", canplayer, "can-utils, and a kernel with CAN (`modprobe can-raw`)"),
    ];

    println!(
        "{} frames in {seconds} s; lateness at the pipe in µs, from each player's earliest line",
        due_us.len()
    );
    println!("{:<22}{:>9}{:>9}{:>9}{:>9}", "", "p50", "p99", "max", "drift");
    let (arrivals, result) = listen_apart(ours)?;
    let our_p99 = print_row("hotstick", &arrivals, &due_us);
    for (name, player, needs) in peers {
        match listen_apart(player) {
            Ok((arrivals, _)) if arrivals.len() == due_us.len() => {
                let p99 = print_row(name, &arrivals, &due_us);
                println!("  its p99 is {:.1} times ours", p99 / our_p99);
            }
            _ => println!("{name} did not play; it needs {needs}"),
        }
    }
    let result: serde_json::Value = serde_json::from_str(&result).context("the replay gave no result")?;
    println!(
        "hotstick's releases, by its own clock: {}; SCHED_FIFO: {}",
        result["lateness_us"], result["realtime"]
    );
    Ok(())
}

/// A listener keeps its priority, which the next player must not inherit.
fn listen_apart(player: Command) -> anyhow::Result<(Vec<f64>, String)> {
    thread::spawn(|| listen(player)).join().expect("listening does not panic")
}

/// When each frame's line arrived, in microseconds, and the last other line.
fn listen(mut player: Command) -> anyhow::Result<(Vec<f64>, String)> {
    let mut child = player.stdin(Stdio::null()).stdout(Stdio::piped()).spawn()?;
    let lines = BufReader::new(child.stdout.take().context("the output is piped")?).lines();
    // Started after the player, which would otherwise inherit the priority.
    let clock = Timer::start(20);
    let (mut arrivals, mut other) = (Vec::new(), String::new());
    for line in lines {
        let (now, line) = (clock.now(), line?.to_lowercase());
        if line.split([' ', '"', '#']).any(|word| word == ID) {
            arrivals.push(now.as_nanos() as f64 / 1e3);
        } else {
            other = line;
        }
    }
    child.wait()?;
    Ok((arrivals, other))
}

/// Drift is the median of the last tenth less that of the first. Returns the p99.
fn print_row(name: &str, arrivals: &[f64], due: &[f64]) -> f64 {
    let offsets: Vec<f64> = arrivals.iter().zip(due).map(|(arrival, due)| arrival - due).collect();
    let [p50, p99, max] = [0.5, 0.99, 1.0].map(|share| quantile(&offsets, share) - quantile(&offsets, 0.0));
    let tenth = offsets.len() / 10;
    let drift = quantile(&offsets[offsets.len() - tenth..], 0.5) - quantile(&offsets[..tenth], 0.5);
    println!("{name:<22}{p50:9.1}{p99:9.1}{max:9.1}{drift:9.1}");
    p99
}
