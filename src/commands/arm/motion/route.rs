//! From where the arm rests to a target: the checks, the path and its timing.

use anyhow::{bail, ensure};
use hotstick_motion::{Checker, Joints, Planner, Quintic, Trajectory};
use hotstick_runtime::Result;
use hotstick_tasks::planner::Search;
use serde::{Deserialize, Serialize};

use super::{Model, Refusal};

/// A jog that begins in contact is looked at in this many steps.
const ESCAPE_STEPS: u16 = 200;
/// A gap that shrinks by less than this, in metres, has stayed.
const SAME_GAP_M: f64 = 1e-5;

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(in super::super) enum Target {
    /// One joint alone, and straight.
    Jog { joint: usize, by: f64 },
    /// By any free path.
    Posture(Joints),
}

#[derive(Clone, Copy, Serialize)]
pub(in super::super) struct Leg {
    pub(super) from: Joints,
    pub(super) target: Target,
}

#[derive(Clone, Copy, Serialize)]
#[expect(clippy::large_enum_variant, reason = "a message is `Copy`")]
pub(in super::super) enum Route {
    Straight(Quintic),
    Detour(Trajectory),
}

pub(in super::super) struct Router {
    pub(in super::super) model: Model,
    pub(in super::super) planner: Planner,
}

impl Router {
    pub(in super::super) fn route(&self, from: &Joints, target: Target) -> Result<Route> {
        let Model { joints, limits, checker, .. } = &self.model;
        let straight = |to: &Joints| Ok(Route::Straight(Quintic::straight(from, to, limits)?));
        match target {
            Target::Jog { joint, by } => {
                let mut to = *from;
                to[joint] += by;
                // It may be beyond a limit as long as it is on its way back.
                let (before, after) = (from[joint], to[joint]);
                let beyond = |position: f64| position - joints[joint].range.clamp(position);
                if beyond(after).abs() > beyond(before).abs() || beyond(after) * beyond(before) < 0.0 {
                    joints[joint].check_range(after)?;
                }
                checker.iter().try_for_each(|checker| check_jog(checker, from, &to))?;
                straight(&to)
            }
            Target::Posture(to) => {
                self.model.check_range(&to)?;
                let Some(checker) =
                    self.model.path_checker()?.filter(|checker| !checker.edge_is_free(from, &to))
                else {
                    return straight(&to);
                };
                let plan = self.planner.plan(checker, from, &[to])?;
                // The planner may turn an endless joint to another turn of the same angle.
                let is_there = plan.path.last().is_some_and(|end| (*end - to).max_abs() < 1e-6);
                ensure!(is_there, "the only free path that was found ends a whole turn away from the goal");
                Ok(Route::Detour(Trajectory::blended(&plan.path, limits, checker)?))
            }
        }
    }
}

/// A jog is proved free. One that begins too near something may go on as long as it comes no nearer.
fn check_jog(checker: &Checker, from: &Joints, to: &Joints) -> Result<()> {
    if checker.edge_is_free(from, to) {
        return Ok(());
    }
    let Some(at_first) = checker.violation(from) else {
        bail!("on the way, {}", first_contact(checker, from, to))
    };
    let mut least = at_first.distance - at_first.margin;
    for step in 1..=ESCAPE_STEPS {
        let Some(pair) = checker.tightest(&from.lerp(to, f64::from(step) / f64::from(ESCAPE_STEPS))) else {
            break;
        };
        let spare = pair.distance - pair.margin;
        ensure!(spare >= least - SAME_GAP_M, "{pair}, and this jog brings them nearer");
        least = least.max(spare.min(0.0));
    }
    Ok(())
}

/// What blocks a straight move that is not free, as a clause.
pub(in super::super) fn first_contact(checker: &Checker, from: &Joints, to: &Joints) -> String {
    match checker.first_blocked(from, to).and_then(|blocked| checker.tightest(&blocked)) {
        Some(pair) if pair.margin > 0.0 => {
            format!("`{}` would come within {:.0} mm of {}", pair.link, 1e3 * pair.margin, pair.other)
        }
        Some(pair) => format!("`{}` would collide with `{}`", pair.link, pair.other),
        None => "the move is too long to be proved free".to_owned(),
    }
}

impl Search for Router {
    type Question = Leg;
    type Answer = Result<Route, Refusal>;

    fn answer(&mut self, leg: &Leg) -> Self::Answer {
        self.route(&leg.from, leg.target).map_err(Refusal::new)
    }
}
