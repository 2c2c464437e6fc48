//! Convex shapes and the distances between them. All of it is *real-time*.

mod gjk;

use nalgebra::{Point3, Vector3};
use serde::{Deserialize, Serialize};

use crate::Pose;

/// A convex solid.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Shape {
    /// A ball.
    Sphere {
        /// Its centre.
        centre: Point3<f64>,
        /// Its radius; zero makes a point.
        radius: f64,
    },
    /// Every point within `radius` of a segment.
    Capsule {
        /// One end of the segment.
        a: Point3<f64>,
        /// The other end, which may be the same.
        b: Point3<f64>,
        /// Its radius.
        radius: f64,
    },
    /// A cylinder with flat ends.
    Cylinder {
        /// Its centre; the axis is this frame's z.
        pose: Pose,
        /// Its radius.
        radius: f64,
        /// Its full length.
        length: f64,
    },
    /// A rectangular box.
    Box {
        /// Its centre and axes.
        pose: Pose,
        /// Its full length along each axis.
        size: Vector3<f64>,
    },
}

impl Shape {
    /// A ball.
    pub fn sphere(centre: impl Into<Point3<f64>>, radius: f64) -> Self {
        Self::Sphere { centre: centre.into(), radius }
    }

    /// A capsule round the segment from `a` to `b`.
    pub fn capsule(a: impl Into<Point3<f64>>, b: impl Into<Point3<f64>>, radius: f64) -> Self {
        Self::Capsule { a: a.into(), b: b.into(), radius }
    }

    /// A box along the frame's own axes.
    pub fn aligned_box(centre: impl Into<Point3<f64>>, size: impl Into<Vector3<f64>>) -> Self {
        Self::Box { pose: Pose::from(centre.into()), size: size.into() }
    }

    /// This shape, carried by a frame that is at `by`.
    pub fn moved(&self, by: &Pose) -> Self {
        match *self {
            Self::Sphere { centre, radius } => Self::Sphere { centre: by * centre, radius },
            Self::Capsule { a, b, radius } => Self::Capsule { a: by * a, b: by * b, radius },
            Self::Cylinder { pose, radius, length } => Self::Cylinder { pose: by * pose, radius, length },
            Self::Box { pose, size } => Self::Box { pose: by * pose, size },
        }
    }

    /// The distance from the surface to `point`; negative inside.
    pub fn distance_to_point(&self, point: &Point3<f64>) -> f64 {
        match *self {
            Self::Sphere { centre, radius } => (point - centre).norm() - radius,
            Self::Capsule { a, b, radius } => point_to_segment(point, &a, &b) - radius,
            Self::Cylinder { pose, radius, length } => {
                let local = pose.inverse_transform_point(point);
                signed_distance(&[local.coords.xy().norm() - radius, local.z.abs() - length / 2.0])
            }
            Self::Box { pose, size } => {
                signed_distance((pose.inverse_transform_point(point).coords.abs() - size / 2.0).as_slice())
            }
        }
    }

    /// The gap between two shapes: zero or less when they touch.
    ///
    /// If one is a sphere or a capsule, a negative gap tells how deep they overlap.
    pub fn distance(&self, other: &Self) -> f64 {
        match (*self, *other) {
            (Self::Sphere { centre, radius }, shape) | (shape, Self::Sphere { centre, radius }) => {
                shape.distance_to_point(&centre) - radius
            }
            (Self::Capsule { a, b, radius }, Self::Capsule { a: c, b: d, radius: other }) => {
                segment_to_segment(&a, &b, &c, &d) - radius - other
            }
            (Self::Capsule { a, b, radius }, solid) | (solid, Self::Capsule { a, b, radius }) => {
                least_of_convex(|t| solid.distance_to_point(&a.lerp(&b, t))) - radius
            }
            _ => gjk::distance(self, other),
        }
    }

    /// The centre and radius of the smallest ball that holds the shape.
    pub fn bounding_sphere(&self) -> (Point3<f64>, f64) {
        match *self {
            Self::Sphere { centre, radius } => (centre, radius),
            Self::Capsule { a, b, radius } => (a.lerp(&b, 0.5), (b - a).norm() / 2.0 + radius),
            Self::Cylinder { pose, radius, length } => {
                (pose * Point3::origin(), (radius * radius + length * length / 4.0).sqrt())
            }
            Self::Box { pose, size } => (pose * Point3::origin(), size.norm() / 2.0),
        }
    }

    /// Whether every figure is finite and no size is negative.
    pub(crate) fn is_valid(&self) -> bool {
        let (centre, reach) = self.bounding_sphere();
        let least_size = match *self {
            Self::Sphere { radius, .. } | Self::Capsule { radius, .. } => radius,
            Self::Cylinder { radius, length, .. } => radius.min(length),
            Self::Box { size, .. } => size.min(),
        };
        (centre.coords.norm() + reach).is_finite() && least_size >= 0.0
    }

    /// The point of the shape that lies farthest along `direction`.
    pub(crate) fn support(&self, direction: &Vector3<f64>) -> Point3<f64> {
        let unit = |v: Vector3<f64>| v.try_normalize(0.0).unwrap_or_default();
        match *self {
            Self::Sphere { centre, radius } => centre + unit(*direction) * radius,
            Self::Capsule { a, b, radius } => {
                (if (b - a).dot(direction) > 0.0 { b } else { a }) + unit(*direction) * radius
            }
            Self::Cylinder { pose, radius, length } => {
                let local = pose.inverse_transform_vector(direction);
                let rim = unit(Vector3::new(local.x, local.y, 0.0)) * radius;
                pose * Point3::new(rim.x, rim.y, (length / 2.0).copysign(local.z))
            }
            Self::Box { pose, size } => {
                let local = pose.inverse_transform_vector(direction);
                pose * Point3::from((size / 2.0).zip_map(&local, f64::copysign))
            }
        }
    }
}

/// The distance to a box, from how far a point lies beyond each pair of faces.
fn signed_distance(beyond: &[f64]) -> f64 {
    let outside: f64 = beyond.iter().map(|&excess| if excess < 0.0 { 0.0 } else { excess * excess }).sum();
    outside.sqrt() + beyond.iter().copied().fold(f64::NEG_INFINITY, f64::max).min(0.0)
}

/// `numerator / denominator` within 0 to 1; zero for a segment without length.
fn fraction(numerator: f64, denominator: f64) -> f64 {
    if denominator > 0.0 { (numerator / denominator).clamp(0.0, 1.0) } else { 0.0 }
}

pub(crate) fn point_to_segment(point: &Point3<f64>, a: &Point3<f64>, b: &Point3<f64>) -> f64 {
    let (along, offset) = (b - a, point - a);
    (offset - along * fraction(offset.dot(&along), along.norm_squared())).norm()
}

pub(crate) fn segment_to_segment(a: &Point3<f64>, b: &Point3<f64>, c: &Point3<f64>, d: &Point3<f64>) -> f64 {
    let (first, second, offset) = (b - a, d - c, a - c);
    let normal = first.cross(&second);
    // The closest point of the two lines, clamped; then the best answer on each segment in turn.
    let s = fraction(second.cross(&offset).dot(&normal), normal.norm_squared());
    let t = fraction((offset + first * s).dot(&second), second.norm_squared());
    point_to_segment(&(c + second * t), a, b)
}

/// The least value of a convex function on 0 to 1, by golden-section search to a part in 10^9.
fn least_of_convex(f: impl Fn(f64) -> f64) -> f64 {
    const SHRINK: f64 = 0.618_033_988_749_894_9;
    let (mut low, mut high) = (0.0, 1.0);
    let (mut left, mut right) = (f(1.0 - SHRINK), f(SHRINK));
    for _ in 0..44 {
        if left < right {
            high = low + (high - low) * SHRINK;
            (left, right) = (f(high - (high - low) * SHRINK), left);
        } else {
            low = high - (high - low) * SHRINK;
            (left, right) = (right, f(low + (high - low) * SHRINK));
        }
    }
    left.min(right)
}
