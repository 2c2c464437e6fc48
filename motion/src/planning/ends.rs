//! The checks on a start and its goals, before any search.

use std::fmt;

use crate::collision::Prover;
use crate::{Clearance, Constraint, Joints};

/// How far outside its limits a measured position may be, in radians or metres.
const LIMIT_TOLERANCE: f64 = 1e-3;

/// One end of a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum End {
    /// Where the arm is.
    Start,
    /// Where it should go.
    Goal,
}

impl fmt::Display for End {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Start { "start" } else { "goal" })
    }
}

/// Why there is no path.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum PlanError {
    /// An end is missing, is not finite, or has the wrong number of joints.
    #[error("the {0} needs a finite position for each joint of the chain")]
    Malformed(End),
    /// An end is outside a joint's range.
    #[error("at the {end}, `{joint}` is at {position}, past its limit of {limit}")]
    OutOfRange {
        /// Which end.
        end: End,
        /// The joint's name.
        joint: String,
        /// Its position.
        position: f64,
        /// The limit that it passes.
        limit: f64,
    },
    /// An end does not keep the margins.
    #[error("at the {end}, {}", pair.with_margin())]
    Blocked {
        /// Which end.
        end: End,
        /// The pair that is too close.
        pair: Clearance,
    },
    /// An end does not meet a constraint.
    #[error("at the {end}, {constraint}")]
    Constrained {
        /// Which end.
        end: End,
        /// The constraint.
        constraint: Box<Constraint>,
    },
    /// The search used up its iterations.
    #[error("no path was found in {0} iterations")]
    NotFound(usize),
}

pub(super) fn check_end(prover: &mut Prover, end: End, q: &Joints) -> Result<(), PlanError> {
    let (checker, chain) = (prover.checker, prover.checker.chain());
    if q.len() != chain.dof() || !q.is_finite() {
        return Err(PlanError::Malformed(end));
    }
    for ((&position, &limit), joint) in q.iter().zip(chain.clamp(q).iter()).zip(chain.joint_names()) {
        if (position - limit).abs() > LIMIT_TOLERANCE {
            return Err(PlanError::OutOfRange { end, joint: joint.clone(), position, limit });
        }
    }
    if prover.proves(q, q) {
        return Ok(());
    }
    let constrained =
        || Some(PlanError::Constrained { end, constraint: checker.broken_constraint(q)?.into() });
    let blocked = checker.violation(q).map(|pair| PlanError::Blocked { end, pair });
    Err(blocked.or_else(constrained).unwrap_or(PlanError::Malformed(end)))
}

/// The goals that can be planned for, with continuous joints turning the short way. If none can, why the first
/// cannot.
pub(super) fn usable_goals(
    prover: &mut Prover,
    start: &Joints,
    goals: &[Joints],
) -> Result<Vec<Joints>, PlanError> {
    let (mut usable, mut refusal) = (Vec::new(), None);
    for goal in goals {
        let goal = prover.checker.chain().unwound(goal, start);
        match check_end(prover, End::Goal, &goal) {
            Ok(()) => usable.push(goal),
            Err(error) => refusal = refusal.or(Some(error)),
        }
    }
    if usable.is_empty() { Err(refusal.unwrap_or(PlanError::Malformed(End::Goal))) } else { Ok(usable) }
}
