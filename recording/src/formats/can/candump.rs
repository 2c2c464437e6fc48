//! What `candump` writes: `(1700000000.123456) can0 181#0102` to a log, and
//! `can0  181   [2]  01 02` to the screen, with or without a stamp.

use std::str::SplitAsciiWhitespace;

use super::record::{CanRecord, ERROR, REMOTE, flags, parse_id};
use super::{FrameHead, FrameOrigin, Style, bad, error_frame, hex_byte, hex_word};
use crate::catalog::Catalog;
use crate::date::parse_date;
use crate::error::{ReadError, Result};
use crate::lines::Lines;
use crate::stamp::NS_PER_S;
use crate::{CanStamps, TimeUnit};

/// Smaller stamps than this (three years) are no dates.
const EARLIEST_DATE: i64 = 100_000_000 * NS_PER_S;

pub(super) struct Candump {
    stamps: Option<CanStamps>,
    last_stamp: Option<i64>,
    seen_junk: bool,
    /// The last length of each identifier, by its low bits. It shows a cut between two bytes.
    lengths: Box<[u8; 2048]>,
}

/// A line that has the shape of a frame.
struct Parts<'a> {
    stamp: Option<&'a str>,
    interface: &'a str,
    id: &'a str,
    flags: u8,
    body: Body<'a>,
}

enum Body<'a> {
    /// What follows the `#`.
    Log(&'a str),
    /// What is between the brackets, and what follows them.
    Screen(&'a str, SplitAsciiWhitespace<'a>),
}

impl<'a> Parts<'a> {
    fn of(line: &'a str) -> Option<Self> {
        let line = line.trim_ascii_start();
        let line = line.strip_prefix("^C").unwrap_or(line).trim_ascii_start();
        let stamped = line.strip_prefix('(').and_then(|rest| rest.split_once(')'));
        let mut words = stamped.map_or(line, |(_, rest)| rest).split_ascii_whitespace();
        let interface = words.next().filter(|name| !name.starts_with('#') && !name.ends_with([',', ';']))?;
        // `candump -x` adds the direction and two flags.
        let (mut word, mut flags) = (words.next()?, 0);
        if matches!(word, "RX" | "TX") {
            let (has_brs, has_esi) = (words.next()? == "B", words.next()? == "E");
            flags = flags::direction(word) | flags::fd(has_brs, has_esi) & !flags::FD;
            word = words.next()?;
        }
        let (id, body) = match word.split_once('#') {
            Some((id, rest)) => {
                flags |= words.next().map_or(0, flags::direction);
                (id, Body::Log(rest))
            }
            None => {
                let length = words.next()?.strip_prefix(['[', '{'])?.strip_suffix([']', '}'])?;
                length
                    .bytes()
                    .all(|digit| digit.is_ascii_hexdigit())
                    .then_some((word, Body::Screen(length, words)))?
            }
        };
        let is_id = (1..=8).contains(&id.len()) && id.bytes().all(|digit| digit.is_ascii_hexdigit());
        is_id.then_some(Self { stamp: stamped.map(|(stamp, _)| stamp), interface, id, flags, body })
    }
}

impl Body<'_> {
    /// CAN XL has its type, flags and acceptance field before the data, and a length of four digits.
    fn is_xl(&self) -> bool {
        match self {
            Self::Log(text) => text.as_bytes().get(2) == Some(&b':'),
            Self::Screen(length, _) => length.len() == 4,
        }
    }
}

pub(super) fn is_frame(line: &str) -> bool {
    Parts::of(line).is_some()
}

impl Candump {
    pub(super) fn new(stamps: Option<CanStamps>) -> Self {
        Self { stamps, last_stamp: None, seen_junk: false, lengths: Box::new([0; 2048]) }
    }

    fn stamp(&mut self, text: &str, catalog: &mut Catalog) -> Result<i64> {
        let stamp =
            TimeUnit::Seconds.parse(text).or_else(|| parse_date(text)).ok_or_else(|| bad("a time", text))?;
        let stamp = match (self.stamps, self.last_stamp) {
            (Some(CanStamps::Delta), last) => stamp.saturating_add(last.unwrap_or(0)),
            (None, None) if stamp < EARLIEST_DATE => {
                catalog.warn(
                    "the stamps are read as the time since the start (candump -tz); \
                     if each is the gap from the frame before (-td), give --can-stamps delta"
                        .into(),
                );
                stamp
            }
            _ => stamp,
        };
        self.last_stamp = Some(stamp);
        Ok(stamp)
    }

    fn pass_over(&mut self, line: &Lines, catalog: &mut Catalog) -> Result<()> {
        let text = line.text().trim();
        // With `-e`, lines that start with a tab explain an error frame.
        if text.is_empty() || text == "^C" || text.starts_with('#') || line.text().starts_with('\t') {
            return Ok(());
        }
        // `candump -d` says what the kernel dropped.
        let dropped = text.strip_prefix("DROPCOUNT: dropped ").and_then(|rest| rest.split_once(' '));
        if let Some(count) = dropped.and_then(|(count, _)| count.parse::<u32>().ok()) {
            if catalog.pass_over_many("frames lost while recording", count.into()) {
                catalog.warn(format!(
                    "{count} frames were lost at {}; `log info` counts all losses",
                    line.place()
                ));
            }
            return Ok(());
        }
        let starts_with = |name: &str| text.starts_with(name) || name.starts_with(text);
        let is_torn = !line.is_terminated() && catalog.streams.iter().any(|known| starts_with(&known.name));
        if text.starts_with('(') || is_torn {
            return Err(bad("a frame", text));
        }
        if !std::mem::replace(&mut self.seen_junk, true) {
            catalog.warn(format!("{} is no frame; such lines are passed over", line.place()));
        }
        catalog.pass_over("lines that are no frames");
        Ok(())
    }
}

impl Style for Candump {
    fn parse<'a>(
        &mut self,
        line: &'a Lines,
        frame: &mut Vec<u8>,
        catalog: &mut Catalog,
    ) -> Result<Option<FrameOrigin<'a>>> {
        let Some(parts) = Parts::of(line.text()) else { return self.pass_over(line, catalog).map(|()| None) };
        let stamp = parts.stamp.map(|text| self.stamp(text.trim(), catalog)).transpose()?;
        if parts.body.is_xl() {
            catalog.leave_out("CAN XL frames", 1, line.place());
            return Ok(None);
        }
        let can_id = parse_id(parts.id)?;
        if can_id & ERROR != 0 && can_id & error_frame::BUS_OFF != 0 {
            catalog.warn(format!("on {}, {}", parts.interface, error_frame::WENT_BUS_OFF));
        }
        match parts.body {
            Body::Screen(length, words) => parse_screen(can_id, parts.flags, length, words, frame)?,
            Body::Log(text) => {
                parse_log(can_id, parts.flags, text, frame)?;
                let usual = std::mem::replace(&mut self.lengths[can_id as usize % 2048], frame.len() as u8);
                if !line.is_terminated() && frame.len() < usual.into() && !text.starts_with('R') {
                    return Err(ReadError::malformed("the frame is shorter than before"));
                }
            }
        }
        Ok(Some(FrameOrigin { interface: parts.interface.into(), stamp }))
    }
}

fn parse_log(can_id: u32, flags: u8, text: &str, frame: &mut Vec<u8>) -> Result<()> {
    // A length code above 8 follows an underscore, and adds no data.
    let text = text.split('_').next().unwrap_or_default();
    if let Some(length) = text.strip_prefix(['R', 'r']) {
        let length =
            if length.is_empty() { 0 } else { length.parse().map_err(|_| bad("a length", length))? };
        return CanRecord::begin(can_id | REMOTE, flags, length, frame);
    }
    // CAN FD has a second `#`, and one digit of flags.
    let (flags, digits) = match text.strip_prefix('#').map(str::as_bytes) {
        Some([digit, digits @ ..]) => {
            let bits = char::from(*digit).to_digit(16).ok_or_else(|| bad("a CAN FD frame", text))?;
            (flags | flags::fd(bits & 1 != 0, bits & 2 != 0), digits)
        }
        _ => (flags, text.as_bytes()),
    };
    CanRecord::begin(can_id, flags, digits.len() / 2, frame)?;
    for pair in digits.chunks(2) {
        frame.push(hex_byte(pair).ok_or_else(|| bad("bytes in hexadecimal", text))?);
    }
    Ok(())
}

fn parse_screen(
    can_id: u32,
    flags: u8,
    length: &str,
    words: SplitAsciiWhitespace,
    frame: &mut Vec<u8>,
) -> Result<()> {
    let is_fd = length.len() == 2;
    let count =
        if is_fd { length.parse().ok() } else { u8::from_str_radix(length, 16).ok().map(|code| code.min(8)) };
    let count = count.ok_or_else(|| bad("a length", length))?;
    // `candump -S` writes the bytes last to first, as one word with backticks between them.
    let mut words = words.flat_map(|word| word.rsplit('`')).peekable();
    let remote = if words.peek() == Some(&"remote") { REMOTE } else { 0 };
    let head =
        FrameHead { can_id: can_id | remote, flags: if is_fd { flags | flags::FD } else { flags }, count };
    // `candump -i` writes them in binary.
    let is_binary = words.peek().is_some_and(|word| word.len() == 8);
    let binary_word = |word: &str| {
        u8::from_str_radix(word, 2)
            .ok()
            .filter(|_| word.len() == 8)
            .ok_or_else(|| bad("a byte in binary", word))
    };
    head.write(&mut words, |word| if is_binary { binary_word(word) } else { hex_word(word) }, frame)?;
    head.check_end(words.next())
}
