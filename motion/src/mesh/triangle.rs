//! Distances to a triangle. It may have shrunk to a segment or a point.

use nalgebra::{Point3, Vector3};

use crate::geometry::{point_to_segment, segment_to_segment};

pub(super) type Triangle = [Point3<f64>; 3];

fn edges(&[a, b, c]: &Triangle) -> [[Point3<f64>; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

fn normal([a, b, c]: &Triangle) -> Option<Vector3<f64>> {
    (b - a).cross(&(c - a)).try_normalize(1e-18)
}

/// Whether `point` is straight above or below the face.
fn is_over(triangle: &Triangle, normal: &Vector3<f64>, point: &Point3<f64>) -> bool {
    edges(triangle).iter().all(|[from, to]| (to - from).cross(&(point - from)).dot(normal) >= 0.0)
}

pub(super) fn to_point(triangle: &Triangle, point: &Point3<f64>) -> f64 {
    match normal(triangle).filter(|normal| is_over(triangle, normal, point)) {
        Some(normal) => (point - triangle[0]).dot(&normal).abs(),
        None => {
            edges(triangle).iter().map(|[a, b]| point_to_segment(point, a, b)).fold(f64::INFINITY, f64::min)
        }
    }
}

/// The gap between two triangles. If that is `enough` or more, any figure from `enough` up to it.
pub(super) fn between(first: &Triangle, second: &Triangle, enough: f64) -> f64 {
    let mut least = f64::INFINITY;
    for (face, other) in [(first, second), (second, first)] {
        let Some(normal) = normal(face) else { continue };
        let heights = other.map(|corner| (corner - face[0]).dot(&normal));
        if heights.iter().all(|&height| height >= enough) || heights.iter().all(|&height| height <= -enough) {
            return enough;
        }
        for (corner, [from, to]) in edges(other).iter().enumerate() {
            let (height, next) = (heights[corner], heights[(corner + 1) % 3]);
            if height * next < 0.0 && is_over(face, &normal, &from.lerp(to, height / (height - next))) {
                return 0.0;
            } else if is_over(face, &normal, from) {
                least = least.min(height.abs());
            }
        }
    }
    for [a, b] in edges(first) {
        least = edges(second).iter().map(|[c, d]| segment_to_segment(&a, &b, c, d)).fold(least, f64::min);
    }
    least
}

/// The same triangle, beginning with the corner that faces its longest edge.
pub(super) fn facing_longest(triangle: &Triangle) -> Triangle {
    let length = |corner: usize| (triangle[(corner + 1) % 3] - triangle[(corner + 2) % 3]).norm_squared();
    let first = (1..3).fold(0, |best, corner| if length(corner) > length(best) { corner } else { best });
    [0, 1, 2].map(|step| triangle[(first + step) % 3])
}
