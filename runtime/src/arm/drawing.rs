//! The robot and what it keeps clear of, in the topics from which a 3D viewer draws them.

use std::time::Duration;

use hotstick_executive::{Probe, Time};
use hotstick_motion::{Chain, Joints, LinkId, Pose, Shape};
use hotstick_recording::record::{Marker, Publisher, Solid, Topics, Transform};
use hotstick_tasks::servo::Surrounding;
use nalgebra::{Point3, UnitQuaternion, Vector3};

use super::description::with_tool_as_set;
use crate::topics::{MARKERS, Obstacle, ROBOT_DESCRIPTION, STATIC_TRANSFORMS, SURROUNDINGS, Surroundings};

/// The frame of every pose.
pub(super) const BASE: &str = "base";
/// Eleven snapshots of as many obstacles as `servo` can watch.
const NOTES_PER_SECOND: usize = 11 * 257;
/// Obstacles that have moved less are not recorded again.
const STILL_M: f64 = 0.0005;
/// Markers are many times the size of the obstacles that they show.
const MARKER_PERIOD: Duration = Duration::from_millis(500);
const LIVE: [f32; 4] = [0.85, 0.35, 0.1, 1.0];
const PLAIN: [f32; 4] = [0.55, 0.6, 0.65, 0.5];

/// The frames of the links.
pub(super) struct Frames {
    chain: Chain,
    /// Each link that a joint moves, and its parent.
    moving: Vec<[LinkId; 2]>,
}

impl Frames {
    /// Records the model, and the links that never move.
    pub(super) fn new(topics: &mut Topics, chain: &Chain, is_tool_length_set: bool) -> Self {
        let (fixed, moving): (Vec<_>, _) =
            chain.tree().partition(|&[link, parent]| chain.moves_with(link, parent));
        let model = chain.clone();
        topics.at_start(move |out| {
            let rewritten = is_tool_length_set.then(|| with_tool_as_set(&model));
            out.text(ROBOT_DESCRIPTION, rewritten.as_deref().unwrap_or(model.urdf()));
            let mut transforms = transforms(&model, &fixed, &Joints::zeros(model.dof()));
            if model.link(BASE).is_err() {
                transforms.push(transform(model.link_name(model.base()), BASE, &Pose::identity()));
            }
            out.transforms(STATIC_TRANSFORMS, Time::START, &transforms);
        });
        Self { chain: chain.clone(), moving }
    }

    pub(super) fn publish(&self, out: &mut Publisher, stamp: Time, joints: &Joints) {
        out.transforms("/tf", stamp, &transforms(&self.chain, &self.moving, joints));
    }
}

fn transforms<'a>(chain: &'a Chain, links: &[[LinkId; 2]], joints: &Joints) -> Vec<Transform<'a>> {
    let placement = chain.place(joints);
    let placed = |&[link, parent]: &[LinkId; 2]| {
        let pose = placement.link(parent).inv_mul(&placement.link(link));
        transform(chain.link_name(parent), chain.link_name(link), &pose)
    };
    links.iter().map(placed).collect()
}

fn transform<'a>(parent: &'a str, child: &'a str, pose: &Pose) -> Transform<'a> {
    let mut transform = Transform::default();
    (transform.parent, transform.child) = (parent, child);
    (transform.position, transform.rotation) = (pose.translation.into(), pose.rotation.coords.into());
    transform
}

/// For `servo`'s snapshots of the obstacles.
pub(super) fn surroundings_probe(topics: &mut Topics, chain: &Chain) -> Probe<Surrounding> {
    let (chain, mut gathered, mut recorded) = (chain.clone(), Vec::new(), Surroundings::default());
    let (mut is_drawn, mut next_drawing) = (true, Time::START);
    topics.probe(NOTES_PER_SECOND, move |out, part| match part {
        Surrounding::Obstacle { kind, shape, margin_m } => {
            gathered.push(Obstacle { kind: kind.to_string(), shape, margin_m });
        }
        Surrounding::End { frame } => {
            let (frame, obstacles) = (chain.link_name(frame).to_owned(), std::mem::take(&mut gathered));
            let is_same = obstacles.len() == recorded.obstacles.len()
                && (obstacles.is_empty() || frame == recorded.frame)
                && obstacles.iter().zip(&recorded.obstacles).all(|(new, old)| is_still(new, old));
            if !is_same {
                (recorded, is_drawn) = (Surroundings { frame, obstacles }, false);
                out.typed(SURROUNDINGS, &recorded);
            }
            if !is_drawn && out.now() >= next_drawing {
                (is_drawn, next_drawing) = (true, out.now() + MARKER_PERIOD);
                let markers: Vec<_> = recorded.obstacles.iter().flat_map(markers).collect();
                out.markers(MARKERS, &recorded.frame, &markers);
            }
        }
        _ => {}
    })
}

fn is_still(new: &Obstacle, old: &Obstacle) -> bool {
    let corners = |obstacle: &Obstacle| {
        let (_, pose, size) = solid(&obstacle.shape);
        let corners = match obstacle.shape {
            // Its turn about its own axis means nothing.
            Shape::Capsule { a, b, .. } => [a, b],
            _ => [0.5, -0.5].map(|side| pose * Point3::from(size * side)),
        };
        [corners[0], corners[1], Point3::from(size)]
    };
    let (new_corners, old_corners) = (corners(new), corners(old));
    (new.margin_m - old.margin_m).abs() < STILL_M
        && new_corners.iter().zip(&old_corners).all(|(new, old)| (new - old).norm() < STILL_M)
}

/// Its form, its pose and its size. A capsule lacks its ends.
fn solid(shape: &Shape) -> (Solid, Pose, Vector3<f64>) {
    let round = |radius: f64, length| Vector3::new(2.0 * radius, 2.0 * radius, length);
    match *shape {
        Shape::Sphere { centre, radius } => (Solid::Sphere, centre.into(), round(radius, 2.0 * radius)),
        Shape::Box { pose, size } => (Solid::Cube, pose, size),
        Shape::Cylinder { pose, radius, length } => (Solid::Cylinder, pose, round(radius, length)),
        Shape::Capsule { a, b, radius } => {
            let axis = UnitQuaternion::rotation_between(&Vector3::z(), &(b - a)).unwrap_or_default();
            (
                Solid::Cylinder,
                Pose::from_parts(nalgebra::center(&a, &b).into(), axis),
                round(radius, (b - a).norm()),
            )
        }
    }
}

/// Each as from [`solid`], and a capsule with its ends.
pub(super) fn solids(shape: &Shape) -> Vec<(Solid, Pose, Vector3<f64>)> {
    let mut solids = vec![solid(shape)];
    if let Shape::Capsule { a, b, radius } = *shape {
        solids.extend([a, b].map(|end| solid(&Shape::sphere(end, radius))));
    }
    solids
}

fn markers(obstacle: &Obstacle) -> Vec<Marker> {
    let colour = if obstacle.is_live() { LIVE } else { PLAIN };
    let marker = |(solid, pose, size): (Solid, Pose, Vector3<f64>)| {
        let mut marker = Marker::default();
        (marker.position, marker.rotation) = (pose.translation.into(), pose.rotation.coords.into());
        (marker.solid, marker.size, marker.colour) = (solid, size.into(), colour);
        marker
    };
    solids(&obstacle.shape).into_iter().map(marker).collect()
}
