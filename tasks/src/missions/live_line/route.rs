//! Plans one leg: straight out of where the arm is, across, and straight in.

use std::fmt::Write;

use hotstick_motion::{
    Checker, Joints, MotionLimits, OfflineTree, Plan, PlanError, Planner, Pose, Query, Trajectory,
};
use hotstick_rt_config::missions::live_line::TOOLS;
use serde::{Deserialize, Serialize};

use super::LiveLineFault;
use super::site::{Site, Situation, backed_off, straight};
use crate::missions::Briefing;
use crate::planner::Search;

const CLAMP: usize = 2;

/// A part of one tool's round.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Leg {
    /// To the tool in the rack, with none on.
    Fetch,
    /// From the rack to the cable.
    Carry,
    /// From the cable to the rack.
    Return,
    /// From the last tool to the arm's resting place.
    Park,
}

/// The mission's question.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Question {
    pub(super) from: Joints,
    pub(super) cable: Pose,
    pub(super) tool: usize,
    pub(super) leg: Leg,
}

impl Question {
    /// How things stand during the leg.
    pub fn situation(&self) -> Situation {
        Situation {
            cable: Some(self.cable),
            held: matches!(self.leg, Leg::Carry | Leg::Return).then_some(self.tool),
            lead: self.tool > CLAMP || (self.tool == CLAMP && self.leg == Leg::Return),
        }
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

/// The search of the mission's `planner` task.
pub struct Router {
    /// What is where.
    pub site: Site,
    /// For the legs with a tool on.
    pub tree: OfflineTree,
    /// For those along the rack. Its seed and its bound hold for the tree too.
    pub planner: Planner,
    /// For the way across.
    pub limits: MotionLimits,
}

impl Search for Router {
    type Question = Question;
    type Answer = Result<Route, LiveLineFault>;

    fn answer(&mut self, question: &Question) -> Self::Answer {
        let is_first = (question.tool, question.leg) == (0, Leg::Fetch);
        if is_first && !self.can_finish(question) {
            return Err(LiveLineFault::OutOfReach);
        }
        let situation = question.situation();
        let (Ok(wide), Ok(close)) = (self.site.checker(&situation), self.site.close_checker(&situation))
        else {
            return Err(LiveLineFault::OutOfReach);
        };
        let out = self.way_out(question, &close).ok_or(LiveLineFault::StartBlocked)?;
        let mut ways_in = self.ways_in(question, &close);
        ways_in.retain(|way| wide.is_free(&way[0]));
        let across = self.way_across(question.leg, &wide, &out[out.len() - 1], &ways_in)?;
        let reached = across.path.last().ok_or(LiveLineFault::NoPath)?;
        let way_in = ways_in.iter().find(|way| way[0] == *reached).ok_or(LiveLineFault::NoPath)?;

        let close_speed = self.site.profile.work.close_speed;
        let slow =
            MotionLimits { speed: self.limits.speed.map(|speed| speed.min(close_speed)), ..self.limits };
        let timed =
            |path, limits, checker| Trajectory::blended(path, limits, checker).or(Err(LiveLineFault::NoPath));
        let parts = [
            timed(&out, &slow, &close)?,
            timed(&across.path, &self.limits, &wide)?,
            timed(way_in, &slow, &close)?,
        ];
        Ok(brief(question, parts, &wide))
    }
}

impl Router {
    /// Whether every tool can get to its work. A cable is not stripped unless the rest can follow.
    fn can_finish(&self, first: &Question) -> bool {
        (0..TOOLS.len()).all(|tool| {
            let situation = Question { tool, leg: Leg::Carry, ..*first }.situation();
            self.site.goals(&situation).is_ok_and(|goals| !goals.is_empty())
        })
    }

    fn way_out(&self, &Question { from, tool, leg, .. }: &Question, close: &Checker) -> Option<Vec<Joints>> {
        let (here, work) = (close.chain().pose(&from), &self.site.profile.work);
        match leg {
            Leg::Fetch if tool == 0 => Some(vec![from]),
            Leg::Fetch | Leg::Park => straight(close, &from, &backed_off(&here, work.dock_m)),
            Leg::Carry => straight(close, &from, &self.site.over_slot(tool)),
            Leg::Return => straight(close, &from, &backed_off(&here, work.standoff_m)),
        }
    }

    fn ways_in(&self, question: &Question, close: &Checker) -> Vec<Vec<Joints>> {
        let (site, slot, work) = (&self.site, self.site.slot(question.tool), &self.site.profile.work);
        match question.leg {
            Leg::Fetch => site.arrivals(close, &[(backed_off(&slot, work.dock_m), slot)]),
            Leg::Carry => site.approaches(close, question.tool, &question.cable),
            Leg::Return => site.arrivals(close, &[(site.over_slot(question.tool), slot)]),
            Leg::Park => vec![vec![site.root()]],
        }
    }

    fn way_across(
        &self,
        leg: Leg,
        wide: &Checker,
        from: &Joints,
        ways_in: &[Vec<Joints>],
    ) -> Result<Plan, LiveLineFault> {
        let goals: Vec<Joints> = ways_in.iter().map(|way| way[0]).collect();
        let first_goal = goals.first().ok_or(LiveLineFault::OutOfReach)?;
        let mut query = Query::new(self.planner.seed);
        query.max_iterations = self.planner.max_iterations;
        let found = match leg {
            Leg::Fetch | Leg::Park => self.planner.search(wide, from, &goals),
            Leg::Carry => self.tree.search(wide, from, &goals, &query),
            // The tree's root is at the rack, so the way back is planned as a way there.
            Leg::Return => self.tree.search(wide, first_goal, &[*from], &query).map(|mut plan| {
                plan.path.reverse();
                plan
            }),
        };
        found.map(|plan| plan.thinned(wide, &self.site.smoothing()).smoothed(wide)).map_err(|error| {
            match error {
                PlanError::NotFound(_) => LiveLineFault::NoPath,
                _ => LiveLineFault::StartBlocked,
            }
        })
    }
}

/// The clearance is that of the motion as it will run, with its corners rounded.
fn brief(question: &Question, parts: [Trajectory; 3], wide: &Checker) -> Route {
    const SAMPLES: u8 = 100;
    let at = |sample| parts[1].sample(parts[1].duration() * f64::from(sample) / f64::from(SAMPLES)).position;
    let nearest = wide.path_clearance(&(0..=SAMPLES).map(at).collect::<Vec<_>>());
    let (tool, seconds) = (TOOLS[question.tool], parts.iter().map(Trajectory::duration).sum::<f64>());
    let mut briefing = Briefing::new();
    // A name that does not fit is left out; the figure comes before it.
    let _ = match question.leg {
        Leg::Fetch => write!(briefing, "To the {tool} in {seconds:.0} s."),
        Leg::Carry => write!(briefing, "The {tool} to the cable in {seconds:.0} s."),
        Leg::Return => write!(briefing, "The {tool} to the rack in {seconds:.0} s."),
        Leg::Park => write!(briefing, "To rest in {seconds:.0} s."),
    };
    if let Some(gap) = &nearest {
        let millimetres = gap.distance * 1e3;
        let _ = write!(
            briefing,
            " Least clearance on the way: {millimetres:.0} mm, from `{}` to `{}`.",
            gap.link, gap.other
        );
    }
    Route { parts, clearance_m: nearest.map_or(f64::MAX, |gap| gap.distance), briefing }
}
