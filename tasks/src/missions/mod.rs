//! The missions, a folder for each, and the task that takes any of them from start to stop.

pub mod crossing;
pub mod live_line;
pub mod riding;
mod sequencer;
pub mod snake;
pub mod spacer;
pub mod survey;

use std::time::Duration;

use hotstick_executive::Job;
pub use sequencer::{Activity, Briefing, Ending, Links, Sequencer, Settings, Status};

use crate::fault::Fault;

/// A mission's state machine. It runs on a normal thread, and may allocate.
///
/// The [`Sequencer`] adds what all missions share: timeouts, the operator, and the stop.
pub trait Mission: Send + 'static {
    /// The names of the states. It begins in the first.
    const STATES: &[&str];

    /// Takes in the other tasks' messages. Called first in every job, also while stopping.
    fn listen(&mut self, job: &mut Job);

    /// Works on in `state`, of which `elapsed` has gone: zero in its first step.
    fn step(&mut self, job: &mut Job, state: usize, elapsed: Duration) -> Result<Step, Fault>;

    /// The longest that `state` may take.
    fn timeout(&self, state: usize) -> Duration;

    /// What kept `state` from finishing, if more can be said than that the time is up.
    fn hindrance(&self, _state: usize) -> Option<Fault> {
        None
    }

    /// Whether the operator must confirm `state` before its first step.
    fn needs_confirmation(&self, _state: usize) -> bool {
        false
    }

    /// What the operator is told of the step that waits for confirmation.
    fn briefing(&self) -> Briefing {
        Briefing::new()
    }

    /// After a stop: whether the actuators that are not drives have come to rest, or have had time to.
    fn has_settled(&self) -> bool {
        true
    }
}

/// The result of a step that went well.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// Stay in the state. This much of it, from 0 to 1, is done.
    Working(f64),
    /// Go to the state with this index.
    Enter(usize),
    /// The mission has succeeded.
    Done,
}

/// `next`, once all of the work is `done`.
fn then(done: f64, next: Step) -> Step {
    if done >= 1.0 { next } else { Step::Working(done) }
}
