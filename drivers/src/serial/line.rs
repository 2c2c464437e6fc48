//! A serial port that never blocks.

use std::fs::{File, TryLockError};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use thiserror::Error;

use super::{Chunk, os};

/// What the read side of a serial port yields.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum SerialEvent {
    /// Bytes arrived.
    Bytes(Chunk),
    /// The line failed, while reading or on an earlier write.
    Fault(SerialFault),
}

/// A failure of the line itself, whatever protocol it carries.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error, Serialize, Deserialize)]
#[non_exhaustive]
pub enum SerialFault {
    /// The adapter or the far end has gone. It is reported once, and the line stays silent.
    #[error("the serial port has gone: check the adapter and its cable")]
    Disconnected,
    /// The transmit buffer was full, so a whole chunk was dropped.
    #[error("the serial port takes no more bytes: its transmit buffer is full")]
    TransmitFull,
    /// Any other error, by its number.
    #[error("the serial port failed with OS error {0}")]
    Os(i32),
}

/// Why a port could not be opened.
#[derive(Debug, Error)]
#[error("cannot open serial port {}: {cause}", path.display())]
pub struct OpenError {
    path: PathBuf,
    cause: OpenCause,
}

#[derive(Debug, Error)]
enum OpenCause {
    #[error("there is no such device; plug it in, or look for its name in /dev/serial/by-id/")]
    Missing,
    #[error("permission denied; join the group that owns it (usually `dialout`) and log in again")]
    Forbidden,
    #[error("it is in use; close the other program, and give each device a port of its own")]
    Busy,
    #[error("it is not a serial port")]
    NotATerminal,
    #[error("the adapter cannot run at {wanted} baud (it chose {taken})")]
    Speed { wanted: u32, taken: u32 },
    #[error("{0}")]
    Other(io::Error),
}

impl From<io::Error> for OpenCause {
    fn from(error: io::Error) -> Self {
        match error.raw_os_error() {
            Some(libc::ENOENT | libc::ENODEV | libc::ENXIO) => Self::Missing,
            Some(libc::EACCES | libc::EPERM) => Self::Forbidden,
            Some(libc::EBUSY) => Self::Busy,
            Some(libc::ENOTTY | libc::EISDIR) => Self::NotATerminal,
            _ => Self::Other(error),
        }
    }
}

/// An open serial port. Reading and writing neither block nor allocate.
#[derive(Debug)]
pub struct SerialLine {
    terminal: File,
    /// The tail of a chunk that the kernel took only in part.
    unsent: Chunk,
    unreported: Option<SerialFault>,
    gone: bool,
    /// A pseudo-terminal reads as broken whenever nobody holds its far end, so we hold it too.
    _far_end: Option<File>,
}

impl SerialLine {
    /// Opens `path` for this process alone, raw and 8N1, and drops any bytes that were waiting.
    ///
    /// [`sbus::BAUD`](crate::sbus::BAUD), which nothing else uses, brings even parity and two stop bits with it.
    pub fn open(path: impl AsRef<Path>, baud: u32) -> Result<Self, OpenError> {
        let path = path.as_ref();
        let terminal = open_exclusive(path, baud).map_err(|cause| OpenError { path: path.into(), cause })?;
        Ok(Self::over(terminal, None))
    }

    fn over(terminal: File, far_end: Option<File>) -> Self {
        Self { terminal, unsent: Chunk::EMPTY, unreported: None, gone: false, _far_end: far_end }
    }

    /// The next bytes or fault, or `None` if there is nothing yet.
    pub fn read(&mut self) -> Option<SerialEvent> {
        self.flush();
        if self.unreported.is_none() && !self.gone {
            let mut buffer = [0; Chunk::CAPACITY];
            match self.terminal.read(&mut buffer) {
                Ok(0) => self.disconnect(),
                Ok(count) => return Chunk::new(&buffer[..count]).map(SerialEvent::Bytes),
                Err(error) => self.note(&error),
            }
        }
        self.unreported.take().map(SerialEvent::Fault)
    }

    /// Sends the chunk whole or not at all. A failure comes back from [`read`](Self::read).
    pub fn write(&mut self, chunk: &Chunk) {
        self.flush();
        if self.gone {
            return;
        }
        if self.unsent.is_empty() {
            self.unsent = *chunk;
            self.flush();
        } else {
            self.unreported.get_or_insert(SerialFault::TransmitFull);
        }
    }

    fn flush(&mut self) {
        if self.unsent.is_empty() || self.gone {
            return;
        }
        match self.terminal.write(&self.unsent) {
            Ok(count) => self.unsent = self.unsent.get(count..).and_then(Chunk::new).unwrap_or_default(),
            Err(error) => self.note(&error),
        }
    }

    fn note(&mut self, error: &io::Error) {
        match (error.kind(), error.raw_os_error()) {
            (ErrorKind::WouldBlock | ErrorKind::Interrupted, _) => {}
            (_, Some(libc::EIO | libc::ENXIO | libc::ENODEV | libc::EPIPE)) => self.disconnect(),
            (_, errno) => self.unreported = Some(SerialFault::Os(errno.unwrap_or_default())),
        }
    }

    fn disconnect(&mut self) {
        self.gone = true;
        self.unreported = Some(SerialFault::Disconnected);
    }
}

/// A serial port made in software: a simulated device holds `line`, and its user opens `path`.
#[derive(Debug)]
pub struct PseudoTerminal {
    /// The device's end. Users may come and go; dropping it unplugs the device.
    pub line: SerialLine,
    /// The user's end, such as `/dev/pts/3`.
    pub path: PathBuf,
}

impl PseudoTerminal {
    /// Makes a new pair of ends.
    pub fn open() -> io::Result<Self> {
        let near_end = open_terminal(Path::new("/dev/ptmx"))?;
        let path = os::unlock_far_end(&near_end)?;
        let far_end = open_terminal(&path)?;
        // Raw from the start, or the device would hear its own bytes echoed. The speed has no effect.
        os::make_raw(&far_end, 115_200)?;
        Ok(Self { line: SerialLine::over(near_end, Some(far_end)), path })
    }
}

fn open_terminal(path: &Path) -> io::Result<File> {
    File::options().read(true).write(true).custom_flags(libc::O_NONBLOCK | libc::O_NOCTTY).open(path)
}

fn open_exclusive(path: &Path, baud: u32) -> Result<File, OpenCause> {
    let terminal = open_terminal(path)?;
    terminal.try_lock().map_err(|error| match error {
        TryLockError::WouldBlock => OpenCause::Busy,
        TryLockError::Error(error) => error.into(),
    })?;
    let taken = os::make_raw(&terminal, baud)?;
    // A UART tolerates a mismatch of about 3%.
    if baud == 0 || taken.abs_diff(baud) > baud / 33 {
        return Err(OpenCause::Speed { wanted: baud, taken });
    }
    // Many adapters have no such setting, and need none.
    let _ = os::request_low_latency(&terminal);
    os::discard_input(&terminal)?;
    Ok(terminal)
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    fn next_event(line: &mut SerialLine) -> SerialEvent {
        let poll = |_| {
            line.read().or_else(|| {
                std::thread::sleep(Duration::from_millis(1));
                None
            })
        };
        (0..30_000).find_map(poll).expect("the line stayed silent")
    }

    fn read_exactly(line: &mut SerialLine, count: usize) -> Vec<u8> {
        let mut bytes = Vec::new();
        while bytes.len() < count {
            let SerialEvent::Bytes(chunk) = next_event(line) else { panic!("the line failed") };
            bytes.extend_from_slice(&chunk);
        }
        bytes
    }

    #[test]
    fn every_byte_value_crosses_unchanged_both_ways() {
        let mut device = PseudoTerminal::open().unwrap();
        let mut host = SerialLine::open(&device.path, 1_000_000).unwrap();
        assert_eq!(host.read(), None);
        let bytes: Vec<u8> = (0..=255).collect();
        for chunk in Chunk::split(&bytes) {
            host.write(&chunk);
            device.line.write(&chunk);
        }
        assert_eq!(read_exactly(&mut host, 256), bytes);
        assert_eq!(read_exactly(&mut device.line, 256), bytes);
    }

    #[test]
    fn an_unplugged_device_is_reported_once() {
        let device = PseudoTerminal::open().unwrap();
        let mut host = SerialLine::open(&device.path, 115_200).unwrap();
        drop(device);
        assert_eq!(next_event(&mut host), SerialEvent::Fault(SerialFault::Disconnected));
        host.write(&Chunk::new(b"anyone?").unwrap());
        assert_eq!(host.read(), None);
    }

    #[test]
    fn a_full_line_says_so_and_does_not_block() {
        let device = PseudoTerminal::open().unwrap();
        let mut host = SerialLine::open(&device.path, 115_200).unwrap();
        let chunk = Chunk::new(&[7; Chunk::CAPACITY]).unwrap();
        let event = (0..100_000).find_map(|_| {
            host.write(&chunk);
            host.read()
        });
        assert_eq!(event, Some(SerialEvent::Fault(SerialFault::TransmitFull)));
    }

    #[test]
    fn refusals_name_the_port_and_the_cause() {
        let refusal = |path: &Path| SerialLine::open(path, 115_200).unwrap_err().to_string();
        let device = PseudoTerminal::open().unwrap();
        let _first = SerialLine::open(&device.path, 115_200).unwrap();
        assert!(refusal(&device.path).contains("in use"));
        assert!(refusal(&device.path.with_extension("gone")).contains(".gone: there is no such device"));
        assert!(refusal(Path::new(env!("CARGO_MANIFEST_DIR"))).contains("not a serial port"));
    }
}
