//! Bags: files of chunks, each with messages from some stretch of time.

mod chunk;
mod encoding;
#[cfg(feature = "readers")]
mod folder;
mod mcap;
mod merge;
#[cfg(feature = "readers")]
mod repair;
#[cfg(feature = "readers")]
mod ros1;
#[cfg(feature = "readers")]
mod sqlite;
#[cfg(feature = "readers")]
mod zstd_file;
mod zstd_message;

use std::path::{Path, PathBuf};

#[cfg(feature = "readers")]
pub(super) use folder::{format_of, open_folder};

use self::chunk::Chunk;
use self::merge::Merge;
use super::Format;
use crate::catalog::Catalog;
use crate::error::Result;
use crate::source::Source;

const ZSTD_MAGIC: &[u8] = b"\x28\xB5\x2F\xFD";

/// One file of a bag.
trait Container: Send {
    /// For each chunk, a time no later than its earliest message.
    fn starts(&self) -> Vec<i64>;

    /// Reads a chunk.
    fn load(&mut self, chunk: usize, catalog: &mut Catalog) -> Result<Chunk>;
}

/// Opens files of one format as one log.
pub(super) fn open(
    format: Format,
    paths: &[PathBuf],
    catalog: &mut Catalog,
) -> Result<(Format, Box<dyn Source>)> {
    let mut files = Vec::new();
    for path in paths {
        files.push((path.clone(), container(format, path, catalog).map_err(|error| error.in_file(path))?));
    }
    Ok((format, Box::new(Merge::new(files))))
}

fn container(format: Format, path: &Path, catalog: &mut Catalog) -> Result<Box<dyn Container>> {
    #[cfg(feature = "readers")]
    let path = &zstd_file::plain_file(path, catalog)?;
    Ok(match format {
        #[cfg(feature = "readers")]
        Format::Rosbag1 => Box::new(ros1::Bag::open(path, catalog)?),
        #[cfg(feature = "readers")]
        Format::Sqlite3 => Box::new(sqlite::Database::open(path, catalog)?),
        _ => Box::new(mcap::Mcap::open(path, catalog)?),
    })
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// Notes that a file ends early.
fn note_cut(catalog: &mut Catalog, path: &Path, whole_up_to: u64, length: u64) {
    catalog.cut(format!(
        "{} is cut off or was never closed: whole records end at byte {whole_up_to}, with {} bytes left; \
         every whole message is read",
        name_of(path),
        length.saturating_sub(whole_up_to)
    ));
}
