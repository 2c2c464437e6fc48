//! `hotstick jitter`, as the users and the scripts of cyclictest meet it.

#[path = "../common/mod.rs"]
#[allow(dead_code, reason = "other tests use the rest")]
mod common;
mod cyclictest;
mod qualifying;
mod standby;

use std::process::{Child, Command, Output, Stdio};
use std::time::Duration;
use std::{fs, thread};

use hotstick_executive::allowed_cores;
use serde_json::Value;
use tempfile::TempDir;

const HOTSTICK: &str = env!("CARGO_BIN_EXE_hotstick");

fn start(flags: &str) -> Child {
    let mut command = Command::new(HOTSTICK);
    command
        .arg("jitter")
        .args(flags.split(' '))
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap()
}

fn jitter(flags: &str) -> Output {
    start(flags).wait_with_output().unwrap()
}

fn text(output: &Output) -> &str {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    str::from_utf8(&output.stdout).unwrap()
}

fn json(output: &Output) -> Value {
    serde_json::from_str(text(output)).unwrap()
}

fn signal(child: &Child, name: &str) {
    assert!(
        Command::new("sh").arg("-c").arg(format!("kill -{name} {}", child.id())).status().unwrap().success()
    );
}

/// Returns once every thread stands still, which on a busy machine is well after the signal.
fn stop(child: &Child) {
    signal(child, "STOP");
    let threads = || fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().flatten();
    let statuses = || threads().filter_map(|thread| fs::read_to_string(thread.path().join("status")).ok());
    while !statuses().all(|status| status.contains("State:\tT") || status.contains("State:\tZ")) {
        thread::sleep(Duration::from_millis(1));
    }
}

/// Waits until the measuring thread has slept a number of times.
fn await_cycles(child: &Child) {
    let is_cycling = |status: String| {
        let switches = status.lines().find_map(|line| line.strip_prefix("voluntary_ctxt_switches:"));
        status.contains("jitter0") && switches.is_some_and(|count| count.trim().parse::<u64>().unwrap() > 20)
    };
    let threads = || fs::read_dir(format!("/proc/{}/task", child.id())).unwrap().flatten();
    let seen = (0..6000).any(|_| {
        thread::sleep(Duration::from_millis(5));
        threads().filter_map(|thread| fs::read_to_string(thread.path().join("status")).ok()).any(is_cycling)
    });
    assert!(seen, "the measurement never began");
}

fn numbers(text: &str, label: &str) -> Vec<u64> {
    let line = text.lines().find_map(|line| line.strip_prefix(label)).unwrap();
    line.split_whitespace().map(|number| number.parse().unwrap()).collect()
}

#[test]
fn the_histogram_reads_as_the_osadl_script_reads_it() {
    let output = jitter("-l300 -m -Sp90 -i200 -h400 -q --best-effort");
    let (text, cores) = (text(&output), allowed_cores().len());
    assert_eq!(text.matches("Max Latencies").count(), 1);
    let rows: Vec<Vec<u64>> = (text.lines().filter(|line| !line.is_empty() && !line.starts_with('#')))
        .map(|line| line.split([' ', '\t']).map(|cell| cell.parse().unwrap()).collect())
        .collect();
    assert!(rows.iter().map(|row| (row[0], row.len())).eq((0..400).map(|bucket| (bucket, cores + 1))));
    for core in 0..cores {
        let total: u64 = rows.iter().map(|row| row[core + 1]).sum();
        assert_eq!(total, numbers(text, "# Total:")[core]);
        assert_eq!(total + numbers(text, "# Histogram Overflows:")[core], 300);
    }
}

#[test]
fn files_get_the_histogram_with_its_sum_and_the_json() {
    let folder = TempDir::new().unwrap();
    let [histogram, results] = ["h.txt", "r.json"].map(|name| folder.path().join(name));
    let core = allowed_cores()[0];
    let files = format!("--histfile={} --json={}", histogram.display(), results.display());
    assert!(
        text(&jitter(&format!("-t 2 -a {core} -l 50 -H 3 -N {files}"))).contains("I:1000 C:     50 Min:")
    );
    let histogram = fs::read_to_string(histogram).unwrap();
    assert_eq!(numbers(&histogram, "# Total:")[2] + numbers(&histogram, "# Histogram Overflows:")[2], 100);
    let results: Value = serde_json::from_str(&fs::read_to_string(results).unwrap()).unwrap();
    assert_eq!((&results["resolution_in_ns"], &results["thread"]["1"]["cpu"]), (&1.into(), &core.into()));
    assert_eq!(results["thread"]["1"]["max"], numbers(&histogram, "# Max Latencies:")[1]);
}

#[test]
fn a_stop_of_half_a_second_is_counted_and_not_made_up_for() {
    let child = start("-t1 -D2 -h 100000 --json");
    await_cycles(&child);
    stop(&child);
    thread::sleep(Duration::from_millis(520));
    signal(&child, "CONT");
    let results = json(&child.wait_with_output().unwrap());
    let count = |key: &str| results["thread"]["0"][key].as_u64().unwrap();
    assert!(count("missed") >= 490 && count("max") >= 490_000, "{results}");
    // Every point of the grid is a sample or a miss; a stall over the run's very end is both.
    assert!((2000..=2001).contains(&(count("cycles") + count("missed"))), "{results}");
}

#[test]
fn an_interrupt_ends_an_endless_run_under_load_with_its_results() {
    let child = start("--spin auto --load --json");
    await_cycles(&child);
    signal(&child, "TERM");
    // The pipes close only once the load has gone too.
    let results = json(&child.wait_with_output().unwrap());
    assert!(results["thread"]["0"]["cycles"].as_u64().unwrap() > 0);
    assert_eq!((&results["spin"], &results["realtime"]), (&true.into(), &false.into()));
}

#[test]
fn bad_flags_are_refused_with_their_cause() {
    let cases = [
        ("-i0", "--interval"),
        ("-p100", "--priority"),
        ("-a 3-1", "expected cores"),
        ("-a 900 -l1", "core 900"),
        ("--mainaffinity 900 -l1", "[900]"),
        ("-D 5x", "expected a time"),
        ("-i100 --spin 100", "never sleep"),
        ("-l1 stray", "only flags"),
        ("-a !0-8000", "leaves no core"),
        ("--policy=deadline", "expected other"),
        ("-a0 --standby 0", "another core"),
        ("-l1 --standby 900", "core 900"),
        ("--fail-over=nan", "expected microseconds"),
        ("-v --json", "give --json a file"),
        ("--json=/nowhere/r.json", "cannot write /nowhere/r.json"),
    ];
    for (flags, cause) in cases {
        let output = jitter(flags);
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(2) && message.contains(cause), "{flags}: {message}");
    }
}

#[test]
#[ignore = "needs root, and setpriv and prlimit from util-linux"]
fn without_privileges_the_refusal_names_the_limit_and_its_remedies() {
    let unprivileged = |flags: &str| {
        let wrapper = "--rtprio=0 --memlock=65536 setpriv --bounding-set=-sys_nice,-ipc_lock";
        Command::new("prlimit")
            .args(wrapper.split(' '))
            .args([HOTSTICK, "jitter", "-l5"])
            .args(flags.split(' '))
            .output()
            .unwrap()
    };
    let cases = [
        ("-p80", ["CAP_SYS_NICE", "LimitRTPRIO=80", "--ulimit rtprio=80"]),
        ("-m", ["64 KiB", "LimitMEMLOCK=", "memlock=-1"]),
    ];
    for (flags, words) in cases {
        let message = String::from_utf8(unprivileged(flags).stderr).unwrap();
        assert!(words.iter().all(|word| message.contains(word)), "{message}");
    }
    assert_eq!(text(&unprivileged("-m -p80 --best-effort")).matches("# Best effort: ").count(), 2);
}

#[test]
#[ignore = "needs root, and cyclictest from the package rt-tests"]
fn the_output_has_all_that_cyclictest_prints_in_the_same_order() {
    fn keys(value: &Value, path: &str) -> Vec<String> {
        let entries = value.as_object().into_iter().flatten().filter(|_| !path.ends_with("histogram"));
        let below = entries.flat_map(|(key, value)| keys(value, &format!("{path}/{key}")));
        [path.to_owned()].into_iter().chain(below).collect()
    }
    let folder = TempDir::new().unwrap();
    let shape = |command: &mut Command| {
        let file = folder.path().join("results.json");
        let output = command
            .args("-t2 -N -H2 -l100 -q".split(' '))
            .arg(format!("--json={}", file.display()))
            .output()
            .unwrap();
        let mask = |line: &str| {
            line.split(' ')
                .map(|word| word.trim_matches(|c: char| c.is_ascii_digit()))
                .collect::<Vec<_>>()
                .join(" ")
        };
        let mut shape: Vec<_> = text(&output).lines().map(mask).collect();
        shape.extend(keys(&serde_json::from_str(&fs::read_to_string(file).unwrap()).unwrap(), "json"));
        shape
    };
    let theirs = shape(&mut Command::new("cyclictest"));
    let mut ours = shape(Command::new(HOTSTICK).arg("jitter"));
    ours.retain(|line| theirs.contains(line));
    assert_eq!(ours, theirs);
}
