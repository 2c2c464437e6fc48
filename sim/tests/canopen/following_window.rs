//! The drives' own following error window, which the master keeps narrow.

use hotstick_drivers::canopen::Phase;
use hotstick_sim::canopen::Injection;

use crate::bench::{Bench, START, Setup, ms, variable};

/// 688 counts.
const WINDOW_RAD: f64 = 0.012;

fn with_window(mut setup: Setup) -> Setup {
    setup.options.iter_mut().for_each(|options| options.following_window = Some(WINDOW_RAD));
    setup
}

/// Drives that were commissioned with this window, and a timeout of 20 ms.
fn commissioned(window: i64, has_brake: bool) -> Setup {
    let objects = variable("6065", 7, "rw", window) + &variable("6066", 6, "rw", 20);
    let mut setup = with_window(Setup::plain_with(&objects));
    setup.options.iter_mut().for_each(|options| options.holding_brake = has_brake);
    setup
}

/// The values that node 3 was sent for that object.
fn written(bench: &Bench, index: u16) -> Vec<u32> {
    let requests = bench.sent.iter().map(|(_, frame)| frame).filter(|frame| frame.id() == 0x603);
    let writes = requests.map(|frame| frame.data()).filter(|data| data[0] >> 5 == 1);
    let of_object = writes.filter(|data| data[1..3] == index.to_le_bytes());
    of_object.map(|data| u32::from_le_bytes(data[4..].try_into().unwrap())).collect()
}

fn stop(bench: &mut Bench) {
    bench.master.stop(bench.now);
    assert_eq!(bench.failure(), "no fault");
}

#[test]
fn a_resting_drive_faults_before_it_has_chased_a_jump() {
    let mut bench = with_window(Setup::lwa_4p()).moving();
    bench.speed = 0.0;
    bench.run_for(ms(1000));
    let before = bench.positions()[2];
    bench.network.inject(Injection::EncoderJump { axis: 2, counts: 1024 });
    assert!(bench.failure().contains("joint 3"), "{}", bench.reason());
    // The simulated axis is where its encoder says.
    let jumped = bench.positions()[2] - before;
    assert!((jumped - 0.01787).abs() < 1e-4, "{jumped}");
}

#[test]
fn the_window_widens_with_the_speed_and_outlasts_a_pause_of_the_setpoints() {
    let mut bench = with_window(Setup::lwa_4p()).moving();
    bench.paused_until = bench.now + ms(50);
    bench.run_for(ms(500));
    bench.assert_operating();
    assert_eq!(written(&bench, 0x6065), [688, 688, 2752]);
}

#[test]
fn a_drive_is_allowed_no_more_than_it_was_commissioned_with_and_gets_that_back() {
    let mut bench = commissioned(2000, true).moving();
    stop(&mut bench);
    assert_eq!(written(&bench, 0x6065), [688, 688, 2000, 2000]);
    assert_eq!(written(&bench, 0x6066), [0, 20]);
}

#[test]
fn a_narrow_window_that_a_killed_run_left_is_not_taken_for_the_drives_own() {
    let mut bench = commissioned(688, true).moving();
    stop(&mut bench);
    assert_eq!(written(&bench, 0x6065), [688, 688, 2752, 44032]);
}

#[test]
fn a_drive_without_a_brake_keeps_its_own_window() {
    let mut bench = commissioned(9000, false).moving();
    stop(&mut bench);
    assert!(written(&bench, 0x6065).is_empty() && written(&bench, 0x6066).is_empty());
}

#[test]
fn a_stated_commutation_search_does_not_trip_it() {
    let mut setup = with_window(Setup::lwa_4p());
    setup.network.model.habits.commutation_swing = 0.018;
    setup.options.iter_mut().for_each(|options| options.commutation_travel = Some(0.02));
    let mut bench = setup.standing();
    bench.run_until(Phase::Operating);
    bench.run_for(ms(500));
    bench.assert_operating();
    assert!((bench.positions()[0] - START[0]).abs() < 2e-5);
    assert_eq!(written(&bench, 0x6065).last(), Some(&688));
}

#[test]
fn a_drive_that_was_commissioned_with_less_than_the_narrow_window_keeps_that() {
    let mut bench = commissioned(600, true).standing();
    bench.run_until(Phase::Operating);
    bench.run_for(ms(100));
    assert_eq!(written(&bench, 0x6065), [600, 600]);
}
