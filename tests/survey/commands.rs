//! `survey aim`, `survey build` and `survey reception`.

use std::fs;
use std::process::Command;

use hotstick_drivers::ubx::{Message, NavRelPosNed};
use hotstick_recording::waypoints;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde_json::Value;

use crate::{Desk, list, number, shared};

const SITE: &str = include_str!("../../examples/site.csv");
const BUILD: &str = "survey build site.csv --output out.waypoints";

fn read_json(path: impl AsRef<std::path::Path>) -> Value {
    serde_json::from_slice(&fs::read(path).unwrap()).unwrap()
}

/// Home, one stop 11 m north of it, and targets at these offsets from the stop, in 1e-4 degrees.
fn site_with(targets: impl IntoIterator<Item = (i32, i32)>) -> String {
    let target = |(north, east)| {
        format!("a,target,{:.7},{:.7},5\n", 1e-4 * f64::from(north + 1), 10.0 + 1e-4 * f64::from(east))
    };
    "keypoint,kind,lat,lon,alt\n,home,0,10,50\na,stop,0.0001,10,0\n".to_owned()
        + &targets.into_iter().map(target).collect::<String>()
}

#[test]
fn aim_takes_negative_numbers_and_refuses_nonsense() {
    let desk = Desk::new();
    let aim = desk.json("survey aim --from -33.9,-70.6,500 --heading -90 --to -33.8998,-70.6,500");
    assert!((number(&aim["pan_deg"]) - 90.0).abs() < 1e-6 && number(&aim["tilt_deg"]).abs() < 1e-3);
    desk.assert_refused("survey aim --from 95,0,0 --heading 0 --to 1,1,1", "latitude must be from -90 to 90");
    desk.assert_refused("survey aim --from 1,1,1 --heading nan --to 2,1,1", "not a number");
    desk.assert_refused("survey aim --from 1,1,1 --heading 0 --to 1,1,1", "the same place");
}

#[test]
#[ignore = "reads ../shared/data/survey"]
fn aim_agrees_with_proj() {
    let (desk, vectors) = (Desk::new(), read_json(shared("survey/geodesy-vectors.json")));
    assert_eq!(list(&vectors["cases"]).len(), 40);
    for case in list(&vectors["cases"]) {
        let [from, to] =
            [&case["robot"], &case["target"]].map(|at| format!("{},{},{}", at["lat"], at["lon"], at["alt"]));
        let aim =
            desk.json(&format!("survey aim --from {from} --heading {} --to {to}", case["robot"]["heading"]));
        for (ours, theirs) in [("pan_deg", "pan"), ("tilt_deg", "tilt")] {
            assert!(
                (number(&aim[ours]) - number(&case["expected"][theirs])).abs() <= 1e-5,
                "{}: {aim}",
                case["name"]
            );
        }
    }
}

#[test]
fn build_counts_items_by_method_and_gives_the_papers_error_bound() {
    let desk = Desk::with("site.csv", SITE);
    for (method, items) in [("gnss", 23), ("roi", 53), ("relative", 62)] {
        let built = desk.json(&format!("{BUILD} --method {method}"));
        assert_eq!(built["items"], items);
        assert_eq!(waypoints::read(&desk.path("out.waypoints")).unwrap().len(), items);
        let nearest = list(&built["targets"])
            .iter()
            .map(|target| number(&target["distance_m"]))
            .fold(f64::MAX, f64::min);
        assert!((number(&built["error_bound_deg"]) - libm::asin(0.1 / nearest).to_degrees()).abs() < 1e-9);
    }
}

#[test]
fn the_middle_target_is_found_across_astern_where_the_mount_cannot_look() {
    let desk = Desk::with("site.csv", site_with([(-2, 1), (-2, -1), (-2, 0)]));
    let built = desk.json(&format!("{BUILD} --method relative"));
    let flags = |key| list(&built["targets"]).iter().map(|target| target[key] == true).collect::<Vec<_>>();
    assert_eq!(flags("is_reference"), [false, false, true]);
    assert_eq!(flags("in_range"), [true, true, false]);
}

#[test]
fn a_mission_that_does_not_fit_the_autopilot_is_not_written() {
    let desk = Desk::with("site.csv", site_with((0..300).map(|index| (2 + index / 20, index % 20))));
    let ran = desk.run(&format!("{BUILD} --method relative"));
    assert!(ran.status == Some(1) && ran.out.contains("1509 items, of the 1312"), "{ran:?}");
    assert!(!desk.path("out.waypoints").exists());
    assert_eq!(desk.json(BUILD)["items"], 11);
}

#[test]
fn a_site_from_a_spreadsheet_gives_the_same_mission() {
    let saved = SITE
        .replace(',', ";")
        .replace('.', ",")
        .replace("stop", " Stop ")
        .replace("lat;lon", "Latitude;Longitude");
    let text = format!("\u{feff}Yard 3;;;;\n\n{saved};;;;\n").replace('\n', "\r\n");
    let utf16: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
    let missions = [Desk::with("site.csv", SITE), Desk::with("site.csv", utf16)].map(|desk| {
        desk.json(&format!("{BUILD} --method roi"));
        fs::read_to_string(desk.path("out.waypoints")).unwrap()
    });
    assert_eq!(missions[0], missions[1]);
}

#[test]
fn a_bad_site_is_refused_at_its_line() {
    let cases = [
        ("a,tagret,0,10,5", "line 5: the kind must be home, stop or target"),
        ("b,target,0,10,5", "line 5: keypoint \"b\" has no stop"),
        ("a,stop,0,10,0", "line 5: keypoint \"a\" has a stop already"),
        (",home,0,10,0", "line 5: this is a second home"),
        ("a,target,10,0,5", "check that latitude and longitude are in that order"),
        ("a,target,0,190,5", "line 5: the longitude must be from -180 to 180"),
        ("a,target,0,10,", "line 5: column \"alt\""),
    ];
    for (row, cause) in cases {
        let desk = Desk::with("site.csv", site_with([(2, 0)]) + row);
        desk.assert_refused(BUILD, cause);
        assert!(!desk.path("out.waypoints").exists());
    }
    Desk::with("site.csv", site_with([])).assert_refused(BUILD, "no target");
    Desk::with("site.csv", SITE).assert_refused("survey build site.csv --output ./site.csv", "is an input");
}

#[test]
fn a_bad_mission_file_is_refused_at_its_line() {
    let run = "run survey --virtual-time --set sim.waypoints=m.txt";
    Desk::with("m.txt", "QGC WPL 110\n\n0 1 0 16 0 0 0 0 1 1 1\n")
        .assert_refused(run, "m.txt, line 3: an item has 12 fields");
    Desk::with("m.txt", SITE).assert_refused(run, "must begin with \"QGC WPL 110\"");
}

#[test]
fn a_part_that_is_shot_twice_does_not_make_up_for_another() {
    let site = site_with([(1, 1)]) + "b,stop,0.0002,10,0\nb,target,0.0003,10.0001,5\n";
    let desk = Desk::with("site.csv", site);
    desk.json(&format!("{BUILD} --method roi"));
    // The second keypoint gets the first one's number.
    let mission =
        fs::read_to_string(desk.path("out.waypoints")).unwrap().replace("\t11\t1004\t", "\t11\t1002\t");
    fs::write(desk.path("out.waypoints"), mission).unwrap();
    let ran =
        desk.run("run survey --virtual-time --set site.file=site.csv --set sim.waypoints=out.waypoints");
    assert!(ran.status == Some(1) && ran.out.contains("1 of 2 parts were shot"), "{ran:?}");
}

fn assert_same_items(path: &std::path::Path, expected: &[Value]) {
    let items = waypoints::read(path).unwrap();
    assert_eq!(items.len(), expected.len(), "{path:?}");
    for (item, expected) in items.iter().zip(expected) {
        assert!(
            expected["command"] == item.command.0 && expected["frame"] == item.frame,
            "{path:?}: {expected}"
        );
        assert!(list(&expected["params"]).iter().map(number).eq(item.parameters), "{path:?}: {expected}");
    }
}

#[test]
#[ignore = "reads ../shared/data/survey"]
fn other_peoples_missions_read_as_in_pymavlink() {
    let paths = fs::read_dir(shared("survey/missions")).unwrap().map(|entry| entry.unwrap().path());
    let missions: Vec<_> = paths.filter(|path| path.extension().unwrap() != "json").collect();
    assert_eq!(missions.len(), 5);
    for path in missions {
        assert_same_items(&path, list(&read_json(path.with_added_extension("expected.json"))["items"]));
    }
}

#[test]
#[ignore = "needs Python with pymavlink"]
fn pymavlink_loads_what_build_writes() {
    let desk = Desk::with("site.csv", SITE);
    for method in ["gnss", "roi", "relative"] {
        desk.json(&format!("{BUILD} --method {method}"));
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/survey/load_mission.py");
        let loaded = Command::new("python3").arg(script).arg(desk.path("out.waypoints")).output().unwrap();
        assert!(loaded.status.success(), "{}", String::from_utf8_lossy(&loaded.stderr));
        assert_same_items(
            &desk.path("out.waypoints"),
            list(&serde_json::from_slice(&loaded.stdout).unwrap()),
        );
    }
}

#[test]
fn reception_counts_the_headings_that_would_be_used() {
    let baseline = |(flags, length_m)| {
        Message::RelPosNed(NavRelPosNed { flags, length_m, ..Default::default() }).encode()
    };
    let log: Vec<u8> =
        [(0x137, 1.24), (0x137, 1.25), (0x137, 2.0), (0x12F, 1.24)].into_iter().flat_map(baseline).collect();
    let statistics = Desk::with("a.ubx", log).json("survey reception a.ubx");
    assert_eq!(
        (&statistics["headings_accepted"], &statistics["baseline"]["fixed"]),
        (&2.into(), &0.75.into())
    );
    Desk::with("a.ubx", SITE).assert_refused("survey reception a.ubx", "holds no UBX");
}

#[test]
#[ignore = "reads ../shared/data/logs/ubx"]
fn reception_reads_real_logs() {
    let statistics = |name| {
        Desk::with("a.ubx", fs::read(shared("logs/ubx").join(name)).unwrap()).json("survey reception a.ubx")
    };
    let static_base = statistics("stylus_hello_roverA.ubx");
    assert!((number(&static_base["baseline"]["fixed"]) - 6371.0 / 7799.0).abs() < 1e-9);
    assert_eq!(static_base["headings_accepted"], 0);
    let m8p = statistics("gpsd_neo-m8p.log");
    let [pdop, hdop, vdop] = ["pdop", "hdop", "vdop"].map(|name| number(&m8p[name]["mean"]));
    assert!(
        m8p["hdop"]["count"] == 59 && hdop < vdop && (libm::hypot(hdop, vdop) - pdop).abs() < 0.02,
        "{m8p}"
    );
}

#[test]
fn no_damage_to_a_mission_file_makes_its_reader_panic() {
    let desk = Desk::with("site.csv", SITE);
    desk.json(BUILD);
    let (path, mut rng) = (desk.path("out.waypoints"), Pcg64Mcg::seed_from_u64(1));
    let (whole, mut refused) = (fs::read(&path).unwrap(), 0);
    for _ in 0..500 {
        let mut bytes = whole.clone();
        bytes[rng.random_range(0..whole.len())] = rng.random();
        fs::write(&path, bytes).unwrap();
        refused += usize::from(waypoints::read(&path).inspect(|items| assert!(items.len() >= 22)).is_err());
    }
    assert!(refused > 250, "{refused}");
}

#[test]
fn a_receivers_line_is_checked_for_its_load() {
    let desk = Desk::new();
    assert!(desk.run("check survey").out.contains("receivers.position: 5% of 115200 baud"));
    desk.assert_refused("run survey --set receivers.position.baud=4800", "raise the baud rate");
}
