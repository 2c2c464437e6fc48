//! Tables as people have them: CSV with any separator, decimal mark, encoding and line end, with a
//! title above the header, a row of units below it, comments and empty rows.
//!
//! ```
//! # use hotstick_recording::table::Table;
//! # let folder = tempfile::tempdir()?;
//! # let path = folder.path().join("site.csv");
//! std::fs::write(&path, "Yard 3\n\nName;Lat (deg)\ngate;45,5\n")?;
//! let mut table = Table::open(&path, &["name", "lat_deg"])?;
//! let (name, lat) = (table.column(&["name"])?, table.column(&["lat", "lat_deg"])?);
//! let row = table.next_row()?.expect("a row");
//! assert_eq!((row.text(name)?, row.number(lat)?), ("gate", 45.5));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod cells;
mod dialect;
mod number;
mod writer;

use std::fmt::Display;
use std::path::{Path, PathBuf};

pub(crate) use cells::{CELL_SEPARATOR, Cells};
pub(crate) use number::DecimalMark;
pub use writer::TableWriter;

use self::dialect::Dialect;
use crate::error::{Place, ReadError, Result, quoted};
use crate::limits::{CELL_LINES, HEADER_LINES, LINE_BYTES};
use crate::lines::Lines;

/// A column's name as it is compared: its words in lower case, joined by `_`. `Bx (µT)` is `bx_ut`.
pub fn column_key(name: &str) -> String {
    let lower = name.to_lowercase().replace(['µ', 'μ'], "u");
    let words: Vec<&str> =
        lower.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
    words.join("_")
}

/// A table, read a row at a time.
pub struct Table {
    path: PathBuf,
    dialect: Dialect,
    lines: Lines,
    cells: Cells,
    row_line: u64,
}

impl Table {
    /// Opens the table whose header has some of these [keys](column_key).
    pub fn open(path: &Path, keys: &[&str]) -> Result<Self> {
        Self::find(path, &|key| keys.contains(&key))?.ok_or_else(|| {
            let cause =
                format!("the first {HEADER_LINES} lines have no header with the columns {}", keys.join(","));
            ReadError::unrecognised(cause).in_file(path)
        })
    }

    /// Opens the table if its header has a known key.
    pub(crate) fn find(path: &Path, is_known: &dyn Fn(&str) -> bool) -> Result<Option<Self>> {
        let open = || {
            let Some(dialect) = Dialect::detect(path, is_known)? else { return Ok(None) };
            let mut lines = Lines::open(path)?;
            while lines.number() < dialect.last_heading_line && lines.advance()? {}
            Ok(Some(Self { path: path.to_owned(), dialect, lines, cells: Cells::default(), row_line: 0 }))
        };
        open().map_err(|error: ReadError| error.in_file(path))
    }

    /// The names of the columns, as written.
    pub fn columns(&self) -> &[String] {
        &self.dialect.columns
    }

    /// The one column that has any of these [keys](column_key), of which the first is the usual one.
    pub fn column(&self, keys: &[&str]) -> Result<usize> {
        self.optional_column(keys)?.ok_or_else(|| {
            let name = keys.first().copied().unwrap_or_default();
            self.in_header(ReadError::malformed(format_args!("the header has no column \"{name}\"; add it")))
        })
    }

    /// As [`column`](Self::column), for one that may be missing.
    pub(crate) fn optional_column(&self, keys: &[&str]) -> Result<Option<usize>> {
        let columns = self.columns();
        let mut found = (0..columns.len()).filter(|&at| keys.contains(&column_key(&columns[at]).as_str()));
        match (found.next(), found.next()) {
            (Some(first), Some(second)) => Err(self.in_header(same_meaning(columns, first, second))),
            (first, _) => Ok(first),
        }
    }

    /// The column that a user names, or gives by its number from 1.
    pub(crate) fn chosen_column(&self, choice: &str) -> Result<usize> {
        let (columns, key) = (self.columns(), column_key(choice));
        let those =
            |is_it: &dyn Fn(&str) -> bool| (0..columns.len()).filter(|&at| is_it(&columns[at])).collect();
        let exact: Vec<usize> = those(&|name| name == choice);
        let found = if exact.is_empty() { those(&|name| column_key(name) == key) } else { exact };
        let number = choice.parse::<usize>().ok().filter(|number| (1..=columns.len()).contains(number));
        let error = match (&found[..], number) {
            ([only], _) => return Ok(*only),
            ([], Some(number)) => return Ok(number - 1),
            ([], None) => ReadError::malformed(format_args!(
                "the header has no column {}; it has {}",
                quoted(choice),
                quoted(&columns.join(", "))
            )),
            ([first, second, ..], _) => ReadError::ambiguous(format_args!(
                "columns {} and {} are both called {}; give the number in place of the name",
                first + 1,
                second + 1,
                quoted(choice)
            )),
        };
        Err(self.in_header(error))
    }

    pub(crate) fn in_header(&self, error: ReadError) -> ReadError {
        error.at(self.header_place()).in_file(&self.path)
    }

    pub(crate) fn header_place(&self) -> Place {
        Place::Line(self.dialect.header_line)
    }

    pub(crate) fn decimal_mark(&self) -> DecimalMark {
        self.dialect.decimal_mark
    }

    /// What to tell the user if a code page had to be assumed for the rows read so far.
    pub fn encoding_warning(&self) -> Option<String> {
        self.lines.encoding_warning()
    }

    /// The next row of data.
    pub fn next_row(&mut self) -> Result<Option<Row<'_>>> {
        match self.advance() {
            Ok(found) => Ok(found.then(|| self.row())),
            Err(error) => Err(error.at(Place::Line(self.row_line)).in_file(&self.path)),
        }
    }

    /// The row that was read last.
    pub(crate) fn row(&self) -> Row<'_> {
        Row { table: self }
    }

    /// Whether the file ends, without a line end, in the row that was read last.
    pub(crate) fn ends_here(&self) -> bool {
        !self.lines.is_terminated()
    }

    fn advance(&mut self) -> Result<bool> {
        while self.lines.advance()? {
            self.row_line = self.lines.number();
            let text = self.lines.text().trim_start();
            let is_remark = text.starts_with('#') || text.starts_with("```");
            let closed = self.cells.split(self.lines.text(), self.dialect.separator);
            if is_remark && (self.cells.len() != self.columns().len() || text.starts_with("# ")) {
                continue;
            }
            if !closed {
                self.read_quoted_lines()?;
            }
            let filled = self.cells.filled_len();
            if filled > self.columns().len() {
                return Err(self.too_wide(filled));
            }
            if filled > 0 && !self.repeats_header() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn read_quoted_lines(&mut self) -> Result<()> {
        let mut record = self.lines.text().to_owned();
        for _ in 1..CELL_LINES {
            if record.len() > LINE_BYTES || !self.lines.advance()? {
                break;
            }
            record = record + "\n" + self.lines.text();
            if self.cells.split(&record, self.dialect.separator) {
                return Ok(());
            }
        }
        Err(ReadError::malformed("a quote (\") is opened and not closed"))
    }

    /// Files that were joined keep their headers.
    fn repeats_header(&self) -> bool {
        self.dialect.headings.iter().any(|heading| {
            let mut pairs = self.cells.iter().zip(heading.iter());
            pairs.all(|(cell, name)| cell.trim_start_matches('\u{feff}') == name)
                && self.cells.filled_len() == heading.filled_len()
        })
    }

    fn too_wide(&self, filled: usize) -> ReadError {
        let hint = match self.dialect.separator {
            b',' => "; if commas also mark decimals, save the file with semicolons between cells",
            _ => "",
        };
        let columns = self.columns().len();
        ReadError::malformed(format_args!("the row has {filled} cells, and the header only {columns}{hint}"))
    }
}

pub(crate) fn same_meaning(columns: &[String], first: usize, second: usize) -> ReadError {
    ReadError::ambiguous(format_args!(
        "columns {} ({}) and {} ({}) mean the same; remove or rename one",
        first + 1,
        quoted(&columns[first]),
        second + 1,
        quoted(&columns[second])
    ))
}

pub(crate) fn in_column(name: &str, error: ReadError) -> ReadError {
    error.about(format_args!("column {}", quoted(name)))
}

#[cold]
pub(crate) fn row_too_short(cells: usize, columns: usize) -> ReadError {
    ReadError::malformed(format_args!("the row ends after {cells} of the header's {columns} cells"))
}

/// One row of a [`Table`]. Its errors name the file, the line and the column.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    table: &'a Table,
}

impl<'a> Row<'a> {
    /// The line on which the row begins.
    pub fn line(&self) -> u64 {
        self.table.row_line
    }

    /// A cell, without its quotes and the spaces around it.
    pub fn text(&self, column: usize) -> Result<&'a str> {
        let cells = &self.table.cells;
        cells
            .get(column)
            .ok_or_else(|| self.locate(column, row_too_short(cells.len(), self.table.columns().len())))
    }

    /// A cell that must hold a finite number.
    pub fn number(&self, column: usize) -> Result<f64> {
        self.table.decimal_mark().number(self.text(column)?).map_err(|error| self.locate(column, error))
    }

    /// An error about a cell whose value the caller cannot use.
    pub fn error(&self, column: usize, cause: impl Display) -> ReadError {
        self.locate(column, ReadError::malformed(cause))
    }

    #[cold]
    pub(crate) fn locate(&self, column: usize, error: ReadError) -> ReadError {
        in_column(self.column_name(column), error).at(Place::Line(self.line())).in_file(&self.table.path)
    }

    pub(crate) fn column_name(&self, column: usize) -> &'a str {
        self.table.columns().get(column).map_or("", String::as_str)
    }

    pub(crate) fn len(&self) -> usize {
        self.table.cells.len()
    }

    /// All the cells, with [`CELL_SEPARATOR`] between them.
    pub(crate) fn joined(&self) -> &'a str {
        self.table.cells.joined()
    }
}
