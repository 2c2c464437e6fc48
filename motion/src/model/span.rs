//! A tool whose two halves slide apart on its guides, to take parts of several lengths.

use nalgebra::{Point3, Translation3, Vector3};

use super::{JointKind, Link, ModelError, Robot};
use crate::{Pose, Shape};

/// A box or a cylinder can grow along an axis of its own that is this near the slide, as a cosine.
const ALIGNED: f64 = 1.0 - 1e-6;

/// How the halves move.
#[derive(Clone, Copy)]
struct Slide {
    middle: Point3<f64>,
    direction: Vector3<f64>,
    /// What is nearer the middle than this stays.
    fixed_m: f64,
    /// Of each half, outward.
    travel_m: f64,
}

impl Robot {
    /// Puts the two links `ends` `span_m` apart, about their middle. They must be fixed to the link `tool`.
    ///
    /// All that is fixed to `tool` more than halfway out to an end moves with that end, and a collision shape that
    /// reaches there from further in changes its length. A mesh cannot, and is refused. So is one that has
    /// not been read, wherever it is.
    pub fn with_span(mut self, tool: &str, ends: [&str; 2], span_m: f64) -> Result<Self, ModelError> {
        let poses = self.fixed_to(self.link_index(tool)?);
        let place = |end: &str| {
            let pose = poses[self.link_index(end)?].ok_or_else(|| ModelError::Rigid(end.into()))?;
            Ok(pose * Point3::origin())
        };
        let (first, second) = (place(ends[0])?, place(ends[1])?);
        let (apart, travel_m) = (first - second, (span_m - (first - second).norm()) / 2.0);
        let slide = Slide {
            middle: nalgebra::center(&first, &second),
            direction: apart.try_normalize(1e-6).ok_or_else(|| ModelError::Rigid(ends[0].into()))?,
            fixed_m: (apart.norm() / 4.0).max(-travel_m),
            travel_m,
        };
        if travel_m.abs() < 1e-9 {
            return Ok(self);
        }
        let seen_from = |link: usize| poses[link].map(|pose| slide.seen_from(&pose));
        for joint in &mut self.joints {
            if let Some(slide) = seen_from(joint.parent) {
                joint.origin.translation.vector += slide.shift(&(joint.origin * Point3::origin()));
            }
        }
        for (index, link) in self.links.iter_mut().enumerate() {
            seen_from(index).map_or(Ok(()), |slide| slide.reshape(link))?;
        }
        Ok(self)
    }

    /// For each link that only fixed joints hang from `root`, its pose there.
    fn fixed_to(&self, root: usize) -> Vec<Option<Pose>> {
        let (mut poses, mut open) = (vec![None; self.links.len()], vec![(root, Pose::identity())]);
        while let Some((link, pose)) = open.pop() {
            poses[link] = Some(pose);
            let fixed =
                self.joints.iter().filter(|joint| joint.parent == link && joint.kind == JointKind::Fixed);
            open.extend(fixed.map(|joint| (joint.child, pose * joint.origin)));
        }
        poses
    }
}

impl Slide {
    fn seen_from(self, frame: &Pose) -> Self {
        let middle = frame.inverse_transform_point(&self.middle);
        Self { middle, direction: frame.inverse_transform_vector(&self.direction), ..self }
    }

    /// How far a point moves, less what the frame's own origin does.
    fn shift(&self, point: &Point3<f64>) -> Vector3<f64> {
        let travel_m = |point: &Point3<f64>| match (point - self.middle).dot(&self.direction) {
            out_m if out_m.abs() > self.fixed_m => out_m.signum() * self.travel_m,
            _ => 0.0,
        };
        self.direction * (travel_m(point) - travel_m(&Point3::origin()))
    }

    fn reshape(&self, link: &mut Link) -> Result<(), ModelError> {
        let shapes: Option<Vec<_>> = link.shapes.iter().map(|shape| self.stretch(shape)).collect();
        let keeps_meshes =
            |shapes: &Vec<Shape>| link.meshes.is_empty() && (link.fitted.is_none() || *shapes == link.shapes);
        link.shapes = shapes.filter(keeps_meshes).ok_or_else(|| ModelError::Rigid(link.name.clone()))?;
        Ok(())
    }

    /// `None` for a shape that would have to grow askew.
    fn stretch(&self, shape: &Shape) -> Option<Shape> {
        Some(match *shape {
            Shape::Sphere { centre, radius } => Shape::sphere(centre + self.shift(&centre), radius),
            Shape::Capsule { a, b, radius } => Shape::capsule(a + self.shift(&a), b + self.shift(&b), radius),
            Shape::Box { pose, size } => {
                let (pose, growth) = self.stretch_box(&pose, &size)?;
                Shape::Box { pose, size: size + growth }
            }
            Shape::Cylinder { pose, radius, length } => {
                let (pose, growth) =
                    self.stretch_box(&pose, &Vector3::new(2.0 * radius, 2.0 * radius, length))?;
                (growth.xy().norm() == 0.0).then_some(Shape::Cylinder {
                    pose,
                    radius,
                    length: length + growth.z,
                })?
            }
        })
    }

    /// The box's new pose, and what each of its sides gains.
    fn stretch_box(&self, pose: &Pose, size: &Vector3<f64>) -> Option<(Pose, Vector3<f64>)> {
        let cosines = pose.inverse_transform_vector(&self.direction).abs();
        let half = self.direction * cosines.dot(size) / 2.0;
        let [front, back] = [half, -half].map(|to_face| self.shift(&(pose * Point3::origin() + to_face)));
        let mut growth = Vector3::zeros();
        growth[cosines.imax()] = (front - back).dot(&self.direction);
        let can_grow = front == back || cosines.max() >= ALIGNED;
        can_grow.then(|| (Translation3::from((front + back) / 2.0) * pose, growth))
    }
}
