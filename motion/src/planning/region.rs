//! Boxes in joint space.

use std::f64::consts::TAU;

use rand::RngExt;
use rand_pcg::Pcg64Mcg;
use serde::{Deserialize, Serialize};

use crate::{Chain, Joints};

/// A range for every joint.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Region {
    /// Each joint's least position.
    pub lower: Joints,
    /// Each joint's greatest position.
    pub upper: Joints,
}

impl Region {
    /// Every joint's range; for a continuous joint, a turn to either side of `around`.
    pub fn of(chain: &Chain, around: &Joints) -> Self {
        let end = |side: f64| {
            Joints::from_fn(chain.dof().min(around.len()), |joint| {
                let limit = chain.limits()[joint];
                if limit.is_continuous() {
                    around[joint] + side * TAU
                } else {
                    limit.clamp(side * f64::INFINITY)
                }
            })
        };
        Self { lower: end(-1.0), upper: end(1.0) }
    }

    /// Whether every joint of `q` is in its range.
    pub fn contains(&self, q: &Joints) -> bool {
        self.clamp(q) == *q
    }

    pub(crate) fn clamp(&self, q: &Joints) -> Joints {
        q.zip_map(&self.lower, f64::max).zip_map(&self.upper, f64::min)
    }

    pub(crate) fn sample(&self, random: &mut Pcg64Mcg) -> Joints {
        let (lower, upper) = (&self.lower, &self.upper);
        Joints::from_fn(lower.len(), |joint| {
            lower[joint] + (upper[joint] - lower[joint]) * random.random::<f64>()
        })
    }
}
