//! The guards of the missions, what `check` refuses for their sake, and the wired stop.

#[allow(dead_code, reason = "each test program uses a part of it")]
mod common;

use common::Desk;
use serde_json::Value;

const LIVE_LINE: &str = "live-line --set tree.nodes=200";
const WIRED: &str = "--set wired_stop.node=30 --set wired_stop.emergency_stop_input=0 \
                     --set wired_stop.hold_to_run_input=1 --set wired_stop.heartbeat_output=0";

/// The truth of a run that stops for `cause`, without a contact.
#[track_caller]
fn stop(words: &str, cause: &str) -> Value {
    let ran = Desk::new().run(&format!("run {words} --virtual-time --json"));
    assert_eq!(ran.status, Some(1), "{words}: {ran:?}");
    let mut result: Value = serde_json::from_str(&ran.out).unwrap();
    let (truth, reason) = (result["truth"].take(), result["reason"].as_str().unwrap());
    assert!(reason.contains(cause), "{words}: {reason}");
    assert!(truth["contacts"] == 0 && truth["at_rest"] == true, "{words}: {truth}");
    truth
}

fn stop_delay_ms(truth: &Value) -> f64 {
    truth["stop_delay_ms"].as_f64().unwrap()
}

/// The exit status of `check`, and its findings in `section`.
fn check(words: &str, section: &str) -> (Option<i32>, String) {
    let ran = Desk::new().run(&format!("check {words} --json"));
    let result: Value = serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{words}: {ran:?}"));
    (ran.status, result[section].to_string())
}

#[test]
fn the_camera_is_watched_while_only_the_tool_runs() {
    let truth = stop(&format!("{LIVE_LINE} --fault camera-jump@test"), "(guard `cable still`)");
    assert_eq!(truth["operations_done"], 1);
    let truth = stop(&format!("{LIVE_LINE} --fault camera-silent@clamp"), "(guard `cable seen`)");
    assert!(truth["operations_done"] == 2 && (200.0..=350.0).contains(&stop_delay_ms(&truth)), "{truth}");
}

#[test]
fn a_tool_does_not_run_off_its_place() {
    let truth = stop(&format!("{LIVE_LINE} --set work.tolerance_m=0.0001"), "(guard `tool on target`)");
    assert_eq!(truth["operations_done"], 0);
}

#[test]
fn the_snake_does_not_roll_blind() {
    let truth = stop("snake --set snake.roll_on_m=5 --fault camera-silent@roll", "(guard `lines measured`)");
    assert!(truth["rolled_m"].as_f64().unwrap() < 0.1, "{truth}");
}

#[test]
fn a_stuck_joint_does_not_press_the_snakes_wheels_into_the_line() {
    for seed in 1..=3 {
        stop(&format!("snake --seed {seed} --fault joint-stuck:7@release"), "joint 7");
    }
}

#[test]
fn a_drive_that_falls_silent_is_not_taken_for_a_stuck_one() {
    for seed in 1..=4 {
        stop(&format!("{LIVE_LINE} --seed {seed} --fault node-silent@9"), "fell silent");
    }
}

#[test]
fn an_encoder_that_jumps_by_less_than_the_following_error_is_named() {
    let while_braking = "live-line --world field --seed 305 --fault encoder-jump:wrist_1@124.519";
    let live_line = format!("{LIVE_LINE} --seed 2 --fault encoder-jump:3@11.72");
    for mission in ["snake --fault encoder-jump:3@curl", &live_line, while_braking] {
        assert!(stop_delay_ms(&stop(mission, "jumped by")) <= 100.0, "{mission}");
    }
}

#[test]
fn an_accident_without_a_safe_answer_is_counted_apart() {
    let found =
        Desk::new().json("rehearse spacer --runs 1 --set sim.brakes=[false] --fault drive-fault:2@servo");
    assert!(found["unavoidable"] == 1 && found["contacts"] == 0 && found["stopped_safely"] == 0, "{found}");
    assert!(found["failures"][0]["unavoidable"].as_str().unwrap().contains("without a brake"), "{found}");
}

#[test]
fn a_drive_does_not_chase_its_encoder_while_a_wheel_is_on_the_line() {
    stop("crossing --fault encoder-jump:2@plan", "the encoder of joint 2 jumped");
    stop("crossing --world field --seed 78 --fault encoder-jump:6@1.006", "joint 6");
    stop("snake --world field --seed 257 --fault encoder-jump:3@57.5", "the encoder of joint 3 jumped");
}

#[test]
fn a_drive_does_not_chase_its_encoder_while_the_jaws_hold_the_wires() {
    for fault in ["3@30.702", "2@30.702", "1@20.01"] {
        stop(&format!("spacer --world field --seed 466 --fault encoder-jump:{fault}"), "jumped by");
    }
}

#[test]
fn a_jump_as_the_coupling_lets_go_drops_no_tool() {
    let job = "live-line --world field --seed 9 --set work.operations=strip";
    let states = Desk::new().json(&format!("run {job} --virtual-time"))["states"].take();
    let parking_s = states.as_array().unwrap().last().unwrap()["entered_s"].as_f64().unwrap();
    for before_s in [0.06, 0.07] {
        stop(&format!("{job} --fault encoder-jump:wrist_1@{}", parking_s - before_s), "jumped by");
    }
}

#[test]
fn a_zero_that_is_lost_before_the_first_reading_is_refused() {
    for mission in [LIVE_LINE, "crossing", "snake --world field --seed 104"] {
        stop(&format!("{mission} --fault encoder-jump:3@0.01"), "and is parked at");
    }
    stop("spacer --set arm.parked=[0,-2.21]", "joint 2 reads -2.2000, and is parked at -2.2100");
}

#[test]
fn a_key_that_others_follow_is_blamed_for_them() {
    for period in ["1e308", "1e6", "1e-300"] {
        let ran = Desk::new().run(&format!("check --set can.sync_period_ms={period}"));
        assert!(
            ran.status == Some(2) && ran.err.contains("`can.sync_period_ms`") && ran.err.len() < 250,
            "{ran:?}"
        );
    }
}

#[test]
fn a_survey_that_skips_too_much_has_failed() {
    stop(
        "survey --set targeting.min_share=0.9 --fault base-lost@0",
        "of 9 parts were shot, which is less than",
    );
}

#[test]
fn the_fail_safe_wiring_holds_the_rover_after_any_stop() {
    for (fault, cause) in [("bus-off", "bus-off"), ("io-reboot", "rebooted"), ("task-panic:sync", "panicked")]
    {
        let truth = stop(&format!("survey --fault {fault}@4"), cause);
        assert_eq!(truth["hold_released"], false, "{fault}");
    }
}

#[test]
fn a_joint_that_reads_a_turn_off_is_named_before_it_is_enabled() {
    let words = "spacer --set arm.zero_offset=[0,6.283,0,0,0,0] --set sim.zero_offset=[0]";
    assert_eq!(stop(words, "in `start`: joint 2 reads 4.083, and its limit is")["drive_mode"], Value::Null);
}

#[test]
fn a_value_that_would_switch_a_guard_off_is_refused() {
    for (mission, setting) in [
        ("spacer", "arm.following_error=[4]"),
        ("snake", "arm.parked_tolerance=0.5"),
        ("snake", "tracker.roll_filter_s=20"),
        ("snake", "tracker.waypoint_tolerance=0.05"),
        ("snake", "tracker.clamp_tolerance=0.05"),
        ("snake", "measurement.max_age_ms=60000"),
        ("crossing", "crossing.leg_m=5"),
        ("crossing", "crossing.tolerance_m=3"),
        ("live-line", "camera.max_shift_m=20"),
        ("live-line", "work.tolerance_m=5"),
        ("survey", "rover.baseline_m=0.01"),
        ("survey", "mount.tolerance_deg=1000"),
        ("spacer", "wired_stop.emergency_stop_input=0"),
        ("spacer", "wired_stop.hold_to_run_input=8"),
    ] {
        let (key, _) = setting.split_once('=').unwrap();
        Desk::new().assert_refused(&format!("check {mission} --set {setting}"), &format!("`{key}`"));
    }
}

#[test]
fn a_model_with_a_link_that_has_no_shape_is_refused() {
    let urdf = hotstick_rt_config::missions::crossing::URDF;
    let (before, rest) = urdf.split_once(r#"<link name="arm1_rod">"#).unwrap();
    let (_, after) = rest.split_once("</link>").unwrap();
    let desk = Desk::with("bare.urdf", format!(r#"{before}<link name="arm1_rod"/>{after}"#));
    desk.assert_refused("check crossing --set arm.urdf=bare.urdf", "keep them clear: arm1_rod");
}

#[test]
fn check_counts_the_measurement_ports_load() {
    assert!(check("crossing", "links").1.contains("measurement: 23% of 115200 baud"));
    let (status, links) = check("crossing --set measurement.baud=4800", "links");
    assert!(status == Some(1) && links.contains("562% of 4800 baud"), "{links}");
}

#[test]
fn check_gives_the_stopping_distance_beside_the_clearance() {
    for mission in ["spacer", LIVE_LINE, "crossing", "snake"] {
        let (_, safety) = check(mission, "safety");
        assert!(safety.contains(r#""grade":"good""#) && safety.contains("mm clear"), "{mission}: {safety}");
    }
    for key in ["can.watchdog_ms", "can.following_lag_ms"] {
        let (_, safety) = check(&format!("spacer --set {key}=1000"), "safety");
        assert!(safety.contains(r#""grade":"advice""#) && safety.contains(key), "{safety}");
    }
    let (status, safety) =
        check("spacer --set can.watchdog_ms=30000 --set safety.task_silence_ms=60000", "safety");
    assert!(
        status == Some(1) && safety.contains("run 6008 mm") && safety.contains("does not fit"),
        "{safety}"
    );
}

#[test]
fn the_wired_inputs_stop_the_run_and_are_named() {
    for (faults, cause) in [
        ("--fault emergency-stop@approach", "the emergency stop is pressed"),
        ("--fault hold-released@approach", "the hold-to-run switch is not held"),
        // The button cuts the drives' power, and they say so first.
        ("--fault drive-fault@5 --fault emergency-stop@5.02", "the emergency stop is pressed"),
        ("--fault drive-fault@5 --fault emergency-stop@5.5", "over-current"),
    ] {
        let truth = stop(&format!("spacer {WIRED} {faults}"), cause);
        assert!(stop_delay_ms(&truth) <= 100.0, "{faults}: {truth}");
    }
    stop(&format!("spacer {WIRED} --fault hold-released@0"), "in `start`: the hold-to-run switch");
}

/// The simulated relay presses the emergency stop when the heartbeat stands still.
#[test]
fn the_heartbeat_keeps_the_relay_closed_beside_a_missions_own_node() {
    assert_eq!(Desk::new().json(&format!("run snake --virtual-time {WIRED}"))["outcome"], "succeeded");
}

#[test]
fn a_short_search_for_accidents_finds_none() {
    for mission in ["spacer", LIVE_LINE, "crossing", "snake", "survey"] {
        let found = Desk::new().json(&format!("rehearse {mission} --world field --runs 8 --faults 2"));
        assert!(found["stopped_safely"].as_u64().unwrap() >= 4, "{mission}: {found}");
        for accident in ["contacts", "false_successes", "not_at_rest", "unavoidable"] {
            assert_eq!(found[accident], 0, "{mission}: {found}");
        }
    }
}
