//! Bounds on how far a point of the robot can move when the joints do.

use nalgebra::Point3;

use crate::{Chain, Joints, Shape};

/// Balls whose hull moves at least as far as the shape's nearest point to anything.
///
/// Spheres and capsules only need their centres: spinning on the spot takes them nowhere.
pub(super) fn core_of(shape: &Shape) -> Vec<(Point3<f64>, f64)> {
    match *shape {
        Shape::Sphere { centre, .. } => vec![(centre, 0.0)],
        Shape::Capsule { a, b, .. } => vec![(a, 0.0), (b, 0.0)],
        _ => vec![shape.bounding_sphere()],
    }
}

/// For each joint, the most that any point of `balls`, carried by `frame`, moves per unit of that joint's travel,
/// in any posture. Joints that carry the frame `seen_from` as well do not count.
pub(super) fn levers(chain: &Chain, balls: &[(Point3<f64>, f64)], frame: usize, seen_from: usize) -> Joints {
    let mut longest = Joints::zeros(chain.dof());
    for &(mut centre, mut radius) in balls {
        let mut levers = Joints::zeros(chain.dof());
        for carrier in
            chain.carriers(frame).take_while(|&own| chain.carriers(seen_from).all(|other| other != own))
        {
            let frame = &chain.frames[carrier];
            let drive = frame.drive;
            // The ball grows to hold everywhere that this joint can take it.
            if frame.slides {
                let limit = chain.limits()[drive.joint];
                levers[drive.joint] += drive.multiplier.abs();
                centre.z += drive.multiplier * (limit.lower + limit.upper) / 2.0 + drive.offset;
                radius += drive.multiplier.abs() * (limit.upper - limit.lower) / 2.0 + SLIDE_TOLERANCE;
            } else {
                radius += centre.coords.xy().norm();
                levers[drive.joint] += drive.multiplier.abs() * radius;
                centre = Point3::new(0.0, 0.0, centre.z);
            }
            centre = frame.origin * centre;
        }
        longest = longest.zip_map(&levers, f64::max);
    }
    longest
}

/// A path may start this far outside a prismatic joint's range.
const SLIDE_TOLERANCE: f64 = 0.01;
