//! The mission's real-time part: the live estimate steers the servo, and its loss stops the arm.

use std::time::Duration;

use hotstick_executive::{Job, Latest, Time};
use hotstick_motion::ServoTarget;
use hotstick_sensing::{Estimate, NoFix};

use super::goal::{Geometry, Goal};
use crate::fault::Fault;
use crate::servo::Guide;

/// A doubt about the fit can pass, as when the wires are caught and stop swaying.
const PATIENCE: Duration = Duration::from_secs(3);

/// Steers by the newest estimate.
pub struct WireGuide {
    geometry: Geometry,
    estimates: Latest<Estimate>,
    newest: Estimate,
    last_fix: Duration,
}

impl WireGuide {
    /// A guide that has no fix yet.
    pub fn new(geometry: Geometry, estimates: Latest<Estimate>) -> Self {
        Self {
            geometry,
            estimates,
            newest: Estimate::unknown(Duration::ZERO, NoFix::Acquiring),
            last_fix: Duration::ZERO,
        }
    }

    /// Whether there is a fix; a fault if none is to be expected any more.
    fn has_fix(&self) -> Result<bool, Fault> {
        let Some(reason) = self.newest.no_fix else { return Ok(true) };
        let may_pass = matches!(
            reason,
            NoFix::Acquiring | NoFix::PoorGeometry | NoFix::Unexplained | NoFix::WrongSpacing { .. }
        );
        if may_pass && self.newest.time < self.last_fix + PATIENCE {
            Ok(false)
        } else {
            Err(Fault::NoFix(reason))
        }
    }
}

impl Guide for WireGuide {
    type Goal = Goal;

    fn listen(&mut self, job: &mut Job) {
        self.newest = self.estimates.get(job).unwrap_or(self.newest);
        if self.newest.fix() {
            self.last_fix = self.newest.time;
        }
    }

    fn check_plan(&mut self, _: Time) -> Result<(), Fault> {
        self.has_fix().map(drop)
    }

    fn target(&mut self, goal: &Goal, when: Time) -> Result<Option<ServoTarget>, Fault> {
        let may_move = matches!(goal, Goal::Fixed(_)) || self.has_fix()?;
        Ok(may_move.then(|| self.geometry.target(goal, &self.newest, when)))
    }
}
