//! Vector's ASC traces: `0.010000 1 181 Rx d 2 01 02`, and `0.010000 CANFD 1 Rx 181 1 0 2 2 01 02`.

use std::iter::Peekable;
use std::str::SplitAsciiWhitespace;

use super::record::{CanRecord, ERROR, EXTENDED, REMOTE, flags};
use super::{FrameHead, FrameOrigin, Style, bad, bus_name, byte_count, error_frame, hex_word};
use crate::TimeUnit;
use crate::catalog::Catalog;
use crate::date::{month_number, parse_date};
use crate::error::{Result, quoted};
use crate::lines::Lines;

type Words<'a> = Peekable<SplitAsciiWhitespace<'a>>;

#[derive(Default)]
pub(super) struct Asc {
    is_decimal: bool,
    /// Each stamp is the time since the event before.
    is_relative: bool,
    /// The start of the measurement, with the recorder's local time taken as UTC.
    start: i64,
    elapsed: Option<i64>,
}

pub(super) fn is_heading(line: &str) -> bool {
    let mut words = line.split_ascii_whitespace().map(str::to_ascii_lowercase);
    matches!(
        (words.next().as_deref(), words.next().as_deref()),
        (Some("base"), Some("hex" | "dec")) | (Some("begin"), Some("triggerblock"))
    )
}

impl Asc {
    fn read_heading(&mut self, line: &Lines, catalog: &mut Catalog) {
        let text = line.text().to_lowercase();
        match text.split_whitespace().collect::<Vec<_>>()[..] {
            ["base", base, ref rest @ ..] => {
                (self.is_decimal, self.is_relative) = (base == "dec", rest.contains(&"relative"));
            }
            // The stamps of later blocks count from the same start.
            ["date", _, ref date @ ..] | ["begin", "triggerblock", _, ref date @ ..]
                if self.elapsed.is_none() =>
            {
                match start_time(date) {
                    Some(start) => self.start = start,
                    None => catalog.warn(format!(
                        "{}: {} is no known date",
                        line.place(),
                        quoted(&date.join(" "))
                    )),
                }
            }
            _ => {}
        }
    }

    fn radix(&self) -> u32 {
        if self.is_decimal { 10 } else { 16 }
    }

    fn byte(&self, word: &str) -> Result<u8> {
        if self.is_decimal {
            word.parse().map_err(|_| bad("a byte in decimal", word))
        } else {
            hex_word(word)
        }
    }

    /// `181 Rx d 2 01 02`. With a database, a name stands for the identifier, which follows as `ID = 385`.
    fn classic(&self, id: &str, direction: u8, mut words: Words, frame: &mut Vec<u8>) -> Result<()> {
        let can_id = match words.clone().skip_while(|word| *word != "ID").nth(2) {
            Some(decimal) => parse_id(decimal, 10)?,
            None => parse_id(id, self.radix())?,
        };
        let remote = match words.next().unwrap_or_default() {
            "d" | "D" => 0,
            "r" | "R" => REMOTE,
            other => return Err(bad("`d` or `r`", other)),
        };
        let word = words.next().unwrap_or_default();
        let code = u8::from_str_radix(word, self.radix()).ok().or((remote != 0).then_some(0));
        let count = byte_count(code.ok_or_else(|| bad("a length", word))?, 0);
        let head = FrameHead { can_id: can_id | remote, flags: direction, count };
        head.write(&mut words, |word| self.byte(word), frame)?;
        head.check_end(words.next())
    }

    /// `181 NAME BRS ESI CODE LENGTH BYTES... DURATION BITS FLAGS`. It may be a classic frame too.
    fn fd(&self, id: &str, direction: u8, mut words: Words, frame: &mut Vec<u8>) -> Result<()> {
        const REMOTE_FLAG: u32 = 1 << 4;
        const FD_FLAG: u32 = 1 << 12;
        let can_id = parse_id(id, self.radix())?;
        words.next_if(|name| !matches!(*name, "0" | "1"));
        let mut number = |what: &str, radix| {
            let word = words.next().unwrap_or_default();
            u8::from_str_radix(word, radix).map_err(|_| bad(what, word))
        };
        let fd = flags::fd(number("a flag", 2)? != 0, number("a flag", 2)? != 0);
        let (code, length) = (number("a length code", 16)?, number("a length", 10)?);
        let kind =
            words.clone().nth(usize::from(length) + 2).and_then(|word| u32::from_str_radix(word, 16).ok());
        let head = match kind.unwrap_or(FD_FLAG) {
            kind if kind & FD_FLAG != 0 => FrameHead { can_id, flags: direction | fd, count: length },
            kind if kind & REMOTE_FLAG != 0 => {
                FrameHead { can_id: can_id | REMOTE, flags: direction, count: code.min(8) }
            }
            _ => FrameHead { can_id, flags: direction, count: length },
        };
        head.write(&mut words, |word| self.byte(word), frame)
    }
}

impl Style for Asc {
    fn parse<'a>(
        &mut self,
        line: &'a Lines,
        frame: &mut Vec<u8>,
        catalog: &mut Catalog,
    ) -> Result<Option<FrameOrigin<'a>>> {
        let mut words = line.text().split_ascii_whitespace().peekable();
        let Some(time) = words.next_if(|word| word.starts_with(|c: char| c.is_ascii_digit() || c == '-'))
        else {
            self.read_heading(line, catalog);
            return Ok(None);
        };
        let time = TimeUnit::Seconds.parse(&time.replace(',', ".")).ok_or_else(|| bad("a time", time))?;
        let elapsed = time.saturating_add(self.elapsed.filter(|_| self.is_relative).unwrap_or(0));
        self.elapsed = Some(elapsed);

        let is_fd = words.next_if(|word| word.eq_ignore_ascii_case("CANFD")).is_some();
        let [bus, second, third] = [(); 3].map(|()| words.next().unwrap_or_default());
        let (id, way) = if is_fd { (third, second) } else { (second, third) };
        let (is_bus, direction) = (bus.parse::<u8>().is_ok(), flags::direction(way));
        // Nothing shows whether a decimal byte has all its digits.
        let may_be_whole = line.is_terminated() || !self.is_decimal;
        if is_bus && id.eq_ignore_ascii_case("ErrorFrame") {
            CanRecord::begin(ERROR | error_frame::BUS_ERROR, 0, 0, frame)?;
        } else if is_bus && direction != 0 && may_be_whole {
            if is_fd {
                self.fd(id, direction, words, frame)?
            } else {
                self.classic(id, direction, words, frame)?
            }
        } else if !line.is_terminated() {
            return Err(bad("a whole frame", line.text()));
        } else {
            if !bus.eq_ignore_ascii_case("Start") {
                catalog.pass_over("events that are no CAN frames");
            }
            return Ok(None);
        }
        Ok(Some(FrameOrigin { interface: bus_name(bus)?, stamp: Some(self.start.saturating_add(elapsed)) }))
    }
}

/// An extended identifier ends with `x`.
fn parse_id(word: &str, radix: u32) -> Result<u32> {
    let extended = word.strip_suffix(['x', 'X']);
    match (u32::from_str_radix(extended.unwrap_or(word), radix), extended) {
        (Ok(id @ ..ERROR), Some(_)) => Ok(id | EXTENDED),
        (Ok(id @ ..=0x7FF), None) => Ok(id),
        _ => Err(bad("a CAN identifier; log with numeric identifiers, not names", word)),
    }
}

/// From `jan 1 10:00:00.000 am 2024`, with or without its `am`.
fn start_time(date: &[&str]) -> Option<i64> {
    let [month, day, time @ .., year] = date else { return None };
    parse_date(&format!("{year}-{}-{day} {}", month_number(month)?, time.join(" ")))
}
