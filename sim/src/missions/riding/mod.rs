//! What the rigs of the robots that ride the line have in common: drives, two claws, a measurement port, and a judge.

mod claws;
mod judge;
mod perception;

use std::f64::consts::FRAC_PI_2;

use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_executive::{Job, Port, Task, Time};
use hotstick_motion::{Checker, Joints, ModelError, Pose, Shape};
use nalgebra::{Point3, Vector3};
use serde::Serialize;

use self::claws::Claws;
pub(super) use self::judge::Conductor;
pub use self::judge::Judge;
pub use self::perception::Perception;
use super::Rig;
use crate::canopen::NetworkConfig;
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
    /// Since the instant before.
    pub(super) dt: f64,
    /// Of every drive.
    pub(super) positions: Joints,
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

    /// Moves on to `now`, has the judge look at it, and says which claws are where they would grip the line.
    fn advance(&mut self, now: &Instant, judge: &mut Judge) -> [bool; 2];

    /// Sends the records that are due.
    fn measure(&self, perception: &mut Perception);

    /// So far.
    fn verdict(&self) -> Self::Verdict;
}

/// The rig of any [`World`].
pub struct RidingRig<W> {
    world: W,
    faults: Schedule,
    drives: Drives,
    claws: Claws,
    perception: Perception,
    judge: Judge,
    holder: usize,
}

impl<W: World> RidingRig<W> {
    /// Switches the devices on. `robot` is in an empty scene; the claws' node is added to `bus`.
    pub fn new(
        (world, robot): (W, Checker),
        (mut bus, claw_node): (NetworkConfig, u8),
        (can, perception): (Port<CanEvent, Frame>, Perception),
        faults: Schedule,
    ) -> Result<Self, ModelError> {
        for (axis, drive) in bus.drives.iter_mut().enumerate() {
            [drive.mechanics.max_speed, drive.mechanics.max_acceleration] =
                if axis < robot.chain().dof() { W::JOINT_DRIVE } else { WHEEL_DRIVE };
        }
        bus.io = vec![(claw_node, u8::from(W::STARTS_OPEN) << FRONT)];
        let (drives, judge) = (Drives::new(&bus, can), Judge::new(robot, W::WHEELS)?);
        Ok(Self { world, faults, drives, claws: Claws::new(W::STARTS_OPEN), perception, judge, holder: REAR })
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

    fn instant(&mut self, job: &Job) -> Instant {
        let grips = self.claws.grips();
        if !grips[self.holder] && grips[1 - self.holder] {
            self.holder = 1 - self.holder;
        }
        let mut positions = Joints::zeros(self.drives.network.axes().count());
        let mut velocities = positions;
        for (drive, axis) in self.drives.network.axes().enumerate() {
            (positions[drive], velocities[drive]) = (axis.position, axis.velocity);
        }
        let (time, dt) = (job.deadline(), job.period().as_secs_f64());
        Instant { time, dt, positions, velocities, grips, holder: self.holder }
    }
}

impl<W: World> Task for RidingRig<W> {
    fn step(&mut self, job: &mut Job) {
        self.drives.step(job);
        let now = self.instant(job);
        let seated = self.world.advance(&now, &mut self.judge);
        let outputs = self.drives.network.outputs().next().unwrap_or(0);
        self.drives.network.set_inputs(0, self.claws.advance(now.dt, outputs, seated));
        self.perception.step(job, |perception| self.world.measure(perception));
        while let Some(fault) = self.faults.next_due(job, now.time) {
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
            contacts: self.judge.contacts.count,
            min_clearance_mm: self.judge.contacts.min_clearance_mm(),
            ..self.drives.truth(&self.faults, verdict)
        }
    }

    fn faults(&self) -> &Schedule {
        &self.faults
    }
}
