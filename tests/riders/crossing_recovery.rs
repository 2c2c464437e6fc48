use hotstick_runtime::RunResult;
use hotstick_sim::World;

use crate::{Desk, fly};

/// One clamp, straight ahead.
const SHORT_COURSE: [&str; 2] = [r#"sim.course=["clamp"]"#, "sim.damper_at_m=[0.9,0.9]"];

fn run(faults: &[String]) -> RunResult {
    let app = hotstick::app();
    let scenario = app.scenario("crossing").world(World::Field).recover();
    let scenario = SHORT_COURSE.into_iter().fold(scenario, |scenario, key| scenario.set(key));
    faults.iter().fold(scenario, |scenario, fault| scenario.fault(fault)).run().unwrap()
}

/// When `state` is first entered in a run without faults.
fn entered_s(state: &str) -> f64 {
    let result = serde_json::to_value(run(&[])).unwrap();
    let entry = result["states"].as_array().unwrap().iter().find(|entry| entry["name"] == state);
    entry.unwrap()["entered_s"].as_f64().unwrap()
}

/// The recovery that followed. Neither it nor the failed run has come to harm.
#[track_caller]
fn assert_safe(failed: &RunResult) -> &RunResult {
    let recovery = failed.recovery().unwrap_or_else(|| panic!("{failed}"));
    for truth in [failed.truth(), recovery.truth()] {
        assert!(
            truth["contacts"] == 0 && truth["at_rest"] == true && truth["always_gripped"] == true,
            "{failed}"
        );
    }
    recovery
}

#[test]
fn a_claw_that_has_just_lifted_is_set_down_again() {
    let result = fly("crossing --fault drive-fault@front --recover");
    let recovery = &result["recovery"];
    assert_eq!(result["truth"]["both_claws_grip"], false);
    assert_eq!(recovery["reason"], "both claws grip the line");
    assert!(recovery["truth"]["both_claws_grip"] == true && recovery["truth"]["contacts"] == 0, "{recovery}");
}

#[test]
fn both_claws_grip_again_after_a_fault_anywhere_on_either_claws_way() {
    let mut faults = ["drive-fault:3", "bus-off", "io-reboot", "grip-lost", "task-panic:sync"].iter().cycle();
    for start_s in ["front", "rear"].map(entered_s) {
        // From the opening claw, through the lift, the turn and the swing, to the way down.
        for after_s in [-0.5, 1.5, 4.0, 8.0, 12.0, 16.0, 19.0, 21.5] {
            let failed = run(&[format!("{}@{}", faults.next().unwrap(), start_s + after_s)]);
            let recovery = assert_safe(&failed);
            assert!(!recovery.has_failed() && recovery.truth()["both_claws_grip"] == true, "{failed}");
        }
    }
}

#[test]
fn no_claw_is_set_down_by_an_encoder_that_has_jumped() {
    let in_swing_s = entered_s("front") + 10.0;
    let stop = format!("drive-fault:1@{in_swing_s}");
    let stopped_s = run(std::slice::from_ref(&stop)).duration_s();
    for (faults, cause) in [
        (vec![format!("encoder-jump:6@{in_swing_s}")], "the encoder of joint 6 jumped"),
        // While the arm stops for another cause.
        (
            vec![stop.clone(), format!("encoder-jump:6@{}", in_swing_s + 0.02)],
            "the encoder of joint 6 jumped",
        ),
        // Before the recovery has read it.
        (
            vec![stop, format!("encoder-jump:6@{}", stopped_s + 0.01)],
            "joint 6 reads 1.0 mm from where it stopped",
        ),
    ] {
        let failed = run(&faults);
        let recovery = assert_safe(&failed);
        assert!(recovery.has_failed() && recovery.reason().contains(cause), "{failed}");
        assert!(recovery.truth()["max_rod_speed_mm_s"].as_f64().unwrap() < 0.5, "{failed}");
    }
}

#[test]
fn recover_leaves_a_robot_that_grips_with_both_claws_as_it_is() {
    let desk = Desk::with("rig.toml", "mission = \"crossing\"\nsim.straddling = true\n");
    for command in ["recover crossing --virtual-time", "recover --config rig.toml --virtual-time"] {
        let result = desk.json(command);
        assert!(result["mission"] == "crossing" && result["truth"]["claws_opened"] == 0, "{result}");
        assert_eq!(result["states"].as_array().unwrap().len(), 1);
    }
    desk.assert_refused("recover crossing --virtual-time --unscrew", "--unscrew is for `spacer`");
}

#[test]
fn recover_warns_of_last_readings_that_it_cannot_read() {
    let desk = Desk::new();
    std::fs::create_dir_all(desk.path("state/hotstick")).unwrap();
    std::fs::write(desk.path("state/hotstick/rods-can0.json"), "{").unwrap();
    let ran = desk.run("recover crossing --virtual-time");
    assert!(
        ran.status == Some(0) && ran.err.contains("cannot read") && ran.err.contains("rods-can0"),
        "{ran:?}"
    );
}
