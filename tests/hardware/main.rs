//! The program and its devices: device files, fast buses, and real ports with `hotstick sim` behind them.

mod drives;
mod ports;

use std::process::{Command, Output};

use serde_json::Value;

const SHARED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared");

fn hotstick(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_hotstick"));
    command.args(args);
    command
}

fn stderr(output: &Output) -> String {
    String::from_utf8_lossy(&output.stderr).into_owned()
}

#[track_caller]
fn json(output: &Output) -> Value {
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("no JSON, after: {}", stderr(output)))
}

/// The message of a command that must exit with 2, and print no result.
#[track_caller]
fn refusal(args: &[&str]) -> String {
    let output = hotstick(args).output().unwrap();
    assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0), "{}", stderr(&output));
    stderr(&output)
}

#[track_caller]
fn assert_installed(result: &Value, truth: &Value) {
    assert_eq!(result["outcome"], "succeeded", "{}", result["reason"]);
    assert!(result["tasks"].as_array().unwrap().iter().all(|task| task["allocations"] == 0), "{result}");
    assert!(truth["contacts"] == 0 && truth["bolts_tight"] == true && truth["at_rest"] == true, "{truth}");
    assert!(
        truth["position_error_mm"].as_f64().unwrap() < 5.0 && truth["yaw_error_deg"].as_f64().unwrap() < 1.0
    );
}
