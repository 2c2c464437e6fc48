//! The robot, as the mission's state machine and the recovery's both use it.

use std::time::Duration;

use hotstick_executive::{Job, Latest, Sender};
use hotstick_motion::Quintic;
use hotstick_rt_config::missions::crossing::CrossingProfile;

use super::lookout::RECORDS;
use super::machine::State;
use super::{Sighting, Support};
use crate::claws::{End, Grip};
use crate::fault::Fault;
use crate::missions::Step;
use crate::missions::riding::Rider;
use crate::servo::Command;

pub(super) struct Devices {
    pub(super) rider: Rider<()>,
    sightings: Latest<Result<Sighting, Fault>>,
    pub(super) sighting: Result<Sighting, Fault>,
    /// To the lookout.
    pub(super) support: Option<Sender<Support>>,
    /// What the free claw is to do, and how many of those moves have been sent.
    moves: Vec<Quintic>,
    moves_sent: usize,
    timeout: Duration,
    claw_timeout: Duration,
}

impl Devices {
    pub(super) fn new(
        profile: &CrossingProfile,
        rider: Rider<()>,
        sightings: Latest<Result<Sighting, Fault>>,
    ) -> Self {
        Self {
            rider,
            sightings,
            sighting: Err(Fault::NoRecord(RECORDS[0])),
            support: None,
            moves: Vec::new(),
            moves_sent: 0,
            timeout: profile.crossing.timeout,
            claw_timeout: profile.claws.timeout,
        }
    }

    pub(super) fn listen(&mut self, job: &mut Job) {
        self.rider.listen(job);
        self.sighting = self.sightings.get(job).unwrap_or(self.sighting);
    }

    /// Tells the lookout what the robot hangs from.
    pub(super) fn hang_from(&mut self, job: &mut Job, support: Support) {
        self.support.iter_mut().for_each(|lookout| lookout.send(job, support));
    }

    /// The way that the claw which is opened next will go.
    pub(super) fn prepare(&mut self, moves: Vec<Quintic>) -> Step<State> {
        (self.moves, self.moves_sent) = (moves, 0);
        Step::Enter(State::Open)
    }

    pub(super) fn open(&mut self, job: &mut Job, claw: End) -> Result<Step<State>, Fault> {
        let next = if claw == End::Front { State::Front } else { State::Rear };
        self.sighting.map(|_| self.rider.grip(job, Grip::Open(claw)).then(Step::Enter(next)))
    }

    /// Sends each move once the one before has arrived.
    pub(super) fn move_claw(&mut self, job: &mut Job) -> Step<State> {
        if self.rider.servo.arrived().is_some() {
            let Some(next) = self.moves.get(self.moves_sent) else { return Step::Enter(State::Close) };
            self.rider.servo.command(job, Command::Drive(*next));
            self.moves_sent += 1;
        }
        let done = self.moves_sent as f64 - 1.0 + self.rider.servo.progress().share();
        Step::Working(done / self.moves.len() as f64)
    }

    pub(super) fn timeout(&self, state: State) -> Duration {
        if matches!(state, State::Open | State::Close) { self.claw_timeout } else { self.timeout }
    }

    pub(super) fn timeout_cause(&self) -> Option<Fault> {
        self.sighting.err().or(self.rider.claw_fault())
    }
}
