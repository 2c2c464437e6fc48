//! Writing CSV that a spreadsheet reads as it was meant.

use std::fmt::Display;
use std::io::{self, Write};

/// Writes CSV a cell at a time.
pub struct TableWriter<W> {
    out: W,
    in_row: bool,
}

impl<W: Write> TableWriter<W> {
    /// Starts a table with its header.
    pub fn new(out: W, columns: impl IntoIterator<Item = impl AsRef<str>>) -> io::Result<Self> {
        let mut table = Self { out, in_row: false };
        columns.into_iter().try_for_each(|name| table.text(name.as_ref()))?;
        table.end_row()?;
        Ok(table)
    }

    /// Writes a number, or anything else that needs no protection.
    pub fn number(&mut self, value: impl Display) -> io::Result<()> {
        self.separate()?;
        write!(self.out, "{value}")
    }

    /// Writes text. What a spreadsheet would take for a formula or a number gets a `'` before it.
    pub fn text(&mut self, text: &str) -> io::Result<()> {
        self.separate()?;
        let shown = text.trim_start();
        let is_number = shown.parse::<f64>().is_ok_and(f64::is_finite);
        let is_live = shown.starts_with(['=', '+', '-', '@']) || text.starts_with(['\t', '\r']);
        let guard = if is_number || is_live { "'" } else { "" };
        if text.contains([',', ';', '\t', '"', '\n', '\r']) || text.starts_with('#') {
            write!(self.out, "\"{guard}")?;
            for piece in text.split_inclusive('"') {
                write!(self.out, "{piece}{}", if piece.ends_with('"') { "\"" } else { "" })?;
            }
            self.out.write_all(b"\"")
        } else {
            write!(self.out, "{guard}{text}")
        }
    }

    /// Ends the row.
    pub fn end_row(&mut self) -> io::Result<()> {
        self.in_row = false;
        self.out.write_all(b"\n")
    }

    /// Flushes what was written.
    pub fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }

    /// Gives back what it writes to.
    pub fn into_inner(self) -> W {
        self.out
    }

    fn separate(&mut self) -> io::Result<()> {
        if std::mem::replace(&mut self.in_row, true) { self.out.write_all(b",") } else { Ok(()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_stays_text() {
        let mut out = Vec::new();
        let mut table = TableWriter::new(&mut out, ["=1+1", " @x", "007", "a;=b", "say \"hi\""]).unwrap();
        table.number(-1.5).unwrap();
        assert_eq!(str::from_utf8(&out).unwrap(), "'=1+1,' @x,'007,\"a;=b\",\"say \"\"hi\"\"\"\n-1.5");
    }
}
