//! `replay`, `log` and recordings, end to end.

mod field;
mod playing;
mod recordings;

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// A folder to run the program in.
struct Desk(TempDir);

#[derive(Debug)]
struct Ran {
    status: Option<i32>,
    out: String,
    err: String,
}

impl Desk {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn with(name: &str, bytes: impl AsRef<[u8]>) -> Self {
        let desk = Self::new();
        std::fs::write(desk.path(name), bytes).unwrap();
        desk
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hotstick"));
        command.args(words.split(' ')).current_dir(&self.0).stdin(Stdio::null());
        command
    }

    fn run(&self, words: &str) -> Ran {
        let output = self.command(words).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran { status: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }

    /// The result of a command that succeeds.
    #[track_caller]
    fn json(&self, words: &str) -> Value {
        let ran = self.run(&format!("{words} --json"));
        assert_eq!(ran.status, Some(0), "{ran:?}");
        serde_json::from_str(&ran.out).unwrap()
    }

    #[track_caller]
    fn assert_refused(&self, words: &str, cause: &str) {
        let ran = self.run(words);
        assert!(ran.status == Some(2) && ran.err.contains(cause) && ran.out.is_empty(), "{ran:?}");
    }

    /// The rows of a table that the program wrote, without its header.
    fn rows(&self, name: &str) -> Vec<Vec<String>> {
        let text = std::fs::read_to_string(self.path(name)).unwrap();
        text.lines().skip(1).map(|row| row.split(',').map(str::to_owned).collect()).collect()
    }

    /// Runs one of the scripts beside this file, and returns what it printed.
    fn python(&self, script: &str, argument: &str) -> String {
        let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/logs").join(script);
        let mut python = Command::new("python3");
        let output =
            python.arg(script).arg(argument).current_dir(&self.0).stderr(Stdio::inherit()).output().unwrap();
        assert!(output.status.success());
        String::from_utf8(output.stdout).unwrap()
    }
}

/// A desk on which `data` leads to other people's files.
fn desk_with_data() -> Desk {
    let desk = Desk::new();
    std::os::unix::fs::symlink(
        Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared/data"),
        desk.path("data"),
    )
    .unwrap();
    desk
}

fn signal(child: &std::process::Child, name: &str) {
    let kill = format!("kill -{name} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}
