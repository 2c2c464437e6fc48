//! Finding the file that a URDF's `<mesh filename>` stands for.

use std::path::{Path, PathBuf};
use std::{env, fs};

use crate::output::shell_word;

/// A folder of packages is searched this deep, and through so many folders.
const SEARCH_DEPTH: usize = 4;
const MOST_FOLDERS: usize = 5000;

/// `folders` are searched for a package first. An error says what to do.
pub(super) fn locate(filename: &str, urdf: &Path, folders: &[PathBuf]) -> Result<PathBuf, String> {
    let name = filename.replace('\\', "/");
    let urdf = std::path::absolute(urdf).map_err(|cause| cause.to_string())?;
    let existing = |folder: &Path, name: &str| {
        [folder.join(name), folder.join(name.replace("%20", " "))].into_iter().find(|path| path.is_file())
    };
    let Some(address) = ["package://", "model://"].iter().find_map(|scheme| name.strip_prefix(scheme)) else {
        let (folder, name) = (urdf.with_file_name(""), name.strip_prefix("file://").unwrap_or(&name));
        return existing(&folder, name).ok_or_else(|| match name.contains("$(") || name.contains("${") {
            true => format!("this is xacro; {}", expand_with(&urdf)),
            false => format!("there is no file {}", folder.join(name).display()),
        });
    };
    let (package, within) = address.trim_start_matches('/').split_once('/').unwrap_or((address, ""));
    let listed =
        |variable| env::var_os(variable).map_or(Vec::new(), |list| env::split_paths(&list).collect());
    // With `..` and links resolved, its ancestors are the folders that truly hold it.
    let urdf = urdf.canonicalize().unwrap_or(urdf);
    let beside = urdf.ancestors().skip(1).flat_map(|folder| [folder.to_owned(), folder.join(package)]);
    let installed = listed("AMENT_PREFIX_PATH").into_iter().map(|prefix| prefix.join("share").join(package));
    let named = (folders.iter().flat_map(|folder| under(folder, package)))
        .chain(beside)
        .chain(listed("ROS_PACKAGE_PATH").into_iter().flat_map(|folder| under(&folder, package)))
        .chain(installed)
        .filter(|folder| {
            folder.ends_with(package) && folder.is_dir() || manifest_name(folder).as_deref() == Some(package)
        });
    // A package that was copied under another name, and without its manifest.
    let unnamed = folders.iter().map(PathBuf::as_path).chain(urdf.ancestors().skip(1).take(2));
    let mut first = None;
    let found = named
        .inspect(|folder| _ = first.get_or_insert(folder.clone()))
        .find_map(|folder| existing(&folder, within));
    match (found, first) {
        (Some(path), _) => Ok(path),
        (None, Some(folder)) => Err(format!("there is no file {}", folder.join(within).display())),
        (None, None) => unnamed
            .filter(|folder| manifest_name(folder).is_none())
            .find_map(|folder| existing(folder, within))
            .ok_or_else(|| {
                format!(
                    "the package `{package}` is not beside the URDF, nor in ROS_PACKAGE_PATH or AMENT_PREFIX_PATH; \
                     name its folder with --package-path, or with `arm.package_path` in a profile"
                )
            }),
    }
}

pub(super) fn expand_with(file: &Path) -> String {
    let word = shell_word(&file.to_string_lossy());
    format!(
        "expand the file with `xacro {word} > expanded.urdf` (without ROS: `pip install xacrodoc`, and `xacrodoc`)"
    )
}

/// Where `package` may be in a folder or under it, nearest first. Packages do not nest.
fn under(folder: &Path, package: &str) -> impl Iterator<Item = PathBuf> + use<> {
    let mut pending = std::collections::VecDeque::from([(folder.to_owned(), 0)]);
    let likeliest = folder.join(package);
    let searched = std::iter::from_fn(move || {
        let (folder, depth) = pending.pop_front()?;
        if depth < SEARCH_DEPTH && pending.len() < MOST_FOLDERS && !folder.join("package.xml").exists() {
            let entries = fs::read_dir(&folder).into_iter().flatten().flatten().map(|entry| entry.path());
            let mut inner: Vec<_> = entries.filter(|path| path.is_dir()).collect();
            inner.sort();
            pending.extend(inner.into_iter().map(|path| (path, depth + 1)));
        }
        Some(folder)
    });
    std::iter::once(likeliest).chain(searched.take(MOST_FOLDERS))
}

fn manifest_name(folder: &Path) -> Option<String> {
    let manifest = Some(folder.join("package.xml")).filter(|path| path.is_file())?;
    let text = hotstick_rt_config::read_text(&manifest, "manifest", 1).ok()?;
    Some(text.split_once("<name>")?.1.split_once('<')?.0.trim().to_owned())
}
