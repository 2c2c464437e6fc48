//! `replay`, `log` and recordings, end to end.

#[path = "../common/mod.rs"]
mod common;
mod explaining;
mod field;
mod files;
mod outputs;
mod playing;
mod recordings;
mod viewers;

use std::path::Path;
use std::process::{Command, Stdio};

use common::Desk;

impl Desk {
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
    desk_with_link("data", "../shared/data")
}

/// A desk on which `files` leads to those of the readers' tests.
fn desk_with_files() -> Desk {
    desk_with_link("files", "recording/tests/logs/files")
}

fn desk_with_link(name: &str, target: &str) -> Desk {
    let desk = Desk::new();
    std::os::unix::fs::symlink(Path::new(env!("CARGO_MANIFEST_DIR")).join(target), desk.path(name)).unwrap();
    desk
}

/// As `timeout` does, which signals its command and then its group. The pause makes the two come at one moment.
fn signal_twice(child: &std::process::Child) {
    ["STOP", "INT", "TERM", "CONT"].into_iter().for_each(|name| signal(child, name));
}

fn signal(child: &std::process::Child, name: &str) {
    let kill = format!("kill -{name} {}", child.id());
    assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
}
