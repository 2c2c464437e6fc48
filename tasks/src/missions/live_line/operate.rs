//! The state machine: for each tool, fetch it, carry it to the cable, work, and return it.

use std::time::Duration;

use hotstick_executive::{Job, Latest, Receiver, Sender};
use hotstick_motion::Pose;
use hotstick_rt_config::missions::live_line::{FINISHED, LOCK, LOCKED, RUN, TOOLS, VOLTAGE, Work};

use super::LiveLineFault;
use super::route::{Leg, Question, Route};
use crate::fault::Fault;
use crate::missions::{Briefing, Mission, Step};
use crate::servo::{Command, Remote};
use crate::sync::{Levels, on_first_node};

const START: usize = 0;
const LOCATE: usize = 1;
const PLAN: usize = 2;
/// The states of the legs follow in the order of [`Leg`].
const FETCH: usize = 3;
const PARK: usize = 6;
/// Those of the work follow in the order of [`TOOLS`].
const STRIP: usize = 7;
const TEST: usize = 8;

/// The arm has arrived when its joints are this near their setpoints.
const SETTLED_RAD: f64 = 5e-4;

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

/// See the module.
pub struct Operate {
    work: Work,
    links: Links,
    cable: Result<Pose, Fault>,
    inputs: Option<u8>,
    tool: usize,
    leg: Leg,
    is_planning: bool,
    route: Option<Route>,
    /// How many parts of the route have been begun.
    begun: usize,
    least_clearance_m: f64,
}

impl Operate {
    /// A state machine that begins with the first tool.
    pub fn new(work: Work, links: Links) -> Self {
        Self {
            work,
            links,
            cable: Err(LiveLineFault::CableUnseen.into()),
            inputs: None,
            tool: 0,
            leg: Leg::Fetch,
            is_planning: false,
            route: None,
            begun: 0,
            least_clearance_m: f64::MAX,
        }
    }

    /// The least clearance of all paths so far, apart from their straight ends.
    pub fn least_clearance_m(&self) -> f64 {
        self.least_clearance_m
    }

    fn reads(&self, input: u8) -> bool {
        self.inputs.is_some_and(|inputs| inputs & input != 0)
    }

    fn switch(&mut self, job: &mut Job, outputs: u8) {
        self.links.outputs.send(job, on_first_node(outputs));
    }

    fn start(&self) -> Result<Step, Fault> {
        if self.reads(LOCKED) {
            return Err(LiveLineFault::ToolStillOn.into());
        }
        Ok(if self.links.servo.state().is_some() && self.inputs.is_some() {
            Step::Enter(LOCATE)
        } else {
            Step::Working(0.0)
        })
    }

    fn plan(&mut self, job: &mut Job) -> Result<Step, Fault> {
        if let Some(answer) = self.links.answers.recv(job) {
            let route = answer?;
            self.least_clearance_m = self.least_clearance_m.min(route.clearance_m);
            (self.route, self.begun, self.is_planning) = (Some(route), 0, false);
            return Ok(Step::Enter(FETCH + self.leg as usize));
        }
        if let (Some(arm), Ok(cable), false) = (self.links.servo.state(), self.cable, self.is_planning) {
            self.links
                .questions
                .send(job, Question { from: arm.commanded, cable, tool: self.tool, leg: self.leg });
            self.links.planned.send(job, cable);
            self.is_planning = true;
        }
        Ok(Step::Working(0.0))
    }

    fn travel(&mut self, job: &mut Job) -> Step {
        let (Some(arm), Some(route)) = (self.links.servo.state(), &self.route) else {
            return self.progress(0.0);
        };
        if !arm.at_rest {
            return self.progress(arm.progress);
        }
        if let Some(&part) = route.parts.get(self.begun) {
            self.links.servo.command(job, Command::Follow(part));
            self.begun += 1;
            return self.progress(0.0);
        }
        if (arm.measured - arm.commanded).max_abs() < SETTLED_RAD {
            self.arrive(job)
        } else {
            Step::Working(1.0)
        }
    }

    fn progress(&self, of_part: f64) -> Step {
        let durations = self.route.iter().flat_map(|route| route.parts.iter().map(|part| part.duration()));
        let share = |part: usize| (self.begun as f64 - 1.0 - part as f64 + of_part).clamp(0.0, 1.0);
        let done: f64 = durations.clone().enumerate().map(|(part, duration)| duration * share(part)).sum();
        Step::Working(done / durations.sum::<f64>().max(f64::MIN_POSITIVE))
    }

    fn arrive(&mut self, job: &mut Job) -> Step {
        let lock = match self.leg {
            Leg::Carry => return Step::Enter(STRIP + self.tool),
            Leg::Park => return Step::Done,
            leg => leg == Leg::Fetch,
        };
        self.switch(job, if lock { LOCK } else { 0 });
        if self.reads(LOCKED) != lock {
            return Step::Working(1.0);
        }
        (self.tool, self.leg) = match self.tool + 1 {
            _ if lock => (self.tool, Leg::Carry),
            next if next < TOOLS.len() => (next, Leg::Fetch),
            _ => (self.tool, Leg::Park),
        };
        Step::Enter(PLAN)
    }

    /// Runs the tool until it says that it has finished, then waits until it has let go.
    fn operate(&mut self, job: &mut Job, state: usize) -> Result<Step, Fault> {
        if self.leg == Leg::Carry && self.reads(FINISHED) {
            if state == TEST && !self.reads(VOLTAGE) {
                return Err(LiveLineFault::NoVoltage.into());
            }
            self.leg = Leg::Return;
        }
        self.switch(job, if self.leg == Leg::Carry { LOCK | RUN } else { LOCK });
        Ok(if self.leg == Leg::Return && !self.reads(FINISHED) {
            Step::Enter(PLAN)
        } else {
            Step::Working(0.0)
        })
    }

    fn has_run_its_route(&self) -> bool {
        self.route.is_some_and(|route| self.begun == route.parts.len())
            && self.links.servo.state().is_some_and(|arm| arm.at_rest)
    }
}

impl Mission for Operate {
    const STATES: &[&str] =
        &["start", "locate", "plan", "fetch", "carry", "return", "park", "strip", "test", "clamp", "cut"];

    fn listen(&mut self, job: &mut Job) {
        self.links.servo.listen(job);
        self.cable = self.links.cable.get(job).unwrap_or(self.cable);
        self.inputs = self.links.inputs.get(job).map(|levels| levels[0]);
    }

    fn step(&mut self, job: &mut Job, state: usize, _elapsed: Duration) -> Result<Step, Fault> {
        let is_letting_go = state == FETCH + Leg::Return as usize && self.has_run_its_route();
        if matches!(self.leg, Leg::Carry | Leg::Return) && !is_letting_go && !self.reads(LOCKED) {
            return Err(LiveLineFault::ToolLost.into());
        }
        match state {
            START => self.start(),
            LOCATE => Ok(if self.cable.is_ok() { Step::Enter(PLAN) } else { Step::Working(0.0) }),
            PLAN => self.plan(job),
            FETCH..=PARK => Ok(self.travel(job)),
            _ => self.operate(job, state),
        }
    }

    fn timeout(&self, state: usize) -> Duration {
        match state {
            START => self.work.start_timeout,
            LOCATE | PLAN => self.work.locate_timeout,
            FETCH..=PARK => self.work.move_timeout,
            _ => self.work.tool_timeout,
        }
    }

    fn hindrance(&self, state: usize) -> Option<Fault> {
        match state {
            START => None,
            LOCATE | PLAN => self.cable.err(),
            FETCH..=PARK => self.has_run_its_route().then_some(LiveLineFault::CouplingStuck.into()),
            _ => Some(LiveLineFault::ToolStuck.into()),
        }
    }

    fn needs_confirmation(&self, state: usize) -> bool {
        (FETCH..=PARK).contains(&state)
    }

    fn briefing(&self) -> Briefing {
        self.route.map(|route| route.briefing).unwrap_or_default()
    }
}
