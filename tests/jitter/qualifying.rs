//! From a measurement to a verdict, a comparison and a check of the profile.

use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::Duration;
use std::{fs, thread};

use hotstick_executive::allowed_cores;
use serde_json::{Value, json};

use crate::common::Desk;
use crate::{await_cycles, jitter, signal, start, stop, text};

/// As cyclictest writes it, with a thread on each core.
fn cyclictest_json(worst_us: u64) -> Value {
    let thread =
        |core| json!({"histogram": {"5": 990, "40": 9}, "cycles": 1000, "max": worst_us, "cpu": core});
    let threads =
        allowed_cores().into_iter().enumerate().map(|(number, core)| (number.to_string(), thread(core)));
    json!({"sysinfo": {"release": "<b>6.1"}, "resolution_in_ns": 0, "thread": serde_json::Map::from_iter(threads)})
}

#[test]
fn a_stall_fails_either_limit_and_is_named_among_the_worst_starts() {
    let children = ["--fail-over 100000", "--max-missed 100"].map(|limit| start(&format!("{limit} --json")));
    for child in &children {
        await_cycles(child);
        stop(child);
    }
    thread::sleep(Duration::from_millis(400));
    for (child, words) in
        children.into_iter().zip(["over the limit of 100 ms", "lost, over the limit of 100"])
    {
        signal(&child, "CONT");
        thread::sleep(Duration::from_millis(50));
        signal(&child, "INT");
        let output = child.wait_with_output().unwrap();
        let results: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!((output.status.code(), &results["return_code"]), (Some(1), &json!(1)));
        assert!(results["verdict"]["reason"].as_str().unwrap().ends_with(words), "{results}");
        assert_eq!(results["worst"][0]["lateness_us"], results["thread"]["0"]["lateness_us"]["max"]);
        assert!(
            results["worst"].as_array().unwrap().iter().any(|start| start["whole_process"] == true),
            "{results}"
        );
    }
    assert!(text(&jitter("-l5 --fail-over 1e9 --max-missed 1000000")).contains("\n# PASS: "));
}

#[test]
fn a_load_that_ended_early_cannot_pass() {
    let desk = Desk::new();
    let mut command = desk.command("jitter --load --max-missed 1000000 --json");
    command.env("TMPDIR", desk.path("missing")).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let mut errors = BufReader::new(child.stderr.take().unwrap()).lines();
    assert!(errors.any(|line| line.unwrap().contains("set TMPDIR")));
    // The load exits after that line.
    thread::sleep(Duration::from_secs(1));
    signal(&child, "TERM");
    let output = child.wait_with_output().unwrap();
    let results: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &results["load"]), (Some(1), &json!(false)), "{results}");
    assert!(results["verdict"]["reason"].as_str().unwrap().contains("the load ended early"), "{results}");
}

#[test]
fn a_thread_that_took_no_sample_cannot_pass() {
    let output = jitter("-t2 -A 5000000 -D 0.05 --max-missed 1000");
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stdout).contains("thread 1 took no sample"));
}

#[test]
#[ignore = "needs root, and chrt and taskset from util-linux"]
fn a_more_urgent_thread_that_held_the_core_is_named() {
    let core = allowed_cores().pop().unwrap();
    let child = start(&format!("-p10 -a{core} --json"));
    await_cycles(&child);
    // It stays, asleep, to be found.
    let hog =
        "end=$((${EPOCHREALTIME/./} + 400000)); while ((${EPOCHREALTIME/./} < end)); do :; done; sleep 1; :";
    let flags = ["-f", "20", "taskset", "-c", &core.to_string(), "bash", "-c", hog];
    assert!(std::process::Command::new("chrt").args(flags).env("LC_ALL", "C").status().unwrap().success());
    signal(&child, "INT");
    let worst = &crate::json(&child.wait_with_output().unwrap())["worst"][0];
    let rival = worst["other_threads"][0].as_str().unwrap_or_default();
    assert!(rival.starts_with("bash (") && rival.ends_with("priority 20)"), "{worst}");
    assert!(worst["run_queue_us"].as_f64().unwrap() > 200_000.0, "{worst}");
}

#[test]
fn measurements_name_their_computer_and_are_drawn_over_each_other() {
    let desk = Desk::with("theirs.json", format!("\u{feff}{:#}", cyclictest_json(700)).replace('\n', "\r\n"));
    assert_eq!(desk.run("jitter -l50 -q --json=ours.json").status, Some(0));
    let ours: Value = serde_json::from_slice(&fs::read(desk.path("ours.json")).unwrap()).unwrap();
    assert_eq!(ours["sysinfo"]["cmdline"], fs::read_to_string("/proc/cmdline").unwrap().trim());
    assert!(ours["host"].as_array().unwrap().iter().any(|finding| finding["topic"] == "kernel"));
    let tail = ours["thread"]["0"]["tail"].as_array().unwrap();
    assert_eq!(tail[0][1], 1.0);
    assert_eq!(tail[tail.len() - 1], json!([ours["thread"]["0"]["lateness_us"]["max"], 0.02]));

    let both = desk.json("report ours.json theirs.json");
    assert_eq!(both["runs"][0]["lateness_us"], ours["thread"]["0"]["lateness_us"]);
    assert_eq!(both["runs"][1]["lateness_us"], json!({"p50": 5.0, "p99": 5.0, "p999": 40.0, "max": 700.0}));
    let page = fs::read_to_string(desk.path(both["page"].as_str().unwrap())).unwrap();
    let processor = ours["sysinfo"]["processor"].as_str().unwrap();
    assert!(
        ["ours.json", "theirs.json", "700 µs", "&lt;b&gt;6.1", processor]
            .iter()
            .all(|text| page.contains(text))
    );
    assert!(desk.run("report ours.json").out.ends_with("Wrote ours.html.\n"));

    for (content, cause) in
        [("", "not what"), ("{\"thread\": {", "line 1"), ("{\"thread\": {}}", "no samples")]
    {
        fs::write(desk.path("bad.json"), content).unwrap();
        desk.assert_refused("report ours.json bad.json", cause);
        desk.assert_refused("check --jitter bad.json", "bad.json: ");
    }
}

#[test]
fn check_holds_the_worst_start_against_each_tasks_slack() {
    let desk = Desk::new();
    let text = desk.run("check").out;
    assert!(!text.contains("will run in real time") && desk.json("check")["measured"] == false, "{text}");
    let late_tasks = |worst_us| {
        fs::write(desk.path("j.json"), cyclictest_json(worst_us).to_string()).unwrap();
        let ran = desk.run("check --jitter j.json --json");
        let findings =
            serde_json::from_str::<Value>(&ran.out).unwrap()["latency"].as_array().unwrap().clone();
        assert!(findings.last().unwrap()["found"].as_str().unwrap().contains("is of the kernel <b>6.1"));
        let fatal = findings.iter().filter(|finding| finding["grade"] == "fatal");
        let names: Vec<_> = fatal
            .map(|finding| finding["found"].as_str().unwrap().split(' ').next().unwrap().to_owned())
            .collect();
        assert_eq!(ran.status, Some(i32::from(!names.is_empty())));
        names
    };
    assert!(late_tasks(100).is_empty());
    // `sync` has 2.5 ms for a job of 0.15, and `servo` 7.5.
    let late = late_tasks(2400);
    assert!(late.contains(&"sync".into()) && !late.contains(&"servo".into()), "{late:?}");
    assert!(late_tasks(45_800).contains(&"servo".into()));
}

#[test]
fn lateness_is_read_after_the_spin_and_not_by_it() {
    // The spin's own last reading is late by less than one call of the clock, and often by nothing.
    let results = crate::json(&jitter("-N -l300 --spin 500 --json"));
    let between_readings =
        (0..1000).map(|_| std::time::Instant::now().elapsed().as_nanos() as u64).min().unwrap();
    assert!(results["thread"]["0"]["min"].as_u64().unwrap() >= between_readings, "{results}");
}
