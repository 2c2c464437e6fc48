//! The state machine that takes the snake from one line to the next.

use std::time::Duration;

use hotstick_executive::{Job, Latest, Time};
use hotstick_motion::{Pose, Trajectory};
use hotstick_rt_config::missions::riding::Wheels;
use hotstick_rt_config::missions::snake::{SnakeProfile, Tracker, WHEEL_SENSES};

use super::SnakeFault;
use super::body::{Body, WHEELS};
use super::guide::LINE_RECORD;
use super::site::{Goal, Site};
use super::unfolding::Question;
use crate::claws::{ClawFault, End, Grip};
use crate::fault::Fault;
use crate::missions::riding::{Consultation, Rider, roll};
use crate::missions::{Mission, Step, then};
use crate::servo::{Command, ServoState};

const START: usize = 0;
const CURL: usize = 1;
const GA: usize = 2;
const GB: usize = 3;
const GC: usize = 4;
const CLAMP: usize = 5;
const RELEASE: usize = 6;
const WITHDRAW: usize = 7;
const STOW: usize = 8;
const ROLL: usize = 9;

/// The run stops before a link comes nearer than this to what was measured.
const LEAST_GAP_M: f64 = 0.001;
/// The error at GC has settled once it has stayed within its tolerance this long.
const SETTLED_AFTER: Duration = Duration::from_secs(1);
/// The head passes below GA no further off than this, in metres and radians, and does not stop there.
const PASSING_TOLERANCE: f64 = 0.015;

type Planning = Consultation<Question, Result<Trajectory, SnakeFault>>;

/// See the module.
pub struct Snake {
    rider: Rider<Goal>,
    planner: Planning,
    sites: Latest<Site>,
    body: Body,
    tracker: Tracker,
    wheels: Wheels,
    claw_timeout: Duration,
    site: Option<Site>,
    /// The head in the tail's frame, from the time that it grips. The site is no longer measured then.
    clamped: Option<Pose>,
    work: Work,
}

/// How far the present state has come.
#[derive(Default)]
struct Work {
    /// How many of its waypoints are behind it.
    leg: usize,
    /// Whether the servo has been given that leg.
    is_commanded: bool,
    error: f64,
    largest_error: f64,
    within_since: Option<Time>,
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
        let (tracker, wheels, claw_timeout) = (profile.tracker, profile.wheels, profile.claws.timeout);
        let work = Work::default();
        Self { rider, planner, sites, body, tracker, wheels, claw_timeout, site: None, clamped: None, work }
    }

    /// The end that alone holds on, or did last, and its pose in the site.
    fn holder(&self, site: &Site) -> (End, Pose) {
        self.clamped.map_or((End::Rear, site.tail()), |head| (End::Front, site.tail() * head))
    }

    /// Runs the trajectory that `make` gives once it has one.
    fn follow(
        &mut self,
        job: &mut Job,
        make: impl FnOnce(&mut Self, &mut Job, ServoState) -> Option<Result<Trajectory, SnakeFault>>,
    ) -> Result<f64, Fault> {
        if self.work.is_commanded {
            return Ok(self.rider.progress());
        }
        if let Some(trajectory) = self.rider.at_rest().and_then(|arm| make(self, job, arm)) {
            self.rider.servo.command(job, Command::Follow(trajectory?));
            self.work.is_commanded = true;
        }
        Ok(0.0)
    }

    fn unfold(&mut self, job: &mut Job, site: Site) -> Result<f64, Fault> {
        let head = self.clamped.map(|_| self.holder(&site).1);
        self.follow(job, |snake, job, arm| {
            snake.planner.ask(job, Question { from: arm.commanded, site, head })
        })
    }

    fn roll_on(&mut self, job: &mut Job) -> Result<f64, Fault> {
        self.follow(job, |snake, _, arm| {
            let trajectory =
                roll(arm.drives, (&snake.wheels, &WHEEL_SENSES), snake.body.geometry.snake.roll_on_m);
            Some(trajectory.map_err(|_| SnakeFault::NoRoomToRoll))
        })
    }

    /// Tracks each goal until the measured error has been within its tolerance for `dwell`.
    fn track(&mut self, job: &mut Job, site: &Site, legs: &[(Goal, f64)], dwell: Duration) -> f64 {
        let ((goal, tolerance), work) = (legs[self.work.leg], &mut self.work);
        if !std::mem::replace(&mut work.is_commanded, true) {
            self.rider.servo.command(job, Command::Track(goal));
        }
        let mut done = 0.0;
        if let Some(ServoState { tool, .. }) = self.rider.servo.state() {
            work.error = self.body.geometry.target(&goal, site, &tool.pose).error(&tool.pose).amax();
            work.largest_error = work.largest_error.max(work.error);
            work.within_since = (work.error <= tolerance).then(|| work.within_since.unwrap_or(job.now()));
            done = 0.99 * (1.0 - work.error / work.largest_error.max(tolerance));
        }
        if work.within_since.is_some_and(|since| job.now() - since >= dwell) {
            (*work, done) = (Work { leg: work.leg + 1, ..Work::default() }, 0.0);
        }
        (work.leg as f64 + done) / legs.len() as f64
    }

    /// The servo law knows no obstacles, and a plan knew only the roll of its time, so the mission watches.
    fn keep_clear(&mut self, state: usize, site: &Site) -> Result<(), Fault> {
        let is_seating = matches!((state, self.work.leg), (GC | CLAMP | RELEASE, _) | (WITHDRAW, 0));
        self.body.hang(site, self.holder(site), LEAST_GAP_M, if is_seating { WHEELS } else { &[] });
        let is_clear = self.rider.servo.state().is_none_or(|arm| self.body.is_free(arm.commanded));
        if is_clear { Ok(()) } else { Err(SnakeFault::TooClose.into()) }
    }

    fn halt(&mut self, job: &mut Job) {
        if !std::mem::replace(&mut self.work.is_commanded, true) {
            self.rider.servo.command(job, Command::Hold);
        }
    }

    fn work_in(&mut self, job: &mut Job, state: usize, site: Site) -> Result<f64, Fault> {
        let ([below, ga, gb, gc], near) = (self.body.geometry.waypoints(), self.tracker.waypoint_tolerance);
        Ok(match state {
            START if self.rider.holds(End::Rear) => self.rider.grip(job, Grip::Open(End::Front)),
            START => 0.0,
            CURL => self.unfold(job, site)?,
            GA => self.track(job, &site, &[(below, PASSING_TOLERANCE), (ga, near)], Duration::ZERO),
            GB => self.track(job, &site, &[(gb, near)], Duration::ZERO),
            GC => self.track(job, &site, &[(gc, self.tracker.clamp_tolerance)], SETTLED_AFTER),
            CLAMP => {
                self.halt(job);
                self.rider.grip(job, Grip::Both)
            }
            RELEASE => {
                self.clamped = self.clamped.or(self.rider.servo.state().map(|arm| arm.tool.pose));
                self.rider.grip(job, Grip::Open(End::Rear))
            }
            WITHDRAW => {
                let way_out = self.body.geometry.way_out(&self.clamped.unwrap_or_default());
                self.track(job, &site, &way_out.map(|goal| (goal, near)), Duration::ZERO)
            }
            STOW if self.work.leg == 0 => {
                self.rider.servo.command(job, Command::Hold);
                self.work.leg = 1;
                0.0
            }
            STOW => self.unfold(job, site)?,
            _ => self.roll_on(job)?,
        })
    }
}

impl Mission for Snake {
    const STATES: &[&str] =
        &["start", "curl", "ga", "gb", "gc", "clamp", "release", "withdraw", "stow", "roll"];

    fn listen(&mut self, job: &mut Job) {
        self.rider.listen(job);
        self.site = self.sites.get(job).filter(|_| self.clamped.is_none()).or(self.site);
    }

    fn step(&mut self, job: &mut Job, state: usize, elapsed: Duration) -> Result<Step, Fault> {
        if elapsed.is_zero() {
            self.work = Work::default();
        }
        let Some(site) = self.site else { return Ok(Step::Working(0.0)) };
        if (CURL..ROLL).contains(&state) {
            self.keep_clear(state, &site)?;
        }
        let next = if state == ROLL { Step::Done } else { Step::Enter(state + 1) };
        Ok(then(self.work_in(job, state, site)?, next))
    }

    fn timeout(&self, state: usize) -> Duration {
        match state {
            CLAMP | RELEASE => self.claw_timeout,
            _ => self.body.geometry.snake.timeout,
        }
    }

    fn hindrance(&self, state: usize) -> Option<Fault> {
        match state {
            START if self.site.is_none() => Some(Fault::NoRecord(LINE_RECORD)),
            START if !self.rider.holds(End::Rear) => Some(ClawFault::NoGrip(End::Rear).into()),
            GA | GB | GC => Some(SnakeFault::Unsettled(self.work.error as f32).into()),
            _ => self.rider.hindrance(),
        }
    }
}
