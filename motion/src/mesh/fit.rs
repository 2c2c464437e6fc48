//! Shapes that enclose a mesh: spheres, which the kernel tests fastest, or a box where that is far closer.

use nalgebra::{Point3, Vector3};

use super::Surface;
use super::cover::{Ball, cover, nearest};
use super::triangle::{Triangle, facing_longest};
use super::voxels::Voxels;
use crate::Shape;

/// A fit aims to stand out by this share of the mesh's diagonal, within these bounds.
const TOLERANCE: f64 = 1.0 / 16.0;
const TOLERANCE_M: [f64; 2] = [0.002, 0.008];
/// Added all round, for the rounding of the mesh's coordinates.
const ROUNDING_M: f64 = 5e-5;
/// How many points of each shape are measured against the mesh.
const PROBES: usize = 200;

pub(crate) struct Fit {
    /// Every triangle is wholly within them.
    pub(crate) shapes: Vec<Shape>,
    /// The most that they were measured to stand out.
    pub(crate) added_m: f64,
}

pub(crate) fn fit(surface: &Surface, most_spheres: usize) -> Fit {
    let (low, high) = surface.bounds();
    let tolerance = (TOLERANCE * (high - low).norm()).clamp(TOLERANCE_M[0], TOLERANCE_M[1]);
    let voxels = Voxels::new(surface, tolerance / 2.0);
    let mut balls = cover(&voxels, tolerance, most_spheres);
    let mut latest = 0;
    surface.triangles().for_each(|triangle| enclose(&mut balls, &triangle, voxels.step / 4.0, &mut latest));
    voxels.inside().for_each(|point| enclose(&mut balls, &[point; 3], voxels.step, &mut latest));

    let measured = |shapes: Vec<Shape>| {
        let probes = shapes.iter().flat_map(probes).filter(|point| voxels.is_outside(point));
        let added_m = probes.fold(ROUNDING_M, |most, point| surface.distance_to_point(&point, most));
        Fit { shapes, added_m }
    };
    let spheres =
        measured(balls.iter().map(|ball| Shape::sphere(ball.centre, ball.radius + ROUNDING_M)).collect());
    let boxed =
        measured(vec![Shape::aligned_box(low.lerp(&high, 0.5), (high - low).add_scalar(2.0 * ROUNDING_M))]);
    if boxed.added_m < spheres.added_m / 2.0 { boxed } else { spheres }
}

/// Makes sure of the enclosure. A ball that holds a triangle's corners holds all of it. A triangle that none
/// holds is halved, and once it is as small as `least`, the nearest ball grows. `latest` is the ball to try first.
fn enclose(balls: &mut [Ball], triangle: &Triangle, least: f64, latest: &mut usize) {
    let miss = |ball: &Ball| {
        let furthest =
            triangle.iter().map(|corner| (corner - ball.centre).norm_squared()).fold(0.0, f64::max);
        furthest.sqrt() - ball.radius
    };
    if miss(&balls[*latest]) <= 0.0 {
        return;
    }
    *latest = nearest(balls, miss);
    let (missed, [apex, b, c]) = (miss(&balls[*latest]), facing_longest(triangle));
    if missed > 0.0 && (b - c).norm() > least {
        for half in [[apex, b, b.lerp(&c, 0.5)], [apex, b.lerp(&c, 0.5), c]] {
            enclose(balls, &half, least, latest);
        }
    } else {
        balls[*latest].radius += missed.max(0.0);
    }
}

/// Points all over a sphere or an aligned box.
fn probes(shape: &Shape) -> Vec<Point3<f64>> {
    const GOLDEN_ANGLE: f64 = 2.399_963_229_728_653;
    let (centre, radius) = shape.bounding_sphere();
    if let Shape::Box { size, .. } = shape {
        let lattice = (0..17 * 17 * 17).map(|k| Vector3::new(k % 17, k / 17 % 17, k / 289).cast::<f64>());
        return lattice.map(|place| centre + (place / 16.0).add_scalar(-0.5).component_mul(size)).collect();
    }
    let on_spiral = |index: usize| {
        let z = (2 * index + 1) as f64 / PROBES as f64 - 1.0;
        let ((sin, cos), across) = (libm::sincos(GOLDEN_ANGLE * index as f64), (1.0 - z * z).sqrt());
        centre + Vector3::new(across * cos, across * sin, z) * radius
    };
    (0..PROBES).map(on_spiral).collect()
}
