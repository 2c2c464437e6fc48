//! Whatever moves, apart from an arm: it is driven while all is well, and braked on every way out of a run.

use std::time::Duration;

use hotstick_executive::{Job, Latest, Message, Receiver, Report, Sender, Shutdown, Task, TaskId, Time};
use hotstick_tasks::arm::{ArmState, Phase, StopRequest};
use hotstick_tasks::fault::Fault;

use super::{Graph, Installed, MISSION};
use crate::Result;

/// After a stop the mission ends the run. If it has not within this time, it is gone.
pub(super) const MISSION_GRACE: Duration = Duration::from_secs(3);

/// A device that moves something. Its methods run on a real-time thread.
///
/// From the first fault, panic, signal or stale command anywhere in the run, and at its end, the runtime calls
/// [`brake`](Self::brake) and never [`drive`](Self::drive) again.
pub trait Actuator: Send + 'static {
    /// What its controller sends it, in every job. A silence of `safety.task_silence_ms` stops the run.
    type Command: Message;

    /// The silence after which the device brakes by itself. That is all that stops it if this task or the
    /// whole process dies, so `check` and `run` refuse an actuator that has none.
    fn watchdog(&self) -> Option<Duration>;

    /// Hands the newest command to the device.
    fn drive(&mut self, job: &mut Job, command: Self::Command) -> Result<(), Fault>;

    /// Tells the device to brake or hold, and says whether it is at rest.
    fn brake(&mut self, job: &mut Job) -> bool;

    /// Called until the first command, for a device that has a start-up to go through. Says whether the run could
    /// end now without braking it.
    fn stand_by(&mut self, job: &mut Job) -> Result<bool, Fault> {
        Ok(self.brake(job))
    }

    /// The longest that braking may take. A stop that is not confirmed by then fails the run.
    fn braking_time(&self) -> Duration {
        Duration::from_secs(2)
    }

    /// What the user should know after the run, a clause each. This alone is called on a normal thread.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }
}

/// An actuator, as the rest of the safe stop knows it.
pub(super) struct Registered {
    pub(super) task: TaskId,
    /// For the state machine: whether it is at rest after a stop, or has had its time.
    pub(super) has_stopped: Latest<bool>,
    /// `None` if its task hung.
    pub(super) report: fn(&Installed, &Report, TaskId) -> Option<ActuatorReport>,
}

/// How a run left an actuator.
#[derive(Default)]
pub(super) struct ActuatorReport {
    pub(super) is_at_rest: bool,
    pub(super) warnings: Vec<String>,
}

impl Graph {
    /// Runs `actuator` as the task `name`, on what comes in `commands`.
    pub fn actuator<A: Actuator>(
        &mut self,
        name: &str,
        actuator: A,
        commands: Receiver<A::Command>,
    ) -> Result<()> {
        let (id, mission) = (self.tasks.declare(name)?, self.tasks.declare(MISSION)?);
        let watchdog = actuator.watchdog();
        self.requirements.add_actuator(self.tasks.slot(id).spec(), watchdog);
        let unattended_stop = 2 * watchdog.unwrap_or_default() + actuator.braking_time();
        self.stop.unattended_stop = self.stop.unattended_stop.max(unattended_stop);
        self.stop.add_watchdog(watchdog.unwrap_or(Duration::MAX));

        let (has_stopped, for_mission) = self.tasks.slot(id).channel_to(self.tasks.slot(mission), 1);
        let report = |tasks: &Installed, report: &Report, id| {
            let (_, task) = tasks.of_type::<ActuatorTask<A>>(report).find(|(found, _)| *found == id)?;
            Some(ActuatorReport { is_at_rest: task.is_at_rest, warnings: task.actuator.warnings() })
        };
        self.stop.actuators.push(Registered { task: id, has_stopped: for_mission.latest(), report });
        let writers = self.channels.iter().filter(|channel| channel.readers.contains(&id));
        let slowest =
            writers.map(|channel| self.tasks.slot(channel.writer).spec().period).max().unwrap_or_default();
        let task = ActuatorTask {
            actuator,
            id,
            commands: commands.latest(),
            hub: self.stop_state(name)?,
            stop: self.stop_line(name)?,
            has_stopped,
            hub_silence: self.timing.safety.task_silence,
            // One lost job of its controller is ridden out.
            command_silence: self.timing.safety.task_silence.max(2 * slowest),
            braking_since: None,
            is_at_rest: false,
        };
        self.task(name, task)
    }
}

struct ActuatorTask<A: Actuator> {
    actuator: A,
    id: TaskId,
    commands: Latest<A::Command>,
    hub: Latest<ArmState>,
    stop: Sender<StopRequest>,
    has_stopped: Sender<bool>,
    hub_silence: Duration,
    command_silence: Duration,
    braking_since: Option<Time>,
    is_at_rest: bool,
}

impl<A: Actuator> ActuatorTask<A> {
    /// Drives or holds for one more job, and says whether the run goes on.
    fn operate(
        &mut self,
        job: &mut Job,
        phase: Option<Phase>,
        command: Option<A::Command>,
    ) -> Result<bool, Fault> {
        if matches!(phase, Some(Phase::Stopping | Phase::Stopped { .. }))
            || self.hub.age(job) > self.hub_silence
        {
            return Ok(false);
        }
        match command.filter(|_| phase == Some(Phase::Ready)) {
            Some(_) if self.commands.age(job) > self.command_silence => {
                return Err(Fault::StaleCommand(self.id));
            }
            Some(command) => {
                self.is_at_rest = false;
                self.actuator.drive(job, command)?;
            }
            None => self.is_at_rest = self.actuator.stand_by(job)?,
        }
        Ok(true)
    }
}

impl<A: Actuator> Task for ActuatorTask<A> {
    fn step(&mut self, job: &mut Job) {
        let (phase, command) = (self.hub.get(job).map(|hub| hub.phase), self.commands.get(job));
        if self.braking_since.is_none() {
            match self.operate(job, phase, command) {
                Ok(true) => return self.has_stopped.send(job, false),
                Ok(false) => {}
                Err(fault) => self.stop.send(job, StopRequest::Fault(fault)),
            }
        }
        let braked_for = job.now() - *self.braking_since.get_or_insert(job.now());
        self.is_at_rest = self.actuator.brake(job);
        let limit = self.actuator.braking_time();
        self.has_stopped.send(job, self.is_at_rest || braked_for > limit);
        if braked_for > limit + MISSION_GRACE && self.hub.age(job) > MISSION_GRACE {
            job.end_run();
        }
    }

    fn shut_down(&mut self, job: &mut Job) -> Shutdown {
        if job.task_panicked() {
            self.stop.send(job, StopRequest::Fault(Fault::Silent(self.id)));
        } else if self.is_at_rest {
            return Shutdown::Done;
        }
        let braked_for = job.now() - *self.braking_since.get_or_insert(job.now());
        // Not at rest, should this call panic as well.
        self.is_at_rest = false;
        self.is_at_rest = self.actuator.brake(job);
        let is_over = self.is_at_rest || braked_for > self.actuator.braking_time();
        self.has_stopped.send(job, is_over);
        if is_over { Shutdown::Done } else { Shutdown::Pending }
    }
}
