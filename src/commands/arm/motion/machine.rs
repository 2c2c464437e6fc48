//! The state machine: it takes one request at a time to its end.

use std::mem;
use std::time::Duration;

use hotstick_executive::{Job, Latest, Receiver, Sender};
use hotstick_motion::{Joints, Spline};
use hotstick_runtime::Conclusion;
use hotstick_tasks::arm::ArmState;
use hotstick_tasks::fault::Fault;
use hotstick_tasks::missions::{AfterFault, StateMachine, Step};
use hotstick_tasks::planner::PlannerClient;
use hotstick_tasks::servo::{Command, Remote};
use hotstick_tasks::states;

use super::guide::{Goal, PIECES_PER_JOB, Piece};
use super::route::{Leg, Route};
use super::{Refusal, Request, Requests, Summary, Target};

/// A guard may slow a motion down to this many times its planned time.
const SLOWEST: f64 = 10.0;
const SPARE_TIME: Duration = Duration::from_secs(30);
const PLANNING_TIME: Duration = Duration::from_secs(120);

states! {
    pub(super) enum State {
        Start = "start",
        Idle = "idle",
        Plan = "plan",
        Move = "move",
        Follow = "follow",
        Settle = "settle",
        Stream = "stream",
    }
}

pub(super) struct Links {
    pub(super) servo: Remote<Goal>,
    pub(super) planner: PlannerClient<Leg, Result<Route, Refusal>>,
    pub(super) drives: Latest<ArmState>,
    pub(super) pieces: Sender<Piece>,
    pub(super) following_errors: Receiver<Joints>,
}

pub(super) struct Manual<R> {
    requests: R,
    links: Links,
    summary: Summary,
    /// Until it has had its answer.
    request: Option<Request>,
    /// How many control points of its path have gone to `servo`.
    sent_points: usize,
    /// The planner's next answer is to a request that was replaced.
    is_plan_stale: bool,
    /// Of the motion that `servo` was last given.
    planned_s: f64,
}

impl<R: Requests> Manual<R> {
    pub(super) fn new(requests: R, links: Links, summary: Summary) -> Self {
        Self { requests, links, summary, request: None, sent_points: 0, is_plan_stale: false, planned_s: 0.0 }
    }

    pub(super) fn conclude(&self, end: &mut Conclusion) {
        self.summary.add_to(end);
        self.requests.conclude(&self.summary, end);
    }

    fn begin(&mut self, job: &mut Job, request: Request) -> Step<State> {
        self.links.servo.command(job, Command::Hold);
        let next =
            if matches!(request, Request::Go(_) | Request::Follow(_)) { State::Plan } else { State::Settle };
        (self.request, self.sent_points, self.is_plan_stale) =
            (Some(request), 0, self.links.planner.is_waiting());
        Step::Enter(next)
    }

    fn answer(&mut self, job: &mut Job, answer: Result<(), Refusal>) -> Result<Step<State>, Fault> {
        match self.request.take() {
            Some(Request::Finish) => return Ok(Step::Done),
            Some(_) => self.requests.answer(job, answer)?,
            None => {}
        }
        Ok(Step::Enter(State::Idle))
    }

    fn path(&self) -> Option<&Spline> {
        if let Some(Request::Follow(path)) = &self.request { Some(path) } else { None }
    }

    fn plan(&mut self, job: &mut Job) -> Result<Step<State>, Fault> {
        let Some(arm) = self.links.servo.at_rest() else { return Ok(Step::Working(0.0)) };
        let target = match &self.request {
            Some(Request::Go(target)) => *target,
            Some(Request::Follow(path)) if self.sent_points < path.points().len() => {
                for _ in 0..PIECES_PER_JOB {
                    let Some(piece) = Piece::of(path, self.sent_points) else { break };
                    self.links.pieces.send(job, piece);
                    self.sent_points = piece.end();
                }
                return Ok(Step::Working(self.sent_points as f64 / path.points().len() as f64));
            }
            Some(Request::Follow(path)) => Target::Posture(path.sample(0.0).position),
            _ => return Ok(Step::Enter(State::Settle)),
        };
        let answer = self.links.planner.ask(job, Some(Leg { from: arm.commanded, target }));
        let (command, planned_s) = match answer.filter(|_| !mem::take(&mut self.is_plan_stale)) {
            None => return Ok(Step::Working(0.0)),
            Some(Err(refusal)) => return self.answer(job, Err(refusal)),
            Some(Ok(Route::Straight(motion))) => (Command::Drive(motion), motion.duration()),
            Some(Ok(Route::Detour(motion))) => (Command::Follow(motion), motion.duration()),
        };
        Ok(self.run(job, State::Move, command, planned_s))
    }

    fn run(&mut self, job: &mut Job, state: State, command: Command<Goal>, planned_s: f64) -> Step<State> {
        self.links.servo.command(job, command);
        self.planned_s = planned_s;
        self.summary.begin_motion(planned_s);
        Step::Enter(state)
    }
}

impl<R: Requests> StateMachine for Manual<R> {
    type State = State;

    fn listen(&mut self, job: &mut Job) {
        self.links.servo.listen(job);
        if let Some(feedback) = self.links.drives.get(job).and_then(|arm| arm.feedback) {
            self.summary.measure(&feedback.position);
        }
        while let Some(error) = self.links.following_errors.recv(job) {
            if self.links.servo.at_rest().is_none() {
                self.summary.add_following_error(&error);
            }
        }
    }

    fn step(&mut self, job: &mut Job, state: State, _: Duration) -> Result<Step<State>, Fault> {
        let takes_requests = state != State::Start && !matches!(self.request, Some(Request::Finish));
        match takes_requests.then(|| self.requests.next(job)).flatten() {
            Some(Request::Finish) if state == State::Idle && self.links.servo.at_rest().is_some() => {
                return Ok(Step::Done);
            }
            Some(request) => return Ok(self.begin(job, request)),
            None => {}
        }
        let servo = &self.links.servo;
        match state {
            State::Start | State::Stream if servo.at_rest().is_some() => Ok(Step::Enter(State::Idle)),
            // Streamed targets go to `servo` without us.
            State::Idle if servo.state().is_some_and(|arm| !arm.at_rest) => Ok(Step::Enter(State::Stream)),
            State::Plan => self.plan(job),
            State::Move | State::Follow if servo.at_rest().is_none() => {
                Ok(Step::Working(servo.progress().share()))
            }
            State::Move if let Some(path) = self.path() => {
                let (goal, planned_s) = (Goal::Path(path.points().len()), path.duration());
                Ok(self.run(job, State::Follow, Command::Track(goal), planned_s))
            }
            State::Move | State::Follow => Ok(Step::Enter(State::Settle)),
            State::Settle if servo.arrived().is_some() => self.answer(job, Ok(())),
            State::Start | State::Idle | State::Settle | State::Stream => Ok(Step::Working(0.0)),
        }
    }

    fn after_fault(&mut self, job: &mut Job, fault: Fault) -> AfterFault {
        let after = self.requests.after_fault(job, fault);
        if after == AfterFault::Restart {
            // The command hides what `servo` said before the stop.
            self.links.servo.command(job, Command::Hold);
            self.request = None;
        }
        after
    }

    fn timeout(&self, state: State) -> Duration {
        match state {
            // The master has a time limit for each step of its start-up, and for homing.
            State::Start | State::Idle | State::Stream => Duration::MAX,
            State::Plan => PLANNING_TIME,
            State::Move | State::Follow => Duration::try_from_secs_f64(SLOWEST * self.planned_s)
                .map_or(Duration::MAX, |time| time + SPARE_TIME),
            State::Settle => SPARE_TIME,
        }
    }
}
