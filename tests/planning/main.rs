//! `hotstick pose`, `plan` and `tree`, and the mission `live-line`.

mod arms;
#[path = "../common/mod.rs"]
#[allow(dead_code, reason = "each test program uses a part of it")]
mod common;
mod live_line;
mod plan;
mod tree;

use serde_json::Value;

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}
