use crate::{assert_within, fail, succeed};

/// Fittings at 1.2 and 2.5 m.
const CLOSE: &str = "--set sim.damper_at_m=[1.2,1.2] --set sim.spacing_m=[1.3,1.3]";

#[test]
fn it_crosses_a_damper_and_a_suspension_clamp_within_the_papers_speeds() {
    for flags in ["--seed 1", "--seed 2 --fault serial-noise@0 --fault frame-loss@2"] {
        let truth = succeed(&format!("crossing {flags}"));
        assert!(truth["obstacles_crossed"] == 2 && truth["claws_opened"] == 4, "{truth}");
        if !flags.contains("fault") {
            assert_within(&truth, "max_rod_speed_mm_s", 15.0..=17.0);
            assert_within(&truth, "max_joint_speed_deg_s", 1.0..=12.0);
            assert_within(&truth, "max_claw_speed_deg_s", 1.0..=27.0);
        }
    }
}

#[test]
fn it_takes_the_fittings_of_any_course_as_it_sees_them() {
    for (course, fittings) in [(r#"["damper","clamp","damper"]"#, 3), (r#"["clamp","clamp"]"#, 2)] {
        let truth = succeed(&format!("crossing --world field --set sim.course={course}"));
        assert!(truth["obstacles_crossed"] == fittings && truth["claws_opened"] == 2 * fittings, "{truth}");
    }
}

#[test]
fn it_gives_up_the_search_for_an_obstacle_that_is_not_there() {
    let cause = "2 of 3 obstacles are crossed, and no other came into sight in 6 m of rolling";
    let truth = fail(&format!("crossing {CLOSE} --set crossing.obstacles=3"), cause);
    // The rear claw lands 0.35 m past the clamp, and the wheels are up to 1% off.
    assert_within(&truth, "distance_m", 9.27..=9.43);
}

#[test]
fn no_claw_goes_past_the_limit_of_distance() {
    let short = format!("crossing {CLOSE} --set crossing.distance_m=3");
    let cause = "1 of 2 obstacles are crossed, and no other can be within 3 m (`crossing.distance_m`)";
    assert_within(&fail(&short, cause), "distance_m", 2.0..=3.0);
    assert_eq!(succeed(&format!("{short} --set crossing.obstacles=all"))["obstacles_crossed"], 1);
    // An empty line is rolled to its end, however long that takes.
    let empty = "crossing --set sim.course=[] --set crossing.distance_m=3 --set crossing.timeout_s=10";
    assert_within(&succeed(empty), "distance_m", 2.97..=3.03);
}

#[test]
fn what_cannot_be_crossed_is_refused_before_a_claw_opens_with_its_two_bodies() {
    for (setting, cause) in [
        ("damper_m=[0.8,0.035]", "and 0.71 m is the most; `front_wheel` would meet obstacle 1, a `damper`"),
        ("damper_m=[0.05,0.4]", "no free path leads round it; `front_wheel` touches `damper`"),
        (
            "spacing_m=[0.9,0.9]",
            "more free line beyond it; `front_wheel` would meet the `clamp` that is 0.90 m",
        ),
        ("spacing_m=[0,0]", "more free line beyond it"),
        ("damper_at_m=[0.7,0.7]", "more free line before it; for obstacle 1, a `damper`, `rear_wheel` would"),
    ] {
        let truth = fail(&format!("crossing --set sim.{setting}"), cause);
        assert!(truth["claws_opened"] == 0 && truth["obstacles_crossed"] == 0, "{setting}: {truth}");
    }
}

#[test]
fn it_does_not_roll_back_into_the_fitting_that_it_has_crossed() {
    let flags = r#"crossing --set sim.course=["clamp","damper"] --set sim.spacing_m=[1.05,1.05]"#;
    let truth =
        fail(flags, "for obstacle 2, a `damper`, `rear_wheel` would have to roll back into obstacle 1");
    assert!(truth["obstacles_crossed"] == 1 && truth["both_claws_grip"] == true, "{truth}");
}

#[test]
fn a_run_goes_on_from_an_obstacle_between_the_claws_if_there_is_room() {
    let truth = succeed("crossing --set sim.straddling=true");
    assert!(truth["obstacles_crossed"] == 2 && truth["claws_opened"] == 3, "{truth}");
    let crowded = "crossing --set sim.straddling=true --set sim.spacing_m=[1,1]";
    assert_eq!(fail(crowded, "more free line beyond it")["claws_opened"], 0);
}

#[test]
fn a_contact_names_the_link_and_the_fitting() {
    let result = hotstick::app().scenario("crossing").set("sim.damper_at_m=[0.5,0.5]").run().unwrap();
    assert!(result.reason().contains("between `front_wheel` and `damper`"), "{result}");
}

#[test]
fn the_rear_claw_stays_shut_when_the_front_one_does_not_grip_again() {
    let truth = fail("crossing --fault claw-jammed@front", "the front claw does not grip");
    assert_eq!(truth["claws_opened"], 1);
}
