//! A CAN port of either kind.

use std::io;
use std::path::PathBuf;

use hotstick_executive::Device;
use thiserror::Error;

use super::controller::Controller;
use super::slcan::SlcanPort;
use super::socket::SocketPort;
use super::{BusFault, CanEvent, Frame};
use crate::serial;

/// Why a CAN port could not be opened.
#[derive(Debug, Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message documents it")]
pub enum OpenError {
    #[error(
        "there is no CAN interface `{0}`: `ip link show type can` lists them, if the kernel has CAN at all; \
         an SLCAN adapter is named by its path, such as /dev/ttyACM0"
    )]
    NoInterface(String),
    #[error(
        "CAN interface `{0}` is down: bring it up with `sudo ip link set {0} up type can bitrate {1} restart-ms 100`"
    )]
    Down(String, u32),
    #[error("cannot open CAN interface `{0}`: {1}")]
    Socket(String, io::Error),
    #[error(transparent)]
    Serial(#[from] serial::OpenError),
    #[error("SLCAN has no bit rate of {0}; it has 10, 20, 50, 100, 125, 250, 500 and 1000 kbit/s")]
    SlcanBitRate(u32),
    #[error("the SLCAN adapter at {0} refused to open the bus at {1} bit/s")]
    SlcanRefused(String, u32),
    #[error(
        "the controller of CAN interface `{0}` is bus-off: check the termination and the bit rate, then \
         `sudo ip link set {0} down` and `sudo ip link set {0} up type can bitrate {1} restart-ms 100`"
    )]
    BusOff(String, u32),
    #[error(
        "CAN interface `{name}` runs at {found} bit/s, not {wanted}: change `can.bit_rate`, or \
         `sudo ip link set {name} down` and `sudo ip link set {name} up type can bitrate {wanted} restart-ms 100`"
    )]
    BitRate { name: String, found: u32, wanted: u32 },
}

/// What became of a frame that was [sent](CanPort::send).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Delivery {
    /// The interface or the adapter took it.
    Accepted,
    /// There was no room for it. It can be sent again.
    Refused,
    /// It went to an adapter that acknowledges no frame.
    Unconfirmed,
}

/// An open CAN port. Reading and writing neither block nor allocate.
#[derive(Debug)]
pub struct CanPort(Kind);

#[derive(Debug)]
#[allow(clippy::large_enum_variant, reason = "there is one port, and it never moves")]
enum Kind {
    Socket(SocketPort),
    Slcan(SlcanPort),
}

impl CanPort {
    /// Opens the SocketCAN interface `name`, or the SLCAN adapter at `name` if that is a path.
    ///
    /// An adapter is set to `bit_rate`, over a serial line of `baud`. An interface must have been brought
    /// up at that rate.
    pub fn open(name: &str, bit_rate: u32, baud: u32) -> Result<Self, OpenError> {
        Ok(Self(if name.contains('/') {
            Kind::Slcan(SlcanPort::open(name, bit_rate, baud)?)
        } else {
            Kind::Socket(SocketPort::open(name, bit_rate)?)
        }))
    }

    /// Says, without opening it, whether the SocketCAN interface `name` is bus-off or at another bit rate.
    pub fn check_interface(name: &str, bit_rate: u32) -> Result<(), OpenError> {
        // Where the kernel will not say, a wrong state still shows as errors on the bus.
        Controller::query(name).unwrap_or_default().check(name, bit_rate)
    }

    /// Makes an SLCAN adapter in software. The port is its bus side; its user opens the path.
    pub fn pseudo_adapter() -> io::Result<(Self, PathBuf)> {
        SlcanPort::pseudo_adapter().map(|(port, path)| (Self(Kind::Slcan(port)), path))
    }

    /// The next frame or fault, or `None` if there is nothing yet.
    pub fn read(&mut self) -> Option<CanEvent> {
        match &mut self.0 {
            Kind::Socket(port) => port.read(),
            Kind::Slcan(port) => port.read(),
        }
    }

    /// Sends a frame and waits for the answer to it, so it is not for a real-time thread. What other
    /// nodes send is discarded. An error means that this frame or an earlier one is lost.
    pub fn send(&mut self, frame: &Frame) -> Result<Delivery, BusFault> {
        const READS: usize = 256;
        let port = match &mut self.0 {
            Kind::Slcan(port) => return port.send_and_wait(frame),
            Kind::Socket(port) => port,
        };
        port.write(frame);
        let loss = |event| match event {
            CanEvent::Fault(
                fault @ (BusFault::BusOff | BusFault::LinkDown | BusFault::TransmitQueueFull),
            ) => Some(fault),
            _ => None,
        };
        match port.take_write_fault() {
            Some(BusFault::TransmitQueueFull) => Ok(Delivery::Refused),
            Some(fault) => Err(fault),
            None => std::iter::from_fn(|| port.read())
                .take(READS)
                .find_map(loss)
                .map_or(Ok(Delivery::Accepted), Err),
        }
    }

    /// Sends a frame or drops it, and never keeps it for later. A failure comes back from [`read`](Self::read).
    pub fn write(&mut self, frame: &Frame) {
        match &mut self.0 {
            Kind::Socket(port) => port.write(frame),
            Kind::Slcan(port) => port.write(frame),
        }
    }
}

/// So that [`Port::device`](hotstick_executive::Port::device) gives a task the bus, with its reads recorded.
impl Device<Frame, CanEvent> for CanPort {
    fn write(&mut self, frame: Frame) {
        Self::write(self, &frame);
    }

    fn read(&mut self) -> Option<CanEvent> {
        Self::read(self)
    }
}
