//! Another lab's arm, and its magnetometers.

use std::fs;

use super::*;

const TEXT: &str =
    "--set sensors.mag1.protocol=text --set sensors.mag2.protocol=text --set sensors.mag3.protocol=text";
const TOOL: &str = include_str!("../../examples/ur5/spacer-tool.urdf");

#[test]
fn text_sensors_at_their_own_rates_serve_beside_an_lpms_on_noisy_lines() {
    let mixed = "--set sensors.mag1.protocol=text --set sensors.mag1.rate_hz=75 --set sensors.mag2.protocol=text \
                 --set sensors.mag3.rate_hz=400 --set sensors.mag3.baud=921600";
    assert_installed(&fly(&format!("{mixed} --fault serial-noise@1")), mixed);
}

#[test]
fn check_counts_each_sensor_at_its_rate() {
    let desk = Desk::new();
    let said = |flags: &str| desk.run(&format!("check {flags}")).out;
    assert!(said(TEXT).contains("sensors.mag1: 68% of 115200 baud"));
    assert!(said("--set sensors.mag2.rate_hz=400").contains("sensors.mag2: 94% of 115200 baud"));
    assert!(said(&format!("{TEXT} --set sensors.mag1.rate_hz=400")).contains("raise the baud rate"));
    assert!(said(&format!("{TEXT} --set sensors.mag1.rate_hz=100")).contains("keep step with 50 Hz mains"));
    desk.assert_refused("check --set sensors.mag1.rate_hz=300", "200 or 400 for an LPMS");
}

#[test]
fn check_refuses_a_start_posture_that_fails_at_once() {
    for (posture, cause) in [
        ("[0,-1.2,-1,0,-0.2,0]", "above `spacer.ceiling_m`"),
        ("[3.1,-2.2,-1.62,0,-0.58,0]", "`lwa4p_joint1` is at 3.1"),
        ("[0,-2.9,0.5,0,0,0]", "touches `stand`"),
    ] {
        let ran = Desk::new().run(&format!("check --set sim.start_rad={posture}"));
        assert!(ran.status == Some(1) && ran.out.contains(cause), "{ran:?}");
    }
}

#[test]
fn a_run_with_a_mesh_and_a_tool_file_verifies_and_reports_without_them() {
    let whole = include_str!("../../rt_config/robots/lwa4p-spacer.urdf");
    let (arm, _) = whole.split_once("<joint name=\"tool_mount\"").unwrap();
    let foot =
        "<collision><origin xyz='-0.5 0 -0.8'/><geometry><mesh filename='bar.stl'/></geometry></collision>";
    let stand = r#"<link name="stand">"#;
    let desk = Desk::with("arm.urdf", arm.replace(stand, &format!("{stand}{foot}")) + "</robot>");
    fs::write(desk.path("bar.stl"), include_str!("../planning/files/bar.stl")).unwrap();
    fs::write(desk.path("tool.urdf"), TOOL.replace("0 0 0.07", "0 0 0.1")).unwrap();
    let keys = "--set arm.urdf=arm.urdf --set arm.tool=tool.urdf --set arm.flange=lwa4p_link6";
    let ran = desk.run(&format!("run --virtual-time {keys} --fault mag-silent@locate --record run.mcap"));
    assert!(ran.err.contains("was solved for") && ran.err.contains("meshes are enclosed"), "{ran:?}");
    assert!(ran.out.contains("gone silent"), "{ran:?}");
    ["arm.urdf", "bar.stl", "tool.urdf"]
        .into_iter()
        .for_each(|file| fs::remove_file(desk.path(file)).unwrap());
    assert_eq!(desk.json("replay run.mcap --verify --rate max")["verified"], true);
    assert_eq!(desk.run("report run.mcap --output run.html").status, Some(0));
}

#[test]
#[ignore = "needs Python with example-robot-data"]
fn a_ur5_from_its_makers_file_installs_the_spacer() {
    let root = env!("CARGO_MANIFEST_DIR");
    let urdf = common::makers_robots().join("ur_description/urdf/ur5_robot.urdf");
    let flags = format!(
        "--config {root}/examples/ur5/spacer.toml --set arm.tool={root}/examples/ur5/spacer-tool.urdf --set arm.urdf={}",
        urdf.display()
    );
    (1..=3).for_each(|seed| assert_installed(&fly(&format!("{flags} --seed {seed}")), "UR5"));
    for length_m in [0.3, 0.6] {
        assert_installed(&fly(&format!("{flags} --set spacer.length_m={length_m}")), "UR5, another spacer");
    }
}
