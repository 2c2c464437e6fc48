//! The host's side of one sensor: a bounded handshake, then a stream of readings.

use core::time::Duration;

use arrayvec::ArrayString;
use serde::{Deserialize, Serialize};
use thiserror::Error;

use super::{Command, Config, Decoder, Frame, status};
use crate::serial::Chunk;

/// Enough for a line that corrupts one byte in a hundred, and so one exchange in four.
const ATTEMPTS: u8 = 16;
/// An IG1 and the series after it answer `GET_ID` with the name of their firmware, in so many bytes
/// (`ConnectionNegotiator` in the maker's OpenZen).
const IG1_REPLY_BYTES: usize = 24;

/// How a sensor is to be set up.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Settings {
    /// The sensor's LPBUS id.
    pub id: u16,
    /// One of [`RATES_HZ`](super::RATES_HZ).
    pub rate_hz: u32,
    /// One of [`RANGES_GAUSS`](super::RANGES_GAUSS).
    pub range_gauss: u32,
    /// How long to wait before a request is repeated.
    pub reply_timeout: Duration,
}

impl Default for Settings {
    fn default() -> Self {
        Self { id: 1, rate_hz: 200, range_gauss: 16, reply_timeout: Duration::from_millis(100) }
    }
}

/// One data packet. Nothing in it says whether the field is newly measured.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    /// When it was sent, in ticks of the sensor's counter: [`COUNTER_HZ`](super::COUNTER_HZ) for an LPMS. It wraps.
    pub counter: u32,
    /// The uncalibrated field in the sensor's frame, in µT. Finite, and near enough within range.
    pub field_ut: [f32; 3],
}

/// A step of the handshake.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the messages say it")]
#[non_exhaustive]
pub enum Step {
    #[error("entering command mode")]
    CommandMode,
    #[error("asking what it is")]
    Identify,
    #[error("reading its status")]
    Status,
    #[error("choosing its outputs")]
    Outputs,
    #[error("choosing floats")]
    Precision,
    #[error("setting its rate")]
    Rate,
    #[error("setting its range")]
    Range,
    #[error("reading back its outputs and rate")]
    VerifyConfig,
    #[error("reading back its range")]
    VerifyRange,
    #[error("starting its stream")]
    Stream,
}

/// `Identify` comes before all else that it can: `GET_STATUS` is a factory reset to an IG1.
const HANDSHAKE: [Step; 10] = [
    Step::CommandMode,
    Step::Identify,
    Step::Status,
    Step::Outputs,
    Step::Precision,
    Step::Rate,
    Step::Range,
    Step::VerifyConfig,
    Step::VerifyRange,
    Step::Stream,
];

/// Why a sensor cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the messages say it")]
#[non_exhaustive]
pub enum LpmsError {
    #[error("not one byte came: check the port, the cable and the power")]
    NoBytes,
    #[error("{bytes} bytes came but no valid frame: check the baud rate, and that it is an LPMS sensor")]
    NoFrames { bytes: u64 },
    #[error("it has id {found}: set it to {wanted} with its maker's software")]
    WrongId { wanted: u16, found: u16 },
    #[error("it sends valid frames but gave no answer while {0}: check the wire to its receive pin")]
    Unanswered(Step),
    #[error("it refused while {0}")]
    Refused(Step),
    #[error("it is an LPMS-IG1, whose commands differ: only the 2-series is supported")]
    Ig1,
    #[error("its magnetometer failed to start: cycle its power")]
    MagnetometerFailed,
    #[error("it did not keep a setting: it answered {found:#x} while {step}")]
    NotApplied { step: Step, found: u32 },
    #[error("its data packets hold {bytes} bytes instead of 16: it has restarted, or its firmware differs")]
    Layout { bytes: u16 },
    #[error(
        "it is a 3-series or later sensor (firmware `{firmware}`), whose commands differ: only the 2-series is supported"
    )]
    LaterSeries { firmware: ArrayString<16> },
}

/// The driver of one sensor on its own port.
#[derive(Clone, Debug)]
pub struct Lpms {
    decoder: Decoder,
    session: Session,
}

#[derive(Clone, Debug, Default)]
struct Session {
    settings: Settings,
    steps_done: usize,
    attempts: u8,
    repeat_at: Duration,
    /// The id in the last valid frame.
    heard_from: Option<u16>,
    /// The last wrong answer in this step. It may be a late one, so it counts only if no right one comes.
    objection: Option<LpmsError>,
    error: Option<LpmsError>,
}

impl Lpms {
    /// A driver that has yet to say anything.
    pub fn new(settings: Settings) -> Self {
        Self { decoder: Decoder::default(), session: Session { settings, ..Session::default() } }
    }

    /// The request to send now, if any. Call it every cycle, after [`receive`](Self::receive).
    pub fn poll(&mut self, now: Duration) -> Option<Chunk> {
        let session = &mut self.session;
        let step = session.step().filter(|_| session.error.is_none() && now >= session.repeat_at)?;
        if session.attempts > 0 {
            self.decoder.clear();
        }
        if session.attempts == ATTEMPTS {
            session.error = Some(session.diagnose(step, self.decoder.skipped()));
            return None;
        }
        session.attempts += 1;
        session.repeat_at = now.saturating_add(session.settings.reply_timeout);
        session.request(step)
    }

    /// Takes bytes off `input` up to the next reading. Call it until it returns `None`.
    pub fn receive(&mut self, input: &mut &[u8]) -> Option<Reading> {
        loop {
            let frame = self.decoder.decode(input)?;
            if let Some(reading) = self.session.handle(frame) {
                return Some(reading);
            }
        }
    }

    /// Whether the sensor is set up, and its readings are passed on.
    pub fn is_streaming(&self) -> bool {
        self.session.step().is_none() && self.session.error.is_none()
    }

    /// Why the driver has given up, if it has. A new driver starts afresh.
    pub fn error(&self) -> Option<LpmsError> {
        self.session.error
    }
}

impl Session {
    fn step(&self) -> Option<Step> {
        HANDSHAKE.get(self.steps_done).copied()
    }

    fn command(&self, step: Step) -> (Command, Option<u32>) {
        match step {
            Step::CommandMode => (Command::COMMAND_MODE, None),
            Step::Identify => (Command::GET_ID, None),
            Step::Status => (Command::GET_STATUS, None),
            Step::Outputs => (Command::SET_OUTPUTS, Some(Config::MAGNETOMETER)),
            Step::Precision => (Command::SET_PRECISION, Some(0)),
            Step::Rate => (Command::SET_RATE, Some(self.settings.rate_hz)),
            Step::Range => (Command::SET_FIELD_RANGE, Some(self.settings.range_gauss)),
            Step::VerifyConfig => (Command::GET_CONFIG, None),
            Step::VerifyRange => (Command::GET_FIELD_RANGE, None),
            Step::Stream => (Command::STREAM_MODE, None),
        }
    }

    fn request(&self, step: Step) -> Option<Chunk> {
        let (command, word) = self.command(step);
        let word = word.map(u32::to_le_bytes);
        let data = word.as_ref().map_or(&[][..], |word| word);
        Chunk::new(&Frame { id: self.settings.id, command, data }.encode()?)
    }

    fn handle(&mut self, frame: Frame) -> Option<Reading> {
        self.heard_from = Some(frame.id);
        if frame.id != self.settings.id || self.error.is_some() {
            return None;
        }
        let Some(step) = self.step() else { return self.reading(frame) };
        // What comes before a request has gone out cannot be its answer.
        if self.attempts > 0 {
            match self.judge(step, frame) {
                Some(Ok(())) => {
                    self.steps_done += 1;
                    (self.attempts, self.repeat_at, self.objection) = (0, Duration::ZERO, None);
                }
                Some(Err(error @ (LpmsError::Ig1 | LpmsError::LaterSeries { .. }))) => {
                    self.error = Some(error)
                }
                Some(Err(objection)) => self.objection = Some(objection),
                None => {}
            }
        }
        None
    }

    /// Whether `frame` completes `step`, or `None` if it has no bearing on it.
    fn judge(&self, step: Step, frame: Frame) -> Option<Result<(), LpmsError>> {
        let require = |holds: bool, error| Some(if holds { Ok(()) } else { Err(error) });
        let awaited = match step {
            Step::Identify | Step::Status | Step::VerifyConfig | Step::VerifyRange => self.command(step).0,
            // The data is the proof, and its acknowledgement may be lost.
            Step::Stream => Command::SENSOR_DATA,
            _ => Command::ACK,
        };
        if frame.command != awaited {
            return (frame.command == Command::NACK).then_some(Err(LpmsError::Refused(step)));
        }
        let kept = |holds, found| require(holds, LpmsError::NotApplied { step, found });
        match step {
            Step::Identify if frame.data.len() == IG1_REPLY_BYTES => Some(Err(other_series(frame.data))),
            Step::Identify => frame.word().map(|_| Ok(())),
            Step::Status => {
                require(frame.word()? & status::MAGNETOMETER_FAILED == 0, LpmsError::MagnetometerFailed)
            }
            Step::VerifyConfig => {
                let config = Config(frame.word()?);
                kept(config.is_field_only() && config.rate_hz() == Some(self.settings.rate_hz), config.0)
            }
            Step::VerifyRange => kept(frame.word()? == self.settings.range_gauss, frame.word()?),
            Step::Stream => Some(data_words(frame).map(|_| ())),
            _ => Some(Ok(())),
        }
    }

    fn reading(&mut self, frame: Frame) -> Option<Reading> {
        if frame.command != Command::SENSOR_DATA {
            return None;
        }
        let [counter, field @ ..] = data_words(frame).map_err(|error| self.error = Some(error)).ok()?;
        let field_ut = field.map(f32::from_le_bytes);
        // Two corrupt bytes can cancel in the sum. The chip itself reads a fifth past its range.
        let limit_ut = self.settings.range_gauss as f32 * 125.0;
        let possible = field_ut.iter().all(|value| value.abs() <= limit_ut);
        possible.then_some(Reading { counter: u32::from_le_bytes(counter), field_ut })
    }

    fn diagnose(&self, step: Step, skipped_bytes: u64) -> LpmsError {
        let wanted = self.settings.id;
        match (self.objection, self.heard_from) {
            (Some(objection), _) => objection,
            (None, Some(found)) if found != wanted => LpmsError::WrongId { wanted, found },
            (None, Some(_)) => LpmsError::Unanswered(step),
            (None, None) if skipped_bytes > 0 => LpmsError::NoFrames { bytes: skipped_bytes },
            (None, None) => LpmsError::NoBytes,
        }
    }
}

fn other_series(name: &[u8]) -> LpmsError {
    let mut firmware = ArrayString::new();
    let letters = name.iter().filter(|byte| byte.is_ascii_graphic());
    letters.take(firmware.capacity()).for_each(|&byte| firmware.push(byte.into()));
    if firmware.is_empty() || firmware.contains("IG1") {
        LpmsError::Ig1
    } else {
        LpmsError::LaterSeries { firmware }
    }
}

fn data_words(frame: Frame) -> Result<[[u8; 4]; 4], LpmsError> {
    match frame.data.as_chunks() {
        (&[counter, x, y, z], []) => Ok([counter, x, y, z]),
        _ => Err(LpmsError::Layout { bytes: frame.data.len() as u16 }),
    }
}
