//! What is checked before a run, and what a run does about its misses.

use std::process::Command;
use std::thread;
use std::time::Duration;

use super::wall_clock::{Process, patient_desk};
use super::*;

const REAL_PORTS: &str = "--set can.port=nosuchcan0 --set bolts.port=/dev/null --set sensors.mag1.port=/nowhere/1 \
    --set sensors.mag2.port=/nowhere/2 --set sensors.mag3.port=/nowhere/3";

#[test]
fn every_built_in_profile_meets_its_deadlines_and_every_complaint_has_a_remedy() {
    for (mission, _) in hotstick_rt_config::missions::BUILT_IN {
        let answer = Desk::new().json(&format!("check {mission}"));
        assert!(answer["ok"] == true && !answer["schedule"].to_string().contains("fatal"), "{answer}");
        for finding in answer["host"].as_array().unwrap() {
            let is_complaint = finding["grade"] == "advice" || finding["grade"] == "fatal";
            assert_eq!(finding["remedy"]["shell"].is_string(), is_complaint, "{finding}");
        }
    }
}

#[test]
fn the_loop_closes_within_one_sync_period() {
    let delays = &Desk::new().json("check")["delays"];
    // `servo` is released 7.5 ms into the period of 25.
    assert_eq!(delays[0]["worst_ms"], 17.5);
    assert_eq!(delays[1]["tasks"][0], "magnetometer");
}

#[test]
fn what_check_fails_run_refuses_with_the_same_key_and_cause() {
    let cases = [
        ("tasks.servo.budget_ms=7.4", "`tasks.servo.budget_ms`: servo can end after its deadline"),
        ("executive.spin_us=4000", "can end after its deadline"),
        ("can.sync_period_ms=3", "113% of the 3 ms between SYNCs"),
        ("can.bit_rate=1000000 --set can.sync_period_ms=1", "lengthen the SYNC period to 2 ms\n"),
        (
            "can.bit_rate=5000000 --set can.sync_period_ms=1",
            "use 1000000, and lengthen the SYNC period to 2 ms",
        ),
        ("sensors.mag2.baud=38400", "`sensors.mag2.baud`: the traffic takes 141%"),
        ("bolts.baud=57600", "`bolts.baud`: the traffic takes"),
    ];
    for (setting, cause) in cases {
        let desk = Desk::new();
        let checked = desk.run(&format!("check --set {setting}"));
        assert!(checked.status == Some(1) && checked.out.contains(cause), "{checked:?}");
        desk.assert_refused(&format!("run --set {setting}"), cause);
    }
}

#[test]
fn check_names_the_ports_that_are_missing() {
    let ran = Desk::new().run(&format!("check {REAL_PORTS}"));
    let expected = ["can.port: nosuchcan0 does not exist", "/nowhere/2 does not exist", "/dev/null is there"];
    assert!(ran.status == Some(1) && expected.iter().all(|words| ran.out.contains(words)), "{ran:?}");
}

#[test]
#[ignore = "needs root, and setpriv and prlimit from util-linux"]
fn without_privileges_a_simulation_is_best_effort_and_real_devices_are_refused() {
    let unprivileged = |words: &str| {
        let mut command = Command::new("prlimit");
        command
            .args("--rtprio=0 setpriv --bounding-set=-sys_nice".split(' '))
            .arg(env!("CARGO_BIN_EXE_hotstick"));
        command.args(words.split(' ')).output().unwrap()
    };
    let simulated = unprivileged("check");
    assert!(
        simulated.status.success() && String::from_utf8_lossy(&simulated.stdout).contains("only best-effort")
    );

    let desk = Desk::new();
    let profile = desk.path("rig.toml");
    let mut rig = Process::start(&desk, "sim --write-config rig.toml");
    rig.wait_for_notice("devices are on");
    let real = unprivileged(&format!("run --yes --config {}", profile.display()));
    let message = String::from_utf8_lossy(&real.stderr);
    let expected = ["nothing has moved", "CAP_SYS_NICE", "LimitRTPRIO=90", "--best-effort"];
    assert!(
        real.status.code() == Some(2) && expected.iter().all(|words| message.contains(words)),
        "{message}"
    );
}

/// Stops the whole process for half a second once the run shows `state`.
fn freeze(flags: &str, state: &str) -> Value {
    let desk = patient_desk();
    let mut run = Process::start(&desk, &format!("run --json {flags}"));
    run.wait_for_notice(state);
    run.signal("STOP");
    thread::sleep(Duration::from_millis(500));
    run.signal("CONT");
    let (status, result) = run.finish();
    assert_eq!(status, Some(1), "{result}");
    assert_safe(&result, flags);
    result
}

#[test]
#[ignore = "needs the machine to keep up with the wall clock until it is frozen"]
fn a_mission_that_is_frozen_for_half_a_second_stops_safely_and_explains_its_misses() {
    for task in freeze("--seed 1", "approach")["tasks"].as_array().unwrap() {
        let explained: u64 =
            task["miss_causes"].as_object().unwrap().values().filter_map(Value::as_u64).sum();
        let lost = task["rate_hz"].as_f64().unwrap() * 0.4;
        assert!(task["missed"] == explained && explained as f64 >= lost, "{task}");
    }
}

#[test]
fn a_limit_of_misses_stops_a_mission_that_would_have_gone_on() {
    let result = freeze("--config patient.toml --set tasks.servo.stop_after_misses=15", "locate");
    assert!(reason(&result).contains("the servo task missed"), "{}", reason(&result));
}
