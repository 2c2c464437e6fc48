//! A file that has been claimed.

use std::fs::{File, Metadata};
use std::io::{self, BufWriter, Write};
use std::os::fd::{AsFd, AsRawFd};
use std::os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use anyhow::anyhow;
use rustix::fs::{OFlags, fcntl_setfl};
use rustix::io::Errno;

use super::claim::is_same_file;
use super::draft::Draft;
use super::notice;
use crate::Result;

/// An output from [`Outputs::claim`](super::Outputs::claim). It appears under its name when it is
/// [committed](Self::commit). If it is dropped before, whatever was there stays.
pub struct OutputFile {
    path: PathBuf,
    out: BufWriter<File>,
    /// `None` for a pipe or a device, which is written as it is.
    draft: Option<Draft>,
}

impl OutputFile {
    pub(super) fn drafted(path: &Path, draft: Draft) -> io::Result<Self> {
        Ok(Self { path: path.to_owned(), out: BufWriter::new(draft.file.try_clone()?), draft: Some(draft) })
    }

    pub(super) fn stream(path: &Path, stream: File) -> Self {
        Self { path: path.to_owned(), out: BufWriter::new(stream), draft: None }
    }

    /// As the user gave it.
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Writes all of it, and commits it.
    pub fn save(self, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.write_with(|out| Ok(out.write_all(bytes.as_ref())?))
    }

    /// Commits what `content` writes, unless that fails.
    pub fn write_with(mut self, content: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        content(&mut self.out).map_err(|error| cannot_write(&self.path, &error))?;
        self.commit()
    }

    /// Puts it in the place of what was there.
    pub fn commit(self) -> Result<()> {
        let Self { path, mut out, draft } = self;
        let committed = out.flush().and_then(|()| draft.map_or(Ok(()), Draft::commit));
        committed.map_err(|error| cannot_write(&path, &error.into()))
    }

    /// Whether it is a pipe or a device, and so cannot be read back.
    pub(crate) fn is_stream(&self) -> bool {
        self.draft.is_none()
    }

    /// What to open, for a writer that wants a path.
    pub(crate) fn unfinished_path(&self) -> PathBuf {
        let descriptor = || format!("/proc/self/fd/{}", self.out.get_ref().as_raw_fd()).into();
        self.draft.as_ref().map_or_else(descriptor, |draft| draft.path.clone())
    }

    /// Gives it its name now, for a file that must outlast a kill, such as a recording. It stays locked.
    pub(crate) fn publish(&mut self) -> Result<()> {
        let published = self.draft.as_mut().map_or(Ok(()), Draft::publish);
        published.map_err(|error| cannot_write(&self.path, &error.into()))
    }

    /// How much more its disk takes, if it is on one.
    pub(crate) fn free_bytes(&self) -> Option<u64> {
        let disk = rustix::fs::fstatvfs(&self.draft.as_ref()?.file).ok().filter(|disk| disk.f_blocks > 0)?;
        Some(disk.f_bavail.saturating_mul(disk.f_frsize))
    }
}

/// Its errors name the file.
impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes).map_err(|error| named(&self.path, error))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush().map_err(|error| named(&self.path, error))
    }
}

/// Flattened, so that a reader that has gone is not taken for that of standard output, which is no error.
fn cannot_write(path: &Path, error: &anyhow::Error) -> anyhow::Error {
    anyhow!("cannot write {}: {error:#}", path.display())
}

fn named(path: &Path, error: io::Error) -> io::Error {
    io::Error::other(cannot_write(path, &error.into()).to_string())
}

/// Opens what cannot be renamed over: a pipe, a device, or the file behind standard output.
pub(super) fn open_stream(path: &Path, existing: &Metadata) -> io::Result<Option<File>> {
    if existing.is_file() && !path.starts_with("/dev") && !path.starts_with("/proc") {
        return Ok(None);
    }
    for own in [io::stdout().as_fd(), io::stderr().as_fd()] {
        let own = File::from(own.try_clone_to_owned()?);
        if existing.is_file() && is_same_file(&own.metadata()?, existing) {
            return Ok(Some(own));
        }
    }
    if existing.is_file() && existing.nlink() > 0 {
        return Ok(None);
    }
    let open = |flags: OFlags| {
        File::options().write(true).custom_flags((flags | OFlags::NOCTTY).bits() as i32).open(path)
    };
    let mut stream = match open(OFlags::NONBLOCK) {
        Err(error) if existing.file_type().is_fifo() && Errno::from_io_error(&error) == Some(Errno::NXIO) => {
            notice(format_args!("Waiting for a reader of the FIFO {}.", path.display()));
            open(OFlags::empty())?
        }
        opened => opened?,
    };
    fcntl_setfl(&stream, OFlags::empty())?;
    // A device that is full refuses even this.
    let _nothing = stream.write(&[])?;
    Ok(Some(stream))
}
