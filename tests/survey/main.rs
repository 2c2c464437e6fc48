//! The mission `survey` and the `survey` commands, end to end.

mod commands;
mod field_work;
mod runs;

use std::path::PathBuf;

use serde_json::Value;

#[path = "../common/mod.rs"]
mod common;
use common::Desk;

fn shared(path: &str) -> PathBuf {
    PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("../shared/data").join(path)
}

fn list(value: &Value) -> &[Value] {
    value.as_array().unwrap()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}
