//! Towers and laboratories, with a rig that is not the controller's model; and what must be refused.

use super::arm_ports::{outside_rig, verdict};
use super::wall_clock::patient_desk;
use super::*;

/// A run that fails safely for `cause`. Gives its result.
#[track_caller]
fn refusal(flags: &str, cause: &str) -> Value {
    let result = fly(flags);
    assert!(!succeeded(&result) && reason(&result).contains(cause), "{flags}: {}", reason(&result));
    assert_safe(&result, flags);
    result
}

#[test]
fn it_installs_on_towers_and_in_laboratories() {
    for (world, seed) in ["field", "lab"].into_iter().flat_map(|world| (1..=3).map(move |seed| (world, seed)))
    {
        let flags = format!("--world {world} --seed {seed}");
        assert_installed(&fly(&flags), &flags);
    }
}

#[test]
fn a_bundle_that_is_no_level_twin_is_named_before_the_tool_enters_it() {
    let bundles =
        [("vertical", "vertical twin"), ("triple-up", "triple"), ("triple-down", "triple"), ("quad", "quad")];
    for (seed, (bundle, name)) in bundles.into_iter().enumerate() {
        let result = refusal(&format!("--world field --seed {seed} --set sim.bundle={bundle}"), name);
        assert!(!states(&result).contains(&"rotate"), "{bundle}");
        assert!(
            result["truth"]["min_clearance_mm"].as_f64().unwrap() > 20.0,
            "{bundle}: {}",
            result["truth"]
        );
    }
}

#[test]
fn a_jaw_that_stops_the_wires_swing_does_not_leave_the_tool_aside() {
    for seed in [1, 4] {
        let flags = format!("--seed {seed} --set sim.sway_mm=10 --set spacer.max_sway_m=0.014");
        let result = fly(&flags);
        assert!(succeeded(&result), "{flags}: {}", reason(&result));
        assert!(result["truth"]["position_error_mm"].as_f64().unwrap() < 1.5, "{flags}: {}", result["truth"]);
    }
}

#[test]
fn it_waits_for_calm_and_then_refuses_without_entering() {
    for (sway_mm, hz) in [(20, 0.4), (10, 0.8)] {
        let flags = format!(
            "--seed 6 --set sim.sway_mm={sway_mm} --set sim.sway_hz={hz} --set spacer.servo_timeout_s=10"
        );
        assert!(!states(&refusal(&flags, "swing")).contains(&"rotate"), "{flags}");
    }
}

#[test]
fn a_profile_that_would_miss_the_wires_is_refused_before_anything_moves() {
    let desk = Desk::new();
    for (setting, cause) in [
        ("line.spacing_m=0.45", "jaws are 0.400 m apart"),
        ("spacer.jaw_height_m=0.04", "jaws are 0.050 m above"),
        ("spacer.yaw_offset_rad=1.5", "`spacer.yaw_offset_rad`"),
        ("spacer.angle_tolerance_rad=0.25", "`spacer.angle_tolerance_rad`"),
        ("sensors.mag1.position_m=[100,300,-10]", "`sensors.mag1.position_m`"),
    ] {
        desk.assert_refused(&format!("run --virtual-time --set {setting}"), cause);
    }
    let higher =
        hotstick_rt_config::missions::spacer::URDF.replace(r#"xyz="0 0 0.05"/>"#, r#"xyz="0 0 0.07"/>"#);
    Desk::with("high.urdf", higher)
        .assert_refused("run --virtual-time --set arm.urdf=high.urdf", "jaws are 0.070 m above");
}

#[test]
fn a_recovery_in_the_wind_gets_the_tool_clear() {
    let flags = "--seed 28 --set sim.sway_mm=15 --fault drive-fault@10.4 --recover";
    let recovery = &fly(flags)["recovery"];
    assert!(succeeded(recovery), "{}", reason(recovery));
    assert_safe(recovery, flags);
}

#[test]
fn odd_settings_and_faults_end_square_or_safely() {
    for flags in [
        "--seed 6 --set sim.mount_error_mm=15",
        "--set spacer.gain_turn=3 --set arm.max_acceleration=0.2",
        "--set servo.max_linear_m_s=1 --set spacer.gain_up=8 --set arm.max_speed=1.2",
        "--set servo.delay_ms=400 --set sim.sway_mm=10 --set spacer.servo_timeout_s=10",
        "--seed 6 --set sim.sway_mm=5 --set sim.sway_hz=2 --set spacer.install_timeout_s=20",
        "--seed 15 --set sim.sway_mm=5 --set sim.sway_hz=2 --set spacer.servo_timeout_s=10",
        "--seed 4 --fault joint-stuck:2@tighten",
        "--seed 44 --fault joint-stuck@12.19",
    ] {
        let result = fly(flags);
        assert_safe(&result, flags);
        if result["controller_outcome"] == "succeeded" {
            assert_installed(&result, flags);
        }
    }
}

#[test]
fn a_slow_arm_installs_slowly() {
    assert_installed(&fly("--set arm.max_speed=0.1"), "0.1 rad/s");
}

#[test]
#[ignore = "needs ../shared, Python with numpy and scipy, and two processes to keep up with the wall clock"]
fn it_installs_on_a_rig_that_shares_nothing_with_the_simulator() {
    let desk = patient_desk();
    let rig = outside_rig(&desk, "field");
    let ran = desk.run("run --json --config patient.toml --config rig.toml --best-effort --yes");
    let verdict = verdict(rig);
    assert!(verdict["installed"] == true && verdict["contact"] == false, "{verdict}: {ran:?}");
    assert_eq!(ran.status, Some(0), "{ran:?}");
}

#[test]
fn a_joint_whose_setpoint_turns_back_to_it_is_not_taken_for_stuck() {
    for seed in [353, 945] {
        let result =
            hotstick::app().scenario("spacer").world(hotstick_sim::World::Field).seed(seed).run().unwrap();
        assert!(!result.has_failed(), "{result}");
    }
}
