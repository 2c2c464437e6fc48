//! PEAK's trace files, versions 1.0 to 3.0.

use super::record::{REMOTE, flags, parse_id};
use super::{FrameHead, FrameOrigin, Style, bad, bus_name, byte_count, error_frame, hex_byte, hex_word};
use crate::TimeUnit;
use crate::catalog::Catalog;
use crate::error::{ReadError, Result, quoted};
use crate::lines::Lines;
use crate::stamp::parse_scaled;

/// The bits of a status line, as in PCAN-Basic's `TPCANStatus`.
const STATUS_BITS: [(u32, &str); 6] = [
    (0x81, "frames were not sent: the transmit queue was full"),
    (0x42, "frames were lost: the receive queue overran"),
    (0x04, "the bus had light errors"),
    (0x08, "the bus had heavy errors"),
    (0x4_0000, "the CAN controller went error-passive"),
    (0x10, error_frame::WENT_BUS_OFF),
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
    ) -> Result<Option<FrameOrigin<'a>>> {
        let text = line.text().trim();
        if text.is_empty() || text.starts_with(';') {
            return self.read_heading(text).map(|()| None);
        }
        let mut words = text.split_ascii_whitespace().peekable();
        let (mut offset, mut kind, mut bus, mut id, mut way, mut length) = ("", "DT", "1", "", "", "");
        for column in self.columns.chars().take_while(|&column| column != 'D') {
            let word = words.next().ok_or_else(|| bad("a whole frame", text))?;
            match column {
                'O' => offset = word,
                'T' => kind = word,
                'B' => bus = word,
                'I' => id = word,
                'd' => way = word,
                'l' | 'L' => length = word,
                _ => {}
            }
            let is_frame = matches!(kind, "Rx" | "Tx" | "DT" | "RR" | "FD" | "FB" | "FE" | "BI");
            // Version 1.0 has no column for the kind.
            if !is_frame || id == "FFFFFFFF" || words.peek() == Some(&"ERROR") {
                words.peek().ok_or_else(|| bad("a whole frame", text))?;
                note_event(matches!(kind, "Warng" | "ST") || id == "FFFFFFFF", line, catalog);
                return Ok(None);
            }
        }
        let flags = flags::direction(if way.is_empty() { kind } else { way })
            | match kind {
                "FD" | "FB" | "FE" | "BI" => {
                    flags::fd(matches!(kind, "FB" | "BI"), matches!(kind, "FE" | "BI"))
                }
                _ => 0,
            };
        let stated: u16 = length.parse().map_err(|_| bad("a length", length))?;
        // On a J1939 bus the length is that of a whole message, which crossed the bus in several frames.
        if flags & flags::FD == 0 && stated > 8 && words.clone().count() == usize::from(stated) {
            catalog.leave_out("J1939 messages of more than 8 bytes", 1, line.place());
            return Ok(None);
        }
        let stated = u8::try_from(stated).map_err(|_| bad("a length", length))?;
        let count = if self.columns.contains('L') { byte_count(stated, flags) } else { stated };
        let remote = if kind == "RR" || words.peek() == Some(&"RTR") { REMOTE } else { 0 };
        let head = FrameHead { can_id: parse_id(id)? | remote, flags, count };
        head.write(&mut words, hex_word, frame)?;
        head.check_end(words.next())?;
        let elapsed =
            TimeUnit::Milliseconds.parse(&offset.replace(',', ".")).ok_or_else(|| bad("a time", offset))?;
        Ok(Some(FrameOrigin { interface: bus_name(bus)?, stamp: Some(self.start.saturating_add(elapsed)) }))
    }
}

/// Counts a line that is no frame. A status line ends with its four bytes, and perhaps their names.
fn note_event(is_status: bool, line: &Lines, catalog: &mut Catalog) {
    catalog.pass_over("status and error lines");
    let bytes = line.text().split_ascii_whitespace().filter_map(|word| hex_byte(word.as_bytes()));
    let status = bytes.fold(0, |status: u32, byte| status << 8 | u32::from(byte));
    for (_, meaning) in STATUS_BITS.iter().filter(|(bits, _)| is_status && status & bits != 0) {
        if catalog.pass_over_many(&format!("status lines saying that {meaning}"), 1) {
            catalog.warn(format!("{}: {meaning}", line.place()));
        }
    }
}
