//! Conditions on a posture other than clearance. They are proved along a curve in the same way.

use std::fmt;

use nalgebra::{Unit, Vector3};

use super::Curve;
use super::levers::levers_by_frame;
use crate::model::GRAVITY;
use crate::{Chain, Joints};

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
pub(super) struct Condition {
    pub(super) constraint: Constraint,
    slopes: Joints,
}

impl Condition {
    pub(super) fn new(chain: &Chain, constraint: Constraint) -> Self {
        let slopes = match constraint {
            Constraint::Attitude { direction, .. } => tilt_slopes(chain, &direction),
            Constraint::GravityLoad(limits) => load_slopes(chain, &limits),
        };
        Self { constraint, slopes }
    }

    pub(super) fn holds_along(&self, chain: &Chain, curve: &Curve) -> bool {
        curve.keeps_positive(FLOOR, self.slopes.dot(&curve.rates()), |q| self.spare(chain, q))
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

/// How fast a frame's joint tilts what it carries away from a direction in the base. An arm's first joint often
/// turns about that very direction, and then tilts nothing.
fn tilt_rate(chain: &Chain, frame: usize, direction: &Vector3<f64>) -> f64 {
    let frame = &chain.frames[frame];
    let sine = if frame.parent == 0 { (frame.origin * Vector3::z()).cross(direction).norm() } else { 1.0 };
    if frame.slides { 0.0 } else { frame.drive.multiplier.abs() * sine }
}

fn tilt_slopes(chain: &Chain, direction: &Vector3<f64>) -> Joints {
    let mut slopes = Joints::zeros(chain.dof());
    for frame in chain.carriers(chain.mount(chain.tip()).0) {
        slopes[chain.frames[frame].drive.joint] += tilt_rate(chain, frame, direction);
    }
    slopes
}

/// A load is a derivative of the links' heights. Its own derivative by another joint is the inner of the two
/// joints tilting the outer one's lever.
fn load_slopes(chain: &Chain, limits: &Joints) -> Joints {
    let mut by_load = vec![Joints::zeros(chain.dof()); chain.dof()];
    for (link, mass, centre) in chain.masses() {
        for (outer, lever) in levers_by_frame(chain, (centre, 0.0), chain.mount(link).0) {
            for inner in chain.carriers(outer) {
                let slope = mass * GRAVITY * lever * tilt_rate(chain, inner, &Vector3::z());
                let [a, b] = [outer, inner].map(|frame| chain.frames[frame].drive.joint);
                by_load[a][b] += slope;
                if inner != outer {
                    by_load[b][a] += slope;
                }
            }
        }
    }
    let shares = by_load.iter().zip(limits.iter()).map(|(slopes, limit)| *slopes / *limit);
    shares.fold(Joints::zeros(chain.dof()), |most, share| most.zip_map(&share, f64::max))
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::Robot;

    #[test]
    fn no_joint_uses_up_a_constraint_faster_than_its_slope() {
        let robot = Robot::from_urdf(include_str!("../../../rt_config/robots/ur10-live-line.urdf")).unwrap();
        let mut random = rand_pcg::Pcg64Mcg::seed_from_u64(1);
        let attitude = |direction| Constraint::Attitude { axis: Vector3::z_axis(), direction, within: 1.0 };
        let load = Constraint::GravityLoad(Joints::new([1.0, 200.0, 80.0, 20.0, 20.0, 1.0]));
        for (base, tip) in [("base", "tool"), ("tool", "base")] {
            let chain = robot.chain(base, tip).unwrap();
            for constraint in [attitude(Vector3::z_axis()), attitude(Vector3::x_axis()), load] {
                let condition = Condition::new(&chain, constraint);
                for joint in (0..6).cycle().take(3000) {
                    let q = Joints::from_fn(6, |_| random.random_range(-3.0..3.0));
                    let mut moved = q;
                    moved[joint] += 1e-3;
                    let slope = (condition.spare(&chain, &moved) - condition.spare(&chain, &q)).abs() / 1e-3;
                    assert!(
                        slope <= condition.slopes[joint] + 1e-6,
                        "{constraint:?}, joint {joint}: {slope}"
                    );
                }
            }
        }
    }
}
