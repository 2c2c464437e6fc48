//! What the rigs of the robots that ride the line have in common: drives, two claws, a measurement port, and a judge.

mod aftermath;
mod claws;
mod gap_cache;
mod judge;
mod perception;

use std::f64::consts::FRAC_PI_2;
use std::time::Duration;

use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_executive::{Job, Port, Task, Time};
use hotstick_motion::{BodyPair, Checker, Joints, ModelError, Pose, SceneError, Shape};
use nalgebra::{Point3, Vector3};
use serde::Serialize;

pub use self::aftermath::Aftermath;
use self::claws::Claws;
pub(super) use self::judge::Conductor;
pub use self::judge::Judge;
pub use self::perception::Perception;
use super::Rig;
use crate::AsBuilt;
use crate::as_built::{Deviations, Mechanism};
use crate::canopen::{Injection, NetworkConfig};
use crate::drives::{Drives, Truth};
use crate::faults::{Fault, Kind, Schedule};

/// The two ends of a robot, as indices.
pub(super) const REAR: usize = 0;
pub(super) const FRONT: usize = 1;

/// The top speed and acceleration of a wheel, in radians.
const WHEEL_DRIVE: [f64; 2] = [12.0, 60.0];

pub(super) const LINE_RADIUS_M: f64 = 0.012;
/// Length and radius.
pub(super) const SUSPENSION_CLAMP_M: [f64; 2] = [0.16, 0.045];
pub(super) const INSULATOR_STRING_M: [f64; 2] = [1.15, 0.1];

/// A cylinder along the x axis of `pose`.
pub(super) fn lying(pose: &Pose, [length, radius]: [f64; 2]) -> Shape {
    Shape::Cylinder { pose: pose * Pose::rotation(Vector3::y() * FRAC_PI_2), radius, length }
}

/// An upright cylinder that stands on `foot`.
pub(super) fn standing(foot: Point3<f64>, [length, radius]: [f64; 2]) -> Shape {
    Shape::Cylinder { pose: Pose::from(foot + Vector3::z() * length / 2.0), radius, length }
}

/// The robot at one instant.
pub struct Instant {
    pub(super) time: Time,
    /// Where the drives put the joints, and where those truly are.
    pub(super) driven: Joints,
    pub(super) joints: Joints,
    /// Since the instant before.
    pub(super) dt: f64,
    /// Of every drive.
    pub(super) velocities: Joints,
    /// Whether each claw grips.
    pub(super) grips: [bool; 2],
    /// The end that the robot hangs from. It changes only when that end lets go.
    pub(super) holder: usize,
}

/// One robot on its line.
pub trait World: Send + 'static {
    /// What it adds to the verdict.
    type Verdict: Serialize;
    /// The links with the wheels of the rear and the front claw.
    const WHEELS: [&str; 2];
    /// Whether the front claw is open at the start. The rear one grips.
    const STARTS_OPEN: bool;
    /// The top speed and acceleration of the seven joints' drives. The others are the wheels'.
    const JOINT_DRIVE: [f64; 2];

    /// The joints' positions with the drives at `drives`.
    fn joints(&self, drives: &Joints) -> Joints {
        *drives
    }

    /// What a contact calls each of the fittings that the judge is shown.
    fn fitting_names(&self) -> Vec<&'static str> {
        Vec::new()
    }

    /// Moves on to `now`, has the judge look at it, and says which claws are where they would grip the line.
    fn advance(&mut self, now: &Instant, judge: &mut Judge) -> [bool; 2];

    /// Sends the records that are due.
    fn measure(&self, perception: &mut Perception);

    /// A joint that has had to bear more than it can. Its drive then trips.
    fn overloaded_joint(&self) -> Option<usize> {
        None
    }

    /// So far.
    fn verdict(&self) -> Self::Verdict;

    /// What speaks against a claim that the robot has done its work.
    fn shortfall(&self) -> Option<String> {
        None
    }
}

/// The rig's ends of the ports.
pub struct Ports {
    /// To the drives and the claws' node.
    pub can: Port<CanEvent, Frame>,
    /// To the measurement port.
    pub perception: Perception,
}

/// The rig of any [`World`].
pub struct RidingRig<W> {
    world: W,
    faults: Schedule,
    drives: Drives,
    mechanism: Mechanism,
    claws: Claws,
    perception: Perception,
    judge: Judge,
    holder: usize,
}

impl<W: World> RidingRig<W> {
    /// Switches the machine's devices on. The claws' node is added to `bus`.
    pub fn around(
        machine: &AsBuilt,
        world: W,
        bus: NetworkConfig,
        claw_node: u8,
        ports: Ports,
        faults: Schedule,
    ) -> Result<Self, SceneError> {
        Ok(Self::assemble(
            world,
            machine.checker()?,
            machine.deviations.clone(),
            bus,
            claw_node,
            ports,
            faults,
        )?)
    }

    pub(crate) fn assemble(
        world: W,
        robot: Checker,
        deviations: Deviations,
        mut bus: NetworkConfig,
        claw_node: u8,
        ports: Ports,
        faults: Schedule,
    ) -> Result<Self, ModelError> {
        for (axis, drive) in bus.drives.iter_mut().enumerate() {
            [drive.mechanics.max_speed, drive.mechanics.max_acceleration] =
                if axis < robot.chain().dof() { W::JOINT_DRIVE } else { WHEEL_DRIVE };
        }
        bus.io = vec![(claw_node, u8::from(W::STARTS_OPEN) << FRONT)];
        let mut judge = Judge::new(robot, W::WHEELS)?;
        judge.fitting_names = world.fitting_names();
        Ok(Self {
            world,
            faults,
            drives: Drives::with_figures(&bus, &deviations, ports.can),
            mechanism: deviations.mechanism,
            claws: Claws::new(W::STARTS_OPEN),
            perception: ports.perception,
            judge,
            holder: REAR,
        })
    }

    fn inject(&mut self, fault: &Fault) {
        match fault.kind {
            Kind::SerialNoise => self.perception.add_noise(),
            Kind::CameraSilent => self.perception.silence(),
            Kind::ClawJammed => self.claws.is_jammed = true,
            Kind::GripLost => self.claws.unconfirmed = Some(self.holder),
            _ => self.drives.inject(fault),
        }
    }

    fn instant(&mut self, step: Duration) -> Instant {
        let grips = self.claws.grips();
        if !grips[self.holder] && grips[1 - self.holder] {
            self.holder = 1 - self.holder;
        }
        let positions = self.drives.positions();
        let mut velocities = positions;
        velocities
            .iter_mut()
            .zip(self.drives.network.axes())
            .for_each(|(speed, axis)| *speed = axis.velocity);
        let driven = self.world.joints(&positions);
        let driven = Joints::from_fn(self.judge.chain().dof().min(driven.len()), |joint| driven[joint]);
        let joints = self.drives.move_links(&mut self.mechanism, &driven);
        let (time, dt) = (self.drives.now(), step.as_secs_f64());
        Instant { time, dt, driven, joints, velocities, grips, holder: self.holder }
    }

    /// Brings the robot and its claws to the time that the drives have reached, `step` on.
    fn move_world(&mut self, step: Duration) {
        let now = self.instant(step);
        let seated = self.world.advance(&now, &mut self.judge);
        let is_enabled =
            |joint: &usize| self.drives.network.axes().nth(*joint).is_some_and(|axis| axis.enabled);
        if let Some(joint) = self.world.overloaded_joint().filter(is_enabled) {
            self.drives.network.inject(Injection::DriveFault(joint));
        }
        let outputs = self.drives.network.outputs().next().unwrap_or(0);
        self.drives.network.set_inputs(0, self.claws.advance(now.dt, outputs, seated));
    }
}

impl<W: World> Task for RidingRig<W> {
    fn step(&mut self, job: &mut Job) {
        self.drives.step(job);
        self.move_world(job.period());
        self.perception.step(job, |perception| self.world.measure(perception));
        while let Some(fault) = self.faults.next_due(job, job.deadline()) {
            self.inject(&fault);
        }
    }
}

/// What every robot that rides the line adds to the verdict.
#[derive(Serialize)]
pub struct Verdict<V> {
    /// One claw or the other gripped the line at every instant.
    always_gripped: bool,
    claws_opened: u32,
    #[serde(flatten)]
    mission: V,
}

impl<W: World> Rig for RidingRig<W> {
    type Verdict = Verdict<W::Verdict>;

    fn truth(&self) -> Truth<Self::Verdict> {
        let Claws { always_gripped, openings: claws_opened, .. } = self.claws;
        let verdict = Verdict { always_gripped, claws_opened, mission: self.world.verdict() };
        Truth {
            // A robot that has let go of the line falls, whatever the mission then does.
            contacts: self.judge.contacts.count + u32::from(!always_gripped),
            min_clearance_mm: self.judge.contacts.min_clearance_mm(),
            ..self.drives.truth(&self.faults, verdict)
        }
    }

    fn first_contact(&self) -> Option<BodyPair> {
        self.judge.contacts.first.or((!self.claws.always_gripped).then(|| BodyPair::new("robot", "ground")))
    }

    fn run_on(&mut self, step: Duration) {
        self.drives.run_on(step);
        self.move_world(step);
    }

    fn shortfall(&self) -> Option<String> {
        let fell = || "at one time neither claw gripped the line".to_owned();
        (!self.claws.always_gripped).then(fell).or_else(|| self.world.shortfall())
    }

    fn faults(&self) -> &Schedule {
        &self.faults
    }
}
