//! From the bytes of a row to its values.

use std::borrow::Cow;
use std::collections::HashSet;

use crate::codec::{Codec, fingerprint_of};
use crate::error::{Place, Result};
use crate::table::{CELL_SEPARATOR, DecimalMark, Table};
use crate::{ReadOptions, Value};

pub(super) const SENSOR_KEYS: [&str; 3] = ["sensor", "sensor_name", "sensor_id"];

/// A table's header. A row's bytes are its cells, with [`CELL_SEPARATOR`] between them.
#[derive(Debug)]
pub(crate) struct Columns {
    /// As written.
    pub(crate) names: Vec<String>,
    /// With the column's number where the name is empty, or repeats an earlier one.
    distinct_names: Vec<String>,
    pub(crate) header: Place,
    pub(crate) decimal_mark: DecimalMark,
    pub(crate) sensor: Option<usize>,
    /// The magnetic field, where the user has named its columns.
    pub(crate) field: Option<[usize; 3]>,
    fingerprint: u64,
}

/// One cell of a row.
pub(crate) struct Cell<'a> {
    pub(crate) name: &'a str,
    pub(crate) text: &'a str,
    /// With all its digits and a decimal point, if it is a number.
    pub(crate) number: Option<Cow<'a, str>>,
}

impl Columns {
    pub(super) fn of(table: &Table, options: &ReadOptions) -> Result<Self> {
        let sensor = match &options.sensor_column {
            Some(choice) => Some(table.chosen_column(choice)?),
            None => {
                SENSOR_KEYS.iter().find_map(|key| table.optional_column(&[key]).transpose()).transpose()?
            }
        };
        let field = match &options.field_columns {
            Some([x, y, z]) => {
                Some([table.chosen_column(x)?, table.chosen_column(y)?, table.chosen_column(z)?])
            }
            None => None,
        };
        let (names, decimal_mark) = (table.columns().to_vec(), table.decimal_mark());
        Ok(Self {
            distinct_names: distinct(&names),
            fingerprint: fingerprint_of((&names, decimal_mark == DecimalMark::Point)),
            header: table.header_place(),
            names,
            decimal_mark,
            sensor,
            field,
        })
    }

    pub(crate) fn cells<'a>(&'a self, row: &'a [u8]) -> impl Iterator<Item = Cell<'a>> {
        let cells =
            self.distinct_names.iter().zip(str::from_utf8(row).unwrap_or_default().split(CELL_SEPARATOR));
        cells.enumerate().map(|(column, (name, text))| {
            let number = (Some(column) != self.sensor).then(|| self.number(text)).flatten();
            Cell { name, text, number }
        })
    }

    fn number<'a>(&self, cell: &'a str) -> Option<Cow<'a, str>> {
        let plain = self.decimal_mark.plain(cell).ok()?;
        let is_code = matches!(plain.as_bytes(), [b'0', b'0'..=b'9', ..]) && !plain.contains('.');
        (!is_code && plain.parse::<f64>().is_ok()).then_some(plain)
    }
}

impl Codec for Columns {
    fn decode<'a>(&'a self, row: &'a [u8]) -> Result<Value<'a>> {
        Ok(Value::record(self.cells(row).map(|Cell { name, text, number }| {
            (name, number.and_then(|number| value_of(&number)).unwrap_or(Value::Text(text.into())))
        })))
    }

    fn fingerprint(&self) -> u64 {
        self.fingerprint
    }
}

/// `None` for a number that no value can hold, such as a serial number of 23 digits.
fn value_of(number: &str) -> Option<Value<'static>> {
    if number.trim_start_matches(['-', '+']).bytes().all(|byte| byte.is_ascii_digit()) {
        return number.parse().map(Value::Int).or_else(|_| number.parse().map(Value::Uint)).ok();
    }
    let float: f64 = number.parse().ok()?;
    let mantissa = number.split(['e', 'E']).next().unwrap_or_default();
    let is_out_of_range = !float.is_normal() && mantissa.bytes().any(|byte| matches!(byte, b'1'..=b'9'));
    (!is_out_of_range).then_some(Value::Float(float))
}

fn distinct(names: &[String]) -> Vec<String> {
    let mut taken = HashSet::new();
    let distinct_name = |(column, name): (usize, &String)| {
        let mut name = if name.is_empty() { format!("column {}", column + 1) } else { name.clone() };
        while !taken.insert(name.clone()) {
            name = format!("{name} (column {})", column + 1);
        }
        name
    };
    names.iter().enumerate().map(distinct_name).collect()
}
