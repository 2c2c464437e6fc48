//! The rows of a trajectory, from a table or a bag.

mod bag;
mod table;

use std::path::{Path, PathBuf};

use anyhow::{bail, ensure};
use hotstick_motion::Joints;
use hotstick_recording::{Format, Log, Place, ReadOptions};
use hotstick_runtime::{Result, notice};

use super::model::Model;

/// All rows go into a recording of the run.
const MOST_ROWS: usize = 100_000;

pub(super) struct PathFile {
    path: PathBuf,
    /// In seconds from the first row.
    pub(super) times: Vec<f64>,
    pub(super) positions: Vec<Joints>,
    places: Vec<Place>,
    first_stamp_ns: i64,
}

impl PathFile {
    /// `topic` chooses among those of a bag.
    pub(super) fn read(path: &Path, topic: Option<&str>, model: &Model) -> Result<Self> {
        let mut log = Log::open(path, &ReadOptions::default())?;
        let mut file = Self {
            path: path.to_owned(),
            times: Vec::new(),
            positions: Vec::new(),
            places: Vec::new(),
            first_stamp_ns: 0,
        };
        match log.format() {
            Format::Csv => table::read(&mut log, model, &mut file)?,
            Format::Rosbag1 | Format::Mcap | Format::Sqlite3 => bag::read(&mut log, topic, model, &mut file)?,
            other => bail!("{}: a trajectory is a table or a bag, and this is: {other}", path.display()),
        }
        log.warnings().iter().for_each(|warning| notice(format_args!("Note: {warning}.")));
        ensure!(
            log.is_complete(),
            "{}: the file is cut off, so the trajectory's end is missing",
            path.display()
        );
        ensure!(!file.times.is_empty(), "{}: it has no row to follow", path.display());
        Ok(file)
    }

    /// A row as its author can find it. `row` counts from zero.
    pub(super) fn name_row(&self, row: usize) -> String {
        let (path, number) = (self.path.display(), row + 1);
        match self.places[row] {
            Place::Line(line) => format!("{path}: line {line} (row {number}, at {:.3} s)", self.times[row]),
            _ => format!("{path}: row {number}, at {:.3} s", self.times[row]),
        }
    }

    fn push(&mut self, stamp_ns: i64, posture: Joints, place: Place) -> Result<()> {
        ensure!(
            self.times.len() < MOST_ROWS,
            "{}: a trajectory may have {MOST_ROWS} rows",
            self.path.display()
        );
        if self.times.is_empty() {
            self.first_stamp_ns = stamp_ns;
        }
        let time = stamp_ns.saturating_sub(self.first_stamp_ns) as f64 / 1e9;
        let before = self.times.last().copied();
        // Legs that were joined each have the row between them.
        if before == Some(time) && self.positions.last() == Some(&posture) {
            return Ok(());
        }
        self.times.push(time);
        self.positions.push(posture);
        self.places.push(place);
        let name = || self.name_row(self.times.len() - 1);
        ensure!(
            before.is_none_or(|before| before < time),
            "{}: its time is not after that of the row before",
            name()
        );
        ensure!(posture.is_finite(), "{}: a position is no finite number", name());
        Ok(())
    }
}
