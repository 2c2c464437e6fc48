//! Text in columns.

use std::fmt;

/// Writes a line for each of `rows`, with each column as wide as its widest cell.
pub fn write_columns<const N: usize>(out: &mut dyn fmt::Write, rows: &[[String; N]]) -> fmt::Result {
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    rows.iter().try_for_each(|row| {
        let line: String = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        writeln!(out, "{}", line.trim_end())
    })
}
