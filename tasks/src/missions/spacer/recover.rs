//! The state machine that gets the tool clear of the wires after a failed run.
//!
//! It trusts nothing that the failed run knew: it finds the wires again without moving, and reads
//! from the tool's place among them how far that run had come.

use std::f64::consts::FRAC_PI_2;
use std::time::Duration;

use hotstick_executive::Job;

use super::SpacerFault;
use super::crew::Crew;
use super::goal::{Attitude, Situation};
use crate::bolts::BoltPhase;
use crate::fault::Fault;
use crate::missions::{Mission, Step, then};

const START: usize = 0;
const LOCATE: usize = 1;
const TIGHTEN: usize = 2;
const UNSCREW: usize = 3;
const TURN_BACK: usize = 4;
const RETREAT: usize = 5;

/// A jaw holds a wire only within this of its centre.
const JAW_REACH_M: f64 = 0.008;
/// The bolts are turned only once the spacer is square to the wires, which is well within this.
const SQUARE_RAD: f64 = 0.05;
/// With no more yaw than this the jaws are well inside the wires, and the tool can go straight down.
const CLEAR_YAW_RAD: f64 = 0.8;

/// What to do with a spacer that is on the wires.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Remedy {
    /// Tighten it, and pull away.
    Finish,
    /// Unscrew it, turn it back, and take it down.
    Remove,
}

/// See the module.
pub struct Recover {
    crew: Crew,
    remedy: Remedy,
    attitude: Option<Attitude>,
}

impl Recover {
    /// A recovery that has yet to start.
    pub fn new(crew: Crew, remedy: Remedy) -> Self {
        Self { crew, remedy, attitude: None }
    }

    fn start(&mut self) -> Step {
        match self.crew.ready() {
            Some(arm) if self.crew.is_under_ceiling(&arm.measured) => Step::Done,
            Some(_) => Step::Enter(LOCATE),
            None => Step::Working(0.0),
        }
    }

    fn locate(&mut self) -> Step {
        let Some(arm) = self.crew.arm.filter(|_| self.crew.has_steady_fix()) else {
            return Step::Working(0.0);
        };
        let Situation { attitude, yaw, depth } =
            self.crew.geometry.situation(&arm.tool.pose, &self.crew.wires);
        let doubt = 3.0 * self.crew.wires.sigma_m;
        self.attitude = Some(attitude);
        if yaw < CLEAR_YAW_RAD || depth > JAW_REACH_M + doubt {
            Step::Enter(RETREAT)
        } else if !self.is_certain() {
            Step::Working(0.5)
        } else if yaw < FRAC_PI_2 - SQUARE_RAD {
            Step::Enter(TURN_BACK)
        } else {
            Step::Enter(if self.remedy == Remedy::Finish { TIGHTEN } else { UNSCREW })
        }
    }

    fn is_certain(&self) -> bool {
        self.crew.wires.sigma_m <= self.crew.geometry.spacer.max_sigma_m
    }

    fn turn_back(&mut self, job: &mut Job) -> Result<Step, Fault> {
        self.crew.keep_clear()?;
        let geometry = self.crew.geometry;
        let goal = self.attitude.map(|attitude| geometry.turned_to(attitude, geometry.spacer.yaw_offset_rad));
        Ok(then(goal.map_or(0.0, |goal| self.crew.pursue(job, goal)), Step::Enter(RETREAT)))
    }
}

impl Mission for Recover {
    const STATES: &[&str] = &["start", "locate", "tighten", "unscrew", "turn-back", "retreat"];

    fn listen(&mut self, job: &mut Job) {
        self.crew.listen(job);
    }

    fn step(&mut self, job: &mut Job, state: usize, _: Duration) -> Result<Step, Fault> {
        match state {
            START => Ok(self.start()),
            LOCATE => Ok(self.locate()),
            TIGHTEN => Ok(then(self.crew.turn_bolts(job, BoltPhase::Tight), Step::Enter(RETREAT))),
            UNSCREW => Ok(then(self.crew.turn_bolts(job, BoltPhase::Open), Step::Enter(TURN_BACK))),
            TURN_BACK => self.turn_back(job),
            _ => self.crew.keep_clear().map(|()| then(self.crew.pull_away(job), Step::Done)),
        }
    }

    fn timeout(&self, state: usize) -> Duration {
        let spacer = &self.crew.geometry.spacer;
        match state {
            START => spacer.start_timeout,
            LOCATE => spacer.locate_timeout,
            // A bolt in an unknown place is backed right out first.
            TIGHTEN => 2 * spacer.install_timeout,
            UNSCREW | TURN_BACK => spacer.install_timeout,
            _ => spacer.retreat_timeout,
        }
    }

    fn hindrance(&self, state: usize) -> Option<Fault> {
        let wires = &self.crew.wires;
        let uncertain = SpacerFault::TooUncertain { sigma_mm: (wires.sigma_m * 1e3) as f32 };
        (state == LOCATE).then(|| wires.no_fix.map_or(uncertain.into(), Fault::NoFix))
    }

    fn needs_confirmation(&self, state: usize) -> bool {
        state >= TIGHTEN
    }

    fn has_settled(&self) -> bool {
        self.crew.has_settled()
    }
}
