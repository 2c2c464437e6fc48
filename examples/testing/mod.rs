//! What the examples' tests share. Each runs its own package's program, as its user would type it.

use std::path::Path;
use std::process::Command;

use serde_json::Value;

pub fn command(folder: &Path, words: &str) -> Command {
    let mut command = Command::new(env!(concat!("CARGO_BIN_EXE_", env!("CARGO_PKG_NAME"))));
    // Runs on real ports are recorded there.
    command.env("XDG_STATE_HOME", folder);
    command.args(words.split_whitespace()).arg("--json").current_dir(folder);
    command
}

/// The exit status, and the result or else the error.
pub fn run(folder: &Path, words: &str) -> (Option<i32>, Value) {
    let output = command(folder, words).output().unwrap();
    let result = serde_json::from_slice(&output.stdout);
    (output.status.code(), result.unwrap_or_else(|_| String::from_utf8_lossy(&output.stderr).into()))
}

/// The result of a run that succeeds for `reason`, and whose recording `run.mcap` replays exactly.
pub fn record_and_verify(folder: &Path, flags: &str, reason: &str) -> Value {
    let (status, result) = run(folder, &format!("run --virtual-time --record run.mcap {flags}"));
    assert_eq!((status, &result["reason"]), (Some(0), &reason.into()), "{result}");
    let (status, replay) = run(folder, "replay run.mcap --verify");
    assert_eq!(
        (status, &replay["digest"], &replay["same_build"]),
        (Some(0), &result["digest"], &true.into())
    );
    result
}

/// The result of a replay of that recording, which differs because of `setting`.
pub fn assert_replay_differs(folder: &Path, setting: &str) -> Value {
    let (status, changed) = run(folder, &format!("replay run.mcap --verify --set {setting}"));
    assert_eq!((status, &changed["verified"]), (Some(1), &false.into()), "{changed}");
    changed
}

/// The page that is drawn from that recording.
pub fn report(folder: &Path) -> String {
    assert_eq!(run(folder, "report run.mcap").0, Some(0));
    std::fs::read_to_string(folder.join("run.html")).unwrap()
}

/// Each injected fault must end the run at rest and with its true reason, in a recording that replays.
pub fn assert_faults_stop_safely(faults_and_reasons: &[(&str, &str)]) {
    for (fault, reason) in faults_and_reasons {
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
