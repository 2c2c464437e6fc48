//! What a failed run leaves for `recover`, in a file for each CAN port.

use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

use hotstick_runtime::{Conclusion, Graph, notice};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

/// One kind of such files, each with a `T` as JSON.
pub(super) struct StateFiles<T> {
    /// Of their names.
    pub(super) prefix: &'static str,
    /// Under which `recover` passes on what it has read, so that its recording replays without the files.
    pub(super) choice: &'static str,
    /// When or why `recover` needs one, as the end of a sentence.
    pub(super) purpose: &'static str,
    pub(super) content: PhantomData<T>,
}

/// The file of one rig.
pub(super) struct StateFile<T> {
    kind: StateFiles<T>,
    name: String,
    is_written: bool,
}

impl<T: Serialize + DeserializeOwned> StateFiles<T> {
    /// `None` for simulated drives.
    pub(super) fn of(self, graph: &Graph, can_port: Option<&str>) -> Option<StateFile<T>> {
        let port = can_port?.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
        let name = format!("{}{port}.json", self.prefix);
        Some(StateFile { kind: self, name, is_written: graph.moves_real_devices() })
    }

    /// The choice with every rig's file, by its name. A file that cannot be read counts as none, with a warning.
    pub(super) fn read_all(&self) -> (&'static str, Value) {
        let entries = folder().and_then(|folder| fs::read_dir(folder).ok()).into_iter().flatten().flatten();
        let parse = |path: &Path| -> io::Result<Value> {
            Ok(serde_json::to_value(serde_json::from_slice::<T>(&fs::read(path)?)?)?)
        };
        let read = |entry: fs::DirEntry| {
            let name = entry.file_name().into_string().ok().filter(|name| name.starts_with(self.prefix))?;
            let (path, purpose) = (entry.path(), self.purpose);
            let warn = |error| {
                notice(format_args!(
                    "warning: cannot read {}, which `recover` needs {purpose}: {error}",
                    path.display()
                ));
            };
            Some((name, parse(&path).map_err(warn).ok()?))
        };
        (self.choice, Value::Object(entries.filter_map(read).collect()))
    }
}

impl<T: Serialize + DeserializeOwned> StateFile<T> {
    pub(super) fn chosen(&self, graph: &Graph) -> Option<T> {
        graph.choice::<BTreeMap<String, T>>(self.kind.choice)?.remove(&self.name)
    }

    /// With `None`, whatever an earlier run left is removed.
    pub(super) fn replace(&self, content: Option<T>, end: &mut Conclusion) {
        let Some(folder) = folder().filter(|_| self.is_written) else { return };
        let path = folder.join(&self.name);
        let write = |content| {
            fs::create_dir_all(&folder)?;
            let mut file = tempfile::NamedTempFile::new_in(&folder)?;
            serde_json::to_writer(&mut file, content)?;
            // The power may well be cut next.
            file.as_file().sync_all()?;
            file.persist(&path).map(drop).map_err(io::Error::from)
        };
        match content.as_ref().map_or_else(|| fs::remove_file(&path), write) {
            Err(error) if content.is_some() || path.exists() => end.warn(format!(
                "cannot update {}, which `recover` needs {}: {error}",
                path.display(),
                self.kind.purpose
            )),
            _ => {}
        }
    }
}

fn folder() -> Option<PathBuf> {
    let named = |variable| env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    let state = named("XDG_STATE_HOME").or_else(|| Some(env::home_dir()?.join(".local/state")))?;
    Some(state.join("hotstick"))
}
