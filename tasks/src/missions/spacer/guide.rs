//! The mission's real-time part: the live estimate steers the servo, tells it what to keep away from, and
//! stops the arm when it is lost.

use std::time::Duration;

use hotstick_executive::{Job, Latest, Time};
use hotstick_motion::{Chain, LinkId, ServoTarget};
use hotstick_sensing::{Bundle, Estimate, NoFix};
use nalgebra::Point3;

use super::SpacerFault;
use super::goal::{Geometry, Goal, JAW_REACH_M};
use super::install::State;
use super::wires::{WireFeed, Wires};
use crate::fault::{Fault, ObstacleKind};
use crate::guard::{Guard, Reading};
use crate::servo::{Cycle, Guide, KeepOut, Surroundings};

/// A doubt about the fit can pass, as when the wires are caught and stop swaying.
const PATIENCE: Duration = Duration::from_secs(3);
/// No link comes nearer than this to a wire, however well its place is known.
const LEAST_GAP_M: f64 = 0.003;
/// The wires swing on for this long before a stop has taken hold.
const STOPPING_S: f64 = 0.1;
/// A tool that is leaving is not held back by wires whose place is vaguer than this.
const VAGUE_M: f64 = 0.01;
/// While the jaws are within this of the wires, a link may be only so far off course.
const AT_THE_WIRES_M: f64 = 0.02;
const COURSE_AT_THE_WIRES_M: f64 = 0.002;

/// Steers by the newest estimate.
pub struct WireGuide {
    geometry: Geometry,
    feed: WireFeed,
    last_fix: Option<Wires>,
    jaws: [Point3<f64>; 2],
    /// Whether it serves [`Install`](super::Install), and so knows the states.
    installs: bool,
    /// The link that stays on the wires.
    spacer: Option<LinkId>,
}

impl WireGuide {
    /// A guide that has no fix yet. It keeps the arm off the wires, in whatever state.
    pub fn new(geometry: Geometry, estimates: Latest<Estimate>) -> Self {
        let feed = WireFeed::new(estimates, geometry.line.spacing_m);
        Self { geometry, feed, last_fix: None, jaws: geometry.nominal_jaws(), installs: false, spacer: None }
    }

    /// Follows the wires' measured spacing and roll.
    pub fn with_bundles(mut self, bundles: Latest<Bundle>) -> Self {
        self.feed.bundles = Some(bundles);
        self
    }

    /// Adds the guards and margins of each state of [`Install`](super::Install), for the arm `chain`.
    pub fn installing(self, chain: &Chain) -> Self {
        Self { installs: true, jaws: self.geometry.jaws(chain), spacer: chain.link("spacer").ok(), ..self }
    }

    /// Whether there is a fix; a fault if none is to be expected any more.
    fn has_fix(&self) -> Result<bool, Fault> {
        let Estimate { no_fix, time, .. } = self.feed.newest.estimate;
        let Some(reason) = no_fix else { return Ok(true) };
        let since = self.last_fix.map_or(Duration::ZERO, |wires| wires.estimate.time);
        if may_pass(reason) && time < since + PATIENCE { Ok(false) } else { Err(Fault::NoFix(reason)) }
    }

    /// Without a fix there is no telling.
    fn miss_of_the_jaws(&self, cycle: &Cycle) -> Option<Reading> {
        let wires = self.feed.newest;
        let miss_m = wires.at(cycle.tool.time).miss_m(&cycle.tool.pose, &self.jaws);
        wires.fix().then(|| Reading::at_most(miss_m, JAW_REACH_M + wires.estimate.sigma_m))
    }

    fn wires_in_the_jaws(&self, cycle: &Cycle) -> Result<(), Fault> {
        match self.miss_of_the_jaws(cycle).filter(|miss| miss.margin < 0.0) {
            Some(miss) => Err(SpacerFault::NotInJaws { miss_mm: (miss.value * 1e3) as f32 }.into()),
            None => Ok(()),
        }
    }

    /// How far a link must stay from where the wires are estimated to be, if they count as obstacles now.
    fn margin_m(&self, cycle: &Cycle, wires: &Wires) -> Option<f64> {
        let is_in = |states: &[State]| self.installs && cycle.is_in(states);
        let (sigma_m, swing_m) = (wires.estimate.sigma_m, STOPPING_S * wires.bundle.peak_speed);
        let margin_m = if is_in(&[State::Approach, State::Servo]) {
            3.0 * sigma_m + swing_m
        } else if is_in(&[State::Rotate]) {
            // Without a fix the arm brakes. With a vaguer one than this, the state machine turns back.
            self.feed.newest.fix().then_some(3.0 * sigma_m.min(self.geometry.spacer.max_sigma_m) + swing_m)?
        } else {
            (sigma_m <= VAGUE_M && self.feed.newest.fix()).then_some(0.0)?
        };
        Some(margin_m.max(LEAST_GAP_M))
    }
}

/// Whether the reason is a judgement of the field, which another view or a moment's calm may change.
pub(super) fn may_pass(reason: NoFix) -> bool {
    use NoFix::*;
    matches!(
        reason,
        Acquiring
            | PoorGeometry
            | Unexplained
            | Unsteady
            | WrongSpacing { .. }
            | NotLevelTwin { .. }
            | OneConductor
            | OpposedCurrents
    )
}

impl Guide for WireGuide {
    type Goal = Goal;

    fn listen(&mut self, job: &mut Job) {
        self.feed.listen(job);
        self.last_fix = Some(self.feed.newest).filter(Wires::fix).or(self.last_fix);
    }

    fn guards(&self) -> Vec<Guard<Self, Cycle>> {
        let in_the_jaws = Guard::new("wires in the jaws", Self::wires_in_the_jaws)
            .measured("m", Self::miss_of_the_jaws)
            .during(&[State::Tighten]);
        self.installs.then_some(in_the_jaws).into_iter().collect()
    }

    fn surroundings(&mut self, cycle: &Cycle, _: &Chain, surroundings: &mut Surroundings) {
        if self.installs && cycle.is_in(&[State::Locate]) {
            return surroundings.add(KeepOut::new(ObstacleKind::Ceiling, self.geometry.ceiling(), 0.0));
        }
        let Some(wires) = self.last_fix.map(|wires| wires.at(cycle.when)) else {
            if !self.installs {
                // A recovery without a fix may be at the wires all along.
                surroundings.limit_course_error(COURSE_AT_THE_WIRES_M);
            }
            return;
        };
        if wires.miss_m(&cycle.tool.pose, &self.jaws) < AT_THE_WIRES_M {
            surroundings.limit_course_error(COURSE_AT_THE_WIRES_M);
        }
        let Some(margin_m) = self.margin_m(cycle, &wires) else { return };
        let left_behind = self.spacer.filter(|_| cycle.is_in(&[State::Retreat]));
        for wire in wires.shapes(self.geometry.line.radius_m) {
            surroundings.add(KeepOut::new(ObstacleKind::Wire, wire, margin_m).touched_by(left_behind));
        }
    }

    fn check_plan(&mut self, _: Time) -> Result<(), Fault> {
        self.has_fix().map(drop)
    }

    fn target(&mut self, goal: &Goal, when: Time) -> Result<Option<ServoTarget>, Fault> {
        let may_move = matches!(goal, Goal::Fixed(_)) || self.has_fix()?;
        Ok(may_move.then(|| self.geometry.target(goal, &self.feed.newest.at(when))))
    }
}
