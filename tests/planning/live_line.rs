use serde_json::Value;

use crate::common::Desk;
use crate::number;

const RUN: &str = "run live-line --virtual-time --set tree.nodes=200";

/// The reason and the truth of a run that must fail safely.
#[track_caller]
fn failure(flags: &str) -> (String, Value) {
    let ran = Desk::new().run(&format!("{RUN} --json {flags}"));
    assert_eq!(ran.status, Some(1), "{ran:?}");
    let mut result: Value = serde_json::from_str(&ran.out).unwrap();
    let truth = result["truth"].take();
    assert!(truth["contacts"] == 0 && truth["at_rest"] == true, "{flags}: {truth}");
    (result["reason"].as_str().unwrap().to_owned(), truth)
}

#[test]
fn all_four_operations_are_done_without_contact() {
    for flags in ["--seed 1", "--seed 2", "--seed 3 --fault serial-noise@0 --set camera.max_age_ms=800"] {
        let result = Desk::new().json(&format!("{RUN} {flags}"));
        let truth = &result["truth"];
        assert!(
            truth["operations_done"] == 4 && truth["tools_in_rack"] == 4 && truth["contacts"] == 0,
            "{truth}"
        );
        let tasks = result["tasks"].as_array().unwrap();
        assert!(
            tasks.iter().filter(|task| !task["core"].is_null()).all(|task| task["allocations"] == 0),
            "{result}"
        );
    }
}

#[test]
fn a_fault_stops_the_arm_with_its_tool_still_on() {
    for (fault, cause) in [
        ("camera-silent@carry", "not arriving on the measurement port"),
        ("camera-jump@carry", "the cable has moved"),
        ("drive-fault:2@carry", "in `carry`"),
        ("bus-off@strip", "in `strip`"),
        ("task-panic:sync@return", "the sync task panicked"),
    ] {
        let (reason, truth) = failure(&format!("--fault {fault}"));
        assert!(reason.contains(cause) && truth["tools_in_rack"] == 3, "{fault}: {reason} {truth}");
        assert!(number(&truth["stop_delay_ms"]) < 500.0, "{fault}: {truth}");
    }
}

#[test]
fn nothing_is_clamped_to_a_cable_without_voltage() {
    let (reason, truth) = failure("--fault line-dead@1");
    assert!(
        reason.contains("in `test`: the tester found no voltage") && truth["operations_done"] == 2,
        "{reason}"
    );
}

#[test]
fn a_cable_that_is_unseen_or_out_of_reach_is_not_approached() {
    assert!(failure("--fault camera-silent@0").0.contains("in `locate`: the cable's pose is not arriving"));
    assert!(failure("--set sim.noise_mm=40").0.contains("does not hold still"));
    for flags in ["--set zone.from_m=[0.6,0,2] --set zone.to_m=[0.8,0,2]", "--set line.cut_at_m=0.7"] {
        let (reason, truth) = failure(flags);
        assert!(reason.contains("cannot reach") && truth["operations_done"] == 0, "{reason}");
    }
}

#[test]
fn a_bad_site_is_refused_with_its_key() {
    for (flag, cause) in [
        ("tools.coupling=hand", "`tools.coupling`: the robot has no link named `hand`"),
        ("tools.node=3", "no other node's"),
        ("line.parts=[]", "needs a live part named \"cable\""),
        ("tree.root_rad=[0]", "needs a position for each"),
        ("planner.clearance_m=0.3", "no tree can grow from `tree.root_rad`: at the start, `"),
        ("platform.parts=[{name='post',from=[1,1,0],to=[1,1,1],radius=-1}]", "`post` has a negative size"),
    ] {
        Desk::new().assert_refused(&format!("{RUN} --set {flag}"), cause);
    }
}
