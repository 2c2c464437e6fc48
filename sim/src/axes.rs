//! The drives of a profile's `[axes]`, with inertia, friction and a load, on one bus or several.

use std::ops::RangeInclusive;
use std::time::Duration;

use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_executive::{Job, Port, Task};
use hotstick_rt_config::{AxesBus, Axis, Encoder};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg32;
use serde::Serialize;

use crate::World;
use crate::canopen::{DeviceModel, DriveConfig, Dynamics, Mechanics, NetworkConfig};
use crate::drives::{Drives, Truth};
use crate::faults::{Fault, KINDS, Schedule, Victim};
use crate::missions::Rig;

/// A motor without load runs this many times faster than its axis may, so that it hides no runaway. Assumed.
const NO_LOAD_SPEED: f64 = 10.0;
/// The peak torque of a motor whose profile gives no limit, in rated torques. Assumed.
const PEAK_TORQUE: f64 = 3.0;
/// Of an axis whose profile gives none. Assumed.
const INERTIA: f64 = 0.01;
const POSITION_LAG: Duration = Duration::from_millis(10);
/// Keeps these draws apart from the rest of the world's.
const RANDOM_STREAM: u64 = 0x6178_6573;

/// What one axis has truly done.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it")]
pub struct AxisRecord {
    pub name: String,
    pub position: f64,
    pub velocity: f64,
    pub min_position: f64,
    pub max_position: f64,
    pub max_speed: f64,
    pub max_torque: f64,
    /// Between its end stops.
    #[serde(skip)]
    travel: RangeInclusive<f64>,
    #[serde(skip)]
    zero_offset: f64,
}

/// What [`Axes`] add to the verdict.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct AxesVerdict {
    /// Bus by bus, in the order of the profile.
    pub axes: Vec<AxisRecord>,
}

/// The way to one simulated bus.
#[non_exhaustive]
pub struct BusEnd {
    /// The far end of the master's port.
    pub port: Port<CanEvent, Frame>,
    /// How long a frame takes through that port, which a real one would not. It is taken off again.
    pub port_delay: Duration,
    /// How many frames may wait to be sent.
    pub transmit_queue: Option<usize>,
}

impl BusEnd {
    /// A port without delay, with the usual queue.
    pub fn new(port: Port<CanEvent, Frame>) -> Self {
        Self { port, port_delay: Duration::ZERO, transmit_queue: None }
    }
}

/// Simulated axes, as a part of a rig. They are counted bus by bus, in the order of the profile.
pub struct Axes {
    buses: Vec<Drives>,
    records: Vec<AxisRecord>,
    /// The share by which inertia, friction and load may differ from the profile's.
    spread: f64,
    random: Pcg32,
}

impl Axes {
    /// None yet. The `world` says how far from the profile the `seed` may draw them.
    pub fn new(world: World, seed: u64) -> Self {
        let spread = match world {
            World::Ideal => 0.0,
            World::Lab => 0.1,
            World::Field => 0.2,
        };
        let random = Pcg32::seed_from_u64(seed ^ RANDOM_STREAM);
        Self { buses: Vec::new(), records: Vec::new(), spread, random }
    }

    /// Adds the axes of `bus`, each with a drive from `models`.
    pub fn add_bus(&mut self, bus: &AxesBus, models: Vec<DeviceModel>, end: BusEnd) {
        let mut bodies = Vec::new();
        let mut config =
            NetworkConfig { bit_rate: bus.can.bit_rate, ..NetworkConfig::lwa_4p(&[], self.random.random()) };
        config.transmit_queue = end.transmit_queue.unwrap_or(config.transmit_queue);
        for ((axis, keys), mut model) in bus.axes.iter().zip(&bus.drives).zip(models) {
            let in_counts =
                |scale: Option<f64>| scale.map_or(1.0, |scale| scale / axis.counts_per_unit.abs());
            model.habits.velocity_scale = in_counts(axis.velocity_counts_per_unit);
            model.habits.ramp_scale = in_counts(keys.ramp_counts_per_unit);
            model.habits.brake_delay = keys.brake_delay;
            model.habits.incremental_encoder = keys.encoder == Encoder::Incremental;
            config.model = config.model.with_node(axis.node, model);
            let dynamics = self.draw_dynamics(axis);
            config.drives.push(self.add_axis(axis, &dynamics));
            bodies.push(dynamics);
        }
        let mut drives = Drives::new(&config, end.port).without_port_delay(end.port_delay);
        for (index, (dynamics, keys)) in bodies.into_iter().zip(&bus.drives).enumerate() {
            drives.network.set_dynamics(index, dynamics);
            drives.network.set_brake(index, keys.holding_brake);
        }
        self.buses.push(drives);
    }

    fn draw_dynamics(&mut self, axis: &Axis) -> Dynamics {
        let sim = &axis.sim;
        let mut draw = |figure: f64| figure * (1.0 + self.spread * self.random.random_range(-1.0..=1.0));
        Dynamics {
            inertia: draw(sim.inertia.or(axis.inertia).unwrap_or(INERTIA)),
            rated_torque: sim.rated_torque.or(axis.rated_torque).unwrap_or(1.0),
            friction: draw(sim.friction),
            damping: draw(sim.damping),
            load: draw(sim.load),
        }
    }

    fn add_axis(&mut self, axis: &Axis, dynamics: &Dynamics) -> DriveConfig {
        let sim = &axis.sim;
        self.records.push(AxisRecord {
            name: axis.name.clone(),
            position: sim.start,
            velocity: 0.0,
            min_position: sim.start,
            max_position: sim.start,
            max_speed: 0.0,
            max_torque: 0.0,
            travel: axis.range().start() - sim.end_stop..=axis.range().end() + sim.end_stop,
            zero_offset: axis.zero_offset,
        });
        let mechanics = Mechanics {
            counts_per_unit: axis.counts_per_unit,
            max_speed: NO_LOAD_SPEED * axis.max_speed,
            max_acceleration: axis.max_torque.unwrap_or(PEAK_TORQUE * dynamics.rated_torque)
                / dynamics.inertia,
            lag: POSITION_LAG,
        };
        DriveConfig { node: axis.node, mechanics, position: sim.start - axis.zero_offset }
    }

    /// Runs every bus until the job's deadline.
    pub fn step(&mut self, job: &mut Job) {
        self.buses.iter_mut().for_each(|bus| bus.step(job));
        self.record();
    }

    /// See [`Rig::run_on`].
    pub fn run_on(&mut self, step: Duration) {
        self.buses.iter_mut().for_each(|bus| bus.run_on(step));
        self.record();
    }

    fn record(&mut self) {
        let mut records = self.records.iter_mut();
        for bus in &self.buses {
            for ((truth, position), record) in
                bus.network.axes().zip(bus.positions().iter()).zip(&mut records)
            {
                (record.position, record.velocity) = (position + record.zero_offset, truth.velocity);
                record.min_position = record.min_position.min(record.position);
                record.max_position = record.max_position.max(record.position);
                record.max_speed = record.max_speed.max(truth.velocity.abs());
                record.max_torque = record.max_torque.max(truth.torque.abs());
            }
        }
    }

    /// Where each axis is, and what it has done.
    pub fn records(&self) -> &[AxisRecord] {
        &self.records
    }

    fn bus_of(&mut self, mut axis: usize) -> Option<(&mut Drives, usize)> {
        for bus in &mut self.buses {
            match axis.checked_sub(bus.network.axes().count()) {
                Some(further) => axis = further,
                None => return Some((bus, axis)),
            }
        }
        None
    }

    /// Applies `fault` to its axis, or to every bus if it is a bus's.
    pub fn inject(&mut self, fault: &Fault) {
        if !KINDS.iter().any(|&(_, kind, victim)| kind == fault.kind && victim == Some(Victim::Joint)) {
            self.buses.iter_mut().for_each(|bus| bus.inject(fault));
        } else if let Some((bus, target)) = self.bus_of(fault.target) {
            bus.inject(&Fault { target, ..*fault });
        }
    }

    /// The verdict. An axis that has reached an end stop is a contact.
    pub fn truth(&self, faults: &Schedule) -> Truth<AxesVerdict> {
        let buses: Vec<_> = self.buses.iter().map(|bus| bus.truth(faults, ())).collect();
        let has_hit = |axis: &&AxisRecord| {
            ![axis.min_position, axis.max_position].iter().all(|end| axis.travel.contains(end))
        };
        Truth {
            contacts: self.records.iter().filter(has_hit).count() as u32,
            min_clearance_mm: None,
            at_rest: buses.iter().all(|bus| bus.at_rest),
            stop_delay_ms: buses.iter().filter_map(|bus| bus.stop_delay_ms).reduce(f64::max),
            drive_mode: buses.first().and_then(|bus| bus.drive_mode),
            mission: AxesVerdict { axes: self.records.clone() },
        }
    }
}

/// A world that has nothing but [`Axes`].
pub struct AxesRig {
    axes: Axes,
    faults: Schedule,
}

impl AxesRig {
    /// The `faults` strike the axes as they fall due.
    pub fn new(axes: Axes, faults: Schedule) -> Self {
        Self { axes, faults }
    }
}

impl Task for AxesRig {
    fn step(&mut self, job: &mut Job) {
        while let Some(fault) = self.faults.next_due(job, job.now()) {
            self.axes.inject(&fault);
        }
        self.axes.step(job);
    }
}

impl Rig for AxesRig {
    type Verdict = AxesVerdict;

    fn truth(&self) -> Truth<AxesVerdict> {
        self.axes.truth(&self.faults)
    }

    fn faults(&self) -> &Schedule {
        &self.faults
    }

    fn run_on(&mut self, step: Duration) {
        self.axes.run_on(step);
    }
}
