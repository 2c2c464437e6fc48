//! Where there should be no fix, there is none, and the reason is the right one.

use hotstick_sensing::{NoFix, Settings};

use crate::run::Run;
use crate::world::{Timing, World};

fn reasons(change: impl Fn(&mut World)) -> impl Iterator<Item = NoFix> {
    (0..8).map(move |seed| {
        let mut world = World::draw(seed);
        change(&mut world);
        let run = Run::of(&world);
        assert!(run.during(9.0..17.0).all(|estimate| !estimate.fix()), "seed {seed}");
        run.estimates.last().unwrap().no_fix.unwrap()
    })
}

#[test]
fn every_fix_is_within_three_sigma() {
    for seed in 0..24 {
        let mut world = World { sway: (0.0, 0.005), ..World::draw(seed) };
        world.miscalibrate(0.005, 0.0005);
        let sigmas = Run::of(&world).worst_sigmas();
        assert!(sigmas > 0.0 && sigmas < 3.0, "seed {seed}: {sigmas}");
    }
}

#[test]
fn a_dead_line() {
    assert!(reasons(|world| world.wires.clear()).all(|reason| reason == NoFix::DeadLine));
}

#[test]
fn a_line_that_dies_is_reported_within_300_ms() {
    for seed in 0..8 {
        let run = Run::of(&World { load_step: (10.0, 0.0), ..World::draw(seed) });
        assert!(run.during(9.0..10.0).all(|estimate| estimate.fix()));
        assert!(run.during(10.29..17.0).all(|estimate| estimate.no_fix == Some(NoFix::DeadLine)));
    }
}

#[test]
fn opposed_currents() {
    assert!(reasons(|world| world.wires[1].1 *= -1.0).all(|reason| reason == NoFix::OpposedCurrents));
}

#[test]
fn one_dead_conductor() {
    for reason in reasons(|world| world.wires.truncate(1)) {
        assert_eq!(reason, NoFix::OneConductor);
    }
}

#[test]
fn a_wrong_spacing_is_measured() {
    for spacing in [0.3, 0.38, 0.5] {
        for reason in reasons(|world| world.wires = vec![(spacing / 2.0, 20.0), (-spacing / 2.0, 20.0)]) {
            let NoFix::WrongSpacing { measured_m } = reason else { panic!("{spacing}: {reason}") };
            assert!((f64::from(measured_m) - spacing).abs() < 0.01, "{spacing}: {reason}");
        }
    }
}

#[test]
fn sensors_in_a_row_along_the_conductors_give_only_the_direction() {
    for seed in 0..8 {
        let run = Run::of(&World { path: vec![(5.0, [0.05, 0.45, 0.0])], ..World::draw(seed) });
        for estimate in run.during(1.0..6.0) {
            assert_eq!(estimate.no_fix, Some(NoFix::PoorGeometry), "seed {seed}");
            assert!(estimate.direction.dot(&run.world.direction()).abs() > 0.98, "seed {seed}");
        }
    }
}

#[test]
fn sampling_at_100_hz_hides_50_hz_but_not_60() {
    let at = |hz| move |world: &mut World| (world.timing, world.mains_hz) = (Timing::Even(100.0), hz);
    assert!(reasons(at(50.02)).all(|reason| matches!(reason, NoFix::MainsHidden { mains_hz: 50.0, .. })));
    crate::accuracy::assert_finds(0.6, at(60.02));
}

#[test]
fn sampling_at_110_hz_needs_the_frequency_to_be_given() {
    let ambiguous = |reason| matches!(reason, NoFix::MainsAmbiguous { .. });
    assert!(reasons(|world| world.timing = Timing::Even(110.0)).all(ambiguous));

    let world = World { timing: Timing::Even(110.0), mains_hz: 60.0, ..World::draw(0) };
    let settings = Settings { mains_hz: Some(60.0), ..Settings::default() };
    crate::accuracy::assert_good(&Run::new(&world, &world.samples(), settings, 10), 0.6);
}
