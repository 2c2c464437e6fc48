//! The live-line rig: an arm on a platform under three phases, a rack of tools, and a camera on the cable.

mod tools;

use std::time::Duration;

use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_drivers::measurement::Record;
use hotstick_executive::{Job, Port, Task, Time};
use hotstick_motion::{Checker, Joints, Pose};
use hotstick_rt_config::missions::live_line::{CABLE_RECORD, LiveLineProfile, TOOLS};
use nalgebra::{Translation3, UnitQuaternion, Vector3};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64Mcg;
use serde::Serialize;

use self::tools::Tools;
use super::contacts::Contacts;
use super::{Line, Rig, transmit};
use crate::canopen::NetworkConfig;
use crate::drives::{Drives, Truth};
use crate::faults::{Fault, Kind, NOISE_SHARE, Schedule};
use crate::wire::Wire;

const FRAME_PERIOD: Duration = Duration::from_millis(50);
/// From the camera's shutter until it sends the pose.
const CAMERA_LATENCY: Duration = Duration::from_millis(40);
/// How far `camera-jump` puts the cable from its true place.
const JUMP_M: f64 = 0.05;

/// The true geometry.
pub struct World {
    /// The cable's pose.
    pub cable: Pose,
    /// Where each tool's jaws lie in the rack.
    pub slots: [Pose; TOOLS.len()],
    /// Where each tool's jaws must be to do their work.
    pub targets: [Pose; TOOLS.len()],
    /// One for each tool that can be held, or none, with the lead wire and without.
    pub stages: Vec<Stage>,
}

/// What can touch what, while things stand one way.
pub struct Stage {
    /// The tool that is on the arm.
    pub held: Option<usize>,
    /// Whether the lead wire hangs from the cable.
    pub lead: bool,
    /// Everything.
    pub strict: Checker,
    /// All but the touches that docking and working need.
    pub lenient: Checker,
}

/// What the mission adds to the verdict.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Verdict {
    /// How many of the four operations were completed, in order and at the right place.
    pub operations_done: usize,
    /// How many tools lie in the rack.
    pub tools_in_rack: usize,
    /// The farthest that a tool was from its place while it worked.
    pub position_error_mm: Option<f64>,
}

/// See the module.
pub struct LiveLineRig {
    world: World,
    faults: Schedule,
    drives: Drives,
    tools: Tools,
    camera: Camera,
    line: Line,
    contacts: Contacts,
}

struct Camera {
    wire: Wire,
    random: Pcg64Mcg,
    noise_m: f64,
    error_m: f64,
    /// `None` once it has failed.
    next_frame: Option<Time>,
}

impl Camera {
    fn advance(&mut self, now: Time, cable: &Pose) {
        if let Some(due) = self.next_frame.filter(|due| *due <= now) {
            self.next_frame = Some(due + FRAME_PERIOD);
            let mut noise =
                || Vector3::from_fn(|_, _| self.noise_m * self.random.sample::<f64, _>(StandardNormal));
            let shift = Translation3::from(noise() + Vector3::y() * self.error_m);
            let seen = cable * shift * UnitQuaternion::from_scaled_axis(noise());
            let values = seen.translation.vector.iter().chain(&seen.rotation.coords).copied();
            if let Some(record) = Record::new(CABLE_RECORD, CAMERA_LATENCY, values) {
                self.wire.send(due.since_start(), &record.encode());
            }
        }
        self.wire.advance(now.since_start());
    }
}

impl LiveLineRig {
    /// Switches the devices on. `bus` has the drives, and the tool's node as its first I/O node.
    pub fn new(
        profile: &LiveLineProfile,
        world: World,
        bus: &NetworkConfig,
        (can, line): (Port<CanEvent, Frame>, Line),
        faults: Schedule,
    ) -> Self {
        let camera = Camera {
            wire: Wire::new(profile.camera.baud, bus.seed),
            random: Pcg64Mcg::seed_from_u64(!bus.seed),
            noise_m: profile.sim.noise_mm / 1e3,
            error_m: 0.0,
            next_frame: Some(Time::START),
        };
        let (drives, tools) = (Drives::new(bus, can), Tools::default());
        Self { world, faults, drives, tools, camera, line, contacts: Contacts::NONE }
    }

    fn inject(&mut self, fault: &Fault) {
        match fault.kind {
            Kind::LineDead => self.tools.line_is_dead = true,
            Kind::CameraSilent => self.camera.next_frame = None,
            Kind::CameraJump => self.camera.error_m = JUMP_M,
            Kind::SerialNoise => self.camera.wire.set_noise(NOISE_SHARE),
            _ => self.drives.inject(fault),
        }
    }

    /// Works the tools, and judges where the arm is.
    fn observe(&mut self, period: Duration) {
        let (held, lead) = (self.tools.held, self.tools.lead_is_installed());
        let Some(stage) = self.world.stages.iter().find(|stage| (stage.held, stage.lead) == (held, lead))
        else {
            return;
        };
        let mut joints = Joints::zeros(stage.strict.chain().dof());
        joints.iter_mut().zip(self.drives.network.axes()).for_each(|(joint, axis)| *joint = axis.position);
        let placement = stage.strict.chain().place(&joints);
        let jaws = placement.tip();

        let checker = if self.tools.may_touch(&self.world, &jaws) { &stage.lenient } else { &stage.strict };
        let gap = checker.least_gap(&joints, self.contacts.least_gap_m.max(f64::MIN_POSITIVE));
        self.contacts.observe(gap.unwrap_or(f64::INFINITY), checker.touches_itself(&placement));

        let outputs = self.drives.network.outputs().next().unwrap_or(0);
        self.drives.network.set_inputs(0, self.tools.step(&self.world, &jaws, outputs, period));
    }
}

impl Task for LiveLineRig {
    fn step(&mut self, job: &mut Job) {
        let now = job.deadline();
        self.drives.step(job);
        self.observe(job.period());
        if self.tools.is_running() {
            self.drives.note_driven(now);
        }
        while self.line.read(job).is_some() {}
        self.camera.advance(now, &self.world.cable);
        transmit(job, &mut self.line, || self.camera.wire.transmit());
        while let Some(fault) = self.faults.next_due(job, now) {
            self.inject(&fault);
        }
    }
}

impl Rig for LiveLineRig {
    type Verdict = Verdict;

    fn truth(&self) -> Truth<Verdict> {
        let truth = self.drives.truth(&self.faults, self.tools.verdict());
        Truth {
            contacts: self.contacts.count + self.tools.dropped(),
            min_clearance_mm: self.contacts.min_clearance_mm(),
            at_rest: truth.at_rest && !self.tools.is_running(),
            ..truth
        }
    }

    fn faults(&self) -> &Schedule {
        &self.faults
    }
}
