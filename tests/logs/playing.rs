//! Listing, exporting and playing logs.

use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::{Duration, Instant};

use hotstick_drivers::can::{CanEvent, CanPort};
use serde_json::{Value, json};

use crate::{Desk, desk_with_data};

const BUS: &str = "(1700000000.0) can0 000#0103\n(1700000000.2) can0 703#05\n(1700000000.4) can0 080#\n";

#[test]
fn info_lists_what_a_log_holds() {
    let info = Desk::with("bus", BUS).json("log info bus");
    let totals =
        json!([info["format"], info["messages"], info["start_ns"], info["end_ns"], info["complete"]]);
    assert_eq!(
        totals,
        json!(["candump", 3, 1_700_000_000_000_000_000_u64, 1_700_000_000_400_000_000_u64, true])
    );
    assert_eq!(json!([info["streams"][0]["name"], info["streams"][0]["count"]]), json!(["can0", 3]));
}

#[test]
fn a_cut_log_plays_and_is_not_complete() {
    let result = Desk::with("bus", &BUS[..BUS.len() - 4]).json("replay bus --rate max");
    assert_eq!(json!([result["messages"], result["complete"]]), json!([2, false]));
}

#[test]
fn export_writes_a_row_for_each_message() {
    let ran = Desk::with("bus", BUS).run("log export bus --stream can0");
    let rows: Vec<&str> = ran.out.lines().collect();
    assert_eq!((rows.len(), rows[0]), (4, "time,id,extended,remote,error,fd,dlc,data,meaning"));
    assert!(rows[2].starts_with("1700000000.200,0x703,false,false,false,false,1,0x05,node 3"), "{ran:?}");
}

#[test]
fn print_writes_no_line_before_it_is_due() {
    let desk = Desk::with("bus", BUS);
    let started = Instant::now();
    let mut player = desk
        .command("replay bus --print --rate 2")
        .stdout(Stdio::piped())
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let lines = BufReader::new(player.stdout.take().unwrap()).lines();
    let arrivals: Vec<(Value, Duration)> =
        lines.map(|line| (serde_json::from_str(&line.unwrap()).unwrap(), started.elapsed())).collect();
    assert!(player.wait().unwrap().success() && arrivals.len() == 3);
    assert!(arrivals[2].0["message"]["id"] == "80" && arrivals[2].1 >= Duration::from_millis(200));
}

#[test]
fn a_log_without_stamps_needs_a_stated_rate() {
    let desk = Desk::with("bus", "  can0  080   [0]\n  can0  080   [0]\n");
    desk.assert_refused("replay bus --print", "--message-rate");
    assert_eq!(desk.json("replay bus --message-rate 1000")["messages"], 2);
    assert_eq!(desk.json("replay bus --rate max")["messages"], 2);
}

#[test]
fn a_long_wait_is_announced_and_can_be_interrupted() {
    let desk = Desk::with("bus", format!("(1600000000.0) can0 080#\n{BUS}"));
    let mut player = desk
        .command("replay bus --print --json")
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let notice = BufReader::new(player.stderr.take().unwrap()).lines().next().unwrap().unwrap();
    assert!(notice.contains("gap of 100000000.0 s") && notice.contains("--max-gap"), "{notice}");
    let mut lines = BufReader::new(player.stdout.take().unwrap()).lines();
    lines.next().unwrap().unwrap();
    crate::signal_twice(&player);
    let result: Value = serde_json::from_str(&lines.next().unwrap().unwrap()).unwrap();
    assert_eq!(
        json!([result["messages"], result["stopped"], player.wait().unwrap().code()]),
        json!([1, true, 1])
    );
}

#[test]
fn frames_go_onto_a_bus_only_once_that_is_confirmed() {
    let desk = Desk::with("bus", BUS);
    let (mut far_end, adapter) = CanPort::pseudo_adapter().unwrap();
    let words = format!("replay bus --rate 10 --to-can {}", adapter.display());
    desk.assert_refused(&words, "--yes");
    assert_eq!(far_end.read(), None);

    let mut player = desk.command(&format!("{words} --yes")).stdout(Stdio::null()).spawn().unwrap();
    let (mut frames, mut has_ended) = (Vec::new(), false);
    while !has_ended {
        has_ended = player.try_wait().unwrap().is_some();
        std::thread::sleep(Duration::from_millis(5));
        while let Some(CanEvent::Frame(frame)) = far_end.read() {
            frames.push(frame.to_string());
        }
    }
    assert!(player.wait().unwrap().success());
    assert_eq!(frames, ["000#0103", "703#05", "080#"]);
}

#[test]
#[ignore = "needs ../shared"]
fn the_user_chooses_between_a_bags_two_clocks() {
    let desk = desk_with_data();
    let first_line = |clock| -> Value {
        let ran = desk
            .run(&format!("replay data/logs/rosbag/phone_imu_mag.bag --rate max --print --clock {clock}"));
        assert!(ran.err.contains(&format!("by {clock}")), "{}", ran.err);
        serde_json::from_str(ran.out.lines().next().unwrap()).unwrap()
    };
    assert_eq!(first_line("log")["time_ns"], 1_701_001_704_114_539_416_u64);
    assert_eq!(first_line("header")["time_ns"], 1_696_324_304_851_000_071_u64);

    let ran =
        desk.run("replay data/logs/rosbag/rtk_walk_navsatfix.bag --rate 10 --max-gap 0.01 --clock header");
    assert!(ran.status == Some(0) && ran.err.contains("gap of 93.6 s"), "{ran:?}");
    assert!(ran.err.contains("\"/rtk_fix\" has 32 header stamps of zero"), "{ran:?}");
}

#[test]
#[ignore = "needs ../shared"]
fn an_exported_topic_is_a_log_again() {
    let desk = desk_with_data();
    let bag = "data/logs/rosbag/ros2_going_in_circles";
    std::fs::write(desk.path("imu.csv"), desk.run(&format!("log export {bag} --stream imu")).out).unwrap();
    let [from_bag, from_table] = [bag, "imu.csv"].map(|log| {
        desk.json(&format!("replay {log} --rate max --phasors p.csv"));
        desk.rows("p.csv").into_iter().map(|row| (row[0].clone(), row[3..].to_vec())).collect::<Vec<_>>()
    });
    assert!(from_bag.len() > 700 && from_bag == from_table);
}

#[test]
fn a_rehearsal_that_is_interrupted_gives_its_result_so_far() {
    let desk = Desk::new();
    let mut command = desk.command("rehearse --runs 100000 --fault drive-fault@0.5 --json");
    let rehearsal = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let threads = format!("/proc/{}/task", rehearsal.id());
    // Its first thread listens for signals, and the next ones rehearse.
    while std::fs::read_dir(&threads).unwrap().count() < 3 {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    crate::signal_twice(&rehearsal);
    let output = rehearsal.wait_with_output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(serde_json::from_slice::<Value>(&output.stdout).unwrap()["runs"].as_u64() < Some(100_000));
}
