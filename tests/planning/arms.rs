//! Robots as their makers ship them, and problems as people write them.

use std::fs;
use std::path::Path;
use std::process::Command;

use serde_json::Value;

use crate::common::{Desk, Ran};
use crate::number;

const FILES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/planning/files");

fn desk() -> Desk {
    let desk = Desk::new();
    for file in fs::read_dir(FILES).unwrap().flatten() {
        fs::copy(file.path(), desk.0.path().join(file.file_name())).unwrap();
    }
    desk
}

fn edit(desk: &Desk, file: &str, from: &str, to: &str) {
    let text = fs::read_to_string(desk.path(file)).unwrap();
    assert!(text.contains(from), "{file} has no {from}");
    fs::write(desk.path(file), text.replace(from, to)).unwrap();
}

#[track_caller]
fn assert_says(ran: &Ran, out: &str, err: &str) {
    assert!(ran.status == Some(0) && ran.out.contains(out) && ran.err.contains(err), "{ran:?}");
}

#[test]
fn a_key_that_would_be_ignored_is_refused_and_a_label_is_not() {
    let desk = desk();
    desk.assert_refused("plan plan-top-level-obstacles.json", "unknown field `capsules`");
    desk.assert_refused("plan plan-misspelt-frame.json", "unknown field `frame_id`");
    desk.assert_refused("plan plan-top-level-clearance.json", "unknown field `clearance`");
    edit(&desk, "plan-wrist.json", r#""urdf""#, r#""robot": "wrist", "version": 2, "urdf""#);
    assert_eq!(desk.json("plan plan-wrist.json")["solved"], 1);
    edit(&desk, "plan-wrist.json", r#""index""#, r#""safetyMargin": 0.1, "index""#);
    desk.assert_refused("plan plan-wrist.json", "unknown field `safetyMargin`");
}

#[test]
fn what_is_not_checked_or_not_kept_to_is_named() {
    let desk = desk();
    assert_says(&desk.run("plan plan-tool-without-collision.json"), "the unchecked links `tool`", "`tool`");
    assert_eq!(desk.json("plan plan-tool-without-collision.json")["unchecked_links"][0], "tool");
    assert_says(&desk.run("plan plan-soft-limit.json"), "Solved 2 of 2", "soft limits");
    assert_says(&desk.run("plan plan-mimic-limit.json"), "Solved 1 of 2", "beyond 1: at the goal, `turn`");
    let ran = desk.run("plan plan-names.json");
    assert!(ran.out.contains(r"[31mclamp\nsecond") && !ran.out.contains('\x1b'), "{ran:?}");
}

#[test]
fn links_may_touch_by_a_filter_group_or_if_they_always_do() {
    let desk = desk();
    let summary = desk.json("plan plan-wrist.json");
    assert!(summary["solved"] == 1 && summary["always_touching"][0].is_null(), "{summary}");
    edit(&desk, "wrist.urdf", r#"<drake:member link="c"/>"#, "");
    assert_says(
        &desk.run("plan plan-wrist.json"),
        "Solved 1 of 1",
        "not checked against each other: `a` and `c`",
    );
}

#[test]
fn pose_takes_what_ros_takes_and_says_where_they_differ() {
    let desk = desk();
    for (words, expected) in [
        ("gazebo-prefix.urdf --tip arm", [0.0; 3]),
        ("doctype.urdf --tip tip", [0.5, 0.0, 0.1]),
        ("dashes.urdf --tip tip", [0.5, 0.0, 0.1]),
    ] {
        assert_eq!(desk.json(&format!("pose {words} 0"))["position"], Value::from(expected), "{words}");
    }
    assert_says(&desk.run("pose quat-in-1.0.urdf --tip tip 0"), "0.5", "urdfdom ignores it");
    edit(&desk, "quat-in-1.0.urdf", "<robot ", r#"<robot version="1.1" "#);
    assert_eq!(desk.run("pose quat-in-1.0.urdf --tip tip 0").err, "");
    edit(&desk, "dashes.urdf", "<link name=\"base\"/>", "<xacro:include filename='base.xacro'/>");
    desk.assert_refused(
        "pose dashes.urdf --tip tip 0",
        "line 3: this is xacro; expand the file with `xacro dashes.urdf >",
    );
}

#[test]
fn a_mesh_is_enclosed_and_what_that_adds_is_said() {
    let summary = desk().json("plan plan-mesh.json");
    let (clearance, added) = (&summary["least_clearance"]["mm"], &summary["fitted_links"][0]["added_mm"]);
    assert!((187.0..=187.8).contains(&number(clearance)) && number(added) <= 0.8, "{summary}");
}

#[test]
fn a_package_is_found_beside_the_file_or_by_a_flag_or_the_environment() {
    let desk = desk();
    edit(&desk, "mesh.urdf", "bar.stl", "package://stick/meshes/bar.stl");
    desk.assert_refused(
        "plan plan-mesh.json",
        "`package://stick/meshes/bar.stl` of the link `arm`: the package `stick`",
    );
    assert_says(
        &desk.run("pose mesh.urdf --tip arm 0"),
        "position",
        "would miss package://stick/meshes/bar.stl",
    );
    fs::create_dir_all(desk.path("ws/share/stick/meshes")).unwrap();
    fs::rename(desk.path("bar.stl"), desk.path("ws/share/stick/meshes/bar.stl")).unwrap();
    assert_eq!(desk.json("plan plan-mesh.json --package-path ws")["solved"], 1);
    for variable in ["ROS_PACKAGE_PATH", "AMENT_PREFIX_PATH"] {
        let output = desk.command("plan plan-mesh.json").env(variable, "none:ws").output().unwrap();
        assert!(output.status.success(), "{output:?}");
    }
    fs::rename(desk.path("ws/share/stick"), desk.path("stick-main")).unwrap();
    fs::write(desk.path("stick-main/package.xml"), "<package><name>stick</name></package>").unwrap();
    fs::rename(desk.path("mesh.urdf"), desk.path("stick-main/mesh.urdf")).unwrap();
    edit(&desk, "plan-mesh.json", "mesh.urdf", "stick-main/mesh.urdf");
    assert_eq!(desk.json("plan plan-mesh.json")["solved"], 1);
}

#[test]
fn a_tool_and_the_pose_of_the_base_count() {
    let desk = desk();
    let ball = "<collision><origin xyz='1.05 0 0'/><geometry><sphere radius='0.05'/></geometry></collision>";
    fs::write(desk.path("tool.urdf"), format!("<robot><link name='ball'>{ball}</link></robot>")).unwrap();
    let keys = r#""tool": "tool.urdf", "flange": "arm", "base_position_m": [0.03, 0, 0], "joints""#;
    edit(&desk, "plan-mesh.json", r#""joints""#, keys);
    let nearest = &desk.json("plan plan-mesh.json")["least_clearance"];
    assert!(nearest["link"] == "ball" && (number(&nearest["mm"]) - 58.0).abs() < 0.1, "{nearest}");
    edit(&desk, "tool.urdf", "'ball'", "'base'");
    desk.assert_refused("plan plan-mesh.json", "both have a link or joint named `base`");
}

#[test]
#[ignore = "needs Python with example-robot-data, python-fcl and trimesh"]
fn makers_robots_plan_and_an_independent_mesh_checker_finds_no_contact() {
    let script = Path::new(FILES).with_file_name("makers_arms.py");
    let mut judge = Command::new("python3");
    let output = judge.arg(script).arg(env!("CARGO_BIN_EXE_hotstick")).arg(crate::common::makers_robots());
    let output = output.output().unwrap();
    let lines = String::from_utf8(output.stdout).unwrap();
    let robots: Vec<Value> = lines.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    // A 51st, `b1`, has its collision meshes only in comments.
    assert_eq!(robots.len(), 50, "{}", String::from_utf8_lossy(&output.stderr));
    assert!(robots.iter().filter(|robot| number(&robot["solved"]) > 0.0).count() >= 45, "{lines}");
    assert!(robots.iter().all(|robot| robot["contacts"][0].is_null()), "{lines}");
}
