//! Finding the files of a bag.

use std::fs;
use std::path::{Path, PathBuf};

use super::{ZSTD_MAGIC, mcap, name_of, open, ros1, sqlite, zstd_file};
use crate::catalog::Catalog;
use crate::error::{ReadError, Result};
use crate::formats::{Format, foreign, read_head};
use crate::source::Source;

/// The format of a bag's file, which may be compressed.
pub(crate) fn format_of(path: &Path, head: &[u8]) -> Result<Option<Format>> {
    let head = if head.starts_with(ZSTD_MAGIC) { &zstd_file::head(path)? } else { head };
    Ok([(ros1::MAGIC, Format::Rosbag1), (mcap::MAGIC, Format::Mcap), (sqlite::MAGIC, Format::Sqlite3)]
        .into_iter()
        .find_map(|(magic, format)| head.starts_with(magic).then_some(format)))
}

struct Part {
    path: PathBuf,
    name: String,
    /// `None` if only its name says that it is one.
    format: Option<Format>,
}

/// Opens the bag in a folder: the files that `metadata.yaml` lists, or else all. A power cut leaves no list.
pub(crate) fn open_folder(folder: &Path, catalog: &mut Catalog) -> Result<(Format, Box<dyn Source>)> {
    let mut parts = parts_in(folder)?;
    let listed = listed_names(folder);
    for name in listed.iter().filter(|name| !parts.iter().any(|part| plain(&part.name) == plain(name))) {
        catalog.cut(format!("metadata.yaml lists {name:?}, which is not in the folder"));
    }
    drop_copies(&mut parts, &listed);
    drop_strays(&mut parts, &listed, catalog);

    let (mut paths, mut format) = (Vec::new(), None);
    for part in parts {
        match part.format {
            Some(this) if *format.get_or_insert(this) == this => paths.push(part.path),
            Some(_) => return Err(ReadError::ambiguous("the folder has bags of two formats; name one file")),
            None => {
                let head = read_head(&part.path)?;
                if !head.starts_with(ZSTD_MAGIC) {
                    foreign::refuse_by_magic(&head).map_err(|error| error.in_file(&part.path))?;
                }
                catalog.cut(format!("{} is empty or damaged at its start, and was left out", part.name));
            }
        }
    }
    let format = format.ok_or_else(|| ReadError::unrecognised("the folder holds no bag; name a file"))?;
    open(format, &paths, catalog)
}

fn parts_in(folder: &Path) -> Result<Vec<Part>> {
    let mut parts = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.is_file() {
            let format = read_head(&path).and_then(|head| format_of(&path, &head));
            let (format, name) = (format.map_err(|error| error.in_file(&path))?, name_of(&path));
            if format.is_some()
                || [".bag", ".db3", ".mcap"].iter().any(|ending| plain(&name).ends_with(ending))
            {
                parts.push(Part { path, name, format });
            }
        }
    }
    // Shorter first, so that `_10` follows `_9`.
    parts.sort_by_key(|part| (plain(&part.name).len(), part.name.clone()));
    Ok(parts)
}

/// A file's name once it is unpacked.
fn plain(name: &str) -> &str {
    name.trim_end_matches(".zstd").trim_end_matches(".zst")
}

/// Of a compressed file and its plain copy, keeps the listed one. Without a list, the recorder was
/// stopped while it compressed, and the plain one is whole.
fn drop_copies(parts: &mut Vec<Part>, listed: &[String]) {
    parts.dedup_by(|compressed, kept| {
        let is_copy = plain(&compressed.name) == plain(&kept.name);
        if is_copy && listed.contains(&compressed.name) {
            std::mem::swap(compressed, kept);
        }
        is_copy
    });
}

/// A copy or a recovered file beside a bag's own would give its messages twice.
fn drop_strays(parts: &mut Vec<Part>, listed: &[String], catalog: &mut Catalog) {
    let is_listed = |part: &Part| listed.iter().any(|name| plain(name) == plain(&part.name));
    if parts.iter().any(is_listed) {
        // A list may be out of date, so the parts that carry on its numbering are read.
        let carries_on = |part: &Part| {
            series(&part.name).is_some_and(|own| listed.iter().any(|name| series(name) == Some(own)))
        };
        parts.retain(|part| {
            if !is_listed(part) {
                let fate = if carries_on(part) {
                    "but it is named like a part, and is read"
                } else {
                    "so it is left out"
                };
                catalog.warn(format!("metadata.yaml does not list {:?}, {fate}", part.name));
            }
            is_listed(part) || carries_on(part)
        });
    } else if parts.len() > 1 {
        for odd in parts.iter().filter(|part| series(&part.name).is_none()) {
            let name = &odd.name;
            catalog.warn(format!(
                "{name:?} is not named like a part of a split bag, but is read with the others"
            ));
        }
    }
}

/// The `run` and the `mcap` of `run_3.mcap`.
fn series(name: &str) -> Option<(&str, &str)> {
    let (stem, ending) = plain(name).trim_end_matches(".active").rsplit_once('.')?;
    let (bag, number) = stem.rsplit_once('_')?;
    number.parse::<u32>().is_ok().then_some((bag, ending))
}

/// The `relative_file_paths` of `metadata.yaml`, as a block or in brackets.
fn listed_names(folder: &Path) -> Vec<String> {
    let metadata = fs::read_to_string(folder.join("metadata.yaml")).unwrap_or_default();
    let Some((_, list)) = metadata.split_once("relative_file_paths:") else { return Vec::new() };
    let items: Vec<&str> = match list.trim_start().strip_prefix('[') {
        Some(inline) => inline.split(']').next().unwrap_or_default().split(',').collect(),
        None => list.trim_start().lines().map_while(|line| line.trim().strip_prefix("- ")).collect(),
    };
    let names = items.into_iter().map(|item| name_of(Path::new(item.trim().trim_matches(['"', '\'']))));
    names.filter(|name| !name.is_empty()).collect()
}
