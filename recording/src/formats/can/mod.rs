//! CAN logs in text.

mod asc;
mod candump;
mod error_frame;
mod record;
mod trc;

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use self::asc::Asc;
use self::candump::Candump;
use self::record::{CanCodec, CanRecord, REMOTE, flags};
use self::trc::Trc;
use super::Format;
use crate::ReadOptions;
use crate::catalog::Catalog;
use crate::error::{ErrorKind, ReadError, Result, quoted};
use crate::limits::HEADER_LINES;
use crate::lines::Lines;
use crate::source::{Entry, Source};

/// What a line says about its frame, besides the frame.
struct FrameOrigin<'a> {
    interface: Cow<'a, str>,
    stamp: Option<i64>,
}

/// A line's frame is written to `frame`, as a [`CanRecord`].
trait Style: Send {
    fn parse<'a>(
        &mut self,
        line: &'a Lines,
        frame: &mut Vec<u8>,
        catalog: &mut Catalog,
    ) -> Result<Option<FrameOrigin<'a>>>;
}

pub(super) fn open(path: &Path, options: &ReadOptions) -> Result<Option<(Format, Box<dyn Source>)>> {
    let mut head = Lines::open(path)?;
    while head.number() < HEADER_LINES as u64 && head.advance()? {
        head.make_plain();
        if trc::is_heading(head.text()) {
            return Ok(Some((Format::Trc, Frames::boxed(path, Trc::default())?)));
        }
        if asc::is_heading(head.text()) {
            return Ok(Some((Format::Asc, Frames::boxed(path, Asc::default())?)));
        }
        if candump::is_frame(head.text()) {
            return Ok(Some((Format::Candump, Frames::boxed(path, Candump::new(options.can_stamps))?)));
        }
    }
    Ok(None)
}

struct Frames<S> {
    style: S,
    lines: Lines,
    frame: Vec<u8>,
}

impl<S: Style + 'static> Frames<S> {
    fn boxed(path: &Path, style: S) -> Result<Box<dyn Source>> {
        Ok(Box::new(Self { style, lines: Lines::open(path)?, frame: Vec::new() }))
    }
}

impl<S: Style> Source for Frames<S> {
    fn advance(&mut self, catalog: &mut Catalog) -> Result<Option<Entry>> {
        while self.lines.advance()? {
            self.lines.make_plain();
            let place = self.lines.place();
            self.frame.clear();
            match self.style.parse(&self.lines, &mut self.frame, catalog) {
                Ok(None) => {}
                Ok(Some(FrameOrigin { interface, stamp })) => {
                    let stream = catalog.stream(&interface, "CAN frame", || Ok(Arc::new(CanCodec)));
                    let stream = stream.map_err(|error| error.at(place))?;
                    return Ok(Some(Entry { stream, logged: stamp, header: None, place }));
                }
                Err(error) if !self.lines.is_terminated() && error.kind() == ErrorKind::Malformed => {
                    catalog.cut(format!("the file is cut off in {place}; every whole frame is read"));
                }
                Err(error) => return Err(error.at(place)),
            }
        }
        Ok(None)
    }

    fn data(&self) -> &[u8] {
        &self.frame
    }
}

fn bad(what: &str, text: &str) -> ReadError {
    ReadError::malformed(format_args!("{} is not {what}", quoted(text)))
}

fn hex_byte(digits: &[u8]) -> Option<u8> {
    let &[high, low] = digits else { return None };
    Some((char::from(high).to_digit(16)? << 4 | char::from(low).to_digit(16)?) as u8)
}

/// The name of a bus that a log gives by number.
fn bus_name(number: &str) -> Result<Cow<'static, str>> {
    let number: u8 = number.parse().map_err(|_| bad("the number of a bus", number))?;
    Ok(if number == 1 { "bus1".into() } else { format!("bus{number}").into() })
}

/// The bytes that a length code stands for (ISO 11898-1, table 5).
fn byte_count(code: u8, flags: u8) -> u8 {
    match code {
        9..=15 if flags & flags::FD != 0 => [12, 16, 20, 24, 32, 48, 64][usize::from(code) - 9],
        9..=15 => 8,
        count => count,
    }
}

/// All of a frame but its data.
#[derive(Clone, Copy)]
struct FrameHead {
    can_id: u32,
    flags: u8,
    count: u8,
}

impl FrameHead {
    /// Writes a frame whose bytes are a word each. A remote frame has no words.
    fn write<'a>(
        self,
        words: &mut impl Iterator<Item = &'a str>,
        read_byte: impl Fn(&str) -> Result<u8>,
        frame: &mut Vec<u8>,
    ) -> Result<()> {
        let Self { can_id, flags, count } = self;
        CanRecord::begin(can_id, flags, count.into(), frame)?;
        for found in (0..count).filter(|_| can_id & REMOTE == 0) {
            let short = || ReadError::malformed(format_args!("the frame has {found} of its {count} bytes"));
            frame.push(read_byte(words.next().ok_or_else(short)?)?);
        }
        Ok(())
    }

    /// Refuses the word after the frame's bytes, if it is one more.
    fn check_end(self, next: Option<&str>) -> Result<()> {
        match next.and_then(|word| hex_byte(word.as_bytes())) {
            Some(_) => {
                Err(ReadError::malformed(format_args!("the frame has more than its {} bytes", self.count)))
            }
            None => Ok(()),
        }
    }
}

fn hex_word(word: &str) -> Result<u8> {
    hex_byte(word.as_bytes()).ok_or_else(|| bad("a byte in hexadecimal", word))
}
