//! `hotstick run` through real ports, with `hotstick sim` in a second process.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, fs, thread};

use serde_json::Value;
use tempfile::TempDir;

use crate::{SHARED, assert_installed, hotstick, json, refusal};

const PATIENT: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/hardware/patient.toml");
/// Ample for the patient profile's watchdogs, and for braking.
const WATCHDOG_TIME: Duration = Duration::from_secs(3);

/// A child process that does not outlive a failed test.
struct Process(Option<Child>);

impl Process {
    fn start(mut command: Command) -> Self {
        Self(Some(
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap(),
        ))
    }

    fn child(&mut self) -> &mut Child {
        self.0.as_mut().unwrap()
    }

    fn wait_for_notice(&mut self, words: &str) {
        let notices = BufReader::new(self.child().stderr.as_mut().unwrap());
        let mut notices = notices.lines().map(Result::unwrap).inspect(|line| println!("{line}"));
        assert!(notices.any(|line| line.contains(words)), "it ended without saying `{words}`");
    }

    fn signal(&mut self, name: &str) {
        let kill = format!("kill -s {name} {}", self.child().id());
        assert!(Command::new("sh").args(["-c", &kill]).status().unwrap().success());
    }

    fn result(mut self) -> Value {
        json(&self.0.take().unwrap().wait_with_output().unwrap())
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            let _ = child.kill().and_then(|()| child.wait());
        }
    }
}

struct Sim {
    process: Process,
    profile: String,
    _folder: TempDir,
}

impl Sim {
    fn start(args: &[&str]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let profile = folder.path().join("sim.toml").to_str().unwrap().to_owned();
        let mut process = Process::start(hotstick(
            &[&["sim", "--config", PATIENT, "--write-config", &profile], args].concat(),
        ));
        process.wait_for_notice("devices are on");
        Self { process, profile, _folder: folder }
    }

    fn run(&self, args: &[&str]) -> Process {
        Process::start(hotstick(&[&["run", "--json", "--config", &self.profile], args].concat()))
    }

    fn truth(mut self) -> Value {
        self.process.signal("TERM");
        self.process.result()["truth"].take()
    }
}

#[test]
fn a_profile_names_every_port_or_none() {
    let message = refusal(&["run", "--set", "bolts.port=/no/such/port"]);
    assert!(message.contains("`bolts.port`: it names a real device, but `can.port` is empty"), "{message}");
    let message = refusal(&["run", "--set", "can.port=/no/such/port"]);
    assert!(message.contains("`can.port`: cannot open serial port /no/such/port"), "{message}");
}

#[test]
fn real_devices_do_not_move_unconfirmed_or_in_a_rehearsal() {
    let sim = Sim::start(&[]);
    let refused =
        |args: &[&str]| refusal(&[&["run", "--best-effort", "--config", &sim.profile], args].concat());
    assert!(refused(&[]).contains("not confirmed, so nothing was moved"));
    assert!(refused(&["--yes", "--virtual-time"]).contains("--virtual-time is for simulated devices"));
    assert!(refused(&["--yes", "--fault", "bus-off@1"]).contains("--fault is for simulated devices"));
    assert!(refused(&["--yes", "--set", "bolts.port="]).contains("`bolts.port` is empty"));
    assert_eq!(sim.truth()["drive_mode"], Value::Null, "a drive was enabled");
}

#[test]
fn sim_overwrites_no_profile_of_the_users_and_refuses_what_it_cannot_inject() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rig.toml");
    fs::write(&path, "[can]\n").unwrap();
    let refused =
        |args: &[&str]| refusal(&[&["sim", "--write-config", path.to_str().unwrap()], args].concat());
    assert!(refused(&[]).contains("choose another name"));
    assert!(refused(&["--fault", "bus-off@servo"]).contains("give the time in seconds"));
    assert!(refused(&["--fault", "task-stall@1"]).contains("the other process"));
    assert_eq!(fs::read_to_string(&path).unwrap(), "[can]\n");
}

#[test]
#[ignore = "needs two processes to keep up with the wall clock"]
fn after_sigkill_the_bolt_motors_and_the_drives_stop_and_recover_finishes_the_work() {
    let sim = Sim::start(&[]);
    let mut run = sim.run(&["--best-effort", "--yes"]);
    run.wait_for_notice("tighten");
    thread::sleep(Duration::from_secs(1));
    run.signal("KILL");
    thread::sleep(WATCHDOG_TIME);

    let result = sim.run(&["--best-effort", "--yes"]).result();
    assert!(result["outcome"] == "failed" && result["states"].as_array().unwrap().len() <= 2, "{result}");
    let result = json(
        &hotstick(&["recover", "--json", "--best-effort", "--yes", "--config", &sim.profile])
            .output()
            .unwrap(),
    );
    assert_installed(&result, &sim.truth());
}

#[test]
#[ignore = "needs two processes to keep up with the wall clock"]
fn a_signal_while_the_arm_moves_ends_with_the_arm_at_rest() {
    for signal in ["INT", "KILL"] {
        let sim = Sim::start(&[]);
        let mut run = sim.run(&["--best-effort"]);
        run.child().stdin.as_mut().unwrap().write_all("y\n".repeat(8).as_bytes()).unwrap();
        run.wait_for_notice("approach");
        thread::sleep(Duration::from_secs(1));
        run.signal(signal);
        if signal == "KILL" {
            thread::sleep(WATCHDOG_TIME);
        } else {
            assert!(run.result()["reason"].as_str().unwrap().contains("the operator stopped the run"));
        }
        let truth = sim.truth();
        assert!(truth["at_rest"] == true && truth["contacts"] == 0 && truth["drive_mode"] == 7, "{truth}");
    }
}

#[test]
#[ignore = "needs ../shared/bin/rt-vm"]
fn the_mission_over_socketcan_on_a_real_time_kernel() {
    // The test runs itself again inside the virtual machine.
    if env::var_os("INSIDE_RT_VM").is_none() {
        let mut vm = Command::new(format!("{SHARED}/bin/rt-vm"));
        vm.args(["env", "INSIDE_RT_VM=1"]).arg(env::current_exe().unwrap());
        return assert!(vm.args(["--ignored", "the_mission_over_socketcan"]).status().unwrap().success());
    }
    let sim = Sim::start(&["--can", "vcan0"]);
    let result = sim.run(&["--yes"]).result();
    assert_installed(&result, &sim.truth());
    assert_eq!(result["realtime"], true);
}
