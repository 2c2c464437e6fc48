//! PEAK's trace files, versions 1.0 to 3.0.

use super::record::{REMOTE, parse_id};
use super::{Sighting, Style, bad, write_frame};
use crate::TimeUnit;
use crate::catalog::Catalog;
use crate::error::{ReadError, Result, quoted};
use crate::lines::Lines;
use crate::stamp::parse_scaled;

const BUSES: [&str; 16] = [
    "bus1", "bus2", "bus3", "bus4", "bus5", "bus6", "bus7", "bus8", "bus9", "bus10", "bus11", "bus12",
    "bus13", "bus14", "bus15", "bus16",
];

pub(super) struct Trc {
    /// A letter for each column, as in the `$COLUMNS` of version 2.
    columns: String,
    start: i64,
}

impl Default for Trc {
    /// Version 1.0, which does not name itself.
    fn default() -> Self {
        Self { columns: "NOIlD".into(), start: 0 }
    }
}

pub(super) fn is_heading(line: &str) -> bool {
    line.starts_with(";$FILEVERSION") || line.starts_with(";---+-") || line.starts_with(";----+-")
}

impl Trc {
    fn read_heading(&mut self, line: &str) -> Result<()> {
        let Some((key, value)) = line.split_once('=') else { return Ok(()) };
        let value = value.trim();
        match key {
            ";$FILEVERSION" => {
                self.columns = String::from(match value {
                    "1.0" => "NOIlD",
                    "1.1" => "NOTIlD",
                    "1.2" => "NOBTIlD",
                    "1.3" => "NOBTIRlD",
                    "2.0" => "NOTIdlD",
                    "2.1" | "3.0" => "NOTBIdRLD",
                    _ => {
                        return Err(ReadError::unrecognised(format_args!(
                            "{} is no known version",
                            quoted(value)
                        )));
                    }
                });
            }
            ";$COLUMNS" => self.columns = value.chars().filter(char::is_ascii_alphabetic).take(32).collect(),
            ";$STARTTIME" => self.start = start_time(value).ok_or_else(|| bad("a start time", value))?,
            _ => {}
        }
        Ok(())
    }
}

/// Nanoseconds since 1970, from days since 30 December 1899.
fn start_time(days: &str) -> Option<i64> {
    const EPOCH: i128 = 25_569 * 10i128.pow(14);
    let since_epoch = i128::from(parse_scaled(&days.replace(',', "."), 14)?) - EPOCH;
    // Its digits stop at some microseconds.
    i64::try_from((since_epoch * 864 + 500_000) / 1_000_000 * 1000).ok()
}

impl Style for Trc {
    fn parse<'a>(
        &mut self,
        line: &'a Lines,
        frame: &mut Vec<u8>,
        catalog: &mut Catalog,
    ) -> Result<Option<Sighting<'a>>> {
        let text = line.text().trim();
        if text.is_empty() || text.starts_with(';') {
            return self.read_heading(text).map(|()| None);
        }
        let mut words = text.split_ascii_whitespace().peekable();
        let (mut offset, mut kind, mut bus, mut id, mut length) = ("", "DT", "1", "", "");
        for column in self.columns.chars().take_while(|&column| column != 'D') {
            let word = words.next().ok_or_else(|| bad("a whole frame", text))?;
            match column {
                'O' => offset = word,
                'T' => kind = word,
                'B' => bus = word,
                'I' => id = word,
                'l' | 'L' => length = word,
                _ => {}
            }
            if !matches!(kind, "Rx" | "Tx" | "DT" | "RR" | "FD" | "FB" | "FE" | "BI") || id == "FFFFFFFF" {
                if words.peek().is_none() {
                    return Err(bad("a whole frame", text));
                }
                catalog.pass_over("status and error lines");
                return Ok(None);
            }
        }
        let is_fd = matches!(kind, "FD" | "FB" | "FE" | "BI");
        let count =
            byte_count(length, self.columns.contains('L'), is_fd).ok_or_else(|| bad("a length", length))?;
        let remote = if kind == "RR" || words.peek() == Some(&"RTR") { REMOTE } else { 0 };
        write_frame(parse_id(id)? | remote, is_fd, count, &mut words, frame)?;
        let elapsed = TimeUnit::Milliseconds.parse(offset).ok_or_else(|| bad("a time", offset))?;
        let interface = bus.parse::<usize>().ok().and_then(|number| BUSES.get(number.checked_sub(1)?));
        let interface = interface.ok_or_else(|| bad("a bus from 1 to 16", bus))?;
        Ok(Some(Sighting { interface, stamp: Some(self.start.saturating_add(elapsed)) }))
    }
}

/// The bytes that a length or a length code stands for (ISO 11898-1, table 5).
fn byte_count(text: &str, is_code: bool, is_fd: bool) -> Option<u8> {
    match text.parse().ok()? {
        code @ 9..=15 if is_code => {
            Some(if is_fd { [12, 16, 20, 24, 32, 48, 64][usize::from(code) - 9] } else { 8 })
        }
        count => Some(count),
    }
}
