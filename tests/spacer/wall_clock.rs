//! Signals, on the wall clock.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use super::*;

/// A test machine may stall for much longer than a robot's computer should.
const PATIENT: &str = "--set can.watchdog_ms=2000 --set can.reply_timeout_ms=1000 --set bolts.watchdog_ms=2000 \
    --set bolts.silence_ms=3000 --set safety.task_silence_ms=2000 --set safety.mission_silence_ms=3000 \
    --set can.stop_timeout_ms=5000 --set spacer.approach_timeout_s=20 --set spacer.servo_timeout_s=20";

/// Sends `signal` once the run shows `state`.
fn interrupt(signal: &str, state: &str) -> (Option<i32>, Value) {
    let desk = Desk::new();
    let mut command = desk.command(&format!("run --json {PATIENT}"));
    let mut run = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut progress = BufReader::new(run.stderr.take().unwrap()).lines();
    if progress.any(|line| line.unwrap().contains(state)) {
        let kill = format!("kill -{signal} {}", run.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }
    // As after a hang-up, nobody reads the progress any more.
    drop(progress);
    let output = run.wait_with_output().unwrap();
    (output.status.code(), serde_json::from_slice(&output.stdout).unwrap())
}

#[test]
fn every_signal_runs_the_safe_stop() {
    for (signal, state) in [("INT", "servo"), ("TERM", "locate"), ("HUP", "locate")] {
        let (status, result) = interrupt(signal, state);
        assert!(
            status == Some(1) && reason(&result).contains("operator stopped"),
            "{signal}: {}",
            reason(&result)
        );
        assert!(!result["warnings"].to_string().contains("not every drive confirmed"), "{result}");
        assert_safe(&result, signal);
    }
}
