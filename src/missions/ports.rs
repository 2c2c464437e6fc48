//! What is at the far end of each port: the simulated rig, a real device, or another process.

use anyhow::Context;
use hotstick_drivers::can::{CanEvent, CanPort, Frame};
use hotstick_drivers::serial::{Chunk, PseudoTerminal, SerialEvent, SerialLine};
use hotstick_executive::{Device, Port, Slot};
use hotstick_rt_config::{Can, Document, Problem};
use hotstick_sim::drives::CAN_EVENTS_PER_JOB;
use hotstick_sim::missions::{CHUNKS_PER_JOB, Line};
use hotstick_tasks::serial::SerialPort;
use hotstick_tasks::sync::FRAMES_PER_JOB;

const CAN_KEY: &str = "can.port";

/// What to do about the ports that a profile names.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) enum Hookup {
    /// Leave them closed: the tasks are only to be looked at, or fed from a recording.
    #[default]
    Closed,
    /// Open them.
    Open,
    /// Ignore them, and put the simulated rig behind new ones: pseudo-terminals, and this CAN interface.
    Serve(Option<String>),
}

/// Which half of the tasks runs in this process.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Both,
    Robot,
    Rig,
}

impl Side {
    pub(super) fn runs(self, task: &str) -> bool {
        self == Self::Both || (self == Self::Rig) == (task == "rig")
    }
}

/// Makes both ends of each port. The end whose task does not run here leads nowhere.
pub(super) struct Ports<'a> {
    pub(super) side: Side,
    /// Each port's key in the profile, and its name, unless it is a wire within the process.
    pub(super) named: Vec<(String, String)>,
    document: &'a Document,
    hookup: &'a Hookup,
}

impl<'a> Ports<'a> {
    pub(super) fn new(document: &'a Document, can: &Can, hookup: &'a Hookup) -> Self {
        let side = match (hookup, &can.port) {
            (Hookup::Serve(_), _) => Side::Rig,
            (_, Some(_)) => Side::Robot,
            (_, None) => Side::Both,
        };
        Self { side, named: Vec::new(), document, hookup }
    }

    pub(super) fn can(
        &mut self,
        can: &Can,
        (sync, rig): (&Slot, &Slot),
    ) -> anyhow::Result<(Port<Frame, CanEvent>, Port<CanEvent, Frame>)> {
        let open = |name: &str| CanPort::open(name, can.bit_rate, can.slcan_baud);
        if let Hookup::Serve(interface) = self.hookup {
            let (port, name) = match interface {
                Some(name) => (open(name).context("--can")?, name.clone()),
                None => CanPort::pseudo_adapter().map(|(port, path)| (port, path.display().to_string()))?,
            };
            self.named.push((CAN_KEY.to_owned(), name));
            return Ok((Port::unplugged(), Port::device(Served(port))));
        }
        let Some(name) = &can.port else {
            return Ok(Port::wire((sync, FRAMES_PER_JOB), (rig, CAN_EVENTS_PER_JOB)));
        };
        let port = self.open(CAN_KEY, name, open)?;
        Ok((port.map_or_else(Port::unplugged, |port| Port::device(Real(port))), Port::unplugged()))
    }

    /// `name` is the value of the profile's `key`.
    pub(super) fn serial(
        &mut self,
        (key, name, baud): (&str, Option<&str>, u32),
        (task, rig): (&Slot, &Slot),
    ) -> anyhow::Result<(SerialPort, Line)> {
        match (self.side, name) {
            (Side::Both, None) => Ok(Port::wire((task, 1), (rig, CHUNKS_PER_JOB))),
            (Side::Robot, Some(name)) => {
                let line = self.open(key, name, |name| SerialLine::open(name, baud))?;
                Ok((line.map_or_else(Port::unplugged, |line| Port::device(Real(line))), Port::unplugged()))
            }
            (Side::Rig, _) => {
                let terminal = PseudoTerminal::open().context("cannot make a pseudo-terminal")?;
                self.named.push((key.to_owned(), terminal.path.display().to_string()));
                Ok((Port::unplugged(), Port::device(Served(terminal.line))))
            }
            (Side::Both, Some(_)) => Err(self.half_real(key, CAN_KEY)),
            (Side::Robot, None) => Err(self.half_real(CAN_KEY, key)),
        }
    }

    fn open<P, E: std::fmt::Display>(
        &mut self,
        key: &str,
        name: &str,
        open: impl FnOnce(&str) -> Result<P, E>,
    ) -> anyhow::Result<Option<P>> {
        let blame = |cause: String| self.document.locate(Problem::new(&[key], cause));
        if let Some((other, _)) = self.named.iter().find(|(_, taken)| taken == name) {
            return Err(blame(format!("`{other}` names {name} too; each needs a port of its own")).into());
        }
        let port = (*self.hookup == Hookup::Open).then(|| open(name)).transpose();
        let port = port.map_err(|cause| blame(cause.to_string()))?;
        self.named.push((key.to_owned(), name.to_owned()));
        Ok(port)
    }

    fn half_real(&self, named: &str, empty: &str) -> anyhow::Error {
        let cause =
            format!("it names a real device, but `{empty}` is empty; name every port, or none to simulate");
        self.document.locate(Problem::new(&[named], cause)).into()
    }
}

/// The robot's end of a real port.
struct Real<P>(P);

impl Device<Frame, CanEvent> for Real<CanPort> {
    fn write(&mut self, frame: Frame) {
        self.0.write(&frame);
    }

    fn read(&mut self) -> Option<CanEvent> {
        self.0.read()
    }
}

impl Device<Chunk, SerialEvent> for Real<SerialLine> {
    fn write(&mut self, chunk: Chunk) {
        self.0.write(&chunk);
    }

    fn read(&mut self) -> Option<SerialEvent> {
        self.0.read()
    }
}

/// A simulated device's end of a real port. Faults do not cross it, and a device goes on whether or not
/// anybody listens.
struct Served<P>(P);

impl Device<CanEvent, Frame> for Served<CanPort> {
    fn write(&mut self, event: CanEvent) {
        if let CanEvent::Frame(frame) = event {
            self.0.write(&frame);
        }
    }

    fn read(&mut self) -> Option<Frame> {
        (0..2).find_map(|_| if let CanEvent::Frame(frame) = self.0.read()? { Some(frame) } else { None })
    }
}

impl Device<SerialEvent, Chunk> for Served<SerialLine> {
    fn write(&mut self, event: SerialEvent) {
        if let SerialEvent::Bytes(chunk) = event {
            self.0.write(&chunk);
        }
    }

    fn read(&mut self) -> Option<Chunk> {
        (0..2).find_map(|_| if let SerialEvent::Bytes(chunk) = self.0.read()? { Some(chunk) } else { None })
    }
}
