//! The commands that the runtime gives this program, as its user would type them.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

fn run(folder: &Path, words: &str) -> (Option<i32>, Value) {
    let mut command = Command::new(env!("CARGO_BIN_EXE_sampler"));
    command.env("XDG_STATE_HOME", folder);
    let output = command.args(words.split(' ')).arg("--json").current_dir(folder).output().unwrap();
    let result = serde_json::from_slice(&output.stdout);
    (output.status.code(), result.unwrap_or_else(|_| String::from_utf8_lossy(&output.stderr).into()))
}

#[test]
fn it_records_replays_exactly_and_draws_its_report() {
    let folder = tempfile::tempdir().unwrap();
    let (status, result) = run(folder.path(), "run --virtual-time --record run.mcap");
    assert_eq!((status, &result["reason"]), (Some(0), &"3 stations are sampled".into()), "{result}");
    assert!(result["tasks"].as_array().unwrap().iter().all(|task| task["allocations"] == 0), "{result}");

    let (status, replay) = run(folder.path(), "replay run.mcap --verify");
    assert_eq!(
        (status, &replay["digest"], &replay["same_build"]),
        (Some(0), &result["digest"], &true.into())
    );
    let (status, changed) = run(folder.path(), "replay run.mcap --verify --set arm.max_speed=0.5");
    assert_eq!((status, &changed["verified"]), (Some(1), &false.into()), "{changed}");

    assert_eq!(run(folder.path(), "report run.mcap").0, Some(0));
    let page = std::fs::read_to_string(folder.path().join("run.html")).unwrap();
    assert!(
        ["Joint positions", "visits.error_rad"]
            .iter()
            .all(|title| page.contains(&format!("<figcaption>{title}<")))
    );
    assert!(page.contains("<figcaption>The robot<"));
}

#[test]
fn an_injected_fault_ends_at_rest_with_its_true_reason_and_replays() {
    let cases = [
        ("drive-fault:elbow@move", "node 3"),
        ("joint-stuck:shoulder@move", "in `move`"),
        ("task-panic:servo@move", "the servo task panicked"),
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
        profile["arm"]["tip"] == "probe"
            && profile["arm"]["max_speed"] == 0.6
            && profile["can"]["port"] == "",
        "{profile}"
    );
    let (status, error) = run(Path::new("."), "check --set sampler.stations_rad=[[0,0.9,0.6]]");
    assert!(status == Some(2) && error.as_str().unwrap().contains("clear of the post"), "{error}");
}
