//! The obstacles, laid out for the kernel.

use fearless_simd::prelude::*;
use nalgebra::{Point3, UnitQuaternion, Vector3};

use super::placed::Points;
use crate::simd::{LANES, Lanes, Wide};
use crate::{Pose, Shape};

/// A box or a cylinder, and a distance to keep from it. A sphere is a box without size and a capsule a box without
/// width, each with its radius added to that distance.
#[derive(Clone, Debug)]
pub(super) struct Solid {
    centre: [f32; 3],
    axes: [[f32; 3]; 3],
    half: [f32; 3],
    is_cylinder: bool,
    pub(super) keep: f32,
}

/// Up to sixteen solids, with their bounding boxes side by side.
#[derive(Clone, Debug)]
pub(super) struct Block {
    pub(super) solids: Vec<Solid>,
    low: [Lanes; 3],
    high: [Lanes; 3],
    /// For each body of the robot, a bit for each solid that it may touch.
    pub(super) allowed: Vec<u64>,
}

impl Block {
    pub(super) fn new(bodies: usize) -> Self {
        let (low, high) = ([Lanes::splat(f32::INFINITY); 3], [Lanes::splat(f32::NEG_INFINITY); 3]);
        Self { solids: Vec::with_capacity(LANES), low, high, allowed: vec![0; bodies] }
    }

    pub(super) fn push(&mut self, shape: &Shape, margin: f64) {
        let (pose, half, rounding) = match *shape {
            Shape::Sphere { centre, radius } => (Pose::from(centre), Vector3::zeros(), radius),
            Shape::Capsule { a, b, radius } => {
                let along = (b - a) * 0.5_f64.copysign((b - a).z);
                let turn = UnitQuaternion::rotation_between(&Vector3::z(), &along).unwrap_or_default();
                (Pose::from_parts(a.lerp(&b, 0.5).into(), turn), Vector3::z() * along.norm(), radius)
            }
            Shape::Cylinder { pose, radius, length } => {
                (pose, Vector3::new(radius, radius, length / 2.0), 0.0)
            }
            Shape::Box { pose, size } => (pose, size / 2.0, 0.0),
        };
        let (centre, axes) = (pose * Point3::origin(), pose.rotation.to_rotation_matrix().into_inner());
        // Single precision blurs what is large or far away.
        let keep = margin + rounding + 1e-6 * (centre.coords.norm() + half.norm());
        let extent = (axes.abs() * half).add_scalar(keep);
        for axis in 0..3 {
            self.low[axis].0[self.solids.len()] = (centre[axis] - extent[axis]) as f32;
            self.high[axis].0[self.solids.len()] = (centre[axis] + extent[axis]) as f32;
        }
        self.solids.push(Solid {
            centre: centre.cast().into(),
            axes: axes.cast().into(),
            half: half.cast().into(),
            is_cylinder: matches!(shape, Shape::Cylinder { .. }),
            keep: keep as f32,
        });
    }

    /// A bit for each solid whose bounding box meets the box from `low` to `high`.
    #[inline(always)]
    pub(super) fn within<S: Simd>(&self, simd: S, low: &[f32; 3], high: &[f32; 3]) -> u64 {
        let mut apart = Wide::splat(simd, f32::NEG_INFINITY);
        for axis in 0..3 {
            apart = apart
                .max(self.low[axis].load(simd) - high[axis])
                .max(-self.high[axis].load(simd) + low[axis]);
        }
        apart.simd_le(0.0).to_bitmask()
    }
}

impl Solid {
    /// Zero inside.
    #[inline(always)]
    pub(super) fn squared_distance<S: Simd>(&self, [x, y, z]: Points<S>) -> Wide<S> {
        let (x, y, z) = (x - self.centre[0], y - self.centre[1], z - self.centre[2]);
        let [a, b, c] = &self.axes;
        let u = x * a[0] + y * a[1] + z * a[2];
        let v = x * b[0] + y * b[1] + z * b[2];
        let w = ((x * c[0] + y * c[1] + z * c[2]).abs() - self.half[2]).max(0.0);
        if self.is_cylinder {
            let out = ((u * u + v * v).sqrt() - self.half[0]).max(0.0);
            return out * out + w * w;
        }
        let (u, v) = ((u.abs() - self.half[0]).max(0.0), (v.abs() - self.half[1]).max(0.0));
        u * u + v * v + w * w
    }
}
