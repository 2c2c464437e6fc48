//! Where there should be a fix, there is one, and it is close.

use hotstick_sensing::{Conductors, FieldSample, MAX_SENSORS, Settings};

use crate::run::Run;
use crate::world::{Timing, World};

/// Checks eight draws from the rise between the conductors to the end of the turn.
pub(crate) fn assert_finds(within_mm: f64, change: impl Fn(&mut World)) {
    for seed in 0..8 {
        let mut world = World::draw(seed);
        change(&mut world);
        assert_good(&Run::of(&world), within_mm);
    }
}

pub(crate) fn assert_good(run: &Run, within_mm: f64) {
    let seed = run.world.seed;
    for estimate in run.during(9.0..17.0) {
        assert_eq!(estimate.no_fix, None, "seed {seed} at {:?}", estimate.time);
        let sine = estimate.direction.cross(&run.world.direction()).norm();
        assert!(sine < 0.3_f64.to_radians(), "seed {seed} at {:?}: {sine} rad", estimate.time);
    }
    for seconds in [11.0..12.0, 12.0..16.0, 16.0..17.0] {
        let error = run.median_mm(seconds.clone());
        assert!(error < within_mm, "seed {seed} in {seconds:?}: {error} mm");
    }
}

#[test]
fn held_values_on_free_clocks() {
    assert_finds(0.5, |_| ());
}

#[test]
fn stamps_that_are_late_uneven_or_bunched() {
    for timing in [Timing::Late(0.001), Timing::Uneven(0.003), Timing::Bunched(0.016)] {
        assert_finds(0.6, |world| world.timing = timing);
    }
}

#[test]
fn slow_and_fast_sensors() {
    for rate in [90.0, 327.87, 2000.0] {
        assert_finds(0.6, |world| world.timing = Timing::Even(rate));
    }
}

#[test]
fn spikes_harmonics_and_lost_packets() {
    assert_finds(0.6, |world| (world.spikes, world.lost, world.harmonics) = (0.01, 0.05, [0.05, 0.03]));
}

#[test]
fn harmonics_that_fold_onto_the_mains() {
    assert_finds(0.6, |world| (world.timing, world.harmonics) = (Timing::Even(200.0), [0.03, 0.02]));
}

#[test]
fn a_current_that_clips_the_sensors() {
    let mut world = World::draw(1);
    world.wires = vec![(0.2, 450.0), (-0.2, 450.0)];
    assert!(world.samples().iter().any(|sample| sample.field.amax() == 1600.0));
    assert_finds(0.6, |drawn| drawn.wires.clone_from(&world.wires));
}

#[test]
fn short_conductors_and_wrong_gains() {
    assert_finds(1.0, |world| world.half_length = 1.5);
    assert_finds(1.0, |world| world.miscalibrate(0.01, 0.0));
}

#[test]
fn current_frequency_and_imbalance_are_measured() {
    for seed in 0..4 {
        let world = World { wires: vec![(0.2, 110.0), (-0.2, 90.0)], ..World::draw(seed) };
        let run = Run::of(&world);
        let last = run.estimates.last().unwrap();
        let sense = last.direction.dot(&world.direction()).signum();
        assert!((last.amps_rms - 100.0).abs() < 0.5, "{last:?}");
        assert!((last.imbalance * sense - 0.1).abs() < 0.005, "{last:?}");
        assert!((last.mains_hz - world.mains_hz).abs() < 0.03, "{last:?}");
    }
}

#[test]
fn a_switched_load_does_not_move_the_estimate() {
    assert_finds(0.6, |world| world.load_step = (10.03, 1.3));
}

#[test]
fn sway_is_followed_and_its_speed_measured() {
    assert_finds(1.2, |world| world.sway = (10.0, 0.01));
    assert_finds(1.0, |world| (world.sway, world.caught) = ((0.0, 0.005), 14.0));
    for (sway_hz, reach) in [(0.15, 0.02), (0.4, 0.015), (0.6, 0.005)] {
        let run = Run::of(&World { sway: (0.0, reach), sway_hz, ..World::draw(2) });
        let mut squares = 0.0;
        for estimate in run.during(11.0..17.0) {
            let time = estimate.time.as_secs_f64();
            let truth = (run.world.middle(time + 0.001) - run.world.middle(time - 0.001)) / 0.002;
            assert!((estimate.velocity - truth).norm() < 0.007, "{estimate:?} against {truth}");
            squares += (estimate.velocity - truth).norm_squared();
        }
        assert!((squares / 60.0).sqrt() < 0.003, "{sway_hz} Hz: {squares}");
    }
}

#[test]
fn a_single_conductor() {
    for seed in 0..8 {
        let mut world = World { wires: vec![(0.0, 50.0)], ..World::draw(seed) };
        world.path.iter_mut().for_each(|(_, [_, under, _])| *under += 0.05);
        let settings = Settings { conductors: Conductors::One, ..Settings::default() };
        let run = Run::new(&world, &world.samples(), settings, 10);
        assert_good(&run, 0.6);
        assert!((run.estimates.last().unwrap().amps_rms - 50.0).abs() < 0.5);
    }
}

#[test]
fn as_many_sensors_as_are_allowed() {
    let world = World::draw(0);
    let copies = |sample: FieldSample| {
        (sample.sensor..MAX_SENSORS as u8).step_by(3).map(move |sensor| FieldSample { sensor, ..sample })
    };
    let samples: Vec<_> = world.samples().into_iter().flat_map(copies).collect();
    assert_good(&Run::new(&world, &samples, Settings::default(), 10), 1.0);
}

#[test]
fn jobs_at_any_rate() {
    for (seed, rate_hz) in [(0, 200), (1, 200), (2, 40), (3, 5)] {
        let world = World::draw(seed);
        assert_good(&Run::new(&world, &world.samples(), Settings::default(), rate_hz), 0.5);
    }
}

#[test]
fn the_conductors_keep_their_sides_across_an_outage() {
    for seed in 0..8 {
        let world = World::draw(seed);
        let mut samples = world.samples();
        samples.retain(|sample| !(10.0..11.5).contains(&sample.stamp.as_secs_f64()));
        let run = Run::new(&world, &samples, Settings::default(), 10);
        let fixes: Vec<_> = run.estimates.iter().filter(|estimate| estimate.fix()).collect();
        assert!(run.estimates.last().unwrap().fix(), "seed {seed}");
        assert!(fixes.iter().all(|fix| fix.direction.dot(&fixes[0].direction) > 0.99), "seed {seed}");
    }
}
