//! The time columns of a table.

use crate::catalog::Catalog;
use crate::error::{ReadError, Result, quoted};
use crate::stamp::parse_date;
use crate::table::{DecimalMark, Row, Table, column_key};
use crate::{ReadOptions, TimeUnit};

/// Names of a log time, best first, with the unit that they have by convention.
const LOG_TIMES: [(&str, Option<TimeUnit>); 9] = [
    ("time", Some(TimeUnit::Seconds)),
    ("rosbagtimestamp", Some(TimeUnit::Nanoseconds)),
    ("seconds_elapsed", Some(TimeUnit::Seconds)),
    ("timestamp", None),
    ("time_stamp", None),
    ("stamp", None),
    ("datetime", None),
    ("elapsed", None),
    ("t", Some(TimeUnit::Seconds)),
];
/// Names of a ROS header's stamp in nanoseconds.
const HEADER_STAMPS: [&str; 2] = ["field_header_stamp", "header_stamp"];
/// Names of its two parts.
const SECONDS: [&str; 5] = ["header_stamp_secs", "header_stamp_sec", "stamp_sec", "secs", "sec"];
const NANOSECONDS: [&str; 5] =
    ["header_stamp_nsecs", "header_stamp_nanosec", "stamp_nanosec", "nsecs", "nanosec"];

pub(super) fn is_known(key: &str) -> bool {
    log_time(key).is_some()
        || [&HEADER_STAMPS[..], &SECONDS, &NANOSECONDS].iter().any(|keys| keys.contains(&key))
}

/// The rank and the unit of a column that holds a log time.
fn log_time(key: &str) -> Option<(usize, Option<TimeUnit>)> {
    let (name, stated) = without_unit(key);
    let rank = LOG_TIMES.iter().position(|&(known, _)| known == name.trim_end_matches("_in"))?;
    Some((rank, stated.or(LOG_TIMES[rank].1)))
}

fn without_unit(key: &str) -> (&str, Option<TimeUnit>) {
    let split = key.rsplit_once('_').and_then(|(name, unit)| Some((name, Some(TimeUnit::named(unit)?))));
    split.unwrap_or((key, None))
}

pub(super) struct Times {
    logged: Option<(usize, Option<TimeUnit>)>,
    /// The columns whose sum is the header's stamp.
    header: Vec<(usize, TimeUnit)>,
    is_first_row: bool,
    has_stated_rate: bool,
}

impl Times {
    pub(super) fn find(table: &Table, options: &ReadOptions) -> Result<Self> {
        let logged = match &options.time_column {
            Some(name) => {
                let key = column_key(name);
                Some((table.column(&[&key])?, log_time(&key).map_or(without_unit(&key).1, |(_, unit)| unit)))
            }
            None => best_log_time(table)?,
        };
        let keys: Vec<String> = table.columns().iter().map(|name| column_key(name)).collect();
        let first_of = |names: &[&str]| names.iter().find_map(|name| keys.iter().position(|key| key == name));
        let header = match (first_of(&HEADER_STAMPS), first_of(&SECONDS), first_of(&NANOSECONDS)) {
            (Some(stamp), ..) => vec![(stamp, TimeUnit::Nanoseconds)],
            (_, Some(whole), Some(part)) => vec![(whole, TimeUnit::Seconds), (part, TimeUnit::Nanoseconds)],
            _ => Vec::new(),
        };
        let logged = logged.map(|(column, unit)| (column, options.time_unit.or(unit)));
        Ok(Self { logged, header, is_first_row: true, has_stated_rate: options.message_rate.is_some() })
    }

    /// A row's log time and its header's stamp. Where there is only the second, it serves as both.
    pub(super) fn read(
        &mut self,
        row: Row,
        mark: DecimalMark,
        catalog: &mut Catalog,
    ) -> Result<(Option<i64>, Option<i64>)> {
        if std::mem::take(&mut self.is_first_row) {
            self.check_log_time(row, catalog)?;
        }
        let mut header = None;
        for &(column, unit) in &self.header {
            header = Some(stamp(row, column, Some(unit), mark)?.saturating_add(header.unwrap_or(0)));
        }
        let logged = self.logged.map(|(column, unit)| stamp(row, column, unit, mark)).transpose()?;
        Ok((logged.or(header), header))
    }

    /// Gives up on a log time that a spreadsheet has rounded, or whose unit is not known.
    fn check_log_time(&mut self, row: Row, catalog: &mut Catalog) -> Result<()> {
        let Some((column, unit)) = self.logged else {
            if self.header.is_empty() && !self.has_stated_rate {
                catalog.warn("the header has no column \"time\"; name another with --time-column".into());
            }
            return Ok(());
        };
        let cell = row.text(column)?;
        let digits = cell.split_once(['E', 'e']).map(|(mantissa, _)| mantissa.len());
        let trouble = match unit {
            Some(TimeUnit::Nanoseconds)
                if digits.is_some_and(|digits| digits < 12) && cell.ends_with("18") =>
            {
                format!("{} has lost its digits to a spreadsheet", quoted(cell))
            }
            None if parse_date(cell).is_none() => "its unit is not stated; give it with --time-unit".into(),
            _ => return Ok(()),
        };
        let instead = if self.header.is_empty() { "" } else { "; the header's stamps are used in its place" };
        catalog.warn(format!("column {} is not used: {trouble}{instead}", quoted(row.column_name(column))));
        self.logged = None;
        Ok(())
    }
}

fn best_log_time(table: &Table) -> Result<Option<(usize, Option<TimeUnit>)>> {
    let names = table.columns();
    let candidate = |(column, name): (usize, &String)| {
        // The first column of `rostopic echo -p`.
        let known =
            if name.eq_ignore_ascii_case("%time") { Some((0, Some(TimeUnit::Nanoseconds))) } else { None };
        known.or_else(|| log_time(&column_key(name))).map(|(rank, unit)| (rank, column, unit))
    };
    let mut candidates: Vec<_> = names.iter().enumerate().filter_map(candidate).collect();
    candidates.sort_by_key(|&(rank, ..)| rank);
    match candidates[..] {
        [(rank, first, _), (next_rank, second, _), ..] if rank == next_rank => {
            let (first, second) = (quoted(&names[first]), quoted(&names[second]));
            let cause =
                format_args!("both {first} and {second} could be the time; choose with --time-column");
            Err(table.in_header(ReadError::ambiguous(cause)))
        }
        _ => Ok(candidates.first().map(|&(_, column, unit)| (column, unit))),
    }
}

fn stamp(row: Row, column: usize, unit: Option<TimeUnit>, mark: DecimalMark) -> Result<i64> {
    let cell = row.text(column)?;
    let plain = mark.plain(cell).map_err(|error| row.locate(column, error))?;
    unit.and_then(|unit| unit.parse(&plain)).or_else(|| parse_date(&plain)).ok_or_else(|| {
        match mark.number(cell) {
            Ok(_) => row.error(
                column,
                format_args!("{} is too large a time; give its unit with --time-unit", quoted(cell)),
            ),
            Err(_) => row.error(
                column,
                format_args!("{} is no time such as 12.5 or 2024-05-17 12:30:00.5", quoted(cell)),
            ),
        }
    })
}
