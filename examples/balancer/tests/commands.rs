//! The commands that the runtime gives this program, as its user would type them.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

fn run(folder: &Path, words: &str) -> (Option<i32>, Value) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_balancer"));
    command.env("XDG_STATE_HOME", folder);
    let output = command.args(words.split(' ')).arg("--json").current_dir(folder).output().unwrap();
    let result = serde_json::from_slice(&output.stdout);
    (output.status.code(), result.unwrap_or_else(|_| String::from_utf8_lossy(&output.stderr).into()))
}

#[test]
fn it_records_replays_exactly_and_draws_its_report() {
    let folder = tempfile::tempdir().unwrap();
    let (status, result) = run(folder.path(), "run --virtual-time --record run.mcap");
    assert_eq!((status, &result["reason"]), (Some(0), &"the pole stayed up".into()), "{result}");
    assert!(result["tasks"].as_array().unwrap().iter().all(|task| task["allocations"] == 0), "{result}");

    let (status, replay) = run(folder.path(), "replay run.mcap --verify");
    assert_eq!(
        (status, &replay["digest"], &replay["same_build"]),
        (Some(0), &result["digest"], &true.into())
    );
    let (status, changed) = run(folder.path(), "replay run.mcap --verify --set balance.gains=[8001,1000,2]");
    assert_eq!((status, &changed["verified"]), (Some(1), &false.into()), "{changed}");
    assert_eq!(changed["first_difference"]["field"]["topic"], "/pole", "{changed}");

    assert_eq!(run(folder.path(), "report run.mcap").0, Some(0));
    let page = std::fs::read_to_string(folder.path().join("run.html")).unwrap();
    assert!(
        ["pole.tilt", "pole.wheel_speed"].iter().all(|title| page.contains(&format!("<figcaption>{title}<")))
    );
}

#[test]
fn an_injected_fault_ends_at_rest_with_its_true_reason_and_replays() {
    let cases = [
        ("push@2", "the pole fell over, to 0.1"),
        ("task-panic:balance@0.1", "the balance task panicked"),
        ("task-stall:balance@0.1", "the commands for `wheel` stopped coming"),
        ("task-stall:wheel@0.1", "the wheel task stopped running"),
        ("task-stall:safety@0.1", "the safety task stopped running"),
        ("supervisor-stall@1", "the mission task stopped running"),
    ];
    for (fault, reason) in cases {
        let folder = tempfile::tempdir().unwrap();
        let (status, result) =
            run(folder.path(), &format!("run --virtual-time --fault {fault} --record run.mcap"));
        assert!(
            status == Some(1) && result["reason"].as_str().unwrap().contains(reason),
            "{fault}: {result}"
        );
        assert!(result["truth"]["at_rest"] == true && result["truth"]["contacts"] == 0, "{fault}: {result}");
        assert_eq!(run(folder.path(), "replay run.mcap --verify").0, Some(0), "{fault}");
    }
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
