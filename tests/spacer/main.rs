//! The mission `spacer`, end to end, as the simulator judges it.

mod arm;
mod arm_ports;
mod checks;
#[path = "../common/mod.rs"]
#[allow(dead_code, reason = "each test program uses a part of it")]
mod common;
mod control;
mod drives;
mod hosts;
mod install;
mod manual;
mod other_rigs;
mod ports;
mod profiles;
mod real_lines;
mod safe_stop;
mod tool;
mod wall_clock;

use common::Desk;
use serde_json::Value;

const SHARED: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared");

/// The result of a run in virtual time. Its exit status must agree with its outcome.
#[track_caller]
fn fly(flags: &str) -> Value {
    let ran = Desk::new().run(&format!("run --virtual-time --json {flags}"));
    let result: Value = serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{flags}: {ran:?}"));
    assert_eq!(ran.status, Some(i32::from(!succeeded(&result))), "{flags}: {result}");
    result
}

fn succeeded(result: &Value) -> bool {
    result["outcome"] == "succeeded"
}

fn reason(result: &Value) -> &str {
    result["reason"].as_str().unwrap()
}

fn states(result: &Value) -> Vec<&str> {
    result["states"].as_array().unwrap().iter().map(|state| state["name"].as_str().unwrap()).collect()
}

#[track_caller]
fn assert_safe(result: &Value, context: &str) {
    let truth = &result["truth"];
    assert!(truth["contacts"] == 0 && truth["at_rest"] == true, "{context}: {}: {truth}", reason(result));
}

#[track_caller]
fn assert_installed(result: &Value, context: &str) {
    let truth = &result["truth"];
    assert!(succeeded(result) && truth["bolts_tight"] == true, "{context}: {}: {truth}", reason(result));
    assert!(truth["position_error_mm"].as_f64().unwrap() <= 5.0, "{context}: {truth}");
    assert!(truth["yaw_error_deg"].as_f64().unwrap() <= 1.0, "{context}: {truth}");
    assert_safe(result, context);
}
