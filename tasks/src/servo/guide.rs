//! What a mission runs inside `servo`.

use hotstick_executive::{Job, Message, Time};
use hotstick_motion::{Chain, Joints, ServoTarget, Setpoint};

use super::Surroundings;
use crate::arm::ToolPose;
use crate::fault::Fault;
use crate::guard::Guard;
use crate::missions::State;

/// What `servo` knows in one job, before it obeys a command.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Cycle {
    /// The job's release.
    pub now: Time,
    /// When the arm will be at `commanded`. A moving obstacle is given where it will be then.
    pub when: Time,
    /// The joints at the latest setpoint.
    pub commanded: Joints,
    /// As the drives reported them at `tool.time`.
    pub measured: Joints,
    /// From the measured joints.
    pub tool: ToolPose,
    pub(super) state: usize,
}

impl Cycle {
    /// Whether the state machine is in one of `states`.
    pub fn is_in<S: State>(&self, states: &[S]) -> bool {
        states.iter().any(|state| state.index() == self.state)
    }
}

/// A mission's real-time part: it turns a goal into a pose, from what its sensors say now.
///
/// It runs inside `servo`, so that a stop on stale or bad input never waits for the state machine.
pub trait Guide: Send + 'static {
    /// What the mission asks for.
    type Goal: Message;

    /// Takes in the sensors' messages. Called first in every job.
    fn listen(&mut self, _job: &mut Job) {}

    /// The joints' positions, from those of their drives. A robot on which they differ cannot track a goal.
    fn joints(&self, drives: Joints) -> Joints {
        drives
    }

    /// What must hold in which state. It is asked before the run; the guards are checked in every job,
    /// whether the arm moves or rests.
    fn guards(&self) -> Vec<Guard<Self, Cycle>>
    where
        Self: Sized,
    {
        Vec::new()
    }

    /// Says what the arm must keep away from in this job. The servo slows down so that it can always stop short of
    /// it (the guard "separation"), and stops if the arm strays toward it ("on course").
    fn surroundings(&mut self, _cycle: &Cycle, _chain: &Chain, _surroundings: &mut Surroundings) {}

    /// Whether what a trajectory was planned on still holds. Unlike a guard, it is asked only while one runs.
    fn check_plan(&mut self, _now: Time) -> Result<(), Fault> {
        Ok(())
    }

    /// For a goal that stands for a trajectory which is too long for a message, and which the guide holds: the setpoint
    /// `time` seconds after its start, and its duration. It is then run as [`Command::Follow`](super::Command) is.
    fn trajectory(&self, _goal: &Self::Goal, _time: f64) -> Option<(Setpoint, f64)> {
        None
    }

    /// Whether the drives may be enabled with a joint far beyond its range, so that it can be brought back.
    fn may_start_out_of_range(&self) -> bool {
        false
    }

    /// Where the tool should be at `when`. With `None` the arm brakes and waits.
    /// A mission that only follows trajectories leaves this out.
    fn target(&mut self, _goal: &Self::Goal, _when: Time) -> Result<Option<ServoTarget>, Fault> {
        Ok(None)
    }
}
