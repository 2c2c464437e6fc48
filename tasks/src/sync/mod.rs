//! The `sync` task: it owns the CAN port, and is the hub of the safe stop.
//!
//! It runs several times per SYNC period. The job released first in a period sends SYNC, the next ones
//! collect the drives' answers, and a later one sends the setpoints, early enough for the next to make up
//! for it if it is missed.

pub mod axes;
mod bus;
mod interpolation;
mod objects;
mod probe;

use std::iter;
use std::time::Duration;

use bus::Bus;
use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_drivers::canopen::{
    self, AxisFeedback, ConfigError, DriveOptions, MAX_IO_NODES, Master, MasterConfig,
};
use hotstick_executive::{Job, Port, Probe, Receiver, Sender, Shutdown, Task, Time};
use interpolation::Interpolation;
pub use objects::{ObjectServer, Objects};
use probe::DriveProbe;
pub use probe::DriveSample;

use crate::arm::{ArmState, Axes, Feedback, MAX_AXES, Phase, Setpoint, StopRequest};
use crate::fault::{Fault, MotionFault, Role};
use crate::wired_stop::WiredStop;

/// The most frames that one job writes: SYNC, a heartbeat, and three for each node.
pub const FRAMES_PER_JOB: usize = 2 + 3 * (MAX_AXES + MAX_IO_NODES);

/// Eight digital lines for each I/O node, in the order of [`MasterConfig::io`].
pub type Levels = [u8; MAX_IO_NODES];

/// `lines` on the first I/O node, and all others low.
pub(crate) fn on_first_node(lines: u8) -> Levels {
    collect(iter::once(lines))
}

/// What the task is told.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    /// The bus and its nodes. Its `tick` must be this task's period.
    pub bus: MasterConfig,
    /// The time between setpoints.
    pub servo_period: Duration,
    /// How long setpoints may stay away before the drives are stopped.
    pub setpoint_timeout: Duration,
    /// Each axis's top speed. A setpoint that asks for more stops the drives, and is not passed on.
    pub max_speed: Axes,
    /// From a job's release until its frames reach the bus: the deadline on a simulated wire, else zero.
    pub port_delay: Duration,
}

/// What the task is joined to.
pub struct Links {
    /// The bus.
    pub port: Port<Frame, CanEvent>,
    /// From `servo`.
    pub setpoints: Receiver<Setpoint>,
    /// From every task that may ask for a stop. Within one job, the earlier in the list counts as first.
    pub stop_requests: Vec<Receiver<StopRequest>>,
    /// To everybody, once per job.
    pub state: Sender<ArmState>,
    /// For a mission with digital I/O nodes.
    pub io: Option<IoLinks>,
}

/// The channels to and from the digital I/O nodes.
pub struct IoLinks {
    /// The levels wanted. Until the first message the outputs stay as they were found.
    pub outputs: Receiver<Levels>,
    /// The inputs, once per SYNC.
    pub inputs: Sender<Levels>,
}

/// The `sync` task.
pub struct SyncTask {
    bus: Bus,
    setpoints: Receiver<Setpoint>,
    stop_requests: Vec<Receiver<StopRequest>>,
    restarts: Option<Receiver<()>>,
    states: Sender<ArmState>,
    io: Option<IoLinks>,
    interpolation: Interpolation,
    /// What is added to a drive's position to give its joint's.
    zero_offsets: Axes,
    setpoint_timeout: Duration,
    port_delay: Duration,
    feedback: Option<Feedback>,
    /// What the state was when the shutdown began.
    state_at_end: Option<ArmState>,
    outputs: Option<Levels>,
    wired_stop: Option<WiredStop>,
    /// The last job that found the drives running without a fault.
    ran_at: Option<Time>,
    probe: DriveProbe,
}

impl SyncTask {
    /// A task whose first job begins the drives' start-up. Each drive has the options for its top speed.
    pub fn new(settings: Settings, links: Links) -> Result<Self, ConfigError> {
        let options = settings.max_speed.map(DriveOptions::for_speed);
        Self::with_options(settings, &options, links)
    }

    /// The same, with an entry in `options` for each drive.
    pub fn with_options(
        settings: Settings,
        options: &[DriveOptions],
        links: Links,
    ) -> Result<Self, ConfigError> {
        let interpolation = Interpolation::new(&settings);
        let Links { port, setpoints, stop_requests, state: states, io } = links;
        let mut bus = Bus::new(settings.bus, options, settings.max_speed, port)?;
        bus.master.enable();
        Ok(Self {
            bus,
            setpoints,
            stop_requests,
            restarts: None,
            states,
            io,
            interpolation,
            zero_offsets: [0.0; MAX_AXES],
            setpoint_timeout: settings.setpoint_timeout,
            port_delay: settings.port_delay,
            feedback: None,
            state_at_end: None,
            outputs: None,
            wired_stop: None,
            ran_at: None,
            probe: DriveProbe::default(),
        })
    }

    /// Says where each joint is when its drive counts zero. Feedback and setpoints are then the joints'.
    pub fn with_zero_offsets(self, offsets: impl IntoIterator<Item = f64>) -> Self {
        Self { zero_offsets: collect(offsets.into_iter()), ..self }
    }

    /// Watches the inputs that `lines` names, and sends its heartbeat. Its node must be one of the bus's I/O nodes.
    pub fn with_wired_stop(self, lines: hotstick_rt_config::WiredStop) -> Self {
        let io_index = self.bus.master.config().io.iter().position(|io| Some(io.node) == lines.node);
        Self { wired_stop: io_index.map(|io_index| WiredStop { lines, io_index }), ..self }
    }

    /// Shows `probe` the drives' process data.
    pub fn probed(self, probe: Probe<DriveSample>) -> Self {
        Self { probe: DriveProbe::new(probe), ..self }
    }

    /// Serves a task's SDOs.
    pub fn with_objects(mut self, objects: ObjectServer) -> Self {
        self.bus.objects.push(objects);
        self
    }

    /// After a stop, a message on `restarts` starts and enables the drives again.
    pub fn with_restarts(self, restarts: Option<Receiver<()>>) -> Self {
        Self { restarts, ..self }
    }

    /// The master, for what it learned: modes, watchdogs, warnings, and all about a stop but its first cause.
    pub fn master(&self) -> &Master {
        &self.bus.master
    }

    /// What the last job published before the run ended.
    pub fn state(&self) -> ArmState {
        self.state_at_end.unwrap_or(self.final_state())
    }

    /// How the shutdown left the arm.
    pub fn final_state(&self) -> ArmState {
        ArmState { phase: self.bus.phase, fault: self.bus.fault, feedback: self.feedback }
    }

    /// The [jump](MotionFault::EncoderJump) by which a joint has lost its zero, whatever stopped the arm first.
    pub fn encoder_jump(&self) -> Option<MotionFault> {
        self.bus.jump
    }

    fn take_stop_requests(&mut self, job: &mut Job) {
        let mut first = None;
        for requests in &mut self.stop_requests {
            while let Some(request) = requests.recv(job) {
                // A fault in the same job outranks the end of the mission.
                first = if matches!(first, Some(StopRequest::Fault(_))) { first } else { Some(request) };
            }
        }
        match first {
            Some(StopRequest::Fault(Fault::Motion(_)))
                if self.bus.master.stop_if_stale(job.now().since_start()) => {}
            Some(StopRequest::Fault(fault)) => self.bus.stop(job.now(), Some(fault)),
            Some(StopRequest::Finished) => self.bus.stop(job.now(), None),
            None => {}
        }
    }

    fn follow_servo(&mut self, job: &mut Job) -> Result<(), Fault> {
        let operating = self.bus.master.phase() == canopen::Phase::Operating;
        if operating && self.bus.phase == Phase::Starting {
            self.interpolation.begin(job.now(), collect(self.bus.master.setpoints()));
        }
        while let Some((visible, setpoint)) = self.setpoints.recv_timed(job) {
            if operating {
                let of_drives =
                    setpoint.position.iter().zip(self.zero_offsets).map(|(joint, zero)| joint - zero);
                self.interpolation.push(visible, collect(of_drives))?;
            }
        }
        if operating && job.now() - self.interpolation.latest() > self.setpoint_timeout {
            return Err(Fault::TaskSilent(Role::Servo));
        }
        let now = job.now().since_start();
        if self.bus.master.sends_setpoints(now) {
            self.bus.master.set_setpoints(now, &self.interpolation.at(job.now()));
        }
        Ok(())
    }

    fn set_outputs(&mut self, job: &mut Job) {
        let Some(io) = &mut self.io else { return };
        self.outputs = iter::from_fn(|| io.outputs.recv(job)).last().or(self.outputs);
        for (index, levels) in self.outputs.into_iter().flatten().enumerate() {
            self.bus.master.set_outputs(index, levels);
        }
    }

    fn serve_wired_stop(&mut self, now: Time) {
        let Some(wired) = &self.wired_stop else { return };
        let (inputs, period) =
            (self.bus.master.inputs().nth(wired.io_index).unwrap_or(0), self.bus.master.config().sync_period);
        self.bus.master.set_outputs(wired.io_index, wired.outputs(now, period));
        match (self.bus.fault, self.bus.phase) {
            (Some(fault), _) if let Some(ran_at) = self.ran_at => {
                self.bus.fault = Some(wired.first_cause(fault, now - ran_at, period, inputs));
            }
            (None, Phase::Ready) => {
                self.ran_at = Some(now);
                if let Err(fault) = wired.check(inputs) {
                    self.bus.stop(now, Some(fault));
                }
            }
            _ => {}
        }
    }

    fn collect_feedback(&mut self, job: &mut Job) {
        let Some(sync) = self.bus.master.sample_time(job.now().since_start()) else { return };
        let time = Time::START + sync + self.port_delay;
        let is_complete = self.bus.master.feedback().all(|axis| !axis.sampled_at.is_zero());
        if !is_complete || self.feedback.is_some_and(|known| known.time == time) {
            return;
        }
        // An axis whose answer was lost is carried on at its last speed, but not for long.
        let bridge = 2 * self.bus.master.config().sync_period;
        let position = |axis: AxisFeedback| match sync.saturating_sub(axis.sampled_at) {
            age if age <= bridge => axis.position + axis.velocity * age.as_secs_f64(),
            _ => axis.position,
        };
        let joints =
            self.bus.master.feedback().zip(self.zero_offsets).map(|(axis, zero)| position(axis) + zero);
        self.feedback = Some(Feedback { time, position: collect(joints) });
        if let Some(io) = &mut self.io {
            io.inputs.send(job, collect(self.bus.master.inputs()));
        }
    }
}

impl Task for SyncTask {
    fn step(&mut self, job: &mut Job) {
        // The bus first: another task's complaint may be only a consequence of what the drives report.
        self.bus.receive(job);
        self.bus.watch_encoders(job.now());
        self.take_stop_requests(job);
        if self.restarts.as_mut().is_some_and(|restarts| restarts.recv(job).is_some())
            && self.bus.restart(job.now())
        {
            self.bus.master.enable();
            (self.feedback, self.ran_at) = (None, None);
        }
        if let Err(fault) = self.follow_servo(job) {
            self.bus.stop(job.now(), Some(fault));
        }
        self.set_outputs(job);
        self.serve_wired_stop(job.now());
        self.collect_feedback(job);
        self.bus.transmit(job);

        // An axis at speed overruns setpoints that just stop, maybe before their timeout is up.
        let setpoints_stopped = job.now() - self.interpolation.latest() > self.setpoint_timeout / 2;
        self.bus.adopt_masters_fault(|fault| match fault.cause {
            canopen::Cause::FollowingError { .. } if setpoints_stopped => Fault::TaskSilent(Role::Servo),
            _ => Fault::Drives(fault),
        });
        self.states.send(job, self.final_state());
        self.probe.look(job, &self.bus.master, self.feedback);
    }

    /// Stops the drives and waits for their word, with nothing but the bus.
    fn shut_down(&mut self, job: &mut Job) -> Shutdown {
        if matches!(self.bus.phase, Phase::Stopped { .. }) {
            return Shutdown::Done;
        }
        self.state_at_end = Some(self.state());
        self.bus.stop(job.now(), job.task_panicked().then_some(Fault::TaskSilent(Role::Sync)));
        self.bus.receive(job);
        self.bus.watch_encoders(job.now());
        self.bus.transmit(job);
        self.states.send(job, self.final_state());
        self.probe.look(job, &self.bus.master, self.feedback);
        Shutdown::Pending
    }
}

fn collect<T: Copy + Default, const N: usize>(mut values: impl Iterator<Item = T>) -> [T; N] {
    std::array::from_fn(|_| values.next().unwrap_or_default())
}
