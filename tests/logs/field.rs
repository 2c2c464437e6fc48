//! From a log's magnetic fields to phasors and estimates.

use std::f64::consts::{SQRT_2, TAU};
use std::fmt::Write;
use std::fs;

use nalgebra::{Isometry3, Vector3};
use serde_json::{Value, json};

use crate::{Desk, desk_with_data};

const MIDLINE: [f64; 3] = [0.4, 0.0, 0.55];
const TABLES: &str = "--phasors p.csv --estimates e.csv";

/// Four seconds of three sensors that rise and turn under two wires along y, with 20 A in each.
fn log(rates_hz: [f64; 3], mains_hz: f64, start_s: f64) -> String {
    let mut rows = Vec::new();
    for (sensor, rate) in (0..).zip(rates_hz) {
        for time in (0..(4.0 * rate) as u32).map(|sample| f64::from(sample) / rate) {
            let tool =
                Isometry3::new(Vector3::new(0.35, 0.0, 0.2 + 0.05 * time), Vector3::z() * (0.6 + 0.2 * time));
            let pose = tool * Isometry3::translation(0.1, 0.3 - 0.3 * f64::from(sensor), 0.0);
            let amps = 20.0 * SQRT_2 * libm::sin(TAU * mains_hz * time + 0.4);
            let of_wire = |side: f64| {
                let mut away = pose.translation.vector - Vector3::from(MIDLINE) - Vector3::x() * side;
                away.y = 0.0;
                Vector3::y().cross(&away) * 0.2 * amps / away.norm_squared()
            };
            let noise = Vector3::from_fn(|axis, _| libm::sin((rows.len() * 3 + axis).pow(2) as f64) * 0.2);
            let field = pose.rotation.inverse()
                * (of_wire(-0.2) + of_wire(0.2) + Vector3::new(20.0, 0.0, -40.0))
                + noise;
            let mut row = format!("{:.6},mag{}", start_s + time, sensor + 1);
            let numbers = field.iter().chain(&pose.translation.vector).chain(&pose.rotation.coords);
            numbers.for_each(|number| write!(row, ",{number:.5}").unwrap());
            rows.push((time, row + "\n"));
        }
    }
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    rows.into_iter()
        .fold("time,sensor,bx_ut,by_ut,bz_ut,x,y,z,qx,qy,qz,qw\n".into(), |text: String, (_, row)| {
            text + &row
        })
}

fn number(cell: &str) -> f64 {
    cell.parse().unwrap()
}

/// How far the last estimate lies from a line, in millimetres.
#[track_caller]
fn final_error_mm(desk: &Desk, through: [f64; 3], along: [f64; 3]) -> f64 {
    let last = desk.rows("e.csv").pop().unwrap();
    assert_eq!(last[1], "1", "no fix at the end");
    let off = Vector3::from_fn(|axis, _| number(&last[2 + axis]) - through[axis]);
    1e3 * off.cross(&Vector3::from(along)).norm()
}

#[test]
fn it_finds_the_mains_and_the_wires_with_each_sensor_at_its_own_rate() {
    for mains in [50.0, 60.0] {
        let desk = Desk::with("log.csv", log([200.0, 250.0, 333.0], mains, 1_700_000_000.0));
        let result = desk.json(&format!("replay log.csv --rate max {TABLES}"));
        assert!((result["mains_hz"].as_f64().unwrap() - mains).abs() < 0.1, "{result}");
        assert!(final_error_mm(&desk, MIDLINE, [0.0, 1.0, 0.0]) < 5.0);
        let times: Vec<_> = desk.rows("e.csv").into_iter().map(|mut row| row.swap_remove(0)).collect();
        assert_eq!(
            (times.len(), times[0].as_str(), times[39].as_str()),
            (40, "1700000000.100", "1700000004.000")
        );
    }
}

#[test]
fn rows_and_digest_are_the_same_at_any_rate() {
    let desk = Desk::with("log.csv", log([200.0; 3], 50.0, 0.0));
    let [first, second] = ["max", "10"].map(|rate| {
        let result = desk.json(&format!("replay log.csv --rate {rate} {TABLES}"));
        (result["digest"].clone(), desk.rows("p.csv"), desk.rows("e.csv"))
    });
    assert_eq!(first, second);
    assert_ne!(desk.json("replay log.csv --rate max --set line.spacing_m=0.45")["digest"], first.0);
}

#[test]
fn a_row_uses_no_sample_later_than_its_time() {
    let desk = Desk::with("log.csv", log([200.0; 3], 50.0, 0.0));
    let [whole, part] = ["4", "2.001"].map(|duration| {
        desk.json(&format!("replay log.csv --rate max --duration {duration} {TABLES}"));
        desk.rows("e.csv")[..20].to_vec()
    });
    assert_eq!((whole[19][0].as_str(), &whole), ("2.000", &part));
}

#[test]
fn it_says_when_the_rate_hides_the_mains_or_confuses_it() {
    for (rate, words) in
        [(100.0, "hides 50 Hz mains from mag1"), (110.0, "cannot tell 50 Hz mains from 60 Hz")]
    {
        let ran = Desk::with("log.csv", log([rate; 3], 50.0, 0.0)).run("replay log.csv --rate max");
        assert!(ran.status == Some(0) && ran.out.contains(words), "{ran:?}");
    }
    let told = Desk::with("log.csv", log([110.0; 3], 50.0, 0.0))
        .json("replay log.csv --rate max --set line.mains_hz=50");
    assert!((told["mains_hz"].as_f64().unwrap() - 50.0).abs() < 0.1, "{told}");
}

#[test]
fn a_ninth_sensor_is_refused_even_by_name() {
    let rows: String = (0..18).map(|row| format!("0.0{},s{},1,2,3\n", row / 9, row % 9)).collect();
    let desk = Desk::with("log.csv", format!("time,sensor,bx_ut,by_ut,bz_ut\n{rows}"));
    let words = |count: u8| {
        (0..count).fold("replay log.csv --rate max".to_owned(), |words, n| format!("{words} --sensor s{n}"))
    };
    assert_eq!(desk.json(&words(8))["sensors"][7], "s7");
    desk.assert_refused(&words(9), "takes 8 magnetometers");
}

#[test]
fn it_names_a_dead_channel() {
    let stuck = |row: &str| {
        let mut cells: Vec<&str> = row.split(',').collect();
        cells[3] = if cells[1] == "mag2" { "7.5" } else { cells[3] };
        cells.join(",") + "\n"
    };
    let desk = Desk::with("log.csv", log([200.0; 3], 50.0, 0.0).lines().map(stuck).collect::<String>());
    assert_eq!(desk.json("replay log.csv --rate max")["dead_channels"], json!(["mag2.y"]));
}

#[test]
fn a_clock_that_jumps_by_years_starts_the_localizer_afresh() {
    let later = log([200.0; 3], 50.0, 1e9);
    let desk = Desk::with("log.csv", log([200.0; 3], 50.0, 0.0) + &later + &log([200.0; 3], 50.0, 10.0));
    let result = desk.json(&format!("replay log.csv --rate max {TABLES}"));
    let times: Vec<f64> = desk.rows("e.csv").iter().step_by(40).map(|row| number(&row[0])).collect();
    assert_eq!(times, [0.1, 1e9 + 0.1, 10.1]);
    assert!(result["warnings"].to_string().contains("gap of"), "{result}");
}

#[test]
fn a_bad_log_or_profile_is_refused_before_anything_is_written() {
    let good = log([200.0; 3], 50.0, 0.0);
    let desk = Desk::with("log.csv", format!("{good}4.0,mag1,1,x,3,0,0,0,0,0,0,1\n"));
    desk.assert_refused(
        &format!("replay log.csv --print {TABLES}"),
        "log.csv, line 2402: column \"by_ut\": \"x\"",
    );
    fs::write(desk.path("log.csv"), &good).unwrap();
    desk.assert_refused(&format!("replay log.csv --set line.spacing=1 {TABLES}"), "spacing");
    desk.assert_refused("replay log.csv --phasors p.csv --estimates ./log.csv", "is an input");
    desk.assert_refused("replay log.csv --phasors p.csv --estimates nowhere/e.csv", "nowhere/e.csv");
    desk.assert_refused("replay missing.csv", "missing.csv: No such file");
    assert_eq!(fs::read_dir(desk.path("")).unwrap().count(), 1);
    assert_eq!(fs::read_to_string(desk.path("log.csv")).unwrap(), good);
}

fn truth(desk: &Desk, file: &str) -> Value {
    serde_json::from_slice(&fs::read(desk.path(file)).unwrap()).unwrap()
}

#[test]
#[ignore = "needs ../shared"]
fn real_recordings_give_their_amplitudes_and_their_dead_channels() {
    let desk = desk_with_data();
    for (name, sensors) in truth(&desk, "data/field/powerline/expected.json").as_object().unwrap() {
        let result = desk.json(&format!("replay data/field/powerline/{name}.csv --rate max --phasors p.csv"));
        let dead =
            if name == "dead-sensor" { json!(["mag4.x", "mag4.y", "mag4.z"]) } else { json!(["mag4.x"]) };
        assert_eq!(result["dead_channels"], dead);
        assert!((result["mains_hz"].as_f64().unwrap() - 50.0).abs() < 0.05, "{result}");
        let rows = desk.rows("p.csv");
        for ((sensor, expected), axis) in
            sensors.as_object().unwrap().iter().flat_map(|one| [(one, 0), (one, 1), (one, 2)])
        {
            let mut sizes: Vec<f64> =
                rows.iter().filter(|row| row[1] == *sensor).map(|row| number(&row[3 + axis]).abs()).collect();
            sizes.sort_by(f64::total_cmp);
            let median = f64::midpoint(sizes[(sizes.len() - 1) / 2], sizes[sizes.len() / 2]);
            let expected = expected[axis].as_f64().unwrap();
            println!(
                "{name} {sensor} {axis}: {:.2} of the allowance",
                (median - expected).abs() / (0.05 * expected + 2.0)
            );
            assert!((median - expected).abs() <= 0.05 * expected + 2.0, "{name} {sensor} {axis}: {median}");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_computed_lab_log_ends_within_five_millimetres() {
    let desk = desk_with_data();
    desk.json("replay data/field/synthetic/lab.csv --rate max --estimates e.csv");
    let lab = &truth(&desk, "data/field/synthetic/truth.json")["lab"];
    let vector = |key: &str| serde_json::from_value(lab[key].clone()).unwrap();
    assert!(final_error_mm(&desk, vector("centre_m"), vector("direction")) < 5.0);
}

#[test]
#[ignore = "needs PyPI's rosbags"]
fn a_bag_of_the_spacer_rig_gives_estimates_from_its_fields_and_joint_states() {
    let desk = Desk::new();
    for bag in desk.python("write_rig_bags.py", ".").lines() {
        let result = desk.json(&format!("replay {bag} --rate max {TABLES}"));
        assert_eq!(
            json!([result["sensors"], result["clock"]]),
            json!([["/imu1/mag", "/imu2/mag", "/imu3/mag"], "header"])
        );
        let error = final_error_mm(&desk, MIDLINE, [0.0, 1.0, 0.0]);
        println!("{bag}: {error:.2} mm");
        assert!(
            error < 2.0 && (result["last_fix"]["amps_rms"].as_f64().unwrap() - 20.0).abs() < 0.5,
            "{result}"
        );
        assert!(desk.rows("p.csv").iter().all(|row| number(&row[3]).abs() < 1e-3), "phasors are in tesla");

        let lower = [
            "mag1.position_m=[0.1,0.3,-0.03]",
            "mag2.position_m=[0.1,0,-0.03]",
            "mag3.position_m=[0.1,-0.3,-0.03]",
        ];
        desk.json(&format!(
            "replay {bag} --rate max --estimates e.csv --set sensors.{}",
            lower.join(" --set sensors.")
        ));
        assert!((final_error_mm(&desk, MIDLINE, [0.0, 1.0, 0.0]) - 20.0).abs() < 3.0);
    }
}
