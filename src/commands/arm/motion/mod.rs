//! The mission that moves an arm on request: by a command's one order, or by a client's many.

mod guide;
mod machine;
mod path;
mod route;
mod summary;
mod world;

use std::fmt;

use hotstick_executive::Job;
use hotstick_motion::{Joints, Spline};
use hotstick_runtime::arm::{self, Arm};
use hotstick_runtime::{Conclusion, Graph, Result};
use hotstick_tasks::fault::Fault;
use hotstick_tasks::missions::{AfterFault, Briefing};
use serde::Serialize;

use self::guide::{PIECES_PER_JOB, PathGuide};
use self::machine::{Links, Manual};
pub(super) use self::route::{Router, Target, first_contact};
pub(super) use self::summary::Summary;
pub(super) use self::world::world;
use super::model::Model;

/// What the arm is to do next.
pub(super) enum Request {
    /// A jog or a planned move.
    Go(Target),
    /// A planned move to where this begins, and then this. It comes from [`Model::fit`].
    Follow(Spline),
    /// Brake, and stay there.
    Hold,
    /// Brake, and end the run. It gets no answer.
    Finish,
}

/// Where requests come from. It runs inside the state machine, so it reads the outside with [`Job::outside`].
pub(super) trait Requests: Send + 'static {
    /// Asked in every job once the drives are enabled. A new request brakes the arm, and replaces the last,
    /// which gets no answer.
    fn next(&mut self, job: &mut Job) -> Option<Request>;

    /// The one answer to a request: the arm has arrived, or why it has not. An error stops the run.
    fn answer(&mut self, job: &mut Job, answer: Result<(), Refusal>) -> Result<(), Fault>;

    /// As [`StateMachine::after_fault`](hotstick_tasks::missions::StateMachine::after_fault).
    fn after_fault(&mut self, _job: &mut Job, _fault: Fault) -> AfterFault {
        AfterFault::End
    }

    /// Says what came of the run.
    fn conclude(&self, summary: &Summary, end: &mut Conclusion);
}

/// Why a request was not carried out, in words.
#[derive(Clone, Copy, Debug, Serialize)]
pub(super) struct Refusal(Briefing);

impl Refusal {
    fn new(cause: impl fmt::Display) -> Self {
        let mut words = Briefing::new();
        // What does not fit is left out.
        let _ = format!("{cause:#}").chars().try_for_each(|letter| words.try_push(letter));
        Self(words)
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// What the requests of a run may ask for.
#[derive(Clone, Copy, Default)]
pub(super) struct Allowance {
    /// Of a [`Request::Follow`]. `servo` gets the memory for it before the run.
    pub(super) longest_path_s: f64,
    /// Whether the drives are enabled even with a joint far beyond its range, as for a jog.
    pub(super) may_start_out_of_range: bool,
}

/// Adds the arm's tasks, the planner and the state machine.
pub(super) fn install(
    graph: &mut Graph,
    model: Model,
    requests: impl Requests,
    allowance: Allowance,
) -> Result<()> {
    let arm = Arm::new(graph, &model.chain)?;
    let (pieces, [piece_inbox]) =
        graph.channel("path").from("mission").per_job(PIECES_PER_JOB).to(["servo"])?;
    let (errors, [error_inbox]) = graph.channel("following_error").from("servo").to(["mission"])?;

    // As near as half the following error, which suits the encoders.
    let dof = model.chain.dof();
    let tolerance = Joints::from_fn(dof, |joint| model.common.arm.following_error(joint)).max_abs() / 2.0;
    let guide = PathGuide::new(&model, allowance, piece_inbox, errors);
    let links = Links {
        servo: arm.install(graph, guide)?.with_tolerance(tolerance),
        planner: graph
            .planner(Router { planner: arm::planner(&model.common, graph.seed()), model: model.clone() })?,
        drives: graph.stop_state("mission")?,
        pieces,
        following_errors: error_inbox,
    };
    let unchecked = model.unchecked();
    unchecked.iter().for_each(|clause| graph.notice(format!("Take care: {clause}.")));
    graph.state_machine(Manual::new(requests, links, Summary::new(model.joints)), |machine, end| {
        unchecked.into_iter().for_each(|clause| end.warn(clause));
        machine.conclude(end);
    });
    Ok(())
}
