//! Lines of text, in whichever encoding and with whichever line ends they were saved.

use std::fs::File;
use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;

use crate::error::{Place, ReadError, Result};
use crate::limits::LINE_BYTES;

pub(crate) struct Lines {
    input: BufReader<Box<dyn Read + Send>>,
    raw: Vec<u8>,
    text: String,
    number: u64,
    terminated: bool,
    after_cr: bool,
    first_not_utf8: Option<u64>,
}

impl Lines {
    pub(crate) fn open(path: &Path) -> Result<Self> {
        let mut file = BufReader::new(File::open(path)?);
        let decoder = DecodeReaderBytesBuilder::new()
            .encoding(unmarked_utf16(file.fill_buf()?))
            .utf8_passthru(true)
            .strip_bom(true)
            .build(file);
        Ok(Self {
            input: BufReader::with_capacity(1 << 16, Box::new(decoder)),
            raw: Vec::new(),
            text: String::new(),
            number: 0,
            terminated: true,
            after_cr: false,
            first_not_utf8: None,
        })
    }

    /// Moves to the next line, if there is one.
    pub(crate) fn advance(&mut self) -> Result<bool> {
        let terminated = self.read_raw().map_err(|error| error.at(Place::Line(self.number + 1)))?;
        if !terminated && self.raw.is_empty() {
            return Ok(false);
        }
        self.number += 1;
        self.terminated = terminated;
        self.text.clear();
        if let Ok(text) = str::from_utf8(&self.raw) {
            self.text.push_str(text);
        } else {
            self.first_not_utf8.get_or_insert(self.number);
            for part in self.raw.utf8_chunks() {
                self.text.push_str(part.valid());
                self.text.push_str(&WINDOWS_1252.decode_without_bom_handling(part.invalid()).0);
            }
        }
        Ok(true)
    }

    /// Reads up to a line end, and says whether there was one. Drops the zeros that a power cut or
    /// a fixed-width export leaves.
    fn read_raw(&mut self) -> Result<bool> {
        self.raw.clear();
        let mut length = 0;
        loop {
            let buffer = self.input.fill_buf()?;
            let Some(&first) = buffer.first() else { return Ok(false) };
            if std::mem::take(&mut self.after_cr) && first == b'\n' {
                self.input.consume(1);
                continue;
            }
            let end = memchr::memchr3(b'\n', b'\r', 0, buffer).unwrap_or(buffer.len());
            let stop = buffer.get(end).copied();
            length += end + usize::from(stop == Some(0));
            if length > LINE_BYTES {
                return Err(ReadError::past_limit(format_args!(
                    "the line is longer than the limit of {LINE_BYTES} bytes"
                )));
            }
            self.raw.extend_from_slice(&buffer[..end]);
            self.input.consume(end + usize::from(stop.is_some()));
            if let Some(line_end @ (b'\n' | b'\r')) = stop {
                self.after_cr = line_end == b'\r';
                return Ok(true);
            }
        }
    }

    /// Takes out of the line the colours of a terminal, and the hard spaces of a web page.
    pub(crate) fn make_plain(&mut self) {
        if self.text.bytes().any(|byte| matches!(byte, 0x1B | 0x80..)) {
            let mut parts = self.text.split("\x1B[");
            let first = parts.next().unwrap_or_default();
            let rest = parts.map(|part| part.split_once('m').map_or("", |(_, text)| text));
            self.text = std::iter::once(first).chain(rest).collect::<String>().replace('\u{a0}', " ");
        }
    }

    pub(crate) fn text(&self) -> &str {
        &self.text
    }

    pub(crate) fn number(&self) -> u64 {
        self.number
    }

    pub(crate) fn place(&self) -> Place {
        Place::Line(self.number)
    }

    /// False if the file ends within this line.
    pub(crate) fn is_terminated(&self) -> bool {
        self.terminated
    }

    /// What to tell the user if a code page had to be assumed.
    pub(crate) fn encoding_warning(&self) -> Option<String> {
        self.first_not_utf8.map(|line| {
            format!(
                "line {line} is not UTF-8, and was read as Windows-1252; \
                 if names look wrong, save the file in the UTF-8 encoding"
            )
        })
    }
}

/// UTF-16 without a byte-order mark shows in the zero halves of its first letters.
pub(crate) fn unmarked_utf16(head: &[u8]) -> Option<&'static Encoding> {
    match head {
        [1..=127, 0, 1..=127, 0, 1..=127, 0, ..] => Some(UTF_16LE),
        [0, 1..=127, 0, 1..=127, 0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    }
}
