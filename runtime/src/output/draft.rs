//! The hidden file beside a target, which takes the target's name once it is whole.
//!
//! Its name follows from the target's, and it is locked. So two processes that want one target meet at it, even
//! if the target does not exist yet, and the lock goes with the file when it is renamed.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use rustix::fs::OFlags;
use rustix::io::Errno;

use super::claim::leads_to;

const ENDING: &str = ".hotstick-part";
/// With the dot and the ending, this fits the 255 bytes of a file's name.
const LONGEST_STEM: usize = 240;
/// As in Linux.
const MOST_LINKS: usize = 40;
/// A younger draft without a lock may be about to get one.
const ABANDONED_AFTER: Duration = Duration::from_secs(60);

pub(super) struct Draft {
    pub(super) file: File,
    pub(super) path: PathBuf,
    target: PathBuf,
    /// Locked too. Being open, it is freed at the end, and not in the middle of a rename.
    _earlier: Option<File>,
    is_published: bool,
}

impl Draft {
    /// Fails with [`ErrorKind::WouldBlock`] if another process has the target. `target` is [`resolve`]d.
    pub(super) fn beside(target: &Path, least_bytes: usize) -> io::Result<Self> {
        let name = target.file_name().unwrap_or_default().as_bytes();
        let name = [b".", &name[..name.len().min(LONGEST_STEM)], ENDING.as_bytes()].concat();
        let path = target.with_file_name(OsStr::from_bytes(&name));
        target.parent().into_iter().for_each(remove_abandoned);
        let file = File::options().write(true).create(true).custom_flags(plain_only()).open(&path)?;
        lock(&file)?;
        if !leads_to(&path, &file.metadata()?) {
            // Its owner has renamed it since it was opened.
            return Err(ErrorKind::WouldBlock.into());
        }
        let mut draft = Self { file, path, target: target.to_owned(), _earlier: None, is_published: false };
        draft._earlier = draft.lock_earlier()?;
        draft.probe(least_bytes)?;
        Ok(draft)
    }

    /// A rename would replace a file that may not be written, so that is asked here.
    fn lock_earlier(&self) -> io::Result<Option<File>> {
        let earlier = match File::options().write(true).open(&self.target) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            opened => opened?,
        };
        let permissions = earlier.metadata()?.permissions();
        if permissions.readonly() {
            return Err(io::Error::new(ErrorKind::PermissionDenied, "the file is read-only"));
        }
        lock(&earlier)?;
        // FAT has no permissions to keep.
        let _ = self.file.set_permissions(permissions);
        Ok(Some(earlier))
    }

    /// Only a write finds a quota, a limit on file sizes and a full disk alike.
    fn probe(&self, bytes: usize) -> io::Result<()> {
        self.file.write_all_at(&vec![0; bytes], 0)?;
        self.file.set_len(0)
    }

    /// Gives it the target's name.
    pub(super) fn publish(&mut self) -> io::Result<()> {
        fs::rename(&self.path, &self.target)?;
        self.is_published = true;
        Ok(())
    }

    /// Publishes it so that a power cut leaves either the earlier file or this one.
    pub(super) fn commit(mut self) -> io::Result<()> {
        self.file.sync_data()?;
        match self.publish() {
            // A file that is mounted by itself, as into a container, cannot be renamed over.
            Err(error) if error.kind() == ErrorKind::ResourceBusy => {
                fs::copy(&self.path, &self.target).map(drop)
            }
            published => published,
        }
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if !self.is_published {
            let _ = fs::remove_file(&self.path);
        }
    }
}

/// The whole path of the file that `path` leads to, which need not exist. So a link stays a link.
pub(super) fn resolve(path: &Path) -> io::Result<PathBuf> {
    let mut path = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let (Some(folder), Some(name), false) =
            (path.parent(), path.file_name(), path.as_os_str().as_bytes().ends_with(b"/"))
        else {
            return Err(io::Error::new(ErrorKind::IsADirectory, "it names a folder, and not a file"));
        };
        let folder = folder.canonicalize().map_err(|error| match error.kind() {
            ErrorKind::NotFound => io::Error::new(ErrorKind::NotFound, "its folder does not exist"),
            _ => error,
        })?;
        match fs::read_link(&path) {
            Ok(next) => path = folder.join(next),
            Err(_) => return Ok(folder.join(name)),
        }
    }
    Err(Errno::LOOP.into())
}

/// Neither a link nor a FIFO in a draft's place is followed or waited for.
fn plain_only() -> i32 {
    (OFlags::NOFOLLOW | OFlags::NONBLOCK).bits() as i32
}

/// A file system without locks gives no protection, but can still be written.
fn lock(file: &File) -> io::Result<()> {
    match file.try_lock() {
        Err(fs::TryLockError::WouldBlock) => Err(ErrorKind::WouldBlock.into()),
        _ => Ok(()),
    }
}

/// Clears away the drafts of processes that were killed.
fn remove_abandoned(folder: &Path) {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    for entry in entries.filter(|entry| entry.file_name().as_bytes().ends_with(ENDING.as_bytes())) {
        let age = entry.metadata().ok().and_then(|draft| draft.modified().ok()?.elapsed().ok());
        if age.is_some_and(|age| age > ABANDONED_AFTER)
            && let Ok(draft) = File::options().write(true).custom_flags(plain_only()).open(entry.path())
            && draft.try_lock().is_ok()
        {
            let _ = fs::remove_file(entry.path());
        }
    }
}
