//! Which files a command may replace.

use std::fs::{self, File, Metadata};
use std::io::{self, Read};
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Once};
use std::{error, fmt};

use anyhow::{anyhow, ensure};
use hotstick_rt_config::Document;
use signal_hook::consts::SIGXFSZ;

use super::OutputFile;
use super::draft::{Draft, resolve};
use super::file::open_stream;
use crate::{ProfileArgs, Result};

/// So much of an existing file is read to tell its kind.
const START_BYTES: u64 = 4096;

/// A kind of file that a command writes.
#[derive(Clone, Copy)]
pub struct FileKind {
    name: &'static str,
    is_earlier: fn(&[u8]) -> bool,
    /// A place with less room than this counts as full.
    least_bytes: usize,
}

impl FileKind {
    /// What no command can make again, such as a calibration or a profile that the user goes on to edit. Not even an
    /// earlier one is replaced unasked.
    pub const IRREPLACEABLE: Self = Self::new("", |_| false);

    /// A recording, which is irreplaceable too.
    pub const RECORDING: Self = Self { least_bytes: 32 << 10, ..Self::IRREPLACEABLE };

    /// `name` is such as "a page". `is_earlier` sees the first 4 KiB of a file that exists, and says whether it
    /// is an earlier output of this kind.
    pub const fn new(name: &'static str, is_earlier: fn(&[u8]) -> bool) -> Self {
        Self { name, is_earlier, least_bytes: 4 << 10 }
    }

    /// Whether the file at `path` is empty, or an earlier one of this kind.
    fn may_replace(&self, path: &Path) -> io::Result<bool> {
        let mut start = Vec::new();
        File::open(path)?.take(START_BYTES).read_to_end(&mut start)?;
        Ok(start.is_empty() || (self.is_earlier)(&start))
    }
}

/// Another process is writing the file.
#[derive(Debug)]
pub(crate) struct InUse(PathBuf);

impl fmt::Display for InUse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "cannot write {}: another process is writing it; choose another name", self.0.display())
    }
}

impl error::Error for InUse {}

/// The files of one command.
///
/// An empty file or an earlier output of the same kind is replaced. Any other needs `--overwrite`, and an input
/// is never replaced, by whatever link or path it is named.
pub struct Outputs {
    overwrite: bool,
    inputs: Vec<PathBuf>,
    /// These are inputs too, unless the command makes that very kind: `tree grow` renews the profile's tree.
    named_in_profile: Vec<PathBuf>,
    claimed: Vec<PathBuf>,
}

impl Outputs {
    /// `overwrite` is the command's `--overwrite`.
    pub fn new(overwrite: bool) -> Self {
        Self { overwrite, inputs: Vec::new(), named_in_profile: Vec::new(), claimed: Vec::new() }
    }

    /// Protects the files that the command reads.
    pub fn reading(mut self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        self.inputs.extend(inputs.into_iter().map(|path| path.as_ref().to_owned()));
        self
    }

    /// Protects the files of `--config`, and those that the profile names, such as a URDF.
    pub fn with_profile(mut self, flags: &ProfileArgs, document: &Document) -> Self {
        self.named_in_profile.extend(document.texts().map(|(_, text)| PathBuf::from(text)));
        self.reading(flags.files())
    }

    /// Makes sure that `path` may and can be written, and keeps other processes from it. What is there stays
    /// as it is until the new file is whole.
    ///
    /// It waits for the reader of a FIFO, so call it while Ctrl-C still ends the process.
    pub fn claim(&mut self, path: &Path, kind: FileKind) -> Result<OutputFile> {
        survive_size_limit();
        let name = path.display();
        // Flattened, so that a reader that has gone is not taken for that of standard output.
        let cannot_write = |error: io::Error| match error.kind() {
            io::ErrorKind::WouldBlock => InUse(path.to_owned()).into(),
            _ => anyhow!("cannot write {name}: {error}"),
        };
        let existing = fs::metadata(path).ok();
        if let Some(existing) = &existing {
            ensure!(!existing.is_dir(), "cannot write {name}: it is a folder; name a file");
            self.protect_inputs(path, existing, kind)?;
            let is_disk = existing.file_type().is_block_device();
            ensure!(!is_disk || self.overwrite, "{name} is a disk; choose another name, or give --overwrite");
            if let Some(stream) = open_stream(path, existing).map_err(cannot_write)? {
                return Ok(OutputFile::stream(path, stream));
            }
        }

        let target = resolve(path).map_err(cannot_write)?;
        let is_same =
            |other: &PathBuf| *other == target || existing.as_ref().is_some_and(|file| leads_to(other, file));
        ensure!(!self.claimed.iter().any(is_same), "{name} is named twice; give each output its own file");
        let draft = Draft::beside(&target, kind.least_bytes).map_err(cannot_write)?;
        // Only under the draft's lock is it settled what the target holds.
        if target.exists() && !self.overwrite && !kind.may_replace(&target).map_err(cannot_write)? {
            let cause = match kind.name {
                "" => "the file exists".to_owned(),
                kind => format!("the file holds something else than {kind}"),
            };
            return Err(anyhow!("{name}: {cause}; choose another name, or give --overwrite"));
        }
        self.claimed.push(target);
        OutputFile::drafted(path, draft).map_err(cannot_write)
    }

    /// [`claim`](Self::claim), for a flag that may be left out.
    pub fn claim_if_named(&mut self, path: Option<&Path>, kind: FileKind) -> Result<Option<OutputFile>> {
        path.map(|path| self.claim(path, kind)).transpose()
    }

    fn protect_inputs(&self, path: &Path, existing: &Metadata, kind: FileKind) -> Result<()> {
        let is_among =
            |paths: &[PathBuf]| existing.is_file() && paths.iter().any(|input| leads_to(input, existing));
        let is_input = is_among(&self.inputs)
            || (is_among(&self.named_in_profile) && !kind.may_replace(path).unwrap_or(false));
        ensure!(
            !is_input,
            "{} is an input of this command, and is never replaced; choose another name",
            path.display()
        );
        Ok(())
    }
}

pub(super) fn leads_to(path: &Path, file: &Metadata) -> bool {
    fs::metadata(path).is_ok_and(|found| is_same_file(&found, file))
}

pub(super) fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

/// Unhandled, SIGXFSZ would end the process at a limit on the size of files, with the arm in motion.
fn survive_size_limit() {
    static HANDLED: Once = Once::new();
    HANDLED.call_once(|| drop(signal_hook::flag::register(SIGXFSZ, Arc::default())));
}
