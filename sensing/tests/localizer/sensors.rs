//! Sensors that fail, and samples that make no sense.

use std::time::Duration;

use hotstick_sensing::{FieldSample, NoFix, Settings};
use nalgebra::Vector3;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::accuracy::assert_good;
use crate::run::Run;
use crate::world::World;

/// Runs with each sample passed through `change`, with its time; it is dropped on `false`.
fn run_with(seed: u64, mut change: impl FnMut(f64, &mut FieldSample) -> bool) -> Run {
    let world = World::draw(seed);
    let mut samples = world.samples();
    samples.retain_mut(|sample| change(sample.stamp.as_secs_f64(), sample));
    Run::new(&world, &samples, Settings { sensors: 3, ..Settings::default() }, 10)
}

fn assert_reason(run: &Run, since: f64, reason: NoFix) {
    assert!(run.during(since..17.0).all(|estimate| estimate.no_fix == Some(reason)), "{reason}");
}

#[test]
fn gaps_of_150_ms_are_ridden_out() {
    for seed in 0..8 {
        assert_good(&run_with(seed, |time, _| time % 1.13 < 0.98), 0.6);
    }
}

#[test]
fn stalls_bunch_the_packets_harmlessly() {
    for seed in 0..8 {
        let run = run_with(seed, |time, sample| {
            sample.stamp += Duration::from_secs_f64((0.03 - time % 0.7).max(0.0));
            true
        });
        assert_good(&run, 0.6);
    }
}

#[test]
fn a_counter_may_be_reset() {
    let run = run_with(0, |time, sample| {
        sample.ticks = sample.ticks.map(|ticks| if time > 10.0 { ticks.wrapping_sub(1999) } else { ticks });
        true
    });
    assert_good(&run, 0.6);
}

#[test]
fn a_silent_sensor_is_named_within_300_ms() {
    let run = run_with(0, |time, sample| sample.sensor != 1 || time < 10.0);
    assert_reason(&run, 10.29, NoFix::SensorSilent { sensor: 1 });
    assert_reason(&run_with(0, |_, sample| sample.sensor != 2), 0.39, NoFix::SensorSilent { sensor: 2 });
}

#[test]
fn a_frozen_sensor_is_named_within_300_ms() {
    let run = run_with(0, |time, sample| {
        if sample.sensor == 2 && time > 10.0 {
            sample.field = Vector3::new(3.0, -20.0, 41.0);
        }
        true
    });
    assert_reason(&run, 10.29, NoFix::SensorFrozen { sensor: 2 });
}

#[test]
fn a_dead_axis_is_named_and_done_without() {
    for (seed, since, noise) in [(1, 0.0, 0.5), (2, 7.0, 0.5), (4, 7.0, 0.0)] {
        let run = run_with(seed, |time, sample| {
            if sample.sensor == 0 && time >= since {
                sample.field.z = 12.0 + noise * (1e4 * sample.field.x).fract().abs();
            }
            true
        });
        assert_good(&run, 1.0);
        let dead: Vec<_> = run.phasors.iter().map(|phasor| phasor.dead).collect();
        assert_eq!(dead, [[false, false, true], [false; 3], [false; 3]]);
    }
}

#[test]
fn an_axis_square_to_the_field_is_not_dead() {
    let run =
        Run::of(&World { path: vec![(5.0, [0.0, 0.2, std::f64::consts::FRAC_PI_2])], ..World::draw(0) });
    assert!(run.phasors[1].amplitude.z.abs() < 1.0 && run.phasors[0].amplitude.z.abs() > 10.0);
    assert!(run.phasors.iter().all(|phasor| phasor.dead == [false; 3]));
}

#[test]
fn without_poses_there_are_phasors_but_no_fix() {
    let with_poses = run_with(3, |_, _| true);
    let run = run_with(3, |_, sample| sample.pose.take().is_some());
    assert_reason(&run, 0.5, NoFix::NoPose);
    for (phasor, expected) in run.phasors.iter().zip(&with_poses.phasors) {
        assert!((phasor.amplitude.abs() - expected.amplitude.abs()).norm() < 1e-9);
    }
}

#[test]
fn nonsense_is_survived() {
    let values = [f64::NAN, f64::INFINITY, 1e300, 1e11, -1e11, 0.0, 1e-300];
    for seed in 0..16 {
        let mut rng = Pcg64Mcg::seed_from_u64(seed);
        let run = run_with(seed, |time, sample| {
            let value = values[rng.random_range(0..values.len())];
            match if time < 4.0 { rng.random_range(0..8 << (seed % 4)) } else { 99 } {
                0 => sample.field.x = value,
                1 => sample.pose.iter_mut().for_each(|pose| pose.translation.z = value),
                2 => sample.ticks = rng.random::<bool>().then(|| rng.random()),
                3 => sample.stamp = sample.stamp.mul_f64(rng.random()),
                4 => sample.sensor = rng.random_range(8..=255),
                _ => (),
            }
            true
        });
        assert!(run.estimates.iter().filter(|estimate| estimate.fix()).all(|fix| fix.sigma_m.is_finite()));
        assert!(run.median_mm(16.0..17.0) < 1.0, "seed {seed}: {:?}", run.estimates.last());
    }
}
