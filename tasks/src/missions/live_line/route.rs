//! Plans one leg: straight out of where the arm is, across, and straight in.

use std::fmt::Write;

use hotstick_motion::{
    Checker, Joints, MotionLimits, OfflineTree, Plan, PlanError, Planner, Pose, Query, Trajectory,
};
use serde::{Deserialize, Serialize};

use super::LiveLineFault;
use super::leg::{Leg, Station};
use super::site::{Site, Situation};
use super::stretch::{Checkers, Stretch, backed_off, free_straight, taking_up_backlash};
use crate::missions::Briefing;
use crate::planner::Search;

/// The mission's question: one leg, from a posture, with the cable at a pose.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Question {
    pub(super) from: Joints,
    pub(super) cable: Pose,
    pub(super) leg: Leg,
    /// The posture in which the last tool was taken from the rack.
    pub(super) docked: Joints,
}

impl Question {
    /// How things stand during the leg.
    pub fn situation(&self) -> Situation {
        Situation { cable: Some(self.cable), held: self.leg.held, lead: self.leg.lead }
    }
}

/// The planner's answer, every part of it proved free.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Route {
    /// Out, across and in.
    pub(super) parts: [Trajectory; 3],
    /// The least gap on the way across.
    pub(super) clearance_m: f64,
    pub(super) briefing: Briefing,
}

impl Route {
    pub(super) fn duration_s(&self) -> f64 {
        self.parts.iter().map(Trajectory::duration).sum()
    }
}

/// The search of the mission's `planner` task.
pub struct Router {
    /// What is where.
    pub site: Site,
    /// For the legs between the rack and the line. No leg enters what was pruned from it.
    pub tree: OfflineTree,
    /// For the others. Its seed and its bound hold for the tree too.
    pub planner: Planner,
    /// For the way across.
    pub limits: MotionLimits,
}

/// A fault has no room for names, so they go beside it.
struct Refusal {
    fault: LiveLineFault,
    cause: String,
}

impl LiveLineFault {
    fn because(self, cause: impl ToString) -> Refusal {
        Refusal { fault: self, cause: cause.to_string() }
    }
}

impl Search for Router {
    type Question = Question;
    type Answer = Result<Route, LiveLineFault>;

    fn answer(&mut self, question: &Question) -> Self::Answer {
        self.route(question).map_err(|refusal| refusal.fault)
    }

    /// The search is seeded, so it meets the same refusal again.
    fn explain(&mut self, question: &Question, answer: &Self::Answer) -> Option<String> {
        let refusal = answer.is_err().then(|| self.route(question))?.err()?;
        Some(format!("taking {}, {}", question.leg, refusal.cause))
    }
}

impl Router {
    fn route(&self, question: &Question) -> Result<Route, Refusal> {
        let work = &self.site.profile.work;
        let checkers = self
            .site
            .checkers(&question.situation())
            .map_err(|cause| LiveLineFault::OutOfReach.because(cause))?;
        let out = self
            .way_out(question, &checkers.close)
            .map_err(|cause| LiveLineFault::StartBlocked.because(cause))?;
        let ways_in =
            self.ways_in(question, &checkers).map_err(|cause| LiveLineFault::OutOfReach.because(cause))?;
        let (from, goals) = (out[out.len() - 1], ways_in.iter().map(|way| way[0]).collect::<Vec<_>>());
        let wide = self.tree.without_pruned(&checkers.wide, &from, &goals);
        let across = self
            .way_across(question.leg, &wide, &from, &goals)
            .map_err(|error| self.no_way_across(&error, &checkers.wide, &from, &goals))?;
        let way_in = ways_in.iter().find(|way| across.path.last() == Some(&way[0]));
        let way_in = way_in.ok_or_else(|| LiveLineFault::NoPath.because("the path ends a whole turn off"))?;

        let way_in = match question.leg.to {
            Station::Slot(_) => taking_up_backlash(&checkers.close, way_in),
            _ => way_in.clone(),
        };

        let slow =
            MotionLimits { speed: self.limits.speed.map(|speed| speed.min(work.close_speed)), ..self.limits };
        let timed = |path, limits, checker| {
            Trajectory::blended(path, limits, checker).map_err(|cause| LiveLineFault::NoPath.because(cause))
        };
        let parts = [
            timed(&out, &slow, &checkers.close)?,
            timed(&across.path, &self.limits, &wide)?,
            timed(&way_in, &slow, &checkers.close)?,
        ];
        let route = brief(question.leg, parts, &wide);
        if route.duration_s() >= work.move_timeout.as_secs_f64() {
            return Err(
                LiveLineFault::TooSlow.because(format_args!("the arm needs {:.0} s", route.duration_s()))
            );
        }
        Ok(route)
    }

    fn way_out(&self, Question { from, leg, .. }: &Question, close: &Checker) -> Result<Vec<Joints>, String> {
        let (here, work) = (close.chain().pose(from), &self.site.profile.work);
        let clear = match leg.from {
            Station::Rest => return Ok(vec![*from]),
            Station::Slot(tool) if leg.held.is_some() => self.site.over_slot(tool),
            Station::Slot(_) => backed_off(&here, work.dock_m),
            Station::Work(_) => backed_off(&here, work.standoff_m),
        };
        free_straight(close, from, &clear)
    }

    /// At least one, or what is in the way.
    fn ways_in(
        &self,
        Question { cable, leg, docked, .. }: &Question,
        checkers: &Checkers,
    ) -> Result<Vec<Vec<Joints>>, String> {
        let site = &self.site;
        let stretches = match leg.to {
            Station::Rest => {
                let obstruction = checkers.wide.obstruction(&site.root(), &site.root());
                return obstruction.map_or_else(|| Ok(vec![vec![site.root()]]), Err);
            }
            // In another posture the arm has other errors, and would let go beside the slot.
            Station::Slot(tool) if leg.held.is_some() => {
                let lift = free_straight(&checkers.close, docked, &site.over_slot(tool))?;
                let lowering: Vec<_> = lift.into_iter().rev().collect();
                return checkers.wide.obstruction(&lowering[0], &lowering[0]).map_or(Ok(vec![lowering]), Err);
            }
            Station::Slot(tool) => vec![Stretch::up_to(site.slot(tool), site.profile.work.dock_m)],
            Station::Work(operation) => site.approaches(operation, cable),
        };
        let ways = site.arrivals(checkers, &stretches);
        if ways.is_empty() { Err(site.objection(checkers, &stretches)) } else { Ok(ways) }
    }

    fn way_across(
        &self,
        leg: Leg,
        wide: &Checker,
        from: &Joints,
        goals: &[Joints],
    ) -> Result<Plan, PlanError> {
        let mut query = Query::new(self.planner.seed);
        query.max_iterations = self.planner.max_iterations;
        let plan = match (leg.from, leg.to) {
            (Station::Slot(_), Station::Work(_)) => self.tree.search(wide, from, goals, &query)?,
            // The tree's root is at the rack, so the way back is planned as a way there.
            (Station::Work(_), Station::Slot(_)) => {
                let mut plan = self.tree.search(wide, &goals[0], &[*from], &query)?;
                plan.path.reverse();
                plan
            }
            _ => self.planner.search(wide, from, goals)?,
        };
        Ok(plan.thinned(wide, &self.site.smoothing()).smoothed(wide))
    }

    /// `wide` knows nothing of what was pruned.
    fn no_way_across(&self, error: &PlanError, wide: &Checker, from: &Joints, goals: &[Joints]) -> Refusal {
        if self.tree.pruned_nodes() > 0 && self.planner.search(wide, from, goals).is_ok() {
            return LiveLineFault::NoPath
                .because("there is a way, but it leads through what was pruned from `tree.file`");
        }
        match (error, wide.obstruction(from, &goals[0])) {
            (PlanError::NotFound(_), Some(obstruction)) => {
                LiveLineFault::NoPath.because(format_args!("on the straight way {obstruction}"))
            }
            (PlanError::NotFound(_), None) => LiveLineFault::NoPath.because(error),
            (_, obstruction) => LiveLineFault::StartBlocked
                .because(obstruction.filter(|_| !wide.is_free(from)).unwrap_or_else(|| error.to_string())),
        }
    }
}

/// The clearance is that of the motion as it will run, with its corners rounded.
fn brief(leg: Leg, parts: [Trajectory; 3], wide: &Checker) -> Route {
    const SAMPLES: u8 = 100;
    let at = |sample| parts[1].sample(parts[1].duration() * f64::from(sample) / f64::from(SAMPLES)).position;
    let nearest = wide.path_clearance(&(0..=SAMPLES).map(at).collect::<Vec<_>>());
    let clearance_m = nearest.as_ref().map_or(f64::MAX, |gap| gap.distance);
    let mut route = Route { parts, clearance_m, briefing: Briefing::new() };
    let seconds = route.duration_s();
    // A name that does not fit is left out; the figure comes before it.
    let _ = write!(route.briefing, "Takes {leg} in {seconds:.0} s.");
    if let Some(gap) = &nearest {
        let millimetres = gap.distance * 1e3;
        let _ = write!(
            route.briefing,
            " Least clearance on the way: {millimetres:.0} mm, from `{}` to `{}`.",
            gap.link, gap.other
        );
    }
    route
}
