//! Bounds on how far a point of the robot can move when the joints do.

use arrayvec::ArrayVec;
use nalgebra::Point3;

use crate::model::Frame;
use crate::{Chain, Joints, MAX_JOINTS, Shape};

/// A centre and a radius.
pub(super) type Ball = (Point3<f64>, f64);

/// One figure per joint, in the kernel's precision and with zeros for the joints that a chain lacks.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Levers([f32; MAX_JOINTS]);

impl From<Joints> for Levers {
    fn from(values: Joints) -> Self {
        Self(std::array::from_fn(|joint| values.get(joint).map_or(0.0, |&value| value as f32)))
    }
}

impl Levers {
    pub(super) fn of(&self, dof: usize) -> Joints {
        Joints::from_fn(dof, |joint| self.0[joint].into())
    }

    /// The greatest speed of a point with these levers, when the joints move at `rates`.
    #[inline(always)]
    pub(super) fn speed(&self, rates: &Self) -> f32 {
        let term = |joint: usize| self.0[joint] * rates.0[joint];
        let [a, b, c, d] = std::array::from_fn(|lane| term(lane) + term(lane + 4) + term(lane + 8));
        (a + c) + (b + d)
    }
}

/// Balls whose hull moves at least as far as the shape's nearest point to anything.
///
/// Spheres and capsules only need their centres: spinning on the spot takes them nowhere.
pub(super) fn core_of(shape: &Shape) -> ArrayVec<Ball, 2> {
    match *shape {
        Shape::Sphere { centre, .. } => [(centre, 0.0)].into_iter().collect(),
        Shape::Capsule { a, b, .. } => [(a, 0.0), (b, 0.0)].into(),
        _ => [shape.bounding_sphere()].into_iter().collect(),
    }
}

/// For each joint, the most that any point of `balls`, carried by `frame`, moves per unit of that joint's travel,
/// in any posture. Joints that carry the frame `seen_from` as well do not count.
pub(super) fn levers(chain: &Chain, balls: &[Ball], frame: usize, seen_from: usize) -> Joints {
    let mut longest = Joints::zeros(chain.dof());
    for &ball in balls {
        let mut levers = Joints::zeros(chain.dof());
        let is_own = |&(carrier, _): &(usize, f64)| chain.carriers(seen_from).all(|other| other != carrier);
        for (carrier, lever) in levers_by_frame(chain, ball, frame).take_while(is_own) {
            levers[chain.frames[carrier].drive.joint] += lever;
        }
        longest = longest.zip_map(&levers, f64::max);
    }
    longest
}

/// Each frame that carries a ball, outermost first, with its lever on it.
pub(super) fn levers_by_frame(
    chain: &Chain,
    (mut centre, mut radius): Ball,
    frame: usize,
) -> impl Iterator<Item = (usize, f64)> + Clone {
    chain.carriers(frame).map(move |carrier| {
        let Frame { origin, slides, drive, .. } = &chain.frames[carrier];
        // The ball grows to hold everywhere that this joint can take it.
        if *slides {
            let limit = chain.limits()[drive.joint];
            centre.z += drive.multiplier * (limit.lower + limit.upper) / 2.0 + drive.offset;
            radius += drive.multiplier.abs() * (limit.upper - limit.lower) / 2.0 + SLIDE_TOLERANCE;
        } else {
            radius += centre.coords.xy().norm();
            centre = Point3::new(0.0, 0.0, centre.z);
        }
        centre = origin * centre;
        (carrier, drive.multiplier.abs() * if *slides { 1.0 } else { radius })
    })
}

/// How far from the base any part of the robot can get, at most.
pub(super) fn size_of(chain: &Chain) -> f64 {
    let span = |frame: usize| {
        let Frame { origin, slides, drive, .. } = &chain.frames[frame];
        let limit = chain.limits()[drive.joint];
        let travel = drive.multiplier.abs() * limit.lower.abs().max(limit.upper.abs()) + drive.offset.abs();
        origin.translation.vector.norm() + if *slides { travel } else { 0.0 }
    };
    let reaches = chain.bodies.iter().map(|body| {
        let (centre, radius) = body.shape.bounding_sphere();
        chain.carriers(body.frame).map(span).sum::<f64>() + centre.coords.norm() + radius
    });
    reaches.fold(0.0, f64::max)
}

/// A path may start this far outside a prismatic joint's range.
const SLIDE_TOLERANCE: f64 = 0.01;
