//! The `mission` task: it steps a state machine, and sees the run through its stop.

use std::time::Duration;

use hotstick_executive::{Job, Latest, Sender, Task, Time};
use serde::{Deserialize, Serialize};

use super::{AfterFault, Mission, Step};
use crate::arm::{ArmState, Phase, StopRequest};
use crate::fault::{Fault, Role};
use crate::operator::{Operator, OperatorInput, SpeedShare};

/// How the sequencer treats any mission.
#[derive(Clone, Copy, Debug)]
pub struct Settings {
    /// Whether the states that ask for it wait for the operator.
    pub confirm: bool,
    /// The silence after which `sync` counts as gone.
    pub sync_silence: Duration,
    /// How long the drives then need to notice, and to stop by themselves.
    pub watchdog_stop: Duration,
}

/// The task's connections. It sends at most one message per job on each.
pub struct Links {
    /// From `sync`. On a robot without drives, the task that owns the actuators sends its phase and its first
    /// fault in every job, with no feedback.
    pub arm: Latest<ArmState>,
    /// To the same task.
    pub stop: Sender<StopRequest>,
    /// For the display.
    pub status: Sender<Status>,
    /// The state, and when it was entered. It is also this task's pulse.
    pub stage: Sender<(u8, Time)>,
    /// Signals and confirmations.
    pub operator: Operator,
}

/// A sentence or two for the operator.
pub type Briefing = arrayvec::ArrayString<160>;

/// From `mission`, once per job.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Status {
    /// An index into [`Mission::STATES`].
    pub state: u8,
    /// What it is doing there.
    pub activity: Activity,
    /// Empty unless it is asking.
    pub briefing: Briefing,
}

/// What a mission is doing in its state.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Activity {
    /// This much of the state is done, from 0 to 1.
    Working(f32),
    /// It waits for the operator, for the confirmation with this number, counted from 1.
    Asking(u32),
    /// Everything has been told to stop.
    Stopping,
}

/// How a mission ended.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ending {
    /// It did its work.
    Done,
    /// It could not. `sync` may know of an earlier cause.
    Failed(Fault),
}

/// Steps a [`Mission`], times its states, asks the operator, and ends the run once all is at rest.
pub struct Sequencer<M> {
    mission: M,
    settings: Settings,
    links: Links,
    /// From each actuator that is not a drive: whether its stop is over.
    actuators: Vec<Latest<bool>>,
    /// Each state that was entered, and when. The last is the present one.
    history: Vec<(usize, Time)>,
    /// The present state's first step. Its timeout runs from then.
    begun: Option<Time>,
    confirmations_used: u32,
    /// Whether each state after the first waits for the operator.
    is_stepping: bool,
    speed: Option<SpeedShare>,
    /// What reduced speed has cost the present state. Its timeout is that much later.
    slowed_by: Duration,
    /// To `sync`, and when it was last used, until `sync` has obeyed.
    restart: Option<Sender<()>>,
    restarted_at: Option<Time>,
    ending: Option<Ending>,
    ended_at: Option<Time>,
}

impl<M: Mission> Sequencer<M> {
    /// A sequencer in the mission's first state.
    pub fn new(mission: M, settings: Settings, links: Links) -> Self {
        Self {
            mission,
            settings,
            links,
            actuators: Vec::new(),
            history: vec![(0, Time::START)],
            begun: None,
            confirmations_used: 0,
            is_stepping: false,
            speed: None,
            slowed_by: Duration::ZERO,
            restart: None,
            restarted_at: None,
            ending: None,
            ended_at: None,
        }
    }

    /// Keeps the run going after a stop until each of these says `true`, or has been silent for as long as a
    /// watchdog needs.
    pub fn waiting_for(self, actuators: Vec<Latest<bool>>) -> Self {
        Self { actuators, ..self }
    }

    /// Whether every state after the first waits for the operator, and not only those that ask for it.
    pub fn stepping(self, is_stepping: bool) -> Self {
        Self { is_stepping, ..self }
    }

    /// Lets the states' timeouts run at the arm's share of its speed. At zero no state begins.
    pub fn with_speed(self, speed: Option<SpeedShare>) -> Self {
        Self { speed, ..self }
    }

    /// For a machine that serves requests. It may [start again](Mission::after_fault) after a fault, by way of
    /// `restart`, and a pause holds up none of its states.
    pub fn serving(self, restart: Option<Sender<()>>) -> Self {
        Self { restart, ..self }
    }

    /// The state machine, as its last step left it.
    pub fn mission(&self) -> &M {
        &self.mission
    }

    /// Each state that was entered, and when.
    pub fn history(&self) -> impl Iterator<Item = (&'static str, Time)> {
        self.history.iter().map(|&(state, entered)| (M::STATES[state], entered))
    }

    /// `None` if this task stopped running before the mission ended.
    pub fn ending(&self) -> Option<Ending> {
        self.ending
    }

    /// When it first asked for the stop.
    pub fn ended_at(&self) -> Option<Time> {
        self.ended_at
    }

    fn stage(&self) -> (usize, Time) {
        self.history[self.history.len() - 1]
    }

    fn work(&mut self, job: &mut Job) -> Result<Activity, Fault> {
        let OperatorInput { interrupted, confirmations } = self.links.operator.input(job);
        if self.awaits_restart(job) {
            return Ok(Activity::Working(0.0));
        } else if let Some(fault) = self.links.arm.get(job).and_then(|arm| arm.fault) {
            return Err(fault);
        } else if self.links.arm.age(job) > self.settings.sync_silence {
            return Err(Fault::TaskSilent(Role::Sync));
        } else if interrupted {
            return Err(Fault::Interrupted);
        }

        let ((state, _), speed) = (self.stage(), SpeedShare::input(self.speed.as_ref(), job));
        let must_ask = (self.is_stepping && self.history.len() > 1)
            || (self.settings.confirm && self.mission.needs_confirmation(state));
        if self.begun.is_none() {
            if must_ask && confirmations == self.confirmations_used {
                return Ok(Activity::Asking(confirmations + 1));
            } else if speed == 0.0 && self.restart.is_none() {
                return Ok(Activity::Working(0.0));
            }
            self.confirmations_used += u32::from(must_ask);
        }
        let (elapsed, limit) =
            (job.now() - *self.begun.get_or_insert(job.now()), self.mission.timeout(state));
        self.slowed_by += job.period().mul_f64(1.0 - speed);
        if elapsed.saturating_sub(self.slowed_by) > limit {
            return Err(self.mission.hindrance(state).unwrap_or(Fault::Timeout(limit)));
        }
        Ok(match self.mission.step(job, state, elapsed)? {
            Step::Working(share) => Activity::Working(share.clamp(0.0, 1.0) as f32),
            Step::Enter(next) => {
                self.history.push((next, job.now()));
                (self.begun, self.slowed_by) = (None, Duration::ZERO);
                Activity::Working(0.0)
            }
            Step::Done => {
                self.ending = Some(Ending::Done);
                Activity::Stopping
            }
        })
    }

    /// Whether what `sync` says is still of the stop before.
    fn awaits_restart(&mut self, job: &mut Job) -> bool {
        let Some(sent) = self.restarted_at else { return false };
        let is_due = job.now() - sent > job.period() + self.settings.sync_silence;
        self.restarted_at.take_if(|_| is_due).is_none()
    }

    /// Whether the run outlasts a stop that is over.
    fn goes_on(&mut self, job: &mut Job, ending: Ending) -> bool {
        let (Ending::Failed(fault), Some(restart)) = (ending, &mut self.restart) else { return false };
        if self.links.operator.input(job).interrupted || self.links.arm.age(job) > self.settings.sync_silence
        {
            return false;
        }
        // The hub knows the first cause.
        let fault = self.links.arm.get(job).and_then(|arm| arm.fault).unwrap_or(fault);
        let after = self.mission.after_fault(job, fault);
        if after == AfterFault::Restart {
            restart.send(job, ());
            self.history.push((0, job.now()));
            (self.ending, self.ended_at, self.restarted_at) = (None, None, Some(job.now()));
            (self.begun, self.slowed_by) = (None, Duration::ZERO);
        }
        after != AfterFault::End
    }

    fn actuators_have_stopped(&mut self, job: &mut Job) -> bool {
        let unattended = self.settings.watchdog_stop;
        let stopped =
            self.actuators.iter_mut().map(|one| one.get(job) == Some(true) || one.age(job) > unattended);
        // Counted, so that every one of them is read.
        stopped.filter(|stopped| !stopped).count() == 0
    }

    fn stop(&mut self, job: &mut Job, ending: Ending, actuators_have_stopped: bool) {
        self.ended_at.get_or_insert(job.now());
        let request = match ending {
            Ending::Done => StopRequest::Finished,
            Ending::Failed(fault) => StopRequest::Fault(fault),
        };
        let has_stopped =
            self.links.arm.get(job).is_some_and(|arm| matches!(arm.phase, Phase::Stopped { .. }));
        if has_stopped && self.goes_on(job, ending) {
            return;
        }
        self.links.stop.send(job, request);
        let was_left_to_watchdogs = self.links.arm.age(job) > self.settings.watchdog_stop;
        if (has_stopped || was_left_to_watchdogs) && actuators_have_stopped && self.mission.has_settled() {
            job.end_run();
        }
    }
}

impl<M: Mission> Task for Sequencer<M> {
    fn step(&mut self, job: &mut Job) {
        self.mission.listen(job);
        let mut activity = Activity::Stopping;
        if self.ending.is_none() {
            match self.work(job) {
                Ok(working) => activity = working,
                Err(fault) => self.ending = Some(Ending::Failed(fault)),
            }
        }
        let actuators_have_stopped = self.actuators_have_stopped(job);
        if let Some(ending) = self.ending {
            self.stop(job, ending, actuators_have_stopped);
        }
        let (state, entered) = self.stage();
        let briefing =
            if matches!(activity, Activity::Asking(_)) { self.mission.briefing() } else { Briefing::new() };
        self.links.status.send(job, Status { state: state as u8, activity, briefing });
        self.links.stage.send(job, (state as u8, entered));
    }
}
