//! The missions, a folder for each, and the task that takes any of them from start to stop.

mod arrival;
pub mod crossing;
pub mod live_line;
pub mod riding;
mod sequencer;
pub mod snake;
pub mod spacer;
mod state_machine;
pub mod survey;

use std::time::Duration;

pub use arrival::Arrival;
use hotstick_executive::Job;
pub use sequencer::{Activity, Briefing, Ending, Links, Sequencer, Settings, Status};
pub use state_machine::{AfterFault, Progress, State, StateMachine, Step};

use crate::fault::Fault;

/// A state machine with its states numbered, as the [`Sequencer`] takes it. Every [`StateMachine`] is one.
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

    /// See [`StateMachine::after_fault`].
    fn after_fault(&mut self, _job: &mut Job, _fault: Fault) -> AfterFault {
        AfterFault::End
    }
}
