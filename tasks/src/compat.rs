//! The names and constructors of release 0.1, in terms of today's.

use hotstick_executive::{Message, Receiver, Sender};

use crate::planner::PlannerClient;
use crate::servo::Guide;

/// The earlier name of [`PlannerClient`].
pub type Consultation<Question, Answer> = PlannerClient<Question, Answer>;

/// The earlier name of [`Devices`](crate::missions::spacer::Devices).
pub type Crew = crate::missions::spacer::Devices;

impl<Question: Message, Answer: Message> PlannerClient<Question, Answer> {
    /// A client on channels that were made by hand. [`connect`](Self::connect) makes them too.
    pub fn new((questions, answers): (Sender<Question>, Receiver<Answer>)) -> Self {
        Self::over(questions, answers)
    }
}

/// The guide of a mission that has no guards of its own, and follows trajectories only.
pub struct NoGuide;

impl Guide for NoGuide {
    type Goal = ();
}
