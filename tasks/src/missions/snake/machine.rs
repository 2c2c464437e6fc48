//! The state machine that takes the snake past one suspension clamp after another.

use std::time::Duration;

use hotstick_executive::{Job, Latest};
use hotstick_motion::Trajectory;
use hotstick_rt_config::missions::riding::Wheels;
use hotstick_rt_config::missions::snake::{SnakeProfile, Tracker, WHEEL_SENSES};

use super::SnakeFault;
use super::body::Body;
use super::estimate::LINE_RECORD;
use super::gait::{Action, Leg, LegKind, ROLL_TOLERANCE_M, State};
use super::site::{Geometry, Goal, Site};
use super::unfolding::Question;
use crate::claws::{ClawFault, End};
use crate::fault::Fault;
use crate::missions::riding::{Rider, roll};
use crate::missions::{Arrival, Progress, StateMachine, Step};
use crate::planner::PlannerClient;
use crate::servo::{Command, ServoState};

/// The error on a seat has settled once it has stayed within its tolerance this long.
const SETTLED_AFTER: Duration = Duration::from_secs(1);
/// A goal is passed no further off than this, in metres and radians.
const PASSING_TOLERANCE: f64 = 0.015;
/// Toward a clamp, a roll of more than `LONG_ROLL_M` covers only this share of the way: the wheels may be larger
/// than the profile says. The camera then gives the rest.
const FIRST_SHARE: f64 = 0.9;
const LONG_ROLL_M: f64 = 0.15;

type Planning = PlannerClient<Question, Result<Trajectory, SnakeFault>>;

/// Walks up to a clamp, takes the head and then the tail to the line beyond it, and walks on.
pub struct Snake {
    rider: Rider<Goal>,
    planner: Planning,
    sites: Latest<Site>,
    geometry: Geometry,
    tracker: Tracker,
    wheels: Wheels,
    claw_timeout: Duration,
    site: Option<Site>,
    clamps_crossed: u32,
    /// Of the present state, once it has begun.
    action: Option<Action>,
    work: Work,
}

/// How far the present state has come.
#[derive(Default)]
struct Work {
    is_rehearsed: bool,
    /// Whether it rolls with no clamp in sight.
    is_searching: bool,
    /// How far it had to roll, for the display.
    way_m: f64,
    /// How many of its goals are behind it.
    leg: usize,
    /// Whether the servo has been given the next.
    is_commanded: bool,
    error: f64,
    arrival: Arrival,
}

impl Snake {
    /// A mission that has yet to start. `sites` comes from the guide.
    pub fn new(
        profile: &SnakeProfile,
        body: Body,
        rider: Rider<Goal>,
        planner: Planning,
        sites: Latest<Site>,
    ) -> Self {
        Self {
            rider,
            planner,
            sites,
            geometry: body.geometry,
            tracker: profile.tracker,
            wheels: profile.wheels,
            claw_timeout: profile.claws.timeout,
            site: None,
            clamps_crossed: 0,
            action: None,
            work: Work::default(),
        }
    }

    /// Once the robot is at rest, has the rest of the crossing rehearsed, and gives the path of `state`.
    fn rehearse(
        &mut self,
        job: &mut Job,
        state: State,
        site: Site,
    ) -> Result<Option<Trajectory>, SnakeFault> {
        let question = self.rider.servo.arrived().map(|arm| Question::new(state, site, arm.commanded));
        self.planner.ask(job, question).transpose()
    }

    fn follow_plan(&mut self, job: &mut Job, state: State, site: Site) -> Result<Progress, SnakeFault> {
        if !self.work.is_commanded {
            let Some(trajectory) = self.rehearse(job, state, site)? else { return Ok(Progress::Moving(0.0)) };
            self.rider.servo.command(job, Command::Follow(trajectory));
            self.work.is_commanded = true;
        }
        Ok(self.rider.servo.progress())
    }

    fn roll_by(&mut self, job: &mut Job, arm: &ServoState, distance: f64) -> Result<(), SnakeFault> {
        let trajectory = roll(arm.drives, &self.wheels, &WHEEL_SENSES, distance);
        self.rider.servo.command(job, Command::Follow(trajectory.map_err(|_| SnakeFault::NoRoomToRoll)?));
        Ok(())
    }

    /// Rolls until the camera, and not the wheels, says that the clamp is at `distance`.
    fn roll_to(&mut self, job: &mut Job, site: &Site, distance: f64) -> Result<Progress, SnakeFault> {
        let left_m = site.distance - distance;
        if let Some(arm) = self.rider.servo.arrived() {
            if left_m.abs() <= ROLL_TOLERANCE_M {
                return Ok(Progress::Arrived);
            }
            let share = if distance > 0.0 && left_m > LONG_ROLL_M { FIRST_SHARE } else { 1.0 };
            self.roll_by(job, &arm, share * left_m)?;
        }
        self.work.way_m = self.work.way_m.max(left_m.abs()).max(ROLL_TOLERANCE_M);
        Ok(Progress::unfinished(1.0 - left_m.abs() / self.work.way_m))
    }

    /// Walks with no clamp in sight, as far as it may.
    fn search(&mut self, job: &mut Job) -> Result<Progress, SnakeFault> {
        if !self.work.is_searching {
            let Some(arm) = self.rider.servo.arrived() else { return Ok(Progress::Moving(0.0)) };
            self.roll_by(job, &arm, self.geometry.snake.walk_m)?;
            self.work.is_searching = true;
        }
        Ok(self.rider.servo.progress())
    }

    /// Tracks each of `legs` in turn, until the measured pose has arrived there.
    fn track(&mut self, job: &mut Job, site: &Site, legs: &[Leg]) -> Progress {
        let (Leg { goal, kind }, work) = (legs[self.work.leg], &mut self.work);
        let (tolerance, dwell) = match kind {
            LegKind::Passing => (PASSING_TOLERANCE, Duration::ZERO),
            LegKind::Waypoint => (self.tracker.waypoint_tolerance, Arrival::DWELL),
            LegKind::Seat => (self.tracker.clamp_tolerance, SETTLED_AFTER),
        };
        if !std::mem::replace(&mut work.is_commanded, true) {
            self.rider.servo.command(job, Command::Track(goal));
            work.arrival = Arrival::new(dwell);
        }
        let progress =
            self.rider.servo.state().map_or(Progress::Moving(0.0), |ServoState { tool, .. }| {
                let error = self.geometry.target(&goal, site, &tool.pose).error(&tool.pose);
                work.error = error.amax();
                work.arrival.update(tool.time, (error / tolerance).as_slice())
            });
        let share = (work.leg as f64 + progress.share()) / legs.len() as f64;
        match progress {
            Progress::Arrived if work.leg + 1 == legs.len() => return Progress::Arrived,
            Progress::Arrived => (work.leg, work.is_commanded) = (work.leg + 1, false),
            Progress::Moving(_) => {}
        }
        Progress::Moving(share)
    }

    fn begin(&mut self, job: &mut Job, state: State, site: &Site) {
        let Some(arm) = self.rider.servo.state() else { return };
        let action = self.action.insert(self.geometry.action(state, site, &arm.tool.pose));
        if !arm.at_rest && !matches!(action, Action::Track(_)) {
            self.rider.servo.command(job, Command::Hold);
        }
    }

    fn act(&mut self, job: &mut Job, state: State, site: Site, action: &Action) -> Result<Progress, Fault> {
        // A roll ends a little off its goal, and a walk brings a new clamp into sight.
        if matches!(state, State::Ga | State::Walk) && !self.work.is_rehearsed {
            if std::mem::take(&mut self.work.is_searching) {
                self.rider.servo.command(job, Command::Hold);
            }
            self.work.is_rehearsed = self.rehearse(job, state, site)?.is_some();
            return Ok(Progress::Moving(0.0));
        }
        Ok(match action {
            Action::Plan(_) | Action::Twist => self.follow_plan(job, state, site)?,
            Action::Roll(distance) => self.roll_to(job, &site, *distance)?,
            Action::Track(legs) => self.track(job, &site, legs),
            Action::Grip(_) if state == State::Start && !self.rider.holds(End::Rear) => Progress::Moving(0.0),
            Action::Grip(grip) => self.rider.grip(job, *grip),
        })
    }
}

impl StateMachine for Snake {
    type State = State;

    fn listen(&mut self, job: &mut Job) {
        self.rider.listen(job);
        self.site = self.sites.get(job);
    }

    fn step(&mut self, job: &mut Job, state: State, elapsed: Duration) -> Result<Step<State>, Fault> {
        if elapsed.is_zero() {
            (self.action, self.work) = (None, Work::default());
        }
        // When the other claw takes over, the guide learns of it a job later.
        let Some(site) = self.site.filter(|site| site.holder().0 == state.holder()) else {
            return Ok(Step::Working(0.0));
        };
        let Some(action) = self.action.clone() else {
            self.begin(job, state, &site);
            return Ok(Step::Working(0.0));
        };
        match state {
            State::Walk if !site.is_in_sight() => return Ok(self.search(job)?.then(Step::Done)),
            _ if !site.is_in_sight() => return Err(SnakeFault::NoClampInSight.into()),
            _ => {}
        }
        let progress = self.act(job, state, site, &action)?;
        self.clamps_crossed += u32::from(state == State::Close && progress == Progress::Arrived);
        let is_done = self.clamps_crossed >= self.geometry.snake.max_clamps;
        Ok(progress.then(if is_done { Step::Done } else { Step::Enter(state.next()) }))
    }

    fn timeout(&self, state: State) -> Duration {
        let snake = &self.geometry.snake;
        match state {
            State::Clamp | State::Release | State::Close | State::Open => self.claw_timeout,
            State::Walk => snake.timeout + Duration::from_secs_f64(snake.walk_m / self.wheels.speed_m_s),
            _ => snake.timeout,
        }
    }

    fn timeout_cause(&self, state: State) -> Option<Fault> {
        match (state, &self.action) {
            (State::Start, _) if self.site.is_none() => Some(Fault::NoRecord(LINE_RECORD)),
            (State::Start, _) if !self.rider.holds(End::Rear) => Some(ClawFault::NoGrip(End::Rear).into()),
            (_, Some(Action::Track(_))) => Some(SnakeFault::Unsettled(self.work.error as f32).into()),
            _ => self.rider.claw_fault(),
        }
    }
}
