//! The CAN bus for a command that is no run. It asks by SDO and waits, and sends no NMT command and no SYNC.

use std::collections::BTreeMap;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::anyhow;
use hotstick_drivers::can::{BusFault, CanEvent, CanPort, Frame, ProtocolError};
use hotstick_drivers::canopen::object::{self, Value};
use hotstick_drivers::canopen::sdo::{SdoClient, SdoError};
use hotstick_drivers::canopen::{Address, Service, nmt};
use hotstick_rt_config::{Common, Document, Problem};
use hotstick_runtime::arm::DeviceFiles;
use hotstick_runtime::{App, ProfileArgs, Result};
use hotstick_sim::canopen::Network;

/// At most one frame is sent in this time, which suits an SLCAN adapter at 115,200 baud.
const TICK: Duration = Duration::from_micros(2500);
const EVENTS_PER_TICK: usize = 256;
/// Another master's SYNC or heartbeat shows within this, or within four of our own SYNC periods.
const LISTENING_TIME: Duration = Duration::from_millis(250);
/// Where missions name their I/O nodes.
const IO_NODE_KEYS: [&str; 4] = ["wired_stop.node", "tools.node", "claws.node", "io.node"];

/// The flags of the commands that only use the bus.
#[derive(clap::Args)]
pub(super) struct BusArgs {
    #[command(flatten)]
    pub(super) profile: ProfileArgs,
    /// The drives' EDS or DCF, for their objects' names and types. Nothing is written from it
    #[arg(long, value_name = "FILE")]
    dcf: Option<String>,
    /// Prints one JSON object in place of the text
    #[arg(long)]
    pub(super) json: bool,
    /// Asks nothing
    #[arg(long)]
    pub(super) yes: bool,
    /// Changes nothing: this needs no real-time scheduling
    #[arg(long, hide = true)]
    best_effort: bool,
}

impl BusArgs {
    pub(super) fn load(&self, app: &App) -> Result<Document> {
        let mut profile = self.profile.load(app, None)?;
        self.dcf.iter().try_for_each(|path| profile.set_text("can.dcf", path, "--dcf"))?;
        Ok(profile)
    }
}

pub(super) type Answer = Result<Value, SdoError>;

enum Link {
    Real { port: Box<CanPort>, opened: Instant },
    Simulated(Box<Network>),
}

pub(super) struct Bus {
    link: Link,
    now: Duration,
    pub(super) common: Common,
    /// Of the nodes that have sent a heartbeat.
    pub(super) heartbeats: BTreeMap<u8, nmt::State>,
    /// Whether another device has sent what only a master sends.
    pub(super) has_other_master: bool,
    pub(super) has_traffic: bool,
    faults: Vec<BusFault>,
}

impl Bus {
    /// The bus of `profile`. Simulated joints are at `start`, and any drives past them at zero.
    pub(super) fn open(profile: &Document, start: &[f64]) -> Result<Self> {
        let common = super::model::common(profile)?;
        let link = match &common.can.port {
            Some(name) => {
                let port = CanPort::open(name, common.can.bit_rate, common.can.slcan_baud)
                    .map_err(|cause| profile.locate(Problem::new(&["can.port"], cause)))?;
                Link::Real { port: Box::new(port), opened: Instant::now() }
            }
            None => {
                let is_unnamed = profile.value::<String>("can.port")?.is_empty();
                if let Some((table, _)) = profile.real_ports().next().filter(|_| is_unnamed) {
                    let cause = "it names a real device, but `can.port` is empty; name that too, or set it to \"sim\"";
                    return Err(profile.locate(Problem::new(&[&format!("{table}.port")], cause)).into());
                }
                Link::Simulated(Box::new(simulate(profile, &common, start)?))
            }
        };
        let mut bus = Self {
            link,
            now: Duration::ZERO,
            heartbeats: BTreeMap::new(),
            has_other_master: false,
            has_traffic: false,
            faults: Vec::new(),
            common,
        };
        while bus.now < LISTENING_TIME.max(4 * bus.common.can.sync_period) {
            bus.tick(None, |_, _| {});
        }
        Ok(bus)
    }

    /// The tables of the devices that are simulated, as a run's result has them.
    pub(super) fn simulated(&self) -> &'static [&'static str] {
        if matches!(self.link, Link::Simulated(_)) { &["can"] } else { &[] }
    }

    pub(super) fn read(&mut self, node: u8, address: Address) -> Answer {
        self.read_each(&[node], address).remove(0)
    }

    /// Asks all of `nodes` side by side.
    pub(super) fn read_each(&mut self, nodes: &[u8], address: Address) -> Vec<Answer> {
        self.transfer(nodes, |client| client.read(address))
    }

    pub(super) fn write(&mut self, node: u8, address: Address, value: &[u8]) -> Answer {
        self.transfer(&[node], |client| client.write(address, value)).remove(0)
    }

    /// The positions of the first `count` drives, in their joints' units but without their zero offsets.
    pub(super) fn read_drives(&mut self, count: usize) -> Result<Vec<f64>> {
        let nodes = self.common.arm.nodes[..count].to_vec();
        let answers = self.read_each(&nodes, object::POSITION).into_iter().zip(nodes).enumerate();
        let position = |(axis, (answer, node)): (usize, (Answer, u8))| match answer {
            Ok(value) => {
                Ok(f64::from(object::unsigned(&value) as i32) / self.common.arm.counts_per_unit(axis))
            }
            Err(error) => {
                Err(self.explain(node, object::POSITION, error).context(format!("joint {}", axis + 1)))
            }
        };
        answers.map(position).collect()
    }

    pub(super) fn explain(&self, node: u8, address: Address, error: SdoError) -> anyhow::Error {
        match error {
            SdoError::Aborted(code) => anyhow!("node {node} refused {address}: {code}"),
            SdoError::NoAnswer if self.heartbeats.get(&node) == Some(&nmt::State::Stopped) => {
                anyhow!("node {node} is in the NMT state stopped, and answers no request; cycle its power")
            }
            SdoError::NoAnswer => {
                let usual = "check its id, cable and power; `hotstick arm scan` lists the nodes".to_owned();
                anyhow!("node {node} does not answer: {}", self.trouble().unwrap_or(usual))
            }
            _ => anyhow!("node {node} answers too late: raise `can.reply_timeout_ms`"),
        }
    }

    /// What the port's errors mean, if it has had any.
    pub(super) fn trouble(&self) -> Option<String> {
        diagnose(&self.faults, self.common.can.bit_rate)
    }

    fn transfer(&mut self, nodes: &[u8], begin: impl Fn(&mut SdoClient)) -> Vec<Answer> {
        let timeout = self.common.can.reply_timeout;
        let mut clients: Vec<_> = nodes.iter().map(|&node| SdoClient::new(node, timeout)).collect();
        clients.iter_mut().for_each(begin);
        let (mut answers, mut turn) = (vec![None; nodes.len()], 0);
        while answers.contains(&None) {
            let now = self.now;
            let frame = (0..nodes.len()).find_map(|_| {
                turn = (turn + 1) % nodes.len();
                clients[turn].transmit(now)
            });
            self.tick(frame, |node, data| {
                if let Some(index) = nodes.iter().position(|&asked| asked == node) {
                    clients[index].receive(now, data);
                }
            });
            for (answer, client) in answers.iter_mut().zip(&mut clients) {
                *answer = answer.take().or(client.take_outcome().map(|(_, outcome)| outcome));
            }
        }
        answers.into_iter().flatten().collect()
    }

    /// Sends `frame`, waits a moment, and gives `on_reply` each SDO answer with its node.
    fn tick(&mut self, frame: Option<Frame>, mut on_reply: impl FnMut(u8, &[u8])) {
        let events: Vec<_> = match &mut self.link {
            Link::Real { port, opened } => {
                frame.iter().for_each(|frame| CanPort::write(port, frame));
                thread::sleep(TICK);
                self.now = opened.elapsed();
                std::iter::from_fn(|| CanPort::read(port)).take(EVENTS_PER_TICK).collect()
            }
            Link::Simulated(network) => {
                frame.into_iter().for_each(|frame| network.send(self.now, frame));
                self.now += TICK;
                network.advance(self.now);
                std::iter::from_fn(|| network.poll()).collect()
            }
        };
        for event in events {
            match event {
                CanEvent::Frame(frame) => self.hear(&frame, &mut on_reply),
                CanEvent::Fault(fault) if !self.faults.contains(&fault) => self.faults.push(fault),
                CanEvent::Fault(_) => {}
            }
        }
    }

    fn hear(&mut self, frame: &Frame, on_reply: &mut impl FnMut(u8, &[u8])) {
        self.has_traffic = true;
        self.faults.retain(|fault| *fault != BusFault::AdapterSilent);
        match Service::of(frame) {
            Some(Service::SdoReply(node)) => on_reply(node, frame.data()),
            Some(Service::Heartbeat(node)) if !frame.is_remote() && node != self.common.can.master_node => {
                self.heartbeats.extend(nmt::State::decode(frame.data()).map(|state| (node, state)));
            }
            Some(Service::Sync | Service::Nmt | Service::Heartbeat(_)) => self.has_other_master = true,
            Some(Service::SdoRequest(node)) => self.has_other_master |= self.common.arm.nodes.contains(&node),
            _ => {}
        }
    }
}

/// Nodes at another bit rate damage our frames. With no node at all, they only go unacknowledged.
fn diagnose(faults: &[BusFault], rate: u32) -> Option<String> {
    let is_damage = |fault: &&BusFault| match fault {
        BusFault::Protocol(error) => *error != ProtocolError::NoAcknowledge,
        other => **other == BusFault::BusOff,
    };
    Some(match (faults.iter().find(is_damage), faults.first()?) {
        (Some(fault), _) => format!(
            "frames are damaged ({fault}), so the bit rate is probably not the {rate} of `can.bit_rate`; \
                 if it is, check the termination"
        ),
        (None, fault @ (BusFault::LinkDown | BusFault::AdapterSilent | BusFault::ReceiveOverflow)) => {
            fault.to_string()
        }
        (None, fault) => format!(
            "the bus is silent, and nothing acknowledges a frame ({fault}): check the cable and the nodes' power"
        ),
    })
}

fn simulate(profile: &Document, common: &Common, start: &[f64]) -> Result<Network> {
    let of_drive = |axis| {
        start
            .get(axis)
            .map_or(0.0, |joint| joint - common.sim.zero_offset(axis).unwrap_or(common.arm.zero_offset(axis)))
    };
    let positions: Vec<_> = (0..common.arm.nodes.len()).map(of_drive).collect();
    let mut config = DeviceFiles::read(common)?.network(common, &positions, 0);
    for (axis, drive) in config.drives.iter_mut().enumerate() {
        drive.mechanics.counts_per_unit =
            common.sim.counts_per_unit(axis).unwrap_or(drive.mechanics.counts_per_unit);
    }
    let io_nodes = IO_NODE_KEYS.iter().filter_map(|key| profile.value::<u8>(key).ok());
    config.io.extend(io_nodes.filter(|&node| node != 0).map(|node| (node, 0)));
    Ok(Network::new(&config))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_silent_bus_is_told_from_a_wrong_bit_rate() {
        let alone = [BusFault::Protocol(ProtocolError::NoAcknowledge), BusFault::ErrorPassive];
        assert!(diagnose(&alone, 500_000).unwrap().starts_with("the bus is silent"));
        let garbled = [BusFault::ErrorPassive, BusFault::Protocol(ProtocolError::Stuff)];
        assert!(diagnose(&garbled, 500_000).unwrap().contains("bit rate is probably not the 500000"));
        assert_eq!(diagnose(&[], 500_000), None);
    }
}
