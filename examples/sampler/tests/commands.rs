//! The commands that the runtime gives this program, as its user would type them.

#[path = "../../testing/mod.rs"]
mod testing;

use std::path::Path;

use testing::{assert_faults_stop_safely, assert_replay_differs, record_and_verify, report, run};

#[test]
fn it_records_replays_exactly_and_draws_its_report() {
    let folder = tempfile::tempdir().unwrap();
    let result = record_and_verify(folder.path(), "", "3 stations are sampled");
    assert!(result["tasks"].as_array().unwrap().iter().all(|task| task["allocations"] == 0), "{result}");
    assert_replay_differs(folder.path(), "arm.max_speed=0.5");
    let page = report(folder.path());
    for title in ["Joint positions", "visits.error_rad", "The robot"] {
        assert!(page.contains(&format!("<figcaption>{title}<")), "{title}");
    }
}

#[test]
fn an_injected_fault_ends_at_rest_with_its_true_reason_and_replays() {
    assert_faults_stop_safely(&[
        ("drive-fault:elbow@move", "node 3"),
        ("joint-stuck:shoulder@move", "in `move`"),
        ("task-panic:servo@move", "the servo task panicked"),
    ]);
}

#[test]
fn no_random_fault_does_harm() {
    let (status, result) = run(Path::new("."), "rehearse --runs 30 --faults 1");
    assert!(status == Some(0) && result["stopped_safely"].as_u64() > Some(15), "{result}");
}

#[test]
fn its_profile_has_its_own_tables_and_only_the_shared_ones_that_it_needs() {
    let (_, profile) = run(Path::new("."), "config");
    assert!(
        profile["arm"]["tip"] == "probe"
            && profile["arm"]["max_speed"] == 0.6
            && profile["can"]["port"] == "",
        "{profile}"
    );
    let (status, error) = run(Path::new("."), "check --set sampler.stations_rad=[[0,0.9,0.6]]");
    assert!(status == Some(2) && error.as_str().unwrap().contains("clear of the post"), "{error}");
}
