//! Worlds that differ from the controller's model: what fails in them, and the reason that is given.

#[allow(dead_code, reason = "each test program uses a part of it")]
mod common;

use common::Desk;
use serde_json::Value;

const MILLIDEGREES: f64 = 57295.77951308232;
const BY_THE_FIELD: &str = "the field does not agree with the joints";

/// The result of a run in virtual time. Its exit status must agree with its outcome.
#[track_caller]
fn run_at(desk: &Desk, flags: &str) -> Value {
    let ran = desk.run(&format!("run --virtual-time --json {flags}"));
    let result: Value = serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{flags}: {ran:?}"));
    assert_eq!(ran.status, Some(i32::from(result["outcome"] != "succeeded")), "{flags}: {result}");
    result
}

#[track_caller]
fn run(flags: &str) -> Value {
    run_at(&Desk::new(), flags)
}

#[track_caller]
fn assert_succeeds(flags: &str) -> Value {
    let result = run(flags);
    assert_eq!(result["outcome"], "succeeded", "{flags}: {}", result["reason"]);
    result
}

#[track_caller]
fn assert_fails(flags: &str, causes: &[&str]) -> Value {
    let result = run(flags);
    let reason = result["reason"].as_str().unwrap();
    assert!(
        result["outcome"] == "failed" && causes.iter().all(|cause| reason.contains(cause)),
        "{flags}: {reason}"
    );
    result
}

/// A list for six joints, of which `joint`, counted from 1, has its `own` value.
fn list(joint: usize, own: f64, others: f64) -> String {
    let values: Vec<_> = (1..=6).map(|number| if number == joint { own } else { others }).collect();
    format!("{values:?}").replace(' ', "")
}

#[test]
fn a_reversed_joint_fails_and_is_named() {
    for joint in 1..=6 {
        let scales = list(joint, -MILLIDEGREES, MILLIDEGREES);
        let by_the_simulator = format!("`arm.counts_per_unit` has the sign of joint {joint} reversed");
        assert_fails(&format!("--seed {joint} --set sim.counts_per_unit={scales}"), &[&by_the_simulator]);
    }
}

#[test]
fn the_field_alone_tells_a_reversed_joint_or_a_wrong_zero() {
    for (seed, key, cause) in [
        (1, format!("counts_per_unit=[-{MILLIDEGREES}]"), "every joint is reversed"),
        (1, format!("counts_per_unit={}", list(1, -MILLIDEGREES, MILLIDEGREES)), "that the sign of joint 1"),
        (5, format!("counts_per_unit={}", list(5, -MILLIDEGREES, MILLIDEGREES)), "that the sign of joint 5"),
        (1, format!("zero_offset={}", list(5, 0.785, 0.0)), "is wrong (`arm.zero_offset`)"),
    ] {
        assert_fails(&format!("--seed {seed} --set sim.{key}"), &[BY_THE_FIELD, cause]);
    }
}

#[test]
fn sound_joints_are_not_blamed_for_another_failure() {
    for flags in [
        "--set sim.bundle=vertical",
        "--set sim.bundle=quad",
        "--set sim.bundle=triple-down",
        "--set sim.spacing_m=0.3",
        "--world lab --fault drive-fault@9",
        "--world field --seed 2 --fault drive-fault@9",
    ] {
        let result = assert_fails(flags, &[]);
        assert!(!result["reason"].as_str().unwrap().contains(BY_THE_FIELD), "{flags}: {}", result["reason"]);
    }
}

#[test]
fn a_wrong_scale_or_zero_never_passes_in_any_mission() {
    assert_fails("--set sim.counts_per_unit=[60000]", &["wrong scale for joints 1, 2, 3, 4, 5, 6"]);
    // Turning the base changes nothing between the tool and the wires, so this run gets through.
    let lucky = assert_fails(&format!("--set sim.zero_offset={}", list(1, 0.1, 0.0)), &["zero for joint 1"]);
    assert_eq!(lucky["controller_outcome"], "succeeded");
    for mission in ["live-line", "crossing", "snake", "survey"] {
        assert_fails(
            &format!("{mission} --set sim.zero_offset=[0.05]"),
            &["`arm.zero_offset` has the wrong zero"],
        );
    }
    assert_fails("survey --set sim.counts_per_unit=[-57295.78]", &["do not show their part", "reversed"]);
}

#[test]
fn a_profile_that_states_the_signs_and_zeros_is_its_own_world() {
    let result =
        assert_succeeds("--set arm.counts_per_unit=[-20000] --set arm.zero_offset=[0.3,-2,1,0.5,-0.4,3]");
    assert!(result["truth"]["position_error_mm"].as_f64().unwrap() < 2.0, "{}", result["truth"]);
    assert_succeeds("snake --set arm.zero_offset=[0.7]");
}

#[test]
fn a_jaw_that_misses_its_wire_stops_the_run() {
    let urdf =
        hotstick_rt_config::missions::spacer::URDF.replace(r#"xyz="0 0 0.05"/>"#, r#"xyz="0 0 0.01"/>"#);
    let result = run_at(&Desk::with("low.urdf", urdf), "--set sim.urdf=low.urdf --recover");
    assert_eq!(result["controller_outcome"], "failed");
    assert!(result["reason"].as_str().unwrap().contains("has no wire in its jaw"), "{}", result["reason"]);
    assert_eq!((&result["truth"]["bolts_tight"], &result["truth"]["contacts"]), (&false.into(), &0.into()));
    assert_eq!(result["recovery"]["outcome"], "succeeded", "{}", result["recovery"]["reason"]);
}

#[test]
fn every_mission_succeeds_within_its_own_spread() {
    for mission in ["spacer", "live-line", "crossing", "snake", "survey"] {
        let ideal = assert_succeeds(mission);
        let field = assert_succeeds(&format!("{mission} --world field"));
        assert_ne!(ideal["truth"], field["truth"], "{mission}");
    }
}

#[test]
fn a_machine_that_is_built_too_loosely_fails_whatever_its_controller_believes() {
    for mission in ["live-line", "crossing", "snake"] {
        assert_fails(&format!("{mission} --world lab --set sim.spread.zero_deg=0.3"), &[]);
    }
}

#[test]
fn the_snake_goes_by_its_camera_when_its_wheels_are_smaller_than_it_believes() {
    let truth = &assert_succeeds("snake --set sim.wheel_radius_m=0.02")["truth"];
    assert!((truth["rolled_m"].as_f64().unwrap() - 0.85).abs() < 0.02, "{truth}");
}

#[test]
fn a_joint_without_a_brake_is_seen_to_fall_after_the_stop() {
    assert_eq!(run("--fault drive-fault:2@servo")["truth"]["at_rest"], true);
    let fallen =
        assert_fails("--fault drive-fault:2@servo --set sim.brakes=[false]", &["in `servo`", "over-current"]);
    assert_eq!(fallen["truth"]["at_rest"], false);
}

#[test]
fn a_rover_that_drives_on_is_not_at_rest() {
    assert_eq!(run("survey --fault bus-off@8 --set io.hold_when_low=false")["truth"]["at_rest"], false);
    assert_eq!(run("survey --fault bus-off@8")["truth"]["at_rest"], true);
}

#[test]
fn a_rebooted_node_does_not_drop_the_tool() {
    let result = assert_fails("live-line --fault io-reboot@carry", &["rebooted"]);
    assert_eq!((&result["truth"]["contacts"], &result["truth"]["tools_in_rack"]), (&0.into(), &3.into()));
}

#[test]
fn a_jumping_encoder_stops_the_arm_and_weather_reaches_the_sensors() {
    assert_fails("--fault encoder-jump:2@approach", &["joint 2"]);
    let calm = run("--seed 1")["digest"].clone();
    for fault in ["gust", "load-step"] {
        let result = run(&format!("--seed 1 --fault {fault}@1"));
        assert!(
            result["digest"] != calm && result["truth"]["contacts"] == 0,
            "{fault}: {}",
            result["reason"]
        );
    }
}

#[test]
fn a_tool_that_is_longer_than_its_model_comes_too_near_a_live_part() {
    let urdf = hotstick_rt_config::missions::live_line::URDF
        .replace(r#"radius="0.04" length="0.27""#, r#"radius="0.04" length="0.31""#)
        .replace("0 0 -0.175", "0 0 -0.155");
    let result = run_at(&Desk::with("long.urdf", urdf), "live-line --set sim.urdf=long.urdf");
    assert_eq!((&result["controller_outcome"], &result["outcome"]), (&"succeeded".into(), &"failed".into()));
    assert!(result["reason"].as_str().unwrap().contains("mm of a live part"), "{}", result["reason"]);
    assert!(result["truth"]["min_live_clearance_mm"].as_f64().unwrap() < 150.0);
}

#[test]
fn a_bad_key_of_the_world_is_refused_by_name() {
    for (setting, cause) in [
        ("sim.counts_per_unit=[1,2]", "one for each of `arm.nodes`"),
        ("sim.counts_per_unit=[0]", "`sim.counts_per_unit`"),
        ("arm.zero_offset=[]", "`arm.zero_offset`"),
        ("sim.bundle=hex", "triple-up"),
        ("sim.sensor_gain=[[1,1,1]]", "one for each of the 3 sensors"),
        ("sim.spread.zero_deg=90", "`sim.spread.zero_deg`"),
        ("sim.urdf=missing.urdf", "missing.urdf"),
    ] {
        Desk::new().assert_refused(&format!("run --virtual-time --set {setting}"), cause);
    }
}
