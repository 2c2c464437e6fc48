//! Some streams of a log within a window of time: as one table, or as candump's log.

use std::collections::{BTreeMap, HashMap};
use std::io::Write;
use std::ops::Range;
use std::time::Duration;

use super::cell::{Cell, write_row};
use super::{ExportError, check_choice, too_many_columns};
use crate::error::{ReadError, Result, quoted};
use crate::leaves::{Paths, each_leaf};
use crate::limits::COLUMNS;
use crate::occurrences::Occurrences;
use crate::record::start_of_run;
use crate::table::TableWriter;
use crate::{Log, Message, Seconds, Stream, Summary};

/// Which part of a log to export.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selection {
    /// Names or [patterns](Stream::matches). With none, every stream is taken.
    pub streams: Vec<String>,
    /// From the start of a recorded run, or else from the log's first message.
    pub start: Duration,
    /// `None` is up to the end.
    pub duration: Option<Duration>,
}

impl Selection {
    fn takes(&self, stream: &Stream) -> bool {
        self.streams.is_empty() || self.streams.iter().any(|wanted| is_meant(stream, wanted))
    }
}

fn is_meant(stream: &Stream, wanted: &str) -> bool {
    stream.is_named(wanted) || stream.matches(wanted)
}

/// A log that has been read through, and found to hold what was selected.
pub struct Excerpt {
    log: Log,
    selection: Selection,
    summary: Summary,
    /// The stamp from which seconds are counted.
    origin_ns: i64,
}

impl Excerpt {
    /// Reads the whole log.
    pub fn prepare(mut log: Log, selection: Selection) -> Result<Self> {
        let (summary, path) = (log.summarize(|_| Ok(()))?, log.path());
        for wanted in &selection.streams {
            if !log.streams().iter().any(|stream| is_meant(stream, wanted)) {
                check_choice(Some(wanted), &summary).map_err(|error| error.in_file(path))?;
            }
        }
        let has_no_times =
            || ReadError::ambiguous("its messages have no times; give --message-rate").in_file(path);
        let origin_ns = start_of_run(&log).or(summary.start_ns).ok_or_else(has_no_times)?;
        let length = Seconds(summary.end_ns.unwrap_or(origin_ns).saturating_sub(origin_ns));
        if nanoseconds(selection.start) > length.0.max(0) {
            let cause =
                format_args!("it is {length} s long, so there is nothing from {:?} on", selection.start);
            return Err(ReadError::malformed(cause).in_file(path));
        }
        Ok(Self { log, selection, summary, origin_ns })
    }

    /// What the user should know, also of the writing once that is done.
    pub fn warnings(&self) -> &[String] {
        &self.summary.warnings
    }

    /// In nanoseconds from the origin.
    fn window(&self) -> Range<i64> {
        let start = nanoseconds(self.selection.start);
        start
            ..self.selection.duration.map_or(i64::MAX, |duration| start.saturating_add(nanoseconds(duration)))
    }

    /// Shows `visit` the selected messages up to the end of the window, each with its time.
    fn each_message(
        &self,
        mut visit: impl FnMut(i64, &Message) -> Result<(), ExportError>,
    ) -> Result<(), ExportError> {
        let (mut log, end) = (self.log.reopen(self.log.clock())?, self.window().end);
        let mut is_taken = Vec::new();
        while let Some(message) = log.next_message()? {
            is_taken.resize(is_taken.len().max(message.stream.index() + 1), None);
            let time = message.stamp.map(|stamp| stamp.saturating_sub(self.origin_ns));
            if *is_taken[message.stream.index()].get_or_insert_with(|| self.selection.takes(message.stream))
                && let Some(time) = time.filter(|time| *time < end)
            {
                visit(time, &message)?;
            }
        }
        Ok(())
    }

    /// Writes one table, with a row for each time at which a stream has a message. The other streams keep their
    /// latest values. A column is named like `joint_states.elbow.position`.
    pub fn write_table(&mut self, out: impl Write) -> Result<(), ExportError> {
        let (names, streams) = self.find_columns()?;
        let (mut table, start) = (TableWriter::new(out, &names)?, self.window().start);
        // The time of the row that is being filled, and the streams that have had their say in it.
        let (mut row, mut row_time, mut in_row) = (vec![Cell::Empty; names.len()], None, Vec::new());
        self.each_message(|time, message| {
            let (Ok(value), Some(columns)) = (message.decode(), streams.get(message.stream.name())) else {
                return Ok(());
            };
            if row_time.is_some_and(|row_time| row_time != time || in_row.contains(&message.stream.index())) {
                write_row(&mut table, &row)?;
                in_row.clear();
            }
            row_time = (time >= start).then_some(time);
            in_row.extend(row_time.map(|_| message.stream.index()));
            row[0] = Cell::Number(Seconds(time).to_string());
            columns.values().for_each(|&column| row[column] = Cell::Empty);
            Ok(each_leaf(&value, Paths::ByName, &mut |path, value| {
                columns.get(path).into_iter().for_each(|&column| row[column] = Cell::of(value).into_owned());
                Ok(())
            })?)
        })?;
        if row_time.is_some() {
            write_row(&mut table, &row)?;
        }
        Ok(table.flush()?)
    }

    /// The columns' names; and by stream and path, their places. They come in the order of the selection.
    fn find_columns(&mut self) -> Result<(Vec<String>, HashMap<String, Places>), ExportError> {
        let (mut found, mut count, mut unreadable) =
            (BTreeMap::<_, Places>::new(), 0, Occurrences::default());
        self.each_message(|_, message| {
            let Some(value) = unreadable.decode_or_note(message)? else { return Ok(()) };
            let rank = self.selection.streams.iter().position(|wanted| is_meant(message.stream, wanted));
            let places = found.entry((rank, message.stream.name().to_owned())).or_default();
            let mut add = |path: &str, _: &_| {
                if !places.contains_key(path) {
                    places.insert(path.to_owned(), places.len());
                    count += 1;
                }
                if count < COLUMNS { Ok(()) } else { Err(too_many_columns()) }
            };
            Ok(each_leaf(&value, Paths::ByName, &mut add).map_err(|error| message.locate(error))?)
        })?;
        self.summary.warnings.extend(unreadable.unreadable_messages());
        let (mut names, mut streams) = (vec!["time".to_owned()], HashMap::new());
        for ((_, stream), mut places) in found {
            let first = names.len();
            names.resize(first + places.len(), String::new());
            for (path, place) in &mut places {
                *place += first;
                names[*place] = format!("{}.{path}", stream.trim_start_matches('/'));
            }
            streams.insert(stream, places);
        }
        Ok((names, streams))
    }

    /// Writes the frames of classic CAN as `candump -l` does, on the log's own clock. A recording's `/can` is `can0`.
    pub fn write_candump(&mut self, mut out: impl Write) -> Result<(), ExportError> {
        let (start, mut has_frames, mut left_out) = (self.window().start, false, 0);
        self.each_message(|time, message| {
            let frame = message.can_frame();
            has_frames |= frame.is_some();
            match frame.zip(message.stamp) {
                _ if time < start => {}
                Some((frame, stamp)) => {
                    let (seconds, micros) =
                        (stamp.div_euclid(1_000_000_000), stamp.rem_euclid(1_000_000_000) / 1000);
                    writeln!(out, "({seconds:010}.{micros:06}) {} {frame}", interface(message.stream))?;
                }
                None => left_out += 1,
            }
            Ok(())
        })?;
        if !has_frames {
            let names: Vec<_> = self.selection.streams.iter().map(|name| quoted(name)).collect();
            let place = if names.is_empty() { "it".to_owned() } else { names.join(" or ") };
            let cause =
                format_args!("there is no frame of classic CAN in {place}, up to the end of the window");
            return Err(ReadError::malformed(cause).in_file(self.log.path()).into());
        }
        if left_out > 0 && !(self.selection.streams.is_empty() && start_of_run(&self.log).is_some()) {
            self.summary
                .warnings
                .push(format!("{left_out} messages are no frames of classic CAN, and are left out"));
        }
        Ok(out.flush()?)
    }
}

/// The column of each path of one stream.
type Places = HashMap<String, usize>;

fn interface(stream: &Stream) -> String {
    match stream.name() {
        "/can" => "can0".to_owned(),
        name => name.trim_start_matches('/').replace(|letter: char| !letter.is_ascii_graphic(), "_"),
    }
}

fn nanoseconds(span: Duration) -> i64 {
    span.as_nanos().try_into().unwrap_or(i64::MAX)
}
