//! Finding out from its first lines how a table was saved.

use std::path::Path;

use super::cells::Cells;
use super::{DecimalMark, column_key};
use crate::error::{Place, ReadError, Result};
use crate::limits::{COLUMNS, HEADER_LINES, LINE_BYTES};
use crate::lines::Lines;

/// In order of preference.
const SEPARATORS: [u8; 5] = *b",;\t| ";

pub(super) struct Dialect {
    pub(super) separator: u8,
    pub(super) decimal_mark: DecimalMark,
    /// The names as written, each with its unit if a row of units follows.
    pub(super) columns: Vec<String>,
    /// The header, and the row of units if there is one.
    pub(super) headings: Vec<Cells>,
    pub(super) header_line: u64,
    /// The header's line, or that of the units below it.
    pub(super) last_heading_line: u64,
}

/// How much a line looks like a header: its known columns, whether the next line is as wide, and
/// its width.
type Merit = (usize, bool, usize);

struct Line {
    number: u64,
    text: String,
}

impl Dialect {
    /// The header is the line that, split at some separator, has the most known columns.
    pub(super) fn detect(path: &Path, is_known: &dyn Fn(&str) -> bool) -> Result<Option<Self>> {
        let head = read_head(path)?;
        let mut best: Option<(Merit, usize, u8)> = None;
        for at in 0..head.len() {
            for separator in SEPARATORS {
                let merit = merit(&head[at..], separator, is_known);
                if merit.0 > 0 && best.is_none_or(|(best_merit, ..)| merit > best_merit) {
                    best = Some((merit, at, separator));
                }
            }
        }
        best.map(|(_, at, separator)| Self::below(&head[at], &head[at + 1..], separator)).transpose()
    }

    fn below(header: &Line, body: &[Line], separator: u8) -> Result<Self> {
        let names = split(header, separator);
        if names.filled_len() > COLUMNS {
            let cause = format_args!("the table has more than the limit of {COLUMNS} columns");
            return Err(ReadError::past_limit(cause).at(Place::Line(header.number)));
        }
        let rows: Vec<Cells> = body.iter().map(|line| split(line, separator)).collect();
        // A column without a name counts if it has values.
        let width = rows.iter().map(Cells::filled_len).fold(names.filled_len(), usize::max);
        let mut columns: Vec<String> = names.iter().take(width.min(COLUMNS)).map(str::to_owned).collect();
        let (mut headings, mut last_heading_line) = (vec![names], header.number);
        if let Some(units) = rows.first().filter(|row| row.iter().all(is_unit)) {
            for (name, unit) in columns.iter_mut().zip(units.iter()) {
                let (name_key, unit_key) = (column_key(name), column_key(unit));
                if !unit_key.is_empty() && !name_key.ends_with(&format!("_{unit_key}")) {
                    *name = format!("{name} ({})", unit.trim_matches(['(', ')', '[', ']']));
                }
            }
            headings.push(units.clone());
            last_heading_line = body[0].number;
        }
        let decimal_mark = decimal_mark(&rows, separator);
        Ok(Self { separator, decimal_mark, columns, headings, header_line: header.number, last_heading_line })
    }
}

/// The first lines that are not blank.
fn read_head(path: &Path) -> Result<Vec<Line>> {
    let mut lines = Lines::open(path)?;
    let (mut head, mut bytes) = (Vec::new(), 0);
    while head.len() < HEADER_LINES && bytes < LINE_BYTES && lines.advance()? {
        if !lines.text().trim().is_empty() {
            bytes += lines.text().len();
            head.push(Line { number: lines.number(), text: lines.text().to_owned() });
        }
    }
    if head.is_empty() {
        return Err(ReadError::malformed("the file is empty"));
    }
    Ok(head)
}

fn split(line: &Line, separator: u8) -> Cells {
    let mut cells = Cells::default();
    let text = if separator == b' ' { line.text.trim_start_matches("# ") } else { &line.text };
    cells.split(text, separator);
    cells
}

/// Of the first of these lines.
fn merit(lines: &[Line], separator: u8, is_known: &dyn Fn(&str) -> bool) -> Merit {
    let names = split(&lines[0], separator);
    let has_numbers = names.iter().any(|name| DecimalMark::Point.number(name).is_ok());
    let fits = lines.get(1).is_none_or(|next| split(next, separator).len() == names.len());
    // Any sentence splits at its spaces, so those must prove themselves.
    let is_prose =
        separator == b' ' && (!fits || lines[0].text.bytes().any(|b| SEPARATORS[..4].contains(&b)));
    if names.len() < 2 || is_prose {
        return (0, false, 0);
    }
    let mut known: Vec<String> =
        names.iter().take(COLUMNS).map(column_key).filter(|key| is_known(key)).collect();
    known.sort_unstable();
    known.dedup();
    (known.len(), fits && !has_numbers, names.len())
}

fn is_unit(cell: &str) -> bool {
    const UNITS: [&str; 19] = [
        "", "s", "sec", "ms", "us", "ns", "t", "mt", "ut", "nt", "g", "mg", "gauss", "m", "cm", "mm", "deg",
        "rad", "counts",
    ];
    let is_bracketed = cell.starts_with(['(', '[']) && !cell.contains(|c: char| c.is_ascii_digit());
    is_bracketed || UNITS.contains(&column_key(cell).as_str())
}

fn decimal_mark(rows: &[Cells], separator: u8) -> DecimalMark {
    let cells = || rows.iter().flat_map(Cells::iter);
    cells().find_map(DecimalMark::shown_by).unwrap_or_else(|| {
        // Semicolons are what a spreadsheet uses where the comma marks decimals.
        let has_points = cells().any(|cell| cell.contains('.') && cell.parse::<f64>().is_ok());
        if separator == b';' && !has_points { DecimalMark::Comma } else { DecimalMark::Point }
    })
}
