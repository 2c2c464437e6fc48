//! The robot's end of each port. It leads to the real device that the profile names, or to the simulation.

use std::any::Any;
use std::fmt::Display;

use hotstick_drivers::can::{CanEvent, CanPort, Frame};
use hotstick_drivers::serial::{Chunk, SerialEvent, SerialLine};
use hotstick_executive::{Device, Message, Port};
use hotstick_rt_config::{Can, Document, Problem, SIMULATED_PORT};
use hotstick_sim::drives::CAN_EVENTS_PER_JOB;
use hotstick_sim::missions::CHUNKS_PER_JOB;
use hotstick_tasks::serial::SerialPort;
use hotstick_tasks::sync::FRAMES_PER_JOB;
use serde::de::DeserializeOwned;

use super::Graph;
use crate::Result;
use crate::preflight::RealPort;
use crate::topics::bus_probe;

/// The task of the simulated devices.
pub(crate) const RIG: &str = "rig";
pub(crate) const CAN_TABLE: &str = "can";

/// The first key that names a real device, if any does.
pub(crate) fn real_port(document: &Document) -> Option<String> {
    document.real_ports().next().map(|(table, _)| format!("{table}.port"))
}

/// The simulation's end of the port of one of the profile's tables.
pub(crate) struct FarEnd {
    pub(crate) table: String,
    pub(crate) port: Box<dyn Any>,
}

impl Graph {
    /// Whether the port of the profile's `table` leads to the simulation, if a task takes it.
    pub fn is_simulated(&self, table: &str) -> bool {
        self.document.real_ports().all(|(real, _)| real != table)
    }

    /// The serial line that the profile's `table` names in its key `port`, for `task`.
    pub fn serial(&mut self, task: &str, table: &str, baud: u32) -> Result<SerialPort> {
        self.serial_with(task, table, |name| SerialLine::open(name, baud))
    }

    /// Like [`serial`](Self::serial), for a device whose driver has its own way to `open` the line.
    pub fn serial_with<E: Display>(
        &mut self,
        task: &str,
        table: &str,
        open: impl FnOnce(&str) -> Result<SerialLine, E>,
    ) -> Result<SerialPort> {
        self.port(task, table, CHUNKS_PER_JOB, |name| open(name).map(Real))
    }

    /// Says that cyclic traffic takes `share` of that line, so that `check` can show it, and refuse too much.
    pub fn serial_load(&mut self, table: &str, baud: u32, share: f64) -> Result<()> {
        Ok(self.requirements.add_line(&self.document, table, baud, share)?)
    }

    /// The bus of `[can]`, for a task that takes the place of an [`Arm`](crate::arm::Arm).
    pub fn can(&mut self, task: &str, can: &Can) -> Result<Port<Frame, CanEvent>> {
        self.bus(task, CAN_TABLE, can)
    }

    /// The CAN bus of any `table`.
    pub(crate) fn bus(&mut self, task: &str, table: &str, can: &Can) -> Result<Port<Frame, CanEvent>> {
        self.requirements.bit_rates.push((format!("{table}.port"), can.bit_rate));
        let open = |name: &str| CanPort::open(name, can.bit_rate, can.slcan_baud);
        let probe = bus_probe(&mut self.topics, table, can.bit_rate, self.joints_by_node.clone());
        Ok(self.port(task, table, FRAMES_PER_JOB.max(CAN_EVENTS_PER_JOB), open)?.probed(probe))
    }

    /// Like [`serial`](Self::serial), for any kind of device. `open` gets the port's name, and is called only when
    /// real devices are about to move. A simulated one and `task` each write at most `per_job` messages a job.
    pub fn port<Out, In, D, E>(
        &mut self,
        task: &str,
        table: &str,
        per_job: usize,
        open: impl FnOnce(&str) -> Result<D, E>,
    ) -> Result<Port<Out, In>>
    where
        Out: Message + DeserializeOwned,
        In: Message + DeserializeOwned,
        D: Device<Out, In> + 'static,
        E: Display,
    {
        let (task, key, document) = (self.tasks.declare(task)?, format!("{table}.port"), &self.document);
        let blame =
            |key: &str, cause: String| anyhow::Error::from(document.locate(Problem::new(&[key], cause)));
        let Some((_, name)) = document.texts().find(|(known, _)| *known == key) else {
            return Err(blame(
                &key,
                "the mission needs this key, as a text that is empty by default".to_owned(),
            ));
        };
        match (real_port(document), name) {
            (None, _) | (_, SIMULATED_PORT) => {
                let rig = self.tasks.declare(RIG)?;
                let (near, far) =
                    Port::wire((self.tasks.slot(task), per_job), (self.tasks.slot(rig), per_job));
                self.far_ends.push(FarEnd { table: table.to_owned(), port: Box::new(far) });
                Ok(near)
            }
            // A port that was only forgotten must not put an imaginary device among real ones.
            (Some(named), "") => Err(blame(
                &named,
                format!(
                    "it names a real device, but `{key}` is empty; name its port too, or set it to \
                     \"{SIMULATED_PORT}\" to simulate that device"
                ),
            )),
            (Some(_), name) => {
                if let Some(other) = self.requirements.ports.iter().find(|taken| taken.name == name) {
                    let cause = format!("`{}` names {name} too; each needs a port of its own", other.key);
                    return Err(blame(&key, cause));
                }
                let device = self.options.open_ports.then(|| open(name)).transpose();
                let device = device.map_err(|cause| blame(&key, cause.to_string()))?;
                self.requirements.ports.push(RealPort { key, name: name.to_owned() });
                Ok(device.map_or_else(Port::unplugged, Port::device))
            }
        }
    }
}

/// The robot's end of a real port.
struct Real<P>(P);

impl Device<Chunk, SerialEvent> for Real<SerialLine> {
    fn write(&mut self, chunk: Chunk) {
        self.0.write(&chunk);
    }

    fn read(&mut self) -> Option<SerialEvent> {
        self.0.read()
    }
}
