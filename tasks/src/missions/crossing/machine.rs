//! The state machine that rolls up to each obstacle, and takes one claw after the other round it.

use std::time::Duration;

use hotstick_executive::{Job, Latest};
use hotstick_motion::{Inspector, Quintic};
use hotstick_rt_config::missions::crossing::{CrossingProfile, WHEEL_SENSES};
use hotstick_rt_config::missions::riding::Wheels;

use super::lookout::RECORDS;
use super::pilot::{Course, Look};
use super::{CrossingFault, Gait, Obstacle, Sighting};
use crate::claws::{End, Grip};
use crate::fault::Fault;
use crate::missions::riding::{Consultation, Rider, roll};
use crate::missions::{Mission, Step, then};
use crate::servo::Command;

const START: usize = 0;
const APPROACH: usize = 1;
const PLAN: usize = 2;
const OPEN: usize = 3;
const FRONT: usize = 4;
const CLOSE: usize = 5;
const SHIFT: usize = 6;
const REAR: usize = 7;

/// How far a joint may be from the rolling stance at the start, in radians or metres.
const STANCE_TOLERANCE: f64 = 0.005;
/// Of a claw's way round: up, aside, the swing, back over the line, and down.
const MOVES: usize = 5;

type Planning = Consultation<Obstacle, Result<Quintic, CrossingFault>>;

/// See the module.
pub struct Crossing {
    rider: Rider<()>,
    planner: Planning,
    sightings: Latest<Result<Sighting, Fault>>,
    gait: Gait,
    wheels: Wheels,
    claw_timeout: Duration,
    sighting: Result<Sighting, Fault>,
    look: Look,
    /// How far back the line is known to be free.
    room_behind: f64,
    /// The one that is being crossed, or was last.
    obstacle: Obstacle,
    /// The front claw's way round it, from beside the line to beside it.
    swing: Option<Quintic>,
    /// The claw whose turn it is, and how many of its moves have been commanded.
    turn: (End, usize),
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
            rider,
            planner,
            sightings,
            gait,
            wheels: profile.wheels,
            claw_timeout: profile.claws.timeout,
            sighting: Err(Fault::NoRecord(RECORDS[0])),
            look: Look::default(),
            room_behind: 0.0,
            obstacle: Obstacle::from_values([0.0; 5]),
            swing: None,
            turn: (End::Front, 0),
            crossed: 0,
        }
    }

    /// How many obstacles both claws have passed.
    pub fn crossed(&self) -> u16 {
        self.crossed
    }

    fn start(&mut self, job: &mut Job) -> Result<Step, Fault> {
        let Some(arm) = self.rider.at_rest().filter(|_| self.sighting.is_ok()) else {
            return Ok(Step::Working(0.0));
        };
        let [stance, ..] = self.gait.postures(&self.gait.rolling);
        if (arm.measured - stance).max_abs() > STANCE_TOLERANCE {
            return Err(CrossingFault::NotInStance.into());
        }
        Ok(then(self.rider.grip(job, Grip::Both), Step::Enter(APPROACH)))
    }

    /// Looks and rolls in turn, since the wheels alone tell the distance only roughly, until it may enter `next`.
    fn steer(
        &mut self,
        job: &mut Job,
        next: usize,
        course: fn(&Self, Sighting) -> Result<Course, CrossingFault>,
    ) -> Result<Step, Fault> {
        let Some(arm) = self.rider.at_rest() else { return Ok(Step::Working(self.rider.progress())) };
        match self.look.add(&self.sighting?).map(|seen| course(self, seen)).transpose()? {
            Some(Course::Stay(obstacle)) => {
                if next == PLAN {
                    self.obstacle = obstacle;
                }
                return Ok(Step::Enter(next));
            }
            Some(Course::Roll(distance)) => {
                let trajectory = roll(arm.drives, (&self.wheels, &WHEEL_SENSES), distance);
                self.rider
                    .servo
                    .command(job, Command::Follow(trajectory.map_err(|_| CrossingFault::NoTrajectory)?));
                self.room_behind += distance;
            }
            None => {}
        }
        Ok(Step::Working(0.0))
    }

    fn plan(&mut self, job: &mut Job) -> Result<Step, Fault> {
        self.swing = self.planner.ask(job, self.obstacle).transpose()?;
        Ok(if self.swing.is_some() { Step::Enter(OPEN) } else { Step::Working(0.0) })
    }

    /// The rear claw does what the front one did, mirrored and backward.
    fn go_round(&mut self, job: &mut Job) -> Result<Step, Fault> {
        let ((end, commanded), gait) = (self.turn, &self.gait);
        let (Some(arm), Some(swing)) = (self.rider.at_rest(), self.swing) else {
            return Ok(Step::Working((commanded as f64 - 1.0 + self.rider.progress()) / MOVES as f64));
        };
        let [near, far] =
            [gait.rolling, gait.passage(&self.obstacle).end].map(|stance| gait.postures(&stance));
        let (from, swing, to) = match end {
            End::Front => (near, swing, far),
            End::Rear => {
                let [near, far] = [near, far].map(|postures| postures.map(|q| Inspector::mirrored(&q)));
                (far, swing.mirrored().backward(), near)
            }
        };
        let motion = match commanded {
            0 | 1 => gait.straight(arm.commanded, from[commanded + 1])?,
            2 => swing,
            3 | 4 => gait.straight(arm.commanded, to[4 - commanded])?,
            _ => return Ok(Step::Enter(CLOSE)),
        };
        self.rider.servo.command(job, Command::Drive(motion));
        self.turn.1 += 1;
        Ok(Step::Working(commanded as f64 / MOVES as f64))
    }

    fn close(&mut self, job: &mut Job) -> Step {
        let (end, _) = self.turn;
        if self.rider.grip(job, Grip::Both) < 1.0 {
            return Step::Working(0.5);
        }
        self.turn = (end.other(), 0);
        if end == End::Front {
            return Step::Enter(SHIFT);
        }
        self.crossed += 1;
        self.room_behind = self.gait.room_after(&self.obstacle);
        if self.crossed == self.gait.crossing.obstacles { Step::Done } else { Step::Enter(APPROACH) }
    }
}

impl Mission for Crossing {
    const STATES: &[&str] = &["start", "approach", "plan", "open", "front", "close", "shift", "rear"];

    fn listen(&mut self, job: &mut Job) {
        self.rider.listen(job);
        self.sighting = self.sightings.get(job).unwrap_or(self.sighting);
    }

    fn step(&mut self, job: &mut Job, state: usize, _: Duration) -> Result<Step, Fault> {
        let (end, _) = self.turn;
        match state {
            START => self.start(job),
            APPROACH => self.steer(job, PLAN, |robot, seen| robot.gait.approach(seen, robot.room_behind)),
            PLAN => self.plan(job),
            OPEN => {
                let next = if end == End::Front { FRONT } else { REAR };
                self.sighting.map(|_| then(self.rider.grip(job, Grip::Open(end)), Step::Enter(next)))
            }
            FRONT | REAR => self.go_round(job),
            CLOSE => Ok(self.close(job)),
            _ => self.steer(job, OPEN, |robot, seen| robot.gait.shift(seen, &robot.obstacle)),
        }
    }

    fn timeout(&self, state: usize) -> Duration {
        if matches!(state, OPEN | CLOSE) { self.claw_timeout } else { self.gait.crossing.timeout }
    }

    fn hindrance(&self, _: usize) -> Option<Fault> {
        self.sighting.err().or(self.rider.hindrance())
    }
}
