//! Simulated devices behind real ports, for a robot in another process.

use anyhow::Context;
use hotstick_drivers::can::{CanEvent, CanPort, Frame};
use hotstick_drivers::serial::{Chunk, PseudoTerminal, SerialEvent, SerialLine};
use hotstick_executive::{Device, Port};
use hotstick_rt_config::Can;
use hotstick_sim::missions::Line;

use crate::Result;
use crate::preflight::RealPort;

/// Makes the ports, and remembers their names for the robot's profile.
pub(super) struct Served {
    can_interface: Option<String>,
    pub(super) ports: Vec<RealPort>,
}

impl Served {
    pub(super) fn new(can_interface: Option<String>) -> Self {
        Self { can_interface, ports: Vec::new() }
    }

    pub(super) fn serial(&mut self, table: &str) -> Result<Line> {
        let terminal = PseudoTerminal::open().context("cannot make a pseudo-terminal")?;
        self.add(table, terminal.path.display().to_string());
        Ok(Port::device(DeviceEnd(terminal.line)))
    }

    pub(super) fn can(&mut self, table: &str, can: &Can) -> Result<Port<CanEvent, Frame>> {
        let (port, name) = match self.can_interface.take() {
            Some(name) => (CanPort::open(&name, can.bit_rate, can.slcan_baud).context("--can")?, name),
            None => CanPort::pseudo_adapter().map(|(port, path)| (port, path.display().to_string()))?,
        };
        self.add(table, name);
        Ok(Port::device(DeviceEnd(port)))
    }

    fn add(&mut self, table: &str, name: String) {
        self.ports.push(RealPort { key: format!("{table}.port"), name });
    }
}

/// A simulated device's end of a real port. Faults do not cross it, and a device goes on whether or not
/// anybody listens.
struct DeviceEnd<P>(P);

impl Device<CanEvent, Frame> for DeviceEnd<CanPort> {
    fn write(&mut self, event: CanEvent) {
        if let CanEvent::Frame(frame) = event {
            self.0.write(&frame);
        }
    }

    fn read(&mut self) -> Option<Frame> {
        (0..2).find_map(|_| if let CanEvent::Frame(frame) = self.0.read()? { Some(frame) } else { None })
    }
}

impl Device<SerialEvent, Chunk> for DeviceEnd<SerialLine> {
    fn write(&mut self, event: SerialEvent) {
        if let SerialEvent::Bytes(chunk) = event {
            self.0.write(&chunk);
        }
    }

    fn read(&mut self) -> Option<Chunk> {
        (0..2).find_map(|_| if let SerialEvent::Bytes(chunk) = self.0.read()? { Some(chunk) } else { None })
    }
}
