//! Signals, on the wall clock.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};

use super::*;

/// Has `patient.toml`: a test machine may stall for much longer than a robot's computer should.
pub(super) fn patient_desk() -> Desk {
    Desk::with("patient.toml", include_str!("patient.toml"))
}

/// The program, running. It does not outlive a failed test.
pub(super) struct Process(pub(super) Child);

impl Process {
    pub(super) fn start(desk: &Desk, words: &str) -> Self {
        let mut command = desk.command(words);
        Self(command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap())
    }

    /// Waits until it has said `words`, or has ended.
    pub(super) fn says(&mut self, words: &str) -> bool {
        let notices = BufReader::new(self.0.stderr.as_mut().unwrap()).lines().map(Result::unwrap);
        notices.inspect(|line| println!("{line}")).any(|line| line.contains(words))
    }

    pub(super) fn wait_for_notice(&mut self, words: &str) {
        assert!(self.says(words), "it ended without saying `{words}`: {}", self.output());
    }

    pub(super) fn signal(&self, name: &str) {
        let kill = format!("kill -{name} {}", self.0.id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    /// Its exit status and its result. As after a hang-up, nobody reads the progress any more.
    pub(super) fn finish(&mut self) -> (Option<i32>, Value) {
        drop(self.0.stderr.take());
        let (output, status) = (self.output(), self.0.wait().unwrap());
        (status.code(), serde_json::from_str(&output).unwrap_or_else(|_| panic!("no result, and {status}")))
    }

    fn output(&mut self) -> String {
        let mut output = String::new();
        self.0.stdout.as_mut().unwrap().read_to_string(&mut output).unwrap();
        output
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

/// Sends `signal` once the run shows `state`.
fn interrupt(signal: &str, state: &str) -> (Option<i32>, Value) {
    let desk = patient_desk();
    let mut run = Process::start(&desk, "run --json --config patient.toml");
    run.wait_for_notice(state);
    run.signal(signal);
    run.finish()
}

#[test]
fn every_signal_runs_the_safe_stop() {
    for (signal, state) in
        [("INT", "servo"), ("TERM", "locate"), ("HUP", "locate"), ("QUIT", "locate"), ("TSTP", "locate")]
    {
        let (status, result) = interrupt(signal, state);
        assert!(
            status == Some(1) && reason(&result).contains("operator stopped"),
            "{signal}: {}",
            reason(&result)
        );
        assert!(!result["warnings"].to_string().contains("not every drive confirmed"), "{result}");
        assert_safe(&result, signal);
    }
}
