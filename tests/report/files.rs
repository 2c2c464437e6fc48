//! No picture costs the user a file, or a run.

use std::fs;

use crate::{Desk, read};

const SHORT_RUN: &str = "run --virtual-time --fault drive-fault@1";

#[test]
fn a_bad_path_is_refused_before_anything_moves_and_leaves_nothing() {
    let desk = Desk::new();
    desk.assert_refused("run --record run.mcap --report missing/run.html", "cannot write missing/run.html");
    desk.assert_refused("jitter --report missing/run.html", "cannot write missing/run.html");
    desk.assert_refused("run --report same --trace ./same", "named twice");
    desk.assert_refused("run --record same --report same", "named twice");
    assert_eq!(fs::read_dir(desk.path("")).unwrap().count(), 0);
}

#[test]
fn only_an_earlier_page_is_replaced_unasked() {
    let desk = Desk::with("notes.html", "mine");
    desk.assert_refused(&format!("{SHORT_RUN} --report notes.html"), "give --overwrite");
    assert_eq!(read(&desk, "notes.html"), "mine");
    for flags in ["--overwrite --seed 41", "--seed 42"] {
        assert_eq!(desk.run(&format!("{SHORT_RUN} --report notes.html {flags}")).status, Some(1));
    }
    let page = read(&desk, "notes.html");
    assert!(page.contains("<dd>42</dd>") && page.matches("<body>").count() == 1);
}

#[test]
fn a_recording_is_never_drawn_over() {
    let desk = Desk::new();
    desk.run(&format!("{SHORT_RUN} --record run.mcap"));
    let recorded = fs::read(desk.path("run.mcap")).unwrap();
    desk.assert_refused("report run.mcap --output ./run.mcap --overwrite", "named twice");
    assert!(fs::read(desk.path("run.mcap")).unwrap() == recorded);
}

#[test]
fn another_tools_log_has_no_report() {
    let desk = Desk::with("bus.log", "(1700000000.25) can0 701#05\n");
    desk.assert_refused("report bus.log", "bus.log: only a recording made by `hotstick run --record`");
    assert!(!desk.path("bus.html").exists());
}
