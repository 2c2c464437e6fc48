use hotstick_motion::{
    Checker, Joints, Margins, MotionLimits, Planner, Quintic, Scene, Shape, Trajectory, TrajectoryError,
};
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use crate::{any_posture, lwa4p};

const DT: f64 = 0.005;

/// The positions at the control rate, after checking the limits on their differences.
fn samples_within(trajectory: &Trajectory, limits: &MotionLimits) -> Vec<Joints> {
    let times = (-3..(trajectory.duration() / DT) as i32 + 4).map(|cycle| f64::from(cycle) * DT);
    let positions: Vec<Joints> = times.map(|time| trajectory.sample(time).position).collect();
    let mut derivative = positions.clone();
    for limit in [limits.speed, limits.acceleration, limits.jerk] {
        derivative = derivative.windows(2).map(|pair| (pair[1] - pair[0]) / DT).collect();
        assert!(derivative.iter().all(|value| value.max_abs() <= limit[0] * (1.0 + 1e-5)));
    }
    positions
}

#[test]
fn a_reversal_keeps_the_limits_and_reaches_its_waypoint() {
    let limits = MotionLimits::uniform(1, 1.0, 0.2, 5.0);
    let path = [0.0, 1.0, 1.0, 1.0 + 1e-9, 0.2].map(|q| Joints::new([q]));
    let positions = samples_within(&Trajectory::through(&path, &limits).unwrap(), &limits);
    assert!((positions.iter().map(|q| q[0]).fold(0.0, f64::max) - 1.0).abs() < 1e-6);
    assert_eq!((positions[0], positions[positions.len() - 1]), (path[0], path[4]));
}

#[test]
fn rounded_corners_are_quicker_and_as_free_as_the_path() {
    let mut scene = Scene::new("base");
    for x in [-0.3, 0.3] {
        scene.add("wire", Shape::capsule([x, -2.0, 0.45], [x, 2.0, 0.45], 0.01));
    }
    let checker = Checker::new(&lwa4p("tool"), &scene, Margins { scene: 0.01, own: 0.0 }).unwrap();
    let limits = MotionLimits::uniform(6, 1.0, 3.0, 20.0);
    let mut random = Pcg64Mcg::seed_from_u64(3);
    let mut free = std::iter::repeat_with(|| any_posture(6, &mut random)).filter(|q| checker.is_free(q));
    let (mut stopping, mut rounded) = (0.0, 0.0);
    for seed in 0..10 {
        let plan = Planner::new(seed).plan(&checker, &free.next().unwrap(), &[free.next().unwrap()]).unwrap();
        let trajectory = Trajectory::blended(&plan.path, &limits, &checker).unwrap();
        for q in samples_within(&trajectory, &limits) {
            assert!(checker.clearance(&q).unwrap().distance >= 0.01);
        }
        rounded += trajectory.duration();
        stopping += Trajectory::through(&plan.path, &limits).unwrap().duration();
    }
    assert!(rounded < stopping, "{rounded} {stopping}");
}

#[test]
fn it_is_one_small_message() {
    let limits = MotionLimits::uniform(2, 1.0, 1.0, 1.0);
    let zigzag: Vec<Joints> = (0..40).map(|i| Joints::new([f64::from(i), f64::from(i % 2)])).collect();
    assert_eq!(Trajectory::through(&zigzag, &limits), Err(TrajectoryError::TooLong));
    let trajectory = Trajectory::through(&zigzag[..25], &limits).unwrap();
    assert_eq!(trajectory, serde_json::from_str(&serde_json::to_string(&trajectory).unwrap()).unwrap());
    assert!(size_of::<Trajectory>() < 6000);
    assert_eq!(Trajectory::through(&zigzag[..1], &limits).unwrap().sample(f64::NAN).position, zigzag[0]);
}

#[test]
fn quintics_follow_a_trajectory_through_a_linkage_without_a_step_in_acceleration() {
    let path = [[0.0, 0.5], [0.6, 0.2], [0.9, -0.4]].map(Joints::new);
    let trajectory = Trajectory::through(&path, &MotionLimits::uniform(2, 0.2, 0.4, 1.0)).unwrap();
    let rods = |q: &Joints| q.map(libm::sin);
    let quintic = Quintic::along(&trajectory, rods).unwrap();
    let (mirror, slow) = (quintic.backward().mirrored(), quintic.stretched(2.0));
    for time in (-10..2500).map(|step| f64::from(step) * DT) {
        let [now, next] = [time, time + DT].map(|time| quintic.sample(time));
        assert!(now.position.distance(&rods(&trajectory.sample(time).position)) < 1e-3);
        assert!(((next.position - now.position) / DT).distance(&now.velocity) < 0.5 * DT);
        assert!(((next.velocity - now.velocity) / DT).distance(&now.acceleration) < 1.5 * DT);
        assert!(next.acceleration.distance(&now.acceleration) < 2.0 * DT);
        assert!((mirror.sample(quintic.duration() - time).velocity[0] + now.velocity[1]).abs() < 1e-9);
        assert!((slow.sample(2.0 * time).velocity * 2.0).distance(&now.velocity) < 1e-9);
    }
    assert_eq!(quintic.sample(f64::INFINITY).velocity, Joints::zeros(2));
}
