//! Recording a run, and repeating it.

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use serde_json::{Value, json};

use crate::{Desk, signal};

/// A run that stops safely in its second second.
const SHORT: &str = "run --fault drive-fault:3@1.2";

impl Desk {
    /// The result of a command, whatever its verdict.
    pub(crate) fn result(&self, words: &str) -> Value {
        let ran = self.run(&format!("{words} --json"));
        serde_json::from_str(&ran.out).unwrap_or_else(|_| panic!("{ran:?}"))
    }

    #[track_caller]
    fn assert_repeats(&self, run: &Value) -> Value {
        let again = self.json("replay run.mcap --verify");
        assert_eq!(
            json!([again["verified"], again["complete"], again["digest"]]),
            json!([true, true, run["digest"]])
        );
        again
    }

    /// Starts a run on the wall clock, and returns once its tasks are running.
    fn start(&self, words: &str) -> Child {
        let mut run = self
            .command(&format!("{words} --json"))
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(run.stderr.as_mut().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap().ends_with(" start")));
        run
    }
}

fn result_of(run: Child) -> Value {
    serde_json::from_slice(&run.wait_with_output().unwrap().stdout).unwrap()
}

#[test]
fn every_mission_repeats_from_its_recording_and_recording_changes_nothing() {
    for (mission, _) in hotstick_rt_config::missions::BUILT_IN {
        let desk = Desk::new();
        let run = desk.json(&format!("run {mission} --virtual-time --seed 2 --record run.mcap"));
        assert_eq!(run["digest"], desk.json(&format!("run {mission} --virtual-time --seed 2"))["digest"]);
        desk.assert_repeats(&run);
    }
}

#[test]
fn a_run_with_a_fault_repeats() {
    for fault in ["task-panic:servo@1.5", "task-stall:sync@1.5", "frame-loss@1.5", "mag-frozen@1.5"] {
        let desk = Desk::new();
        desk.assert_repeats(&desk.result(&format!("run --virtual-time --fault {fault} --record run.mcap")));
    }
}

#[test]
fn a_wall_clock_run_that_missed_deadlines_and_was_interrupted_repeats() {
    let desk = Desk::new();
    let run = desk.start("run --record run.mcap");
    for _ in 0..3 {
        sleep(Duration::from_millis(300));
        signal(&run, "STOP");
        sleep(Duration::from_millis(20));
        signal(&run, "CONT");
    }
    signal(&run, "INT");
    assert!(desk.assert_repeats(&result_of(run))["missed"].as_u64().unwrap() > 0);
}

#[test]
fn a_run_on_real_ports_repeats_without_them() {
    let desk = Desk::new();
    let mut devices = desk
        .command("sim --write-config rig.toml")
        .stdout(Stdio::null())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut notices = BufReader::new(devices.stderr.take().unwrap()).lines();
    assert!(notices.any(|line| line.unwrap().contains("devices are on")));
    let run = desk.start("run --config rig.toml --best-effort --yes --record run.mcap");
    sleep(Duration::from_millis(1500));
    signal(&run, "INT");
    let run = result_of(run);
    signal(&devices, "TERM");
    devices.wait().unwrap();

    desk.assert_repeats(&run);
    assert!(desk.run("log info run.mcap").out.contains("/hotstick/outside/sync"));
}

#[test]
fn other_settings_name_the_first_job_that_differs() {
    let desk = Desk::with("other.toml", "[spacer]\ngain_across = 1.0\n");
    let run = desk.json("run --virtual-time --record run.mcap");
    let entered = |name: &str| {
        let state = run["states"].as_array().unwrap().iter().find(|state| state["name"] == name);
        state.unwrap()["entered_s"].as_f64().unwrap()
    };
    let ran = desk.run("replay run.mcap --verify --config other.toml --json");
    let again: Value = serde_json::from_str(&ran.out).unwrap();
    let first = &again["first_difference"];
    assert_eq!(json!([ran.status, again["verified"], first["task"]]), json!([1, false, "servo"]));
    assert!((entered("servo")..entered("rotate")).contains(&first["time_s"].as_f64().unwrap()), "{again}");

    let text = desk.run("replay run.mcap --verify --set bolts.tight_current_a=1.3").out;
    assert!(
        text.contains("].phase` of /bolts")
            && text.contains(r#""Tight" was recorded, and the replay has "Tightening""#),
        "{text}"
    );
}

#[test]
fn other_settings_estimate_again_from_the_same_samples() {
    let desk = Desk::new();
    desk.json("run --virtual-time --set sim.amps_rms=40 --record run.mcap");
    let lines = desk.run("replay run.mcap --rate max --print --stream /estimate").out;
    let last: Value = serde_json::from_str(lines.lines().last().unwrap()).unwrap();
    let recorded = &last["message"];

    let same = desk.json("replay run.mcap --rate max --estimates e.csv");
    let height = |estimate: &Value| estimate["point"][2].as_f64().unwrap();
    assert!((height(&same["last_fix"]) - height(recorded)).abs() < 0.0005, "{same} {recorded}");
    assert_eq!(same["warnings"], json!([]));
    let commanded = desk.json("replay run.mcap --rate max --estimates e.csv --joint-states /joint_commands");
    assert_ne!(commanded["digest"], same["digest"]);
    let measured = desk.json("replay run.mcap --rate max --estimates e.csv --joint-states joint_states");
    assert_eq!(measured["digest"], same["digest"]);
    desk.assert_refused("replay run.mcap --estimates e.csv --joint-states /state", "no joint states on");
    let gains = ["mag1", "mag2", "mag3"].map(|name| format!("--set sensors.{name}.gain=[2,2,2]")).join(" ");
    let halved = desk.json(&format!("replay run.mcap --rate max {gains}"));
    assert!((halved["last_fix"]["amps_rms"].as_f64().unwrap() - 20.0).abs() < 1.0, "{halved}");
}

#[test]
fn a_recording_carries_the_files_that_its_profile_names() {
    let model = hotstick_rt_config::missions::spacer::URDF.replace("0 0.35 0", "0 0.351 0");
    let desk = Desk::with("arm.urdf", model);
    let run = desk.result(&format!("{SHORT} --virtual-time --set arm.urdf=arm.urdf --record run.mcap"));
    assert_ne!(run["digest"], desk.result(&format!("{SHORT} --virtual-time"))["digest"]);
    fs::remove_file(desk.path("arm.urdf")).unwrap();
    desk.assert_repeats(&run);
}

#[test]
fn a_file_is_not_overwritten_silently_and_a_refused_run_leaves_none() {
    let desk = Desk::with("run.mcap", "precious ".repeat(100_000));
    desk.assert_refused("run --virtual-time --record run.mcap", "--overwrite");
    desk.assert_refused(
        "run --virtual-time --record run.mcap --overwrite --fault drive-fault@never",
        "never",
    );
    desk.assert_refused("run --virtual-time --record new.mcap --fault drive-fault@never", "never");
    desk.assert_refused("run --virtual-time --record nowhere/new.mcap", "nowhere/new.mcap");
    assert!(fs::read(desk.path("run.mcap")).unwrap().len() == 900_000 && !desk.path("new.mcap").exists());
    desk.assert_repeats(&desk.result(&format!("{SHORT} --virtual-time --record run.mcap --overwrite")));
}

#[test]
fn a_cut_recording_repeats_as_far_as_it_goes() {
    let desk = Desk::new();
    desk.json("run --virtual-time --record run.mcap");
    let (bytes, mut reached) = (fs::read(desk.path("run.mcap")).unwrap(), 0.0);
    for tenths in [2, 5, 8] {
        fs::write(desk.path("cut.mcap"), &bytes[..bytes.len() * tenths / 10]).unwrap();
        let again = desk.json("replay cut.mcap --verify");
        assert!(again["verified"] == true && again["complete"] == false, "{again}");
        assert!(std::mem::replace(&mut reached, again["until_s"].as_f64().unwrap()) < reached);
    }
}

#[test]
fn what_was_written_before_a_kill_opens_and_repeats() {
    let desk = Desk::new();
    let mut run = desk.start("run --record run.mcap");
    let messages = || desk.result("log info run.mcap")["messages"].as_u64().unwrap();
    while fs::metadata(desk.path("run.mcap")).map_or(0, |file| file.len()) == 0 || messages() < 500 {
        sleep(Duration::from_millis(100));
    }
    run.kill().unwrap();
    run.wait().unwrap();
    assert_eq!(desk.json("replay run.mcap --verify")["verified"], true);
}

#[test]
fn a_full_disk_changes_no_result_and_the_loss_is_marked_in_the_file() {
    let desk = Desk::new();
    let limited = format!(
        "ulimit -f 800; exec '{}' run --virtual-time --json --record run.mcap",
        env!("CARGO_BIN_EXE_hotstick")
    );
    let run = result_of(
        Command::new("sh")
            .args(["-c", &limited])
            .current_dir(desk.path(""))
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap(),
    );
    assert_eq!(run["digest"], desk.json("run --virtual-time")["digest"]);
    let again = desk.json("replay run.mcap --verify");
    assert!(
        again["verified"] == true && again["complete"] == false && again["lost_messages"] != 0,
        "{again}"
    );
    assert!(
        run["warnings"].to_string().contains(&format!("lacks {} messages", again["lost_messages"])),
        "{run}"
    );
    assert!(desk.json("log info run.mcap")["warnings"].to_string().contains("lacks"));
}

#[test]
fn only_a_recording_can_be_verified() {
    Desk::with("bus", "can0 080#\n").assert_refused("replay bus --verify", "run --record");
}

#[test]
fn releases_lost_after_the_last_job_are_compared_and_a_hole_bounds_the_replay() {
    use hotstick_executive::{Clock, Executive, Job, Task, TaskSpec, Time};
    use hotstick_recording::record::{Destination, Recorder, Recording, Setup, Topics};

    /// In its fourth job it reads this many bytes.
    struct Reader(usize);
    impl Task for Reader {
        fn step(&mut self, job: &mut Job) {
            let bytes = if job.index() == 3 { self.0 } else { 0 };
            job.outside(|| "x".repeat(bytes));
        }
    }
    let ms = Duration::from_millis;
    let verify = |bytes| {
        let build = || {
            let mut executive = Executive::new();
            let slot = executive.declare(TaskSpec::new("reader", ms(1))).unwrap();
            executive.install(slot, Reader(bytes));
            executive.end_after(ms(10));
            executive
        };
        let (desk, executive) = (Desk::new(), build());
        let file = Destination::open(&desk.path("run.mcap"), false).unwrap();
        let mut recorder =
            Recorder::new(file, Setup::default(), executive.specs(), Topics::default(), false).unwrap();
        let stall = Clock::VirtualWithStalls(vec![Time::START + ms(6)..Time::START + ms(20)]);
        let report = executive.run(stall, &mut recorder).unwrap();
        recorder.finish(&report, &());
        let log = hotstick_recording::Log::open(&desk.path("run.mcap"), &Default::default()).unwrap();
        let verification = Recording::of(&log).unwrap().unwrap().verify(build()).unwrap();
        (verification.jobs, verification.missed, verification.until, verification.difference)
    };
    assert_eq!(verify(10), (6, 4, None, None));
    assert_eq!(verify(300_000), (3, 4, Some(Time::START + ms(3)), None));
}

#[test]
fn a_huge_message_is_exported_in_little_more_than_its_own_memory() {
    use hotstick_executive::{Clock, Executive};
    use hotstick_recording::record::{Destination, Recorder, Setup, Topics};

    const BYTES: usize = 31 << 20;
    let (desk, mut setup, mut executive) = (Desk::new(), Setup::default(), Executive::new());
    setup.files.insert("huge".to_owned(), vec![0; BYTES]);
    executive.end_after(Duration::from_millis(1));
    let file = Destination::open(&desk.path("run.mcap"), false).unwrap();
    let mut recorder = Recorder::new(file, setup, executive.specs(), Topics::default(), false).unwrap();
    let report = executive.run(Clock::Virtual, &mut recorder).unwrap();
    assert_eq!(recorder.finish(&report, &()), None);

    // As text it has twice the size, which would not fit.
    let limited = format!(
        "ulimit -d 60000; exec '{}' log export run.mcap --stream /hotstick/files > huge.csv",
        env!("CARGO_BIN_EXE_hotstick")
    );
    assert!(Command::new("sh").args(["-c", &limited]).current_dir(desk.path("")).status().unwrap().success());
    assert!(fs::metadata(desk.path("huge.csv")).unwrap().len() > 2 * BYTES as u64);
}

#[test]
fn a_recording_of_each_format_version_opens() {
    for version in 1..=hotstick_recording::record::FORMAT_VERSION {
        let kept = Path::new(env!("CARGO_MANIFEST_DIR"))
            .join(format!("tests/logs/recordings/format-{version}.mcap"));
        let desk = Desk::with("run.mcap", fs::read(&kept).unwrap());
        assert_eq!(desk.json("replay run.mcap --rate max")["complete"], true);
        assert!(desk.run("log export run.mcap --stream /joint_states").out.contains("lwa4p_joint6"));
        assert_eq!(desk.json("replay run.mcap --rate max --phasors p.csv")["sensors"][2], "/sensors/mag3");

        // Later tasks may compute other things, so its digests are not compared.
        let log = hotstick_recording::Log::open(&kept, &Default::default()).unwrap();
        let recording = hotstick_recording::record::Recording::of(&log).unwrap().unwrap();
        assert!(
            recording.setup.mission == "spacer" && recording.tasks.iter().any(|task| task.name == "sync")
        );
        let (mut log, mut estimates) = (log, 0);
        while let Some(message) = log.next_message().unwrap() {
            if message.stream.name() == "/estimate" {
                assert!(message.parse::<Value>().unwrap()["point"][2].is_f64());
                estimates += 1;
            }
        }
        assert!(estimates > 10);
        assert!(recording.tell(&mut ()).unwrap() > 500 && recording.is_complete());
    }
}
