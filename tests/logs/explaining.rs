//! What a recording says of why a run stopped, and the commands that get it out.

use std::collections::BTreeMap;
use std::fs;
use std::sync::LazyLock;

use hotstick_motion::{Joints, Pose, Robot};
use hotstick_recording::Log;
use hotstick_rt_config::missions::{crossing, spacer};
use nalgebra::{Quaternion, UnitQuaternion};
use serde_json::{Value, json};

use crate::Desk;

/// The file and the result of a run that stops for a following error.
static STUCK: LazyLock<(Vec<u8>, Value)> = LazyLock::new(|| {
    let desk = Desk::new();
    let flags = "--seed 5 --fault joint-stuck@servo --set bolts.tight_current_a=1.25";
    let result = desk.result(&format!("run --virtual-time {flags} --record run.mcap"));
    (fs::read(desk.path("run.mcap")).unwrap(), result)
});

pub(crate) fn stuck() -> Desk {
    Desk::with("run.mcap", &STUCK.0)
}

/// Each topic's messages, with their seconds in the run.
type Topics = BTreeMap<String, Vec<(f64, Value)>>;

impl Desk {
    fn topics(&self, wanted: &[&str]) -> Topics {
        let mut log = Log::open(&self.path("run.mcap"), &Default::default()).unwrap();
        let (mut topics, mut start) = (Topics::new(), None);
        while let Some(message) = log.next_message().unwrap() {
            let seconds =
                (message.logged.unwrap() - *start.get_or_insert(message.logged.unwrap())) as f64 / 1e9;
            if wanted.iter().any(|wanted| message.stream.matches(wanted)) {
                let value = json!(message.decode().unwrap());
                topics.entry(message.stream.name().to_owned()).or_default().push((seconds, value));
            }
        }
        topics
    }

    /// The cells of a table by their columns' names. None of them may have a comma.
    fn table(&self, words: &str) -> Vec<BTreeMap<String, String>> {
        let ran = self.run(words);
        assert_eq!(ran.status, Some(0), "{ran:?}");
        let mut rows = ran.out.lines().map(|line| line.split(',').map(str::to_owned));
        let names: Vec<_> = rows.next().unwrap().collect();
        rows.map(|row| names.iter().cloned().zip(row).collect()).collect()
    }
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or(f64::NAN)
}

#[test]
fn log_info_begins_with_the_outcome_and_the_reason() {
    let (desk, reason) = (stuck(), &STUCK.1["reason"]);
    let ran = desk.run("log info run.mcap");
    assert!(
        ran.out.starts_with(&format!("Outcome   failed\nReason    {}\n", reason.as_str().unwrap())),
        "{ran:?}"
    );
    assert_eq!(ran.err, "");
    let info = desk.json("log info run.mcap");
    assert_eq!(
        json!([info["outcome"], info["reason"], info["faults"]]),
        json!(["failed", reason, ["joint-stuck@servo"]])
    );
    assert_eq!(
        info["changed_keys"],
        json!([{"key": "bolts.tight_current_a", "value": "1.25", "default": "1.15"}])
    );
    assert!(Desk::with("bus", "can0 080#\n").json("log info bus").get("outcome").is_none());
}

#[test]
fn the_topics_tell_of_the_fault_the_signal_that_tripped_and_the_stop() {
    let topics =
        stuck().topics(&["/injected_faults", "/stop", "/state", "/verdict", "/drives/*5", "/joint_states"]);
    let [(struck, fault), (stopped, stop)] =
        ["/injected_faults", "/stop"].map(|topic| topics[topic][0].clone());
    assert_eq!(fault, json!({"fault": "joint-stuck@servo", "kind": "joint-stuck", "target": "lwa4p_joint5"}));
    let entered = number(&STUCK.1["states"].as_array().unwrap().last().unwrap()["entered_s"]);
    assert!((struck - entered - 0.5).abs() < 1e-9 && struck < stopped);
    assert_eq!(json!(format!("in `servo`: {}", stop["cause"].as_str().unwrap())), STUCK.1["reason"]);
    assert!(topics["/state"].iter().all(|(time, state)| (state["data"] == "stopped") == (*time >= stopped)));
    assert_eq!(topics["/verdict"][0].1["reason"], STUCK.1["reason"]);

    let drive = &topics["/drives/lwa4p_joint5"];
    let (time, tripped) = drive
        .iter()
        .find(|(_, drive)| number(&drive["following_error"]) > number(&drive["following_limit"]))
        .unwrap();
    assert!(*time == stopped && tripped["state"] == "Operation enabled", "{tripped}");
    assert_eq!(json!([tripped["statusword"].as_u64().unwrap() & 0x6F, tripped["node"]]), json!([0x27, 7]));
    let last = &drive.last().unwrap().1;
    // Its own following window has tripped since.
    assert_eq!(json!([last["state"], last["controlword"]]), json!(["Fault", 2]));

    for pair in topics["/joint_states"].windows(2).filter(|pair| pair[1].0 < stopped) {
        let [before, after] = [0, 1].map(|at| number(&pair[at].1["position"][1]));
        assert!((number(&pair[1].1["velocity"][1]) - (after - before) / 0.025).abs() < 1e-6);
    }
    assert!(topics["/joint_states"].iter().any(|(_, joints)| number(&joints["effort"][1]).abs() > 0.0));
}

#[test]
fn an_emergency_is_in_words_by_joint_name() {
    let desk = Desk::new();
    desk.result("run --virtual-time --fault drive-fault:5@1.5 --record run.mcap");
    let topics = desk.topics(&["/emergencies", "/drives/*5"]);
    let emergency = &topics["/emergencies"].last().unwrap().1;
    assert_eq!(
        json!([emergency["joint"], emergency["meaning"]]),
        json!(["lwa4p_joint5", "over-current (EMCY 0x2310)"])
    );
    assert!(
        topics["/drives/lwa4p_joint5"]
            .iter()
            .any(|(_, drive)| drive["state"].as_str().unwrap().starts_with("Fault"))
    );
}

#[test]
fn a_guard_that_trips_has_used_up_its_margin() {
    let desk = Desk::new();
    let result = desk.result("run --virtual-time --seed 5 --set arm.following_error=[0.4] --fault joint-stuck:2@approach --record run.mcap");
    assert_eq!(result["guard"], "on course", "{result}");
    let topics = desk.topics(&["/guards/*", "/verdict"]);
    assert_eq!(topics["/verdict"][0].1["guard"], "on course");
    let ((_, last), before) = topics["/guards/on_course"].split_last().unwrap();
    assert!(last["holds"] == false && number(&last["value"]) > number(&last["limit"]), "{last}");
    assert!(before.iter().all(|(_, check)| check["holds"] == true && number(&check["margin"]) >= 0.0));
    assert!((0.0..1.0).contains(&number(&topics["/guards/separation"].last().unwrap().1["margin"])));
}

#[test]
fn the_frames_put_the_tool_where_it_is_and_the_wires_are_drawn() {
    let topics = stuck().topics(&["/tf*", "/tool_pose", "/robot_description", "/markers"]);
    assert_eq!(topics["/robot_description"][0].1["data"], spacer::URDF);
    let pose = |position: &Value, rotation: &Value| {
        let rotation = Quaternion::from(["x", "y", "z", "w"].map(|axis| number(&rotation[axis])));
        Pose::from_parts(
            ["x", "y", "z"].map(|axis| number(&position[axis])).into(),
            UnitQuaternion::new_normalize(rotation),
        )
    };
    let frames = ["/tf", "/tf_static"]
        .map(|topic| topics[topic][topics[topic].len() / 2].1["transforms"].as_array().unwrap());
    let (mut frame, mut placed) = ("tool", Pose::identity());
    while let Some(link) = frames.iter().copied().flatten().find(|link| link["child_frame_id"] == frame) {
        placed = pose(&link["transform"]["translation"], &link["transform"]["rotation"]) * placed;
        frame = link["header"]["frame_id"].as_str().unwrap();
    }
    let (_, tool) = topics["/tool_pose"]
        .iter()
        .find(|(_, tool)| tool["header"]["stamp"] == frames[0][0]["header"]["stamp"])
        .unwrap();
    let tool = pose(&tool["pose"]["position"], &tool["pose"]["orientation"]);
    assert!(frame == "base" && (placed.to_matrix() - tool.to_matrix()).norm() < 1e-9);
    let markers = topics["/markers"].last().unwrap().1["markers"].as_array().unwrap();
    let wires = markers.iter().filter(|marker| marker["type"] == 3 && marker["scale"]["x"] == 0.024);
    assert_eq!(wires.count(), 2);
}

#[test]
fn no_whole_number_is_one_that_plotjuggler_refuses_and_no_text_is_json() {
    fn check(topic: &str, value: &Value) {
        match value {
            Value::Number(number) => {
                assert!(number.as_u64().is_none_or(|n| n as f64 as u128 == n.into()), "{topic}")
            }
            Value::String(text) => assert!(!text.starts_with(['{', '[']), "{topic}"),
            Value::Array(items) => items.iter().for_each(|item| check(topic, item)),
            Value::Object(fields) => fields.values().for_each(|field| check(topic, field)),
            _ => {}
        }
    }
    let topics = stuck().topics(&["*"]);
    topics
        .iter()
        .for_each(|(topic, messages)| messages.iter().for_each(|(_, message)| check(topic, message)));
    assert!(
        topics["/estimate"].last().unwrap().1["sigma_m"].is_f64() && topics.contains_key("/hotstick/events")
    );
}

#[test]
fn crossings_joints_are_joints_and_its_drives_are_rods() {
    let desk = Desk::new();
    desk.result("run crossing --virtual-time --fault drive-fault@2 --record run.mcap");
    let topics = desk.topics(&["/joint_*", "/drives/theta1", "/tool_pose"]);
    let chain = Robot::from_urdf(crossing::URDF).unwrap().chain("rear_claw", "front_claw").unwrap();
    for topic in ["/joint_states", "/joint_commands"] {
        let joints = Joints::from_fn(chain.dof(), |joint| number(&topics[topic][0].1["position"][joint]));
        assert!(
            (chain.pose(&joints).translation.x - number(&topics["/tool_pose"][0].1["pose"]["position"]["x"]))
                .abs()
                < 1e-4
        );
        assert!((joints[0] - number(&topics["/drives/theta1"][0].1["position"])).abs() > 0.1);
    }
}

#[test]
fn a_sensor_may_have_a_name_that_ros_forbids() {
    let desk = Desk::new();
    let profile = desk.run("config").out;
    let (_, keys) = profile.split_once("[sensors.mag2]").unwrap();
    let (keys, _) = keys.split_once("[sensors.mag3]").unwrap();
    fs::write(desk.path("rig.toml"), format!("[sensors.4]{keys}")).unwrap();
    desk.result("run --virtual-time --config rig.toml --fault drive-fault@1.5 --record run.mcap");
    assert!(desk.topics(&["/sensors/*"]).keys().all(|topic| !topic.contains("/4")));
    assert_eq!(desk.table("log export run.mcap --stream /sensors/4")[0]["header.frame_id"], "'4");
    let ran = desk.run("replay run.mcap --rate max --estimates e.csv");
    assert!(ran.status == Some(0) && !ran.err.contains("taken to be"), "{ran:?}");
}

#[test]
fn the_bus_is_exported_both_ways_as_candump_and_reads_as_canopen() {
    let desk = stuck();
    let dump = desk.run("log export run.mcap --stream /can --format candump").out;
    // SYNC and node 7's setpoints are ours, and its feedback is not.
    assert!([" can0 080#\n", " can0 207#", " can0 187#"].iter().all(|frame| dump.contains(frame)));
    fs::write(desk.path("bus.log"), &dump).unwrap();
    let frames = &desk.topics(&["/can"])["/can"];
    assert_eq!(desk.json("log info bus.log")["messages"], frames.len());
    let (_, sync) = frames.iter().find(|(_, frame)| frame["id"] == "80").unwrap();
    assert_eq!(json!([sync["sent"], sync["meaning"]]), json!([true, "SYNC"]));
    assert!(frames.iter().all(|(_, frame)| frame["id"] != "187" || frame["sent"] == false));
    let second = desk.run("log export run.mcap --stream /can --format candump --start 2 --duration 1").out;
    assert!(second.matches(" 080#").count() == 40 && dump.contains(&second));
    let syncs = desk.run("replay run.mcap --rate max --print --stream /can --can-id 80");
    assert_eq!(syncs.out.lines().count(), dump.matches(" 080#").count(), "{}", syncs.err);
    desk.assert_refused("log export run.mcap --stream /state --format candump", "no frame of classic CAN");
}

#[test]
fn a_window_of_several_streams_is_one_table_by_joint_name() {
    let desk = stuck();
    let rows = desk
        .table("log export run.mcap --stream /joint_states --stream joint_commands --start 4 --duration 1");
    let topics = desk.topics(&["/joint_*"]);
    assert_eq!(rows.len(), 80);
    for row in &rows {
        let time: f64 = row["time"].parse().unwrap();
        assert!((4.0..5.0).contains(&time));
        for topic in ["joint_states", "joint_commands"] {
            let (_, latest) = topics[&format!("/{topic}")].iter().rfind(|(sent, _)| *sent <= time).unwrap();
            assert_eq!(
                row[&format!("{topic}.lwa4p_joint5.position")].parse(),
                Ok(number(&latest["position"][4]))
            );
        }
    }
    assert!(desk.table("log export run.mcap --stream /guards/*")[0].contains_key("guards/separation.margin"));
    assert!(desk.table("log export run.mcap --stream /joint_states")[0].contains_key("position[4]"));
    desk.assert_refused(
        "log export run.mcap --stream /state --stream /nothing",
        "there is no stream \"/nothing\"",
    );
    desk.assert_refused("log export run.mcap --stream /state --start 100", "s long");
}

#[test]
fn verify_names_the_first_field_that_differs_with_both_values() {
    let desk = stuck();
    let ran = desk.run("replay run.mcap --verify --set spacer.gain_across=1.0 --json");
    let first = &serde_json::from_str::<Value>(&ran.out).unwrap()["first_difference"];
    let field = &first["field"];
    assert_eq!(
        json!([ran.status, field["topic"], field["time_s"]]),
        json!([1, "/joint_commands", first["time_s"]])
    );
    let commands = &desk.topics(&["/joint_commands"])["/joint_commands"];
    let (_, recorded) = commands.iter().find(|(time, _)| *time == number(&field["time_s"])).unwrap();
    assert_eq!(
        json!([field["field"], field["recorded"]]),
        json!(["lwa4p_joint1.position", recorded["position"][0]])
    );
    assert!(field["replayed"].is_f64() && field["replayed"] != field["recorded"]);
}

#[test]
fn a_key_that_a_replay_does_not_read_is_said_to_have_no_effect() {
    let ran = stuck().run("replay run.mcap --rate max --set spacer.gain_up=3 --set line.spacing_m=0.41");
    assert!(
        ran.err.contains("--set spacer.gain_up has no effect") && !ran.err.contains("line.spacing_m"),
        "{ran:?}"
    );
    let result = Desk::with("bus", "can0 080#\n").json("replay bus --rate max --set line.spacing_m=0.41");
    assert!(result["warnings"].to_string().contains("line.spacing_m has no effect"), "{result}");
}

#[test]
fn a_key_that_moves_the_estimate_is_not_said_to_have_no_effect() {
    let desk = stuck();
    let replay = |flags: &str| desk.json(&format!("replay run.mcap --rate max --estimates e.csv{flags}"));
    let plain = replay("");
    for key in ["arm.base_position_m=[0.0,0.0,0.1]", "arm.base_rpy_rad=[0.0,0.0,0.1]"] {
        let moved = replay(&format!(" --set {key}"));
        assert!(moved["digest"] != plain["digest"] && moved["warnings"] == plain["warnings"], "{moved}");
    }
}

#[test]
fn config_gives_back_the_profile_that_repeats_the_run() {
    let desk = stuck();
    fs::write(desk.path("rig.toml"), desk.run("config --from run.mcap").out).unwrap();
    let again = desk.result("run --virtual-time --seed 5 --fault joint-stuck@servo --config rig.toml");
    assert_eq!(again["digest"], STUCK.1["digest"]);
    assert_eq!(desk.json("config --from run.mcap")["bolts"]["tight_current_a"], 1.25);
    Desk::with("bus", "can0 080#\n").assert_refused("config --from bus", "run --record");
}

#[test]
fn a_cut_file_is_repaired_whole_and_still_says_what_it_can() {
    let (desk, bytes) = (stuck(), &STUCK.0);
    // The footer is the last 37 bytes, and gives the start of the summary. The result comes just before that.
    let summary = u64::from_le_bytes(bytes[bytes.len() - 28..][..8].try_into().unwrap()) as usize;
    for (length, outcome) in [(bytes.len() / 2, "unknown"), (summary - 100, "failed")] {
        fs::write(desk.path("cut.mcap"), &bytes[..length]).unwrap();
        let repaired = desk.json("log repair cut.mcap --output whole.mcap --overwrite");
        let [cut, whole] = ["cut", "whole"].map(|name| desk.json(&format!("log info {name}.mcap")));
        assert_eq!(
            json!([cut["complete"], whole["complete"], whole["outcome"]]),
            json!([false, true, outcome])
        );
        assert_eq!(json!([whole["streams"], repaired["messages"]]), json!([cut["streams"], cut["messages"]]));
        assert!(outcome == "unknown" || whole["reason"] == STUCK.1["reason"], "{whole}");
    }
    let again = desk.json("replay whole.mcap --verify");
    assert_eq!(json!([again["verified"], again["complete"]]), json!([true, false]));
    desk.assert_refused("log repair cut.mcap --output run.mcap", "--overwrite");
    desk.assert_refused("log repair cut.mcap --output cut.mcap --overwrite", "cut.mcap");
    Desk::with("bus", "can0 080#\n").assert_refused("log repair bus --output a.mcap", "MCAP");
}
