//! Which gaps need measuring: none can have shrunk by more than its shapes have travelled since it was last measured.
//!
//! A robot on the line moves a fraction of a millimetre in a step, so this spares nearly every measurement, and
//! misses no touch.

use hotstick_motion::{Pose, Shape};

/// A collision shape of the robot.
#[derive(Clone, Copy)]
pub(super) struct Body {
    pub(super) shape: Shape,
    /// No point of it has travelled further, in all.
    pub(super) travelled_m: f64,
}

impl Body {
    pub(super) fn new(shape: Shape) -> Self {
        Self { shape, travelled_m: 0.0 }
    }

    pub(super) fn move_to(&mut self, shape: Shape) {
        // Two unit quaternions are at least sin(angle / 2) apart, and a point at radius r moves 2 r sin(angle / 2).
        let of_solid = |from: Pose, to: Pose| {
            let turn = (to.rotation.coords - from.rotation.coords).norm();
            (to.translation.vector - from.translation.vector).norm() + 2.0 * turn * shape.bounding_sphere().1
        };
        self.travelled_m += match (std::mem::replace(&mut self.shape, shape), shape) {
            (Shape::Sphere { centre: from, .. }, Shape::Sphere { centre, .. }) => (centre - from).norm(),
            (Shape::Capsule { a, b, .. }, Shape::Capsule { a: new_a, b: new_b, .. }) => {
                (new_a - a).norm().max((new_b - b).norm())
            }
            (Shape::Cylinder { pose: from, .. }, Shape::Cylinder { pose, .. })
            | (Shape::Box { pose: from, .. }, Shape::Box { pose, .. }) => of_solid(from, pose),
            _ => unreachable!("a body keeps its kind of shape"),
        };
    }
}

/// What is known of one gap.
#[derive(Clone, Copy)]
pub(super) struct KnownGap {
    /// The gap when it was measured, plus the travel until then.
    closes_at_m: f64,
}

impl KnownGap {
    pub(super) const UNKNOWN: Self = Self { closes_at_m: f64::NEG_INFINITY };

    /// The gap, unless it is surely more than `limit_m`. `travelled_m` is that of its two shapes together.
    pub(super) fn within(&mut self, limit_m: f64, travelled_m: f64, shapes: [&Shape; 2]) -> Option<f64> {
        if self.closes_at_m - travelled_m > limit_m {
            return None;
        }
        let gap_m = shapes[0].distance(shapes[1]);
        self.closes_at_m = gap_m + travelled_m;
        (gap_m <= limit_m).then_some(gap_m)
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::Vector3;

    use super::*;

    #[test]
    fn a_turning_body_is_seen_to_touch_in_the_very_step_that_it_does() {
        let wire = Shape::capsule([0.25, 0.1, -1.0], [0.25, 0.1, 1.0], 0.012);
        let rods = [
            Shape::capsule([0.0; 3], [0.3, 0.0, 0.0], 0.01),
            Shape::aligned_box([0.0; 3], [0.6, 0.02, 0.02]),
            Shape::sphere([0.27, 0.0, 0.0], 0.01),
        ];
        for rod in rods {
            let (mut body, mut gap, mut touches) = (Body::new(rod), KnownGap::UNKNOWN, 0);
            for step in 0..2000 {
                body.move_to(rod.moved(&Pose::rotation(Vector3::z() * f64::from(step) * 0.005)));
                let is_touching = gap.within(0.0, body.travelled_m, [&body.shape, &wire]).is_some();
                assert_eq!(is_touching, body.shape.distance(&wire) <= 0.0, "{rod:?} at {step}");
                touches += u32::from(is_touching);
            }
            assert!(touches > 0, "{rod:?}");
        }
    }
}
