use std::fs;
use std::process::Command;

use serde_json::Value;

use crate::common::Desk;
use crate::number;

const EXAMPLE: &str = include_str!("../../examples/under-the-wires.json");
const LWA_4P: &str = include_str!("../../rt_config/robots/lwa4p-spacer.urdf");

/// With the example as `wires.json`, in which one piece of text is replaced, and its robot as `arm.urdf`.
fn desk_with_example(from: &str, to: &str) -> Desk {
    let desk = Desk::with("arm.urdf", LWA_4P);
    let text = EXAMPLE.replace("../rt_config/robots/lwa4p-spacer.urdf", "arm.urdf");
    assert!(text.contains(from));
    fs::write(desk.path("wires.json"), text.replace(from, to)).unwrap();
    desk
}

fn desk_beside_shared() -> Desk {
    let desk = Desk::new();
    std::os::unix::fs::symlink(concat!(env!("CARGO_MANIFEST_DIR"), "/../shared"), desk.path("shared"))
        .unwrap();
    desk
}

fn numbers(value: &Value) -> Vec<f64> {
    value.as_array().map_or_else(|| vec![number(value)], |items| items.iter().flat_map(numbers).collect())
}

#[test]
fn pose_reads_a_urdf_as_windows_saves_it() {
    let windows = format!("\u{feff}\r\n{}", LWA_4P.replace('\n', "\r\n"));
    for bytes in [LWA_4P.into(), windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>()] {
        let pose = Desk::with("arm.urdf", bytes).json("pose arm.urdf --tip lwa4p_link6 0 -0.5 0 0 0 0");
        assert!((number(&pose["position"][0]) - 0.31402).abs() < 1e-5);
    }
}

#[test]
fn pose_names_the_links_and_joints_that_it_expects() {
    let desk = Desk::with("arm.urdf", LWA_4P);
    desk.assert_refused("pose arm.urdf --tip hand", "no link named `hand`; choose from base, stand");
    desk.assert_refused("pose arm.urdf --tip lwa4p_link2 -- 0", "(lwa4p_joint1, lwa4p_joint2), but got 1");
    desk.assert_refused("pose arm.urdf --tip lwa4p_link1 -- nan", "must be a finite number");
}

#[test]
fn every_planner_solves_the_example_and_keeps_the_clearance() {
    let desk = desk_with_example("\"index\": 1", "\"index\": 1.0, \"note\": \"from a spreadsheet\"");
    for planner in ["rrt", "rrt-connect", "rrt-star"] {
        let summary =
            desk.json(&format!("plan wires.json --planner {planner} --clearance 0.01 --paths out.jsonl"));
        assert!(summary["solved"] == 1 && number(&summary["least_clearance"]["mm"]) >= 10.0, "{summary}");
        let answer: Value = serde_json::from_slice(&fs::read(desk.path("out.jsonl")).unwrap()).unwrap();
        assert!(answer["scene"] == "wires" && answer["path"].as_array().unwrap().len() > 2, "{answer}");
    }
    desk.assert_refused("plan wires.json --paths ./arm.urdf", "is an input");
}

#[test]
fn plan_refuses_a_bad_problem_with_its_place() {
    for (from, to, cause) in [
        ("\"boxes\"", "\"box\"", "unknown field `box`"),
        ("-0.58, 0]", "-0.58]", "problem wires 1: [0.0, -2.2, -1.62, 0.0, -0.58] has 5 positions"),
        ("[0.3, 0.2", "[-0.3, 0.2", "`cabinet` has a negative size"),
        ("lwa4p_joint6", "wrist", "no driven joint named `wrist`"),
    ] {
        desk_with_example(from, to).assert_refused("plan wires.json", cause);
    }
}

#[test]
fn a_start_in_contact_is_reported_with_its_pair() {
    let ran = desk_with_example("[0.55, 0.3, 0.33]", "[0.55, 0.35, 0.15]").run("plan wires.json");
    assert!(
        ran.status == Some(1) && ran.err.contains("wires 1: at the start, `tool` touches `cabinet`"),
        "{ran:?}"
    );
}

#[test]
#[ignore = "needs ../shared"]
fn pose_matches_pinocchio() {
    let desk = desk_beside_shared();
    let vectors = fs::read(desk.path("shared/data/planning/kinematics-vectors.json")).unwrap();
    for robot in serde_json::from_slice::<Value>(&vectors).unwrap()["robots"].as_array().unwrap() {
        let [urdf, tip] = ["urdf", "tip"].map(|key| robot[key].as_str().unwrap());
        for case in robot["cases"].as_array().unwrap() {
            let q: Vec<String> = numbers(&case["q"]).iter().map(f64::to_string).collect();
            let answer = desk.json(&format!("pose shared/data/planning/{urdf} --tip {tip} {}", q.join(" ")));
            assert_eq!(answer["joints"], robot["joints"]);
            for key in ["position", "quat", "jacobian"] {
                let (found, expected) = (numbers(&answer[key]), numbers(&case[key]));
                assert_eq!(found.len(), expected.len());
                assert!(found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9), "{urdf}: {key}");
            }
        }
    }
}

#[test]
#[ignore = "needs ../shared, and Python with numpy"]
fn an_independent_judge_finds_every_motionbenchmaker_path_free() {
    let desk = desk_beside_shared();
    for (robot, valid) in [("ur5", 347), ("panda", 349)] {
        let files = [format!("{robot}_spherized.urdf"), format!("{robot}.srdf"), format!("mbm-{robot}.json")];
        let files = files.map(|file| format!("shared/data/planning/{file}"));
        let summary = desk.json(&format!("plan {} --paths out.jsonl", files[2]));
        assert!(summary["solved"] == valid && summary["invalid"] == 350 - valid, "{summary}");
        let mut judge = Command::new("python3");
        judge.arg("shared/bin/check-paths").args(&files).arg("out.jsonl").current_dir(&desk.0);
        let verdict: Value = serde_json::from_slice(&judge.output().unwrap().stdout).unwrap();
        assert_eq!(verdict["good"], valid, "{verdict}");
    }
}
