//! What a trace holds.

use serde_json::Value;

use crate::{Desk, read};

#[test]
fn every_job_is_a_slice_on_its_core() {
    let desk = Desk::new();
    let result = desk.json("run --virtual-time --record run.mcap");
    assert_eq!(desk.json("report run.mcap --trace run.json")["page"], Value::Null);
    let trace: Value = serde_json::from_str(&read(&desk, "run.json")).unwrap();
    let events = trace["traceEvents"].as_array().unwrap();
    let named = |kind: &str, name: &Value| {
        events.iter().find(|event| event["name"] == kind && event["args"]["name"] == *name).unwrap()
    };
    let slices = |thread: &Value| -> Vec<_> {
        events.iter().filter(|event| event["ph"] == "X" && event["tid"] == thread["tid"]).collect()
    };

    for task in result["tasks"].as_array().unwrap() {
        let core = named("process_name", &format!("Core {}", task["core"]).into());
        let jobs = slices(named("thread_name", &task["name"]));
        assert_eq!(jobs.len() as u64, task["jobs"].as_u64().unwrap());
        assert!(jobs.iter().all(|job| job["pid"] == core["pid"]));
        let period_us = jobs[1]["ts"].as_f64().unwrap() - jobs[0]["ts"].as_f64().unwrap();
        assert_eq!(period_us, 1e6 / task["rate_hz"].as_f64().unwrap());
    }
    let states = slices(named("thread_name", &"state".into()));
    let entered = result["states"].as_array().unwrap();
    assert!(states.iter().map(|state| &state["name"]).eq(entered.iter().map(|state| &state["name"])));
}
