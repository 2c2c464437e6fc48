//! The `bolts` task: two MX-64s on one port tighten or unscrew the spacer's bolts. Run it at 100 Hz.
//!
//! The motors turn only while the arm is ready and `sync` keeps saying so.

mod bolt;
mod presence;

use std::time::Duration;

use hotstick_drivers::dynamixel::{self, Bus, Current, Feedback, MOTORS, Protocol};
use hotstick_executive::{Job, Latest, Sender, Shutdown, Task, Time};
use serde::{Deserialize, Serialize};

use self::bolt::Bolt;
pub use self::bolt::{BoltFault, BoltPhase};
use self::presence::PresenceCheck;
use crate::arm::{ArmState, Phase, StopRequest};
use crate::fault::{Fault, Role};
use crate::serial::{SerialPort, drain};

/// An answer this soon after a stop may be to a request from before it.
const ANSWER_DELAY: Duration = Duration::from_millis(50);
/// Ample for a motor to brake and say so.
const BRAKING_TIME: Duration = Duration::from_millis(400);
/// Two counts of a motor's speed.
const REST_RPM: f64 = 0.5;

/// The motors, and what makes a bolt tight.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Settings {
    /// How the motors are set up. Their cap must allow a current over `current_limit`.
    pub motors: dynamixel::Settings,
    /// The speed of tightening and unscrewing. Positive tightens counter-clockwise.
    pub rpm: f64,
    /// A tight bolt keeps its motor's current above this.
    pub current_limit: Current,
    /// For how long it does, without a break.
    pub hold: Duration,
    /// The fewest and the most turns after which a sound bolt is tight on a conductor.
    pub window_turns: [f64; 2],
    /// The fewest turns from half the current limit until a sound bolt stalls. A jam is abrupt.
    pub seating_turns: f64,
    /// How far in each bolt is at the start. If that is unknown, it is backed right out before it is tightened.
    pub start_turns: [Option<f64>; MOTORS],
    /// The motors stop when the arm's state is older than this.
    pub arm_timeout: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            motors: dynamixel::Settings::default(),
            rpm: 15.0,
            current_limit: Current { amps: 1.15 },
            hold: Duration::from_secs(2),
            window_turns: [3.4, 4.7],
            seating_turns: 0.075,
            start_turns: [Some(0.0); MOTORS],
            arm_timeout: Duration::from_millis(120),
        }
    }
}

/// The task's connections. It sends at most one message per job on each.
pub struct Links {
    /// To both motors.
    pub port: SerialPort,
    /// From the mission. A command stands until the next, and may be repeated.
    pub commands: Latest<BoltCommand>,
    /// From `sync`.
    pub arm: Latest<ArmState>,
    /// To the mission.
    pub state: Sender<BoltsState>,
    /// To `sync`, once something has failed.
    pub stop: Sender<StopRequest>,
}

/// What both bolts are to do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum BoltCommand {
    /// Stand still.
    Stop,
    /// Turn in until tight. A bolt that was left near its seat is first backed off, so that it is judged afresh.
    Tighten,
    /// Turn right out.
    Unscrew,
}

/// Whether the motors stand still.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Rest {
    /// One is driven, or has yet to answer since it was stopped. Keep the task running.
    NotYet,
    /// Both say so.
    Confirmed,
    /// One does not say so, but its watchdog has had time to act.
    ByWatchdog,
    /// One does not say so, and has no watchdog. It may still be turning.
    Unknown,
}

/// One bolt.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct BoltState {
    /// What it is doing, or how it was left.
    pub phase: BoltPhase,
    /// How far in it is, if that is known. A later run takes it as [`Settings::start_turns`].
    pub turns: Option<f64>,
    /// What its motor last said: speed, current and load.
    pub motor: Option<Feedback>,
}

/// From `bolts`, once per job.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct BoltsState {
    /// Both motors are set up, and nothing has failed.
    pub ready: bool,
    /// In the order of the motors' ids.
    pub bolts: [BoltState; MOTORS],
    /// Whether the motors stand still.
    pub rest: Rest,
    /// The first failure.
    pub fault: Option<Fault>,
    /// The longest wait for an answer during the set-up.
    pub round_trip: Option<Duration>,
}

impl BoltsState {
    /// Whether both bolts are in `phase`, and their motors have come to rest.
    pub fn both(&self, phase: BoltPhase) -> bool {
        self.rest == Rest::Confirmed && self.bolts.iter().all(|bolt| bolt.phase == phase)
    }
}

/// Turns the two bolts as told, and calls one tight only once it has seated on a conductor.
pub struct Bolts {
    settings: Settings,
    links: Links,
    bus: Bus,
    bolts: [Bolt; MOTORS],
    driven_at: Time,
    fault: Option<Fault>,
}

impl Bolts {
    /// A task whose first act is to stop both motors.
    pub fn new(settings: Settings, links: Links) -> Self {
        let bolts = settings.start_turns.map(|turns| Bolt::new(settings, turns));
        Self { settings, links, bus: Bus::new(settings.motors), bolts, driven_at: Time::START, fault: None }
    }

    /// For a tool that may be empty. Bolts that start open then count as open only after [`BoltCommand::Unscrew`] has
    /// turned them a little. A motor that draws less than `least` for that has no bolt: [`BoltFault::Missing`].
    pub fn checking_presence(mut self, least: Current) -> Self {
        self.bolts.iter_mut().for_each(|bolt| bolt.require_presence(PresenceCheck::new(least)));
        self
    }

    /// The state at `now`, as a job sends it.
    pub fn state(&self, now: Time) -> BoltsState {
        BoltsState {
            ready: self.fault.is_none() && self.bus.is_ready(),
            bolts: self.bolts.each_ref().map(Bolt::state),
            rest: self.rest(now),
            fault: self.fault,
            round_trip: self.bus.round_trip(),
        }
    }

    fn listen(&mut self, job: &mut Job) {
        let now = job.now().since_start();
        let line = drain(&mut self.links.port, job, |mut input| {
            while let Some((index, feedback)) = self.bus.receive(now, &mut input) {
                if let Err(cause) = self.bolts[index].observe(feedback) {
                    self.fault.get_or_insert(Fault::Bolt { motor: self.settings.motors.ids[index], cause });
                }
            }
        });
        let arm_is_stale = self.links.arm.age(job) > self.settings.arm_timeout;
        self.fault = (self.fault)
            .or(line.err().map(Fault::BoltLine))
            .or(self.bus.error().map(Fault::BoltMotor))
            .or(arm_is_stale.then_some(Fault::TaskSilent(Role::Sync)));
    }

    fn command(&mut self, job: &mut Job) -> BoltCommand {
        let arm_is_ready = self.links.arm.get(job).is_some_and(|arm| arm.phase == Phase::Ready);
        let may_turn = arm_is_ready && self.fault.is_none() && self.bus.is_ready();
        self.links.commands.get(job).filter(|_| may_turn).unwrap_or(BoltCommand::Stop)
    }

    fn rest(&self, now: Time) -> Rest {
        let answers_count_from = (self.driven_at + ANSWER_DELAY).since_start();
        let is_still = |motor: Feedback| motor.at > answers_count_from && motor.rpm.abs() < REST_RPM;
        if self.bolts.iter().all(|bolt| bolt.state().motor.is_some_and(is_still)) {
            Rest::Confirmed
        } else if now - self.driven_at < self.settings.motors.watchdog + BRAKING_TIME {
            Rest::NotYet
        } else if self.settings.motors.protocol == Protocol::V2 {
            Rest::ByWatchdog
        } else {
            Rest::Unknown
        }
    }

    fn drive(&mut self, job: &mut Job, command: BoltCommand) {
        let speeds = self.bolts.each_mut().map(|bolt| bolt.obey(command));
        if speeds != [0.0; MOTORS] {
            self.driven_at = job.now();
        }
        self.bus.set_speeds(speeds);
        let request = self.bus.poll(job.now().since_start());
        self.links.port.write(job, request);
        let state = self.state(job.now());
        self.links.state.send(job, state);
        if let Some(fault) = self.fault {
            self.links.stop.send(job, StopRequest::Fault(fault));
        }
    }
}

impl Task for Bolts {
    fn step(&mut self, job: &mut Job) {
        self.listen(job);
        let command = self.command(job);
        self.drive(job, command);
    }

    fn shut_down(&mut self, job: &mut Job) -> Shutdown {
        if self.rest(job.now()) != Rest::NotYet {
            return Shutdown::Done;
        }
        self.listen(job);
        self.drive(job, BoltCommand::Stop);
        Shutdown::Pending
    }
}
