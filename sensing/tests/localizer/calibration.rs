//! Calibration on a rig whose gains are 2% off and whose sensors are 3 mm out of place.

use std::time::Duration;

use hotstick_sensing::{Config, NoFix, Settings, calibrate, calibrate_fully, calibrate_streamed};
use nalgebra::Matrix3;

use crate::run::Run;
use crate::world::World;

#[test]
fn calibration_removes_most_of_the_error() {
    let (mut before, mut after) = (0.0, 0.0);
    for seed in 0..8 {
        let mut waved = World::draw(seed);
        waved.miscalibrate(0.02, 0.003);
        waved.wave_for_calibration();
        let mut settings = Settings::default();
        let found = calibrate(&waved.samples(), settings).unwrap();
        for (known, sensor) in settings.calibration.iter_mut().zip(&found.sensors) {
            *known = sensor.calibration;
            assert!(sensor.gain_sigma.max() < 0.002 && sensor.offset_sigma_m.max() < 0.0005);
        }

        // Judged under other conductors, on another path.
        let world = World { errors: waved.errors, ..World::draw(seed + 100) };
        let [raw, calibrated] = [Settings::default(), settings].map(|settings| {
            let run = Run::new(&world, &world.samples(), settings, 10);
            run.error_mm(run.estimates.last().unwrap()) / 8.0
        });
        (before, after) = (before + raw, after + calibrated);
    }
    println!("mean error: {before:.2} mm before, {after:.2} mm after");
    assert!(after < 1.0 && after < before / 2.5);
}

#[test]
fn each_sensor_gets_its_matrix() {
    for seed in 0..3 {
        let mut world = World { wires: vec![(0.2, 100.0), (-0.2, 100.0)], ..World::draw(seed) };
        world.miscalibrate(0.01, 0.001);
        world.misalign(0.02, 0.01);
        world.wave_for_calibration();
        let mut config = Config::from(Settings::default());
        let found = calibrate_fully(&world.samples(), config).unwrap();
        for (sensor, truth) in world.matrices.iter().enumerate() {
            let truth = Matrix3::from_fn(|row, column| truth[(row, column)] / truth[(row, row)]);
            let error = (found.matrices[sensor] - truth).amax();
            assert!(error < 0.005 && found.matrix_sigmas[sensor] < 0.003, "seed {seed}: {error}");
            config.matrices[sensor] = found.matrices[sensor];
            config.settings.calibration[sensor] = found.calibrated.sensors[sensor].calibration;
        }
        let job = World { errors: world.errors, matrices: world.matrices, ..World::draw(seed + 100) };
        let error = Run::new(&job, &job.samples(), config, 10).median_mm(16.0..17.0);
        let unseen_mm = 1e3 * found.calibrated.shared_offset_sigma_m.norm();
        assert!(
            error < 0.3 + 3.0 * unseen_mm && error < 1.5,
            "seed {seed}: {error} mm, of {unseen_mm} unseen"
        );
    }
}

#[test]
fn a_log_too_long_to_keep_is_read_again_for_each_pass() {
    let mut world = World::draw(0);
    world.miscalibrate(0.02, 0.003);
    world.wave_for_calibration();
    let short = calibrate(&world.samples(), Settings::default()).unwrap();
    world.path.push((160.0, world.path[0].1));
    let (samples, readings) = (world.samples(), std::cell::Cell::new(0));
    let read = |take: &mut dyn FnMut(_)| {
        readings.set(readings.get() + 1);
        samples.iter().copied().for_each(take);
        Ok::<(), ()>(())
    };
    let long = calibrate_streamed(read, Settings::default().into()).unwrap().unwrap().calibrated;
    assert_eq!(readings.get(), 4);
    for (long, short) in long.sensors.iter().zip(&short.sensors) {
        assert!((long.calibration.gain - short.calibration.gain).amax() < 0.003, "{long:?} {short:?}");
        assert!(long.gain_sigma.sum() < short.gain_sigma.sum());
    }
}

#[test]
fn a_tool_at_rest_tells_little() {
    let world = World { path: vec![(10.0, [0.0, 0.3, 1.4])], ..World::draw(0) };
    let found = calibrate(&world.samples(), Settings::default()).unwrap();
    assert!(found.sensors.iter().all(|sensor| sensor.offset_sigma_m.min() > 0.0015), "{found:?}");
}

#[test]
fn a_dead_line_tells_nothing() {
    let world = World { wires: Vec::new(), ..World::draw(0) };
    assert_eq!(calibrate(&world.samples(), Settings::default()), Err(NoFix::DeadLine));
}

#[test]
fn a_silent_sensor_is_named_in_a_log_with_unix_times() {
    let mut samples = World::draw(0).samples();
    samples.retain(|sample| sample.sensor != 1 || sample.stamp < Duration::from_secs(10));
    samples.iter_mut().for_each(|sample| sample.stamp += Duration::from_secs(1_700_000_000));
    assert_eq!(calibrate(&samples, Settings::default()), Err(NoFix::SensorSilent { sensor: 1 }));
}
