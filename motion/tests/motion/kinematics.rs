use hotstick_motion::{Joints, Robot};
use nalgebra::{Quaternion, UnitQuaternion, Vector3};
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use crate::{START, any_posture, lwa4p};

#[test]
fn the_lwa4p_matches_its_reference_pose() {
    let pose = lwa4p("lwa4p_link6").pose(&Joints::new([0.3, -0.5, 0.8, 0.4, -0.6, 1.0]));
    assert!((pose.translation.vector - Vector3::new(0.44106, 0.13644, 0.38874)).norm() < 1e-5);
    let expected = UnitQuaternion::from_quaternion(Quaternion::new(0.64916, -0.26028, 0.26704, -0.66298));
    assert!(pose.rotation.angle_to(&expected) < 1e-4);
}

#[test]
fn a_chain_from_the_tool_to_the_base_is_the_inverse() {
    let robot = Robot::from_urdf(include_str!("../../../rt_config/robots/lwa4p-spacer.urdf")).unwrap();
    let (forward, backward) = (robot.chain("base", "tool").unwrap(), robot.chain("tool", "base").unwrap());
    let q = any_posture(6, &mut Pcg64Mcg::seed_from_u64(2));
    let round_trip = forward.pose(&q) * backward.pose(&Joints::from_fn(6, |joint| q[5 - joint]));
    assert!(round_trip.translation.vector.norm() + round_trip.rotation.angle() < 1e-12);
}

#[test]
fn inverse_kinematics_finds_all_eight_configurations() {
    let (chain, q) = (lwa4p("tool"), Joints::new([0.8, -0.5, 0.8, 0.9, -0.6, 1.0]));
    let target = chain.pose(&q);
    let solutions = chain.solutions(&target, &q);
    assert_eq!(solutions.len(), 8);
    assert_eq!(solutions[0], q);
    for solution in solutions {
        assert!((chain.pose(&solution).to_matrix() - target.to_matrix()).norm() < 1e-8);
    }
}

#[test]
fn a_pose_out_of_reach_has_no_solution() {
    for x in [2.0, f64::NAN] {
        assert_eq!(lwa4p("tool").solve(&[x, 0.0, 0.0].into(), &Joints::new(START)), None);
    }
}

#[test]
fn a_robot_that_hangs_from_its_tip_weighs_as_the_reversed_chain_does() {
    let robot = Robot::from_urdf(include_str!("../../../rt_config/robots/snake.urdf")).unwrap();
    let (forward, backward) = (robot.chain("tail", "head").unwrap(), robot.chain("head", "tail").unwrap());
    let q = any_posture(7, &mut Pcg64Mcg::seed_from_u64(2));
    let weight = forward.place(&q).weight_on(forward.tip(), &Vector3::z());
    let reversed = backward.place(&Joints::from_fn(7, |joint| q[6 - joint]));
    let load = reversed.gravity_load();
    assert!((weight.joints - Joints::from_fn(7, |joint| load[6 - joint])).max_abs() < 1e-9, "{weight:?}");
    assert!((weight.torque - reversed.mass_moment().cross(&Vector3::z()) * -9.80665).norm() < 1e-9);

    // Straight out and on its side, joint 2 holds 0.15 kg at 55, 235 and 415 mm, 0.25 kg at 130 and 310, and the head.
    let on_its_side = forward.place(&Joints::zeros(7)).weight_on(forward.base(), &Vector3::y());
    let by_hand = 9.80665 * (0.15 * 0.705 + 0.25 * 0.44 + 1.2 * 0.716);
    assert!((on_its_side.joints[1] - by_hand).abs() < 1e-9 && on_its_side.joints[0].abs() < 1e-9);
}
