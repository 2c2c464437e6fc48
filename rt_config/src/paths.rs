//! The files and folders that a profile names.

use std::path::{self, Path};

use toml::{Table, Value};

use crate::Document;

/// These keys hold a file's name, whatever it looks like. In any other, a bare word is a link's name or the like.
const FILE_KEYS: [&str; 5] = ["urdf", "srdf", "dcf", "file", "waypoints"];
/// This one holds a list of folders.
const FOLDERS_KEY: &str = "package_path";

impl Document {
    /// Those of its [`texts`](Self::texts) that may be the name of a file.
    pub fn file_names(&self) -> impl Iterator<Item = (String, &str)> {
        self.texts().filter(|(key, text)| may_name_file(key.rsplit('.').next().unwrap_or(key), text))
    }
}

/// `key` is without its table.
fn may_name_file(key: &str, text: &str) -> bool {
    FILE_KEYS.contains(&key) || text.contains(['.', '/'])
}

/// Makes each relative path in `keys` that leads nowhere from the working folder lead to what is beside `profile`,
/// if that exists. So a rig's folder can be used from anywhere.
pub(crate) fn find_beside(keys: &mut Table, profile: &Path) {
    for (key, value) in keys.iter_mut() {
        match value {
            Value::Table(inner) => find_beside(inner, profile),
            Value::String(name) if may_name_file(key, name) => {
                redirect(name, profile, Path::is_file);
            }
            Value::Array(folders) if key == FOLDERS_KEY => {
                for folder in folders {
                    if let Value::String(name) = folder {
                        redirect(name, profile, Path::is_dir);
                    }
                }
            }
            _ => {}
        }
    }
}

fn redirect(name: &mut String, profile: &Path, is_there: fn(&Path) -> bool) {
    // A profile that is a link may have its files beside the link, or beside its target.
    let profiles = [path::absolute(profile), profile.canonicalize()].into_iter().flatten();
    let mut beside = profiles.filter_map(|profile| Some(profile.parent()?.join(&*name)));
    let found = beside.find(|path| is_there(path)).filter(|_| !Path::new(name).exists());
    if let Some(found) = found.as_deref().and_then(Path::to_str) {
        found.clone_into(name);
    }
}
