//! A part of joint space that no path may enter, though nothing stands there.

use super::Curve;
use crate::Joints;
use crate::kd_tree::KdTree;

/// A proof gives up this close to the region, in joint space.
const FLOOR: f64 = 1e-3;

/// Every posture that is nearer to a barred one than to any allowed one.
#[derive(Debug)]
pub(crate) struct ExcludedRegion {
    pub(crate) barred: KdTree,
    pub(crate) allowed: KdTree,
}

impl ExcludedRegion {
    pub(super) fn is_avoided_by(&self, curve: &Curve) -> bool {
        curve.keeps_positive(FLOOR, curve.rates().norm(), |q| self.gap(q))
    }

    /// The region is no nearer than this, since neither distance changes faster than the posture.
    fn gap(&self, q: &Joints) -> f64 {
        let distance = |tree: &KdTree| tree.nearest(q).map_or(f64::INFINITY, |(_, distance)| distance);
        (distance(&self.barred) - distance(&self.allowed)) / 2.0
    }
}
