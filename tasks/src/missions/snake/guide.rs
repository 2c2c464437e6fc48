//! The mission's part of `servo`: it reads the measurement port, and makes up for the tail's roll in every job.

use std::f64::consts::PI;
use std::time::Duration;

use hotstick_executive::{Job, Latest, Sender, Time};
use hotstick_motion::{Chain, Pose, ServoTarget};
use hotstick_rt_config::missions::snake::Tracker;
use nalgebra::Vector3;

use super::SnakeFault;
use super::body::WHEELS;
use super::machine::State;
use super::site::{Geometry, Goal, Site};
use crate::arm::ToolPose;
use crate::fault::{Fault, ObstacleKind};
use crate::guard::{Guard, Reading};
use crate::measurement::{Measurement, Measurements};
use crate::servo::{Cycle, Guide, KeepOut, Surroundings};

/// The tail's roll.
pub(super) const ROLL_RECORD: u8 = 1;
/// The distance to where the lines meet, alpha and beta.
pub(super) const LINE_RECORD: u8 = 2;
/// A record with a larger angle or distance counts as missing.
const LARGEST: f64 = 2.0 * PI;
/// What every link keeps from the lines and the fitting, as they are measured.
const MARGIN_M: f64 = 0.001;
/// How far off course a link may be while wheels are on a line: less than a tyre gives.
const SEATING_ERROR_M: f64 = 0.0002;

/// The guide's connections.
pub struct GuideLinks {
    /// The measurement port.
    pub port: Measurements,
    /// From `servo` itself.
    pub head: Latest<ToolPose>,
    /// To the mission, once per job from the time that both records have come.
    pub site: Sender<Site>,
}

/// Steers the head by the measured lines, and leads the tail's roll.
pub struct LineGuide {
    geometry: Geometry,
    links: GuideLinks,
    max_age: Duration,
    /// By which the joints trail what the law asks.
    filter_s: f64,
    estimate: Estimate,
    head: Pose,
    port_fault: Option<Fault>,
    seat_tolerance: f64,
    /// The site, and the head's pose in it, from the time that the head holds on.
    clamped: Option<(Site, Pose)>,
    goal: Option<Goal>,
    /// It lifts the tail's wheels off their line. From then on the tail's roll no longer matters.
    first_tail_goal: Option<Goal>,
}

impl LineGuide {
    /// No record may be older than `max_age`.
    pub fn new(geometry: Geometry, tracker: &Tracker, max_age: Duration, links: GuideLinks) -> Self {
        let estimate = Estimate { roll_filter_s: tracker.roll_filter_s, ..Estimate::default() };
        let (filter_s, head) = (tracker.filter_s, Pose::identity());
        Self {
            geometry,
            links,
            max_age,
            estimate,
            filter_s,
            head,
            port_fault: None,
            seat_tolerance: tracker.waypoint_tolerance,
            clamped: None,
            goal: None,
            first_tail_goal: None,
        }
    }

    fn check_fresh(&self, id: u8, measured: Option<Time>, now: Time) -> Result<(), Fault> {
        let is_fresh = measured.is_some_and(|time| now - time <= self.max_age);
        self.port_fault.or((!is_fresh).then_some(Fault::NoRecord(id))).map_or(Ok(()), Err)
    }

    fn check_roll(&self, cycle: &Cycle) -> Result<(), Fault> {
        self.check_fresh(ROLL_RECORD, self.estimate.roll.map(|(time, _)| time), cycle.now)
    }

    fn check_lines(&self, cycle: &Cycle) -> Result<(), Fault> {
        self.check_fresh(LINE_RECORD, self.estimate.line_time, cycle.now)
    }

    fn age(&self, measured: Option<Time>, now: Time) -> Option<Reading> {
        Some(Reading::at_most((now - measured?).as_secs_f64(), self.max_age.as_secs_f64()))
    }

    fn seat_error(&self, cycle: &Cycle) -> Option<Reading> {
        let ([.., seat], head) = (self.geometry.waypoints(), &cycle.tool.pose);
        let error = self.geometry.target(&seat, &self.estimate.site()?, head).error(head).amax();
        Some(Reading::at_most(error, self.seat_tolerance))
    }

    fn check_seated(&self, cycle: &Cycle) -> Result<(), Fault> {
        match self.seat_error(cycle).filter(|error| error.margin < 0.0) {
            Some(error) => Err(SnakeFault::Unseated(error.value as f32).into()),
            None => Ok(()),
        }
    }
}

impl Guide for LineGuide {
    type Goal = Goal;

    fn listen(&mut self, job: &mut Job) {
        self.head = self.links.head.get(job).map_or(self.head, |head| head.pose);
        let polled = self.links.port.poll(job, |measurement| self.estimate.take(measurement));
        self.port_fault = polled.err().map(Fault::MeasurementLine);
        if let Some(site) = self.estimate.site() {
            self.links.site.send(job, site);
        }
    }

    fn guards(&self) -> Vec<Guard<Self, Cycle>> {
        use State::{Clamp, Curl, Ga, Gb, Gc, Start};
        vec![
            Guard::new("roll measured", Self::check_roll)
                .measured("s", |guide, cycle| guide.age(guide.estimate.roll.map(|(time, _)| time), cycle.now))
                .during(&[Curl, Ga, Gb, Gc, Clamp]),
            Guard::new("lines measured", Self::check_lines)
                .measured("s", |guide, cycle| guide.age(guide.estimate.line_time, cycle.now))
                .except(&[Start]),
            Guard::new("head seated", Self::check_seated)
                .measured("m or rad", Self::seat_error)
                .during(&[Clamp]),
        ]
    }

    fn surroundings(&mut self, cycle: &Cycle, chain: &Chain, surroundings: &mut Surroundings) {
        let Some(mut site) = self.estimate.site().filter(|_| !cycle.is_in(&[State::Start, State::Roll]))
        else {
            return;
        };
        let holder = if cycle.is_in(&[State::Release, State::Withdraw, State::Stow]) {
            surroundings.anchor(chain.tip());
            let head;
            (site, head) = *self.clamped.get_or_insert((site, site.tail() * cycle.tool.pose));
            head
        } else {
            site.roll = self.estimate.roll_at(cycle.when);
            site.tail()
        };
        let is_seating = cycle.is_in(&[State::Gc, State::Clamp, State::Release])
            || (cycle.is_in(&[State::Withdraw])
                && self.first_tail_goal.is_none_or(|first| Some(first) == self.goal));
        if is_seating {
            surroundings.limit_course_error(SEATING_ERROR_M);
        }
        let (seen, wheels) = (holder.inverse(), if is_seating { WHEELS } else { &[] });
        for line in self.geometry.lines(&site) {
            let wheels = wheels.iter().filter_map(|name| chain.link(name).ok());
            surroundings
                .add(KeepOut::new(ObstacleKind::Wire, line.moved(&seen), MARGIN_M).touched_by(wheels));
        }
        for fitting in self.geometry.fittings(&site) {
            surroundings.add(KeepOut::new(ObstacleKind::Fitting, fitting.moved(&seen), MARGIN_M));
        }
    }

    fn target(&mut self, goal: &Goal, when: Time) -> Result<Option<ServoTarget>, Fault> {
        self.goal = Some(*goal);
        self.first_tail_goal =
            self.first_tail_goal.or(self.goal.filter(|goal| matches!(goal, Goal::Tail(_))));
        let (Some(mut site), Some((measured, _))) = (self.estimate.site(), self.estimate.roll) else {
            return Ok(None);
        };
        // Without a lead and a feed-forward, the head would trail the rolling tail by centimetres.
        let rate = if self.first_tail_goal.is_some() { 0.0 } else { self.estimate.roll_rate };
        site.roll += rate * ((when - measured).as_secs_f64() + self.filter_s);
        let mut target = self.geometry.target(goal, &site, &self.head);
        let turn = -Vector3::x() * rate;
        target.feed_forward.fixed_rows_mut::<3>(0).copy_from(&turn.cross(&target.pose.translation.vector));
        target.feed_forward.fixed_rows_mut::<3>(3).copy_from(&turn);
        Ok(Some(target))
    }
}

/// The lines stand still, so all their records are averaged. The roll changes, and is followed, with its
/// rate, by a critically damped alpha-beta filter.
#[derive(Clone, Copy, Default)]
struct Estimate {
    roll_filter_s: f64,
    roll: Option<(Time, f64)>,
    roll_rate: f64,
    line: [f64; 3],
    line_records: u32,
    line_time: Option<Time>,
}

impl Estimate {
    fn take(&mut self, &Measurement { time, record }: &Measurement) {
        match (record.id, record.values(), record.values::<3>()) {
            (ROLL_RECORD, Some([roll]), _) if roll.abs() <= LARGEST => {
                let (then, before) = self.roll.unwrap_or((time, roll));
                let elapsed = (time - then).as_secs_f64();
                let (expected, horizon) = (before + self.roll_rate * elapsed, elapsed + self.roll_filter_s);
                let (innovation, kept) = (roll - expected, self.roll_filter_s / horizon);
                self.roll_rate += innovation * elapsed / (horizon * horizon);
                self.roll = Some((time, expected + innovation * (1.0 - kept * kept)));
            }
            (LINE_RECORD, _, Some(values)) if values.iter().all(|value| value.abs() <= LARGEST) => {
                (self.line_records, self.line_time) = (self.line_records.saturating_add(1), Some(time));
                for (mean, value) in self.line.iter_mut().zip(values) {
                    *mean += (value - *mean) / f64::from(self.line_records);
                }
            }
            _ => {}
        }
    }

    fn roll_at(&self, when: Time) -> f64 {
        self.roll.map_or(0.0, |(time, roll)| roll + self.roll_rate * (when - time).as_secs_f64())
    }

    fn site(&self) -> Option<Site> {
        let ((_, roll), [distance, alpha, beta]) = (self.line_time.and(self.roll)?, self.line);
        Some(Site { roll, distance, alpha, beta })
    }
}
