//! What a mission implements: its states as an enum, and a step in each.

use std::time::Duration;

use hotstick_executive::Job;

use super::{Briefing, Mission};
use crate::fault::Fault;

/// A mission's state machine. It runs on a normal thread, and may allocate.
///
/// The [`Sequencer`](super::Sequencer) adds what all missions share: timeouts, the operator, and the stop.
///
/// ```
/// use std::time::Duration;
///
/// use hotstick_executive::Job;
/// use hotstick_tasks::fault::Fault;
/// use hotstick_tasks::missions::{StateMachine, Step};
///
/// hotstick_tasks::states! {
///     enum WinchState { Tension = "tension", Hold = "hold" }
/// }
///
/// struct Winch;
///
/// impl StateMachine for Winch {
///     type State = WinchState;
///
///     fn step(&mut self, _: &mut Job, state: WinchState, elapsed: Duration) -> Result<Step<WinchState>, Fault> {
///         Ok(match state {
///             _ if elapsed < Duration::from_secs(1) => Step::Working(elapsed.as_secs_f64()),
///             WinchState::Tension => Step::Enter(WinchState::Hold),
///             WinchState::Hold => Step::Done,
///         })
///     }
///
///     fn timeout(&self, _: WinchState) -> Duration {
///         Duration::from_secs(5)
///     }
/// }
///
/// assert_eq!(<Winch as hotstick_tasks::missions::Mission>::STATES, ["tension", "hold"]);
/// ```
pub trait StateMachine: Send + 'static {
    /// Its states, from [`states!`](crate::states). It begins in the first.
    type State: State;

    /// Takes in the other tasks' messages. Called first in every job, also while stopping.
    fn listen(&mut self, _job: &mut Job) {}

    /// Works on in `state`, of which `elapsed` has gone: zero in its first step.
    fn step(
        &mut self,
        job: &mut Job,
        state: Self::State,
        elapsed: Duration,
    ) -> Result<Step<Self::State>, Fault>;

    /// The longest that `state` may take.
    fn timeout(&self, state: Self::State) -> Duration;

    /// What kept `state` from finishing, if more can be said than that the time is up.
    fn timeout_cause(&self, _state: Self::State) -> Option<Fault> {
        None
    }

    /// Whether the operator must confirm `state` before its first step.
    fn needs_confirmation(&self, _state: Self::State) -> bool {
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

    /// Asked in every job once the stop for `fault` is over, if the run
    /// [can start again](super::Sequencer::serving).
    fn after_fault(&mut self, _job: &mut Job, _fault: Fault) -> AfterFault {
        AfterFault::End
    }
}

/// What becomes of a run that a fault has stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum AfterFault {
    /// It ends, as failed.
    End,
    /// It stays as it is, until it is interrupted.
    Wait,
    /// The drives start again, and so does the state machine, from its first state.
    Restart,
}

/// An enum of states. [`states!`](crate::states) declares one.
pub trait State: Copy + Eq + Send + 'static {
    /// Every state, in the order of declaration.
    const ALL: &[Self];
    /// Their names, as the display, `--fault` and recordings give them.
    const NAMES: &[&str];

    /// Its place in both lists.
    fn index(self) -> usize;
}

/// Declares an enum of states, each with its name: `enum Door { Shut = "shut", Open = "open" }`.
///
/// They are ordered as they are declared.
#[macro_export]
macro_rules! states {
    ($(#[$meta:meta])* $vis:vis enum $states:ident { $($(#[$doc:meta])* $state:ident = $name:literal),+ $(,)? }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        #[repr(u8)]
        $vis enum $states {
            $($(#[$doc])* $state),+
        }

        impl $crate::missions::State for $states {
            const ALL: &[Self] = &[$(Self::$state),+];
            const NAMES: &[&str] = &[$($name),+];

            fn index(self) -> usize {
                self as usize
            }
        }
    };
}

/// The result of a step that went well. `S` is a [`State`], or the index of one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step<S = usize> {
    /// Stay in the state. This much of it, from 0 to 1, is done.
    Working(f64),
    /// Go to this state.
    Enter(S),
    /// The mission has succeeded.
    Done,
}

/// How a move is getting on.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Progress {
    /// This much of it is done, from 0 to 1. The share is for the display, and decides nothing.
    Moving(f64),
    /// It is over.
    Arrived,
}

impl Progress {
    /// `next` once the move is over, and until then more work.
    pub fn then<S>(self, next: Step<S>) -> Step<S> {
        match self {
            Self::Moving(share) => Step::Working(share),
            Self::Arrived => next,
        }
    }

    /// How much is done, from 0 to 1.
    pub fn share(self) -> f64 {
        match self {
            Self::Moving(share) => share,
            Self::Arrived => 1.0,
        }
    }

    /// Still moving, and shown as short of its end.
    pub(crate) fn unfinished(share: f64) -> Self {
        Self::Moving(share.min(0.99))
    }
}

impl<M: StateMachine> Mission for M {
    const STATES: &[&str] = M::State::NAMES;

    fn listen(&mut self, job: &mut Job) {
        StateMachine::listen(self, job);
    }

    fn step(&mut self, job: &mut Job, state: usize, elapsed: Duration) -> Result<Step, Fault> {
        Ok(match StateMachine::step(self, job, M::State::ALL[state], elapsed)? {
            Step::Working(share) => Step::Working(share),
            Step::Enter(next) => Step::Enter(next.index()),
            Step::Done => Step::Done,
        })
    }

    fn timeout(&self, state: usize) -> Duration {
        StateMachine::timeout(self, M::State::ALL[state])
    }

    fn hindrance(&self, state: usize) -> Option<Fault> {
        self.timeout_cause(M::State::ALL[state])
    }

    fn needs_confirmation(&self, state: usize) -> bool {
        StateMachine::needs_confirmation(self, M::State::ALL[state])
    }

    fn briefing(&self) -> Briefing {
        StateMachine::briefing(self)
    }

    fn has_settled(&self) -> bool {
        StateMachine::has_settled(self)
    }

    fn after_fault(&mut self, job: &mut Job, fault: Fault) -> AfterFault {
        StateMachine::after_fault(self, job, fault)
    }
}
