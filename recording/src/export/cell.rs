//! One cell of a table. It borrows from its message, which may be hundreds of megabytes long.

use std::borrow::Cow;
use std::io::{self, Write};

use crate::Value;
use crate::table::TableWriter;
use crate::value::Hex;

#[derive(Clone, Default)]
pub(super) enum Cell<'a> {
    #[default]
    Empty,
    Number(String),
    Text(Cow<'a, str>),
    Bytes(Cow<'a, [u8]>),
}

impl<'a> Cell<'a> {
    pub(super) fn of(value: &Value<'a>) -> Self {
        match value {
            Value::Bool(flag) => Self::Number(flag.to_string()),
            Value::Int(number) => Self::Number(number.to_string()),
            Value::Uint(number) => Self::Number(number.to_string()),
            Value::Float(number) => Self::Number(format!("{number:?}")),
            Value::Text(text) => Self::Text(text.clone()),
            // Without their `0x`, a spreadsheet would read 1E5 or 0080 as a decimal.
            Value::Identifier(id) => Self::Text(format!("0x{id:X}").into()),
            Value::Bytes(bytes @ [_, ..]) => Self::Bytes(Cow::Borrowed(bytes)),
            _ => Self::Empty,
        }
    }

    pub(super) fn into_owned(self) -> Cell<'static> {
        match self {
            Self::Empty => Cell::Empty,
            Self::Number(number) => Cell::Number(number),
            Self::Text(text) => Cell::Text(text.into_owned().into()),
            Self::Bytes(bytes) => Cell::Bytes(bytes.into_owned().into()),
        }
    }
}

pub(super) fn write_row(table: &mut TableWriter<impl Write>, cells: &[Cell]) -> io::Result<()> {
    cells.iter().try_for_each(|cell| match cell {
        Cell::Empty => table.number(""),
        Cell::Number(number) => table.number(number),
        Cell::Text(text) => table.text(text),
        Cell::Bytes(bytes) => table.number(format_args!("0x{}", Hex(bytes))),
    })?;
    table.end_row()
}
