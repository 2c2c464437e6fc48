use hotstick_motion::{Chain, Degraded, Joints, Pose, ServoLaw, ServoStep, ServoTarget};
use nalgebra::{UnitQuaternion, Vector3};

use crate::{START, lwa4p};

const DT: f64 = 0.025;

/// Ten seconds of tracking: where the joints end, and every step.
fn track(chain: &Chain, law: &ServoLaw, mut q: Joints, target: &ServoTarget) -> (Joints, Vec<ServoStep>) {
    let mut steps = Vec::new();
    for _ in 0..400 {
        let step = law.step(chain, &q, target, DT);
        assert!(
            step.velocity.iter().zip(law.speed.iter()).all(|(speed, limit)| speed.abs() <= limit + 1e-12)
        );
        q += step.velocity * DT;
        assert_eq!(chain.clamp(&q), q);
        steps.push(step);
    }
    (q, steps)
}

#[test]
fn it_reaches_the_target_whatever_the_sign_of_its_quaternion() {
    let chain = lwa4p("tool");
    let pose = chain.pose(&Joints::new([0.4, -1.5, -1.0, 0.3, -0.9, 0.5]));
    let flipped = Pose { rotation: UnitQuaternion::new_unchecked(-pose.rotation.into_inner()), ..pose };
    let run = |pose| track(&chain, &ServoLaw::new(&chain), Joints::new(START), &ServoTarget::new(pose, 2.0));
    let (end, steps) = run(pose);
    assert!(steps[399].error.norm() < 1e-6 && steps[399].degraded.is_none());
    assert!(end.distance(&run(flipped).0) < 1e-9);
}

#[test]
fn free_axes_cost_no_joints() {
    let (chain, start) = (lwa4p("tool"), Joints::new(START));
    let mut law = ServoLaw::new(&chain);
    (law.speed[3], law.speed[5]) = (0.0, 0.0);
    // Four joints are left for four axes. The target is far off along, and about, the two that are free.
    let near = chain.pose(&Joints::new([0.2, -2.0, -1.5, 0.0, -0.7, 0.0]));
    let mut target = ServoTarget::new(near * Pose::new(Vector3::z() * 5.0, Vector3::z() * 2.0), 2.0);
    target.task_frame = near.rotation;
    (target.gains[2], target.gains[5]) = (None, None);
    let (end, steps) = track(&chain, &law, start, &target);
    assert!(steps[399].error.norm() < 1e-4, "{:?}", steps[399]);
    assert_eq!((end[3], end[5]), (0.0, 0.0));
}

#[test]
fn feed_forward_moves_the_tip_at_that_speed() {
    let (chain, q) = (lwa4p("tool"), Joints::new(START));
    let mut target = ServoTarget::new(chain.pose(&q), 1.0);
    target.task_frame = UnitQuaternion::from_euler_angles(0.3, 0.2, 1.0);
    target.feed_forward[2] = 0.05;
    let step = ServoLaw::new(&chain).step(&chain, &q, &target, DT);
    let moved = chain.pose(&(q + step.velocity * 1e-6)).translation.vector - target.pose.translation.vector;
    assert!((moved / 1e-6 - Vector3::z() * 0.05).norm() < 1e-6);
}

#[test]
fn it_leaves_a_singularity_and_says_that_tracking_is_degraded() {
    let chain = lwa4p("tool");
    let target = ServoTarget::new(chain.pose(&Joints::new([0.0, -0.4, 0.8, 0.0, 0.6, 0.0])), 2.0);
    let (_, steps) = track(&chain, &ServoLaw::new(&chain), Joints::zeros(6), &target);
    assert_eq!(steps[0].degraded, Some(Degraded::Singularity));
    assert!(steps[399].error.norm() < 1e-4, "{:?}", steps[399]);
}

#[test]
fn it_stops_short_of_a_joint_limit_and_comes_back() {
    let (chain, mut q) = (lwa4p("tool"), Joints::new(START));
    let (law, inside) = (ServoLaw::new(&chain), ServoTarget::new(chain.pose(&q), 2.0));
    q[5] = 2.5;
    let beyond = ServoTarget::new(chain.pose(&q) * Pose::rotation(Vector3::z() * 0.6), 2.0);
    let (end, steps) = track(&chain, &law, q, &beyond);
    assert!(steps.iter().any(|step| step.degraded == Some(Degraded::JointLimit(5))));
    assert!(track(&chain, &law, end, &inside).1[399].error.norm() < 1e-4);
}

#[test]
fn input_that_is_not_finite_commands_rest() {
    let (chain, q) = (lwa4p("tool"), Joints::new(START));
    let (law, good) = (ServoLaw::new(&chain), ServoTarget::new(chain.pose(&q), 1.0));
    let lost = UnitQuaternion::from_euler_angles(f64::NAN, 0.0, 0.0);
    for (q, target) in [
        (q * f64::NAN, good),
        (Joints::zeros(5), good),
        (q, ServoTarget { task_frame: lost, ..good }),
        (q, ServoTarget::new([f64::INFINITY, 0.0, 0.0].into(), 1.0)),
        (q, ServoTarget::new(Pose { rotation: lost, ..good.pose }, 1.0)),
    ] {
        let step = law.step(&chain, &q, &target, DT);
        assert_eq!((step.velocity, step.degraded), (Joints::zeros(6), Some(Degraded::BadInput)));
    }
}

#[test]
fn the_filter_bounds_the_acceleration_and_causes_no_overshoot() {
    let (chain, mut q, mut velocity) = (lwa4p("tool"), Joints::new(START), Joints::zeros(6));
    let law = ServoLaw { speed: Joints::splat(6, 0.1), filter_s: 1.0, ..ServoLaw::new(&chain) };
    for goal in [0.3, -0.2] {
        let (mut there, side) = (Joints::new(START), f64::signum(goal));
        there[0] = goal;
        let target = ServoTarget::new(chain.pose(&there), 5.0);
        for _ in 0..1000 {
            let next = law.filtered(&chain, (&q, &velocity), &target, DT).velocity;
            assert!(next.max_abs() <= 0.1 && (next - velocity).max_abs() < 0.2 * DT);
            (q, velocity) = (q + next * DT, next);
            assert!((q[0] - goal) * side < 1e-6);
        }
        assert!(q.distance(&there) < 1e-5);
    }
}

#[test]
fn it_slows_on_the_way_into_a_singularity_but_not_on_the_way_out() {
    let (chain, elbow) = (lwa4p("tool"), |angle| Joints::new([0.0, -0.4, angle, 0.0, 0.9, 0.0]));
    let (plain, q) = (ServoLaw::new(&chain), elbow(0.2));
    let watchful = ServoLaw { slow_above: 20.0, ..plain };
    let share = |angle| {
        let target = ServoTarget::new(chain.pose(&elbow(angle)), 1.0);
        let [plain, watchful] = [plain, watchful].map(|law| law.step(&chain, &q, &target, DT));
        assert_eq!(watchful.degraded, Some(Degraded::Singularity));
        watchful.velocity.norm() / plain.velocity.norm()
    };
    assert!((0.1..0.5).contains(&share(0.1)), "{}", share(0.1));
    assert_eq!(share(0.3), 1.0);
}
