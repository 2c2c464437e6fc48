//! The mission's part of `servo`: it reads the measurement port, makes up for the tail's roll, and has the guards.

use std::time::Duration;

use hotstick_executive::{Job, Latest, Sender, Time};
use hotstick_motion::{Chain, Pose, ServoTarget};
use hotstick_rt_config::missions::snake::Tracker;
use nalgebra::Vector3;

use super::SnakeFault;
use super::body::WHEELS;
use super::estimate::{Estimate, HEAD_RECORD, LINE_RECORD, ROLL_RECORD};
use super::gait::{ROLL_TOLERANCE_M, State};
use super::loads::Loads;
use super::site::{Geometry, Goal, Site};
use crate::arm::ToolPose;
use crate::claws::End;
use crate::fault::{Fault, ObstacleKind};
use crate::guard::{Guard, Reading};
use crate::measurement::Measurements;
use crate::missions::State as _;
use crate::servo::{Cycle, Guide, KeepOut, Surroundings};

/// What every link keeps from the lines and the fitting, as they are measured.
const MARGIN_M: f64 = 0.001;
/// How far off course a link may be while wheels are on a line: less than a tyre gives.
const SEATING_ERROR_M: f64 = 0.0002;
/// A claw has slipped once it has rolled this much further than its tyres' twist explains.
const SLIP_RAD: f64 = 0.005;
/// A rolling robot is at rest within what it covers in this time, from when the camera sees it too near.
const STOPPING: Duration = Duration::from_millis(250);

/// The guide's connections.
pub struct GuideLinks {
    /// The measurement port.
    pub port: Measurements,
    /// From `servo` itself.
    pub head: Latest<ToolPose>,
    /// To the mission, once per job while the records of the claw that holds on have come.
    pub site: Sender<Site>,
}

/// Steers the head by the measured lines, and leads the tail's roll.
pub struct LineGuide {
    geometry: Geometry,
    links: GuideLinks,
    max_age: Duration,
    /// By which the joints trail what the law asks.
    filter_s: f64,
    seat_tolerance: f64,
    estimate: Estimate,
    head: Pose,
    port_fault: Option<Fault>,
    state: State,
    /// The goal that was last tracked, and the first of this state.
    goal: Option<Goal>,
    first_goal: Option<Goal>,
    /// The greatest share of a torque limit that is in use, and the fault if that is too much.
    load: Option<(f64, Option<SnakeFault>)>,
    /// While one claw holds alone: its roll less its tyres' twist, at first and now.
    untwisted: Option<[f64; 2]>,
}

impl LineGuide {
    /// No record may be older than `max_age`.
    pub fn new(geometry: Geometry, tracker: &Tracker, max_age: Duration, links: GuideLinks) -> Self {
        Self {
            geometry,
            links,
            max_age,
            filter_s: tracker.filter_s,
            seat_tolerance: tracker.waypoint_tolerance,
            estimate: Estimate::new(tracker.roll_filter_s),
            head: Pose::identity(),
            port_fault: None,
            state: State::Start,
            goal: None,
            first_goal: None,
            load: None,
            untwisted: None,
        }
    }

    fn site(&self) -> Option<Site> {
        self.estimate.site(self.state.holder())
    }

    fn follow_state(&mut self, cycle: &Cycle) {
        let state = State::ALL.iter().copied().find(|state| cycle.is_in(&[*state])).unwrap_or(self.state);
        if std::mem::replace(&mut self.state, state) != state {
            self.first_goal = None;
            if state == State::Walk {
                self.estimate.begin_span();
            }
        }
    }

    fn weigh(&mut self, chain: &Chain, site: &Site, cycle: &Cycle) {
        let (loads, grip) = (Loads::at(chain, site, &cycle.measured), &self.geometry.snake.grip);
        self.load = Some((loads.usage(chain, grip), loads.check(chain, grip, 1.0).err()));
        let now = site.roll - grip.twist_rad(loads.grips_nm[self.state.holder() as usize]);
        let is_alone = self.state != State::Start && (!self.state.is_seated() || self.is_seating());
        self.untwisted = is_alone.then(|| [self.untwisted.map_or(now, |[first, _]| first), now]);
    }

    /// Whether a claw's wheels are on their last few millimetres to the line.
    fn is_seating(&self) -> bool {
        matches!(self.state, State::Gc | State::Seat)
    }

    fn lines_record(&self) -> u8 {
        if self.state.holder() == End::Rear { LINE_RECORD } else { HEAD_RECORD }
    }

    fn age(&self, record: u8, cycle: &Cycle) -> Option<Reading> {
        let age = cycle.now - self.estimate.time_of(record)?;
        Some(Reading::at_most(age.as_secs_f64(), self.max_age.as_secs_f64()))
    }

    fn check_fresh(&self, record: u8, cycle: &Cycle) -> Result<(), Fault> {
        let is_fresh = self.age(record, cycle).is_some_and(|age| age.margin >= 0.0);
        self.port_fault.or((!is_fresh).then_some(Fault::NoRecord(record))).map_or(Ok(()), Err)
    }

    fn seat_error(&self, cycle: &Cycle) -> Option<Reading> {
        let head = &cycle.tool.pose;
        let error = self.geometry.target(&self.goal?, &self.site()?, head).error(head).amax();
        Some(Reading::at_most(error, self.seat_tolerance))
    }

    fn check_seated(&self, cycle: &Cycle) -> Result<(), Fault> {
        check_limit(self.seat_error(cycle), SnakeFault::Unseated)
    }

    fn slip(&self, _: &Cycle) -> Option<Reading> {
        self.untwisted.map(|[first, now]| Reading::at_most((now - first).abs(), SLIP_RAD))
    }

    /// How far from the clamp ahead a stop would leave the claw that holds on. The guard "separation" sees only
    /// the joints move.
    fn room(&self, cycle: &Cycle) -> Option<Reading> {
        let (ahead, snake) = (self.estimate.view(self.state.holder()).ahead?, &self.geometry.snake);
        let nearest_m = if self.state == State::Approach { snake.stop_m } else { snake.stance_m };
        Some(Reading::at_least(ahead.at(cycle.now + STOPPING), nearest_m - 2.0 * ROLL_TOLERANCE_M))
    }
}

/// The fault with the reading's value, if that is past its limit.
fn check_limit(reading: Option<Reading>, fault: impl FnOnce(f32) -> SnakeFault) -> Result<(), Fault> {
    match reading.filter(|reading| reading.margin < 0.0) {
        Some(reading) => Err(fault(reading.value as f32).into()),
        None => Ok(()),
    }
}

impl Guide for LineGuide {
    type Goal = Goal;

    fn listen(&mut self, job: &mut Job) {
        self.head = self.links.head.get(job).map_or(self.head, |head| head.pose);
        let polled = self.links.port.poll(job, |measurement| self.estimate.take(measurement, self.state));
        self.port_fault = polled.err().map(Fault::MeasurementLine);
        if let Some(site) = self.site() {
            self.links.site.send(job, site);
        }
    }

    fn guards(&self) -> Vec<Guard<Self, Cycle>> {
        let states = |is_one: fn(State) -> bool| -> Vec<State> {
            State::ALL.iter().copied().filter(|state| is_one(*state)).collect()
        };
        vec![
            Guard::new("roll measured", |guide: &Self, cycle| guide.check_fresh(ROLL_RECORD, cycle))
                .measured("s", |guide, cycle| guide.age(ROLL_RECORD, cycle))
                .during(&states(|state| state != State::Start && state.holder() == End::Rear)),
            Guard::new("lines measured", |guide: &Self, cycle| {
                guide.check_fresh(guide.lines_record(), cycle)
            })
            .measured("s", |guide, cycle| guide.age(guide.lines_record(), cycle))
            .except(&[State::Start]),
            Guard::new("weight borne", |guide: &Self, _| {
                guide.load.and_then(|(_, fault)| fault).map_or(Ok(()), |fault| Err(fault.into()))
            })
            .measured("of the limit", |guide, _| guide.load.map(|(usage, _)| Reading::at_most(usage, 1.0)))
            .except(&[State::Start]),
            Guard::new("grip holds", |guide: &Self, cycle| {
                check_limit(guide.slip(cycle), |_| SnakeFault::Slipping(guide.state.holder()))
            })
            .measured("rad", Self::slip),
            Guard::new("room to stop", |guide: &Self, cycle| {
                check_limit(guide.room(cycle), SnakeFault::ClampTooNear)
            })
            .measured("m", Self::room)
            .during(&states(State::is_rolling)),
            Guard::new("head seated", Self::check_seated)
                .measured("m or rad", Self::seat_error)
                .during(&[State::Clamp]),
            Guard::new("tail seated", Self::check_seated)
                .measured("m or rad", Self::seat_error)
                .during(&[State::Close]),
        ]
    }

    fn surroundings(&mut self, cycle: &Cycle, chain: &Chain, surroundings: &mut Surroundings) {
        self.follow_state(cycle);
        let (state, holder) = (self.state, self.state.holder());
        if holder == End::Front {
            surroundings.anchor(chain.tip());
        }
        let may_touch = state.is_seated()
            || (state.unseats() && self.first_goal.is_none_or(|first| Some(first) == self.goal));
        if may_touch {
            surroundings.limit_course_error(SEATING_ERROR_M);
        }
        let (Some(mut site), Some(roll)) = (self.site(), self.estimate.view(holder).roll) else { return };
        self.weigh(chain, &site, cycle);
        if state == State::Start || state.is_rolling() {
            return;
        }
        site.roll = roll.at(cycle.when);
        let (seen, wheels) = (site.holder().1.inverse(), if may_touch { WHEELS } else { &[] });
        for line in self.geometry.lines(&site) {
            let wheels = wheels.iter().filter_map(|name| chain.link(name).ok());
            surroundings.add(
                KeepOut::new(ObstacleKind::Wire, line.moved(&seen), MARGIN_M)
                    .named("line")
                    .touched_by(wheels),
            );
        }
        for (name, fitting) in self.geometry.fittings(&site) {
            surroundings.add(KeepOut::new(ObstacleKind::Fitting, fitting.moved(&seen), MARGIN_M).named(name));
        }
    }

    fn target(&mut self, goal: &Goal, when: Time) -> Result<Option<ServoTarget>, Fault> {
        self.goal = Some(*goal);
        self.first_goal.get_or_insert(*goal);
        let (Some(mut site), Some(roll)) = (self.site(), self.estimate.view(self.state.holder()).roll) else {
            return Ok(None);
        };
        // Without a lead and a feed-forward, the head would trail a tail that rolls.
        let rate = if matches!(goal, Goal::Head(_)) { roll.rate } else { 0.0 };
        site.roll = roll.at(when) + rate * self.filter_s;
        let mut target = self.geometry.target(goal, &site, &self.head);
        let turn = -Vector3::x() * rate;
        target.feed_forward.fixed_rows_mut::<3>(0).copy_from(&turn.cross(&target.pose.translation.vector));
        target.feed_forward.fixed_rows_mut::<3>(3).copy_from(&turn);
        Ok(Some(target))
    }
}
