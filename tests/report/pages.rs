//! What a page says.

use std::fs;

use crate::{Desk, MARKUP, assert_in_order, body, desk_with_marked_up_site, read};

#[test]
fn each_mission_shows_what_the_robot_did_and_then_its_timing() {
    let missions: [(&str, &[&str]); 5] = [
        ("spacer", &["wires, as estimated", "one standard deviation", "Joint positions", "Bolt load"]),
        ("live-line", &["paths, from the side", "cutter", "Clearance", "to live parts"]),
        (
            "crossing",
            &["Obstacle 1: the front claw", "Obstacle 2: the rear claw", "Joint speeds", "Joint accel"],
        ),
        (
            "snake",
            &[
                "The head reaches",
                "The tail lets go",
                "The tail follows",
                "Joint speeds",
                "Joint accelerations",
                "Joint torques",
                "Grip torque",
            ],
        ),
        ("survey", &["The site", "part shot", "in the camera's frame", "the worst error"]),
    ];
    for (mission, plots) in missions {
        let desk = Desk::new();
        let result = desk.json(&format!("run {mission} --virtual-time --report run.html"));
        let (page, digest) = (read(&desk, "run.html"), result["digest"].as_str().unwrap());
        assert_in_order(
            &page,
            &[
                "Succeeded",
                "simulated",
                digest,
                "What the robot did",
                "type=\"range\"",
                "data-scene",
                "Servo error",
                plots[0],
                "Time in each state",
                "Timing",
                "SYNC interval",
                "Bus load",
                "sync: histogram",
                "budget, ",
                "deadline, ",
                "Host",
            ],
        );
        assert_in_order(&page, plots);
        assert!(
            !["NaN", "http", "cannot be drawn", "Why it stopped"]
                .iter()
                .any(|word| body(&page).contains(word))
        );
        assert_eq!(fs::read_dir(desk.path("")).unwrap().count(), 1);
    }
}

#[test]
fn drawing_changes_no_result_and_a_recording_gives_the_same_page() {
    let desk = Desk::new();
    let drawn = desk.json("run --virtual-time --record run.mcap --report live.html");
    assert_eq!(drawn["digest"], desk.json("run --virtual-time")["digest"]);
    let again = desk.json("report run.mcap");
    assert!(
        again["page"] == "run.html" && again["outcome"] == "succeeded" && again["reason"] == drawn["reason"]
    );
    assert!(read(&desk, "run.html") == read(&desk, "live.html"));
}

#[test]
fn a_failure_leads_with_its_cause_and_tells_of_the_recovery() {
    let desk = Desk::new();
    let ran = desk.run("run --virtual-time --fault drive-fault:3@rotate --recover --report run.html");
    assert_eq!(ran.status, Some(1), "{ran:?}");
    let parts = [
        "Failed",
        "In <code>rotate</code>",
        "The recovery that followed succeeded",
        "Why it stopped",
        "Emergency from <code>",
        "over-current",
        "What the robot did",
        "the state in which it stopped",
    ];
    assert_in_order(&read(&desk, "run.html"), &parts);

    assert_eq!(desk.run("run --virtual-time --fault line-dead@0 --report run.html").status, Some(1));
    assert_in_order(&read(&desk, "run.html"), &["Failed", "No fix at the end: no 50 or 60 Hz field"]);
}

#[test]
fn a_recording_that_is_cut_off_is_drawn_as_far_as_it_goes() {
    let desk = Desk::new();
    desk.json("run --virtual-time --record run.mcap");
    let whole = fs::read(desk.path("run.mcap")).unwrap();
    fs::write(desk.path("cut.mcap"), &whole[..whole.len() / 2]).unwrap();
    desk.json("report cut.mcap");
    let page = read(&desk, "cut.html");
    assert_in_order(
        &page,
        &["Cut off", "the outcome is unknown", "The last seconds", "approach", "Bolt load"],
    );
    assert!(!page.contains("retreat"));
}

#[test]
fn the_recording_of_format_1_is_drawn() {
    let desk = Desk::with("old.mcap", include_bytes!("../logs/recordings/format-1.mcap"));
    desk.json("report old.mcap");
    assert_in_order(
        &read(&desk, "old.html"),
        &["Mission spacer", "data-scene", "Joint positions", "sync: histogram"],
    );
}

#[test]
fn a_name_from_a_users_file_stays_text() {
    let desk = desk_with_marked_up_site();
    desk.json("run survey --virtual-time --set site.file=site.csv --report run.html");
    let page = read(&desk, "run.html");
    assert!(
        !page.contains(MARKUP) && page.contains("&lt;img src=x onerror=alert(1)&gt;&amp;amp;&lt;/svg&gt;")
    );
}

#[test]
fn an_hour_fits_in_five_megabytes() {
    let desk = Desk::new();
    let result = desk.json("run survey --virtual-time --set targeting.capture_s=400 --report run.html");
    assert!(result["duration_s"].as_f64().unwrap() > 3600.0);
    assert!(read(&desk, "run.html").len() < 5_000_000);
}

#[test]
fn jitter_draws_each_thread_and_audits_the_host() {
    let desk = Desk::new();
    let result = desk.json("jitter -t2 -d0 -l50 --report jitter.html");
    let starts: u64 =
        ["0", "1"].iter().map(|thread| result["thread"][thread]["cycles"].as_u64().unwrap()).sum();
    let reason = format!("The worst of {starts} starts");
    assert_in_order(
        &read(&desk, "jitter.html"),
        &[&reason, "jitter0", "jitter1", "every job", "Host", "kernel"],
    );
}
