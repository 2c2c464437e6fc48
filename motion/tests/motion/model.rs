use std::f64::consts::FRAC_PI_2;

use hotstick_motion::{Checker, Joints, Margins, Robot, Scene, Shape};
use nalgebra::Vector3;

use crate::{ABOUT_Z, BEAD, serial_chain, serial_urdf};

fn refusal(urdf: &str) -> String {
    Robot::from_urdf(urdf).unwrap_err().to_string()
}

#[test]
fn urdf_defaults_are_applied() {
    let chain = serial_chain(&[
        ("continuous", "", ""),
        ("prismatic", "<origin rpy='0 0 0'/><axis xyz='0 5 0'/><limit upper='2'/>", ""),
        ("fixed", "<origin xyz='0 1 0'/><axis xyz='0 0 0'/>", ""),
    ]);
    let tip = chain.pose(&Joints::new([FRAC_PI_2, 0.5])).translation.vector;
    assert!((tip - Vector3::z() * 1.5).norm() < 1e-12);
    assert_eq!(chain.limits()[1].lower, 0.0);
}

#[test]
fn a_mimic_joint_counts_in_poses_jacobians_and_collisions() {
    // The follower comes first, in the file and in the chain.
    let follows = "<axis xyz='0 0 1'/><mimic joint='j2' multiplier='-2' offset='0.3'/>";
    let drives = "<origin xyz='1 0 0'/><axis xyz='0 0 1'/>";
    let chain =
        serial_chain(&[("continuous", follows, ""), ("continuous", drives, BEAD), ("fixed", drives, "")]);
    assert_eq!(chain.joint_names(), ["j2"]);

    let spoke = |angle: f64| Vector3::new(libm::cos(angle), libm::sin(angle), 0.0);
    let tip = |q: f64| spoke(0.3 - 2.0 * q) + spoke(0.3 - q);
    let q = Joints::new([0.4]);
    assert!((chain.pose(&q).translation.vector - tip(0.4)).norm() < 1e-12);
    let column = chain.jacobian(&q).column(0).into_owned();
    assert!((column.xyz() - (tip(0.4 + 1e-6) - tip(0.4 - 1e-6)) / 2e-6).norm() < 1e-8);
    assert!((column[5] + 1.0).abs() < 1e-12);

    let mut scene = Scene::new("l0");
    scene.add("post", Shape::sphere(tip(0.4), 0.001));
    let checker = Checker::new(&chain, &scene, Margins::default()).unwrap();
    assert!(!checker.edge_is_free(&Joints::new([0.0]), &Joints::new([1.0])));
    assert!(checker.edge_is_free(&Joints::new([0.0]), &Joints::new([0.39])));
}

#[test]
fn a_bad_urdf_is_refused_with_its_place_and_cause() {
    let one = |kind, joint, link| serial_urdf(&[(kind, joint, link)]);
    let negative = "<collision><geometry><box size='1 -1 1'/></geometry></collision>";
    for (urdf, expected) in [
        (
            one("continuous", "<axis xyz='0 0 0'/>", ""),
            "line 3, column 1: the joint `j1` moves, but its axis is zero",
        ),
        (one("revolute", "", ""), "<joint> needs a <limit>"),
        (one("revolute", "<limit lower='1' upper='0'/>", ""), "lower limit 1 is above"),
        (one("ball", "", ""), "has type \"ball\""),
        (format!("\n\n<?xml version='1.0'?>\n{}", one("ball", "", "")), "line 6, column 1"),
        (one("fixed", "<origin xyz='0,5 0 0'/>", ""), "must be 3 finite numbers, not \"0,5 0 0\""),
        (one("fixed", "<origin rpy='nan 0 0'/>", ""), "must be 3 finite numbers"),
        (one("continuous", "<mimic joint='j1'/>", ""), "a circle of joints"),
        (one("continuous", "<mimic joint='j9'/>", ""), "no joint named `j9`"),
        (one("fixed", "", negative), "line 4, column 38: `size` of <box> must not be negative"),
        (one("fixed", "", "").replace("child link='l1'", "child link='l0'"), "form a loop"),
        (one("fixed", "", "<x:if xmlns:x='http://www.ros.org/wiki/xacro'/>"), "expand the file"),
        ("<robot><link name='a'/><link name='b'/></robot>".into(), "no joints connect"),
        ("<robot><link name='a'/><link name='a'/></robot>".into(), "a second link is named `a`"),
        ("<robot>\n<link".into(), "not well-formed XML"),
        (format!("<robot>{}{}</robot>", "<a>".repeat(100_000), "</a>".repeat(100_000)), "has no <link>"),
    ] {
        assert!(refusal(&urdf).contains(expected), "{}", refusal(&urdf));
    }
}

#[test]
fn stray_text_between_elements_is_passed_over() {
    let stray = "<material/>>".repeat(100);
    assert_eq!(serial_chain(&[("continuous", "", &stray)]).dof(), 1);
}

#[test]
fn a_link_with_only_a_mesh_is_named() {
    let mesh = "<collision><geometry><mesh filename='hand.stl'/></geometry></collision>";
    let chain = serial_chain(&[("revolute", ABOUT_Z, BEAD), ("fixed", "", mesh)]);
    let error = Checker::new(&chain, &Scene::new("l0"), Margins::default()).unwrap_err();
    assert!(error.to_string().ends_with("instead: l2"), "{error}");
}

#[test]
fn an_srdf_decides_which_links_may_touch() {
    let robot =
        Robot::from_urdf(&serial_urdf(&[("revolute", ABOUT_Z, BEAD), ("revolute", ABOUT_Z, BEAD)])).unwrap();
    let is_free = |robot: Robot| {
        let checker = Checker::new(&robot.chain("l0", "l2").unwrap(), &Scene::new("l0"), Margins::default());
        checker.unwrap().is_free(&Joints::zeros(2))
    };
    assert!(is_free(robot.clone()));
    assert!(!is_free(robot.clone().with_srdf("<robot/>").unwrap()));
    assert!(is_free(robot.with_srdf("<robot><disable_collisions link1='l2' link2='l1'/></robot>").unwrap()));
}

/// Its ends are at y = ±0.2, and `bar` holds these collision elements.
fn sliding_tool(bar: &str) -> Robot {
    let end = |name, y| {
        format!(
            "<link name='{name}'/><joint name='{name}' type='fixed'><parent link='bar'/><child link='{name}'/>\
             <origin xyz='0 {y} 0'/></joint>"
        )
    };
    Robot::from_urdf(&format!(
        "<robot name='t'><link name='bar'>{bar}</link>{}{}</robot>",
        end("a", 0.2),
        end("b", -0.2)
    ))
    .unwrap()
}

fn collision(origin: &str, geometry: &str) -> String {
    format!("<collision><origin {origin}/><geometry><{geometry}/></geometry></collision>")
}

#[test]
fn a_tools_halves_slide_and_what_joins_them_grows() {
    let along = "rpy='1.5707963268 0 0'";
    // Each shape, and how far along y it reaches at a span of 0.6.
    for (origin, geometry, reach_m) in [
        (along, "capsule radius='0.01' length='0.6'", 0.41),
        (along, "cylinder radius='0.01' length='0.6'", 0.4),
        ("", "box size='0.02 0.6 0.02'", 0.4),
        ("xyz='0 0.15 0'", "box size='0.02 0.3 0.02'", 0.4),
        ("xyz='0 0.3 0'", "cylinder radius='0.01' length='0.1'", 0.41),
        ("xyz='0 0.05 0'", "sphere radius='0.01'", 0.06),
    ] {
        let robot = sliding_tool(&collision(origin, geometry)).with_span("bar", ["a", "b"], 0.6).unwrap();
        let chain = robot.chain("bar", "b").unwrap();
        let placement = chain.place(&Joints::zeros(0));
        assert!((placement.tip().translation.y + 0.3).abs() < 1e-12);
        let gap_m = placement.shapes().next().unwrap().1.distance_to_point(&[0.0, 1.0, 0.0].into());
        assert!((1.0 - gap_m - reach_m).abs() < 1e-9, "{geometry}: {gap_m}");
    }
}

#[test]
fn a_shape_that_would_have_to_grow_askew_or_an_unread_mesh_is_refused() {
    for geometry in ["box size='0.02 0.6 0.02'", "mesh filename='bar.stl'"] {
        let robot = sliding_tool(&collision("rpy='0 0 0.3'", geometry));
        let refusal = robot.with_span("bar", ["a", "b"], 0.5).unwrap_err();
        assert!(refusal.to_string().contains("the link `bar` cannot follow"), "{refusal}");
    }
}
