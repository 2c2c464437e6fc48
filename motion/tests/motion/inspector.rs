use std::f64::consts::PI;

use hotstick_motion::{Chain, Checker, Inspector, Joints, Linkage, Margins, Planner, Robot, Scene, Shape};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

const ROBOT: Inspector = Inspector { body_m: 0.266 };
/// The paper's Table I: the start, then the midpoint and the end for a damper and for an insulator string.
const TABLE: [[f64; 7]; 5] = [
    [0.24, 0.4943, -0.24, 0.0, -0.24, 0.4943, 3.38],
    [0.61, 0.5501, -0.61, 0.44, -0.61, 0.5501, 3.23],
    [1.05, 0.6601, -1.05, 0.0, -1.05, 0.6601, 4.19],
    [0.56, 0.586, -0.75, 0.79, -0.56, 0.577, 2.71],
    [0.79, 0.6604, -0.79, 0.0, -0.79, 0.6604, 3.93],
];

fn chain() -> Chain {
    let urdf = include_str!("../../../rt_config/robots/inspector.urdf");
    Robot::from_urdf(urdf).unwrap().chain("rear_claw", "front_claw").unwrap()
}

fn postures() -> impl Iterator<Item = Joints> {
    let (limits, mut random) = (chain().limits().to_vec(), Pcg64Mcg::seed_from_u64(1));
    (0..500).map(move |_| {
        Joints::from_fn(7, |joint| random.random_range(limits[joint].lower..limits[joint].upper))
    })
}

#[test]
fn the_closed_forms_reproduce_the_papers_table() {
    for (row, span) in [(0, 0.501), (2, 1.411), (4, 1.204)] {
        let q = Joints::new(TABLE[row]);
        assert!((ROBOT.pose(&q).translation.vector - nalgebra::Vector3::x() * span).norm() < 5e-4);
        // The table rounds its angles to a hundredth.
        assert!((ROBOT.stance(span, 0.0, q[0]).unwrap() - q).max_abs() < 2e-3);
    }
    for q in TABLE.map(Joints::new) {
        assert!(ROBOT.solve(&ROBOT.pose(&q), q[6]).unwrap().distance(&q) < 1e-9);
    }
}

#[test]
fn the_closed_forms_agree_with_the_model_in_any_posture() {
    let chain = chain();
    for q in postures() {
        let pose = ROBOT.pose(&q);
        assert!((pose.to_matrix() - chain.pose(&q).to_matrix()).amax() < 1e-8);
        let solved = ROBOT.solve(&pose, q[6]).unwrap();
        assert!((ROBOT.pose(&solved).to_matrix() - pose.to_matrix()).amax() < 1e-8);
        assert!(solved.distance(&q) < 1e-6 || (q[0] + q[2]).abs() > PI / 2.0, "{q:?}");
        let (back, mirror) = (pose.inverse().translation, ROBOT.pose(&Inspector::mirrored(&q)).translation);
        assert!((back.x + mirror.x).abs() + (back.y - mirror.y).abs() + (back.z - mirror.z).abs() < 1e-9);
    }
    assert_eq!(ROBOT.stance(0.5, 0.0, 0.0), None);
    assert_eq!(ROBOT.solve(&ROBOT.pose(&Joints::new([0.2, 0.5, -0.2, 0.3, 0.0, 0.5, PI])), PI), None);
}

#[test]
fn the_linkages_work_both_ways() {
    let (s4_s5, s6_s7) = ([0.133, 0.06], [0.133, 0.05]);
    let linkage = Linkage { s1: 0.06, phi: 1.0, s2: 0.06, alpha3: 0.4, s4_s5, beta: 0.9, s6_s7, gamma: 2.0 };
    for q in postures() {
        let mut rods = linkage.rods(&q);
        assert!(linkage.joints(&rods).distance(&q) < 1e-9);
        rods.reverse();
        assert!(linkage.joints(&rods).distance(&Inspector::mirrored(&q)) < 1e-9);
    }
    let square = Joints::new([0.0, 0.5, 0.9 - PI / 2.0, 0.0, 0.0, 0.5, PI]);
    assert!((linkage.rods(&square)[2] - libm::hypot(0.133, 0.06)).abs() < 1e-12);
}

#[test]
fn the_stepwise_planner_moves_one_joint_by_one_stride_through_the_midpoint() {
    let (chain, mut scene) = (chain(), Scene::new("rear_claw"));
    scene.add("line", Shape::capsule([-1.0, 0.0, 0.0], [3.0, 0.0, 0.0], 0.012));
    scene.add("string", Shape::capsule([0.85, 0.0, 0.1], [0.85, 0.0, 1.2], 0.1));
    let checker = Checker::new(&chain, &scene, Margins { scene: 0.005, own: 0.0 }).unwrap();
    let [start, goal] =
        [(0.501, 0.24), (1.204, 0.79)].map(|(span, lean)| ROBOT.stance(span, 0.02, lean).unwrap());
    let via = Joints::new(TABLE[3]);
    let plan = Planner::new(1).search_stepwise(&checker, [start, via, goal], 0.03).unwrap();
    assert!(plan.path.contains(&via) && plan.path[0] == start && plan.path.last() == Some(&goal));
    for step in plan.path.windows(2) {
        assert_eq!((step[1] - step[0]).iter().filter(|change| **change != 0.0).count(), 1);
        let [from, to] = [0, 1].map(|end| chain.pose(&step[end]).translation.vector);
        assert!((to - from).norm() < 0.03 + 1e-9);
    }
    let smooth = plan.clone().smoothed(&checker);
    assert!(checker.path_is_free(&plan.path) && checker.path_is_free(&smooth.path));
    assert!(smooth.length() < plan.length() / 2.0);

    let blocked = ROBOT.stance(0.85, 0.02, 0.6).unwrap();
    assert!(Planner::new(1).search_stepwise(&checker, [start, via, blocked], 0.03).is_err());
    assert!(Planner::new(1).search_stepwise(&checker, [start, blocked, goal], 0.03).is_ok());
}
