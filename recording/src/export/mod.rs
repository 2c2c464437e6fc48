//! One stream as a table.

mod cell;
mod excerpt;

use std::collections::{HashMap, HashSet};
use std::io::{self, Write};

use self::cell::{Cell, write_row};
pub use self::excerpt::{Excerpt, Selection};
use crate::error::{ReadError, Result, quoted};
use crate::formats::csv::Columns;
use crate::leaves::{Paths, each_leaf};
use crate::limits::COLUMNS;
use crate::occurrences::Occurrences;
use crate::stream::is_named;
use crate::table::TableWriter;
use crate::{Format, Log, Message, Seconds, Summary, Value};

/// A stream that is known to fit in a table: a column for each value that any of its messages has,
/// named by its path, such as `header.stamp.sec` or `position[2]`.
pub struct Export {
    log: Log,
    stream: String,
    columns: Vec<String>,
    places: HashMap<String, usize>,
}

/// Why an export stopped.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ExportError {
    /// The log could not be read.
    #[error(transparent)]
    Read(#[from] ReadError),
    /// The table could not be written.
    #[error("cannot write the table")]
    Write(#[from] io::Error),
}

impl Export {
    /// Reads the whole log, to find the columns. A log of one stream needs no `name`.
    pub fn prepare(mut log: Log, name: Option<&str>) -> Result<(Self, Summary)> {
        let mut columns = Vec::new();
        let mut places = HashMap::new();
        let mut stream = name.map(str::to_owned);
        // A table has its own time column.
        if log.format() != Format::Csv {
            columns.push("time".to_owned());
        }
        let (mut unreadable, mut first_error, mut rows) = (Occurrences::default(), None, 0);
        // The row in which each column last had a value.
        let mut filled_in = vec![0; columns.len()];
        let mut summary = log.summarize(|message| {
            if !is_named(
                message.stream.name(),
                stream.get_or_insert_with(|| message.stream.name().to_owned()),
            ) {
                return Ok(());
            }
            let Some(value) = unreadable.decode_or_note(message)? else {
                first_error = first_error.take().or_else(|| message.decode().err());
                return Ok(());
            };
            rows += 1;
            let mut add = |path: &str, _: &Value| {
                if !places.contains_key(path) {
                    if columns.len() == COLUMNS {
                        return Err(too_many_columns());
                    }
                    places.insert(path.to_owned(), columns.len());
                    let is_taken = columns.first().is_some_and(|first| first == path);
                    columns.push(if is_taken { format!("message.{path}") } else { path.to_owned() });
                    filled_in.push(0);
                }
                if std::mem::replace(&mut filled_in[places[path]], rows) == rows {
                    return Err(ReadError::ambiguous(format_args!(
                        "two values have the path {}",
                        quoted(path)
                    )));
                }
                Ok(())
            };
            each_leaf(&value, Paths::ByIndex, &mut add).map_err(|error| message.locate(error))
        })?;
        if let Some(error) = first_error.filter(|_| rows == 0) {
            return Err(error);
        }
        let chosen = summary
            .streams
            .iter()
            .filter(|one| stream.as_ref().is_some_and(|name| is_named(&one.name, name)));
        let undecoded = chosen.filter_map(|one| {
            Some(format!("{} is written as bytes: {}", quoted(&one.name), one.not_decoded.as_ref()?))
        });
        summary.warnings.extend(undecoded.chain(unreadable.unreadable_messages()));
        check_choice(name, &summary).map_err(|error| error.in_file(log.path()))?;
        Ok((
            Self { log: log.reopen(log.clock())?, stream: stream.unwrap_or_default(), columns, places },
            summary,
        ))
    }

    /// Writes the table.
    pub fn write(self, out: impl Write) -> Result<(), ExportError> {
        let Self { mut log, stream, columns, places } = self;
        let has_time = log.format() != Format::Csv;
        let mut table = TableWriter::new(out, &columns)?;
        while let Some(message) = log.next_message()? {
            if is_named(message.stream.name(), &stream)
                && let Some(mut cells) = cells_of(&message, &places, columns.len())
            {
                if let Some(stamp) = message.stamp.filter(|_| has_time) {
                    cells[0] = Cell::Number(Seconds(stamp).to_string());
                }
                write_row(&mut table, &cells)?;
            }
        }
        Ok(table.flush()?)
    }
}

fn check_choice(name: Option<&str>, summary: &Summary) -> Result<()> {
    const LISTED: usize = 30;
    // A name may have several types or definitions.
    let filled = || {
        let mut met = HashSet::new();
        summary.streams.iter().filter(move |stream| stream.count > 0 && met.insert(&stream.name))
    };
    let mut list: Vec<_> = filled().take(LISTED).map(|stream| quoted(&stream.name)).collect();
    list.extend(filled().nth(LISTED).map(|_| "and more that `log info` lists".to_owned()));
    let list = if list.is_empty() { "none".to_owned() } else { list.join(", ") };
    match name {
        Some(name) if !summary.streams.iter().any(|stream| is_named(&stream.name, name)) => {
            Err(ReadError::malformed(format_args!("there is no stream {}; the log has {list}", quoted(name))))
        }
        None if filled().count() != 1 => {
            Err(ReadError::ambiguous(format_args!("choose a stream with --stream; the log has {list}")))
        }
        _ => Ok(()),
    }
}

fn too_many_columns() -> ReadError {
    ReadError::past_limit(format_args!("the table would have more than the limit of {COLUMNS} columns"))
}

/// `None` for a message that cannot be read.
fn cells_of<'a>(
    message: &Message<'a>,
    places: &HashMap<String, usize>,
    width: usize,
) -> Option<Vec<Cell<'a>>> {
    let mut cells = vec![Cell::Empty; width];
    // A table's numbers keep their digits, which a float might not.
    if let Some(columns) = message.stream.codec_as::<Columns>() {
        for cell in columns.cells(message.data) {
            cells[*places.get(cell.name)?] = cell.number.map_or_else(
                || Cell::Text(cell.text.to_owned().into()),
                |number| Cell::Number(number.into()),
            );
        }
        return Some(cells);
    }
    each_leaf(&message.decode().ok()?, Paths::ByIndex, &mut |path, value| {
        places.get(path).into_iter().for_each(|&column| cells[column] = Cell::of(value));
        Ok(())
    })
    .ok()?;
    Some(cells)
}
