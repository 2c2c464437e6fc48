//! What no flag can ask of a simulated run: stalls of the whole machine, and an operator who is asked.

use std::time::Duration;

use hotstick_rt_config::missions;
use hotstick_runtime::{RunResult, Scenario};

fn stalled(scenario: Scenario, starts_ms: impl IntoIterator<Item = u64>, length_ms: u64) -> RunResult {
    let millis = Duration::from_millis;
    let stall = |scenario, start| Scenario::stall(scenario, millis(start), millis(length_ms));
    let result = starts_ms.into_iter().fold(scenario, stall).run().unwrap();
    assert!(result.to_json()["tasks"][0]["missed"].as_u64().unwrap() > 0);
    assert!(result.truth()["contacts"] == 0 && result.truth()["at_rest"] == true, "{result}");
    result
}

#[test]
fn every_built_in_profile_rides_out_stalls_of_30_ms() {
    let app = hotstick::app();
    for (seed, mission) in (1..).zip(missions::BUILT_IN.iter().map(|(name, _)| *name).chain(["spacer"; 5])) {
        // A prime spacing puts the stalls at every phase of every task.
        let result = stalled(app.scenario(mission).seed(seed), (100..120_000).step_by(701), 30);
        assert!(!result.has_failed(), "{result}");
    }
}

#[test]
fn a_stall_of_half_a_second_ends_in_a_safe_stop() {
    for start_ms in [2400, 5000, 10_000, 20_000] {
        assert!(
            stalled(hotstick::app().scenario("spacer"), [start_ms], 500).has_failed(),
            "at {start_ms} ms"
        );
    }
}

/// Agrees to the first step that it is asked about, after a long think, and to no other.
fn hesitant(question: u32, now: Duration) -> Option<bool> {
    if question == 1 { (now.as_secs() >= 30).then_some(true) } else { Some(false) }
}

fn last_state_entered_s(result: &RunResult) -> f64 {
    result.to_json()["states"].as_array().unwrap().last().unwrap()["entered_s"].as_f64().unwrap()
}

#[test]
fn a_recovery_takes_only_the_steps_that_are_confirmed() {
    let app = hotstick::app();
    let failed = app
        .scenario("spacer")
        .fault("task-stall:localizer@tighten")
        .recover()
        .operator(hesitant)
        .run()
        .unwrap();
    let recovery = failed.recovery().unwrap();

    assert_eq!(recovery.reason(), "in `retreat`: the operator stopped the run");
    assert_eq!(recovery.truth()["bolts_tight"], true);
    // Tightening takes over half a minute, and began only once it was confirmed.
    assert!(last_state_entered_s(recovery) > 60.0);
}

#[test]
fn a_live_line_job_is_approved_once_and_before_anything_moves() {
    let app = hotstick::app();
    let job = || app.scenario("live-line").set("tree.nodes=200").set("work.operations=connect");
    let approved = job().operator(hesitant).run().unwrap();
    assert!(!approved.has_failed() && approved.duration_s() > 100.0, "{approved}");

    let declined = job().operator(|_, _| Some(false)).run().unwrap();
    assert_eq!(declined.reason(), "in `fetch`: the operator stopped the run");
    assert!(declined.duration_s() < last_state_entered_s(&declined) + 1.0, "{declined}");
}
