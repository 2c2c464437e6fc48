//! Conditions on a posture other than clearance. They are proved along a curve in the same way.

use std::fmt;

use nalgebra::{Unit, Vector3};

use super::Curve;
use super::levers::levers;
use crate::model::GRAVITY;
use crate::{Chain, Joints, LinkId};

/// A proof gives up this close to a constraint's bound, in radians or as a share of a load limit.
const FLOOR: f64 = 1e-4;

/// Something that must hold all along a path.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Constraint {
    /// An axis of the tip stays within an angle of a direction, so that a tool's jaws do not fall shut.
    Attitude {
        /// The axis, in the tip's frame.
        axis: Unit<Vector3<f64>>,
        /// The direction, in the base's frame.
        direction: Unit<Vector3<f64>>,
        /// The greatest angle between them.
        within: f64,
    },
    /// No joint needs more than this torque or force to hold the arm against gravity.
    GravityLoad(Joints),
}

impl fmt::Display for Constraint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Attitude { within, .. } => {
                write!(f, "the tool tilts by more than {:.0} degrees", within.to_degrees())
            }
            Self::GravityLoad(_) => f.write_str("gravity loads a joint past its limit"),
        }
    }
}

/// A constraint, and for each joint a bound on how fast moving it can use up what there is to spare.
#[derive(Clone, Debug)]
pub(super) struct Bounded {
    pub(super) constraint: Constraint,
    slopes: Joints,
}

impl Bounded {
    pub(super) fn new(chain: &Chain, constraint: Constraint) -> Self {
        let slopes = match constraint {
            Constraint::Attitude { .. } => turn_rates(chain, chain.tip()),
            Constraint::GravityLoad(limits) => load_slopes(chain, &limits),
        };
        Self { constraint, slopes }
    }

    pub(super) fn holds_along(&self, chain: &Chain, curve: &Curve) -> bool {
        let (slope, mut t) = (self.slopes.dot(&curve.rates()), 0.0);
        while t <= 1.0 {
            let spare = self.spare(chain, &curve.at(t));
            if spare < FLOOR || spare.is_nan() {
                return false;
            }
            t += spare / slope;
        }
        true
    }

    fn spare(&self, chain: &Chain, q: &Joints) -> f64 {
        match &self.constraint {
            Constraint::Attitude { axis, direction, within } => {
                within - (chain.pose(q).rotation * axis).angle(direction)
            }
            Constraint::GravityLoad(limits) => 1.0 - chain.place(q).gravity_load().usage_of(limits),
        }
    }
}

/// How fast each joint turns a link.
fn turn_rates(chain: &Chain, link: LinkId) -> Joints {
    let mut rates = Joints::zeros(chain.dof());
    for frame in
        chain.carriers(chain.mount(link).0).map(|frame| &chain.frames[frame]).filter(|frame| !frame.slides)
    {
        rates[frame.drive.joint] += frame.drive.multiplier.abs();
    }
    rates
}

/// A load is a derivative of the links' heights. Its own derivative by another joint is a turn of the outer
/// joint's lever by the inner joint; the sum over both orders bounds it whichever is which.
fn load_slopes(chain: &Chain, limits: &Joints) -> Joints {
    let mut by_load = vec![Joints::zeros(chain.dof()); chain.dof()];
    for (link, mass, centre) in chain.masses() {
        let (levers, turns) =
            (levers(chain, &[(centre, 0.0)], chain.mount(link).0, 0), turn_rates(chain, link));
        for (loaded, slopes) in by_load.iter_mut().enumerate() {
            *slopes += (levers * turns[loaded] + turns * levers[loaded]) * (mass * GRAVITY);
        }
    }
    let shares = by_load.iter().zip(limits.iter()).map(|(slopes, limit)| *slopes / *limit);
    shares.fold(Joints::zeros(chain.dof()), |most, share| most.zip_map(&share, f64::max))
}
