//! Straight moves in the least time, and motions along rows of times and postures.

use hotstick_motion::{Joints, Misfit, MotionLimits, Quintic, Setpoint, Spline, TimedPath};

/// By differences of the positions, so that nothing rests on the speeds that a motion claims.
#[track_caller]
fn assert_within_limits(sample: impl Fn(f64) -> Setpoint, duration: f64, limits: &MotionLimits) {
    const STEP_S: f64 = 0.002;
    let times = (-3..(duration / STEP_S) as i32 + 4).map(|step| f64::from(step) * STEP_S);
    let mut series: Vec<_> = times.map(|time| sample(time).position).collect();
    for limit in [limits.speed, limits.acceleration, limits.jerk] {
        series = series.windows(2).map(|pair| (pair[1] - pair[0]) / STEP_S).collect();
        let largest = series.iter().map(Joints::max_abs).fold(0.0, f64::max);
        assert!(largest <= 1.001 * limit[0], "{largest} is past {}", limit[0]);
    }
}

#[test]
fn a_straight_move_takes_as_long_as_ruckigs() {
    // The durations are those of PyPI's ruckig 0.19.4.
    for (to, [speed, acceleration, jerk], duration) in [
        ([1.0, 0.3], [0.6, 1.5, 10.0], 2.216667),
        ([0.3, -0.1], [0.6, 1.5, 10.0], 1.056918),
        ([0.2, 0.2], [0.6, 1.5, 10.0], 0.895542),
        ([0.02, 0.001], [0.6, 1.5, 10.0], 0.4),
        ([2.0, -3.0], [1.2, 6.0, 5.0], 3.479796),
        ([0.0001, 0.0], [0.6, 1.5, 1000.0], 0.017899),
        ([0.5, 0.5], [1.0, 0.2, 100.0], 3.164278),
        ([0.0, 0.0], [1.0, 1.0, 1.0], 0.0),
    ] {
        let (to, limits) = (Joints::new(to), MotionLimits::uniform(2, speed, acceleration, jerk));
        let motion = Quintic::straight(&Joints::zeros(2), &to, &limits).unwrap();
        assert!((motion.duration() - duration).abs() < 1e-5, "{to:?}: {}", motion.duration());
        assert_eq!(motion.sample(duration + 1.0).position, to);
        assert_within_limits(|time| motion.sample(time), duration, &limits);
    }
}

fn path(rows: impl IntoIterator<Item = (f64, f64)>) -> TimedPath {
    let (times, positions): (Vec<_>, _) =
        rows.into_iter().map(|(time, q)| (time, Joints::new([0.5, q]))).unzip();
    TimedPath::new(&times, positions).unwrap()
}

fn sine(amplitude: f64, rad_s: f64) -> TimedPath {
    path((0..=400).map(|row| f64::from(row) / 100.0).map(|time| (time, amplitude * libm::sin(rad_s * time))))
}

fn limits() -> (MotionLimits, Joints) {
    (MotionLimits::uniform(2, 0.6, 1.5, 10.0), Joints::splat(2, 0.01))
}

#[test]
fn waypoints_and_recordings_are_followed_within_the_limits() {
    let (limits, tolerance) = limits();
    let noisy =
        (0..200).map(|row| (f64::from(row) / 40.0, f64::from(row) / 400.0 + f64::from(row % 3) * 3e-4));
    for path in [
        path([(7.0, 0.2)]),
        path([(0.0, 0.0), (2.0, 0.5), (4.0, 0.0)]),
        path([(0.0, 0.0), (2.0, 1.2)]),
        sine(0.3, 1.5),
        path(noisy),
    ] {
        let fit = path.fit(1.0, &limits, &tolerance).unwrap();
        let (rows, knots) = (path.positions(), fit.spline.knots());
        assert!((knots[0] - rows[0]).max_abs() < 1e-12 && knots.last() == rows.last());
        assert!(fit.deviation <= 0.01 && fit.spline.duration() <= path.duration() + 1.0, "{fit:?}");
        assert!(rows.iter().all(|row| knots.iter().any(|knot| knot.distance(row) < 0.013)));
        assert_within_limits(|time| fit.spline.sample(time), fit.spline.duration(), &limits);
    }
}

#[test]
fn a_path_that_does_not_fit_names_its_row_and_a_speed_that_does() {
    let (limits, tolerance) = limits();
    let too_fast = path([(0.0, 0.0), (1.0, 0.1), (1.5, 0.6), (1.6, 0.9)]);
    assert_eq!(
        too_fast.fit(1.0, &limits, &tolerance).unwrap_err(),
        Misfit::TooFast { row: 2, joint: 1, speed: 1.0 }
    );
    let shaking = sine(0.05, 10.0);
    assert!(matches!(
        shaking.fit(1.0, &limits, &tolerance),
        Err(Misfit::TooAbrupt { joint: 1, row: ..20, .. })
    ));
    for (path, least) in [(too_fast, 0.15), (shaking, 0.4)] {
        let speed = path.slower_speed(1.0, &limits, &tolerance).unwrap();
        assert!(speed >= least && path.fit(speed, &limits, &tolerance).is_ok(), "{speed}");
    }
    assert!(TimedPath::new(&[0.0, 0.0], vec![Joints::zeros(1); 2]).is_err());
}

#[test]
fn a_spline_has_room_for_what_it_was_made_for_and_never_grows() {
    let (limits, tolerance) = limits();
    let whole = sine(0.3, 1.5).fit(1.0, &limits, &tolerance).unwrap().spline;
    let (mut copy, mut small) = (Spline::with_room_for(whole.duration()), Spline::with_room_for(0.1));
    for (index, piece) in whole.points().chunks(32).enumerate() {
        copy.replace_from(32 * index, piece);
        small.replace_from(32 * index, piece);
    }
    assert_eq!((copy, small.points().len()), (whole, 4));
}
