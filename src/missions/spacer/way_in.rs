//! Keeps a failed run's way in for `recover`, in a file for each CAN port.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::{env, fs, io};

use hotstick_runtime::{Conclusion, Graph};
use hotstick_tasks::missions::spacer::WayIn;

/// The choice under which `recover` passes on what it has read, so that its recording replays without the files.
pub(super) const CHOICE: &str = "ways_in";
const PREFIX: &str = "way-in-";

/// The file of one rig.
pub(super) struct WayInFile {
    name: String,
    is_written: bool,
}

impl WayInFile {
    /// `None` for a simulated arm.
    pub(super) fn of(graph: &Graph, can_port: Option<&str>) -> Option<Self> {
        let port = can_port?.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
        Some(Self { name: format!("{PREFIX}{port}.json"), is_written: graph.moves_real_devices() })
    }

    pub(super) fn chosen(&self, graph: &Graph) -> Option<WayIn> {
        graph.choice::<BTreeMap<String, WayIn>>(CHOICE)?.remove(&self.name)
    }

    /// With `None`, whatever an earlier run left is removed.
    pub(super) fn replace(&self, way_in: Option<WayIn>, end: &mut Conclusion) {
        let Some(folder) = folder().filter(|_| self.is_written) else { return };
        let path = folder.join(&self.name);
        let write = |way_in| {
            fs::create_dir_all(&folder)?;
            let mut file = tempfile::NamedTempFile::new_in(&folder)?;
            serde_json::to_writer(&mut file, &way_in)?;
            // The power may well be cut next.
            file.as_file().sync_all()?;
            file.persist(&path).map(drop).map_err(io::Error::from)
        };
        match way_in.map_or_else(|| fs::remove_file(&path), write) {
            Err(error) if way_in.is_some() || path.exists() => end.warn(format!(
                "cannot update {}, which `recover` needs on a dead line: {error}",
                path.display()
            )),
            _ => {}
        }
    }
}

/// Every rig's way in, by its file's name. A file that cannot be read counts as none.
pub(super) fn read_all() -> BTreeMap<String, WayIn> {
    let entries = folder().and_then(|folder| fs::read_dir(folder).ok()).into_iter().flatten().flatten();
    let read = |entry: fs::DirEntry| {
        let name = entry.file_name().into_string().ok().filter(|name| name.starts_with(PREFIX))?;
        Some((name, serde_json::from_slice(&fs::read(entry.path()).ok()?).ok()?))
    };
    entries.filter_map(read).collect()
}

fn folder() -> Option<PathBuf> {
    let named = |variable| env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    let state = named("XDG_STATE_HOME").or_else(|| Some(env::home_dir()?.join(".local/state")))?;
    Some(state.join("hotstick"))
}
