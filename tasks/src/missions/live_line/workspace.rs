//! The site as `servo` watches it: each situation's obstacles, laid out before the run.

use hotstick_executive::{Job, Latest};
use hotstick_motion::{LinkId, Obstacle, Pose};
use hotstick_rt_config::missions::live_line::{LOCKED, TOOLS};

use super::site::ROOM_TO_STOP_M;
use super::{LiveLineFault, Question, Site, Situation};
use crate::fault::{Fault, ObstacleKind};
use crate::guard::Reading;
use crate::servo::{Cycle, KeepOut, Surroundings};
use crate::sync::Levels;

/// A tool this near its slot lies in the rack.
const IN_RACK_M: f64 = 0.005;

/// The obstacles while things stand one way.
struct Layout {
    held: Option<usize>,
    lead: bool,
    /// In the base's frame.
    platform: Vec<KeepOut>,
    /// In the cable's frame, while the arm travels, and while its tool is at the cable.
    line: Vec<KeepOut>,
    line_at_work: Vec<KeepOut>,
}

/// What the guards of the mission know besides the cable's pose.
pub(super) struct Workspace {
    site: Site,
    layouts: Vec<Layout>,
    legs: Latest<Question>,
    tool_inputs: Latest<Levels>,
    situation: Situation,
    is_locked: bool,
}

impl Workspace {
    pub(super) fn new(site: Site, legs: Latest<Question>, tool_inputs: Latest<Levels>) -> Self {
        let held = (0..TOOLS.len()).map(Some).chain([None]);
        let layouts =
            held.flat_map(|held| [false, true].map(|lead| Layout::new(&site, held, lead))).collect();
        Self { site, layouts, legs, tool_inputs, situation: Situation::default(), is_locked: false }
    }

    pub(super) fn listen(&mut self, job: &mut Job) {
        self.situation = self.legs.get(job).map_or(self.situation, |leg| leg.situation());
        self.is_locked = self.tool_inputs.get(job).is_some_and(|[inputs, ..]| inputs & LOCKED != 0);
    }

    /// From the jaws of the tool that is held to their place on `cable`.
    fn distance_to_work(&self, cycle: &Cycle, cable: &Pose) -> Option<f64> {
        Some(distance(&cycle.tool.pose, &self.site.target(self.situation.held?, cable)))
    }

    pub(super) fn check_tool_locked(&self, cycle: &Cycle) -> Result<(), Fault> {
        let is_out = |tool| distance(&cycle.tool.pose, &self.site.slot(tool)) > IN_RACK_M;
        if self.is_locked || !self.situation.held.is_some_and(is_out) {
            Ok(())
        } else {
            Err(LiveLineFault::ToolLost.into())
        }
    }

    pub(super) fn target_error(&self, cycle: &Cycle, cable: &Pose) -> Option<Reading> {
        Some(Reading::at_most(self.distance_to_work(cycle, cable)?, self.site.profile.work.tolerance_m))
    }

    pub(super) fn surround(&self, cycle: &Cycle, cable: &Pose, surroundings: &mut Surroundings) {
        let Situation { cable: planned, held, lead } = self.situation;
        let layout = self.layouts.iter().find(|layout| (layout.held, layout.lead) == (held, lead));
        let (Some(layout), Some(_)) = (layout, planned) else { return };
        let work = &self.site.profile.work;
        let to_work = self.distance_to_work(cycle, cable).unwrap_or(f64::INFINITY);
        let line =
            if to_work < work.standoff_m + ROOM_TO_STOP_M { &layout.line_at_work } else { &layout.line };
        layout.platform.iter().for_each(|obstacle| surroundings.add(obstacle.clone()));
        line.iter().for_each(|obstacle| surroundings.add(obstacle.moved(cable)));
        surroundings.limit_course_error(work.position_error_m.max(work.tolerance_m));
    }
}

impl Layout {
    fn new(site: &Site, held: Option<usize>, lead: bool) -> Self {
        let (chain, work) = (site.chain(), &site.profile.work);
        // The model's tip is the tool, which may be in the rack.
        let absent: Option<LinkId> = held.is_none().then_some(chain.tip());
        let keep_out = |obstacle: &Obstacle, may_touch: bool| {
            let (kind, margin) = match site.is_live(obstacle) {
                true => (ObstacleKind::LivePart, obstacle.margin - ROOM_TO_STOP_M),
                false => (ObstacleKind::Other, work.close_clearance_m / 2.0),
            };
            let links =
                obstacle.touched_by.iter().filter(|_| may_touch).filter_map(|name| chain.link(name).ok());
            KeepOut::new(kind, obstacle.shape, margin).named(&obstacle.name).touched_by(absent.into_iter().chain(links))
        };
        let fixed = site.close_scene(&Situation { cable: None, held, lead }).obstacles.len();
        let scene = site.close_scene(&Situation { cable: Some(Pose::identity()), held, lead });
        let (platform, line) = scene.obstacles.split_at(fixed);
        let laid_out = |obstacles: &[Obstacle], may_touch| {
            obstacles.iter().map(|obstacle| keep_out(obstacle, may_touch)).collect()
        };
        Self {
            held,
            lead,
            platform: laid_out(platform, true),
            line: laid_out(line, false),
            line_at_work: laid_out(line, true),
        }
    }
}

fn distance(a: &Pose, b: &Pose) -> f64 {
    (a.translation.vector - b.translation.vector).norm()
}
