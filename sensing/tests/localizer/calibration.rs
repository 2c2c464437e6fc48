//! Calibration on a rig whose gains are 2% off and whose sensors are 3 mm out of place.

use hotstick_sensing::{NoFix, Settings, calibrate};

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
