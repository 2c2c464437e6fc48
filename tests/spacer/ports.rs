//! `hotstick run` through real ports, with `hotstick sim` in a second process.

use std::io::Write;
use std::process::Command;
use std::time::{Duration, Instant};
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
        Self::impatient(&format!("--config patient.toml {flags}"))
    }

    /// With the shipped watchdogs.
    fn impatient(flags: &str) -> Self {
        let desk = patient_desk();
        let mut process = Process::start(&desk, format!("sim --write-config sim.toml {flags}").trim());
        process.wait_for_notice("devices are on");
        Self { process, desk }
    }

    /// A run that has entered `state`.
    fn run_until(&self, state: &str) -> Process {
        let mut run = Process::start(&self.desk, &format!("{RUN} --best-effort --yes"));
        run.wait_for_notice(state);
        run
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
    let run = sim.run_until("tighten");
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
fn a_second_run_against_the_same_simulator_finds_the_tool_empty_and_does_not_rise() {
    let sim = Sim::start("");
    let run = || Process::start(&sim.desk, &format!("{RUN} --best-effort --yes")).finish();
    let (first, (status, second)) = (run().1, run());
    assert!(reason(&second).contains("the tool is empty"), "{}", reason(&second));
    assert_eq!((status, states(&second)), (Some(1), vec!["start"]));
    assert_installed(&sim.judge(first), "the first run");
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
#[ignore = "needs two processes to keep up with the wall clock"]
fn the_shipped_watchdogs_stop_the_arm_of_a_suspended_run_which_then_names_the_stall() {
    // A stall of the test machine ends such a run early, so it has several tries.
    let enters_approach = |_| {
        let sim = Sim::impatient("");
        let mut run = Process::start(&sim.desk, &format!("{RUN} --best-effort --yes"));
        run.says("approach").then_some((sim, run))
    };
    let (sim, mut run) = (0..10).find_map(enters_approach).expect("the machine stalls all the time");
    thread::sleep(Duration::from_millis(700));
    run.signal("STOP");
    thread::sleep(Duration::from_secs(2));
    run.signal("CONT");
    let result = sim.judge(run.finish().1);
    assert!(
        reason(&result).contains("stalled") && !result.to_string().contains("not every drive"),
        "{result}"
    );
    assert_safe(&result, "STOP");
}

#[test]
#[ignore = "needs two processes to keep up with the wall clock"]
fn ctrl_z_and_sigquit_stop_bolt_motors_that_have_no_watchdog() {
    for signal in ["TSTP", "QUIT"] {
        let sim = Sim::start("--set bolts.protocol=1");
        let mut run = sim.run_until("tighten");
        thread::sleep(Duration::from_secs(1));
        run.signal(signal);
        let result = sim.judge(run.finish().1);
        assert!(reason(&result).contains("operator stopped"), "{signal}: {}", reason(&result));
        assert_safe(&result, signal);
    }
}

#[test]
#[ignore = "needs two processes to keep up with the wall clock"]
fn when_the_ports_vanish_nothing_is_claimed_of_the_arm() {
    let sim = Sim::start("");
    let mut run = sim.run_until("approach");
    sim.process.signal("KILL");
    let (status, result) = run.finish();
    let said = result.to_string();
    assert!(
        status == Some(1) && said.contains("not every drive confirmed") && !said.contains("holds still"),
        "{said}"
    );
}

#[test]
#[ignore = "needs two processes to keep up with the wall clock"]
fn a_reversed_joint_is_named_by_the_field_alone() {
    let sim =
        Sim::start("--set sim.counts_per_unit=[-57295.78,57295.78,57295.78,57295.78,57295.78,57295.78]");
    let (status, result) = Process::start(&sim.desk, &format!("{RUN} --best-effort --yes")).finish();
    assert!(status == Some(1) && reason(&result).contains("the sign of joint 1"), "{}", reason(&result));
}

#[test]
#[ignore = "needs two processes to keep up with the wall clock"]
fn recover_refuses_a_lost_zero_and_works_on_a_dead_line() {
    const RECOVER: &str = "recover --json --config sim.toml --best-effort --yes";
    const DEAD_AFTER: Duration = Duration::from_secs(40);
    let (sim, began) = (Sim::start(&format!("--fault line-dead@{}", DEAD_AFTER.as_secs())), Instant::now());
    let mut run = sim.run_until("rotate");
    thread::sleep(Duration::from_secs(1));
    run.signal("INT");
    run.finish();
    let refuses_with_a_lost_zero = || {
        let (status, result) =
            Process::start(&sim.desk, &format!("{RECOVER} --set arm.zero_offset=[0,-0.785,0,0,0,0]"))
                .finish();
        assert!(status == Some(1) && reason(&result).contains("zeros"), "{}", reason(&result));
    };
    refuses_with_a_lost_zero();
    thread::sleep(DEAD_AFTER.saturating_sub(began.elapsed()));
    refuses_with_a_lost_zero();

    let (status, result) = Process::start(&sim.desk, RECOVER).finish();
    assert_eq!(
        (status, &states(&result)[2..]),
        (Some(0), &["turn-back", "retreat"][..]),
        "{}",
        reason(&result)
    );
    let kept = fs::read_dir(sim.desk.path("state/hotstick")).unwrap().map(|entry| entry.unwrap().file_name());
    assert_eq!(kept.collect::<Vec<_>>(), ["runs"], "the way in has served");
    assert_safe(&sim.judge(result), "dead line");
}

#[test]
#[ignore = "needs two processes to keep up with the wall clock"]
fn the_mission_succeeds_with_text_magnetometers() {
    let sim = Sim::start(&[1, 2, 3].map(|n| format!("--set sensors.mag{n}.protocol=text")).join(" "));
    let (_, result) = Process::start(&sim.desk, &format!("{RUN} --best-effort --yes")).finish();
    assert_installed(&sim.judge(result), "text");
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
