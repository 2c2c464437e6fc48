//! Bad profiles and flags are refused before anything moves.

use super::*;

#[test]
fn a_bad_profile_is_refused_at_its_line() {
    for (text, cause) in [
        ("[tasks.servo]\nrate = 40", "rig.toml:2: unknown key `tasks.servo.rate`"),
        ("[tasks.servo]\nrate_hz = 0", "rig.toml:2: `tasks.servo.rate_hz`: must be from 0.01"),
        (
            "\n[tasks.sync]\ndeadline_ms = 6",
            "rig.toml:3: `tasks.sync.deadline_ms`: the deadline (6ms) is past",
        ),
        ("[tasks.sync]\ncore = 900", "rig.toml:2: `tasks.sync.core`: this machine has no core 900"),
        ("[arm]\nnodes = [3, 3, 5, 6, 7, 8]", "rig.toml:2: `arm.nodes`: node id 3 is used twice"),
        ("[arm]\ntip = \"hand\"", "rig.toml:2: `arm.tip`: the robot has no link named `hand`"),
    ] {
        Desk::with("rig.toml", text).assert_refused("run --config rig.toml", cause);
    }
    Desk::new().assert_refused("run --config nowhere.toml", "nowhere.toml");
    Desk::new().assert_refused("run paint", "there is no mission `paint`");
}

#[test]
fn a_bad_fault_is_refused_with_the_choices() {
    for (fault, cause) in [
        ("gremlin@1", "drive-fault"),
        ("drive-fault", "KIND[:TARGET]@WHEN"),
        ("drive-fault:9@1", "lwa4p_joint6"),
        ("drive-fault@lunch", "retreat"),
        ("bus-off:1@1", "takes no target"),
    ] {
        Desk::new().assert_refused(&format!("run --fault {fault}"), cause);
    }
}

#[test]
fn the_printed_profile_gives_the_same_run() {
    let desk = Desk::with("rig.toml", Desk::new().run("config").out);
    let [printed, built_in] =
        ["run --virtual-time --config rig.toml", "run --virtual-time"].map(|words| desk.json(words));
    assert_eq!(printed["digest"], built_in["digest"]);
}
