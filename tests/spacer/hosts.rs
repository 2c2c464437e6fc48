//! Hosts that stall, jobs that hang, and readers that stop reading.

use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs, thread};

use super::wall_clock::{Process, patient_desk};
use super::*;

/// Ends a run early, and in the same way on every clock.
const EARLY_END: &str = "--fault drive-fault:1@2.5";

fn on_wall_clock(desk: &Desk, flags: &str) -> Value {
    let (status, result) = Process::start(desk, &format!("run --json {flags}")).finish();
    assert_eq!(status, Some(1), "{result}");
    result
}

fn task<'a>(result: &'a Value, name: &str) -> &'a Value {
    let lists = ["tasks", "supervisor_tasks", "simulator_tasks"].map(|list| result[list].as_array().unwrap());
    lists.into_iter().flatten().find(|task| task["name"] == name).unwrap()
}

#[test]
fn a_run_that_waits_for_its_host_has_the_virtual_digest_though_it_is_stopped_in_every_second() {
    let desk = Desk::new();
    let mut run = Process::start(&desk, &format!("run --json --wait-for-host {EARLY_END}"));
    run.wait_for_notice("start");
    for _ in 0..3 {
        run.signal("STOP");
        thread::sleep(Duration::from_millis(300));
        run.signal("CONT");
        thread::sleep(Duration::from_millis(500));
    }
    let (_, result) = run.finish();
    assert_eq!(result["digest"], fly(EARLY_END)["digest"], "{result}");
    assert!(task(&result, "servo")["sleeps"].as_u64().unwrap() < 3, "a stop is no sleep of a job: {result}");
    assert!(
        result["waited_s"].as_f64().unwrap() >= 0.8 && result["real_devices_would_stop"] == true,
        "{result}"
    );
    assert!(
        result["stalls"]["count"].as_u64().unwrap() >= 2 && !reason(&result).contains("stalled"),
        "{result}"
    );
    assert!(
        task(&result, "sync")["lateness_us"]["max"].as_f64().unwrap() >= 250e3
            && task(&result, "sync")["missed"] == 0
    );
}

#[test]
fn waiting_is_refused_with_real_devices() {
    Desk::new().assert_refused(
        "run --wait-for-host --set can.port=can9",
        "--wait-for-host is for simulated devices",
    );
}

#[test]
fn a_run_that_a_stall_ends_names_it_and_offers_the_flag_where_that_helps() {
    let rehearsed = fly("--fault host-stall@approach");
    assert!(reason(&rehearsed).starts_with("in `approach`: the host stalled for 300 ms at "), "{rehearsed}");
    assert!(rehearsed["stalls"]["count"] == 1 && !reason(&rehearsed).contains("--wait-for-host"));
    assert!(rehearsed["truth"]["stop_delay_ms"].as_f64().unwrap() <= 400.0);
    assert_safe(&rehearsed, "host-stall");

    let real = on_wall_clock(&Desk::new(), "--fault host-stall@1.5");
    assert!(
        reason(&real).contains("the host stalled for") && reason(&real).contains("--wait-for-host"),
        "{real}"
    );
}

#[test]
fn short_stalls_that_keep_coming_are_the_first_cause() {
    let app = hotstick::app();
    // The last two are a hypervisor that withholds most of the time.
    for (length_ms, every_ms) in [(12, 22), (20, 30), (9, 10), (80, 100)] {
        let starts = (2000..20_000).step_by(every_ms).map(Duration::from_millis);
        let stalled = starts
            .fold(app.scenario("spacer"), |run, start| run.stall(start, Duration::from_millis(length_ms)));
        let result = stalled.run().unwrap();
        let cause = result.reason().split_once(": ").map(|(_, cause)| cause);
        assert!(!result.has_failed() || cause.unwrap().starts_with("the host stalled"), "{result}");
        assert!(result.truth()["contacts"] == 0 && result.truth()["at_rest"] == true, "{result}");
    }
}

#[test]
fn a_long_stall_does_not_count_as_the_wait_for_the_drives_to_confirm() {
    let app = hotstick::app();
    let stalled = app.scenario("spacer").stall(Duration::from_millis(2400), Duration::from_secs(3));
    let result = stalled.run().unwrap().to_string();
    assert!(result.contains("the host stalled") && !result.contains("not every drive confirmed"), "{result}");
}

#[test]
fn a_job_that_never_returns_is_named_and_the_run_is_stopped_recorded_and_replayed() {
    for (fault, name) in
        [("task-stall:servo", "servo"), ("task-stall:sync", "sync"), ("supervisor-stall", "mission")]
    {
        let desk = Desk::new();
        let result = on_wall_clock(&desk, &format!("--wait-for-host --record run.mcap --fault {fault}@1.5"));
        assert!(
            reason(&result)
                .ends_with(&format!("the {name} task stopped running, in a job that never returned")),
            "{result}"
        );
        assert!(task(&result, name)["hung"] == true && states(&result)[0] == "start");
        assert_safe(&result, fault);
        let replay = desk.json("replay run.mcap --verify --rate max");
        assert!(replay["verified"] == true && replay["complete"] == true, "{fault}: {replay}");
    }
}

#[test]
fn a_real_time_task_sees_a_signal_while_the_state_machine_hangs() {
    let desk = patient_desk();
    // Nothing else would stop this run.
    let words =
        "run --json --config patient.toml --set safety.mission_silence_ms=60000 --fault supervisor-stall@0.2";
    let mut run = Process::start(&desk, words);
    run.wait_for_notice("start");
    thread::sleep(Duration::from_millis(1500));
    run.signal("INT");
    let (_, result) = run.finish();
    assert!(
        result["duration_s"].as_f64().unwrap() < 60.0 && task(&result, "mission")["hung"] == true,
        "{result}"
    );
    assert_safe(&result, "INT");
}

/// Both ends of a stream that takes nothing more.
fn full_stream() -> (UnixStream, Stdio) {
    let (reader, mut writer) = UnixStream::pair().unwrap();
    writer.set_nonblocking(true).unwrap();
    while writer.write(&[b'.'; 1024]).is_ok() {}
    writer.set_nonblocking(false).unwrap();
    (reader, std::os::fd::OwnedFd::from(writer).into())
}

#[test]
fn a_full_standard_error_holds_up_neither_the_run_nor_its_result() {
    let (desk, (_reader, stderr)) = (Desk::new(), full_stream());
    let mut command = desk.command(&format!("run --json --virtual-time --report run.html {EARLY_END}"));
    let (status, result) = Process(command.stdout(Stdio::piped()).stderr(stderr).spawn().unwrap()).finish();
    assert!(
        status == Some(1) && reason(&result).contains("joint 1") && desk.path("run.html").exists(),
        "{result}"
    );
}

#[test]
fn a_second_signal_ends_a_process_that_cannot_finish() {
    let (desk, (_reader, stdout)) = (patient_desk(), full_stream());
    let mut run = Process(
        desk.command("run --config patient.toml").stdout(stdout).stderr(Stdio::piped()).spawn().unwrap(),
    );
    run.wait_for_notice("start");
    run.signal("TERM");
    run.wait_for_notice("stopping");
    thread::sleep(Duration::from_millis(500));
    run.signal("INT");
    assert_eq!(run.0.wait().unwrap().signal(), Some(2));
}

#[test]
fn a_limit_on_open_files_is_named() {
    let mut command = Command::new("sh");
    let ran = command
        .args(["-c", "ulimit -n 4; exec \"$0\" run", env!("CARGO_BIN_EXE_hotstick")])
        .output()
        .unwrap();
    let error = String::from_utf8_lossy(&ran.stderr);
    assert!(ran.status.code() == Some(2) && error.contains("limit on open files is 4"), "{error}");
}

#[test]
#[ignore = "needs root, and setpriv and prlimit from util-linux"]
fn a_limit_on_threads_is_named() {
    // A user of its own has no other threads, and needs a copy of the program that it may run.
    let desk = Desk::with("hotstick", fs::read(env!("CARGO_BIN_EXE_hotstick")).unwrap());
    for path in [desk.path(""), desk.path("hotstick")] {
        fs::set_permissions(path, fs::Permissions::from_mode(0o755)).unwrap();
    }
    for (limit, words) in [(1, "check"), (1, "run"), (2, "run")] {
        let mut command = Command::new("setpriv");
        command.args([
            "--reuid=54321",
            "--regid=54321",
            "--clear-groups",
            "prlimit",
            &format!("--nproc={limit}"),
        ]);
        let ran = command.arg(desk.path("hotstick")).arg(words).output().unwrap();
        let said = String::from_utf8([ran.stdout, ran.stderr].concat()).unwrap();
        assert!(said.contains(&format!("threads is {limit} (ulimit -u")), "{said}");
    }
}

#[test]
#[ignore = "needs root, and strace"]
fn no_memory_goes_back_to_the_kernel_while_the_tasks_run() {
    let desk = Desk::new();
    let mut strace = Command::new("strace");
    strace.args(["-f", "--seccomp-bpf", "-o", "calls", "-e", "trace=mlockall,munmap,brk,write"]);
    strace.arg(env!("CARGO_BIN_EXE_hotstick")).args("run --wait-for-host --record run.mcap".split(' '));
    strace.args(EARLY_END.split(' ')).current_dir(&desk.0).output().unwrap();
    let calls = fs::read_to_string(desk.path("calls")).unwrap();
    let (_, locked) = calls.split_once("mlockall(").unwrap();
    let (running, _) = locked.split_once("stopping").unwrap();
    let breaks: Vec<_> = running.split("brk(0x").skip(1).map(|rest| &rest[..12]).collect();
    assert!(!running.contains("munmap(") && breaks.is_sorted(), "{running}");
}

#[test]
fn the_service_counts_a_safe_stop_as_clean_and_starts_without_the_latency_device() {
    let unit = include_str!("../../packaging/hotstick.service");
    assert!(unit.lines().any(|line| line == "SuccessExitStatus=1"));
    let uses_device = |line: &&str| line.starts_with("Exec") && line.contains("cpu_dma_latency");
    assert!(unit.lines().find(uses_device).unwrap().starts_with("ExecStartPre=-"));
}

#[test]
#[ignore = "needs ../shared/bin/rt-vm"]
fn the_control_tasks_take_the_isolated_core_of_a_real_time_kernel() {
    // The test runs itself again inside the virtual machine. There the isolated core is not the usual one.
    if env::var_os("INSIDE_RT_VM").is_none() {
        let mut vm = Command::new(format!("{SHARED}/bin/rt-vm"));
        vm.env("RT_VM_CPUS", "3").env("RT_VM_APPEND", "isolcpus=domain,managed_irq,2");
        vm.args(["env", "INSIDE_RT_VM=1"]).arg(env::current_exe().unwrap());
        return assert!(vm.args(["--ignored", "take_the_isolated_core"]).status().unwrap().success());
    }
    let desk = Desk::new();
    let mut run = Process::start(&desk, &format!("run --json --wait-for-host {EARLY_END}"));
    run.wait_for_notice("start");
    let threads = fs::read_dir(format!("/proc/{}/task", run.0.id())).unwrap();
    let statuses: Vec<_> =
        threads.map(|thread| fs::read_to_string(thread.unwrap().path().join("status")).unwrap()).collect();
    let is_isolated = |status: &&String| status.contains("Cpus_allowed_list:\t2\n");
    let mut names: Vec<_> =
        statuses.iter().filter(is_isolated).map(|status| status.split_whitespace().nth(1).unwrap()).collect();
    names.sort_unstable();
    assert_eq!(names, ["bolts", "localizer", "magnetometer", "servo", "sync"]);
    let (_, result) = run.finish();
    assert!(result["realtime"] == true && task(&result, "sync")["core"] == 2, "{result}");
    assert_safe(&result, "isolated");

    let grades = |flags: &str| {
        let check: Value = serde_json::from_str(&desk.run(&format!("check --json{flags}")).out).unwrap();
        let grade = |topic| {
            check["host"].as_array().unwrap().iter().find(|finding| finding["topic"] == topic).unwrap()["grade"].clone()
        };
        ["placement", "isolation"].map(grade)
    };
    assert_eq!(grades(""), ["good", "advice"], "the simulator's core is not isolated");
    assert_eq!(grades(" --set tasks.sync.core=0")[0], "advice");
    let jitter = desk.json("jitter -t -a all -l 20 -p 80 -q");
    assert_eq!(jitter["thread"]["2"]["cpu"], 2, "{jitter}");
}
