//! CiA 402 drives whose loops the mission closes itself, in position, velocity or torque.
//!
//! The profile has a table `[axes.NAME]` for each. A ready-made task owns their bus: it holds each axis to its limits,
//! and brakes all of them on every way out of a run.
//!
//! ```
//! use hotstick_runtime::axes::{Axes, Commands, Feedback};
//! use hotstick_runtime::executive::{Job, Latest, Sender, Task};
//!
//! struct Damper(Latest<Feedback<2>>, Sender<Commands<2>>);
//!
//! impl Task for Damper {
//!     fn step(&mut self, job: &mut Job) {
//!         if let Some(feedback) = self.0.get(job) {
//!             self.1.send(job, Commands::new(feedback.axes.map(|axis| -0.1 * axis.velocity)));
//!         }
//!     }
//! }
//!
//! fn graph(graph: &mut hotstick_runtime::Graph) -> hotstick_runtime::Result<()> {
//!     let mut axes = Axes::new(graph, ["pan", "tilt"])?;
//!     let feedback = axes.feedback(graph, "control")?.latest();
//!     let commands = axes.install(graph, "control")?;
//!     graph.task("control", Damper(feedback, commands))
//! }
//! ```

mod actuator;
mod alone;
mod setup;
mod world;

use std::time::Duration;

use anyhow::{Context, ensure};
use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_executive::analysis::chain_delay;
use hotstick_executive::{Port, Receiver, Sender, TaskSpec};
use hotstick_rt_config::{AxesBus, Document};
use hotstick_tasks::sync::ObjectServer;
pub use hotstick_tasks::sync::Objects;
use hotstick_tasks::sync::axes::AxesDriver;
pub use hotstick_tasks::sync::axes::{AxisState, Commands, Feedback, Limiter};

use self::actuator::BusActuator;
pub(crate) use self::alone::DrivesAlone;
use self::setup::Setup;
use crate::latency::millis;
use crate::{Graph, Result, arm};

/// The `N` axes of one bus, until they are [installed](Self::install).
#[must_use = "the axes have no task until they are installed"]
pub struct Axes<const N: usize> {
    setup: Setup,
    port: Port<Frame, CanEvent>,
    feedback: Sender<Feedback<N>>,
    objects: Vec<ObjectServer>,
}

impl<const N: usize> Axes<N> {
    /// All axes of one bus, by the names of their tables. Feedback and commands have this order.
    pub fn new(graph: &mut Graph, names: [&str; N]) -> Result<Self> {
        let setup = Setup::new(graph.profile(), bus_of(graph.profile(), &names)?)?;
        let AxesBus { name, can, axes, .. } = &setup.bus;
        graph
            .joints_by_node
            .borrow_mut()
            .extend(axes.iter().map(|axis| ((name.clone(), axis.node), axis.name.clone())));
        let port = graph.bus(name, name, can)?;
        setup.notices().into_iter().for_each(|line| graph.notice(line));
        let (mut feedback, []) = graph.channel(&format!("{name}_feedback")).from(name).to([])?;
        let topics = names.map(|axis| format!("/axes/{axis}"));
        graph.record_with(&mut feedback, move |out, feedback: Feedback<N>| {
            topics.iter().zip(&feedback.axes).for_each(|(topic, state)| out.typed(topic, state));
        });
        Ok(Self { setup, port, feedback, objects: Vec::new() })
    }

    /// Gives `task` what the drives measure at each SYNC.
    pub fn feedback(&mut self, graph: &mut Graph, task: &str) -> Result<Receiver<Feedback<N>>> {
        graph.subscribe(&mut self.feedback, task)
    }

    /// Lets `task` read and write the drives' objects during the run.
    pub fn objects(&mut self, graph: &mut Graph, task: &str) -> Result<Objects> {
        let (task, bus) = (graph.tasks.declare(task)?, graph.tasks.declare(&self.setup.bus.name)?);
        let (objects, server) = Objects::connect(graph.tasks.slot(task), graph.tasks.slot(bus));
        self.objects.push(server);
        Ok(objects)
    }

    /// The longest from a SYNC that samples the axes to the one that latches what `controller` makes of that.
    pub fn delay(&self, graph: &mut Graph, controller: &str) -> Result<Duration> {
        let (controller, bus) =
            (graph.tasks.declare(controller)?, graph.tasks.declare(&self.setup.bus.name)?);
        let (controller, bus) = (graph.tasks.slot(controller).spec(), graph.tasks.slot(bus).spec());
        let (master, cycle) = (&self.setup.master, self.setup.bus.can.sync_period);
        let job_at = |after_sync: Duration| {
            let offset = (bus.offset + after_sync).as_nanos() % cycle.as_nanos();
            TaskSpec::new(&bus.name, cycle).offset(Duration::from_nanos(offset as u64))
        };
        let collects = job_at(master.feedback_time()).deadline(bus.deadline);
        let sends = job_at(master.setpoint_time()).deadline(cycle - master.setpoint_time());
        Ok(master.feedback_time() + chain_delay(&[collects, controller.clone(), sends]))
    }

    /// Adds the task that owns the bus, and gives `controller` its line to it. Once that has sent a command it must
    /// go on: a silence of `safety.task_silence_ms` stops the run.
    pub fn install(self, graph: &mut Graph, controller: &str) -> Result<Sender<Commands<N>>> {
        let delay_ms = millis(self.delay(graph, controller)?);
        let Setup { bus, options, master, .. } = self.setup;
        let name = &bus.name;
        let stop_line = |(axis, options): (&hotstick_rt_config::Axis, _)| {
            ("quick stop", format!("{}: {}", axis.name, arm::describe_braking(options, axis.max_speed)))
        };
        let loads = &mut graph.requirements.loads;
        loads.push(("CAN bus", format!("{name}: {}", master.bus_load())));
        loads.push((
            "loop delay",
            format!("{name}: {delay_ms} ms from a sample, through {controller}, to the drives"),
        ));
        loads.extend(bus.axes.iter().zip(&options).map(stop_line));

        let (commands, [inbox]) = graph.channel(&format!("{name}_commands")).from(controller).to([name])?;
        let axes = std::array::from_fn(|axis| &bus.axes[axis]);
        let driver = AxesDriver::new(axes, master.config().clone(), &options, self.port, self.feedback)?;
        let driver = self.objects.into_iter().fold(driver, AxesDriver::with_objects);
        graph.actuator(name, BusActuator { driver, profile: bus.clone() }, inbox)?;
        Ok(commands)
    }
}

/// The bus that has just these axes, with them in this order.
fn bus_of(profile: &Document, names: &[&str]) -> Result<AxesBus> {
    let first = names.first().context("name at least one axis")?;
    let bus = profile.axes()?.into_iter().find(|bus| bus.axes.iter().any(|axis| axis.name == *first));
    let mut bus = bus.with_context(|| format!("the mission's profile has no table [axes.{first}]"))?;
    let known: Vec<_> = bus.axes.iter().map(|axis| axis.name.as_str()).collect();
    ensure!(
        known.len() == names.len() && known.iter().all(|name| names.contains(name)),
        "the bus `{}` has the axes {}, and the mission asks for {}; one task owns all axes of a bus",
        bus.name,
        known.join(", "),
        names.join(", ")
    );
    let places = names.iter().filter_map(|name| known.iter().position(|known| known == name));
    (bus.axes, bus.drives) = places.map(|place| (bus.axes[place].clone(), bus.drives[place].clone())).unzip();
    Ok(bus)
}
