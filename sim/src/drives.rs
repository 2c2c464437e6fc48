//! The part of a rig that every mission has: its drives behind their port, and how they stopped.

use std::time::Duration;

use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_executive::{Job, Port, Shutdown, Task, Time};
use hotstick_motion::Joints;
use serde::Serialize;

use crate::AsBuilt;
use crate::as_built::{Deviations, Mechanism, TrueDrive};
use crate::canopen::{Injection, Network, NetworkConfig};
use crate::faults::{Fault, Kind, NOISE_SHARE, Schedule};
pub use crate::mirror::Mirror;
use crate::wired_stop::StopPanel;

/// The most events that a rig's job writes to the CAN port. More wait for the next.
pub const CAN_EVENTS_PER_JOB: usize = 64;
/// Slower than this, in radians or metres a second, an axis is at rest.
const REST_SPEED: f64 = 1e-3;

/// How far the fault `encoder-jump` moves the count: one bit of it flips.
const JUMP_COUNTS: f64 = 1024.0;

/// The simulator's verdict on any run. A mission adds `M`.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Truth<M> {
    /// Touches, apart from the intended ones.
    pub contacts: u32,
    /// The least gap between the robot and what it must not touch.
    pub min_clearance_mm: Option<f64>,
    /// Whether every actuator stands still at the end.
    pub at_rest: bool,
    /// From the first injected fault until the last moving actuator began to brake.
    pub stop_delay_ms: Option<f64>,
    /// The CiA 402 mode of the first drive.
    pub drive_mode: Option<i8>,
    /// What only this mission has.
    #[serde(flatten)]
    pub mission: M,
}

/// Simulated drives on a simulated bus.
pub struct Drives {
    /// The bus. Its axes are the world's joints.
    pub network: Network,
    port: Port<CanEvent, Frame>,
    /// How much earlier than it comes out of the port a frame goes on the bus.
    port_delay: Duration,
    /// Their zeros move when an encoder jumps.
    figures: Vec<TrueDrive>,
    /// A bit for each joint.
    has_been_enabled: u32,
    stop_panel: Option<StopPanel>,
    mirror: Option<Mirror>,
    /// The time that the bus has reached.
    now: Time,
    /// The last time at which an actuator moved without braking.
    last_driven: Time,
    /// The last time at which a drive followed its setpoints, whether it moved or not.
    last_enabled: Time,
    mode: Option<i8>,
}

impl Drives {
    /// Drives that have just got power.
    pub fn new(config: &NetworkConfig, port: Port<CanEvent, Frame>) -> Self {
        Self::with_figures(config, &Deviations::default(), port)
    }

    /// The same, with the counts, zeros, lags and brakes that the `machine` truly has.
    pub fn of(machine: &AsBuilt, config: &NetworkConfig, port: Port<CanEvent, Frame>) -> Self {
        Self::with_figures(config, &machine.deviations, port)
    }

    /// The same, with the true figures of as many drives as `deviations` has. The others are as `config` says.
    pub(crate) fn with_figures(
        config: &NetworkConfig,
        deviations: &Deviations,
        port: Port<CanEvent, Frame>,
    ) -> Self {
        let known = &deviations.drives;
        let (mut config, mut figures) = (config.clone(), known.clone());
        let stop_panel = deviations.wired_stop.node.map(|node| {
            config.io.push((node, 0));
            StopPanel::new(deviations.wired_stop, config.io.len() - 1)
        });
        figures.extend(config.drives.iter().skip(known.len()).map(|drive| TrueDrive {
            counts_per_unit: drive.mechanics.counts_per_unit,
            zero_offset: 0.0,
            lag: drive.mechanics.lag,
            has_brake: true,
        }));
        for (drive, truth) in config.drives.iter_mut().zip(&figures) {
            (drive.mechanics.counts_per_unit, drive.mechanics.lag) = (truth.counts_per_unit, truth.lag);
            drive.position -= truth.zero_offset;
        }
        let mut network = Network::new(&config);
        figures.iter().enumerate().for_each(|(axis, drive)| network.set_brake(axis, drive.has_brake));
        Self {
            network,
            port,
            port_delay: Duration::ZERO,
            figures,
            has_been_enabled: 0,
            stop_panel,
            mirror: None,
            now: Time::START,
            last_driven: Time::START,
            last_enabled: Time::START,
            mode: None,
        }
    }

    /// For a dry run: from their first report on, [`positions`](Self::positions) are those of real drives.
    pub fn mirror(&mut self, real: Option<Mirror>) {
        self.mirror = real;
    }

    /// A wire holds a frame until its sender's deadline, and a real port does not. In a fast cycle that matters.
    pub(crate) fn without_port_delay(self, port_delay: Duration) -> Self {
        Self { port_delay, ..self }
    }

    /// Puts the master's frames on the bus when they were sent, and runs it until the job's deadline. That
    /// is the time of the whole world after the job, since its answers become visible then.
    pub fn step(&mut self, job: &mut Job) {
        while let Some((sent, frame)) = self.port.read_timed(job) {
            self.network.send(sent.since_start().saturating_sub(self.port_delay), frame);
        }
        self.mirror.iter_mut().for_each(|mirror| mirror.listen(job));
        self.advance(job.deadline());
        for event in std::iter::from_fn(|| self.network.poll()).take(CAN_EVENTS_PER_JOB) {
            self.port.write(job, event);
        }
    }

    /// Runs the bus for `step` after the master has gone: see [`Rig::run_on`](crate::missions::Rig::run_on).
    pub fn run_on(&mut self, step: Duration) {
        self.advance(self.now + step);
    }

    fn advance(&mut self, now: Time) {
        self.now = now;
        self.network.advance(now.since_start());
        if let Some(panel) = &mut self.stop_panel {
            panel.advance(now, &mut self.network);
        }
        for axis in self.network.axes().filter(|axis| axis.velocity.abs() > REST_SPEED) {
            let until = axis.braking_since.map_or(now, |since| Time::START + since);
            self.last_driven = self.last_driven.max(until);
        }
        if self.network.axes().any(|axis| axis.enabled) {
            self.last_enabled = now;
        }
        self.mode =
            self.network.axes().next().filter(|axis| axis.enabled).map(|axis| axis.mode).or(self.mode);
    }

    pub(crate) fn now(&self) -> Time {
        self.now
    }

    /// Where each drive's output truly is, whatever it counts.
    pub fn positions(&self) -> Joints {
        if let Some(real) = self.mirror.as_ref().and_then(|mirror| mirror.positions(self.now)) {
            return real;
        }
        let mut positions = Joints::zeros(self.network.axes().count());
        for ((position, axis), drive) in positions.iter_mut().zip(self.network.axes()).zip(&self.figures) {
            *position = axis.position + drive.zero_offset;
        }
        positions
    }

    /// Where `mechanism` has the links with the joints driven to `joints`. Their weight comes to bear on the drives.
    pub(crate) fn move_links(&mut self, mechanism: &mut Mechanism, joints: &Joints) -> Joints {
        let links = mechanism.follow(joints);
        for (axis, truth) in self.network.axes().take(joints.len()).enumerate() {
            self.has_been_enabled |= u32::from(truth.enabled) << axis;
        }
        for (axis, (pull, drive)) in mechanism.free_fall().iter().zip(&self.figures).enumerate() {
            // Until its drive first has torque, a joint without a brake rests on a support.
            if !drive.has_brake && self.has_been_enabled >> axis & 1 == 1 {
                self.network.set_load(axis, *pull);
            }
        }
        links
    }

    /// Counts an actuator that is not a drive as still being driven at `now`.
    pub fn note_driven(&mut self, now: Time) {
        self.last_driven = self.last_driven.max(now);
    }

    /// Applies `fault`, if it is one of the bus or its drives.
    pub fn inject(&mut self, fault: &Fault) {
        if let Some(panel) = &mut self.stop_panel {
            panel.is_pressed |= fault.kind == Kind::EmergencyStop;
            panel.is_let_go |= fault.kind == Kind::HoldReleased;
        }
        self.network.inject(match fault.kind {
            Kind::DriveFault => Injection::DriveFault(fault.target),
            Kind::NodeReboot => Injection::NodeReboot(fault.target),
            Kind::NodeSilent => Injection::NodeSilent(fault.target),
            Kind::JointStuck => Injection::JointStuck(fault.target),
            Kind::IoReboot => Injection::NodeReboot(self.network.axes().count()),
            Kind::EncoderJump => {
                let Some(drive) = self.figures.get_mut(fault.target) else { return };
                drive.zero_offset -= JUMP_COUNTS / drive.counts_per_unit;
                Injection::EncoderJump { axis: fault.target, counts: JUMP_COUNTS as i32 }
            }
            Kind::BusOff => Injection::BusOff,
            Kind::TxFull => Injection::TransmitBlocked,
            Kind::FrameLoss => Injection::FrameLoss(NOISE_SHARE),
            _ => return,
        });
    }

    /// From the first injected fault until the last drive was stopped. Unlike the verdict's `stop_delay_ms`, it
    /// counts while nothing moves too.
    pub fn stop_command_ms(&self, faults: &Schedule) -> Option<f64> {
        faults.first_harm().map(|harm| (self.last_enabled - harm).as_secs_f64() * 1e3)
    }

    /// The verdict as far as the drives tell it: no contact, and no clearance measured.
    pub fn truth<M>(&self, faults: &Schedule, mission: M) -> Truth<M> {
        let millis = |span: Duration| span.as_secs_f64() * 1e3;
        Truth {
            contacts: 0,
            min_clearance_mm: None,
            at_rest: self.network.axes().all(|axis| axis.velocity.abs() <= REST_SPEED),
            stop_delay_ms: faults.first_harm().map(|harm| millis(self.last_driven - harm)),
            drive_mode: self.mode,
            mission,
        }
    }
}

/// The drives as a task of their own, at the far end of a master's [`Port::wire`].
impl Task for Drives {
    fn step(&mut self, job: &mut Job) {
        Self::step(self, job);
    }

    fn shut_down(&mut self, job: &mut Job) -> Shutdown {
        Self::step(self, job);
        Shutdown::Serving
    }
}
