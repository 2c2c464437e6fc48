//! The spacer rig: an arm under two live wires, magnetometers on its tool, and two bolt motors.

mod conditions;
mod field;
mod jaw;
mod judge;
mod sensors;
#[cfg(test)]
mod tests;
mod wires;

use std::time::Duration;

use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_drivers::dynamixel::Protocol;
use hotstick_executive::{Job, Port, Task};
use hotstick_motion::{BodyPair, Checker, Joints, ModelError, SceneError};
use hotstick_rt_config::missions::spacer::{Bundle, SpacerProfile};
use nalgebra::Point3;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

use self::conditions::Conditions;
use self::field::Field;
use self::judge::Judge;
pub use self::judge::Verdict;
use self::sensors::{Mounted, ToolPath};
use self::wires::Wires;
use super::{Line, Rig, transmit};
use crate::AsBuilt;
use crate::as_built::Deviations;
use crate::canopen::NetworkConfig;
use crate::drives::{Drives, Mirror, Truth};
use crate::dynamixel::{Bolt, Bus, Motor};
use crate::faults::{Fault, Kind, NOISE_SHARE, Schedule};
use crate::lpms::Sensor;

/// What stays as it is when every device is switched off and on.
#[derive(Clone)]
pub struct World {
    /// Where the drives are.
    joints: Joints,
    arm: Deviations,
    wires: Wires,
    field: Field,
    bolts: [Bolt; 2],
    sensors: Vec<Mounted>,
    judge: Judge,
    /// How long earlier runs took. The wind and the load go on from there.
    age_s: f64,
    seed: u64,
}

impl World {
    /// Hangs the wires over the machine, and draws its devices.
    pub fn around(machine: &AsBuilt, profile: &SpacerProfile) -> Result<Self, SceneError> {
        Ok(Self::assemble(
            profile,
            machine.checker()?,
            machine.deviations.clone(),
            machine.world,
            machine.seed,
        )?)
    }

    pub(crate) fn assemble(
        profile: &SpacerProfile,
        links: Checker,
        arm: Deviations,
        world: crate::World,
        seed: u64,
    ) -> Result<Self, ModelError> {
        let (start, day) = (&profile.sim.start_rad, Conditions::draw(profile, world, seed));
        // The order of these draws is what gives a seed its wires. A new one takes a stream of its own.
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        Ok(Self {
            joints: Joints::from_fn(start.len(), |joint| start[joint]),
            arm,
            wires: Wires::draw(profile, &day, &mut random, seed),
            field: Field::draw(&day, &mut random, seed),
            bolts: [(); 2].map(|()| Bolt::draw(random.random())),
            sensors: Mounted::draw(profile, world, &mut random, seed),
            judge: Judge::new(links, profile.sim.has_spacer)?,
            age_s: 0.0,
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

/// The task that runs the spacer's devices and their [`World`].
pub struct SpacerRig {
    world: World,
    faults: Schedule,
    drives: Drives,
    sensors: Vec<(Sensor, Line)>,
    motors: Bus,
    motor_line: Line,
    tool_path: ToolPath,
    must_install: bool,
    /// The robot goes by real wires, and not by these.
    has_real_wires: bool,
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
            drives: Drives::with_figures(bus, &world.arm, ports.can),
            sensors: world.sensors.iter().map(Mounted::switch_on).zip(ports.sensors).collect(),
            motors: Bus::new(protocol, &bolts.ids, bolts.baud, world.seed),
            motor_line: ports.bolts,
            tool_path: ToolPath::new(),
            must_install: true,
            has_real_wires: false,
            world,
        }
    }

    /// The world as a later run finds it, once the devices have been repaired. A dead line stays dead.
    pub fn aftermath(&self) -> World {
        let mut world = self.world.clone();
        world.age_s = self.world_time_s();
        world.bolts = world.bolts.map(Bolt::on_restarted_motor);
        world
    }

    /// For a run that promises only to get the tool clear of the wires.
    pub fn for_recovery(self) -> Self {
        Self { must_install: false, ..self }
    }

    /// For a dry run. The tool goes where `real_drives` take it, if there are any. Where the robot has real wires
    /// to go by, the bolts close as if on a wire, since nothing here can know.
    pub fn among_real_devices(mut self, real_drives: Option<Mirror>, has_real_wires: bool) -> Self {
        self.drives.mirror(real_drives);
        Self { has_real_wires, ..self }
    }

    fn world_time_s(&self) -> f64 {
        self.world.age_s + self.drives.now().as_secs_f64()
    }

    fn inject(&mut self, fault: &Fault) {
        match fault.kind {
            Kind::MagSilent => self.sensors[fault.target].0.silence(),
            Kind::MagFrozen => self.sensors[fault.target].0.freeze(),
            Kind::LineDead => self.world.field.is_live = false,
            Kind::LoadStep => self.world.field.step_load(),
            Kind::Gust => self.world.wires.begin_gust(self.world_time_s()),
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

    /// Brings the bolts, the arm's links and the wires to the time that the drives have reached.
    fn move_world(&mut self) {
        let (now, time_s) = (self.drives.now(), self.world_time_s());
        let World { joints, arm, wires, bolts, judge, .. } = &mut self.world;
        let load = |motor: usize, effort| judge.bolts_at.map_or(0.0, |_| bolts[motor].resist(effort));
        self.motors.advance(now.since_start(), load);
        if self.motors.motors().iter().any(Motor::is_driven) {
            self.drives.note_driven(now);
        }
        let is_tightening = self.motors.motors().iter().any(|motor| motor.is_driven() && motor.rpm() > 0.0);
        *joints = self.drives.positions();
        let links = self.drives.move_links(&mut arm.mechanism, joints);
        self.tool_path.push(now.as_secs_f64(), judge.observe(&links, time_s, wires, bolts, is_tightening));
        if self.has_real_wires {
            bolts.iter_mut().for_each(|bolt| bolt.set_empty(false));
        }
    }

    fn sense(&mut self, job: &mut Job) {
        let World { sensors, field, wires, age_s, .. } = &self.world;
        for ((sensor, line), mounted) in self.sensors.iter_mut().zip(sensors) {
            while let Some(chunk) = line.read(job) {
                sensor.receive(&chunk);
            }
            sensor.advance(job.deadline().since_start(), |time| {
                let time_s = time.as_secs_f64() - mounted.delay_s;
                let pose = self.tool_path.at(time_s) * mounted.pose;
                let field_ut = field.at(&Point3::from(pose.translation.vector), wires, age_s + time_s);
                mounted.response * pose.inverse_transform_vector(&field_ut)
            });
            transmit(job, line, || sensor.transmit());
        }
    }
}

impl Task for SpacerRig {
    fn step(&mut self, job: &mut Job) {
        self.drives.step(job);
        while let Some(chunk) = self.motor_line.read(job) {
            self.motors.receive(&chunk);
        }
        self.move_world();
        transmit(job, &mut self.motor_line, || self.motors.transmit());
        self.sense(job);
        while let Some(fault) = self.faults.next_due(job, job.deadline()) {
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

    fn first_contact(&self) -> Option<BodyPair> {
        self.world.judge.contacts.first
    }

    fn run_on(&mut self, step: Duration) {
        self.drives.run_on(step);
        self.move_world();
    }

    fn shortfall(&self) -> Option<String> {
        let World { judge, wires, .. } = &self.world;
        let of_spacer = [
            (!judge.verdict.bolts_tight, "the spacer is not clamped to both wires"),
            (wires.bundle != Bundle::Twin, "the bundle is not one that a twin spacer fits"),
            (!judge.is_left_behind, "the tool still holds the spacer"),
        ];
        let of_tool = (judge.headroom_m(wires) <= 0.0, "the tool is still among the wires");
        let mut shortfalls = of_spacer.into_iter().filter(|_| self.must_install).chain([of_tool]);
        shortfalls.find(|(is_so, _)| *is_so).map(|(_, clause)| clause.to_owned())
    }

    fn figures(&self) -> Vec<(&'static str, Option<f64>)> {
        vec![("stop_command_ms", self.drives.stop_command_ms(&self.faults))]
    }

    fn faults(&self) -> &Schedule {
        &self.faults
    }
}
