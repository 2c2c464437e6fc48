//! The owner of a bus whose loops a mission's own controller closes, in position, velocity or torque.
//!
//! It steps the master as `sync` does. In place of the servo's interpolation it has a [`Limiter`] for each axis.

mod limiter;
mod messages;

use std::time::Duration;

use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_drivers::canopen::cia402::Control;
use hotstick_drivers::canopen::{self, AxisDiagnostics, ConfigError, DriveOptions, Master, MasterConfig};
use hotstick_executive::{Job, Port, Sender, Time};
use hotstick_rt_config::Axis;

pub use self::limiter::Limiter;
pub use self::messages::{AxisState, Commands, Feedback};
use super::ObjectServer;
use super::bus::Bus;
use crate::arm::Phase;
use crate::fault::Fault;

/// `N` drives on one bus. Its task calls either [`drive`](Self::drive) or [`brake`](Self::brake) in every job.
pub struct AxesDriver<const N: usize> {
    bus: Bus,
    limiters: [Limiter; N],
    zero_offsets: [f64; N],
    feedback: Sender<Feedback<N>>,
    /// The SYNC that the last feedback was of.
    published: Option<Duration>,
}

impl<const N: usize> AxesDriver<N> {
    /// `config` and `options` describe `axes`, in their order. The first job begins the drives' start-up.
    pub fn new(
        axes: [&Axis; N],
        config: MasterConfig,
        options: &[DriveOptions],
        port: Port<Frame, CanEvent>,
        feedback: Sender<Feedback<N>>,
    ) -> Result<Self, ConfigError> {
        if config.axes.len() != N {
            return Err(ConfigError::NodeCount);
        }
        Ok(Self {
            limiters: axes.map(|axis| Limiter::new(axis, config.sync_period, config.following_lag)),
            zero_offsets: axes.map(|axis| axis.zero_offset),
            bus: Bus::new(config, options, axes.map(|axis| axis.max_speed), port)?,
            feedback,
            published: None,
        })
    }

    /// Serves one more task's SDOs.
    pub fn with_objects(mut self, objects: ObjectServer) -> Self {
        self.bus.objects.push(objects);
        self
    }

    /// The master, for what it learned.
    pub fn master(&self) -> &Master {
        &self.bus.master
    }

    /// The first cause of the stop, if that was on this bus.
    pub fn fault(&self) -> Option<Fault> {
        self.bus.fault
    }

    /// One job with the newest `commands`, if any have come yet. After an error nothing has been sent in this job,
    /// and [`brake`](Self::brake) is to be called at once.
    pub fn drive(&mut self, job: &mut Job, commands: Option<&Commands<N>>) -> Result<(), Fault> {
        self.bus.receive(job);
        self.bus.watch_encoders(job.now());
        if let Err(fault) = self.steer(job.now(), commands) {
            self.bus.stop(job.now(), Some(fault));
        }
        self.bus.adopt_masters_fault(Fault::Drives);
        self.bus.fault.map_or(Ok(()), Err)?;
        self.publish(job);
        self.bus.transmit(job);
        Ok(())
    }

    /// One job of a quick stop. Says whether every drive has confirmed it.
    pub fn brake(&mut self, job: &mut Job) -> bool {
        self.bus.stop(job.now(), None);
        self.bus.receive(job);
        self.publish(job);
        self.bus.transmit(job);
        self.bus.phase == Phase::Stopped { confirmed: true }
    }

    fn steer(&mut self, now: Time, commands: Option<&Commands<N>>) -> Result<(), Fault> {
        let (master, since_start) = (&mut self.bus.master, now.since_start());
        // Before homing there is no position to give a controller, and so no command to wait for.
        if commands.is_some() || master.awaits_homing() {
            master.enable();
        }
        let is_operating = master.phase() == canopen::Phase::Operating;
        let is_enabling = master.phase() == canopen::Phase::Enabling && !master.awaits_homing();
        if !(is_operating || is_enabling) || !master.sends_setpoints(since_start) {
            return Ok(());
        }
        let mut setpoints = [0.0; N];
        let drives = master.feedback().zip(master.options()).zip(master.setpoints());
        for (axis, ((measured, options), present)) in drives.enumerate() {
            let (limiter, zero) = (&mut self.limiters[axis], self.zero_offsets[axis]);
            limiter.observe(
                Time::START + measured.sampled_at,
                measured.position + zero,
                measured.velocity,
            )?;
            if is_operating || options.control == Control::Torque {
                let limited = limiter.limit(commands.map(|commands| commands.setpoints[axis]))?;
                let zero = if options.control == Control::Position { zero } else { 0.0 };
                setpoints[axis] = limited.map_or(present, |setpoint| setpoint - zero);
            }
        }
        master.set_setpoints(since_start, &setpoints);
        for (axis, outputs) in commands.iter().flat_map(|commands| commands.outputs.iter().enumerate()) {
            for (index, value) in
                outputs.iter().enumerate().filter_map(|(index, value)| Some((index, (*value)?)))
            {
                master.set_mapped_output(since_start, axis, index, value);
            }
        }
        Ok(())
    }

    fn publish(&mut self, job: &mut Job) {
        let master = &self.bus.master;
        let sync = master.sample_time(job.now().since_start());
        if sync.is_none() || sync == self.published {
            return;
        }
        self.published = sync;
        let mut axes = [AxisState::default(); N];
        for (axis, (drive, options)) in master.diagnostics().zip(master.options()).enumerate() {
            let AxisDiagnostics { feedback: measured, statusword, setpoint, .. } = drive;
            let zero = self.zero_offsets[axis];
            axes[axis] = AxisState {
                time: Time::START + measured.sampled_at,
                position: measured.position + zero,
                velocity: measured.velocity,
                torque: measured.effort,
                setpoint: if options.control == Control::Position { setpoint + zero } else { setpoint },
                is_limited: self.limiters[axis].is_limited(),
                statusword,
                inputs: measured.inputs,
            };
        }
        self.feedback.send(job, Feedback { is_operating: master.phase() == canopen::Phase::Operating, axes });
    }
}
