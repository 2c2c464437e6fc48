//! The bus: one frame at a time, the lowest identifier first, each for as long as its bits take.

use std::collections::VecDeque;
use std::time::Duration;

use hotstick_drivers::can::{BusFault, CanEvent, Frame, ProtocolError};
use hotstick_drivers::canopen::Service;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg32;

use super::axis::{AxisTruth, Mechanics};
use super::builtin;
use super::dictionary::{DeviceModel, Dictionary};
use super::digital_io::DigitalIo;
use super::drive::Drive;
use super::node::{Application, Node};
use super::{Dynamics, Injection};

/// Events that the master's port keeps for it, about what a Linux socket does.
const RECEIVE_QUEUE: usize = 256;
const OVER_CURRENT: u16 = 0x2310;

/// One simulated drive.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DriveConfig {
    /// Its node id.
    pub node: u8,
    /// Its axis.
    pub mechanics: Mechanics,
    /// Where the axis starts.
    pub position: f64,
}

/// What is on the bus.
#[derive(Clone, Debug)]
pub struct NetworkConfig {
    /// The drives. An axis's number is its place here.
    pub drives: Vec<DriveConfig>,
    /// The kind of every drive, but for the exceptions in [`DeviceModel::with_node`].
    pub model: DeviceModel,
    /// The digital I/O nodes: each one's id, and the outputs it starts with.
    pub io: Vec<(u8, u8)>,
    /// Bits per second.
    pub bit_rate: u32,
    /// How many frames the master's port can hold for sending.
    pub transmit_queue: usize,
    /// Decides which frames are lost.
    pub seed: u64,
}

impl NetworkConfig {
    /// LWA 4P joints at these positions, as nodes 3 and up, at 500 kbit/s behind a queue of 30 frames.
    pub fn lwa_4p(positions: &[f64], seed: u64) -> Self {
        let drive = |(node, &position)| DriveConfig { node, mechanics: Mechanics::LWA_4P, position };
        let drives = (3..).zip(positions).map(drive).collect();
        Self {
            drives,
            model: DeviceModel::lwa_4p(),
            io: Vec::new(),
            bit_rate: 500_000,
            transmit_queue: 30,
            seed,
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Port {
    Working,
    Blocked,
    Unacknowledged,
    Off,
}

#[derive(Clone, Copy)]
struct Transmission {
    frame: Frame,
    /// The sending node; `None` is the master.
    sender: Option<usize>,
    ends: Duration,
}

/// The simulated bus, seen from the master's port.
///
/// [`send`](Self::send) frames with their times, [`advance`](Self::advance) it, and [`poll`](Self::poll) for
/// what arrived. Only [`new`](Self::new) allocates.
pub struct Network {
    /// The drives, then the I/O nodes.
    nodes: Vec<Node>,
    drive_count: usize,
    bit_time: Duration,
    now: Duration,
    port: Port,
    /// The master's frames, oldest first. Like Linux, it lets none overtake another.
    outgoing: VecDeque<(Duration, Frame)>,
    transmit_queue: usize,
    incoming: VecDeque<CanEvent>,
    on_wire: Option<Transmission>,
    loss: f64,
    random: Pcg32,
}

impl Network {
    /// A quiet bus, with every node waiting in pre-operational.
    pub fn new(config: &NetworkConfig) -> Self {
        let drives = config.drives.iter().map(|drive| {
            let model = config.model.at(drive.node);
            let dictionary = Dictionary::new(&model.entries, drive.node);
            let application =
                Application::Drive(Drive::new(&dictionary, drive.mechanics, model.habits, drive.position));
            Node::new(drive.node, dictionary, application)
        });
        let io = config.io.iter().map(|&(node, outputs)| {
            let mut dictionary = Dictionary::new(&builtin::digital_io(), node);
            let io = DigitalIo::new(&dictionary);
            io.set_outputs(&mut dictionary, outputs);
            Node::new(node, dictionary, Application::Io(io))
        });
        Self {
            nodes: drives.chain(io).collect(),
            drive_count: config.drives.len(),
            bit_time: Duration::from_secs(1) / config.bit_rate.max(1),
            now: Duration::ZERO,
            port: Port::Working,
            outgoing: VecDeque::with_capacity(config.transmit_queue),
            transmit_queue: config.transmit_queue,
            incoming: VecDeque::with_capacity(RECEIVE_QUEUE),
            on_wire: None,
            loss: 0.0,
            random: Pcg32::seed_from_u64(config.seed),
        }
    }

    /// Advances to `at`, if that is still to come, and writes a frame to the master's port.
    pub fn send(&mut self, at: Duration, frame: Frame) {
        if at > self.now {
            self.advance(at);
        }
        match self.port {
            Port::Off => self.deliver(CanEvent::Fault(BusFault::LinkDown)),
            _ if self.outgoing.len() == self.transmit_queue => {
                self.deliver(CanEvent::Fault(BusFault::TransmitQueueFull))
            }
            Port::Unacknowledged => {
                self.outgoing.push_back((self.now, frame));
                self.deliver(CanEvent::Fault(BusFault::Protocol(ProtocolError::NoAcknowledge)));
            }
            Port::Working | Port::Blocked => self.outgoing.push_back((self.now, frame)),
        }
    }

    /// Lets all happen that happens up to the time `to`.
    pub fn advance(&mut self, to: Duration) {
        let to = to.max(self.now);
        loop {
            let timer = self.nodes.iter().map(Node::next_timer).min().unwrap_or(Duration::MAX);
            let wire = self.on_wire.map_or_else(|| self.next_ready(), |transmission| transmission.ends);
            if timer.min(wire) > to {
                break;
            }
            self.now = self.now.max(timer.min(wire));
            if timer <= wire {
                self.nodes
                    .iter_mut()
                    .filter(|node| node.next_timer() <= timer)
                    .for_each(|node| node.advance(self.now));
            } else if let Some(transmission) = self.on_wire.take() {
                self.broadcast(transmission);
            } else {
                self.on_wire = self.arbitrate();
            }
        }
        self.now = to;
        self.nodes.iter_mut().for_each(|node| node.advance(to));
    }

    /// The next event on the master's port.
    pub fn poll(&mut self) -> Option<CanEvent> {
        self.incoming.pop_front()
    }

    /// What each axis really does, as of the last [`advance`](Self::advance).
    pub fn axes(&self) -> impl Iterator<Item = AxisTruth> {
        self.nodes.iter().filter_map(|node| match &node.application {
            Application::Drive(drive) => Some(drive.truth(self.now)),
            Application::Io(_) => None,
        })
    }

    /// The outputs of each I/O node.
    pub fn outputs(&self) -> impl Iterator<Item = u8> {
        self.nodes.iter().filter_map(|node| match &node.application {
            Application::Io(io) => Some(io.outputs(&node.dictionary)),
            Application::Drive(_) => None,
        })
    }

    /// Sets the inputs of I/O node number `index`.
    pub fn set_inputs(&mut self, index: usize, inputs: u8) {
        if let Some(Node { application: Application::Io(io), .. }) =
            self.nodes.get_mut(self.drive_count + index)
        {
            io.inputs = inputs;
        }
    }

    /// Sets the outputs of I/O node number `index`, as an earlier master has left them.
    pub(crate) fn set_outputs(&mut self, index: usize, outputs: u8) {
        if let Some(Node { application: Application::Io(io), dictionary, .. }) =
            self.nodes.get_mut(self.drive_count + index)
        {
            io.set_outputs(dictionary, outputs);
        }
    }

    /// Gives `axis` a holding brake, or takes it away.
    pub(crate) fn set_brake(&mut self, axis: usize, holding_brake: bool) {
        self.with_drive(axis, |drive| drive.habits.holding_brake = holding_brake);
    }

    /// Sets the acceleration that its load alone would give `axis`. Without torque or brake, it falls so.
    pub fn set_load(&mut self, axis: usize, acceleration: f64) {
        self.with_drive(axis, |drive| drive.axis.load = acceleration);
    }

    /// Makes `axis` a body that only torque moves. Until its drive is first enabled, it rests on a support.
    pub fn set_dynamics(&mut self, axis: usize, dynamics: Dynamics) {
        self.with_drive(axis, |drive| drive.axis.dynamics = Some(dynamics));
    }

    /// Makes something go wrong, as of the last [`advance`](Self::advance). An axis that is not there is ignored.
    pub fn inject(&mut self, injection: Injection) {
        let now = self.now;
        match injection {
            Injection::DriveFault(axis) => self.with_drive(axis, |drive| drive.fault(now, OVER_CURRENT)),
            Injection::JointStuck(axis) => self.with_drive(axis, |drive| drive.axis.forced_speed = Some(0.0)),
            Injection::Overpowered { axis, speed } => {
                self.with_drive(axis, |drive| {
                    (drive.axis.forced_speed, drive.axis.velocity) = (Some(speed), speed)
                });
            }
            Injection::EncoderJump { axis, counts } => self.with_drive(axis, |drive| {
                drive.axis.position += f64::from(counts) / drive.axis.mechanics.counts_per_unit;
            }),
            Injection::Warning { axis, code } => self.with_drive(axis, |drive| drive.emergency = Some(code)),
            Injection::CurrentLimit { axis, time } => {
                self.with_drive(axis, |drive| drive.current_limited_until = now + time)
            }
            Injection::NodeReboot(axis) => {
                self.nodes.get_mut(axis).into_iter().for_each(|node| node.reboot(now))
            }
            Injection::NodeSilent(axis) => self.nodes.get_mut(axis).into_iter().for_each(|node| {
                node.connected = false;
                node.outbox.clear();
            }),
            Injection::BusOff => {
                self.deliver(CanEvent::Fault(BusFault::BusOff));
                self.outgoing.clear();
                self.port = Port::Off;
            }
            Injection::TransmitBlocked => self.port = Port::Blocked,
            Injection::WrongBitRate => self.port = Port::Unacknowledged,
            Injection::FrameLoss(share) => self.loss = share,
        }
    }

    /// Undoes every lasting injection, as an operator would before a recovery. A drive's fault stays to be reset.
    pub fn repair(&mut self) {
        self.outgoing.clear();
        (self.port, self.loss) = (Port::Working, 0.0);
        self.nodes.iter_mut().for_each(|node| node.connected = true);
        (0..self.drive_count).for_each(|axis| self.with_drive(axis, |drive| drive.axis.forced_speed = None));
    }

    fn with_drive(&mut self, axis: usize, act: impl FnOnce(&mut Drive)) {
        let Some(node) = self.nodes.get_mut(axis) else { return };
        if let Application::Drive(drive) = &mut node.application {
            act(drive);
        }
        node.advance(self.now);
    }

    fn masters_next(&self) -> Option<&(Duration, Frame)> {
        self.outgoing.front().filter(|_| self.port == Port::Working)
    }

    fn next_ready(&self) -> Duration {
        let waiting = self.nodes.iter().flat_map(|node| &node.outbox).chain(self.masters_next());
        waiting.map(|(ready, _)| *ready).min().unwrap_or(Duration::MAX)
    }

    fn arbitrate(&mut self) -> Option<Transmission> {
        let mut winner = self.masters_next().map(|(_, frame)| (rank(frame), None));
        for (index, node) in self.nodes.iter().enumerate() {
            for (place, (ready, frame)) in node.outbox.iter().enumerate() {
                if *ready <= self.now && winner.is_none_or(|(best, _)| rank(frame) < best) {
                    winner = Some((rank(frame), Some((index, place))));
                }
            }
        }
        let ((_, frame), sender) = match winner?.1 {
            Some((index, place)) => (self.nodes[index].outbox.remove(place), Some(index)),
            None => (self.outgoing.pop_front()?, None),
        };
        Some(Transmission { frame, sender, ends: self.now + self.bit_time * frame.worst_case_bits() })
    }

    fn broadcast(&mut self, Transmission { frame, sender, .. }: Transmission) {
        if self.loss > 0.0 && self.random.random::<f64>() < self.loss {
            return;
        }
        let service = Service::of(&frame);
        for (index, node) in self.nodes.iter_mut().enumerate() {
            if node.connected && sender != Some(index) {
                node.receive(self.now, &frame, service);
            }
        }
        if sender.is_some() && matches!(self.port, Port::Working | Port::Blocked) {
            self.deliver(CanEvent::Frame(frame));
        }
    }

    fn deliver(&mut self, event: CanEvent) {
        match RECEIVE_QUEUE - self.incoming.len() {
            0 => {}
            1 => self.incoming.push_back(CanEvent::Fault(BusFault::ReceiveOverflow)),
            _ => self.incoming.push_back(event),
        }
    }
}

/// A frame's order in arbitration: its identifier's bits as they go out, with data before a remote request.
fn rank(frame: &Frame) -> u32 {
    let bits = if frame.is_extended() { frame.id() << 1 | 1 } else { frame.id() << 19 };
    bits << 1 | u32::from(frame.is_remote())
}
