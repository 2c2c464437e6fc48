//! The spacer in the tool: its length, and whether there is one.

use super::*;

#[test]
fn one_key_installs_spacers_from_300_to_600_mm_in_the_field() {
    for (seed, length_m) in [(1, 0.3), (2, 0.45), (3, 0.6)] {
        let flags = format!("--world field --seed {seed} --set spacer.length_m={length_m}");
        assert_installed(&fly(&flags), &flags);
    }
}

#[test]
fn a_length_that_is_not_made_or_that_other_keys_contradict_is_refused() {
    let desk = Desk::new();
    for length in ["0.29", "0.61", "0", "450", "long"] {
        let flags = format!("run --virtual-time --set spacer.length_m={length}");
        desk.assert_refused(&flags, "`spacer.length_m`: must be from 0.3 to 0.6");
    }
    for (key, cause) in [
        ("line.spacing_m=0.4", "jaws are 0.500 m apart"),
        ("sensors.mag1.position_m=[0.1,0.3,-0.01]", "has mag1 at y = 0.350 m"),
    ] {
        desk.assert_refused(&format!("run --virtual-time --set spacer.length_m=0.5 --set {key}"), cause);
    }
}

#[test]
fn a_long_spacer_is_not_taken_between_wires_that_are_closer() {
    let result = fly("--set spacer.length_m=0.5 --set sim.spacing_m=0.4");
    assert!(!succeeded(&result) && !states(&result).contains(&"rotate"), "{}", reason(&result));
    assert_safe(&result, "a spacer of 0.5 m");
}

#[test]
fn an_empty_tool_does_not_rise() {
    for flags in ["", "--set bolts.protocol=1 --set bolts.rpm=60", "--world field --fault serial-noise@0"] {
        let result = fly(format!("--set sim.has_spacer=false {flags}").trim());
        assert!(reason(&result).contains("the tool is empty"), "{flags}: {}", reason(&result));
        assert_eq!(states(&result), ["start"], "{flags}");
        assert_safe(&result, flags);
    }
}
