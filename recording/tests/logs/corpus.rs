//! Other people's files, against what their reference readers made of them.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use hotstick_recording::magnetic::Readings;
use hotstick_recording::table::Table;
use hotstick_recording::{Clock, Log, ReadOptions, Summary};
use serde_json::{Value, json};

use crate::{Seen, read, read_bytes};

fn corpus(folder: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../../shared/data/logs").join(folder)
}

/// Each file under a folder, with its expected values.
fn files(folder: &Path) -> Vec<(PathBuf, Value)> {
    let mut found = Vec::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            found.extend(files(&path));
        } else if let Some(log) = path.to_str().unwrap().strip_suffix(".expected.json") {
            found.push((log.into(), serde_json::from_slice(&fs::read(&path).unwrap()).unwrap()));
        }
    }
    found
}

fn check_all(folder: &str, count: usize, check: impl Fn(&Path, &[Seen], &Summary, &Value)) {
    let files = files(&corpus(folder));
    assert_eq!(files.len(), count);
    for (path, expected) in files {
        println!("{}", path.display());
        let (seen, summary) = read(&path);
        check(&path, &seen, &summary, &expected);
    }
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

fn counts(keys: impl Iterator<Item = String>) -> Value {
    let mut counts = BTreeMap::<String, u64>::new();
    keys.for_each(|key| *counts.entry(key).or_default() += 1);
    json!(counts)
}

#[track_caller]
fn assert_near(found: &Value, expected: &Value, scale: f64) {
    let (found, expected) = (found.as_f64().unwrap(), expected.as_f64().unwrap() * scale);
    assert!((found - expected).abs() < 1e-9, "{found} is not {expected}");
}

fn check_totals(summary: &Summary, expected: &Value) {
    let totals = json!([summary.messages, summary.start_ns, summary.end_ns, summary.complete]);
    assert_eq!(
        totals,
        json!([expected["message_count"], expected["first_log_ns"], expected["last_log_ns"], true])
    );
}

#[test]
#[ignore = "needs ../shared"]
fn ros_bags() {
    check_all("rosbag", 14, |path, seen, summary, expected| {
        check_totals(summary, expected);
        assert_eq!(summary.largest_gap_ns, expected["largest_gap_ns"].as_u64().unwrap_or(0));
        assert_eq!(summary.streams.len(), expected["topics"].as_object().unwrap().len());
        for stream in &summary.streams {
            let topic = &expected["topics"][&stream.name];
            let found = json!([stream.type_name, stream.count, stream.start_ns, stream.end_ns]);
            assert_eq!(
                found,
                json!([topic["type"], topic["count"], topic["first_log_ns"], topic["last_log_ns"]])
            );
            let messages = seen.iter().filter(|message| message.stream == stream.name);
            for (message, first) in messages.zip(items(&topic["first_messages"])) {
                assert_eq!(&json!({"log_ns": message.stamp, "message": message.value}), first);
            }
            if stream.header_stamps == stream.count && topic["log_minus_header_ns"].is_array() {
                let found = json!([stream.header_backward_steps, stream.log_minus_header_ns]);
                assert_eq!(found, json!([topic["header_steps_backwards"], topic["log_minus_header_ns"]]));
            }
        }
        if path.with_file_name("metadata.yaml").exists() {
            assert_eq!(read(path.parent().unwrap()).0, seen);
        }
    });
}

#[test]
#[ignore = "needs ../shared"]
fn mcap_files() {
    check_all("mcap", 5, |path, _, summary, expected| {
        check_totals(summary, expected);
        for stream in summary.streams.iter().filter(|stream| stream.count > 0) {
            let topic = &expected["topics"][&stream.name];
            assert_eq!(json!([stream.type_name, stream.count]), json!([topic["schema"], topic["count"]]));
        }
        let mut log = Log::open(path, &ReadOptions::default()).unwrap();
        for first in items(&expected["first_messages_in_file_order"]) {
            let message = log.next_message().unwrap().unwrap();
            let hex: String = message.data.iter().take(32).map(|byte| format!("{byte:02x}")).collect();
            let found = json!([message.stream.name(), message.logged, message.data.len(), hex]);
            assert_eq!(
                found,
                json!([first["topic"], first["log_ns"], first["size"], first["first_32_bytes_hex"]])
            );
        }
    });
}

#[test]
#[ignore = "needs ../shared"]
fn can_logs() {
    check_all("can", 10, |_, seen, summary, expected| {
        assert_eq!(json!([summary.messages, summary.complete]), json!([expected["frame_count"], true]));
        assert_eq!(summary.start_ns.is_some(), expected["has_timestamps"]);
        assert_eq!(
            counts(seen.iter().map(|frame| frame.value["id"].as_str().unwrap().into())),
            expected["count_by_id"]
        );
        let last = (seen.last().unwrap(), &expected["last_frame"]);
        for (frame, wanted) in seen.iter().zip(items(&expected["first_frames"])).chain([last]) {
            for key in ["id", "extended", "remote", "error", "fd", "dlc", "data"] {
                assert_eq!(frame.value[key], wanted[key], "{key}");
            }
            let channel =
                wanted["channel"].as_str().map_or(format!("bus{}", wanted["channel"]), str::to_owned);
            assert_eq!(frame.stream, channel);
            let apart = frame.stamp.unwrap_or(0) as f64 / 1e9 - wanted["t"].as_f64().unwrap_or(0.0);
            assert!(apart.abs() < 1e-6, "{apart}");
        }
    });
}

fn check_nav(name: &str, found: &Value, wanted: &Value) {
    let carrier = ["None", "Float", "Fixed"][wanted["carrSoln"].as_u64().unwrap() as usize];
    assert_eq!(json!([found["itow_ms"], found["carrier"]]), json!([wanted["iTOW"], carrier]));
    let pairs: &[(&str, &str, f64)] = match (name, wanted["version"].as_u64()) {
        ("NAV-PVT", _) => &[
            ("/latitude_deg", "lat", 1.0),
            ("/longitude_deg", "lon", 1.0),
            ("/height_m", "height", 1e-3),
            ("/height_msl_m", "hMSL", 1e-3),
            ("/horizontal_accuracy_m", "hAcc", 1e-3),
            ("/satellites", "numSV", 1.0),
            ("/fix_type", "fixType", 1.0),
        ],
        (_, Some(0)) => &[("/ned_m/0", "relPosN", 1e-2), ("/flags", "raw_flags", 1.0)],
        _ => &[
            ("/ned_m/0", "relPosN", 1e-2),
            ("/ned_m/1", "relPosE", 1e-2),
            ("/ned_m/2", "relPosD", 1e-2),
            ("/length_m", "relPosLength", 1e-2),
            ("/heading_deg", "relPosHeading", 1.0),
            ("/flags", "raw_flags", 1.0),
        ],
    };
    pairs
        .iter()
        .for_each(|&(ours, theirs, scale)| assert_near(found.pointer(ours).unwrap(), &wanted[theirs], scale));
}

#[test]
#[ignore = "needs ../shared"]
fn ublox_logs() {
    check_all("ubx", 7, |_, seen, summary, expected| {
        assert_eq!(summary.messages, expected["count_by_protocol"]["UBX"]);
        // The one error of the reference reader is a frame that is cut off.
        assert_eq!(summary.complete, expected["reader_errors"] == 0);
        for (name, count) in expected["count_by_message"].as_object().unwrap() {
            // The reference calls a message without a name `CLASS-ccii-NOMINAL`.
            let ours = name.strip_prefix("UBX ").map(|name| match name.strip_suffix("-NOMINAL") {
                Some(name) => format!("UBX-{}-{}", &name[4..6], &name[6..]).to_uppercase(),
                None => name.to_owned(),
            });
            let frames = |ours| seen.iter().filter(|frame| frame.stream == ours).count() as u64;
            assert_eq!(ours.map_or_else(|| summary.passed_over[name], frames), *count, "{name}");
        }
        for name in ["NAV-PVT", "NAV-RELPOSNED"] {
            let frames = || seen.iter().filter(|frame| frame.stream == name).map(|frame| &frame.value);
            let last = frames().next_back().map(|last| (last, &expected[name]["last"]));
            frames()
                .zip(items(&expected[name]["first"]))
                .chain(last)
                .for_each(|(a, b)| check_nav(name, a, b));
        }
        let mut headings = seen.iter().filter(|frame| frame.stream == "NAV-RELPOSNED");
        assert!(headings.all(|frame| frame.value["heading_fault"].is_string()), "no log has a moving base");
    });
}

#[test]
#[ignore = "needs ../shared"]
fn tables() {
    check_all("csv", 3, |path, _, summary, expected| {
        assert_eq!(json!([summary.messages, summary.complete]), json!([expected["row_count"], true]));
        let mut table = Table::open(path, &["time", "time_s", "secs"]).unwrap();
        assert_eq!(json!(table.columns()), expected["header"]);
        let (width, mut rows) = (table.columns().len(), Vec::new());
        while let Some(row) = table.next_row().unwrap() {
            rows.push((0..width).map(|column| row.text(column).unwrap().to_owned()).collect::<Vec<_>>());
        }
        assert_eq!(json!([rows[..3], rows.last()]), json!([expected["first_rows"], expected["last_row"]]));
    });
}

#[test]
#[ignore = "needs ../shared"]
fn fields_are_found_and_wrong_units_are_pointed_out() {
    for (file, sensor, samples, warning) in [
        ("csv/phyphox_comma.csv", "mag", 10_575, None),
        ("csv/rostopic_echo_p_mag.csv", "mag", 3441, Some("--field-unit gauss")),
        ("csv/excel_mangled_mavros_mag.csv", "mag", 373, Some("not stated")),
        ("rosbag/phone_imu_mag.bag", "/mag/data", 661, Some("--field-unit uT")),
        ("rosbag/ros2_going_in_circles", "/imu.mag_field", 2983, None),
    ] {
        let mut readings = Readings::new(&[], None, Clock::Log);
        let mut log = Log::open(&corpus(file), &ReadOptions::default()).unwrap();
        log.summarize(|message| readings.read(message, &mut |_| ())).unwrap();
        let found: Vec<_> =
            readings.sensors().iter().map(|found| (found.name.as_str(), found.samples)).collect();
        assert_eq!(found, [(sensor, samples)]);
        let warnings: Vec<String> = readings.warnings().collect();
        assert!(warning.map_or(warnings.is_empty(), |words| warnings[0].contains(words)), "{warnings:?}");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn real_files_that_are_cut_short_keep_their_beginning() {
    for (file, least_share) in [
        ("rosbag/fake_joint_state.bag", 0.8),
        ("rosbag/robot_localization_test1.bag", 0.7),
        ("rosbag/ros2_going_in_circles/going_in_circles1_0.mcap", 0.8),
        ("rosbag/ros2_plotjuggler/rosbag2_test_0.db3", 0.8),
        ("mcap/talker.mcap", 1.0),
    ] {
        let bytes = fs::read(corpus(file)).unwrap();
        let (whole, (seen, summary)) = (read_bytes(&bytes).0, read_bytes(&bytes[..bytes.len() * 85 / 100]));
        assert!(
            !summary.complete && seen.len() as f64 >= least_share * whole.len() as f64,
            "{file}: {}",
            seen.len()
        );
        assert!(seen[..seen.len() - 3] == whole[..seen.len() - 3], "{file}");
    }
}
