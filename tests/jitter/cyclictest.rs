//! The flags and habits that people bring from cyclictest.

use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

use hotstick_executive::allowed_cores;

use crate::{HOTSTICK, await_cycles, jitter, json, numbers, signal, start, text};

fn of_threads(flags: &str, key: &str) -> Vec<i64> {
    let results = json(&jitter(&format!("{flags} -l2 --best-effort --json")));
    results["thread"].as_object().unwrap().values().map(|thread| thread[key].as_i64().unwrap()).collect()
}

#[test]
fn what_has_no_meaning_here_is_accepted_with_a_notice() {
    let cases = [
        ("-s", "-s is ignored"),
        ("-r", "-r is ignored"),
        ("-c 1", "-c is ignored"),
        ("-x", "-x is ignored"),
        ("--smi", "--smi is ignored"),
        ("--policy=rr", "runs as fifo"),
        ("--policy=other -p5", "a priority means fifo"),
        ("--histfile=/nowhere/h", "add -h"),
        ("--tracemark", "add -b"),
        ("-c0 -u -n -M --policy=fifo --prio=5", ""),
    ];
    for (flags, notice) in cases {
        let output = jitter(&format!("{flags} -l2 -q --best-effort"));
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(text(&output).contains("C:      2 ") && said.contains(notice), "{flags}: {said}");
        assert_eq!(said.is_empty(), notice.is_empty(), "{flags}: {said}");
    }
}

#[test]
fn priorities_and_cores_are_given_out_as_cyclictest_does() {
    assert_eq!(of_threads("-t3 -p50 --priospread", "priority"), [50, 49, 48]);
    assert_eq!(of_threads("-t2 --priospread", "priority"), [3, 2]);
    assert_eq!(of_threads("--policy=fifo", "priority"), [2]);
    let cores: Vec<_> = allowed_cores().into_iter().map(|core| core as i64).collect();
    assert_eq!(of_threads("-S -t7", "cpu"), cores);
    assert_eq!(of_threads("-a +0", "cpu"), cores[..1]);
    if cores.len() > 1 {
        assert_eq!(of_threads(&format!("-t -a !{}", cores[0]), "cpu"), cores[1..]);
    }
}

#[test]
fn rtevals_joined_and_empty_words_are_read() {
    let words = ["jitter", "", "-qmu", "-h 3500", "-p95", "-t1", "-l 5", "--best-effort"];
    let output = Command::new(HOTSTICK).args(words).output().unwrap();
    assert_eq!(text(&output).lines().filter(|line| line.starts_with('0')).count(), 3500);
}

#[test]
fn verbose_prints_each_sample_or_the_largest_of_each_few() {
    let samples = |flags| -> Vec<Vec<u64>> {
        let output = jitter(flags);
        let lines = text(&output).lines().filter(|line| !line.starts_with('#'));
        lines.map(|line| line.split(':').map(|cell| cell.trim().parse().unwrap()).collect()).collect()
    };
    assert!(
        samples("-v -l6").iter().map(|cells| (cells[0], cells[1], cells.len())).eq((0..6).map(|n| (0, n, 3)))
    );
    assert!(samples("-v -l6 -o3").iter().map(|cells| cells[1] / 3).eq([0, 1]));
}

/// When each spike's job was released, in µs on the monotonic clock, to within one.
fn releases(flags: &str) -> Vec<(u64, u64)> {
    let output = jitter(&format!("{flags} -N --spike=1 -q"));
    let release = |line: &str| {
        let cells = line.split(|c: char| !c.is_ascii_digit()).flat_map(str::parse).collect::<Vec<u64>>();
        (cells[0], cells[2] - cells[1] / 1000)
    };
    text(&output).lines().filter(|line| line.contains(" Spike:")).map(release).collect()
}

#[test]
fn spikes_are_listed_with_their_times_which_show_the_alignment() {
    let output = jitter("-l5 -N --spike=1 --spike-nodes=2 -q");
    assert_eq!((text(&output).matches(" Spike:").count(), numbers(text(&output), "spikes =")), (2, vec![5]));

    assert!((300..=301).contains(&(releases("-l1 --secaligned=300")[0].1 % 1_000_000)));
    let mut pair = releases("-l1 -t2 -d0 -A 70");
    pair.sort_unstable();
    assert!((69..=71).contains(&(pair[1].1 - pair[0].1)), "{pair:?}");
}

#[test]
fn a_break_ends_an_endless_run_at_the_first_late_start() {
    let output = jitter("-N -b1 -h1 -q");
    let text = text(&output);
    assert_eq!(numbers(text, "# Break value:"), numbers(text, "# Max Latencies:"));
    assert_eq!(numbers(text, "# Break thread:"), numbers(text, "# Thread Ids:"));
    assert_eq!(numbers(text, "# Histogram Overflows:"), [1]);
    assert!(!crate::text(&jitter("-b 100000000 -l3")).contains("# Break"));
}

#[test]
#[ignore = "needs ../shared/bin/rt-vm"]
fn tracemark_marks_the_kernels_trace_and_stops_it() {
    let script = format!(
        "cd /sys/kernel/tracing; [ -e trace ] || mount -t tracefs nodev . && cd \"$PWD\"; echo 1 > tracing_on; \
         {HOTSTICK} jitter -p80 -q -b1 --tracemark --latency=7; echo on: $(cat tracing_on); cat trace"
    );
    let vm = concat!(env!("CARGO_MANIFEST_DIR"), "/../shared/bin/rt-vm");
    let output = Command::new(vm).args(["sh", "-c", &script]).output().unwrap();
    let text = text(&output);
    let thread = format!("-{} ", numbers(text, "# Break thread:")[0]);
    let mark = format!("hit latency threshold ({} > 1)", numbers(text, "# Break value:")[0]);
    assert!(text.lines().any(|line| line.contains(&thread) && line.ends_with(&mark)), "{text}");
    assert!(numbers(text, "on:") == [0] && text.contains("cpu_dma_latency set to 7us"), "{text}");
}

#[test]
fn sigusr1_prints_the_status_and_under_nohup_a_hang_up_is_ignored() {
    let mut nohup = Command::new("sh");
    nohup.args(["-c", "trap '' HUP; exec \"$0\" jitter -q", HOTSTICK]);
    let mut child = nohup.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    await_cycles(&child);
    signal(&child, "HUP");
    let mut status = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let cycles = |line: &str| -> u64 {
        line.split("C:").nth(1).unwrap().split_whitespace().next().unwrap().parse().unwrap()
    };
    let mut ask = || {
        signal(&child, "USR1");
        let lines: Vec<_> = status.by_ref().take(4).collect();
        assert_eq!(lines[1], "# cyclictest current status:");
        cycles(&lines[2])
    };
    let first = ask();
    while ask() < first + 100 {}
    signal(&child, "TERM");
    assert!(cycles(text(&child.wait_with_output().unwrap())) >= first + 100);

    let child = start("-q");
    await_cycles(&child);
    signal(&child, if is_hang_up_ignored() { "TERM" } else { "HUP" });
    assert!(cycles(text(&child.wait_with_output().unwrap())) > 0);
}

/// The tests themselves may run under `nohup`.
fn is_hang_up_ignored() -> bool {
    Command::new("sh").args(["-c", "kill -HUP $$"]).status().unwrap().success()
}
