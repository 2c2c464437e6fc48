//! What a mission runs inside `servo`.

use hotstick_executive::{Job, Message, Time};
use hotstick_motion::{Joints, ServoTarget};

use crate::fault::Fault;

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

    /// Whether what a trajectory was planned on still holds.
    fn check_plan(&mut self, _now: Time) -> Result<(), Fault> {
        Ok(())
    }

    /// Where the tool should be at `when`. With `None` the arm brakes and waits.
    /// A mission that only follows trajectories leaves this out.
    fn target(&mut self, _goal: &Self::Goal, _when: Time) -> Result<Option<ServoTarget>, Fault> {
        Ok(None)
    }
}
