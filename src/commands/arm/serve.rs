//! `arm serve`: the arm holds still, and takes its motion from the control socket.

use anyhow::ensure;
use hotstick_executive::Job;
use hotstick_motion::{Joints, Spline, TimedPath};
use hotstick_runtime::control::{Limits, Order, Orders};
use hotstick_runtime::{App, Conclusion, Exit, Graph, Result};
use hotstick_tasks::fault::{Fault, MotionFault};
use hotstick_tasks::missions::AfterFault;

use super::goal::Goal;
use super::model::Model;
use super::motion::{self, Allowance, Refusal, Request, Requests, Summary, Target};
use super::moves::MotionArgs;

/// `servo` keeps the memory for a path of this many seconds.
const LONGEST_PATH_S: f64 = 300.0;
/// For what smoothing adds to a path.
const SPARE_S: f64 = 10.0;

/// Holds still, and takes motion from the socket of --control
///
/// It ends with `stop` or a signal. After a fault it waits for `reset`.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  hotstick arm serve --control arm.sock --record run.mcap",
    mut_arg("control", |control| control.required(true))
)]
pub(super) struct Serve {
    #[command(flatten)]
    flags: MotionArgs,
}

impl Serve {
    pub(super) fn run(self, app: &App) -> Result<Exit> {
        let (profile, model) = self.flags.load(app)?;
        model.path_checker()?;
        self.flags.execute(app, &profile, model, Goal::Serve)
    }
}

pub(super) fn install(graph: &mut Graph, model: Model) -> Result<()> {
    let orders = graph.serve_motion(model.clone())?;
    // Waiting has no progress to show.
    graph.display(|| None);
    let allowance = Allowance { longest_path_s: LONGEST_PATH_S + SPARE_S, ..Allowance::default() };
    motion::install(graph, model, Served { orders, is_resetting: false, faults: Vec::new() }, allowance)
}

impl Model {
    fn check_free(&self, posture: &Joints) -> Result<()> {
        self.check_range(posture)?;
        let Some(checker) = self.path_checker()? else { return Ok(()) };
        ensure!(checker.is_free(posture), "there, {}", motion::first_contact(checker, posture, posture));
        Ok(())
    }

    fn fit_rows(&self, times: &[f64], positions: Vec<Joints>) -> Result<Spline> {
        let path = TimedPath::new(times, positions)?;
        ensure!(
            path.duration() <= LONGEST_PATH_S,
            "the path takes {:.0} s, and the limit is {LONGEST_PATH_S} s; are the times in seconds?",
            path.duration()
        );
        Ok(self.fit(&path, 1.0, None, |row| format!("row {}", row + 1))?.spline)
    }
}

impl Limits for Model {
    fn dof(&self) -> usize {
        self.joints.len()
    }

    fn check_posture(&self, posture: &Joints) -> Result<(), String> {
        self.check_free(posture).map_err(|error| format!("{error:#}"))
    }

    fn fit_path(&self, times: &[f64], positions: Vec<Joints>) -> Result<Spline, String> {
        // The socket has neither flag.
        let in_own_words = |error: anyhow::Error| {
            format!("{error:#}")
                .replace("--speed", "the times divided by")
                .replace("--tolerance", "is allowed")
        };
        self.fit_rows(times, positions).map_err(in_own_words)
    }
}

struct Served {
    orders: Orders,
    is_resetting: bool,
    /// Those that a reset followed.
    faults: Vec<Fault>,
}

impl Requests for Served {
    fn next(&mut self, job: &mut Job) -> Option<Request> {
        if std::mem::take(&mut self.is_resetting) {
            self.orders.answer(Ok(()));
        }
        Some(match self.orders.next(job)? {
            Order::Move(to) => Request::Go(Target::Posture(to)),
            Order::Follow(path) => Request::Follow(path),
            // Without a fault there is nothing to reset.
            _ => Request::Hold,
        })
    }

    fn answer(&mut self, _: &mut Job, answer: Result<(), Refusal>) -> Result<(), Fault> {
        self.orders.answer(answer.map_err(|refusal| refusal.to_string()));
        Ok(())
    }

    fn after_fault(&mut self, job: &mut Job, fault: Fault) -> AfterFault {
        // No reset tells where that joint now is.
        if matches!(fault, Fault::Motion(MotionFault::EncoderJump { .. })) {
            return AfterFault::End;
        }
        let stopped = || Err(format!("the arm has stopped: {fault}; send `reset` once the cause is gone"));
        self.orders.answer(stopped());
        self.is_resetting = self.orders.next(job) == Some(Order::Reset);
        if !self.is_resetting {
            self.orders.answer(stopped());
            return AfterFault::Wait;
        }
        self.faults.push(fault);
        AfterFault::Restart
    }

    fn conclude(&self, _: &Summary, end: &mut Conclusion) {
        end.named("arm serve");
        end.accept_interrupt();
        end.achieved("the arm was served until it was told to stop");
        self.faults.iter().for_each(|fault| end.warn(format!("a reset followed this fault: {fault}")));
    }
}
