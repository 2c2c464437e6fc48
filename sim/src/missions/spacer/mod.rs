//! The spacer rig: an arm under two live wires, magnetometers on its tool, and two bolt motors.

mod judge;
mod wires;

use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_drivers::dynamixel::Protocol;
use hotstick_executive::{Job, Port, Task, Time};
use hotstick_motion::{Checker, Joints, ModelError, Pose};
use hotstick_rt_config::missions::spacer::SpacerProfile;
use nalgebra::{Point3, Translation3, UnitQuaternion, Vector3};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use self::judge::Judge;
pub use self::judge::Verdict;
use self::wires::Wires;
use super::{Line, Rig, transmit};
use crate::canopen::NetworkConfig;
use crate::drives::{Drives, Truth};
use crate::dynamixel::{Bolt, Bus, Motor};
use crate::faults::{Fault, Kind, NOISE_SHARE, Schedule};
use crate::lpms::{Model, Sensor};

/// What stays as it is when every device is switched off and on.
#[derive(Clone)]
pub struct World {
    joints: Joints,
    wires: Wires,
    bolts: [Bolt; 2],
    /// Each magnetometer, and its true place in the tool's frame.
    sensors: Vec<(Model, Pose)>,
    judge: Judge,
    seed: u64,
}

impl World {
    /// Hangs the wires, and draws the devices. `arm` has the arm in an empty scene.
    pub fn draw(profile: &SpacerProfile, arm: Checker, seed: u64) -> Result<Self, ModelError> {
        let (settings, mut random) = (&profile.sim, Pcg64Mcg::seed_from_u64(seed));
        let wires = Wires::draw(settings, &mut random);
        let bolts = [(); 2].map(|()| Bolt::draw(random.random()));
        let sensors = profile.sensors.values().map(|sensor| {
            let model = Model { baud: sensor.baud, ..Model::draw(random.random()) };
            let mut within = |limit: f64| [(); 3].map(|()| limit * random.random_range(-1.0..=1.0));
            let (gain, shift) =
                (within(settings.gain_error).map(|error| 1.0 + error), within(settings.mount_error_mm / 1e3));
            let [roll, pitch, yaw] = sensor.rpy_rad;
            let place = Translation3::from(Vector3::from(sensor.position_m) + Vector3::from(shift));
            (
                Model { gain, ..model },
                Pose::from_parts(place, UnitQuaternion::from_euler_angles(roll, pitch, yaw)),
            )
        });
        let joints = Joints::from_fn(settings.start_rad.len(), |joint| settings.start_rad[joint]);
        Ok(Self {
            joints,
            wires,
            bolts,
            sensors: sensors.collect(),
            judge: Judge::new(arm)?,
            seed: random.random(),
        })
    }

    /// Where the arm's joints are.
    pub fn joints(&self) -> &[f64] {
        &self.joints
    }
}

/// The rig's ends of the ports.
pub struct Ports {
    /// To the drives.
    pub can: Port<CanEvent, Frame>,
    /// To the magnetometers, in the profile's order.
    pub sensors: Vec<Line>,
    /// To the bolt motors.
    pub bolts: Line,
}

/// See the module.
pub struct SpacerRig {
    world: World,
    faults: Schedule,
    drives: Drives,
    sensors: Vec<(Sensor, Line)>,
    motors: Bus,
    motor_line: Line,
    /// The time that the world has reached, and the tool's pose then.
    tool: Option<(Time, Pose)>,
}

impl SpacerRig {
    /// Switches the devices on. `bus` has the drives at the world's joints.
    pub fn new(
        profile: &SpacerProfile,
        world: World,
        bus: &NetworkConfig,
        ports: Ports,
        faults: Schedule,
    ) -> Self {
        let bolts = &profile.bolts;
        let protocol = if bolts.protocol == 1 { Protocol::V1 } else { Protocol::V2 };
        Self {
            faults,
            drives: Drives::new(bus, ports.can),
            sensors: world.sensors.iter().map(|(model, _)| Sensor::new(model)).zip(ports.sensors).collect(),
            motors: Bus::new(protocol, &bolts.ids, bolts.baud, world.seed),
            motor_line: ports.bolts,
            tool: None,
            world,
        }
    }

    /// The world as a later run finds it, once the devices and the line have been repaired.
    pub fn aftermath(&self) -> World {
        let mut world = self.world.clone();
        world.wires.is_live = true;
        world.wires.restart_clock(self.tool.map_or(0.0, |(time, _)| time.as_secs_f64()));
        world.bolts = world.bolts.map(Bolt::on_restarted_motor);
        world
    }

    fn inject(&mut self, fault: &Fault) {
        match fault.kind {
            Kind::MagSilent => self.sensors[fault.target].0.silence(),
            Kind::MagFrozen => self.sensors[fault.target].0.freeze(),
            Kind::LineDead => self.world.wires.is_live = false,
            Kind::MotorSilent => self.motors.motors_mut()[fault.target].silence(),
            Kind::BoltJammed => self.world.bolts[fault.target].jam(),
            Kind::BoltStripped => self.world.bolts[fault.target].strip(),
            Kind::SerialNoise => {
                self.sensors.iter_mut().for_each(|(sensor, _)| sensor.set_noise(NOISE_SHARE));
                self.motors.set_noise(NOISE_SHARE);
            }
            _ => self.drives.inject(fault),
        }
    }

    /// Runs the motors until the job's deadline, and says whether one is being driven.
    fn turn_bolts(&mut self, job: &mut Job) -> bool {
        while let Some(chunk) = self.motor_line.read(job) {
            self.motors.receive(&chunk);
        }
        self.motors
            .advance(job.deadline().since_start(), |motor, effort| self.world.bolts[motor].resist(effort));
        transmit(job, &mut self.motor_line, || self.motors.transmit());
        self.motors.motors().iter().any(Motor::is_driven)
    }

    /// Runs the magnetometers while the tool goes from its last pose to `tool`.
    fn sense(&mut self, job: &mut Job, tool: Pose) {
        let now = job.deadline();
        let (then, before) = self.tool.replace((now, tool)).unwrap_or((Time::START, tool));
        for ((sensor, line), (_, mounting)) in self.sensors.iter_mut().zip(&self.world.sensors) {
            while let Some(chunk) = line.read(job) {
                sensor.receive(&chunk);
            }
            sensor.advance(now.since_start(), |time| {
                let share = (Time::START + time - then).div_duration_f64(now - then);
                let pose = before.lerp_slerp(&tool, share) * mounting;
                pose.rotation.inverse()
                    * self.world.wires.field_ut(&Point3::from(pose.translation.vector), time.as_secs_f64())
            });
            transmit(job, line, || sensor.transmit());
        }
    }
}

impl Task for SpacerRig {
    fn step(&mut self, job: &mut Job) {
        let now = job.deadline();
        self.drives.step(job);
        let is_tightening = self.turn_bolts(job);
        if is_tightening {
            self.drives.note_driven(now);
        }
        let World { joints, wires, bolts, judge, .. } = &mut self.world;
        joints.iter_mut().zip(self.drives.network.axes()).for_each(|(joint, axis)| *joint = axis.position);
        let tool = judge.observe(joints, now.as_secs_f64(), wires, bolts, is_tightening);
        self.sense(job, tool);
        while let Some(fault) = self.faults.next_due(job, now) {
            self.inject(&fault);
        }
    }
}

impl Rig for SpacerRig {
    type Verdict = Verdict;

    fn truth(&self) -> Truth<Verdict> {
        let judge = &self.world.judge;
        let truth = self.drives.truth(&self.faults, judge.verdict);
        Truth {
            contacts: judge.contacts.count,
            min_clearance_mm: judge.contacts.min_clearance_mm(),
            at_rest: truth.at_rest && self.motors.motors().iter().all(Motor::is_at_rest),
            ..truth
        }
    }

    fn faults(&self) -> &Schedule {
        &self.faults
    }
}
