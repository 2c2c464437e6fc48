use hotstick_rt_config::missions::snake::URDF;
use serde_json::Value;

use crate::common::Desk;
use crate::{assert_within, fail, fly, succeed};

fn numbers(truth: &Value, key: &str) -> Vec<f64> {
    truth[key].as_array().unwrap().iter().map(|value| value.as_f64().unwrap()).collect()
}

/// A desk with the built-in model as `weak.urdf`, at this `effort` for every joint; and the path of that file.
fn model_with(effort: &str) -> (Desk, String) {
    let desk = Desk::with("weak.urdf", URDF.replace(r#"effort="12""#, &format!(r#"effort="{effort}""#)));
    let path = desk.path("weak.urdf").display().to_string();
    (desk, path)
}

#[track_caller]
fn assert_refused_at_rest(words: &str, cause: &str) {
    let truth = fail(&format!("snake {words}"), cause);
    // Enabling a drive moves it to the nearest count.
    assert_within(&truth, "max_speed_rad_s", 0.0..=1e-4);
    assert_within(&truth, "walked_m", -1e-4..=1e-4);
    assert_eq!(truth["claws_opened"], 0);
}

#[test]
fn it_walks_up_and_crosses_within_the_papers_limits_and_neither_grip_slips() {
    let steepest = "--set sim.beta_deg=[20,20] --set sim.alpha_deg=";
    for flags in ["--seed 1".to_owned(), format!("{steepest}[20,20]"), format!("{steepest}[-20,-20]")] {
        let truth = succeed(&format!("snake {flags}"));
        assert!(truth["clamped"] == true && truth["in_stance"] == true, "{truth}");
        assert_within(&truth, "max_speed_rad_s", 0.09..=0.1);
        assert_within(&truth, "max_accel_rad_s2", 0.1..=0.2);
        assert_within(&truth, "position_error_um", 0.0..=100.0);
        assert_within(&truth, "angle_error_urad", 0.0..=100.0);
        assert_within(&truth, "rolled_m", 0.849..=0.851);
        assert_within(&truth, "walked_m", 1.48..=1.79);
        assert_within(&truth, "wheel_slip_mm", 0.0..=1.0);

        assert_within(&truth, "grip_slip_deg", 0.0..=1e-9);
        let limit = truth["grip_limit_nm"].as_f64().unwrap();
        assert!(numbers(&truth, "max_grip_torque_nm").iter().all(|nm| (1.0..limit).contains(nm)), "{truth}");
        let torques = numbers(&truth, "max_joint_torque_nm");
        assert!(torques[0] > 8.0 && torques.iter().all(|nm| *nm < 12.0), "{truth}");
    }
}

#[test]
fn it_crosses_each_clamp_of_a_course_up_to_its_limit() {
    let course = r#"snake --world field --set sim.course=["clamp","clamp","clamp"]"#;
    // The second comes into sight only on the way.
    let result =
        fly(&format!("{course} --set snake.max_clamps=2 --set sim.span_m=[6.5,6.5] --set snake.walk_m=3"));
    let truth = &result["truth"];
    assert_eq!(result["outcome"], "succeeded", "{}", result["reason"]);
    assert!(truth["clamps_crossed"] == 2 && truth["in_stance"] == true, "{truth}");
    let states = result["states"].as_array().unwrap().iter().map(|state| state["name"].as_str().unwrap());
    let crossing = "curl approach ga gb gc clamp transfer release withdraw stow roll lift align seat close";
    assert_eq!(states.collect::<Vec<_>>().join(" "), format!("start {crossing} walk open leave {crossing}"));
}

#[test]
fn joints_that_cannot_bear_the_weight_are_refused_before_anything_moves() {
    let (desk, _) = model_with("0.01");
    for command in ["run snake --virtual-time", "check snake"] {
        desk.assert_refused(&format!("{command} --set arm.urdf=weak.urdf"), "`joint1` cannot bear");
    }
    // Enough for each posture of the profile, and too little to reach across.
    let (_desk, path) = model_with("9.5");
    assert_refused_at_rest(&format!("--set arm.urdf={path}"), "joint 7 cannot bear the robot's weight");
}

#[test]
fn a_joint_that_is_weaker_than_its_model_trips_its_drive() {
    let (_desk, path) = model_with("8.5");
    let truth = fail(&format!("snake --set sim.urdf={path}"), "over-current");
    assert!(truth["clamped"] == false && (8.5..8.6).contains(&numbers(&truth, "max_joint_torque_nm")[0]));
}

#[test]
fn a_grip_that_is_too_weak_is_refused_with_the_force_that_would_do() {
    assert_refused_at_rest("--set snake.grip.force_n=100", "it needs a `snake.grip.force_n` of");
    let reason = fly("snake --set snake.grip.force_n=500")["reason"].take();
    let needed = reason.as_str().unwrap().split("force_n` of ").nth(1).unwrap();
    let needed: f64 = needed.split(|letter: char| !letter.is_ascii_digit()).next().unwrap().parse().unwrap();
    assert_within(
        &succeed(&format!("snake --set snake.grip.force_n={}", needed * 1.03)),
        "grip_slip_deg",
        0.0..=1e-9,
    );
}

#[test]
fn either_grip_that_slips_stops_the_run() {
    fail("snake --set sim.friction_nm=0.22", "the front claw slips round the line");
    let truth = fail("snake --set sim.friction_nm=0.15", "the rear claw slips round the line");
    assert_eq!(truth["claws_opened"], 0);
}

#[test]
fn a_crossing_that_cannot_be_finished_is_refused_with_its_two_bodies_before_anything_moves() {
    for (words, cause) in [
        ("--set snake.stop_m=0.4", "cannot reach the next line"),
        ("--set snake.stop_m=0.11", "in `approach`, `link1` is"),
        ("--set snake.stance_m=0.5 --set snake.roll_on_m=0.4", "mm from `fitting`"),
    ] {
        assert_refused_at_rest(words, cause);
    }
}

#[test]
fn it_does_not_roll_into_a_clamp() {
    for words in
        ["--set sim.wheel_radius_m=0.04", r#"--set sim.course=["clamp","clamp"] --set sim.span_m=[1.2,1.2]"#]
    {
        fail(&format!("snake {words}"), "(guard `room to stop`)");
    }
}

#[test]
fn the_tail_holds_on_when_the_head_does_not_close() {
    let truth = fail("snake --fault claw-jammed@gc", "the front claw does not grip");
    assert!(truth["clamped"] == false && truth["claws_opened"] == 0, "{truth}");
}

#[test]
fn a_course_with_another_fitting_is_refused() {
    for (course, cause) in
        [(r#"["clamp","damper"]"#, r#"only "clamp", not "damper""#), ("[]", "from 1 to 100")]
    {
        Desk::new().assert_refused(&format!("run snake --virtual-time --set sim.course={course}"), cause);
    }
}
