//! Runs the program as a user would.

use std::path::PathBuf;
use std::process::{Command, Stdio};

use serde_json::Value;
use tempfile::TempDir;

/// A folder to run the program in.
pub(crate) struct Desk(pub(crate) TempDir);

#[derive(Debug)]
pub(crate) struct Ran {
    pub(crate) status: Option<i32>,
    pub(crate) out: String,
    pub(crate) err: String,
}

impl Desk {
    pub(crate) fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub(crate) fn with(name: &str, bytes: impl AsRef<[u8]>) -> Self {
        let desk = Self::new();
        std::fs::write(desk.path(name), bytes).unwrap();
        desk
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn command(&self, words: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_hotstick"));
        command.args(words.split(' ')).current_dir(&self.0).stdin(Stdio::null());
        // Runs on real ports are recorded there.
        command.env("XDG_STATE_HOME", self.path("state"));
        command
    }

    pub(crate) fn run(&self, words: &str) -> Ran {
        let output = self.command(words).output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Ran { status: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }

    /// The result of a command that succeeds.
    #[track_caller]
    pub(crate) fn json(&self, words: &str) -> Value {
        let ran = self.run(&format!("{words} --json"));
        assert_eq!(ran.status, Some(0), "{ran:?}");
        serde_json::from_str(&ran.out).unwrap()
    }

    #[track_caller]
    pub(crate) fn assert_refused(&self, words: &str, cause: &str) {
        let ran = self.run(words);
        assert!(ran.status == Some(2) && ran.err.contains(cause) && ran.out.is_empty(), "{ran:?}");
    }
}

/// The folder of robots in the Python package `example-robot-data`.
#[allow(dead_code, reason = "few test programs need it")]
pub(crate) fn makers_robots() -> PathBuf {
    let words = ["-c", "import sysconfig; print(sysconfig.get_path('purelib'), end='')"];
    let packages = String::from_utf8(Command::new("python3").args(words).output().unwrap().stdout).unwrap();
    PathBuf::from(packages).join("cmeel.prefix/share/example-robot-data/robots")
}
