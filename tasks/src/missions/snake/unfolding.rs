//! The planner's search: it gives the path of a state only if the rest of the crossing is free, and can be borne.

use hotstick_motion::{Joints, MotionLimits, Planner, ServoLaw, Trajectory};
use serde::{Deserialize, Serialize};

use super::SnakeFault;
use super::body::Body;
use super::gait::State;
use super::rehearsal::{Refusal, Rehearsal};
use super::site::Site;
use crate::missions::State as _;
use crate::planner::Search;

/// The mission's question.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Question {
    /// The index of the state that is to begin.
    state: u8,
    site: Site,
    from: Joints,
}

impl Question {
    pub(super) fn new(state: State, site: Site, from: Joints) -> Self {
        Self { state: state as u8, site, from }
    }
}

/// The search of the mission's `planner` task.
pub struct Unfolding {
    /// The robot.
    pub body: Body,
    /// Finds the paths.
    pub planner: Planner,
    /// Times them.
    pub limits: MotionLimits,
    /// The servo's, for the rehearsal.
    pub law: ServoLaw,
    /// What a path keeps from the lines and the fitting.
    pub clearance_m: f64,
}

impl Unfolding {
    fn rehearse(&mut self, &Question { state, site, from }: &Question) -> Result<Trajectory, Refusal> {
        Rehearsal::new(self, State::ALL[usize::from(state)], site, from).run()
    }
}

impl Search for Unfolding {
    type Question = Question;
    type Answer = Result<Trajectory, SnakeFault>;

    fn answer(&mut self, question: &Question) -> Self::Answer {
        self.rehearse(question).map_err(|refusal| refusal.fault)
    }

    /// An answer has no room for names, and the same question always meets the same refusal.
    fn explain(&mut self, question: &Question, answer: &Self::Answer) -> Option<String> {
        answer.as_ref().err()?;
        self.rehearse(question).err()?.cause
    }
}
