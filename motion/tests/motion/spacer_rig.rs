use std::f64::consts::{FRAC_PI_2, FRAC_PI_3, PI};

use hotstick_motion::{Checker, Joints, Margins, Planner, Pose, Scene, Shape};
use nalgebra::Vector3;

use crate::{START, lwa4p};

#[test]
fn the_start_is_free_and_level() {
    let (chain, start) = (lwa4p("tool"), Joints::new(START));
    assert!(Checker::new(&chain, &Scene::new("base"), Margins::default()).unwrap().is_free(&start));
    let tool = chain.pose(&start);
    assert!((tool.translation.z - 0.15).abs() < 0.002);
    assert!((tool.rotation * Vector3::z() - Vector3::z()).norm() < 1e-9);
}

#[test]
fn the_start_s_configuration_installs_a_spacer_on_every_pair_of_wires() {
    for out in [0.33, 0.375, 0.42] {
        for up in [0.52, 0.56, 0.6] {
            for bearing in [-FRAC_PI_3, 0.0, FRAC_PI_3] {
                install(out, up, bearing);
            }
        }
    }
}

fn install(out: f64, up: f64, bearing: f64) {
    let (chain, start) = (lwa4p("spacer"), Joints::new(START));
    let site = Pose::rotation(Vector3::z() * bearing);
    let mut scene = Scene::new("base");
    for x in [out - 0.2, out + 0.2] {
        scene.add("wire", Shape::capsule([x, -2.0, up], [x, 2.0, up], 0.012).moved(&site));
    }
    let checker = Checker::new(&chain, &scene, Margins { scene: 0.0129, own: 0.0 }).unwrap();
    let at =
        |below: f64, yaw: f64| site * Pose::new([out, 0.0, up - below].into(), Vector3::z() * (PI + yaw));

    let mut seed = start;
    seed[0] = bearing;
    let mut q = chain.solve(&at(0.2, 0.2), &seed).unwrap();
    Planner::new(1).plan(&checker, &start, &[q]).unwrap();
    let rise = (0..=20).map(|step| at(0.2 - 0.01 * f64::from(step), 0.2));
    let turn = (0..=20).map(|step| at(0.0, 0.2 + (FRAC_PI_2 - 0.2) * f64::from(step) / 20.0));
    for pose in rise.chain(turn) {
        let next = chain.solve(&pose, &q).unwrap();
        assert!(next.distance(&q) < 0.2, "{out} {up} {bearing}: {q:?} to {next:?}");
        assert!(checker.edge_is_free(&q, &next), "{out} {up} {bearing}: {:?}", checker.violation(&next));
        q = next;
    }
}
