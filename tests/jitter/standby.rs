//! A standby core, from the command line and from a profile. On a machine with one core there is none to try.

use hotstick_executive::allowed_cores;
use hotstick_executive::host::control_cores;

use crate::common::Desk;
use crate::{jitter, json, numbers, text};

#[test]
fn jitter_keeps_its_threads_off_the_standbys_core_and_counts_the_take_overs() {
    let [spare, _, ..] = allowed_cores()[..] else { return };
    let thread = &json(&jitter(&format!("--standby {spare} -l200 --json")))["thread"]["0"];
    assert!(thread["standby_core"] == spare && thread["cpu"] != spare && thread["cycles"] == 200, "{thread}");
    assert!(thread["takeovers"].as_u64().unwrap() <= 200);
    let output = jitter(&format!("-S --standby {spare} -l5"));
    assert_eq!(numbers(text(&output), "# Standby Takeovers:").len(), allowed_cores().len() - 1);
}

#[test]
fn check_counts_a_standby_on_its_core_and_refuses_one_that_cannot_be() {
    let [own, spare, ..] = control_cores()[..] else { return };
    let desk = Desk::new();
    let on_spare = |flags: &str| {
        let answer = desk.json(&format!("check{flags}"));
        answer["cores"].as_array().unwrap().iter().find(|core| core["core"] == spare).unwrap().clone()
    };
    let (before, after) = (on_spare(""), on_spare(&format!(" --set tasks.sync.standby_core={spare}")));
    assert!(after["tasks"][0]["name"] == "sync" && after["tasks"][0]["standby"] == true, "{after}");
    assert!(after["load"].as_f64().unwrap() >= before["load"].as_f64().unwrap() + 0.03);

    desk.assert_refused(&format!("check --set tasks.sync.standby_core={own}"), "its standby needs another");
    desk.assert_refused("check --set tasks.sync.standby_core=900", "has no core 900");
    desk.assert_refused("check --set tasks.planner.standby_core=0", "normal thread");
}

#[test]
fn a_run_with_standbys_has_the_digest_of_one_without_and_tells_the_take_overs() {
    let [_, spare, ..] = control_cores()[..] else { return };
    let run = |flags: &str| -> serde_json::Value {
        serde_json::from_str(&Desk::new().run(&format!("run --fault drive-fault:2@1 --json {flags}")).out)
            .unwrap()
    };
    let standbys =
        ["sync", "servo", "magnetometer"].map(|task| format!("--set tasks.{task}.standby_core={spare}"));
    let with = run(&format!("--wait-for-host --set executive.spin_us=0 {}", standbys.join(" ")));
    assert_eq!(with["digest"], run("--virtual-time")["digest"]);
    let sync = with["tasks"].as_array().unwrap().iter().find(|task| task["name"] == "sync").unwrap();
    assert!(
        sync["standby_core"] == spare
            && sync["takeovers"].as_u64().unwrap() <= sync["jobs"].as_u64().unwrap()
    );
}
