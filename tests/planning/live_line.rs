use std::fs;

use serde_json::{Value, json};

use crate::common::Desk;
use crate::number;

const RUN: &str = "run live-line --virtual-time --set tree.nodes=200";

/// The result of a run that must fail safely.
#[track_caller]
pub(crate) fn failed_at(desk: &Desk, flags: &str) -> Value {
    let ran = desk.run(&format!("{RUN} --json {flags}"));
    assert_eq!(ran.status, Some(1), "{ran:?}");
    let result: Value = serde_json::from_str(&ran.out).unwrap();
    assert!(result["truth"]["contacts"] == 0 && result["truth"]["at_rest"] == true, "{flags}: {result}");
    result
}

/// Its reason and its truth.
#[track_caller]
fn failure(flags: &str) -> (String, Value) {
    let mut result = failed_at(&Desk::new(), flags);
    (result["reason"].as_str().unwrap().to_owned(), result["truth"].take())
}

pub(crate) fn states(result: &Value) -> Vec<&str> {
    result["states"].as_array().unwrap().iter().map(|state| state["name"].as_str().unwrap()).collect()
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
fn the_papers_two_jobs_are_built_in() {
    let connected = Desk::new().json(&format!("{RUN} --world field --set work.operations=connect"));
    assert_eq!(connected["operations"], json!(["strip", "test", "clamp"]));
    assert!(
        connected["truth"]["operations_done"] == 3 && !states(&connected).contains(&"cut"),
        "{connected}"
    );

    let cut = Desk::new().json(&format!("{RUN} --world field --set work.operations=disconnect"));
    // The cutter stays on between its two cuts.
    assert_eq!(states(&cut)[3..], ["fetch", "carry", "cut", "carry", "cut", "return", "park"]);
    assert!(cut["truth"]["operations_done"] == 2 && cut["truth"]["tools_in_rack"] == 4, "{cut}");
}

#[test]
fn a_job_that_cannot_be_done_in_its_order_is_refused() {
    for (flag, cause) in [
        ("operations=[]", "needs at least one operation"),
        ("operations=conect", "`conect` is neither a job"),
        ("operations=4", "must be a job's name, or a list"),
        ("operations=['test','strip']", "`strip` cannot follow `test`"),
        ("operations=connect,clamp", "`clamp` cannot follow `clamp`"),
        ("operations=[strip,clamp]", "`clamp` needs `test`"),
        ("operations=cut-lower", "a live wire would hang loose"),
        ("operations=strip,cut", "`cut` needs a lead wire"),
        ("resume_at=cut-lower", "must be one of the job's operations"),
        ("resume_at=3", "must be empty, or one of strip, test"),
    ] {
        Desk::new().assert_refused(&format!("check live-line --set work.{flag}"), cause);
    }
}

#[test]
fn a_stopped_job_is_resumed_at_its_next_operation() {
    let desk = Desk::new();
    let stopped = failed_at(&desk, "--fault camera-silent@clamp");
    assert_eq!((&stopped["operations"], &stopped["resume_at"]), (&json!(["strip", "test"]), &json!("clamp")));
    assert!(stopped["warnings"].to_string().contains("--set work.resume_at=clamp"), "{stopped}");

    let resumed = desk.json(&format!("{RUN} --set work.resume_at=clamp"));
    assert_eq!((&resumed["operations"], &resumed["resume_at"]), (&json!(["clamp", "cut"]), &Value::Null));
    assert_eq!(resumed["truth"]["operations_done"], 2);
}

#[test]
fn without_the_tester_a_wrong_camera_is_no_success() {
    for job in ["operations=disconnect", "resume_at=clamp"] {
        let (reason, truth) = failure(&format!("--set work.{job} --set sim.camera_bias_mm=15"));
        assert!(reason.contains("no wire in its jaws") && truth["position_error_mm"].is_null(), "{reason}");
    }
}

#[test]
fn a_job_that_cannot_be_finished_is_not_begun_and_the_refusal_names_two_bodies() {
    for (flag, words) in [
        ("zone.heading_deg=[0,10]", ["; taking the ", " mm are needed"]),
        ("line.cut_at_m=0.7", ["taking the cutter to the lead wire's upper end, `", "`camera mast`"]),
        ("work.move_timeout_s=8", ["longer than `work.move_timeout_s`", "the arm needs"]),
    ] {
        let result = failed_at(&Desk::new(), &format!("--seed 1 --set {flag}"));
        let reason = result["reason"].as_str().unwrap();
        assert!(words.iter().all(|part| reason.contains(part)), "{reason}");
        assert_eq!(states(&result), ["start", "locate", "plan"]);
    }
}

#[test]
fn a_cable_that_seems_to_have_crept_is_planned_for_again() {
    let result = Desk::new().json(&format!("{RUN} --set sim.noise_mm=4.5 --seed 1"));
    assert!(states(&result).windows(3).any(|three| three == ["fetch", "plan", "carry"]), "{result}");
}

#[test]
fn the_preview_shows_every_leg_and_keeps_names_as_text() {
    let desk = Desk::with(
        "site.toml",
        hotstick_rt_config::missions::live_line::PROFILE.replace("camera mast", "<b>mast"),
    );
    let ran = desk.run(&format!("{RUN} --config site.toml --preview job.html --fault drive-fault@fetch"));
    assert!(ran.err.contains("Preview: job.html"), "{ran:?}");
    let page = fs::read_to_string(desk.path("job.html")).unwrap();
    assert_eq!(page.matches("Least clearance on the way").count(), 13);
    assert!(
        ["in 13 legs: strip, test, clamp, cut", "data-scene", "&lt;b&gt;mast"]
            .iter()
            .all(|text| page.contains(text))
    );
    assert!(!page.contains("<b>mast") && !page.split("<script").next().unwrap().contains("NaN"));

    desk.assert_refused(&format!("{RUN} --preview no/such/job.html"), "cannot write no/such/job.html");
    desk.assert_refused("run spacer --virtual-time --preview other.html", "plans as it goes");
}

#[test]
fn parts_that_overlap_are_found_by_check_and_before_a_run() {
    let rack = |z: f64, x: f64| format!("tools.rack_m=[[0,-1,{z}],[{x},-1,{z}],[-0.4,-1,{z}],[-0.6,-1,{z}]]");
    for (flag, cause) in [
        ("zone.heading_deg=[30,45]".to_owned(), "`zone.heading_deg`: `pole` overlaps `"),
        (rack(0.33, -0.2), "`stripper` overlaps `rack`"),
        (rack(0.343, -0.2), "`stripper` is 3.0 mm from `rack`"),
        (rack(0.35, -0.05), "`stripper` overlaps `tester`"),
        (
            "platform.parts=[{name='flag',from=[0.7,0.7,0],to=[0.7,0.7,2],radius=0.001}]".to_owned(),
            "`cable` overlaps `flag`",
        ),
    ] {
        for command in ["check live-line", "run live-line --virtual-time --seed 2"] {
            Desk::new().assert_refused(&format!("{command} --set {flag}"), cause);
        }
    }
    let ran = Desk::new().run("check live-line --set zone.heading_deg=[0,10]");
    assert!(ran.status == Some(1) && ran.out.contains("`pole` overlaps `"), "{ran:?}");
}

#[test]
fn the_guard_has_room_to_slow_the_arm_beside_the_mast() {
    assert_eq!(
        Desk::new().json("run live-line --virtual-time --world field --seed 35")["outcome"],
        "succeeded"
    );
}

#[test]
fn a_tool_that_only_just_docked_is_not_dropped_beside_its_slot() {
    let loose = "--world field --set sim.spread.zero_deg=0.15 --set sim.spread.link_mm=0.5";
    for seed in [7, 22] {
        let (reason, _) = failure(&format!("{loose} --seed {seed}"));
        assert!(reason.contains("the coupling did not lock"), "{reason}");
    }
}

#[test]
fn a_contact_names_its_two_bodies() {
    let urdf = hotstick_rt_config::missions::live_line::URDF
        .replace(r#"radius="0.04" length"#, r#"radius="0.06" length"#);
    let urdf = urdf.replace(r#"<sphere radius="0.04" capsule"#, r#"<sphere radius="0.06" capsule"#);
    let ran = Desk::with("thick.urdf", urdf)
        .run(&format!("{RUN} --json --set sim.urdf=thick.urdf --set work.operations=strip"));
    let result: Value = serde_json::from_str(&ran.out).unwrap();
    assert_eq!((ran.status, &result["truth"]["first_contact"]), (Some(1), &json!(["tool", "rack"])));
    assert!(result["reason"].as_str().unwrap().contains("between `tool` and `rack`"), "{result}");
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
