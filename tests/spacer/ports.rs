//! `hotstick run` through real ports, with `hotstick sim` in a second process.

use std::io::Write;
use std::process::Command;
use std::time::Duration;
use std::{env, fs, thread};

use super::wall_clock::{Process, patient_desk};
use super::*;

/// Ample for the patient profile's watchdogs, and for braking.
const WATCHDOG_TIME: Duration = Duration::from_secs(3);
const RUN: &str = "run --json --config sim.toml";

struct Sim {
    process: Process,
    desk: Desk,
}

impl Sim {
    fn start(flags: &str) -> Self {
        let desk = patient_desk();
        let mut process = Process::start(
            &desk,
            format!("sim --config patient.toml --write-config sim.toml {flags}").trim(),
        );
        process.wait_for_notice("devices are on");
        Self { process, desk }
    }

    /// Ends the simulator, and adds its verdict to a run's result.
    fn judge(mut self, mut result: Value) -> Value {
        self.process.signal("TERM");
        result["truth"] = self.process.finish().1["truth"].take();
        result
    }
}

#[test]
fn a_profile_names_every_port_or_none() {
    let desk = Desk::new();
    desk.assert_refused(
        "run --set bolts.port=./none",
        "`bolts.port`: it names a real device, but `can.port` is empty",
    );
    desk.assert_refused("run --set can.port=./none", "`can.port`: cannot open serial port ./none");
}

#[test]
fn real_devices_do_not_move_unconfirmed_or_in_a_rehearsal() {
    let sim = Sim::start("");
    for (flags, cause) in [
        ("--best-effort", "not confirmed, so nothing was moved"),
        ("--yes --virtual-time", "--virtual-time is for simulated devices"),
        ("--yes --fault bus-off@1", "--fault is for simulated devices"),
        ("--yes --set bolts.port=", "`bolts.port` is empty"),
    ] {
        sim.desk.assert_refused(&format!("{RUN} {flags}"), cause);
    }
    let truth = &sim.judge(Value::Null)["truth"];
    assert!(truth["drive_mode"].is_null() && truth["at_rest"] == true, "a drive was enabled: {truth}");
}

#[test]
fn sim_overwrites_no_profile_of_the_users_and_refuses_what_it_cannot_inject() {
    let desk = Desk::with("rig.toml", "[can]\n");
    desk.assert_refused("sim --write-config rig.toml", "choose another name");
    desk.assert_refused("sim --write-config sim.toml --fault bus-off@servo", "give the time in seconds");
    desk.assert_refused("sim --write-config sim.toml --fault task-stall@1", "the other process");
    assert_eq!(fs::read_to_string(desk.path("rig.toml")).unwrap(), "[can]\n");
}

#[test]
#[ignore = "needs two processes to keep up with the wall clock"]
fn after_sigkill_while_tightening_a_run_is_refused_and_recover_finishes_the_work() {
    let sim = Sim::start("");
    let mut run = Process::start(&sim.desk, &format!("{RUN} --best-effort --yes"));
    run.wait_for_notice("tighten");
    thread::sleep(Duration::from_secs(1));
    run.signal("KILL");
    thread::sleep(WATCHDOG_TIME);

    let (status, result) = Process::start(&sim.desk, &format!("{RUN} --best-effort --yes")).finish();
    assert_eq!((status, states(&result)), (Some(1), vec!["start"]), "{}", reason(&result));
    let result = sim.desk.json("recover --config sim.toml --best-effort --yes");
    assert_installed(&sim.judge(result), "recover");
}

#[test]
#[ignore = "needs two processes to keep up with the wall clock"]
fn after_sigkill_a_moving_arm_stops_by_itself() {
    let sim = Sim::start("");
    let mut run = Process::start(&sim.desk, &format!("{RUN} --best-effort"));
    run.0.stdin.as_mut().unwrap().write_all(b"y\n").unwrap();
    run.wait_for_notice("approach");
    thread::sleep(Duration::from_secs(1));
    run.signal("KILL");
    thread::sleep(WATCHDOG_TIME);
    let truth = &sim.judge(Value::Null)["truth"];
    assert!(truth["at_rest"] == true && truth["contacts"] == 0 && truth["drive_mode"] == 7, "{truth}");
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
    let sim = Sim::start("--can vcan0");
    let (_, result) = Process::start(&sim.desk, &format!("{RUN} --yes")).finish();
    assert_eq!(result["realtime"], true);
    assert!(result["tasks"].as_array().unwrap().iter().all(|task| task["allocations"] == 0), "{result}");
    assert_installed(&sim.judge(result), "vcan0");
}
