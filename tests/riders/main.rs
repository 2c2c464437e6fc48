//! The missions `crossing` and `snake`, end to end, as the simulator judges them.

#[path = "../common/mod.rs"]
#[allow(dead_code, reason = "each test program uses a part of it")]
mod common;
mod crossing;
mod crossing_recovery;
mod snake;

use common::Desk;
use serde_json::Value;

/// The result of a run in virtual time. However it ends, the robot hangs still on the line and has touched nothing.
#[track_caller]
fn fly(words: &str) -> Value {
    let ran = Desk::new().run(&format!("run {words} --virtual-time --json"));
    let result: Value = serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{words}: {ran:?}"));
    let truth = &result["truth"];
    assert_eq!(ran.status, Some(i32::from(result["outcome"] != "succeeded")), "{words}: {result}");
    assert!(
        truth["contacts"] == 0 && truth["at_rest"] == true && truth["always_gripped"] == true,
        "{words}: {truth}"
    );
    assert!(
        result["tasks"].as_array().unwrap().iter().all(|task| task["allocations"] == 0),
        "{words}: {result}"
    );
    result
}

/// The truth of a run that succeeds.
#[track_caller]
fn succeed(words: &str) -> Value {
    let result = fly(words);
    assert_eq!(result["outcome"], "succeeded", "{words}: {}", result["reason"]);
    result["truth"].clone()
}

/// The truth of a run that fails for `cause`.
#[track_caller]
fn fail(words: &str, cause: &str) -> Value {
    let result = fly(words);
    let reason = result["reason"].as_str().unwrap();
    assert!(result["outcome"] == "failed" && reason.contains(cause), "{words}: {reason}");
    result["truth"].clone()
}

#[track_caller]
fn assert_within(truth: &Value, key: &str, range: std::ops::RangeInclusive<f64>) {
    assert!(range.contains(&truth[key].as_f64().unwrap()), "{key}: {truth}");
}

#[test]
fn a_recovery_is_refused_for_a_mission_that_has_none() {
    Desk::new()
        .assert_refused("run snake --virtual-time --recover", "only `spacer` and `crossing` have a recovery");
    Desk::new().assert_refused("recover snake --virtual-time", "have a recovery, and this is `snake`");
}

#[test]
fn a_fault_in_motion_stops_either_robot_in_time() {
    for (mission, state) in [("crossing", "front"), ("snake", "curl")] {
        for (fault, cause, limit_ms) in [
            ("drive-fault", "over-current", 100.0),
            ("grip-lost", "the rear claw lost its grip", 100.0),
            ("bus-off", "bus", 250.0),
            ("task-stall:claws", "the claws task", 250.0),
            ("task-stall:servo", "the servo task", 250.0),
            ("camera-silent", "no fresh record", 600.0),
            ("supervisor-stall", "the mission task", 1000.0),
        ] {
            let truth = fail(&format!("{mission} --fault {fault}@{state}"), cause);
            assert_within(&truth, "stop_delay_ms", 0.0..=limit_ms);
        }
    }
}

#[test]
fn lost_setpoints_at_speed_do_not_trip_the_drives_own_windows() {
    succeed("crossing --world field --seed 3 --fault frame-loss@0");
}

#[test]
fn a_bad_profile_is_refused_with_its_key() {
    for (words, cause) in [
        ("snake --set claws.node=3", "`claws.node`: node id 3 is used twice"),
        ("snake --set snake.ready_rad=[3,0,0,0,0,0,0]", "`snake.ready_rad`: that puts `joint1` at 3.000"),
        ("snake --set sim.beta_deg=[20,5]", "`sim.beta_deg`"),
        ("snake --set snake.roll_on_m=1e6", "`snake.roll_on_m`"),
        ("snake --set arm.tip=link3", "needs 7 joints"),
        ("crossing --set damper.end.span_m=3", "`damper.end.span_m`: that puts `d2`"),
        ("crossing --set linkage.body_m=0.3", "`linkage.body_m`"),
        ("crossing --set linkage.beta_rad=2.5", "`linkage.beta_rad`: a rod's triangle goes flat"),
        ("crossing --set arm.tip=rear_body", "needs 7 joints"),
        ("crossing --set crossing.obstacles=0", "`crossing.obstacles`"),
        ("crossing --set crossing.obstacles=some", "`crossing.obstacles`: must be from 1"),
        ("crossing --set crossing.distance_m=0.1", "`crossing.distance_m`"),
        (r#"crossing --set sim.course=["damper","spacer"]"#, r#"`sim.course`: fitting 2 is "spacer""#),
        ("crossing --set sim.course=[damper,clamp]", "`sim.course`: must be a list with each name in quotes"),
        ("crossing --set sim.course=[] --set sim.straddling=true", "no fitting to straddle"),
        ("crossing --fault bolt-jammed@1", "no such device"),
    ] {
        Desk::new().assert_refused(&format!("run {words} --virtual-time"), cause);
    }
}
