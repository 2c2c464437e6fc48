//! The state machine that rolls up to each obstacle, and takes one claw after the other round it.

use std::time::Duration;

use hotstick_executive::{Job, Latest, Sender};
use hotstick_motion::Quintic;
use hotstick_rt_config::missions::crossing::{self as profile, CrossingProfile, Stance, WHEEL_SENSES};
use hotstick_rt_config::missions::riding::Wheels;

use super::devices::Devices;
use super::positioning::{NextMove, Odometer, SightingAverage};
use super::{CrossingFault, Gait, Obstacle, Sighting, Support};
use crate::claws::{End, Grip};
use crate::fault::Fault;
use crate::missions::riding::{Rider, roll};
use crate::missions::{Progress, StateMachine, Step};
use crate::planner::PlannerClient;
use crate::servo::Command;

crate::states! {
    /// The steps of crossing one obstacle. A recovery takes some of the same.
    pub enum State {
        /// Finds the stance, and grips with both claws.
        Start = "start",
        /// Rolls to where the front claw can cross.
        Approach = "approach",
        /// Waits for its way round.
        Plan = "plan",
        /// Opens the claw whose turn it is.
        Open = "open",
        /// Takes the front claw round.
        Front = "front",
        /// Grips with both claws again.
        Close = "close",
        /// Rolls to where the rear claw can cross.
        Shift = "shift",
        /// Takes the rear claw round.
        Rear = "rear",
    }
}

/// How far a joint may be from a stance at the start, in radians or metres.
const STANCE_TOLERANCE: f64 = 0.005;

type Planning = PlannerClient<Obstacle, Result<Quintic, CrossingFault>>;

/// Rolls up to each obstacle, and takes the front claw round it and then the rear one.
pub struct Crossing {
    devices: Devices,
    planner: Planning,
    gait: Gait,
    wheels: Wheels,
    average: SightingAverage,
    last_look: Sighting,
    odometer: Odometer,
    /// What the present approach has spent with nothing in sight. A distance limits that, and not the timeout.
    searched_for: Duration,
    /// The one in which both claws last gripped.
    stance: Stance,
    /// The one that is being crossed, or was last.
    obstacle: Obstacle,
    /// The front claw's way round it, from beside the line to beside it.
    swing: Option<Quintic>,
    /// The claw whose turn it is.
    claw: End,
    crossed: u16,
}

impl Crossing {
    /// A mission that has yet to start. `sightings` comes from the lookout.
    pub fn new(
        profile: &CrossingProfile,
        gait: Gait,
        rider: Rider<()>,
        planner: Planning,
        sightings: Latest<Result<Sighting, Fault>>,
    ) -> Self {
        Self {
            devices: Devices::new(profile, rider, sightings),
            planner,
            gait,
            wheels: profile.wheels,
            average: SightingAverage::default(),
            last_look: [None; 2],
            odometer: Odometer::default(),
            searched_for: Duration::ZERO,
            stance: gait.rolling,
            obstacle: Obstacle::from_values([0.0; 5]),
            swing: None,
            claw: End::Front,
            crossed: 0,
        }
    }

    /// For a lookout [with separation](super::Lookout::with_separation).
    pub fn with_separation(mut self, support: Sender<Support>) -> Self {
        self.devices.support = Some(support);
        self
    }

    /// How many obstacles both claws have passed.
    pub fn crossed(&self) -> u16 {
        self.crossed
    }

    /// What its last decision was taken on.
    pub fn last_look(&self) -> Sighting {
        self.last_look
    }

    /// Whether both claws gripped the line when they last reported.
    pub fn is_gripping(&self) -> bool {
        self.devices.rider.holds(End::Rear) && self.devices.rider.holds(End::Front)
    }

    /// A robot that a failed run has left with an obstacle between its claws goes on from there.
    fn start(&mut self, job: &mut Job) -> Result<Step<State>, Fault> {
        let Some(arm) = self.devices.rider.servo.arrived().filter(|_| self.devices.sighting.is_ok()) else {
            return Ok(Step::Working(0.0));
        };
        let is_in =
            |stance: &Stance| (arm.measured - self.gait.postures(stance)[0]).max_abs() <= STANCE_TOLERANCE;
        self.stance = self.gait.stances().into_iter().find(is_in).ok_or(CrossingFault::NotInStance)?;
        self.claw = if is_in(&self.gait.rolling) { End::Front } else { End::Rear };
        self.devices.hang_from(job, Support::Both);
        let next = if self.claw == End::Front { State::Approach } else { State::Shift };
        Ok(self.devices.rider.grip(job, Grip::Both).then(Step::Enter(next)))
    }

    /// Looks and rolls in turn, since the wheels alone tell the distance only roughly, until a claw can cross.
    fn steer(&mut self, job: &mut Job, elapsed: Duration) -> Result<Step<State>, Fault> {
        if self.last_look[0].is_none() {
            self.searched_for = elapsed;
        }
        let Some(arm) = self.devices.rider.servo.arrived() else {
            return Ok(Step::Working(self.devices.rider.servo.progress().share()));
        };
        let Some(look) = self.average.add(&self.devices.sighting?) else { return Ok(Step::Working(0.0)) };
        self.last_look = look;
        let next_move = match (self.claw, &self.swing) {
            (End::Front, _) => self.gait.approach(look, &self.odometer),
            (End::Rear, Some(_)) => self.gait.shift(look, &self.stance),
            (End::Rear, None) => self.gait.resume(look, &self.stance, &self.odometer),
        };
        let profile::Crossing { obstacles: wanted, search_m, distance_m, .. } = self.gait.crossing;
        let (crossed, search_m, distance_m) = (self.crossed, search_m as f32, distance_m as f32);
        match next_move? {
            NextMove::Roll(distance) => {
                let trajectory = roll(arm.drives, &self.wheels, &WHEEL_SENSES, distance)
                    .map_err(|_| CrossingFault::NoTrajectory)?;
                self.devices.rider.servo.command(job, Command::Follow(trajectory));
                self.odometer.roll(distance);
                Ok(Step::Working(0.0))
            }
            NextMove::Stay(obstacle) => {
                self.obstacle = obstacle;
                if self.swing.is_some() { self.set_off(job) } else { Ok(Step::Enter(State::Plan)) }
            }
            NextMove::AtLimit if wanted == profile::Crossing::ALL => Ok(Step::Done),
            NextMove::AtLimit => Err(CrossingFault::DistanceLimit { crossed, wanted, distance_m }.into()),
            NextMove::GiveUp => Err(CrossingFault::NoneInSight { crossed, wanted, search_m }.into()),
        }
    }

    fn plan(&mut self, job: &mut Job) -> Result<Step<State>, Fault> {
        if self.swing.is_none() {
            self.swing = self.planner.ask(job, Some(self.obstacle)).transpose()?;
        }
        self.set_off(job)
    }

    /// Lets the claw whose turn it is open, once its way round is known.
    fn set_off(&mut self, job: &mut Job) -> Result<Step<State>, Fault> {
        let (Some(arm), Some(swing)) = (self.devices.rider.servo.arrived(), &self.swing) else {
            return Ok(Step::Working(0.0));
        };
        let moves = self.gait.way_round(self.claw, arm.commanded, &self.obstacle, swing)?;
        let holder_m = if self.claw == End::Front { 0.0 } else { self.stance.span_m };
        let obstacle = Some(Obstacle { ahead: self.obstacle.ahead - holder_m, ..self.obstacle });
        self.devices.hang_from(job, Support::One { holder: self.claw.other(), obstacle });
        Ok(self.devices.prepare(moves))
    }

    fn close(&mut self, job: &mut Job) -> Step<State> {
        if self.devices.rider.grip(job, Grip::Both) != Progress::Arrived {
            return Step::Working(0.5);
        }
        self.devices.hang_from(job, Support::Both);
        self.claw = self.claw.other();
        if self.claw == End::Rear {
            self.stance = self.gait.passage(&self.obstacle).end;
            return Step::Enter(State::Shift);
        }
        self.crossed += 1;
        self.odometer.pass(&self.gait, &self.obstacle);
        (self.stance, self.swing, self.searched_for) = (self.gait.rolling, None, Duration::ZERO);
        if self.crossed == self.gait.crossing.obstacles { Step::Done } else { Step::Enter(State::Approach) }
    }
}

impl StateMachine for Crossing {
    type State = State;

    fn listen(&mut self, job: &mut Job) {
        self.devices.listen(job);
    }

    fn step(&mut self, job: &mut Job, state: State, elapsed: Duration) -> Result<Step<State>, Fault> {
        match state {
            State::Start => self.start(job),
            State::Approach | State::Shift => self.steer(job, elapsed),
            State::Plan => self.plan(job),
            State::Open => self.devices.open(job, self.claw),
            State::Front | State::Rear => Ok(self.devices.move_claw(job)),
            State::Close => Ok(self.close(job)),
        }
    }

    fn timeout(&self, state: State) -> Duration {
        self.devices.timeout(state)
            + if state == State::Approach { self.searched_for } else { Duration::ZERO }
    }

    fn timeout_cause(&self, _: State) -> Option<Fault> {
        self.devices.timeout_cause()
    }
}
