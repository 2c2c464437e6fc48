//! The commands that the runtime gives this program, as its user would type them.

#[path = "../../testing/mod.rs"]
mod testing;

use std::path::Path;

use serde_json::Value;
use testing::{assert_faults_stop_safely, assert_replay_differs, record_and_verify, report, run};

#[test]
fn it_records_replays_exactly_and_draws_its_report() {
    let folder = tempfile::tempdir().unwrap();
    let result = record_and_verify(folder.path(), "", "the pole stayed up");
    assert!(result["tasks"].as_array().unwrap().iter().all(|task| task["allocations"] == 0), "{result}");
    let changed = assert_replay_differs(folder.path(), "balance.gains=[8001,1000,2]");
    assert_eq!(changed["first_difference"]["field"]["topic"], "/pole", "{changed}");
    let page = report(folder.path());
    for title in ["pole.tilt", "pole.wheel_speed"] {
        assert!(page.contains(&format!("<figcaption>{title}<")), "{title}");
    }
}

#[test]
fn an_injected_fault_ends_at_rest_with_its_true_reason_and_replays() {
    assert_faults_stop_safely(&[
        ("push@2", "the pole fell over, to 0.1"),
        ("task-panic:balance@0.1", "the balance task panicked"),
        ("task-stall:balance@0.1", "the commands for `wheel` stopped coming"),
        ("task-stall:wheel@0.1", "the wheel task stopped running"),
        ("task-stall:safety@0.1", "the safety task stopped running"),
        ("supervisor-stall@1", "the mission task stopped running"),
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
        profile["balance"]["hold_s"] == 5.0
            && profile["can"].is_null()
            && profile["tasks"]["servo"].is_null(),
        "{profile}"
    );
    let (status, error) = run(Path::new("."), "check --set balance.hold=2");
    assert!(
        status == Some(2) && error.as_str().unwrap().contains("did you mean `balance.hold_s`"),
        "{error}"
    );
}

#[test]
fn it_can_be_watched_and_stopped_through_the_control_socket() {
    use std::io::{BufRead, BufReader, Write};
    use std::os::unix::net::UnixStream;

    let folder = tempfile::tempdir().unwrap();
    let words = "run --wait-for-host --control s --set balance.hold_s=60 --record run.mcap";
    std::thread::scope(|scope| {
        let running = scope.spawn(|| run(folder.path(), words));
        let mut socket = loop {
            match UnixStream::connect(folder.path().join("s")) {
                Ok(socket) => break socket,
                Err(_) if running.is_finished() => panic!("{:?}", running.join()),
                Err(_) => std::thread::sleep(std::time::Duration::from_millis(20)),
            }
        };
        let mut lines = BufReader::new(socket.try_clone().unwrap()).lines();
        let mut next = || serde_json::from_str::<Value>(&lines.next().unwrap().unwrap()).unwrap();
        writeln!(socket, r#"{{"op": "status"}}"#).unwrap();
        assert_eq!(next()["state"], "balance");
        writeln!(socket, r#"{{"op": "pause"}}"#).unwrap();
        assert!(next()["error"].as_str().unwrap().contains("it has no arm"));
        writeln!(socket, r#"{{"op": "subscribe", "topics": ["/pole"]}}"#).unwrap();
        assert!(next()["ok"] == true && next()["data"]["tilt"].is_f64());
        writeln!(socket, r#"{{"op": "stop"}}"#).unwrap();
        let (_, result) = running.join().unwrap();
        assert!(result["reason"].as_str().unwrap().contains("operator stopped"), "{result}");
    });
    assert_eq!(run(folder.path(), "replay run.mcap --verify").0, Some(0));
}
