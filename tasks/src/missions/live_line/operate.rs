//! The state machine: plan the whole job, have it approved, and then fetch, carry, run and return each tool.

use std::sync::mpsc;
use std::time::Duration;

use hotstick_executive::{Job, Latest, Receiver, Sender};
use hotstick_motion::Pose;
use hotstick_rt_config::missions::live_line::{
    FINISHED, IN_JAWS, LOCK, LOCKED, Operation, RUN, TOOLS, UNLOCK, VOLTAGE, Work,
};

use super::itinerary::{Itinerary, PlannedLeg};
use super::leg::Station;
use super::watch::shift_m;
use super::{LiveLineFault, Question, Route};
use crate::fault::Fault;
use crate::missions::{Briefing, StateMachine, Step};
use crate::planner::PlannerClient;
use crate::servo::{Command, Remote};
use crate::sync::{Levels, on_first_node};

crate::states! {
    /// The steps of the work. Each tool's round passes through most of them.
    pub enum State {
        /// Waits for the drives and the tool's node.
        Start = "start",
        /// Waits for the cable's pose.
        Locate = "locate",
        /// Waits for the routes of all the legs that are left.
        Plan = "plan",
        /// Goes to the rack, and locks a tool on.
        Fetch = "fetch",
        /// Takes it to the cable.
        Carry = "carry",
        /// Takes it back, and lets go of it.
        Return = "return",
        /// Goes to rest.
        Park = "park",
        /// Runs the stripper.
        Strip = "strip",
        /// Runs the voltage tester.
        Test = "test",
        /// Runs the clamping tool.
        Clamp = "clamp",
        /// Runs the cutter.
        Cut = "cut",
    }
}

impl State {
    /// The state in which each of [`TOOLS`] works.
    const OF_TOOL: [Self; TOOLS.len()] = [Self::Strip, Self::Test, Self::Clamp, Self::Cut];
}

/// The arm has arrived when its joints are this near their setpoints.
const SETTLED_RAD: f64 = 5e-4;
/// The rest of a job is planned again once the cable has crept by this share of `work.tolerance_m`.
const CREEP_SHARE: f64 = 0.5;

/// The state machine's connections. It sends at most one message per job on each.
pub struct Links {
    /// To and from `servo`.
    pub servo: Remote<()>,
    /// From the watch in `servo`.
    pub cable: Latest<Result<Pose, Fault>>,
    /// To that watch.
    pub planned: Sender<Pose>,
    /// To `planner`.
    pub questions: Sender<Question>,
    /// From `planner`.
    pub answers: Receiver<Result<Route, LiveLineFault>>,
    /// To the tool's node.
    pub outputs: Sender<Levels>,
    /// From the tool's node.
    pub inputs: Latest<Levels>,
}

/// Does the operations of `work`, none of them before all are planned.
pub struct Operate {
    work: Work,
    servo: Remote<()>,
    planner: PlannerClient<Question, Result<Route, LiveLineFault>>,
    camera: Latest<Result<Pose, Fault>>,
    planned: Sender<Pose>,
    tool_outputs: Sender<Levels>,
    tool_inputs: Latest<Levels>,
    legs: Option<Sender<Question>>,
    previews: Option<mpsc::Sender<Vec<PlannedLeg>>>,
    cable: Result<Pose, Fault>,
    inputs: Option<u8>,
    itinerary: Itinerary,
    /// The cable's pose in the routes that are left.
    planned_for: Option<Pose>,
    is_approved: bool,
    /// How many parts of the present route have been begun.
    begun: usize,
    finished: Vec<Operation>,
}

impl Operate {
    /// A state machine that begins with the first operation, or at `work.resume_at`.
    pub fn new(work: Work, links: Links) -> Self {
        Self {
            work,
            servo: links.servo.with_tolerance(SETTLED_RAD),
            planner: PlannerClient::over(links.questions, links.answers),
            camera: links.cable,
            planned: links.planned,
            tool_outputs: links.outputs,
            tool_inputs: links.inputs,
            legs: None,
            previews: None,
            cable: Err(LiveLineFault::CableUnseen.into()),
            inputs: None,
            itinerary: Itinerary::new(&work),
            planned_for: None,
            is_approved: false,
            begun: 0,
            finished: Vec::new(),
        }
    }

    /// Sends each leg on `legs` before it is driven, and each plan on `previews` before it is approved.
    pub fn announcing(self, legs: Sender<Question>, previews: mpsc::Sender<Vec<PlannedLeg>>) -> Self {
        Self { legs: Some(legs), previews: Some(previews), ..self }
    }

    /// The least clearance of all paths so far, apart from their straight ends.
    pub fn least_clearance_m(&self) -> f64 {
        self.itinerary.least_clearance_m()
    }

    /// The operations that their tools have finished in this run.
    pub fn finished(&self) -> &[Operation] {
        &self.finished
    }

    fn reads(&self, input: u8) -> bool {
        self.inputs.is_some_and(|inputs| inputs & input != 0)
    }

    fn switch(&mut self, job: &mut Job, outputs: u8) {
        self.tool_outputs.send(job, on_first_node(outputs));
    }

    fn announce(&mut self, job: &mut Job, leg: Option<Question>) {
        if let (Some(legs), Some(leg)) = (&mut self.legs, leg) {
            legs.send(job, leg);
        }
    }

    fn start(&self) -> Result<Step<State>, Fault> {
        if self.reads(LOCKED) {
            return Err(LiveLineFault::ToolStillOn.into());
        }
        Ok(if self.servo.state().is_some() && self.inputs.is_some() {
            Step::Enter(State::Locate)
        } else {
            Step::Working(0.0)
        })
    }

    /// Asks for one leg after another, all for one pose of the cable.
    fn plan(&mut self, job: &mut Job) -> Result<Step<State>, Fault> {
        let Some((arm, cable)) = self.servo.state().zip(self.planned_for.or(self.cable.ok())) else {
            return Ok(Step::Working(0.0));
        };
        let question = self.itinerary.next_question(arm.commanded, cable);
        if self.planned_for.replace(cable).is_none() {
            self.planned.send(job, cable);
            self.announce(job, question);
        }
        if let Some((question, answer)) = question.zip(self.planner.ask(job, question)) {
            self.itinerary.add(question, answer?);
        }
        if !self.itinerary.is_planned() {
            return Ok(Step::Working(self.itinerary.share_planned()));
        }
        // Nobody need be looking.
        self.previews.iter().for_each(|previews| _ = previews.send(self.itinerary.preview()));
        Ok(self.begin_leg(job))
    }

    fn begin_leg(&mut self, job: &mut Job) -> Step<State> {
        self.announce(job, self.itinerary.route().map(|(question, _)| *question));
        self.begun = 0;
        Step::Enter(self.itinerary.state())
    }

    /// No tool sets out for a place that the cable has left.
    fn next_leg(&mut self, job: &mut Job) -> Step<State> {
        self.itinerary.advance();
        let crept_m =
            self.planned_for.zip(self.cable.ok()).map_or(0.0, |(planned, now)| shift_m(&planned, &now));
        if self.itinerary.state() == State::Carry && crept_m > CREEP_SHARE * self.work.tolerance_m {
            self.itinerary.forget_routes();
            (self.planned_for, self.is_approved) = (None, false);
            return Step::Enter(State::Plan);
        }
        self.begin_leg(job)
    }

    fn travel(&mut self, job: &mut Job) -> Step<State> {
        self.is_approved = true;
        let (Some(arm), Some((_, route))) = (self.servo.state(), self.itinerary.route()) else {
            return self.progress(0.0);
        };
        if !arm.at_rest {
            return self.progress(arm.progress);
        }
        if let Some(&part) = route.parts.get(self.begun) {
            self.servo.command(job, Command::Follow(part));
            self.begun += 1;
            return self.progress(0.0);
        }
        if self.servo.arrived().is_some() { self.arrive(job) } else { Step::Working(1.0) }
    }

    fn progress(&self, of_part: f64) -> Step<State> {
        let Some((_, route)) = self.itinerary.route() else { return Step::Working(0.0) };
        let share = |part: usize| (self.begun as f64 - 1.0 - part as f64 + of_part).clamp(0.0, 1.0);
        let done: f64 =
            route.parts.iter().enumerate().map(|(number, part)| part.duration() * share(number)).sum();
        Step::Working(done / route.duration_s().max(f64::MIN_POSITIVE))
    }

    fn arrive(&mut self, job: &mut Job) -> Step<State> {
        let leg = self.itinerary.leg();
        match leg.to {
            Station::Rest => Step::Done,
            Station::Work(operation) => Step::Enter(State::OF_TOOL[operation.tool()]),
            Station::Slot(_) => {
                let lock = leg.held.is_none();
                self.switch(job, if lock { LOCK } else { UNLOCK });
                if self.reads(LOCKED) == lock { self.next_leg(job) } else { Step::Working(1.0) }
            }
        }
    }

    /// Runs the tool until it says that it has finished, then waits until it has let go.
    fn operate(&mut self, job: &mut Job, elapsed: Duration) -> Result<Step<State>, Fault> {
        let Some(operation) = self.itinerary.leg().to.operation() else { return Ok(Step::Working(0.0)) };
        // A tool runs its course in thin air too. Only the tester's voltage shows otherwise that the camera is right.
        let has_test = self.work.remaining().any(|other| other == Operation::Test);
        if elapsed.is_zero() && !has_test && !self.reads(IN_JAWS) {
            return Err(LiveLineFault::NoWireInJaws.into());
        }
        if self.reads(FINISHED) && !self.finished.contains(&operation) {
            if operation == Operation::Test && !self.reads(VOLTAGE) {
                return Err(LiveLineFault::NoVoltage.into());
            }
            self.finished.push(operation);
        }
        let has_finished = self.finished.contains(&operation);
        self.switch(job, if has_finished { LOCK } else { LOCK | RUN });
        Ok(if has_finished && !self.reads(FINISHED) { self.next_leg(job) } else { Step::Working(0.0) })
    }

    fn has_run_its_route(&self) -> bool {
        self.itinerary.route().is_some_and(|(_, route)| self.begun == route.parts.len())
            && self.servo.arrived().is_some()
    }
}

impl StateMachine for Operate {
    type State = State;

    fn listen(&mut self, job: &mut Job) {
        self.servo.listen(job);
        self.cable = self.camera.get(job).unwrap_or(self.cable);
        self.inputs = self.tool_inputs.get(job).map(|levels| levels[0]);
    }

    fn step(&mut self, job: &mut Job, state: State, elapsed: Duration) -> Result<Step<State>, Fault> {
        match state {
            State::Start => self.start(),
            State::Locate => {
                Ok(if self.cable.is_ok() { Step::Enter(State::Plan) } else { Step::Working(0.0) })
            }
            State::Plan => self.plan(job),
            State::Fetch | State::Carry | State::Return | State::Park => Ok(self.travel(job)),
            State::Strip | State::Test | State::Clamp | State::Cut => self.operate(job, elapsed),
        }
    }

    fn timeout(&self, state: State) -> Duration {
        match state {
            State::Start => self.work.start_timeout,
            State::Locate => self.work.locate_timeout,
            State::Plan => self.work.locate_timeout * (self.itinerary.legs_planned() + 1),
            State::Fetch | State::Carry | State::Return | State::Park => self.work.move_timeout,
            State::Strip | State::Test | State::Clamp | State::Cut => self.work.tool_timeout,
        }
    }

    fn timeout_cause(&self, state: State) -> Option<Fault> {
        match state {
            State::Start => None,
            State::Locate | State::Plan => self.cable.err(),
            State::Fetch | State::Carry | State::Return | State::Park => {
                self.has_run_its_route().then_some(LiveLineFault::CouplingStuck.into())
            }
            State::Strip | State::Test | State::Clamp | State::Cut => Some(LiveLineFault::ToolStuck.into()),
        }
    }

    fn needs_confirmation(&self, state: State) -> bool {
        !self.is_approved && state == self.itinerary.state()
    }

    fn briefing(&self) -> Briefing {
        match self.itinerary.route() {
            Some((_, route)) if self.is_approved => route.briefing,
            Some(_) => self.itinerary.briefing(),
            None => Briefing::new(),
        }
    }
}
