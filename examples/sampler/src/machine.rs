//! The state machine, and the search that it asks for each path.

use std::time::Duration;

use hotstick_runtime::executive::{Job, Sender};
use hotstick_runtime::motion::{Checker, Joints, MotionLimits, Planner, Trajectory};
use hotstick_runtime::tasks::missions::{StateMachine, Step};
use hotstick_runtime::tasks::planner::{PlannerClient, Search};
use hotstick_runtime::tasks::servo::{Command, Remote};
use hotstick_runtime::tasks::{fault::Fault, states};
use serde::{Deserialize, Serialize};

states! { pub enum State { Plan = "plan", Move = "move", Sample = "sample" } }

#[derive(Clone, Copy, Debug, Serialize, Deserialize, thiserror::Error)]
#[error("there is no free path to station {0}")]
struct NoPath(usize);

#[derive(Clone, Copy, Serialize)]
pub struct Leg {
    from: Joints,
    to: Joints,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Visit {
    station: usize,
    error_rad: f64,
}

pub struct Tour {
    pub servo: Remote<()>,
    pub planner: PlannerClient<Leg, Option<Trajectory>>,
    pub visits: Sender<Visit>,
    pub stations: Vec<Joints>,
    pub dwell_s: f64,
    pub visited: usize,
}

impl StateMachine for Tour {
    type State = State;

    fn listen(&mut self, job: &mut Job) {
        self.servo.listen(job);
    }

    fn step(&mut self, job: &mut Job, state: State, elapsed: Duration) -> Result<Step<State>, Fault> {
        let (station, to) = (self.visited + 1, self.stations[self.visited]);
        Ok(match state {
            State::Plan => {
                let leg = self.servo.at_rest().map(|arm| Leg { from: arm.commanded, to });
                let Some(answer) = self.planner.ask(job, leg) else { return Ok(Step::Working(0.0)) };
                self.servo.command(job, Command::Follow(answer.ok_or(Fault::custom(NoPath(station)))?));
                Step::Enter(State::Move)
            }
            State::Move => self.servo.progress().then(Step::Enter(State::Sample)),
            State::Sample => match self.servo.arrived().filter(|_| elapsed.as_secs_f64() >= self.dwell_s) {
                None => Step::Working(elapsed.as_secs_f64() / self.dwell_s),
                Some(arm) => {
                    self.visits.send(job, Visit { station, error_rad: arm.measured.distance(&to) });
                    self.visited = station;
                    if station == self.stations.len() { Step::Done } else { Step::Enter(State::Plan) }
                }
            },
        })
    }

    fn timeout(&self, _: State) -> Duration {
        Duration::from_secs(60)
    }
}

pub struct Router {
    pub planner: Planner,
    pub checker: Checker,
    pub limits: MotionLimits,
}

impl Search for Router {
    type Question = Leg;
    type Answer = Option<Trajectory>;

    fn answer(&mut self, leg: &Leg) -> Option<Trajectory> {
        let plan = self.planner.plan(&self.checker, &leg.from, &[leg.to]).ok()?;
        Trajectory::blended(&plan.path, &self.limits, &self.checker).ok()
    }
}
