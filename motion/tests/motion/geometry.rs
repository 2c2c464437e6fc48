use hotstick_motion::{Pose, Shape};
use nalgebra::{Point3, Vector3};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

pub(crate) fn any_shape(random: &mut Pcg64Mcg, size: f64) -> Shape {
    let mut vector = |low: f64, high: f64| Vector3::from_fn(|_, _| random.random_range(low..high));
    let (pose, size) = (Pose::new(vector(-0.7, 0.7), vector(-2.0, 2.0)), vector(0.05 * size, size));
    match random.random_range(0..4) {
        0 => Shape::sphere(pose * Point3::origin(), size.x / 2.0),
        1 => Shape::capsule(pose * Point3::origin(), pose * Point3::new(0.0, 0.0, size.y), size.x / 4.0),
        2 => Shape::Cylinder { pose, radius: size.x / 2.0, length: size.y },
        _ => Shape::Box { pose, size },
    }
}

/// The nearest point of `shape`, by a step down the gradient of its distance.
fn project(shape: &Shape, point: Point3<f64>) -> Point3<f64> {
    let slope = Vector3::from_fn(|axis, _| {
        let nudge = Vector3::ith(axis, 1e-6);
        (shape.distance_to_point(&(point + nudge)) - shape.distance_to_point(&(point - nudge))) / 2e-6
    });
    point - slope * shape.distance_to_point(&point).max(0.0)
}

#[test]
fn distances_agree_with_alternating_projection() {
    let mut random = Pcg64Mcg::seed_from_u64(1);
    for _ in 0..400 {
        let (a, b) = (any_shape(&mut random, 0.8), any_shape(&mut random, 0.8));
        let mut on_a = a.bounding_sphere().0;
        for _ in 0..4000 {
            on_a = project(&a, project(&b, on_a));
        }
        let (expected, found) = (b.distance_to_point(&on_a).max(0.0), a.distance(&b).max(0.0));
        assert!(found <= expected + 1e-6 && found > expected - 1e-4, "{found} for {expected}: {a:?} {b:?}");
    }
}

#[test]
fn capsules_may_be_parallel_or_have_no_length() {
    let along_x = |from: f64, to: f64, y: f64| Shape::capsule([from, y, 0.0], [to, y, 0.0], 0.1);
    for (other, gap) in [
        (along_x(0.5, 3.0, 1.0), 0.8),
        (along_x(3.0, 2.0, 0.0), 0.8),
        (along_x(0.5, 0.5, 0.5), 0.3),
        (along_x(0.5, 0.5, 0.0), -0.2),
    ] {
        assert!((along_x(0.0, 1.0, 0.0).distance(&other) - gap).abs() < 1e-12);
        assert!((other.distance(&along_x(0.0, 1.0, 0.0)) - gap).abs() < 1e-12);
    }
}
