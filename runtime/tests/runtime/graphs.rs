//! A wrong graph is an error that names it, before any thread starts.

use clap::{Args, FromArgMatches};
use hotstick_runtime::{Exit, RunArgs};

use crate::winch::{app, with_flaw};

#[test]
fn each_mistake_in_a_graph_is_named() {
    let cases = [
        ("no from", "channel `speed` has no writer"),
        ("no code", "channel `speed` has no writer: the task `control` was given no code"),
        ("sender dropped", "channel `tension` has no writer: its sender was not given to the task `control`"),
        (
            "misspelt",
            "channel `speed`: the mission's profile has no table [tasks.contrl]; its tasks are control,",
        ),
        ("no machine", "the mission has no state machine"),
        ("no world", "simulates no device for `motor.port`"),
    ];
    for (flaw, cause) in cases {
        let error = format!("{:#}", with_flaw(flaw).err().expect(flaw));
        assert!(error.contains(cause), "{flaw}: {error}");
    }
}

#[test]
fn what_cannot_work_on_any_computer_is_refused_in_virtual_time_too() {
    let cases = [
        ("winch.flaw=no watchdog", "motor has no watchdog"),
        ("tasks.motor.rate_hz=2", "the watchdog of motor (800ms) would trip after one lost job"),
        ("tasks.control.rate_hz=300", "300 Hz has no period in whole nanoseconds"),
    ];
    for (key, cause) in cases {
        let error = format!("{:#}", app().scenario("winch").set(key).run().err().expect(key));
        assert!(error.contains(cause), "{key}: {error}");
    }
}

#[test]
fn a_fault_that_the_mission_cannot_have_lists_those_that_it_can() {
    let error = format!("{:#}", app().scenario("winch").fault("bus-off@1").run().err().unwrap());
    assert!(
        error.contains("no such device; choose from task-stall, task-panic, supervisor-stall"),
        "{error}"
    );
}

#[test]
fn without_an_arm_a_speed_is_taken_only_if_a_task_reads_it() {
    let run = |key| {
        let words = ["run", "--virtual-time", "--speed", "50%", "--set", key];
        let matches = RunArgs::augment_args(clap::Command::new("run")).get_matches_from(words);
        RunArgs::from_arg_matches(&matches).unwrap().execute(&app(), "winch", [])
    };
    assert!(run("winch.flaw=none").unwrap_err().to_string().starts_with("--speed slows an arm"));
    assert_eq!(run("winch.flaw=reads the speed").unwrap(), Exit::Success);
}
