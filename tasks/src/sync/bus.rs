//! What every task that owns a CAN bus does: it steps the master on its port, and keeps the stop's first cause.

use std::iter;

use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_drivers::canopen::{self, ConfigError, DriveOptions, Master, MasterConfig};
use hotstick_executive::{Job, Port, Time};

use super::ObjectServer;
use crate::arm::Phase;
use crate::encoder_watch::{self, EncoderWatch};
use crate::fault::{Fault, MotionFault};

/// The most events that one job reads. More wait for the next.
const EVENTS_PER_JOB: usize = 256;

/// A job calls [`receive`](Self::receive), gives the master its setpoints, and calls [`transmit`](Self::transmit).
pub(super) struct Bus {
    pub(super) master: Master,
    /// The first cause of the stop, if it was a fault.
    pub(super) fault: Option<Fault>,
    /// The first jump of an encoder, even if it came during a stop that had another cause.
    pub(super) jump: Option<MotionFault>,
    /// As of the last `transmit`.
    pub(super) phase: Phase,
    pub(super) objects: Vec<ObjectServer>,
    port: Port<Frame, CanEvent>,
    encoders: Vec<EncoderWatch>,
    /// When the master fell silent after a stop.
    silent_since: Option<Time>,
}

impl Bus {
    /// A bus whose first job begins the start-up. No drive is enabled until the master is told that it may.
    pub(super) fn new(
        config: MasterConfig,
        options: &[DriveOptions],
        max_speeds: impl IntoIterator<Item = f64>,
        port: Port<Frame, CanEvent>,
    ) -> Result<Self, ConfigError> {
        let axes = config.axes.iter().zip(max_speeds).zip(options);
        let encoders = axes
            .map(|((axis, speed), options)| {
                EncoderWatch::new(&config, axis.counts_per_unit, speed, options.deceleration)
            })
            .collect();
        let mut master = Master::with_options(config, options)?;
        master.start(Time::START.since_start());
        Ok(Self {
            master,
            fault: None,
            jump: None,
            phase: Phase::Starting,
            objects: Vec::new(),
            port,
            encoders,
            silent_since: None,
        })
    }

    pub(super) fn receive(&mut self, job: &mut Job) {
        let now = job.now().since_start();
        self.master.receive(now, iter::from_fn(|| self.port.read(job)).take(EVENTS_PER_JOB));
        self.objects.iter_mut().for_each(|objects| objects.serve(job, &mut self.master));
    }

    pub(super) fn transmit(&mut self, job: &mut Job) {
        let now = job.now();
        self.master.transmit(now.since_start(), |frame| self.port.write(job, frame));
        self.phase = self.phase_at(now);
    }

    /// Only the first reason counts: whatever follows a stop is its consequence.
    pub(super) fn stop(&mut self, now: Time, fault: Option<Fault>) {
        if !matches!(self.master.phase(), canopen::Phase::Stopping | canopen::Phase::Stopped) {
            self.fault = fault;
            self.master.stop(now.since_start());
        }
    }

    /// Begins the whole start-up again, if the stop is over and no zero is lost. Gives whether it has.
    pub(super) fn restart(&mut self, now: Time) -> bool {
        if let Some(jump) = self.jump {
            self.fault = Some(jump.into());
            return false;
        }
        let is_over = matches!(self.phase, Phase::Stopped { .. });
        if is_over {
            self.master.start(now.since_start());
            (self.fault, self.phase, self.silent_since) = (None, Phase::Starting, None);
        }
        is_over
    }

    /// Takes the master's own first fault, as `explain` sees it, unless there is an earlier cause.
    pub(super) fn adopt_masters_fault(&mut self, explain: impl FnOnce(canopen::Fault) -> Fault) {
        // The master may yet learn why the bus fell silent.
        if self
            .fault
            .is_none_or(|fault| matches!(fault, Fault::Drives(fault) if fault.cause.is_symptom_of_bus()))
        {
            self.fault = self.master.first_fault().map(explain);
        }
    }

    pub(super) fn watch_encoders(&mut self, now: Time) {
        if !matches!(self.phase, Phase::Ready | Phase::Stopping) {
            return;
        }
        let samples = (1..).zip(self.master.feedback().zip(&mut self.encoders));
        let jumps = samples
            .filter_map(|(joint, (axis, watch))| Some((joint, watch.jump(axis.sampled_at, axis.position)?)));
        let Some((joint, size)) = jumps.last() else { return };
        let jump = MotionFault::EncoderJump { joint, size: size as f32 };
        self.jump.get_or_insert(jump);
        let fault = Some(jump.into());
        self.stop(now, fault);
        // A following error of that joint, which its drive may have reported before this sample, is only a symptom.
        if self.master.first_fault().is_some_and(|first| encoder_watch::is_symptom(first, joint)) {
            self.fault = fault;
        }
    }

    fn phase_at(&mut self, now: Time) -> Phase {
        match self.master.phase() {
            canopen::Phase::Operating => Phase::Ready,
            canopen::Phase::Stopping => Phase::Stopping,
            canopen::Phase::Stopped => {
                let confirmed = self.master.unconfirmed().next().is_none();
                let silence = now - *self.silent_since.get_or_insert(now);
                let watchdogs_had_time = silence >= 2 * self.master.config().watchdog;
                if confirmed || watchdogs_had_time { Phase::Stopped { confirmed } } else { Phase::Stopping }
            }
            _ => Phase::Starting,
        }
    }
}
