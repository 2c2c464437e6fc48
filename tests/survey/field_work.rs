//! What a survey needs around its run: the upload, the sun, the shot list, and figures that can be trusted.

use std::fs;
use std::time::Duration;

use hotstick_drivers::ardupilot::{Command, Item, frame};
use hotstick_drivers::ubx::{Decoder, Message, NavPvt};
use hotstick_recording::waypoints;
use serde_json::Value;

use crate::runs::{CLEAR_SKY, fly_at};
use crate::{Desk, list, number};

const SEVEN_DECIMALS: &str = include_str!("files/site-seven-decimals.csv");
const BUILD: &str = "survey build site.csv --output site.waypoints";

fn build(desk: &Desk, flags: &str) -> Vec<Item> {
    desk.json(format!("{BUILD} {flags}").trim());
    waypoints::read(&desk.path("site.waypoints")).unwrap()
}

/// QGroundControl scales parameters 5 and 6 outside frame 2, and ArduPilot keeps a byte of each for a shot.
fn uploaded(mut item: Item) -> Item {
    if item.command == Command::DO_DIGICAM_CONTROL {
        let scale = if item.frame == frame::MISSION { 1.0 } else { 1e7 };
        item.parameters[4..6].iter_mut().for_each(|value| *value = f64::from((*value * scale) as i32 as u8));
    }
    item
}

#[test]
fn a_mission_survives_an_upload_by_qgroundcontrol() {
    let desk = Desk::with("site.csv", SEVEN_DECIMALS);
    let flags = format!("{CLEAR_SKY} --set site.file=site.csv --set sim.waypoints=up.waypoints");
    for method in ["gnss", "roi", "relative"] {
        let items: Vec<_> = build(&desk, &format!("--method {method}")).into_iter().map(uploaded).collect();
        assert!(items.iter().all(|item| (item.frame == frame::MISSION) == (item.parameters[5] == 0.0)));
        waypoints::write(&items, fs::File::create(desk.path("up.waypoints")).unwrap()).unwrap();
        assert_eq!(fly_at(&desk, &flags)["reason"], "1 of 1 parts were shot", "{method}");
    }
    fs::write(desk.path("up.waypoints"), include_str!("files/site-as-qgc-uploads-it.waypoints")).unwrap();
    let ran = desk.run(&format!("run survey --virtual-time {flags}"));
    assert!(ran.status == Some(1) && ran.err.contains("item 6 is a shot that is not in frame 2"), "{ran:?}");
}

#[test]
fn the_rover_stops_at_a_corner_without_targets() {
    let desk = Desk::with("site.csv", include_str!("files/site-corner.csv"));
    let corner = build(&desk, "").into_iter().filter(|item| item.command == Command::NAV_WAYPOINT).nth(1);
    assert_eq!(corner.unwrap().parameters[0], 1.0);
    assert_eq!(fly_at(&desk, &format!("{CLEAR_SKY} --set site.file=site.csv"))["truth"]["shots"], 1);
}

#[test]
fn reception_counts_as_fixed_only_what_the_mission_would_use() {
    for (log, share, why) in [
        (include_bytes!("files/fix-not-ok.ubx"), "33.33%", "2 RTK positions refused: the receiver marks"),
        (include_bytes!("files/fix-type-4.ubx"), "0.00%", "3 RTK positions refused: fix type 4"),
    ] {
        let text = Desk::with("a.ubx", log).run("survey reception a.ubx").out;
        assert!(text.contains(&format!("RTK fixed {share}")) && text.contains(why), "{text}");
    }
}

#[test]
fn too_few_decimals_and_columns_that_are_not_used_get_a_warning() {
    let warnings = |site: &str| Desk::with("site.csv", site).json(BUILD)["warnings"].to_string();
    let four_decimals = include_str!("files/site-four-decimals.csv");
    assert!(warnings(four_decimals).contains("line 3: only 4 decimals, which are steps of 11.12 m"));
    assert!(warnings(&SEVEN_DECIMALS.replace("45.0001600,10.0003100", "45.0002,10.0003")).contains("line 4"));
    assert!(warnings(&SEVEN_DECIMALS.replace("alt\n", "alt,Notes\n")).contains("Notes"));
    assert_eq!(warnings(SEVEN_DECIMALS), "[]");
    assert_eq!(warnings(&SEVEN_DECIMALS.replace("45.0001600,10.0003100", "45.000161,10.00031")), "[]");
    let checked = Desk::with("site.csv", four_decimals).run("check survey --set site.file=site.csv");
    assert!((checked.out + &checked.err).contains("only 4 decimals"));
}

#[test]
fn shots_toward_the_sun_are_named() {
    // The usual test of solar algorithms has the sun over this stop at azimuth 194.340° and 39.872° up, at 12:30:30
    // in zone -7. The first part lies that way, 100 m off on the ground, and the second the other way.
    let site = "keypoint,kind,lat,lon,alt,name\n,home,39.7424,-105.1786,1830\na,stop,39.7424760,-105.1786000,0\n\
                a,target,39.7416036,-105.1788888,84.73,south\na,target,39.7433484,-105.1783112,84.73,north\n";
    let desk = Desk::with("site.csv", site);
    let glare = |start: &str| {
        let built = desk.json(&format!("{BUILD} --start {start}"));
        assert_eq!(built["targets"][1]["toward_sun"], Value::Array(Vec::new()));
        built["targets"][0]["toward_sun"][0].clone()
    };
    for start in ["2003-10-17T12:30:30-07:00", "2003-10-17T19:30:30Z", "2003-10-18T01:00:30+0530"] {
        let glare = glare(start);
        assert!(
            glare["from_utc"] == "2003-10-17T19:30:30Z" && number(&glare["nearest_deg"]) < 0.03,
            "{glare}"
        );
    }
    assert!(glare("2003-10-17T09:00-07").is_null() && glare("2003-06-21").is_null());
    let text = desk.run(&format!("{BUILD} --start 2003-10-17")).out;
    assert!(text.contains("south  TOWARD THE SUN from 18:30 to 20:31 UTC"), "{text}");
    let zones = ["", "+5", "+1", "+1:00"].map(|zone| format!("2003-10-17T12:30{zone}"));
    for start in zones.iter().map(String::as_str).chain(["10/11/2003", "2003-02-30"]) {
        desk.assert_refused(&format!("{BUILD} --start {start}"), "a time with its zone");
    }
}

#[test]
fn the_receivers_date_and_time_are_read() {
    let utc = |mut bytes: &[u8]| {
        let mut decoder = Decoder::default();
        decoder.decode(&mut bytes).and(decoder.utc())
    };
    let seconds =
        |text| humantime::parse_rfc3339(text).unwrap().duration_since(std::time::UNIX_EPOCH).unwrap();
    assert_eq!(utc(include_bytes!("files/fix-type-4.ubx")), Some(seconds("2026-01-01T15:06:22Z")));
    let position = Message::Pvt(NavPvt::default());
    for time in ["2028-02-29T23:59:59.8Z", "2028-12-31T00:00:00Z", "2100-03-01T12:00:00Z"].map(seconds) {
        assert_eq!(utc(&position.encode_at(Some(time))), Some(time));
    }
    assert_eq!(utc(&position.encode()), None::<Duration>);
}

#[test]
fn the_shot_list_has_names_as_text_and_utc() {
    let site = "keypoint,kind,lat,lon,alt,Name\nhome,home,45,10,100\n007,stop,45.0001400,10.0000400,0,\n\
                007,target,45.0001600,10.0003100,5,=1+1\n007,target,45.0001900,10.0003100,5,\"<b>Изолятор, \"\"A\"\"\"\n\
                007,target,45.0001400,10.0000600,90\n";
    let desk = Desk::with("site.csv", site);
    assert_eq!(desk.json(BUILD)["targets"][0]["name"], "=1+1");
    let run =
        fly_at(&desk, &format!("{CLEAR_SKY} --set site.file=site.csv --record run.mcap --report run.html"));
    let page = fs::read_to_string(desk.path("run.html")).unwrap();
    assert!(page.contains("&lt;b&gt;Изолятор") && !page.contains("<b>Изолятор"));

    let shots = list(&run["findings"]["shots"]);
    let utc = |shot: usize| shots[shot]["utc"].as_str().unwrap();
    let [first, last] = [0, 2].map(|shot| humantime::parse_rfc3339(utc(shot)).unwrap());
    let apart_s = number(&shots[2]["time_s"]) - number(&shots[0]["time_s"]);
    assert!(
        utc(0).starts_with("2026-06-2")
            && (last.duration_since(first).unwrap().as_secs_f64() - apart_s).abs() < 1.0
    );

    fs::remove_file(desk.path("site.csv")).unwrap();
    let csv = desk.run("survey shots run.mcap").out;
    let rows: Vec<_> = csv.lines().collect();
    assert_eq!(rows[0], "keypoint,part,name,utc,time_s,method,pan_deg,tilt_deg,fixed,skipped");
    assert!(rows[1].starts_with(&format!("'007,1,'=1+1,{},", utc(0))) && rows[1].ends_with(",1,"), "{csv}");
    assert!(rows[2].starts_with("'007,2,\"<b>Изолятор, \"\"A\"\"\",2026-"), "{csv}");
    assert!(rows[3].starts_with("'007,3,,2026-") && rows[3].ends_with("out of the mount's range"), "{csv}");
    let other = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/release/files/run.mcap");
    desk.assert_refused(&format!("survey shots {other}"), "no recording of a survey");
}

#[test]
fn relative_repeats_better_than_roi_when_the_yaw_drifts() {
    let keys = "--set sim.yaw_drift_deg=2 --set targeting.capture_s=15";
    let compared = Desk::new().json(&format!("survey repeatability --visits 3 {keys}"));
    let [gnss, roi, relative] = [0, 1, 2].map(|method| number(&compared["methods"][method]["worst_deg"]));
    assert!(0.0 < gnss && gnss < roi && 0.0 < relative && relative < roi, "{compared}");
}

#[test]
fn without_roll_and_pitch_the_shots_repeat_and_are_off_by_the_slope() {
    let desk = Desk::with("site.csv", SEVEN_DECIMALS);
    let keys = "--set site.file=site.csv --set sim.slope_deg=10 --set targeting.use_lean=false";
    let compared = desk.json(&format!("survey repeatability --visits 3 {CLEAR_SKY} {keys}"));
    let gnss = &compared["methods"][0];
    assert!(number(&gnss["worst_deg"]) < 0.4 && number(&gnss["median_error_deg"]) > 1.0, "{gnss}");
}
