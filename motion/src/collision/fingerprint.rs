//! Telling whether two checkers would give the same verdicts.

use super::{Checker, Constraint};
use crate::{Pose, Shape};

/// Hashes of the figures that verdicts depend on. Names do not count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Fingerprint {
    pub(crate) robot: u64,
    pub(crate) scene: u64,
}

impl Checker {
    pub(crate) fn fingerprint(&self) -> Fingerprint {
        let (chain, mut robot) = (&self.chain, Vec::new());
        for frame in &chain.frames {
            robot.extend([frame.parent, frame.drive.joint, frame.slides.into()].map(|index| index as f64));
            robot.extend(
                [frame.drive.multiplier, frame.drive.offset].into_iter().chain(pose_figures(&frame.origin)),
            );
        }
        robot.extend(chain.limits().iter().flat_map(|limit| [limit.lower, limit.upper]));
        robot.extend(
            chain.bodies.iter().flat_map(|body| [vec![body.frame as f64], figures(&body.shape)].concat()),
        );
        robot.extend(chain.masses().flat_map(|(_, mass, centre)| [mass, centre.x, centre.y, centre.z]));
        robot.extend(self.own_pairs.iter().flatten().map(|&body| body as f64));
        let close = self.survey.close.iter().flat_map(|close| &close.pair.0);
        robot.extend(close.map(|hull| hull.bodies.start as f64));

        let mut scene = vec![self.margins.own];
        scene.extend(
            self.obstacles
                .iter()
                .flat_map(|obstacle| [vec![obstacle.margin], figures(&obstacle.shape)].concat()),
        );
        scene.extend(self.blocks.iter().flat_map(|block| &block.allowed).map(|&bits| bits as f64));
        for condition in &self.constraints {
            match condition.constraint {
                Constraint::Attitude { axis, direction, within } => {
                    scene.extend(axis.iter().chain(direction.iter()).chain([&within]));
                }
                Constraint::GravityLoad(limits) => scene.extend(limits.iter()),
            }
        }
        Fingerprint { robot: hash(&robot), scene: hash(&scene) }
    }
}

fn pose_figures(pose: &Pose) -> Vec<f64> {
    pose.translation.vector.iter().chain(&pose.rotation.coords).copied().collect()
}

fn figures(shape: &Shape) -> Vec<f64> {
    match shape {
        Shape::Sphere { centre, radius } => vec![0.0, centre.x, centre.y, centre.z, *radius],
        Shape::Capsule { a, b, radius } => vec![1.0, a.x, a.y, a.z, b.x, b.y, b.z, *radius],
        Shape::Cylinder { pose, radius, length } => {
            [vec![2.0, *radius, *length], pose_figures(pose)].concat()
        }
        Shape::Box { pose, size } => [vec![3.0, size.x, size.y, size.z], pose_figures(pose)].concat(),
    }
}

/// FNV-1a, of figures rounded to a billionth so that the order of arithmetic does not show.
fn hash(figures: &[f64]) -> u64 {
    let bytes = figures.iter().flat_map(|figure| ((figure * 1e9).round() as i64).to_le_bytes());
    bytes.fold(0xcbf2_9ce4_8422_2325, |hash, byte| (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3))
}
