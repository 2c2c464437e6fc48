//! The site as `servo` watches it: each situation's obstacles, laid out before the run.

use hotstick_executive::{Job, Latest};
use hotstick_motion::{LinkId, Obstacle, Pose};
use hotstick_rt_config::missions::live_line::{LOCKED, TOOLS};

use super::leg::{Leg, Station};
use super::site::ROOM_TO_STOP_M;
use super::{LiveLineFault, Question, Site, Situation};
use crate::fault::{Fault, ObstacleKind};
use crate::guard::Reading;
use crate::servo::{Cycle, KeepOut, Surroundings};
use crate::sync::Levels;

/// A tool this near its slot lies in the rack.
const IN_RACK_M: f64 = 0.005;

/// Which part of a leg the tool is on.
#[derive(Clone, Copy, PartialEq)]
enum Zone {
    Across,
    AtRack,
    AtWork,
}

/// The obstacles while things stand one way.
struct Layout {
    held: Option<usize>,
    lead: bool,
    zone: Zone,
    /// In the base's frame.
    platform: Vec<KeepOut>,
    /// In the cable's frame.
    line: Vec<KeepOut>,
}

/// What the guards of the mission know besides the cable's pose.
pub(super) struct Workspace {
    site: Site,
    layouts: Vec<Layout>,
    legs: Latest<Question>,
    tool_inputs: Latest<Levels>,
    /// `None` until the cable has been located.
    leg: Option<Leg>,
    is_locked: bool,
}

impl Workspace {
    pub(super) fn new(site: Site, legs: Latest<Question>, tool_inputs: Latest<Levels>) -> Self {
        let mut layouts = Vec::new();
        for held in (0..TOOLS.len()).map(Some).chain([None]) {
            for zone in [Zone::Across, Zone::AtRack, Zone::AtWork] {
                layouts.extend([false, true].map(|lead| Layout::new(&site, held, lead, zone)));
            }
        }
        Self { site, layouts, legs, tool_inputs, leg: None, is_locked: false }
    }

    pub(super) fn listen(&mut self, job: &mut Job) {
        self.leg = self.legs.get(job).map(|question| question.leg).or(self.leg);
        self.is_locked = self.tool_inputs.get(job).is_some_and(|[inputs, ..]| inputs & LOCKED != 0);
    }

    pub(super) fn check_tool_locked(&self, cycle: &Cycle) -> Result<(), Fault> {
        let is_out = |tool| distance(&cycle.tool.pose, &self.site.slot(tool)) > IN_RACK_M;
        if self.is_locked || !self.leg.and_then(|leg| leg.held).is_some_and(is_out) {
            Ok(())
        } else {
            Err(LiveLineFault::ToolLost.into())
        }
    }

    pub(super) fn target_error(&self, cycle: &Cycle, cable: &Pose) -> Option<Reading> {
        let place = self.site.work_pose(self.leg?.to.operation()?, cable);
        Some(Reading::at_most(distance(&cycle.tool.pose, &place), self.site.profile.work.tolerance_m))
    }

    /// `None` unless the tool is on the straight stretch of `station`.
    fn zone_of(&self, cycle: &Cycle, station: Station, cable: &Pose) -> Option<Zone> {
        let work = &self.site.profile.work;
        let (zone, end, length_m) = match station {
            Station::Rest => return None,
            Station::Slot(tool) => (Zone::AtRack, self.site.slot(tool), work.lift_m.max(work.dock_m)),
            Station::Work(operation) => {
                (Zone::AtWork, self.site.work_pose(operation, cable), work.standoff_m)
            }
        };
        (distance(&cycle.tool.pose, &end) < length_m + ROOM_TO_STOP_M).then_some(zone)
    }

    pub(super) fn surround(&self, cycle: &Cycle, cable: &Pose, surroundings: &mut Surroundings) {
        let Some(Leg { from, to, held, lead }) = self.leg else { return };
        let zone =
            [from, to].into_iter().find_map(|end| self.zone_of(cycle, end, cable)).unwrap_or(Zone::Across);
        let layout =
            self.layouts.iter().find(|layout| (layout.held, layout.lead, layout.zone) == (held, lead, zone));
        let (Some(layout), work) = (layout, &self.site.profile.work) else { return };
        layout.platform.iter().for_each(|obstacle| surroundings.add(obstacle.clone()));
        layout.line.iter().for_each(|obstacle| surroundings.add(obstacle.moved(cable)));
        surroundings.limit_course_error(work.position_error_m.max(work.tolerance_m));
    }
}

impl Layout {
    fn new(site: &Site, held: Option<usize>, lead: bool, zone: Zone) -> Self {
        let chain = site.chain();
        // The model's tip is the tool, which may be in the rack.
        let absent: Option<LinkId> = held.is_none().then_some(chain.tip());
        // `servo` slows down to stop at a margin, and trips if it could not stop short of the obstacle itself. At
        // full speed it needs that much between the two, as it can shed speed only so fast.
        let planned_m =
            if zone == Zone::Across { site.clearance_m() } else { site.profile.work.close_clearance_m };
        let keep_out = |obstacle: &Obstacle, may_touch: bool| {
            let (kind, margin) = match site.is_live(obstacle) {
                true => (ObstacleKind::LivePart, obstacle.margin - ROOM_TO_STOP_M),
                false => (ObstacleKind::Other, planned_m / 2.0),
            };
            let links =
                obstacle.touched_by.iter().filter(|_| may_touch).filter_map(|name| chain.link(name).ok());
            KeepOut::new(kind, obstacle.shape, margin)
                .named(&obstacle.name)
                .touched_by(absent.into_iter().chain(links))
        };
        let fixed = site.close_scene(&Situation { cable: None, held, lead }).obstacles.len();
        let scene = site.close_scene(&Situation { cable: Some(Pose::identity()), held, lead });
        let (platform, line) = scene.obstacles.split_at(fixed);
        let laid_out = |obstacles: &[Obstacle], may_touch| {
            obstacles.iter().map(|obstacle| keep_out(obstacle, may_touch)).collect()
        };
        let (platform, line) =
            (laid_out(platform, zone == Zone::AtRack), laid_out(line, zone == Zone::AtWork));
        Self { held, lead, zone, platform, line }
    }
}

fn distance(a: &Pose, b: &Pose) -> f64 {
    (a.translation.vector - b.translation.vector).norm()
}
