//! No output costs the user a file, or a run.

use std::fs::{self, File, Permissions};
use std::io::{BufRead, BufReader};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, Stdio};

use rustix::fs::{CWD, Mode, mkfifoat};
use rustix::process::{Pid, Signal, kill_process};

use crate::common::Ran;
use crate::{Desk, SHORT_RUN, names_in, read};

/// Every way to write a file, but for a recording and `sim`, which does not end by itself.
const WRITERS: [&str; 13] = [
    "replay log.csv --rate max --phasors ",
    "replay log.csv --rate max --estimates ",
    "plan wires.json --paths ",
    "survey build site.csv -o ",
    "tree grow --set tree.nodes=20 -o ",
    "tree prune site.tree --twigs 1 -o ",
    "tree show site.tree -o ",
    "report run.mcap -o ",
    "report run.mcap --trace ",
    "rehearse --runs 1 --fault drive-fault@1 --report ",
    "jitter -l 2 -q -h 10 --histfile=",
    "jitter -l 2 -q --json=",
    "jitter -l 2 -q --report ",
];

/// With an input for each of the writers.
fn desk_with_inputs() -> Desk {
    let desk = Desk::with("site.csv", include_str!("../../examples/site.csv"));
    let row = |n| format!("{},mag1,{},0,0,0,0,0,0,0,0,1\n", f64::from(n) / 400.0, n % 8);
    let log: String = (0..2000).map(row).collect();
    let problems = include_str!("../../examples/under-the-wires.json")
        .replace("../rt_config/robots/lwa4p-spacer", "arm");
    let files = [
        ("log.csv", format!("time,sensor,bx_ut,by_ut,bz_ut,x,y,z,qx,qy,qz,qw\n{log}")),
        ("wires.json", problems),
        ("arm.urdf", include_str!("../../rt_config/robots/lwa4p-spacer.urdf").to_owned()),
        ("p.toml", "[safety]\ntask_silence_ms = 130\n".to_owned()),
    ];
    files.iter().for_each(|(name, text)| fs::write(desk.path(name), text).unwrap());
    desk.json("tree grow --set tree.nodes=20 -o site.tree");
    desk.run(&format!("{SHORT_RUN} --record run.mcap"));
    desk
}

fn bytes(desk: &Desk, name: &str) -> Vec<u8> {
    fs::read(desk.path(name)).unwrap()
}

/// A limit on the size of files, in blocks of 512 bytes, stands in for a disk with so much room.
fn run_with_room(desk: &Desk, blocks: u32, words: &str) -> Ran {
    let script = format!("ulimit -f {blocks}; exec \"$0\" {words}");
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_hotstick")]).current_dir(desk.path(""));
    let output = shell.output().unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran { status: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
}

/// Returns once the program has said `words`.
fn start_until(desk: &Desk, command: &str, words: &str) -> Child {
    let mut child = desk.command(command).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let mut lines = BufReader::new(child.stderr.as_mut().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().contains(words)), "{command} never said {words:?}");
    child
}

#[test]
fn every_command_replaces_only_an_empty_file_or_its_own_kind_unasked() {
    let desk = desk_with_inputs();
    let recording = bytes(&desk, "run.mcap");
    for writer in WRITERS {
        // Only `tree show` minds the ending.
        let write = |flags: &str| {
            let ran = desk.run(&format!("{writer}out.svg{flags}"));
            assert!(ran.status == Some(0) && !bytes(&desk, "out.svg").is_empty(), "{writer}: {ran:?}");
        };
        fs::write(desk.path("out.svg"), &recording).unwrap();
        desk.assert_refused(&format!("{writer}out.svg"), "out.svg: the file holds something else");
        assert!(bytes(&desk, "out.svg") == recording, "{writer}");
        write(" --overwrite");
        write("");
        let earlier = bytes(&desk, "out.svg");
        let full = run_with_room(&desk, 0, &format!("{writer}out.svg"));
        assert!(full.status == Some(2) && full.err.contains("cannot write out.svg"), "{writer}: {full:?}");
        assert!(earlier != recording && bytes(&desk, "out.svg") == earlier, "{writer}");
    }
    fs::write(desk.path("empty"), "").unwrap();
    assert_eq!(desk.run(&format!("{SHORT_RUN} --record empty")).status, Some(1));
    desk.assert_refused(&format!("{SHORT_RUN} --record empty"), "give --overwrite");
    assert!(names_in(&desk.path("")).iter().all(|name| !name.starts_with('.')));
}

#[test]
fn an_input_is_never_replaced_by_any_of_its_names() {
    let desk = desk_with_inputs();
    symlink("p.toml", desk.path("soft")).unwrap();
    fs::hard_link(desk.path("p.toml"), desk.path("hard")).unwrap();
    let contents = || names_in(&desk.path("")).iter().map(|name| bytes(&desk, name)).collect::<Vec<_>>();
    let before = contents();
    for command in [
        "run --config p.toml --record p.toml",
        "run --config p.toml --report soft",
        "run --config soft --trace hard",
        "run --set arm.urdf=arm.urdf --record arm.urdf",
        "rehearse --config p.toml --report p.toml",
        "sim --config p.toml --write-config p.toml",
        "tree grow --config p.toml -o p.toml",
        "tree prune site.tree --twigs 1 -o site.tree",
        "survey build site.csv --config p.toml -o p.toml",
        "survey build site.csv -o site.csv",
        "replay log.csv --config p.toml --phasors p.toml",
        "plan wires.json --paths arm.urdf",
        "report run.mcap --output ./run.mcap",
    ] {
        desk.assert_refused(&format!("{command} --overwrite"), "is an input");
    }
    assert!(contents() == before);
    desk.json("tree grow --set tree.nodes=20 --set tree.file=site.tree -o site.tree");
}

#[test]
fn a_bad_or_full_place_is_refused_before_anything_moves_and_leaves_nothing() {
    let desk = Desk::new();
    desk.assert_refused("run --record run.mcap --report missing/run.html", "cannot write missing/run.html");
    desk.assert_refused("jitter --report missing/run.html", "cannot write missing/run.html");
    desk.assert_refused("run --report same --trace ./same", "named twice");
    desk.assert_refused("run --record same --report same", "named twice");
    for flag in ["--record", "--report", "--trace"] {
        desk.assert_refused(&format!("run {flag} /dev/full"), "cannot write /dev/full: No space left");
        let full = run_with_room(&desk, 0, &format!("run {flag} out"));
        assert!(full.status == Some(2) && full.err.starts_with("error: cannot write out:"), "{full:?}");
    }
    let no_room = desk.command("run --report run.html").env("TMPDIR", "/dev/full").output().unwrap();
    assert!(no_room.status.code() == Some(2) && String::from_utf8_lossy(&no_room.stderr).contains("TMPDIR"));
    assert_eq!(names_in(&desk.path("")), [""; 0]);
}

#[test]
fn a_disk_that_fills_keeps_the_earlier_file_and_a_recordings_loss_is_told_at_once() {
    let desk = Desk::new();
    desk.run(&format!("{SHORT_RUN} --record run.mcap --report run.html"));
    let earlier = bytes(&desk, "run.html");
    let full = run_with_room(&desk, 16, "report run.mcap");
    assert!(full.status == Some(2) && full.err.contains("cannot write run.html"), "{full:?}");
    assert!(bytes(&desk, "run.html") == earlier && names_in(&desk.path("")).len() == 2);

    let filled = run_with_room(&desk, 64, "run --virtual-time --fault drive-fault@12 --record long.mcap");
    let [loss, stop] = ["long.mcap is losing messages", "stopping"].map(|words| filled.err.find(words));
    assert!(loss.is_some() && loss < stop && filled.out.contains("the recording lacks"), "{filled:?}");
}

#[test]
fn a_link_and_permissions_outlast_a_replacement_and_a_read_only_file_is_kept() {
    let desk = Desk::with("site.csv", include_str!("../../examples/site.csv"));
    let set_mode = |mode| fs::set_permissions(desk.path("real"), Permissions::from_mode(mode)).unwrap();
    symlink("real", desk.path("link")).unwrap();
    desk.json("survey build site.csv -o link");
    set_mode(0o600);
    desk.json("survey build site.csv -o link");
    let mode = fs::metadata(desk.path("real")).unwrap().permissions().mode();
    assert!(desk.path("link").is_symlink() && mode & 0o777 == 0o600);
    set_mode(0o444);
    desk.assert_refused("survey build site.csv -o link --overwrite", "cannot write link");
    assert!(desk.run("survey build site.csv -o /dev/stdout").out.starts_with(&read(&desk, "real")));
}

#[test]
fn a_second_run_is_refused_and_a_killed_one_leaves_its_recording_and_no_empty_page() {
    let desk = Desk::new();
    let mut named = start_until(&desk, "run --wait-for-host --record x.mcap --overwrite", "locate");
    let mut drawn = start_until(&desk, "run --wait-for-host --report k.html", "locate");
    desk.assert_refused("run --record x.mcap --overwrite", "another process is writing it");
    desk.assert_refused("run --report k.html", "another process is writing it");
    for run in [&mut named, &mut drawn] {
        run.kill().unwrap();
        run.wait().unwrap();
    }
    let runs = &desk.json("report .")["runs"];
    assert!(runs[0]["outcome"] == "cut off" && runs[1]["outcome"] == "cut off", "{runs}");
    assert!(!desk.path("k.html").exists());
    desk.run(&format!("{SHORT_RUN} --report k.html"));
    assert_eq!(names_in(&desk.path("")).len(), 3);
}

#[test]
fn a_full_standard_output_leaves_the_status_to_the_mission() {
    let full = File::options().write(true).open("/dev/full").unwrap();
    let ran = Desk::new().command("run snake --virtual-time --json").stdout(full).output().unwrap();
    let said = String::from_utf8(ran.stderr).unwrap();
    assert!(ran.status.success() && said.contains("standard output: No space") && said.contains("succeeded"));
}

#[test]
fn a_table_is_whole_though_the_reader_of_standard_output_has_gone() {
    let desk = desk_with_inputs();
    desk.json("replay log.csv --rate max --phasors whole.csv");
    let (reader, pipe) = std::io::pipe().unwrap();
    drop(reader);
    let mut replay = desk.command("replay log.csv --rate max --print --phasors p.csv");
    assert!(replay.stdout(pipe).output().unwrap().status.success());
    assert!(read(&desk, "p.csv").lines().count() > 10 && read(&desk, "p.csv") == read(&desk, "whole.csv"));
}

#[test]
fn a_fifo_without_a_reader_is_waited_for_aloud_and_sigterm_ends_that() {
    let desk = desk_with_inputs();
    mkfifoat(CWD, desk.path("fifo"), Mode::RWXU).unwrap();
    for command in ["run --record fifo", "replay log.csv --phasors fifo", "sim --write-config fifo"] {
        let mut waiting = start_until(&desk, command, "Waiting for a reader of the FIFO fifo");
        kill_process(Pid::from_child(&waiting), Signal::TERM).unwrap();
        assert_eq!(waiting.wait().unwrap().signal(), Some(Signal::TERM.as_raw()));
    }
    let mut waiting = start_until(&desk, "survey build site.csv -o fifo", "Waiting");
    assert!(read(&desk, "fifo").starts_with("QGC WPL") && waiting.wait().unwrap().success());
}

#[test]
fn another_tools_log_has_no_report() {
    let desk = Desk::with("bus.log", "(1700000000.25) can0 701#05\n");
    desk.assert_refused("report bus.log", "bus.log: only a recording made by `hotstick run --record`");
    assert!(!desk.path("bus.html").exists());
}
