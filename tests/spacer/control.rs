//! The control socket, on the wall clock. Logical time waits for the host, and so do the tests.

use std::io::{BufRead, BufReader, Read, Write};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::{UnixListener, UnixStream};
use std::thread::sleep;
use std::time::Duration;

use serde_json::json;

use super::wall_clock::Process;
use super::*;

const FLAGS: &str = "--control s --wait-for-host --record run.mcap --json";
/// Only so that a test which would hang fails instead.
const PATIENCE: Duration = Duration::from_secs(120);
const POLL: Duration = Duration::from_millis(20);

struct Client(BufReader<UnixStream>);

impl Client {
    fn connect(desk: &Desk) -> Self {
        let attempt = |_| UnixStream::connect(desk.path("s")).inspect_err(|_| sleep(POLL)).ok();
        let stream =
            (0..PATIENCE.div_duration_f64(POLL) as usize).find_map(attempt).expect("nothing listens");
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(BufReader::new(stream))
    }

    fn send(&mut self, line: impl ToString) {
        self.0.get_mut().write_all((line.to_string() + "\n").as_bytes()).unwrap();
    }

    fn read(&mut self) -> Value {
        serde_json::from_str(&self.0.by_ref().lines().next().expect("it hung up").unwrap()).unwrap()
    }

    #[track_caller]
    fn ask(&mut self, request: Value) -> Value {
        self.send(&request);
        let answer = self.read();
        assert!(answer["ok"] == true, "{request}: {answer}");
        answer
    }

    #[track_caller]
    fn op(&mut self, op: &str) -> Value {
        self.ask(json!({ "op": op }))
    }

    #[track_caller]
    fn assert_refused(&mut self, request: impl ToString, cause: &str) {
        self.send(request);
        let answer = self.read();
        assert!(answer["error"].as_str().is_some_and(|error| error.contains(cause)), "{answer}");
    }

    fn joints(&mut self) -> Vec<f64> {
        serde_json::from_value(self.op("status")["joints"].take()).unwrap()
    }

    /// The first status that is as `wanted`.
    #[track_caller]
    fn wait_for(&mut self, mut wanted: impl FnMut(&Value) -> bool) -> Value {
        loop {
            let status = self.op("status");
            if wanted(&status) {
                return status;
            }
            assert!(number(&status["time"]) < PATIENCE.as_secs_f64(), "{status}");
            sleep(POLL);
        }
    }

    /// Where the first joint has come to rest, which it then keeps for half a second.
    #[track_caller]
    fn rest(&mut self) -> f64 {
        let now = number(&self.op("status")["time"]);
        let rest = self.wait_for(|status| status["at_rest"] == true && number(&status["time"]) > now + 0.5);
        let later = self.wait_for(|status| number(&status["time"]) > number(&rest["time"]) + 0.5);
        assert!((first_joint(&later) - first_joint(&rest)).abs() < 1e-3, "{rest} {later}");
        first_joint(&later)
    }
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn first_joint(status: &Value) -> f64 {
    number(&status["joints"][0])
}

fn turned(joints: &[f64], by: f64) -> Vec<f64> {
    [&[joints[0] + by], &joints[1..]].concat()
}

/// Stops the run, and gives its result once its recording has been verified.
fn stop_and_verify(desk: &Desk, mut run: Process, client: &mut Client) -> Value {
    client.op("stop");
    let (_, result) = run.finish();
    assert_safe(&result, "after `stop`");
    assert!(!desk.path("s").exists());
    let is_clean =
        |task: &Value| task["priority"] == 0 || task["priority"].is_null() || task["allocations"] == 0;
    assert!(result["tasks"].as_array().unwrap().iter().all(is_clean), "{result}");
    let replay = desk.json("replay run.mcap --verify");
    assert!(replay["until_s"].is_null() && replay["digest"] == result["digest"], "{replay}");
    result
}

#[test]
fn a_run_that_was_steered_paused_and_slowed_replays() {
    let desk = Desk::new();
    let run = Process::start(&desk, &format!("arm serve {FLAGS}"));
    let (mut arm, mut other) = (Client::connect(&desk), Client::connect(&desk));
    assert_eq!(desk.path("s").metadata().unwrap().permissions().mode() & 0o777, 0o600);
    let start = arm.joints();

    arm.assert_refused(json!({"op": "move", "to": [0, 0]}), "the arm has 6 joints");
    arm.assert_refused(json!({"op": "move", "to": turned(&start, 99.0)}), "limit");
    arm.assert_refused(json!({"op": "target", "positions": turned(&start, 99.0)}), "limit");
    let dash = json!({"op": "follow", "times": [0, 0.1], "positions": [start, turned(&start, 0.5)]});
    arm.assert_refused(dash, "row");
    assert!((arm.rest() - start[0]).abs() < 1e-3);

    other.ask(json!({"op": "speed", "share": 0.25}));
    arm.send(json!({"op": "move", "id": "out", "to": turned(&start, 0.5)}));
    other.wait_for(|status| first_joint(status) > start[0] + 0.01);
    other.op("pause");
    other.assert_refused(json!({"op": "target", "positions": start}), "another client");
    assert!(other.rest() < start[0] + 0.49 && other.op("status")["paused"] == true);
    other.ask(json!({"op": "speed", "share": 1}));
    other.op("resume");
    assert_eq!(arm.read(), json!({"id": "out", "ok": true}));
    assert!((arm.joints()[0] - start[0] - 0.5).abs() < 3e-3);

    // More rows than one job journals.
    let times: Vec<_> = (0..=500).map(|row| f64::from(row) * 0.004).collect();
    let eased = |share: f64| share.powi(3) * (10.0 - 15.0 * share + 6.0 * share * share);
    let positions: Vec<_> = times.iter().map(|time| turned(&start, 0.5 - 0.3 * eased(time / 2.0))).collect();
    other.ask(json!({"op": "follow", "times": times, "positions": positions}));
    assert!((arm.joints()[0] - start[0] - 0.2).abs() < 3e-3);

    arm.wait_for(|status| {
        other.ask(json!({"op": "target", "positions": start}));
        status["at_rest"] == true && (first_joint(status) - start[0]).abs() < 1e-3
    });
    assert!(succeeded(&stop_and_verify(&desk, run, &mut arm)));
}

#[test]
fn the_arm_brakes_when_its_client_dies_or_falls_silent() {
    let desk = Desk::new();
    let run = Process::start(&desk, &format!("arm serve {FLAGS}"));
    let (mut mover, mut watcher) = (Client::connect(&desk), Client::connect(&desk));
    let start = watcher.joints();
    let far = turned(&start, 1.5);
    watcher.wait_for(|status| status["state"] == "idle");

    // In 0.2 s at 1.5 rad/s², and as long again to brake.
    mover.ask(json!({"op": "target", "positions": far}));
    let lapsed = watcher.rest();
    assert!((lapsed - start[0] - 0.06).abs() < 2e-3, "{lapsed}");

    watcher.ask(json!({"op": "speed", "share": 0.2}));
    mover.send(json!({"op": "move", "to": far}));
    watcher.wait_for(|status| first_joint(status) > lapsed + 0.01);
    drop(mover);
    assert!(watcher.rest() < far[0] - 0.1);
    assert!(succeeded(&stop_and_verify(&desk, run, &mut watcher)));
}

#[test]
fn after_a_fault_a_reset_lets_the_arm_move_again() {
    let desk = Desk::new();
    let run = Process::start(&desk, &format!("arm serve {FLAGS} --fault drive-fault:2@move"));
    let mut arm = Client::connect(&desk);
    let start = arm.joints();
    arm.assert_refused(json!({"op": "move", "to": turned(&start, 0.6)}), "joint 2");
    arm.wait_for(|status| status["state"] == "stopped" && status["fault"].is_string());
    arm.assert_refused(json!({"op": "target", "positions": start}), "send `reset`");

    arm.op("reset");
    assert!(arm.op("status")["fault"].is_null() && arm.rest() > start[0] + 0.01);
    arm.ask(json!({"op": "move", "to": start}));
    let result = stop_and_verify(&desk, run, &mut arm);
    assert!(succeeded(&result) && result["warnings"].to_string().contains("joint 2"), "{result}");
}

#[test]
fn a_reset_fails_while_the_cause_lasts() {
    let desk = Desk::new();
    let run = Process::start(&desk, &format!("arm serve {FLAGS} --fault node-silent:2@idle"));
    let mut arm = Client::connect(&desk);
    arm.wait_for(|status| status["state"] == "stopped");
    arm.assert_refused(json!({"op": "reset"}), "joint 2");
    arm.assert_refused(json!({"op": "move", "to": vec![0; 6]}), "send `reset`");
    assert!(!succeeded(&stop_and_verify(&desk, run, &mut arm)));
}

#[test]
fn a_mission_is_watched_confirmed_and_paused_whatever_other_clients_do() {
    let desk = Desk::new();
    let mut run = Process::start(&desk, &format!("run --step {FLAGS}"));
    drop(run.0.stdin.take());
    let [mut user, mut reader, mut deaf, mut rude] = [(); 4].map(|()| Client::connect(&desk));
    deaf.send(json!({"op": "subscribe", "topics": ["*"]}));
    rude.assert_refused("\u{0}\u{7f} garbage", "not JSON");
    rude.assert_refused("x".repeat(3 << 20), "longer than 2 MiB");
    rude.assert_refused(json!({"op": "move", "to": vec![0; 6]}), "`arm serve`");
    // It reads no answer, and is dropped in the end.
    let flood = "{\"op\": \"status\"}\n".repeat(1000);
    while rude.0.get_mut().write_all(flood.as_bytes()).is_ok() {}

    user.wait_for(|status| status["asking"].is_string());
    user.op("pause");
    user.op("confirm");
    user.assert_refused(json!({"op": "confirm"}), "no step");
    user.rest();
    assert!(user.op("status")["state"] == "locate");
    user.op("resume");
    user.wait_for(|status| status["state"] == "approach" && status["asking"].is_string());

    reader.ask(json!({"op": "subscribe", "topics": ["/robot_description", "/estimate", "/verdict"]}));
    assert!(reader.read()["data"]["data"].as_str().unwrap().contains("<robot"));
    let estimate = reader.read();
    assert!(estimate["topic"] == "/estimate" && number(&estimate["time"]) > 0.0, "{estimate}");
    assert!((number(&estimate["data"]["amps_rms"]) - 20.0).abs() < 2.0, "{estimate}");
    let result = stop_and_verify(&desk, run, &mut user);
    let verdict = std::iter::repeat_with(|| reader.read()).find(|line| line["topic"] == "/verdict").unwrap();
    assert!(reason(&result).contains("operator stopped") && verdict["data"]["reason"] == result["reason"]);
}

#[test]
fn only_a_dead_socket_is_replaced() {
    let desk = Desk::with("notes", "keep");
    desk.assert_refused("run --control notes", "is not a socket");
    desk.assert_refused("run --control no/such/s", "cannot write to no/such");
    desk.assert_refused("arm serve", "--control");
    let listener = UnixListener::bind(desk.path("s")).unwrap();
    desk.assert_refused("run --control s", "another program is listening");
    drop(listener);
    let mut run = Process::start(&desk, "run --control s --wait-for-host --json");
    Client::connect(&desk).op("stop");
    assert!(reason(&run.finish().1).contains("operator stopped"));
    assert!(!desk.path("s").exists() && std::fs::read(desk.path("notes")).unwrap() == b"keep");
}

/// Runs a script of `python/tests`, which asserts for itself.
fn python_test(command: &[&str]) {
    let output = std::process::Command::new(command[0])
        .args(&command[1..])
        .current_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/python/tests"))
        .env("HOTSTICK", env!("CARGO_BIN_EXE_hotstick"))
        .output()
        .unwrap();
    let [out, err] = [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
    assert!(output.status.success(), "{out}{err}");
}

#[test]
#[ignore = "needs Python, with pip and rerun-sdk"]
fn a_python_script_moves_the_arm_and_the_recording_verifies() {
    python_test(&["python3", "-m", "unittest", "test_client"]);
}

#[test]
#[ignore = "needs HOTSTICK_ROS_PYTHON with rclpy, cyclonedds and colcon, and a network namespace"]
fn a_ros_publisher_moves_the_arm_and_the_recording_verifies() {
    let python = std::env::var("HOTSTICK_ROS_PYTHON").expect("HOTSTICK_ROS_PYTHON names a Python with rclpy");
    python_test(&["./loopback-only", &python, "-m", "unittest", "test_ros"]);
}
