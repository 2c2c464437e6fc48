//! The gimbal's commands, as its user would type them.

#[path = "../../testing/mod.rs"]
mod testing;

use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

use testing::{assert_faults_stop_safely, assert_replay_differs, command, record_and_verify, report, run};

#[test]
fn it_sweeps_in_torque_mode_replays_exactly_and_draws_its_report() {
    let folder = tempfile::tempdir().unwrap();
    let result = record_and_verify(folder.path(), "--set scan.sweeps=1", "the scan is done");
    let tasks = result["tasks"].as_array().unwrap();
    assert!(tasks.iter().all(|task| task["name"] == "mission" || task["allocations"] == 0), "{result}");
    assert!(!result["warnings"].to_string().contains("missing answers"), "{result}");
    assert_eq!(result["truth"]["drive_mode"], 10);
    for (axis, travel) in result["truth"]["axes"].as_array().unwrap().iter().zip([0.8, 0.3]) {
        let off = |key: &str, wanted: f64| (axis[key].as_f64().unwrap() - wanted).abs();
        assert!(off("max_position", travel) < 2e-3 && off("position", 0.0) < 2e-3, "{axis}");
    }
    assert_replay_differs(folder.path(), "scan.bandwidth_rad_s=41");
    let page = report(folder.path());
    assert!(["pointing.error_rad", "axes/tilt.torque"].iter().all(|title| page.contains(title)));
}

#[test]
fn an_injected_fault_ends_at_rest_with_its_true_reason_and_replays() {
    assert_faults_stop_safely(&[
        ("task-panic:control@0.9", "the control task panicked"),
        ("task-stall:control@0.9", "the commands for `can` stopped coming"),
        ("task-stall:can@0.9", "the can task stopped running"),
        ("drive-fault:tilt@0.9", "joint 2 (node 2): reported a fault"),
        ("node-silent:pan@0.9", "joint 1 (node 1): fell silent"),
        ("joint-stuck:tilt@0.9", "rad off its course"),
        ("bus-off@0.9", "CAN bus"),
    ]);
}

#[test]
fn check_gives_the_load_and_the_delay_and_advice_that_works() {
    let links = |keys: &str| run(Path::new("."), &format!("check {keys}")).1["links"].to_string();
    let fits = links("");
    assert!(fits.contains("84% of the 1 ms") && fits.contains("2 ms from a sample"), "{fits}");

    let more = "--set axes.pan.inputs=['0x6079/u32','0x6078/i16']";
    let refused = links(more);
    assert!(
        refused.contains("lengthen the SYNC period to 2 ms") && !refused.contains("bit rate"),
        "{refused}"
    );
    assert!(!links(&format!("{more} --set can.sync_period_ms=2")).contains("fatal"));
}

/// The master is this program, and the drives are in another process that knows nothing of it.
#[test]
fn drives_served_alone_are_driven_through_a_port() {
    let folder = tempfile::tempdir().unwrap();
    let words = "sim --drives 1,2 --rate 100 --write-config sim.toml";
    let mut server = command(folder.path(), words).stdout(Stdio::null()).spawn().unwrap();
    while !folder.path().join("sim.toml").exists() && server.try_wait().unwrap().is_none() {
        std::thread::sleep(Duration::from_millis(10));
    }
    // Slow, soft and patient, for a busy computer.
    let keys = "scan.sweeps=1 scan.travel_rad=[0,0] scan.sweep_s=0.2 scan.bandwidth_rad_s=1 tasks.control.rate_hz=100 \
                can.watchdog_ms=5000 can.reply_timeout_ms=2000 can.stop_timeout_ms=5000 safety.task_silence_ms=5000 \
                safety.mission_silence_ms=5000 executive.spin_us=0";
    let keys: String = keys.split_whitespace().map(|key| format!(" --set {key}")).collect();
    let (status, result) = run(folder.path(), &format!("run --config sim.toml --best-effort --yes{keys}"));
    server.kill().and_then(|()| server.wait()).unwrap();
    assert_eq!((status, &result["reason"]), (Some(0), &"the scan is done".into()), "{result}");
}
