use crate::{assert_within, fail, succeed};

#[test]
fn it_clamps_the_next_line_within_the_papers_limits_while_its_tail_rolls() {
    let steepest = "--set sim.beta_deg=[20,20] --set sim.alpha_deg=";
    for flags in ["--seed 1".to_owned(), format!("{steepest}[20,20]"), format!("{steepest}[-20,-20]")] {
        let truth = succeed(&format!("snake {flags}"));
        assert_eq!(truth["clamped"], true);
        assert_within(&truth, "max_speed_rad_s", 0.09..=0.1);
        assert_within(&truth, "max_accel_rad_s2", 0.1..=0.2);
        assert_within(&truth, "position_error_um", 0.0..=100.0);
        assert_within(&truth, "angle_error_urad", 0.0..=100.0);
        assert_within(&truth, "max_roll_deg", 10.0..=90.0);
        assert_within(&truth, "rolled_m", 0.599..=0.601);
        assert_within(&truth, "wheel_slip_mm", 0.0..=1.0);
    }
}

#[test]
fn a_line_out_of_reach_is_refused_before_anything_moves() {
    let truth = fail("snake --set sim.distance_m=[0.4,0.4]", "cannot reach the next line");
    // Enabling a drive moves it to the nearest count.
    assert_within(&truth, "max_speed_rad_s", 0.0..=1e-4);
    assert_eq!(truth["claws_opened"], 0);
}

#[test]
fn the_tail_holds_on_when_the_head_does_not_close() {
    let truth = fail("snake --fault claw-jammed@gc", "the front claw does not grip");
    assert!(truth["clamped"] == false && truth["claws_opened"] == 0, "{truth}");
}
