//! Every fault in every state: the stop, how soon it begins, and the way out.

use super::*;

const STATES: [&str; 7] = ["start", "locate", "approach", "servo", "rotate", "tighten", "retreat"];
/// With seed 1, the arm is at full speed on its planned path then. Half a second into `approach` it
/// has hardly begun to move.
const MID_PATH: &str = "4";
const REST_OF_START_UP_MS: f64 = 500.0;
const ON_THE_ESTIMATE: &[&str] = &[MID_PATH, "servo", "rotate"];

/// A run with one fault. It is safe however it ends, and so is the recovery from it.
#[track_caller]
fn suffer(fault: &str, when: &str, seed: usize) -> Value {
    let flags =
        format!("--seed {} --fault {fault}@{when} --recover", if when == MID_PATH { 1 } else { seed });
    let result = fly(&flags);
    assert_safe(&result, &flags);
    assert!(!result["warnings"].to_string().contains("never fired"), "{flags}");
    if succeeded(&result) {
        assert_installed(&result, &flags);
    } else {
        assert!(succeeded(&result["recovery"]), "{flags}: {}", reason(&result["recovery"]));
        assert_safe(&result["recovery"], &flags);
    }
    result
}

/// Where the fault touches something `in_use`, the run must stop within `limit_ms` and name `cause`.
#[track_caller]
fn assert_stops(fault: &str, cause: &str, limit_ms: f64, in_use: &[&str]) {
    for (index, when) in STATES.into_iter().chain([MID_PATH]).enumerate() {
        let result = suffer(fault, when, fault.len() + index);
        if in_use.is_empty() || in_use.contains(&when) {
            assert!(
                !succeeded(&result) && reason(&result).contains(cause),
                "{fault}@{when}: {}",
                reason(&result)
            );
            let delay = result["truth"]["stop_delay_ms"].as_f64().unwrap();
            assert!(delay <= limit_ms && (delay > 0.0 || when != MID_PATH), "{fault}@{when}: {delay} ms");
            // Where nothing moves, that delay is zero however late the stop comes.
            let command = result["truth"]["stop_command_ms"].as_f64().unwrap();
            let limit_ms = match (fault, when) {
                // The arm brakes, as `delay` shows, and holds for the fix to return until its state times out.
                ("line-dead", MID_PATH) => continue,
                // `sync` misses setpoints only once it has enabled the drives, where they stand.
                ("task-stall:servo", "start") => limit_ms + REST_OF_START_UP_MS,
                _ => limit_ms,
            };
            assert!(command <= limit_ms, "{fault}@{when}: told to stop after {command} ms");
        }
    }
}

const ALWAYS: &[&str] = &[];

#[test]
fn a_failed_drive_stops_the_arm_within_100_ms() {
    assert_stops("drive-fault", "over-current", 100.0, ALWAYS);
    assert_stops("node-reboot", "rebooted", 100.0, ALWAYS);
}

#[test]
fn a_failed_bus_stops_the_arm_within_250_ms() {
    assert_stops("node-silent", "silent", 250.0, ALWAYS);
    assert_stops("bus-off", "bus-off", 250.0, ALWAYS);
    assert_stops("tx-full", "queue is full", 250.0, ALWAYS);
}

#[test]
fn a_stalled_task_stops_the_arm_within_250_ms() {
    for task in ["sync", "servo", "magnetometer", "localizer", "bolts"] {
        assert_stops(&format!("task-stall:{task}"), &format!("the {task} task stopped"), 250.0, ALWAYS);
    }
}

#[test]
fn a_panic_stops_the_arm_within_250_ms() {
    assert_stops("task-panic", "task panicked", 250.0, ALWAYS);
}

#[test]
fn a_lost_field_or_motor_stops_the_arm_within_600_ms() {
    assert_stops("mag-silent", "silent", 600.0, ALWAYS);
    assert_stops("mag-frozen", "frozen", 600.0, ALWAYS);
    assert_stops("line-dead", "line is dead", 600.0, ON_THE_ESTIMATE);
    assert_stops("motor-silent", "stopped answering", 600.0, ALWAYS);
}

#[test]
fn a_stalled_supervisor_stops_the_arm_within_a_second() {
    assert_stops("supervisor-stall", "the mission task stopped", 1000.0, ALWAYS);
}

#[test]
fn a_stuck_joint_stops_the_arm_within_a_second_of_when_it_should_move() {
    assert_stops("joint-stuck:2", "joint 2", 1000.0, &[MID_PATH, "servo", "retreat"]);
    assert_stops("joint-stuck:6", "joint 6", 1000.0, &["rotate"]);
    for (joint, when) in [1, 3, 4, 5].into_iter().flat_map(|joint| [(joint, "rotate"), (joint, "tighten")]) {
        suffer(&format!("joint-stuck:{joint}"), when, 80 + joint);
    }
}

#[test]
fn a_bad_bolt_is_never_reported_as_tight() {
    for (fault, cause) in [("bolt-jammed", "jammed"), ("bolt-stripped", "stripped")] {
        for (seed, when) in STATES.into_iter().enumerate() {
            let result = suffer(fault, when, seed);
            if when != "retreat" {
                assert!(reason(&result).contains(cause), "{fault}@{when}: {}", reason(&result));
                assert_eq!(states(&result).last(), Some(&"tighten"), "it must not pull away");
                assert_eq!(
                    states(&result["recovery"]),
                    ["start", "locate", "unscrew", "turn-back", "retreat"]
                );
            }
        }
    }
}

#[test]
fn noise_on_the_lines_is_survived() {
    for (seed, when) in STATES.into_iter().enumerate() {
        for fault in ["serial-noise", "frame-loss"] {
            assert!(succeeded(&suffer(fault, when, 40 + seed)), "{fault}@{when}");
        }
    }
}

#[test]
fn recovery_works_from_anywhere_in_the_turn_the_tightening_and_the_retreat() {
    let entered = |state: usize| fly("--seed 1")["states"][state]["entered_s"].as_f64().unwrap();
    let (rotate, retreat) = (entered(4), entered(6));
    let turning = [1.5, 2.5, 3.0, 3.5, 4.5, 6.0].map(|seconds| rotate + seconds);
    let leaving = [-3.0, -1.0, 0.2, 0.35, 0.6, 1.0].map(|seconds| retreat + seconds);
    for when in turning.into_iter().chain(leaving) {
        assert!(!succeeded(&suffer("drive-fault", &when.to_string(), 1)));
    }
}

#[test]
fn a_recovery_from_tightening_finishes_the_spacer() {
    let recovery = &suffer("bus-off", "tighten", 2)["recovery"];
    assert_eq!(states(recovery), ["start", "locate", "tighten", "retreat"]);
    assert_eq!(recovery["truth"]["bolts_tight"], true);
}

#[test]
fn on_a_dead_line_the_tool_goes_out_by_the_way_that_it_came_in() {
    for (when, steps) in [
        ("8", &["retreat"][..]),
        ("rotate", &["turn-back", "retreat"]),
        ("tighten --fault bus-off@tighten", &["tighten", "retreat"]),
        ("tighten --fault bolt-jammed@tighten", &["unscrew", "turn-back", "retreat"]),
    ] {
        let flags = format!("--world field --seed 2 --recover --fault line-dead@{when}");
        let recovery = &fly(&flags)["recovery"];
        assert!(succeeded(recovery) && states(recovery)[2..] == *steps, "{flags}: {recovery}");
        assert_safe(recovery, &flags);
    }
}

#[test]
fn a_recovery_does_not_open_bolts_that_the_failed_run_saw_tight() {
    let flags = "--world field --seed 455 --fault joint-stuck:2@15.595 --recover";
    let recovery = &fly(flags)["recovery"];
    assert!(succeeded(recovery) && states(recovery)[2..] == ["retreat"], "{recovery}");
    assert_safe(recovery, flags);
}

#[test]
fn a_line_that_dies_as_the_recovery_decides_is_not_taken_for_a_far_one() {
    let flags =
        "--world field --seed 1154 --fault task-panic:bolts@17.074 --fault line-dead@19.793 --recover";
    let recovery = &fly(flags)["recovery"];
    assert!(succeeded(recovery) && states(recovery)[2..] == ["turn-back", "retreat"], "{recovery}");
    assert_safe(recovery, flags);
}

#[test]
fn on_a_dead_line_an_arm_that_has_lost_a_zero_stays_where_it_is() {
    let recovery = &fly("--recover --fault line-dead@tighten --fault encoder-jump:2@tighten")["recovery"];
    assert!(reason(recovery).contains("free the tool by hand"), "{}", reason(recovery));
    assert_eq!(states(recovery), ["start", "locate"]);
}

#[test]
fn a_thread_that_gives_way_as_the_hold_ends_is_not_called_tight() {
    for when in [37.141, 37.16, 37.175] {
        let flags = format!("--world field --seed 690 --fault bolt-stripped:2@{when}");
        let result = fly(&flags);
        assert!(reason(&result).contains("is stripped"), "{flags}: {}", reason(&result));
        assert_safe(&result, &flags);
    }
}

#[test]
fn a_zero_that_is_lost_during_a_stop_is_reported_and_not_relied_on() {
    let result = fly("--recover --fault line-dead@20 --fault drive-fault:1@20 --fault encoder-jump:2@20.02");
    assert!(reason(&result).contains("over-current"), "{}", reason(&result));
    assert!(
        result["warnings"].to_string().contains("then the encoder of joint 2 jumped"),
        "{}",
        result["warnings"]
    );
    assert!(reason(&result["recovery"]).contains("check their zeros"), "{}", reason(&result["recovery"]));
}

#[test]
fn a_bus_that_fails_while_the_drives_are_set_up_is_named_whenever_it_does() {
    for tenths in 1..=12 {
        let result = fly(&format!("--fault tx-full@{}", f64::from(tenths) / 10.0));
        assert!(reason(&result).contains("queue is full"), "{tenths}: {}", reason(&result));
    }
}

#[test]
fn the_arm_is_said_to_hold_still_only_if_its_drives_say_so() {
    for (fault, is_confirmed) in [("drive-fault", true), ("bus-off", false)] {
        let warnings = fly(&format!("--fault {fault}@{MID_PATH}"))["warnings"].to_string();
        assert_eq!(warnings.contains("holds still"), is_confirmed, "{warnings}");
        assert_eq!(warnings.contains("not every drive confirmed"), !is_confirmed, "{warnings}");
    }
}

#[test]
fn a_fault_that_never_fired_is_reported() {
    assert!(fly("--fault bus-off@900")["warnings"].to_string().contains("bus-off@900 never fired"));
}
