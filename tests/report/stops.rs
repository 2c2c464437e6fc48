//! The page of a run that stopped begins with the evidence.

use crate::{Desk, assert_in_order, read};

/// The section on the stop.
fn last_seconds(flags: &str) -> String {
    let desk = Desk::new();
    let ran = desk.run(&format!("run --virtual-time --report run.html {flags}"));
    assert_eq!(ran.status, Some(1), "{ran:?}");
    let page = read(&desk, "run.html");
    let (_, rest) = page.split_once("<h2>Why it stopped</h2>").unwrap();
    format!("<body>{}<footer>", rest.split_once("<h2>What the robot did</h2>").unwrap().0)
}

/// The heights of the first chart's marks at their highest, in pixels from the top.
fn peaks(section: &str) -> Vec<f64> {
    let chart = section.split_once("</figure>").unwrap().0;
    let peak = |mark: &str| {
        let path = mark.split_once(" d=\"").unwrap().1.split_once('"').unwrap().0;
        let numbers = path.split(['M', ' ']).filter_map(|number| number.parse::<f64>().ok());
        numbers.skip(1).step_by(2).fold(f64::INFINITY, f64::min)
    };
    chart.split("data-mark=").skip(1).map(peak).collect()
}

#[test]
fn a_stuck_joint_shows_its_error_passing_the_limit_with_the_fault_the_drives_and_the_changed_keys() {
    let section = last_seconds("--seed 5 --fault joint-stuck@servo --set bolts.hold_s=1.25");
    let [signal, limit] = peaks(&section)[..] else { panic!("{section}") };
    assert!(signal < limit, "{signal} {limit}");
    let parts = [
        "Joint 5, ",
        "setpoint and position",
        "<code>joint-stuck@servo</code> is injected",
        "The stop begins",
        "Operation enabled",
        "<code>bolts.hold_s</code></td><td><code>1.25<",
    ];
    assert_in_order(&section, &parts);
}

#[test]
fn each_kind_of_stop_leads_with_its_own_signal() {
    for (fault, chart) in [
        ("drive-fault:3@1.5", "Joint 3, "),
        ("node-silent:2@2.5", "Time since the node's last process data"),
        ("task-stall:servo@2.5", "Time since the last message"),
    ] {
        let section = last_seconds(&format!("--fault {fault}"));
        let first = section.split_once("<figcaption>").unwrap().1;
        assert!(first.starts_with(chart), "{fault}: {}", &first[..60]);
    }
}
