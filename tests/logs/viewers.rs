//! Recordings and robot models in other people's programs.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::{Value, json};

use crate::Desk;
use crate::explaining::stuck;

/// `run.mcap` is of the spacer mission, `repaired.mcap` is its first half, and each other mission has a few seconds.
fn recordings() -> (Desk, Vec<String>) {
    let desk = stuck();
    let bytes = fs::read(desk.path("run.mcap")).unwrap();
    fs::write(desk.path("cut.mcap"), &bytes[..bytes.len() / 2]).unwrap();
    desk.json("log repair cut.mcap --output repaired.mcap");
    let mut names = vec!["run.mcap".to_owned(), "repaired.mcap".to_owned()];
    for mission in ["live-line", "crossing", "snake", "survey"] {
        desk.result(&format!("run {mission} --virtual-time --fault drive-fault@4 --record {mission}.mcap"));
        names.push(format!("{mission}.mcap"));
    }
    (desk, names)
}

/// Each topic's type and count, as `log info` has them.
fn streams(desk: &Desk, name: &str) -> Value {
    let info = desk.json(&format!("log info {name}"));
    let streams = info["streams"].as_array().unwrap().iter().filter(|stream| stream["count"] != 0);
    streams
        .map(|stream| (stream["name"].as_str().unwrap(), json!([stream["type"], stream["count"]])))
        .collect()
}

/// Both of its outputs.
fn output(desk: &Desk, command: &mut Command) -> (String, String) {
    let output = command.current_dir(desk.path("")).env("XDG_CONFIG_HOME", desk.path("")).output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert!(output.status.success(), "{command:?}: {out}{err}");
    (out, err)
}

#[test]
#[ignore = "needs PyPI's mcap, mcap-ros2-support and rosbags"]
fn mcap_and_rosbags_decode_every_message() {
    let (desk, names) = recordings();
    for name in &names {
        let seen: Value = serde_json::from_str(&desk.python("read_recording.py", name)).unwrap();
        assert_eq!(seen["topics"], streams(&desk, name), "{name}");
        assert_eq!(seen["rosbags_messages"], desk.json(&format!("log info {name}"))["messages"], "{name}");
        assert_eq!(
            json!([seen["format_version"], seen["latched"]]),
            json!(["2", ["/robot_description", "/tf_static"]])
        );
        if name == "run.mcap" {
            assert_eq!(seen["states"], json!(["start", "locate", "approach", "servo", "stopped"]));
            assert!((seen["first_joints"][1].as_f64().unwrap() + 2.2).abs() < 1e-3, "{seen}");
            assert!((10e-6..500e-6).contains(&seen["first_field_tesla"].as_f64().unwrap()), "{seen}");
        }
    }
}

#[test]
#[ignore = "needs a Python with .ci/ros-requirements.txt, named by HOTSTICK_ROS_PYTHON"]
fn rclpy_takes_every_name_and_decodes_every_standard_type() {
    let (desk, names) = recordings();
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/logs/decode_with_rclpy.py");
    for name in &names {
        let mut python =
            Command::new(std::env::var_os("HOTSTICK_ROS_PYTHON").expect("HOTSTICK_ROS_PYTHON is set"));
        let seen: Value = serde_json::from_str(&output(&desk, python.arg(&script).arg(name)).0).unwrap();
        let mut standard = streams(&desk, name);
        standard
            .as_object_mut()
            .unwrap()
            .retain(|_, stream| !stream[0].as_str().unwrap().starts_with("hotstick_msgs/"));
        assert_eq!(seen, standard, "{name}");
    }
}

#[test]
#[ignore = "needs PyPI's rerun-sdk"]
fn rerun_finds_the_robot_the_joints_and_our_own_fields() {
    let (desk, names) = recordings();
    let rerun = |words: &str| output(&desk, Command::new("rerun").args(words.split(' ')));
    rerun("analytics disable");
    for name in &names {
        let (_, remarks) = rerun(&format!("mcap convert {name} -o {name}.rrd"));
        // It always remarks on the dot in the file's name.
        let mut complaints = remarks.lines().filter(|line| line.contains("ERROR") || line.contains("WARN"));
        assert!(complaints.all(|line| line.contains("Application ID")), "{name}: {remarks}");
        let (stats, _) = rerun(&format!("rrd stats {name}.rrd"));
        for wanted in ["/joint_states", "/tf", "visual_geometries", "hotstick_msgs.msg.DriveStatus"] {
            assert!(stats.contains(wanted), "{name} lacks {wanted}: {stats}");
        }
    }
}

#[test]
#[ignore = "needs Debian's liburdfdom-tools"]
fn check_urdf_has_nothing_to_say_against_any_model() {
    let desk = Desk::new();
    for (mission, _) in hotstick_rt_config::missions::BUILT_IN {
        let urdf = desk.run(&format!("config {mission} --urdf")).out;
        assert!(urdf.contains("<visual>") && urdf.contains("<inertia "), "{mission}");
        fs::write(desk.path("robot.urdf"), urdf).unwrap();
        assert_eq!(output(&desk, Command::new("check_urdf").arg("robot.urdf")).1, "", "{mission}");
    }
}
