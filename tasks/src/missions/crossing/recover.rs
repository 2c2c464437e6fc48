//! The state machine that gets both claws to grip again after a failed run.
//!
//! It can do without what the failed run knew: the claws' switches say which claw holds, the joints where the other
//! is, and the sensor what is between them. It opens no claw that grips, and does not roll.

use std::fmt::Write;
use std::time::Duration;

use hotstick_executive::{Job, Latest, Sender};
use hotstick_motion::{Joints, Quintic};
use hotstick_rt_config::Arm;
use hotstick_rt_config::missions::crossing::{CrossingProfile, JOINTS};
use serde::{Deserialize, Serialize};

use super::devices::Devices;
use super::gait::for_claw;
use super::lookout::RECORD_BEHIND;
use super::machine::State;
use super::positioning::SightingAverage;
use super::{CrossingFault, Gait, Obstacle, Sighting, Stranded, Support};
use crate::claws::{End, Grip};
use crate::fault::{Fault, MotionFault};
use crate::missions::riding::Rider;
use crate::missions::{Briefing, StateMachine, Step};
use crate::planner::PlannerClient;
use crate::servo::ServoState;
use crate::sync::SyncTask;

/// What the failed run last read of the rods. A claw is set down by the encoders alone, and nothing else would show
/// a zero that has been lost since.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct LastReading {
    rods: Joints,
    /// How far from there each may have come to rest.
    slack: Joints,
    /// The joint whose encoder was seen to jump, from 1.
    jumped: Option<u8>,
}

impl LastReading {
    /// Of a run that has ended. `None` if the drives never reported.
    pub fn of(sync: &SyncTask, arm: &Arm) -> Option<Self> {
        sync.final_state().feedback?;
        // A drive that was not heard to stop has run on to its last setpoint.
        let unheard_s = 2.0 * sync.master().config().following_lag.as_secs_f64();
        let (mut rods, mut slack) = (Joints::zeros(JOINTS), Joints::zeros(JOINTS));
        // The master's own readings go on through a shutdown, which the task's do not.
        for (rod, axis) in sync.master().feedback().take(JOINTS).enumerate() {
            rods[rod] = axis.position + arm.zero_offset(rod);
            slack[rod] = arm.parked_tolerance + axis.velocity.abs() * unheard_s;
        }
        let jumped = match sync.encoder_jump() {
            Some(MotionFault::EncoderJump { joint, .. }) => Some(joint),
            _ => None,
        };
        Some(Self { rods, slack, jumped })
    }

    fn check(&self, rods: &Joints) -> Result<(), CrossingFault> {
        self.jumped.map_or(Ok(()), |joint| Err(CrossingFault::ZeroLost { joint }))?;
        let moved = *rods - self.rods;
        let mut joints = (1..).zip(moved.iter().zip(self.slack.iter()));
        match joints.find(|(_, (moved, slack))| moved.abs() > **slack) {
            Some((joint, (moved, _))) => {
                Err(CrossingFault::RodMoved { joint, by_mm: 1e3 * moved.abs() as f32 })
            }
            None => Ok(()),
        }
    }
}

/// A recovery's connections, besides those to the servo and the claws.
pub struct RecoveryLinks {
    /// To a [`WayBack`](super::WayBack).
    pub planner: PlannerClient<Stranded, Option<Quintic>>,
    /// From the lookout.
    pub sightings: Latest<Result<Sighting, Fault>>,
    /// From the lookout, [looking back](super::Lookout::looking_back).
    pub behind: Latest<Result<Option<Obstacle>, Fault>>,
    /// To the lookout.
    pub support: Sender<Support>,
}

/// Sets the free claw down on the line, and closes it.
pub struct Recover {
    devices: Devices,
    planner: PlannerClient<Stranded, Option<Quintic>>,
    behind: Latest<Result<Option<Obstacle>, Fault>>,
    has_looked_back: bool,
    gait: Gait,
    last_reading: Option<LastReading>,
    average: SightingAverage,
    /// The claw that does not grip.
    claw: End,
    stranded: Option<Stranded>,
}

impl Recover {
    /// A recovery that has yet to start. Without a `last_reading` it takes the joints' zeros to be right.
    pub fn new(
        profile: &CrossingProfile,
        gait: Gait,
        rider: Rider<()>,
        links: RecoveryLinks,
        last_reading: Option<LastReading>,
    ) -> Self {
        let mut devices = Devices::new(profile, rider, links.sightings);
        devices.support = Some(links.support);
        Self {
            devices,
            planner: links.planner,
            behind: links.behind,
            has_looked_back: false,
            gait,
            last_reading,
            average: SightingAverage::default(),
            claw: End::Front,
            stranded: None,
        }
    }

    /// Takes a look, which also gives the claws time to report their grips.
    fn start(&mut self, job: &mut Job) -> Result<Step<State>, Fault> {
        let holds = [End::Rear, End::Front].map(|claw| self.devices.rider.holds(claw));
        let behind = self.behind.get(job).and_then(Result::ok);
        self.has_looked_back |= behind.is_some();
        let (arm, next) = match (self.devices.rider.servo.arrived(), self.devices.sighting) {
            (Some(_), _) if holds == [true; 2] => return Ok(Step::Done),
            (Some(arm), Ok([next, _])) => (arm, next),
            _ => return Ok(Step::Working(0.0)),
        };
        let Some(look) = self.average.add(&[next, behind.flatten()]) else { return Ok(Step::Working(0.5)) };
        self.claw = match holds {
            [true, _] => End::Front,
            [_, true] => End::Rear,
            _ => return Err(CrossingFault::NoClawGrips.into()),
        };
        self.choose_way(job, &arm, look)
    }

    fn choose_way(&mut self, job: &mut Job, arm: &ServoState, look: Sighting) -> Result<Step<State>, Fault> {
        let obstacle = self.obstacle_between_claws(arm, look);
        self.devices.hang_from(job, Support::One { holder: self.claw.other(), obstacle });
        let way_down = self.gait.way_down(self.claw, arm.commanded);
        if way_down.as_ref().is_some_and(|postures| postures.len() == 1) {
            return Ok(Step::Enter(State::Close));
        }
        self.last_reading.iter().try_for_each(|reading| reading.check(&arm.drives))?;
        if let Some(postures) = way_down {
            return Ok(self.devices.prepare(self.gait.through(&postures)?));
        }
        let obstacle = obstacle.ok_or(match self.claw {
            End::Rear if !self.has_looked_back => Fault::NoRecord(RECORD_BEHIND),
            _ => CrossingFault::LostFromSight.into(),
        })?;
        self.stranded = Some(Stranded {
            posture: for_claw(self.claw, arm.commanded),
            obstacle: Obstacle { ahead: obstacle.ahead.abs(), ..obstacle },
            is_mirrored: self.claw == End::Rear,
        });
        Ok(Step::Enter(State::Plan))
    }

    /// The one that the free claw was going round, with its `ahead` counted from the claw that holds.
    fn obstacle_between_claws(&self, arm: &ServoState, look: Sighting) -> Option<Obstacle> {
        let (rear_claw_m, side) = match self.claw {
            End::Front => (0.0, 1.0),
            End::Rear => (arm.tool.pose.inverse().translation.x, -1.0),
        };
        let from_holder = |seen: Obstacle| Obstacle { ahead: seen.ahead + rear_claw_m, ..seen };
        look.into_iter().flatten().map(from_holder).find(|obstacle| {
            (side * obstacle.ahead - self.gait.stand_off(obstacle)).abs() <= self.gait.crossing.claw_room_m
        })
    }

    fn plan(&mut self, job: &mut Job) -> Result<Step<State>, Fault> {
        let Some(swing) = self.planner.ask(job, self.stranded) else { return Ok(Step::Working(0.0)) };
        let moves = self.gait.way_back(self.claw, &swing.ok_or(CrossingFault::NoWayBack(self.claw))?)?;
        Ok(self.devices.prepare(moves))
    }
}

impl StateMachine for Recover {
    type State = State;

    fn listen(&mut self, job: &mut Job) {
        self.devices.listen(job);
    }

    fn step(&mut self, job: &mut Job, state: State, _: Duration) -> Result<Step<State>, Fault> {
        match state {
            State::Start => self.start(job),
            State::Plan => self.plan(job),
            // A stop may have closed it in the air.
            State::Open => self.devices.open(job, self.claw),
            State::Front | State::Rear => Ok(self.devices.move_claw(job)),
            State::Close => Ok(self.devices.rider.grip(job, Grip::Both).then(Step::Done)),
            State::Approach | State::Shift => unreachable!("a recovery does not roll"),
        }
    }

    fn timeout(&self, state: State) -> Duration {
        self.devices.timeout(state)
    }

    fn timeout_cause(&self, _: State) -> Option<Fault> {
        self.devices.timeout_cause()
    }

    fn needs_confirmation(&self, state: State) -> bool {
        state == State::Open
    }

    fn briefing(&self) -> Briefing {
        let way = if self.stranded.is_some() { "swings to the rolling stance, and is" } else { "is" };
        let mut briefing = Briefing::new();
        write!(briefing, "The {} claw {way} set down on the line.", self.claw).expect("it is short enough");
        briefing
    }
}
