use crate::{assert_within, fail, succeed};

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
fn what_cannot_be_crossed_is_refused_before_a_claw_opens() {
    for (setting, cause) in [
        ("damper_m=[0.8,0.035]", "of the line, and 0.71 m is the most"),
        ("damper_m=[0.05,0.4]", "no free path"),
        ("spacing_m=[0.9,0.9]", "more free line beyond it"),
        ("damper_at_m=[0.7,0.7]", "more free line before it"),
    ] {
        let truth = fail(&format!("crossing --set sim.{setting}"), cause);
        assert!(truth["claws_opened"] == 0 && truth["obstacles_crossed"] == 0, "{setting}: {truth}");
    }
}

#[test]
fn the_rear_claw_stays_shut_when_the_front_one_does_not_grip_again() {
    let truth = fail("crossing --fault claw-jammed@front", "the front claw does not grip");
    assert_eq!(truth["claws_opened"], 1);
}
