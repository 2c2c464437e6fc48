//! Growing, reading and writing the mission's offline tree.

use std::path::Path;

use anyhow::{Context, anyhow};
use hotstick_motion::{OfflineTree, TreeError, TreeFile};
use hotstick_rt_config::{Document, Problem, read_text};
use hotstick_runtime::output::{FileKind, OutputFile};
use hotstick_tasks::missions::live_line::Site;
use serde::Deserialize;

const LARGEST_FILE_MIB: usize = 32;

pub(super) const TREE: FileKind = FileKind::new("a tree", |start| {
    start.starts_with(br#"{"version":"#) && String::from_utf8_lossy(start).contains(r#","preference":"#)
});

/// What every version of the file has.
#[derive(Deserialize)]
struct Header {
    version: u32,
}

pub(super) fn grow(
    document: &Document,
    site: &Site,
    progress: impl FnMut(usize),
) -> anyhow::Result<OfflineTree> {
    let keys = ["tree.root_rad", "platform", "tools", "work", "planner.clearance_m", "arm.urdf"];
    let grown = OfflineTree::grow(&site.fixed_checker()?, &site.growth(), progress);
    Ok(grown.map_err(|cause| {
        document.locate(Problem::new(&keys, format_args!("no tree can grow from `tree.root_rad`: {cause}")))
    })?)
}

pub(super) fn load(path: &Path, site: &Site) -> anyhow::Result<OfflineTree> {
    let text = read_text(path, "tree file", LARGEST_FILE_MIB)?;
    parse(&text, site)
        .map_err(|cause| anyhow!("{}: {cause:#}; grow a new one with `hotstick tree grow`", path.display()))
}

fn parse(text: &str, site: &Site) -> anyhow::Result<OfflineTree> {
    let Header { version } = serde_json::from_str(text).context("not a tree file")?;
    anyhow::ensure!(version == TreeFile::VERSION, TreeError::Version(version));
    let tree = OfflineTree::from_file(
        &serde_json::from_str(text).context("not a tree file")?,
        &site.fixed_checker()?,
    )?;
    let (wanted, chain) = (site.preference(), site.chain());
    let same = |grown, wanted| chain.clamp(&grown) == chain.clamp(&wanted);
    anyhow::ensure!(
        tree.root() == site.root()
            && same(tree.preference().lower, wanted.lower)
            && same(tree.preference().upper, wanted.upper),
        "the tree was grown for another root or other preferred ranges"
    );
    Ok(tree)
}

pub(super) fn save(file: OutputFile, tree: &OfflineTree) -> anyhow::Result<()> {
    file.save(serde_json::to_string(&tree.to_file())? + "\n")
}
