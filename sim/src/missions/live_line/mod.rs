//! The live-line rig: an arm on a platform under three phases, a rack of tools, and a camera on the cable.

mod place;
mod site;
mod tools;

use std::time::Duration;

use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_drivers::measurement::Record;
use hotstick_executive::{Job, Port, Task, Time};
use hotstick_motion::{BodyPair, Checker, Joints, Pose, SceneError};
use hotstick_rt_config::missions::live_line::{CABLE_RECORD, LiveLineProfile, TOOLS};
use nalgebra::{Translation3, UnitQuaternion, Vector3};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;
use serde::Serialize;

use self::site::LiveParts;
use self::tools::Tools;
use super::contacts::Contacts;
use super::{Line, Rig, transmit};
use crate::AsBuilt;
use crate::as_built::{Deviations, Mechanism};
use crate::canopen::NetworkConfig;
use crate::drives::{Drives, Truth};
use crate::faults::{Fault, Kind, NOISE_SHARE, Schedule};
use crate::noise::StandardNormal;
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
    /// Where each tool's jaws must be to do their work; for the cutter, the upper cut.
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
    /// How many of the run's operations were completed, in order and at the right place.
    pub operations_done: usize,
    /// How many tools lie in the rack.
    pub tools_in_rack: usize,
    /// The farthest that a tool was from its place while it worked.
    pub position_error_mm: Option<f64>,
}

/// The rig's ends of the ports.
pub struct Ports {
    /// To the drives and the tool's node.
    pub can: Port<CanEvent, Frame>,
    /// To the measurement port.
    pub camera: Line,
}

/// The task that runs the live-line robot's devices and their [`World`].
pub struct LiveLineRig {
    world: World,
    faults: Schedule,
    drives: Drives,
    mechanism: Mechanism,
    tools: Tools,
    camera: Camera,
    line: Line,
    contacts: Contacts,
    live: Option<LiveParts>,
    /// How far from its work a tool begins its last, straight stretch.
    standoff_m: f64,
    /// What was judged last, and where the jaws were then.
    judged: Option<(Posture, Pose)>,
}

#[derive(Clone, Copy, PartialEq)]
struct Posture {
    joints: Joints,
    held: Option<usize>,
    lead: bool,
}

struct Camera {
    wire: Wire,
    random: Pcg64Mcg,
    noise_m: f64,
    /// In the cable's frame.
    bias_m: Vector3<f64>,
    /// `None` once it has failed.
    next_frame: Option<Time>,
}

impl Camera {
    fn advance(&mut self, now: Time, cable: &Pose) {
        if let Some(due) = self.next_frame.filter(|due| *due <= now) {
            self.next_frame = Some(due + FRAME_PERIOD);
            let mut noise =
                || Vector3::from_fn(|_, _| self.noise_m * self.random.sample::<f64, _>(StandardNormal));
            let shift = Translation3::from(noise() + self.bias_m);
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
    /// Hangs the line over the machine, and switches its devices on. `bus` has the drives, and the tool's node
    /// as its first I/O node.
    pub fn around(
        machine: &AsBuilt,
        profile: &LiveLineProfile,
        bus: &NetworkConfig,
        ports: Ports,
        faults: Schedule,
    ) -> Result<Self, SceneError> {
        let world = World::around(machine, profile)?;
        let live = Some(LiveParts::new(profile, &world.cable, machine.chain.tip()));
        Ok(Self { live, ..Self::assemble(profile, world, machine.deviations.clone(), bus, ports, faults) })
    }

    pub(crate) fn assemble(
        profile: &LiveLineProfile,
        world: World,
        deviations: Deviations,
        bus: &NetworkConfig,
        ports: Ports,
        faults: Schedule,
    ) -> Self {
        let camera = Camera {
            wire: Wire::new(profile.camera.baud, bus.seed),
            random: Pcg64Mcg::seed_from_u64(!bus.seed),
            noise_m: profile.sim.noise_mm / 1e3,
            bias_m: deviations.camera_bias_m(Vector3::y()),
            next_frame: Some(Time::START),
        };
        Self {
            tools: Tools::new(profile, &world),
            world,
            faults,
            drives: Drives::with_figures(bus, &deviations, ports.can),
            mechanism: deviations.mechanism,
            camera,
            line: ports.camera,
            contacts: Contacts::NONE,
            live: None,
            standoff_m: profile.work.standoff_m,
            judged: None,
        }
    }

    fn inject(&mut self, fault: &Fault) {
        match fault.kind {
            Kind::LineDead => self.tools.line_is_dead = true,
            Kind::CameraSilent => self.camera.next_frame = None,
            Kind::CameraJump => self.camera.bias_m.y += JUMP_M,
            Kind::SerialNoise => self.camera.wire.set_noise(NOISE_SHARE),
            _ => self.drives.inject(fault),
        }
    }

    /// Brings the arm and the tools to the time that the drives have reached, `step` on.
    fn move_world(&mut self, step: Duration) {
        let joints = self.drives.move_links(&mut self.mechanism, &self.drives.positions());
        let posture = Posture { joints, held: self.tools.held, lead: self.tools.lead_is_installed() };
        if self.judged.is_none_or(|(judged, _)| judged != posture) {
            self.judged = self.judge(posture).map(|jaws| (posture, jaws));
        }
        let Some((_, jaws)) = self.judged else { return };
        let outputs = self.drives.network.outputs().next().unwrap_or(0);
        self.drives.network.set_inputs(0, self.tools.step(&self.world, &jaws, outputs, step));
        if self.tools.is_running() {
            self.drives.note_driven(self.drives.now());
        }
    }

    /// Measures the gaps, and gives the pose of the jaws.
    fn judge(&mut self, Posture { joints, held, lead }: Posture) -> Option<Pose> {
        let stage = self.world.stages.iter().find(|stage| (stage.held, stage.lead) == (held, lead))?;
        let placement = stage.strict.chain().place(&joints);
        let jaws = placement.tip();
        let checker = if self.tools.may_touch(&self.world, &jaws) { &stage.lenient } else { &stage.strict };
        let gap = checker.least_gap(&joints, self.contacts.least_gap_m.max(f64::MIN_POSITIVE));
        let touching = gap.filter(|gap| *gap <= 0.0).and_then(|_| checker.scene_contact(&joints));
        self.contacts
            .observe(gap.unwrap_or(f64::INFINITY), touching.or_else(|| checker.own_contact(&placement)));
        if let Some(live) = &mut self.live {
            live.observe(&placement, lead, self.tools.is_at_work(&jaws, self.standoff_m));
        }
        Some(jaws)
    }
}

impl Task for LiveLineRig {
    fn step(&mut self, job: &mut Job) {
        let now = job.deadline();
        self.drives.step(job);
        self.move_world(job.period());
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

    fn first_contact(&self) -> Option<BodyPair> {
        self.contacts.first.or_else(|| Some(BodyPair::new(self.tools.first_dropped()?, "ground")))
    }

    fn run_on(&mut self, step: Duration) {
        self.drives.run_on(step);
        self.move_world(step);
    }

    fn shortfall(&self) -> Option<String> {
        let Verdict { operations_done, tools_in_rack, .. } = self.tools.verdict();
        let (due, all) = (self.tools.job.len(), TOOLS.len());
        match self.live.as_ref().filter(|live| live.least_m < live.promised_m) {
            _ if operations_done < due => Some(format!("{operations_done} of {due} operations were done")),
            _ if tools_in_rack < all => Some(format!("{tools_in_rack} of {all} tools are in the rack")),
            Some(live) => Some(format!(
                "the arm came within {:.1} mm of a live part, and `work.live_clearance_m` is {:.0} mm",
                live.least_m * 1e3,
                live.promised_m * 1e3
            )),
            None => None,
        }
    }

    fn figures(&self) -> Vec<(&'static str, Option<f64>)> {
        let least_mm = self.live.as_ref().map(|live| live.least_m * 1e3).filter(|gap| gap.is_finite());
        vec![("min_live_clearance_mm", least_mm)]
    }

    fn faults(&self) -> &Schedule {
        &self.faults
    }
}
