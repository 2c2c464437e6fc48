//! Whole surveys, judged by the simulator's truth.

use hotstick_rt_config::Document;
use hotstick_rt_config::missions::survey::SurveyProfile;
use serde_json::Value;

use crate::{Desk, list, number};

const METHODS: [&str; 3] = ["gnss", "roi", "relative"];
pub(crate) const CLEAR_SKY: &str = "--set sim.float_every_s=0 --set sim.base_lost_every_s=0";

/// Whatever happens, no shot is blind, the rover ends held and all at rest, and no real-time job allocates.
#[track_caller]
pub(crate) fn fly_at(desk: &Desk, flags: &str) -> Value {
    let ran = desk.run(&format!("run survey --virtual-time --json --set targeting.capture_s=1 {flags}"));
    let run: Value = serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{ran:?}"));
    let truth = &run["truth"];
    assert!(
        truth["blind_shots"] == 0 && truth["hold_released"] == false && truth["at_rest"] == true,
        "{flags}: {truth}"
    );
    assert_eq!(ran.status, Some((run["outcome"] == "failed").into()));
    assert!(list(&run["tasks"]).iter().all(|task| task["allocations"] == 0));
    run
}

#[track_caller]
fn fly(flags: &str) -> Value {
    fly_at(&Desk::new(), flags)
}

fn skips(run: &Value) -> Vec<&str> {
    list(&run["findings"]["shots"]).iter().map(|shot| shot["skipped"].as_str().unwrap_or("")).collect()
}

fn worst_error(run: &Value) -> f64 {
    number(&run["truth"]["max_pointing_error_deg"])
}

#[test]
fn the_default_method_stays_within_half_a_degree_and_repeats_exactly() {
    let runs: Vec<_> = (1..=5).map(|seed| fly(&format!("--seed {seed}"))).collect();
    for run in &runs {
        assert!(run["outcome"] == "succeeded" && worst_error(run) < 0.5, "{}", run["truth"]);
        assert_eq!(list(&run["warnings"]), [] as [Value; 0]);
        assert_eq!(run["truth"]["shots"], skips(run).iter().filter(|why| why.is_empty()).count());
    }
    assert_eq!(fly("--seed 1")["digest"], runs[0]["digest"]);
    assert_ne!(runs[0]["digest"], runs[1]["digest"]);
}

#[test]
fn without_disturbances_only_the_pulse_steps_are_left_with_either_firmware() {
    let calm =
        format!("{CLEAR_SKY} --set sim.slope_deg=0 --set sim.heading_error_deg=0 --set sim.yaw_drift_deg=0");
    for (method, limit_deg) in METHODS.into_iter().zip([0.2, 0.35, 0.55]) {
        for firmware in ["4.4", "4.5"] {
            let run =
                fly(&format!("{calm} --set targeting.method={method} --set autopilot.firmware={firmware}"));
            assert!(
                run["truth"]["shots"] == 9 && worst_error(&run) < limit_deg,
                "{method}: {}",
                run["truth"]
            );
        }
    }
}

#[test]
fn the_lean_is_what_keeps_gnss_true_on_a_slope() {
    let steep = format!("{CLEAR_SKY} --set sim.slope_deg=10");
    assert!(worst_error(&fly(&steep)) < 0.5);
    assert!(worst_error(&fly(&format!("{steep} --set targeting.use_lean=false"))) > 2.0);
}

#[test]
fn a_keypoint_without_a_fix_is_skipped_and_the_last_reference_is_not_reused() {
    for method in ["gnss", "relative"] {
        let flags = format!("{CLEAR_SKY} --set targeting.method={method}");
        let clear = fly(&flags);
        let leaves_first_stop = list(&clear["findings"]["shots"])[2]["time_s"].as_f64().unwrap() + 6.0;
        let run = fly(&format!("{flags} --fault base-lost@{leaves_first_stop}"));
        let dependent =
            if method == "gnss" { "the position is not RTK fixed" } else { "the keypoint has no reference" };
        assert_eq!(skips(&run)[..6], ["", "", "", "the position is not RTK fixed", dependent, dependent]);
        assert!(run["outcome"] == "succeeded" && run["truth"]["shots"] == 6, "{}", run["truth"]);
    }
}

#[test]
fn a_fix_that_keeps_dropping_to_float_never_gives_a_bad_shot() {
    // On seeds 3, 10 and 11 the fix drops just before a trigger, and the next epoch has yet to say so.
    for (method, seed) in
        METHODS.map(|method| (method, 1)).into_iter().chain([3, 10, 11].map(|seed| ("roi", seed)))
    {
        let keys = format!("--set sim.float_every_s=3 --set sim.slope_deg=0 --set targeting.method={method}");
        let run = fly(&format!("--seed {seed} {keys}"));
        assert!(
            number(&run["truth"]["shots"]) >= 3.0 && worst_error(&run) < 1.0,
            "{method}: {}",
            run["truth"]
        );
    }
}

#[test]
fn receivers_that_send_much_else_cost_no_shot_and_are_counted_by_check() {
    let chatty = |baud: u32| {
        ["position", "heading"]
            .map(|name| format!("--set receivers.{name}.other_bytes=5300 --set receivers.{name}.baud={baud}"))
            .join(" ")
    };
    let run = fly(&format!("{CLEAR_SKY} {}", chatty(460_800)));
    assert!(run["outcome"] == "succeeded" && run["truth"]["skipped"] == 0, "{}", run["reason"]);
    let check = |baud| Desk::new().run(&format!("check survey {}", chatty(baud)));
    assert!(check(460_800).out.contains("receivers.position: 59% of 460800 baud"));
    let refused = check(115_200);
    assert!(refused.status != Some(0) && (refused.out + &refused.err).contains("raise the baud rate"));
}

#[test]
fn a_survey_without_a_single_shot_has_failed() {
    let run = fly("--set mount.tilt_deg=[40,80]");
    assert_eq!(run["reason"], "in `drive`: every shot was skipped");
    assert_eq!(skips(&run), ["out of the mount's range"; 9]);
}

#[test]
fn noise_on_every_line_and_lost_frames_are_survived() {
    for method in METHODS {
        let run = fly(&format!(
            "{CLEAR_SKY} --set targeting.method={method} --fault serial-noise@0 --fault frame-loss@0"
        ));
        assert!(
            run["outcome"] == "succeeded" && run["truth"]["shots"] == 9 && worst_error(&run) < 1.5,
            "{run}"
        );
    }
}

#[test]
fn every_fault_in_every_state_ends_safely_with_its_cause() {
    let faults = [
        ("drive-fault:pan", "node 3"),
        ("autopilot-silent", "no S.Bus frames"),
        ("task-stall:gnss", "gnss task"),
        ("task-stall:sync", "sync task"),
        ("supervisor-stall", "mission task"),
    ];
    for (fault, cause) in faults {
        for state in ["start", "ready", "drive", "request", "fix", "aim", "capture"] {
            let run = fly(&format!("--fault {fault}@{state}"));
            let reason = run["reason"].as_str().unwrap();
            assert!(run["outcome"] == "failed" && reason.contains(cause), "{fault}@{state}: {reason}");
        }
    }
}

#[test]
fn an_autopilot_that_ignores_hold_is_found_out() {
    for method in METHODS {
        let keys = format!("{CLEAR_SKY} --set targeting.method={method} --set io.hold_when_low=false");
        let ran = Desk::new().run(&format!("run survey --virtual-time --json {keys} --fault hold-cut@drive"));
        let run: Value = serde_json::from_str(&ran.out).unwrap();
        assert!(
            run["reason"].as_str().unwrap().contains("during Hold") && run["truth"]["shots"] == 0,
            "{run}"
        );
    }
}

#[test]
fn a_cut_wire_holds_a_rover_with_the_fail_safe_wiring() {
    let run = fly("--set targeting.drive_timeout_s=20 --fault hold-cut@drive");
    assert!(run["reason"].as_str().unwrap().contains("check the wire from `io.hold_output`"), "{run}");
}

#[test]
fn a_real_rover_keeps_its_wiring_until_its_profile_says_otherwise() {
    let holds_when_low = |keys: &str| {
        let mut document = Document::parse(Some("survey"), "rover.toml", keys).unwrap();
        document.adapt(&[0]);
        // As `sim` writes it for the second process.
        let mut written = Document::parse(None, "sim.toml", &document.changes_to_toml()).unwrap();
        written.set("can.port=can0").unwrap();
        written.adapt(&[0]);
        [document, written]
            .map(|document| document.profile::<SurveyProfile>().unwrap().mission.io.hold_when_low)
    };
    assert_eq!(holds_when_low(""), [true; 2]);
    assert_eq!(holds_when_low("can.port = 'can0'"), [false; 2]);
    assert_eq!(holds_when_low("can.port = 'can0'\nio.hold_when_low = true"), [true; 2]);
}

#[test]
fn the_rover_runs_the_file_that_build_wrote_and_another_sites_file_shoots_nothing() {
    let site = include_str!("../../examples/site.csv");
    let desk = Desk::with("site.csv", site);
    desk.json("survey build site.csv --output site.waypoints");
    let from_files = fly_at(&desk, "--set site.file=site.csv --set sim.waypoints=site.waypoints");
    assert_eq!(from_files["digest"], fly("--seed 1")["digest"]);

    std::fs::write(desk.path("other.csv"), site.replace(",56.840", ",56.841")).unwrap();
    let run =
        fly_at(&desk, &format!("{CLEAR_SKY} --set site.file=other.csv --set sim.waypoints=site.waypoints"));
    assert_eq!(run["truth"]["shots"], 0);
    assert!(skips(&run).contains(&"the rover is not at this keypoint's stop"));
}
