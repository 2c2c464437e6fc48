//! The `arm` commands and dry runs through real ports, with the devices in a second process.

use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs, thread};

use hotstick_drivers::serial::{Chunk, PseudoTerminal, SerialEvent};

use super::arm::{START, WAVE, assert_near};
use super::wall_clock::{Process, patient_desk};
use super::*;

const RIG: &str = "--config rig.toml --config patient.toml --yes --best-effort";
const DRY: &str = "--set sensors.mag1.port=sim --set sensors.mag2.port=sim --set sensors.mag3.port=sim --set bolts.port=sim";

/// `hotstick sim`, with its profile in `rig.toml`.
pub(super) fn serve(desk: &Desk, flags: &str) -> Process {
    let mut sim =
        Process::start(desk, format!("sim --config patient.toml --write-config rig.toml {flags}").trim());
    sim.wait_for_notice("devices are on");
    sim
}

/// The simulator that shares no code with ours, with its profile in `rig.toml`.
pub(super) fn outside_rig(desk: &Desk, world: &str) -> Process {
    let mut command = Command::new("python3");
    command.arg(format!("{SHARED}/bin/outside-rig")).args([world, "1"]).arg(desk.path("rig.toml"));
    let mut rig = Process(command.env("OPENBLAS_NUM_THREADS", "1").stdout(Stdio::piped()).spawn().unwrap());
    while fs::read(desk.path("rig.toml")).unwrap_or_default().is_empty() {
        assert!(rig.0.try_wait().unwrap().is_none(), "the outside rig did not start");
        thread::sleep(Duration::from_millis(100));
    }
    rig
}

pub(super) fn verdict(mut devices: Process) -> Value {
    devices.signal("TERM");
    devices.finish().1
}

/// They leave the drives as they were, but for one object.
fn try_the_bus_commands(desk: &Desk) {
    let arm = |words: &str| desk.json(&format!("arm {words} {RIG}"));
    let scan = arm("scan --write-config found.toml");
    let nodes = scan["nodes"].as_array().unwrap();
    assert_eq!(nodes.iter().map(|node| &node["id"]).collect::<Vec<_>>(), [3, 4, 5, 6, 7, 8]);
    assert!(
        nodes.iter().all(|node| node["state"] == "Switch on disabled" && node["maker"] == "Schunk"),
        "{scan}"
    );
    assert_eq!(desk.json("arm read 4 6064 --config found.toml")["value"], -126_051);
    arm("write 3 607D:2 170000");
    assert_eq!(arm("read 3 607D:2")["value"], 170_000);
    desk.assert_refused("arm write 3 6040 6 --config found.toml", "not confirmed");
    desk.assert_refused(&format!("arm read 3 1234 {RIG}"), "no such object");
    desk.assert_refused(
        &format!("arm jog 1 --by 1deg --set arm.nodes=[3,4,5,6,7,9] {RIG}"),
        "node 9 does not answer",
    );
    assert_near(&arm("zero --at start")["zero_offset"], &[0.0; 6]);
    assert_near(&arm("watch --duration 2")["joints"], &START);
}

#[test]
#[ignore = "needs ../shared/bin/outside-rig, and two processes to keep up with the wall clock"]
fn each_arm_command_works_on_the_outside_rig() {
    let desk = patient_desk();
    let rig = outside_rig(&desk, "ideal");
    try_the_bus_commands(&desk);
    let arm = |words: &str| desk.json(&format!("arm {words} {RIG}"));
    let watched = arm("watch --duration 2 --set can.port= --set sensors.mag1.port=./unplugged");
    assert_eq!(watched["findings"]["unwired"].as_array().unwrap().len(), 2);
    assert!(
        watched["sensors"][0]["name"] == "mag2" && watched["sensors"][0]["rate_hz"].as_f64() > Some(100.0),
        "{watched}"
    );

    desk.assert_refused("arm jog 1 --by 5deg --config rig.toml --best-effort", "not confirmed");
    for controlword in [6, 7, 15] {
        arm(&format!("write 8 6040 {controlword}"));
    }
    desk.assert_refused(&format!("arm jog 1 --by 5deg {RIG}"), "node 8 is enabled already");
    let jogged = arm("jog 1 --by 0.1 --take-over --record jog.mcap");
    assert_near(&jogged["joints"], &[0.1, -2.2, -1.62, 0.0, -0.58, 0.0]);
    assert_eq!(desk.json("replay jog.mcap --verify")["verified"], true);
    fs::write(desk.path("wave.csv"), WAVE).unwrap();
    assert_near(
        &arm("follow wave.csv")["joints"],
        &[0.0, -126.0, -93.0, 0.0, -33.0, 0.0].map(f64::to_radians),
    );
    assert!(reason(&arm("home")).contains("no drive was homed"));
    let goal = [-0.3, -2.1, -1.5, 0.1, -0.5, 0.2];
    assert_near(&arm("move --to -0.3,-2.1,-1.5,0.1,-0.5,0.2")["joints"], &goal);
    assert_eq!(arm("bolts close --set bolts.rpm=40")["bolts"][0]["phase"], "Tight");
    assert_eq!(arm("bolts open --set bolts.rpm=60")["bolts"][1]["phase"], "Open");

    let verdict = verdict(rig);
    assert_near(&verdict["joints_rad"], &goal);
    assert!(verdict["contact"] == false && verdict["bolts_tight"] == false, "{verdict}");
}

#[test]
#[ignore = "needs ../shared/bin/outside-rig, and two processes to keep up with the wall clock"]
fn a_dry_run_takes_real_drives_through_the_mission_under_imaginary_wires() {
    let desk = patient_desk();
    let rig = outside_rig(&desk, "ideal");
    let result = desk.json(&format!("run {RIG} {DRY} --set bolts.rpm=40 --record dry.mcap"));
    assert_installed(&result, "dry run");
    assert_eq!(
        result["simulated"],
        serde_json::json!(["sensors.mag1", "sensors.mag2", "sensors.mag3", "bolts"])
    );
    let verdict = verdict(rig);
    assert!(verdict["bolts_tight"] == false && verdict["joints_rad"][1] != START[1], "{verdict}");
    assert_eq!(desk.json("replay dry.mcap --verify")["verified"], true);
}

#[test]
#[ignore = "needs ../shared/bin/outside-rig, and two processes to keep up with the wall clock"]
fn the_bolts_alone_can_be_simulated_under_real_wires() {
    let desk = patient_desk();
    let rig = outside_rig(&desk, "ideal");
    let result = desk.json(&format!("run {RIG} --set bolts.port=sim --set bolts.rpm=40"));
    assert!(result["simulated"] == serde_json::json!(["bolts"]) && result["truth"].is_null(), "{result}");
    let verdict = verdict(rig);
    assert!(verdict["contact"] == false && verdict["bolts_tight"] == false, "{verdict}");
}

#[test]
#[ignore = "needs two processes to keep up with the wall clock"]
fn scan_finds_the_bit_rate_behind_an_adapter_that_reports_no_errors() {
    let (desk, mut adapter) = (Desk::new(), PseudoTerminal::open().unwrap());
    let mut scan =
        Process::start(&desk, &format!("arm scan --json --set can.port={}", adapter.path.display()));
    let mut heard = String::new();
    while scan.0.try_wait().unwrap().is_none() {
        while let Some(SerialEvent::Bytes(chunk)) = adapter.line.read() {
            heard += str::from_utf8(&chunk).unwrap();
        }
        // Node 5 sends its heartbeat at 1 Mbit/s.
        if heard.rsplit_once('S').is_some_and(|(_, rest)| rest.starts_with('8')) {
            adapter.line.write(&Chunk::new(b"t70517F\r").unwrap());
        }
        thread::sleep(Duration::from_millis(10));
    }
    let (status, result) = scan.finish();
    assert!(
        status == Some(1) && result["warnings"][0].as_str().unwrap().contains("answer at 1000000"),
        "{result}"
    );
}

#[test]
fn the_mission_takes_no_simulated_magnetometer_among_real_ones() {
    Desk::new().assert_refused(
        "check --set sensors.mag1.port=sim --set sensors.mag2.port=/dev/null",
        "simulate all of them",
    );
}

#[test]
#[ignore = "needs ../shared/bin/rt-vm"]
fn the_arm_commands_over_socketcan() {
    // The test runs itself again inside the virtual machine.
    if env::var_os("INSIDE_RT_VM").is_none() {
        let mut vm = Command::new(format!("{SHARED}/bin/rt-vm"));
        vm.args(["env", "INSIDE_RT_VM=1"]).arg(env::current_exe().unwrap());
        return assert!(
            vm.args(["--ignored", "the_arm_commands_over_socketcan"]).status().unwrap().success()
        );
    }
    let desk = patient_desk();
    let silent = desk.run("arm scan --set can.port=vcan0");
    assert!(silent.status == Some(1) && silent.out.contains("the bus is silent"), "{silent:?}");
    let sim = serve(&desk, "--can vcan0");
    try_the_bus_commands(&desk);

    let mut first = Process::start(&desk, &format!("arm jog 1 --by 0.5 --speed 0.01 --json {RIG}"));
    first.wait_for_notice("s  move");
    desk.assert_refused(&format!("arm jog 2 --by 1deg {RIG}"), "another master is on the bus");
    first.signal("INT");
    let (_, result) = first.finish();
    assert!(
        reason(&result).contains("the operator stopped"),
        "the second must not disturb the first: {result}"
    );
    assert_eq!(verdict(sim)["truth"]["at_rest"], true);
}
