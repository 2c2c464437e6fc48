//! The formats, and telling them apart by their content.

mod bag;
pub(crate) mod can;
pub(crate) mod csv;
pub(crate) mod gnss;

use std::fmt;
use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use serde::Serialize;

use crate::ReadOptions;
use crate::catalog::Catalog;
use crate::error::{Place, ReadError, Result};
use crate::lines::unmarked_utf16;

/// The formats that are read.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Format {
    /// A ROS 1 bag.
    Rosbag1,
    /// MCAP: a ROS 2 bag, a recording of ours, or any other.
    Mcap,
    /// A ROS 2 bag in SQLite.
    Sqlite3,
    /// What `candump` writes to a log or to the screen.
    Candump,
    /// A trace of PEAK's tools.
    Trc,
    /// What a u-blox receiver sends.
    Ubx,
    /// A table.
    Csv,
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Rosbag1 => "ROS 1 bag",
            Self::Mcap => "MCAP",
            Self::Sqlite3 => "ROS 2 bag (sqlite3)",
            Self::Candump => "candump log",
            Self::Trc => "PEAK trace",
            Self::Ubx => "u-blox log",
            Self::Csv => "CSV",
        })
    }
}

/// A reader of one format.
pub(crate) trait Source: Send {
    /// Moves to the next message.
    fn advance(&mut self, catalog: &mut Catalog) -> Result<Option<Entry>>;

    /// The bytes of the message that it has moved to.
    fn data(&self) -> &[u8];

    /// Whether what it has read shows that there is a better order than the file's.
    fn is_out_of_order(&self) -> bool {
        false
    }

    /// A reader of the same file in that order.
    fn in_time_order(&self) -> Result<Option<Box<dyn Source>>> {
        Ok(None)
    }
}

/// What a [`Source`] knows of a message, besides its bytes.
#[derive(Clone, Copy)]
pub(crate) struct Entry {
    pub(crate) stream: usize,
    pub(crate) logged: Option<i64>,
    /// The capture time, where the format keeps it outside the message's bytes.
    pub(crate) header: Option<i64>,
    pub(crate) place: Place,
}

pub(crate) fn open(
    path: &Path,
    options: &ReadOptions,
    catalog: &mut Catalog,
) -> Result<(Format, Box<dyn Source>)> {
    if fs::metadata(path)?.is_dir() {
        return bag::open_folder(path, catalog);
    }
    let head = read_head(path)?;
    if let Some(format) = bag::format_of(&head) {
        return bag::open(format, &[path.to_owned()], catalog);
    }
    if head.starts_with(b"rosbag2_bagfile_information:") {
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
        return bag::open_folder(folder.unwrap_or(Path::new(".")), catalog);
    }
    refuse_packed(&head)?;
    if gnss::has_frame(&head) {
        return Ok((Format::Ubx, Box::new(gnss::Packets::open(path)?)));
    }
    if !is_text(&head) {
        return Err(unknown("it is not text, and starts like none of the binary formats"));
    }
    if let Some(opened) = can::open(path, options)? {
        return Ok(opened);
    }
    match csv::Rows::open(path, options)? {
        Some(rows) => Ok((Format::Csv, Box::new(rows))),
        None => Err(unknown(
            "it has no CAN frames, and no header with a time column (name one with --time-column)",
        )),
    }
}

fn read_head(path: &Path) -> Result<Vec<u8>> {
    if !fs::metadata(path)?.is_file() {
        return Err(ReadError::unrecognised(
            "this is a pipe or a device; a log is read twice, so save it to a file",
        ));
    }
    let mut head = Vec::new();
    File::open(path)?.take(1 << 16).read_to_end(&mut head)?;
    Ok(head)
}

fn refuse_packed(head: &[u8]) -> Result<()> {
    const PACKED: [(&[u8], &str); 6] = [
        (b"\x1F\x8B", "it is compressed; unpack it with `gunzip`"),
        (b"\x28\xB5\x2F\xFD", "it is compressed; unpack it with `zstd -d`"),
        (b"\xFD7zXZ", "it is compressed; unpack it with `xz -d`"),
        (b"PK\x03\x04", "it is a ZIP archive or a workbook; unpack it, or save the sheet as CSV"),
        (b"\xD0\xCF\x11\xE0", "it is a workbook; save the sheet as CSV"),
        (b"#ROS", "it is a ROS bag older than format 2.0; convert it with `rosbag fix`"),
    ];
    match PACKED.iter().find(|(magic, _)| head.starts_with(magic)) {
        Some((_, remedy)) => Err(ReadError::unrecognised(remedy)),
        None => Ok(()),
    }
}

fn is_text(head: &[u8]) -> bool {
    let is_utf16 = encoding_rs::Encoding::for_bom(head).is_some() || unmarked_utf16(head).is_some();
    let controls = head.iter().filter(|byte| matches!(byte, 1..=8 | 14..=25)).count();
    is_utf16 || controls <= head.len() / 100
}

fn unknown(why: &str) -> ReadError {
    ReadError::unrecognised(format_args!(
        "this is not a log that can be read: {why}. ROS 1 and ROS 2 bags, MCAP, candump, PEAK TRC, u-blox and CSV can"
    ))
}
