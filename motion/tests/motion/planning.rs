use std::f64::consts::TAU;

use hotstick_motion::{
    Algorithm, Checker, InstructionSet, Joints, Margins, PlanError, Planner, Scene, Shape,
};

use crate::{ABOUT_Z, BEAD, serial_chain};

const ALGORITHMS: [Algorithm; 3] = [Algorithm::Rrt, Algorithm::RrtConnect, Algorithm::RrtStar];
const LIFT: (&str, &str, &str) = ("prismatic", "<axis xyz='0 0 1'/><limit upper='1'/>", "");

/// A bead that turns and lifts, and a hair of a wire that stands in its way at an angle of 1.
pub(crate) fn bead_and_wire(turn: &str, height: f64) -> Checker {
    let (sin, cos) = libm::sincos(1.0);
    let mut scene = Scene::new("l0");
    scene.add("wire", Shape::capsule([cos, sin, -1.0], [cos, sin, height], 1e-4));
    Checker::new(&serial_chain(&[LIFT, (turn, ABOUT_Z, BEAD)]), &scene, Margins::default()).unwrap()
}

fn plan(checker: &Checker, start: [f64; 2], goal: [f64; 2]) -> Result<Vec<Joints>, PlanError> {
    let mut planner = Planner::new(1);
    planner.max_iterations = 8000;
    planner.plan(checker, &Joints::new(start), &[Joints::new(goal)]).map(|plan| plan.path)
}

#[test]
fn every_planner_climbs_over_a_wire_that_samples_miss_and_ends_at_the_goal() {
    let (mut checker, start, goal) =
        (bead_and_wire("revolute", 0.5), Joints::zeros(2), Joints::new([0.0, 2.0]));
    for (algorithm, seed) in
        ALGORITHMS.into_iter().flat_map(|algorithm| (0..4).map(move |seed| (algorithm, seed)))
    {
        let planner = Planner::with(algorithm, seed);
        let plan = planner.plan(&checker, &start, &[goal]).unwrap();
        assert_eq!((plan.path[0], plan.path[plan.path.len() - 1]), (start, goal));
        for edge in plan.path.windows(2).filter(|edge| (edge[0][1] < 1.0) != (edge[1][1] < 1.0)) {
            let crossing = edge[0].lerp(&edge[1], (1.0 - edge[0][1]) / (edge[1][1] - edge[0][1]));
            assert!(crossing[0] > 0.501, "{algorithm:?} passes at {crossing:?}");
        }
        assert!(plan.length() < 2.5, "{algorithm:?}: {}", plan.length());
        for instructions in InstructionSet::available() {
            checker.set_instructions(instructions);
            assert_eq!(planner.plan(&checker, &start, &[goal]).as_ref(), Ok(&plan));
        }
    }
}

#[test]
fn no_path_is_a_failure_and_not_a_shorter_path() {
    for algorithm in ALGORITHMS {
        let mut planner = Planner::with(algorithm, 1);
        planner.max_iterations = 300;
        let outcome =
            planner.plan(&bead_and_wire("revolute", 2.0), &Joints::zeros(2), &[Joints::new([0.0, 2.0])]);
        assert_eq!(outcome, Err(PlanError::NotFound(300)));
    }
}

#[test]
fn a_start_a_hair_outside_a_limit_is_accepted_and_one_far_outside_is_named() {
    let checker = bead_and_wire("revolute", 0.5);
    let path = plan(&checker, [-1e-6, 0.0], [0.0, 2.0]).unwrap();
    assert_eq!(path[0][0], -1e-6);
    assert!(path[1..].iter().all(|q| q[0] >= 0.0));
    let error = plan(&checker, [-0.01, 0.0], [0.0, 2.0]).unwrap_err();
    assert_eq!(error.to_string(), "at the start, `j1` is at -0.01, past its limit of 0");
}

#[test]
fn an_end_in_contact_names_the_pair() {
    let checker = bead_and_wire("revolute", 0.5);
    assert_eq!(
        plan(&checker, [0.2, 1.0], [0.0, 2.0]).unwrap_err().to_string(),
        "at the start, `l2` touches `wire`"
    );
    assert_eq!(
        plan(&checker, [0.0, 0.0], [0.2, 1.0]).unwrap_err().to_string(),
        "at the goal, `l2` touches `wire`"
    );
    let goals = [Joints::new([0.2, 1.0]), Joints::new([0.0, -3.0])];
    assert_eq!(Planner::new(1).plan(&checker, &Joints::zeros(2), &goals).unwrap().path[1], goals[1]);
}

#[test]
fn a_continuous_joint_turns_the_short_way_from_where_it_is_and_a_limited_one_never_wraps() {
    let wound = 3.0 + 50.0 * TAU;
    let path = plan(&bead_and_wire("continuous", 0.5), [0.0, wound], [0.0, -3.0]).unwrap();
    assert!((path[1][1] - (wound + TAU - 6.0)).abs() < 1e-9, "{path:?}");
    let path = plan(&bead_and_wire("revolute", 0.5), [0.9, 3.0], [0.9, -3.0]).unwrap();
    assert_eq!(path[1][1], -3.0);
}

#[test]
fn a_continuous_joint_takes_the_long_way_when_the_short_one_is_shut() {
    let path = plan(&bead_and_wire("continuous", 2.0), [0.0, 0.0], [0.0, 2.0]).unwrap();
    assert_eq!(path[path.len() - 1][1], 2.0 - TAU);
}

#[test]
fn a_goal_too_far_to_be_proved_ends_the_search() {
    let chain = serial_chain(&[("revolute", "<axis xyz='0 0 1'/><limit lower='-1e16' upper='1e16'/>", BEAD)]);
    let checker = Checker::new(&chain, &Scene::new("l0"), Margins::default()).unwrap();
    let mut planner = Planner::new(1);
    planner.max_iterations = 50;
    let outcome = planner.plan(&checker, &Joints::zeros(1), &[Joints::new([1e12])]);
    assert_eq!(outcome, Err(PlanError::NotFound(50)));
}

#[test]
fn a_continuous_joint_that_another_mimics_through_a_gear_never_wraps() {
    // The bead turns half as far as the joint, and the wire stands at an angle of 1.
    let (axis, (sin, cos)) = ("<axis xyz='0 0 1'/>", libm::sincos(1.0));
    let geared = format!("{axis}<mimic joint='j1' multiplier='-0.5'/>");
    let chain = serial_chain(&[("continuous", axis, ""), ("continuous", &geared, BEAD)]);
    let mut scene = Scene::new("l0");
    scene.add("wire", Shape::capsule([cos, sin, -1.0], [cos, sin, 1.0], 0.1));
    let checker = Checker::new(&chain, &scene, Margins::default()).unwrap();
    let mut planner = Planner::new(1);
    planner.max_iterations = 300;
    let path_to =
        |goal: f64| planner.plan(&checker, &Joints::zeros(1), &[Joints::new([goal])]).map(|plan| plan.path);
    assert_eq!(path_to(-5.0).unwrap().last(), Some(&Joints::new([-5.0])));
    assert_eq!(path_to(3.0), Err(PlanError::NotFound(300)));
}
