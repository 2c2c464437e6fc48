//! The `arm` commands, on simulated devices.

use std::fs;

use super::*;

pub(super) const START: [f64; 6] = [0.0, -2.2, -1.62, 0.0, -0.58, 0.0];
pub(super) const WAVE: &str = include_str!("../../examples/wave.csv");
const SLIDE: &str = r#"<robot name="slide"><link name="base"/><link name="carriage"/>
    <joint name="lift" type="prismatic"><parent link="base"/><child link="carriage"/><axis xyz="0 0 1"/>
    <limit lower="0.1" upper="0.5" velocity="0.2" effort="1"/></joint></robot>"#;

#[track_caller]
pub(super) fn assert_near(joints: &Value, expected: &[f64]) {
    let joints: Vec<f64> = serde_json::from_value(joints.clone()).unwrap();
    let is_near =
        joints.len() == expected.len() && joints.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-3);
    assert!(is_near, "{joints:?} is not {expected:?}");
}

/// A motion succeeds, and the drives and the simulator agree on where it ends.
#[track_caller]
fn assert_moves(desk: &Desk, words: &str, end: &[f64]) -> Value {
    let result = desk.json(&format!("arm {words} --virtual-time"));
    assert_near(&result["joints"], end);
    assert_near(&result["truth"]["joints"], end);
    assert_safe(&result, words);
    assert!(result["tasks"].as_array().unwrap().iter().all(|task| task["allocations"] == 0), "{result}");
    result
}

/// The profile is in a folder of its own, and names its model as if that were the working one.
fn own_arm(urdf: &str, keys: &str) -> Desk {
    let desk = Desk::new();
    fs::create_dir(desk.path("rig")).unwrap();
    fs::write(desk.path("rig/own.urdf"), urdf).unwrap();
    fs::write(desk.path("rig/arm.toml"), format!("[arm]\nurdf = \"own.urdf\"\n{keys}")).unwrap();
    desk
}

#[test]
fn scan_lists_the_nodes_and_starts_a_profile() {
    let desk = Desk::new();
    let scan = desk.json("arm scan --set arm.nodes=[9,4,5,6,7,8] --write-config rig.toml");
    let nodes = scan["nodes"].as_array().unwrap();
    assert_eq!(nodes.iter().map(|node| &node["id"]).collect::<Vec<_>>(), [4, 5, 6, 7, 8, 9]);
    let first = &nodes[0];
    assert!(
        first["device_type"] == 402 && first["maker"] == "Schunk" && first["position"] == -126_051,
        "{first}"
    );
    assert!(first["state"] == "Switch on disabled" && first["joint"] == "lwa4p_joint2", "{first}");
    assert_eq!(desk.json("arm scan --config rig.toml")["nodes"], scan["nodes"]);
    desk.assert_refused("arm scan --write-config rig.toml", "--overwrite");
    assert_eq!(scan["simulated"][0], "can");
}

#[test]
fn an_object_is_read_and_written_by_its_type() {
    let desk = Desk::new();
    for (words, value) in [
        ("read 4 0x6064", Value::from(-126_051)),
        ("read lwa4p_joint1 60C2:2", (-3).into()),
        ("read 3 1008", "simulated LWA 4P joint".into()),
        ("read 3 200Dsub1 --type f32", 35.0.into()),
        ("write 3 6065 0x100", 256.into()),
        ("write 3 607D:1 -5000", (-5000).into()),
    ] {
        assert_eq!(desk.json(&format!("arm {words}"))["value"], value, "{words}");
    }
    for (words, cause) in [
        ("read 99 6064", "node 99 does not answer"),
        ("read 128 6064", "is no node"),
        ("read 3 1234", "there is no such object"),
        ("read 3 zz", "hexadecimal"),
        ("write 3 6041 1", "read-only"),
        ("write 3 6060 300", "-128 to 127"),
        ("write 3 6065 -1", "0 to 4294967295"),
        ("write 3 6065 fast", "no whole number"),
    ] {
        desk.assert_refused(&format!("arm {words}"), cause);
    }
}

#[test]
fn a_jog_is_slow_recorded_and_drawn() {
    let (desk, mut end) = (Desk::new(), START);
    end[1] -= 5f64.to_radians();
    let result = assert_moves(&desk, "jog lwa4p_joint2 --by -5deg --record jog.mcap --report jog.html", &end);
    let entered = |state: usize| result["states"][state]["entered_s"].as_f64().unwrap();
    assert_eq!((&result["mission"], &states(&result)[3..5]), (&"arm jog".into(), &["move", "settle"][..]));
    assert!(entered(4) - entered(3) >= 5.0 * result["findings"]["planned_s"].as_f64().unwrap(), "{result}");
    assert_eq!(desk.json("replay jog.mcap --verify")["verified"], true);
    assert!(fs::read_to_string(desk.path("jog.html")).unwrap().contains("Joint speeds"));
}

#[test]
fn a_jog_may_leave_a_limit_and_never_goes_further() {
    let (desk, beyond) = (Desk::new(), "--set sim.start_rad=[3.2,-2.2,-1.62,0,-0.58,0]");
    assert_moves(&desk, &format!("jog 1 --by -0.05 {beyond}"), &[3.15, -2.2, -1.62, 0.0, -0.58, 0.0]);
    for by in ["0.001", "-6.2"] {
        desk.assert_refused(&format!("arm jog 1 --by {by} {beyond}"), "past its limit");
    }
}

#[test]
fn bad_input_moves_nothing() {
    let desk = Desk::with("empty.csv", "time,q1,q2,q3,q4,q5,q6\n");
    for (words, cause) in [
        ("jog 7 --by 1deg", "from 1 to 6, or one of lwa4p_joint1"),
        ("jog elbow --by 1deg", "there is no joint `elbow`"),
        ("jog 1 --by 5furlongs", "no unit"),
        ("jog 1 --by 5mm", "give an angle"),
        ("jog 1 --by 5", "past its limit"),
        ("jog 3 --by 200deg", "would collide"),
        ("jog 1 --by 1deg --speed 0", "share"),
        ("move --to 0,0,0", "has 3 positions"),
        ("move --to 0,0,0,0,0,90", "`lwa4p_joint6` would be at 90"),
        ("move --to 0,0,0,0,0,0 --ceiling 0.4", "the ceiling"),
        ("move --to start --set bolts.port=/dev/null", "`can.port` is empty"),
        ("jog 1 --by 1deg --set arm.nodes=[3,3,5,6,7,8]", "different ids"),
        ("zero --set arm.counts_per_unit=[0]", "must not be zero"),
        ("follow none.csv", "none.csv"),
        ("follow empty.csv", "no row"),
        ("zero --at 0,0", "has 2 positions"),
        ("watch --duration=-1", "seconds"),
    ] {
        desk.assert_refused(&format!("arm {words}"), cause);
    }
}

#[test]
fn a_move_is_straight_where_it_can_be_and_goes_round_where_it_must() {
    let desk = Desk::new();
    let result = assert_moves(&desk, "move --to -1,-2,-1.5,0,-0.5,0.3", &[-1.0, -2.0, -1.5, 0.0, -0.5, 0.3]);
    assert!((result["findings"]["planned_s"].as_f64().unwrap() - 2.216667).abs() < 1e-3, "{result}");
    // Straight, the sampler would pass through upright.
    let desk = own_arm(include_str!("../../examples/sampler/arm.urdf"), "tip = \"probe\"\nnodes = [1, 2, 3]");
    let flags = "--config rig/arm.toml --set sim.start_rad=[0,-1.2,0] --ceiling 0.7";
    let result = assert_moves(&desk, &format!("move --to 0,1.2,0 {flags}"), &[0.0, 1.2, 0.0]);
    assert!(result["truth"]["min_clearance_mm"].as_f64().unwrap() >= 29.0, "{result}");
}

#[test]
fn a_fault_stops_a_move_safely() {
    let ran = Desk::new()
        .run("arm move --to 1,-2,-1.5,0,0,0 --virtual-time --json --fault drive-fault:lwa4p_joint1@move");
    let result: Value = serde_json::from_str(&ran.out).unwrap();
    assert!(ran.status == Some(1) && reason(&result).contains("in `move`: joint 1"), "{ran:?}");
    assert_safe(&result, "drive-fault");
    assert!(result["joints"][0].as_f64().unwrap() < 0.5);
}

#[test]
fn a_linear_axis_without_shapes_moves_with_a_warning() {
    let desk = own_arm(SLIDE, "tip = \"carriage\"\nnodes = [20]\ncounts_per_unit = [1e6]");
    let result = assert_moves(&desk, "jog lift --by 20mm --config rig/arm.toml", &[0.12]);
    assert!(result["warnings"].to_string().contains("nothing checks this motion for collisions"), "{result}");
    desk.assert_refused("arm jog 1 --by 5deg --config rig/arm.toml", "give a length");
    assert_near(
        &desk.json("arm watch --duration 0.5 --virtual-time --config rig/arm.toml")["joints"],
        &[0.1],
    );
}

#[test]
fn a_table_is_followed_however_it_was_saved() {
    let german = "Bahn 1\r\n\r\nTime (ms);lwa4p_joint6;lwa4p_joint5;lwa4p_joint4;lwa4p_joint3;lwa4p_joint2;lwa4p_joint1 [°]\r\n\
                  0;0;-0,58;0;-1,62;-2,2;5\r\n1000;0,1;-0,58;0;-1,62;-2,2;-5,0\r\n";
    let desk = Desk::with("path.csv", german);
    let end = [-5f64.to_radians(), -2.2, -1.62, 0.0, -0.58, 0.1];
    let result = assert_moves(&desk, "follow path.csv --record follow.mcap", &end);
    let errors: Vec<f64> = serde_json::from_value(result["findings"]["following_error_max"].clone()).unwrap();
    assert!(errors[0] > errors[5] && errors[5] > 1e-3 && errors[1] < 1e-4, "{errors:?}");
    fs::remove_file(desk.path("path.csv")).unwrap();
    assert_eq!(desk.json("replay follow.mcap --verify")["verified"], true);
    // A recording is a bag too.
    assert_moves(&desk, "follow follow.mcap", &end);
}

#[test]
fn a_path_is_checked_whole_and_its_first_bad_row_is_named() {
    let table = |row: &str| {
        let rows = format!(
            "0,0,-2.2,-1.62,0,-0.58,0\n1,0.1,-2.2,-1.62,0,-0.58,0\n{row}\n99,0,-2.2,-1.62,0,-0.58,0\n"
        );
        Desk::with("path.csv", format!("time,q1,q2,q3,q4,q5,q6\n{rows}"))
    };
    for (row, cause) in [
        ("50,3,-2.2,-1.62,0,-0.58,0", "`lwa4p_joint1` would be at 3.0000 rad"),
        ("50,0,-2.2,2,0,-0.58,0", "would collide"),
        ("1,0.2,-2.2,-1.62,0,-0.58,0", "not after"),
        ("2,,-2.2,-1.62,0,-0.58,0", "empty"),
        ("2,nan,-2.2,-1.62,0,-0.58,0", "finite"),
        (
            "1.5,0.7,-2.2,-1.62,0,-0.58,0",
            "would move at 1.200 rad/s, and its speed limit is 0.6; --speed 0.5 would fit",
        ),
    ] {
        table(row).assert_refused("arm follow path.csv", cause);
        table(row).assert_refused("arm follow path.csv", "path.csv: line 4");
    }
    for (header, cause) in [
        ("time,q1,q2,q3,q4,q5,elbow", "5 numbered columns"),
        ("time,lwa4p_joint1,b,c,d,e,f", "no column for the joint `lwa4p_joint2`"),
        ("time,q1,q2,q3,q4,q5,q6,q6", "two columns"),
        ("time,q1 (mm),q2,q3,q4,q5,q6", "give an angle"),
    ] {
        let row = vec!["0"; header.split(',').count()].join(",");
        Desk::with("path.csv", format!("{header}\n{row}\n")).assert_refused("arm follow path.csv", cause);
    }
    let names = |order: [u8; 6]| order.map(|joint| format!("lwa4p_joint{joint}")).join(",");
    let (first, swapped) = (names([1, 2, 3, 4, 5, 6]), names([6, 2, 3, 4, 5, 1]));
    let rows = format!("0,\"{first}\",0,-2.2,-1.62,0,-0.58,0\n1,\"{swapped}\",0.1,-2.2,-1.62,0,-0.58,0\n");
    Desk::with("path.csv", format!("time,name,q1,q2,q3,q4,q5,q6\n{rows}"))
        .assert_refused("arm follow path.csv", "line 3: it does not list `lwa4p_joint1`");
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_real_bag_and_its_export_are_followed() {
    let desk = Desk::new();
    for name in ["2021-07-21-14-23-43.bag", "lwa4p-joint_states.csv"] {
        let follow = format!("follow {SHARED}/data/devices/lwa4p/servo-run/{name}");
        assert_moves(&desk, &follow, &[-2.165, 0.8847, 1.3893, 0.0, -0.4075, -1.1099]);
    }
    desk.assert_refused(
        &format!("arm follow {SHARED}/data/logs/rosbag/arm_joint_states.bag"),
        "and the arm has lwa4p_joint1",
    );
}

#[test]
fn home_warns_that_nothing_checks_its_path() {
    let ran = Desk::new().run("arm home --virtual-time --set drives.3.homing_method=17");
    assert!(ran.status == Some(0) && ran.out.contains("says that it is homed"), "{ran:?}");
    assert!(ran.err.contains("node 3") && ran.err.contains("nothing checks their path"), "{ran:?}");
    assert!(reason(&Desk::new().json("arm home --virtual-time")).contains("no drive was homed"));
}

#[test]
fn zero_prints_the_keys_that_make_the_posture_the_known_one() {
    let (desk, rig) = (Desk::new(), "--set sim.zero_offset=[0.25]");
    fs::write(desk.path("zero.toml"), desk.run(&format!("arm zero --at start {rig}")).out).unwrap();
    assert_moves(&desk, &format!("move --to start --config zero.toml {rig}"), &START);
    let one = desk.json("arm zero --joint 2 --at -90deg");
    assert_near(&one["zero_offset"], &[0.0, 2.2 - 90f64.to_radians(), 0.0, 0.0, 0.0, 0.0]);
}

#[test]
fn watch_shows_every_device_and_rides_out_a_dead_one() {
    let desk = Desk::new();
    let result = desk.json("arm watch --duration 2.5 --virtual-time --record watch.mcap --report watch.html");
    assert_near(&result["joints"], &START);
    assert!(
        result["truth"]["drive_mode"].is_null() && result["estimate"]["mains_hz"].as_f64() > Some(49.0),
        "{result}"
    );
    for sensor in result["sensors"].as_array().unwrap() {
        assert!(
            (sensor["rate_hz"].as_f64().unwrap() - 200.0).abs() < 5.0
                && sensor["mains_ut"].as_f64() > Some(1.0),
            "{sensor}"
        );
    }
    assert_eq!(desk.json("replay watch.mcap --verify")["verified"], true);

    let result = desk.json("arm watch --duration 2 --virtual-time --fault mag-silent:mag2@0.6 --fault node-silent:lwa4p_joint3@0.1");
    assert!(result["joints"][2].is_null() && result["joints"][3].is_number(), "{result}");
    assert!(result["sensors"][1]["rate_hz"] == 0.0 && result["sensors"][2]["rate_hz"] != 0.0, "{result}");
}

#[test]
fn the_bolts_turn_without_the_drives() {
    let result = Desk::new().json("arm bolts close --virtual-time --set bolts.rpm=40");
    assert!(result["bolts"][0]["phase"] == "Tight" && result["truth"]["drive_mode"].is_null(), "{result}");
    assert!(result["warnings"].to_string().contains("no wire"), "{result}");
    let result = Desk::new().json("arm bolts open --virtual-time --set bolts.rpm=60");
    assert!(
        result["bolts"][1]["phase"] == "Open" && result["simulated"] == serde_json::json!(["bolts"]),
        "{result}"
    );
}

#[test]
fn config_writes_out_the_built_in_model() {
    let desk = Desk::new();
    let desk = own_arm(&desk.run("config --urdf").out, "");
    assert_moves(&desk, "move --to start --config rig/arm.toml", &START);
}

#[test]
fn a_stepped_run_stops_where_the_operator_does_not_go_on() {
    let ran = Desk::new().run("run --virtual-time --step --json");
    assert!(ran.status == Some(1) && ran.err.contains("Next: locate"), "{ran:?}");
    assert_eq!(states(&serde_json::from_str(&ran.out).unwrap()), ["start", "locate"]);
}
