//! The socket's file. Its permissions are the access control.

use std::fs::{self, Permissions};
use std::io::ErrorKind;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::{Path, PathBuf};

use anyhow::{Context, bail, ensure};

use crate::Result;

/// The size of `sun_path`, less its NUL.
const LONGEST_PATH: usize = 107;

/// A listening socket that only its owner can open. Its file goes with it.
pub(super) struct Socket {
    pub(super) listener: UnixListener,
    path: PathBuf,
    inode: u64,
}

impl Socket {
    pub(super) fn bind(path: &Path) -> Result<Self> {
        Self::bind_privately(path).with_context(|| format!("--control {}", path.display()))
    }

    fn bind_privately(path: &Path) -> Result<Self> {
        ensure!(path.as_os_str().len() <= LONGEST_PATH, "a socket's path has at most {LONGEST_PATH} bytes");
        remove_if_stale(path)?;
        // It is made where nobody else can reach it, and gets its name once it is private, whatever the umask.
        let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let hidden = tempfile::Builder::new()
            .prefix(".")
            .rand_bytes(4)
            .permissions(Permissions::from_mode(0o700))
            .tempdir_in(folder)
            .map_err(|error| anyhow::anyhow!("cannot write to {}: {}", folder.display(), error.kind()))?;
        // By way of `folder`, since the whole path from the root may be too long.
        let draft = folder.join(hidden.path().file_name().unwrap_or_default()).join("s");
        let listener = UnixListener::bind(&draft).context("cannot make a socket there")?;
        listener.set_nonblocking(true)?;
        fs::set_permissions(&draft, Permissions::from_mode(0o600))?;
        fs::hard_link(&draft, path).context("cannot make a socket there")?;
        Ok(Self { listener, path: path.to_owned(), inode: fs::metadata(&draft)?.ino() })
    }
}

/// A run that was killed leaves its socket behind. Nothing else is ever removed.
fn remove_if_stale(path: &Path) -> Result<()> {
    let Ok(file) = fs::symlink_metadata(path) else { return Ok(()) };
    ensure!(file.file_type().is_socket(), "it exists, and is not a socket; choose another path");
    match UnixStream::connect(path) {
        Err(error) if error.kind() == ErrorKind::ConnectionRefused => Ok(fs::remove_file(path)?),
        Err(error) => bail!("a socket is there already ({error}); choose another path"),
        Ok(_) => bail!("another program is listening there; stop it, or choose another path"),
    }
}

impl Drop for Socket {
    fn drop(&mut self) {
        if fs::symlink_metadata(&self.path).is_ok_and(|file| file.ino() == self.inode) {
            let _ = fs::remove_file(&self.path);
        }
    }
}
