//! Sending a log's frames onto a real bus.

use std::collections::VecDeque;
use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};
use std::{fs, thread};

use anyhow::{anyhow, ensure};
use hotstick_drivers::can::{BusFault, CanEvent, CanPort, Delivery, Frame, OpenError};
use hotstick_rt_config::Common;
use hotstick_runtime::notice;

use super::Args;
use super::preview::Preview;
use crate::commands::log::{printable, warn};

/// About one frame's time on a bus.
const RETRY: Duration = Duration::from_micros(250);
const PATIENCE: Duration = Duration::from_secs(1);
/// The most frames that are read after each of ours.
const READS_PER_WRITE: usize = 256;

pub(super) struct Bus {
    name: String,
    port: CanPort,
    /// An SLCAN adapter has none.
    interface: Option<Interface>,
    has_unconfirmed: bool,
}

impl Bus {
    /// Opens the port, once the user has agreed.
    pub(super) fn open(name: &str, args: &Args, preview: &Preview, common: &Common) -> anyhow::Result<Self> {
        let (log, interfaces) = (args.read.path.display(), &preview.can_frames);
        ensure!(!interfaces.is_empty(), "{log}: the log has no frames of classic CAN to send");
        ensure!(
            interfaces.len() == 1 || !args.selection.streams.is_empty(),
            "{log}: the log has several buses ({}); choose with --stream",
            printable(&interfaces.keys().cloned().collect::<Vec<_>>().join(", "))
        );
        let frames: u64 = interfaces.values().sum();
        if let others @ 1.. = preview.other_can_frames {
            warn(format_args!("{others} error frames and CAN FD frames will not be sent"));
        }
        if !args.yes {
            confirm(&format!("Frames sent to {name} can move a machine, and this log has {frames}."))?;
        }
        let open = |bit_rate| CanPort::open(name, bit_rate, common.can.slcan_baud);
        // A log is not from the profile's robot, so an interface may keep the bit rate that it has.
        let bit_rate = match (!name.contains('/')).then(|| open(common.can.bit_rate)) {
            Some(Err(OpenError::BitRate { found, .. })) => found,
            _ => common.can.bit_rate,
        };
        let port = open(bit_rate)?;
        let interface = (!name.contains('/')).then(|| Interface::watch(name, open(bit_rate)?)).transpose()?;
        Ok(Self { name: name.to_owned(), port, interface, has_unconfirmed: false })
    }

    /// Sends a refused frame again before any other, so that none is lost or out of order.
    pub(super) fn send(&mut self, frame: &Frame) -> anyhow::Result<()> {
        let mut first_refusal = None;
        loop {
            match self.port.send(frame) {
                Ok(Delivery::Accepted) => break,
                Ok(Delivery::Unconfirmed) => {
                    self.has_unconfirmed = true;
                    break;
                }
                Ok(Delivery::Refused)
                    if first_refusal.get_or_insert_with(Instant::now).elapsed() < PATIENCE =>
                {
                    thread::sleep(RETRY)
                }
                Ok(Delivery::Refused) => return Err(self.failure(frame, BusFault::TransmitQueueFull)),
                Err(fault) => return Err(self.failure(frame, fault)),
            }
        }
        self.interface.iter_mut().for_each(|interface| interface.expect_echo(*frame));
        Ok(())
    }

    fn failure(&self, frame: &Frame, fault: BusFault) -> anyhow::Error {
        anyhow!("{}: cannot send {frame}: {fault}; check the wiring and the bit rate", self.name)
    }

    /// Waits until the last frame has gone. Returns what the user should know.
    pub(super) fn finish(mut self) -> anyhow::Result<Option<String>> {
        let name = &self.name;
        self.interface.map(|interface| interface.finish(name)).transpose()?;
        if !self.has_unconfirmed {
            return Ok(None);
        }
        thread::sleep(PATIENCE / 10);
        let is_refusal = |event| event == CanEvent::Fault(BusFault::TransmitQueueFull);
        let is_refused = std::iter::from_fn(|| self.port.read()).take(READS_PER_WRITE).any(is_refusal);
        ensure!(!is_refused, "{name}: the adapter refused one of the last frames");
        Ok(Some(format!("{name} acknowledges no frame, so only its silence says that it sent them")))
    }
}

/// A SocketCAN interface takes frames without an error even when they cannot leave it.
struct Interface {
    /// A second socket, which gets each of our frames once it has been on the bus.
    echoes: CanPort,
    unechoed: VecDeque<Frame>,
    carrier_losses: Option<String>,
}

impl Interface {
    fn watch(name: &str, echoes: CanPort) -> anyhow::Result<Self> {
        ensure!(attribute(name, "carrier").as_deref() != Some("0"), "{name} has no carrier, {NO_CARRIER}");
        Ok(Self { echoes, unechoed: VecDeque::new(), carrier_losses: attribute(name, "carrier_down_count") })
    }

    fn expect_echo(&mut self, frame: Frame) {
        self.unechoed.push_back(frame);
        self.read_echoes();
    }

    fn read_echoes(&mut self) {
        for event in std::iter::from_fn(|| self.echoes.read()).take(READS_PER_WRITE) {
            match event {
                CanEvent::Frame(echo) => {
                    let at = self.unechoed.iter().take(READS_PER_WRITE).position(|frame| *frame == echo);
                    at.and_then(|at| self.unechoed.remove(at));
                }
                // A busy bus has crowded the echoes out.
                CanEvent::Fault(BusFault::ReceiveOverflow) => self.unechoed.clear(),
                CanEvent::Fault(_) => {}
            }
        }
    }

    fn finish(mut self, name: &str) -> anyhow::Result<()> {
        let started = Instant::now();
        while !self.unechoed.is_empty() && started.elapsed() < PATIENCE {
            thread::sleep(RETRY);
            self.read_echoes();
        }
        ensure!(
            attribute(name, "carrier_down_count") == self.carrier_losses,
            "{name} lost its carrier during the replay, {NO_CARRIER}"
        );
        let lost = self.unechoed.len();
        ensure!(lost == 0, "{name}: {lost} frames never reached the bus; check the wiring and the bit rate");
        Ok(())
    }
}

const NO_CARRIER: &str =
    "as after bus-off, and so drops frames; check the wiring, then set it down and up again";

fn attribute(interface: &str, name: &str) -> Option<String> {
    Some(fs::read_to_string(format!("/sys/class/net/{interface}/{name}")).ok()?.trim().to_owned())
}

fn confirm(warning: &str) -> anyhow::Result<()> {
    ensure!(io::stdin().is_terminal(), "{warning} Confirm it at a terminal, or with --yes.");
    notice(format_args!("{warning} Type `yes` to send them."));
    let mut answer = String::new();
    io::stdin().read_line(&mut answer)?;
    ensure!(answer.trim().eq_ignore_ascii_case("yes"), "not confirmed; nothing was sent");
    Ok(())
}
