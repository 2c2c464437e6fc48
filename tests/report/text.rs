//! Text from a file neither steers the terminal nor floods it.

use std::fs;

use crate::{Desk, SHORT_RUN};

const STEERING: [char; 3] = ['\x1b', '\u{9b}', '\u{202e}'];

#[test]
fn names_keys_and_values_reach_the_terminal_escaped() {
    let desk = Desk::with("key.toml", r#""a\u001b[2J" = 1"#);
    let arm = include_str!("../../rt_config/robots/lwa4p-spacer.urdf");
    let files = [
        ("value.toml", r#"arm.urdf = "a\u001b[2J.urdf""#.to_owned()),
        ("arm.urdf", arm.replace(r#"<joint name=""#, "<joint name=\"\u{9b}\u{202e}")),
        ("log.csv", "time,sensor,bx,by,bz\n0,\u{9b}\u{202e},1,2,3\n1,\u{9b}\u{202e},1,2,3\n".to_owned()),
    ];
    files.iter().for_each(|(name, text)| fs::write(desk.path(name), text).unwrap());
    let pose = "pose arm.urdf --tip tool";
    for command in [
        "check --config key.toml",
        "check --config value.toml",
        &format!("{pose} -- 0 0 0 0 0 0"),
        &format!("{pose} --json -- 0 0 0 0 0 0"),
        "replay log.csv --rate max --print",
        "log info \x1b[2J",
        "run --seed \u{202e}",
    ] {
        let ran = desk.run(command);
        let said = ran.out + &ran.err;
        assert!(!said.contains(STEERING) && said.contains("\\u"), "{command}: {said}");
    }
}

#[test]
fn a_key_of_a_million_letters_is_shortened() {
    let desk = Desk::with("p.toml", format!("{} = 1", "k".repeat(1_000_000)));
    let ran = desk.run("check --config p.toml");
    assert!(ran.status == Some(2) && ran.err.len() < 300 && ran.err.contains("p.toml:1: unknown key `kkk"));
}

#[test]
fn an_empty_profile_gets_one_warning() {
    let desk = Desk::with("cal.toml", "\u{feff}# nothing\r\n");
    fs::write(desk.path("p.toml"), "safety.task_silence_ms = 130").unwrap();
    for (flags, warnings) in [("cal.toml", 1), ("p.toml --config cal.toml", 1), ("p.toml", 0)] {
        let said = desk.run(&format!("{SHORT_RUN} --config {flags}")).err;
        assert_eq!(said.matches(".toml is empty").count(), warnings, "{said}");
    }
}
