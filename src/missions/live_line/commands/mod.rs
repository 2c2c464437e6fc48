//! `hotstick tree`: the offline planning tree of the mission `live-line`.

mod picture;
mod summary;

use std::path::{Path, PathBuf};

use anyhow::ensure;
use hotstick_motion::OfflineTree;
use hotstick_rt_config::Document;
use hotstick_runtime::output::{OutputFile, Outputs};
use hotstick_runtime::report::SVG;
use hotstick_runtime::{App, Exit, ProfileArgs, notice, print_result};
use hotstick_tasks::missions::live_line::Site;

use self::summary::Summary;
use super::tree::{self, TREE};

/// Grows, prunes and shows the offline planning tree of the mission live-line
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  hotstick tree grow --output site.tree\n  hotstick run live-line --set tree.file=site.tree"
)]
pub(super) struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Grows a tree among the platform's obstacles, by the profile's [tree] table
    #[command(after_help = "Example:\n  hotstick tree grow --output site.tree --set tree.nodes=3000")]
    Grow {
        /// Where to store it
        #[arg(long, short, value_name = "FILE")]
        output: PathBuf,
        /// Seeds the growth [default: the profile's tree.seed]
        #[arg(long, value_name = "N")]
        seed: Option<u32>,
        #[command(flatten)]
        shared: Shared,
    },
    /// Removes unwanted branches, with all that grows from them; no path then goes where they were
    #[command(
        after_help = "Example:\n  hotstick tree prune site.tree --outside-preference --output pruned.tree"
    )]
    Prune {
        /// The tree, which is left as it is
        file: PathBuf,
        /// Where to store what remains; its nodes are numbered anew
        #[arg(long, short, value_name = "FILE")]
        output: PathBuf,
        #[command(flatten)]
        unwanted: Unwanted,
        #[command(flatten)]
        shared: Shared,
    },
    /// Prints how well a tree covers its space and what it gains over its bare root, lists its main branches, and draws it
    #[command(after_help = "Example:\n  hotstick tree show site.tree --output site.svg")]
    Show {
        /// The tree
        file: PathBuf,
        /// Draws the tool's paths, from above and from the side
        #[arg(long, short, value_name = "F.svg")]
        output: Option<PathBuf>,
        #[command(flatten)]
        shared: Shared,
    },
}

#[derive(clap::Args)]
struct Shared {
    #[command(flatten)]
    profile: ProfileArgs,
    /// Lets the output replace a file of another kind
    #[arg(long)]
    overwrite: bool,
    /// Prints one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(clap::Args)]
#[group(required = true)]
struct Unwanted {
    /// A branch, by the number that `tree show` gives it; may be repeated
    #[arg(long, value_name = "N")]
    branch: Vec<usize>,
    /// Every branch that leaves the preferred joint ranges
    #[arg(long)]
    outside_preference: bool,
    /// Every end branch of at most this many nodes. This only thins the tree, and rules out no path
    #[arg(long, value_name = "NODES")]
    twigs: Option<usize>,
}

pub(super) fn run(Args { action }: Args, app: &App) -> anyhow::Result<Exit> {
    let (Action::Grow { shared, .. } | Action::Prune { shared, .. } | Action::Show { shared, .. }) = &action;
    let document = shared.profile.load(app, Some("live-line"))?;
    let (_, mut site) = super::site(&document)?;
    let mut outputs = Outputs::new(shared.overwrite).with_profile(&shared.profile, &document);
    let tree = match &action {
        Action::Grow { output, seed, .. } => {
            site.profile.tree.seed = seed.map_or(site.profile.tree.seed, u64::from);
            grow(&document, &site, outputs.claim(output, TREE)?)?
        }
        Action::Prune { file, output, unwanted, .. } => {
            prune(tree::load(file, &site)?, unwanted, outputs.reading([file]).claim(output, TREE)?)?
        }
        Action::Show { file, output, .. } => show(file, &site, output.as_deref(), outputs.reading([file]))?,
    };
    print_result(&Summary::of(&tree, &site)?, shared.json)?;
    Ok(Exit::Success)
}

fn grow(document: &Document, site: &Site, output: OutputFile) -> anyhow::Result<OfflineTree> {
    let (wanted, mut season) = (site.profile.tree.nodes, 0);
    let tree = tree::grow(document, site, |nodes| {
        season += 1;
        notice(format_args!("season {season}: {nodes} of {wanted} nodes survive the withering"));
    })?;
    tree::save(output, &tree)?;
    Ok(tree)
}

fn prune(mut tree: OfflineTree, unwanted: &Unwanted, output: OutputFile) -> anyhow::Result<OfflineTree> {
    let before = tree.nodes().len();
    for branch in &unwanted.branch {
        ensure!(
            (1..before).contains(branch),
            "--branch {branch}: the branches are numbered from 1 to {}",
            before - 1
        );
    }
    tree.prune(|node| unwanted.branch.contains(&node.id) || (unwanted.outside_preference && !node.preferred));
    if let Some(length) = unwanted.twigs {
        tree.wither(length);
    }
    tree::save(output, &tree)?;
    notice(format_args!("removed {} of {before} nodes", before - tree.nodes().len()));
    Ok(tree)
}

fn show(
    file: &Path,
    site: &Site,
    picture: Option<&Path>,
    mut outputs: Outputs,
) -> anyhow::Result<OfflineTree> {
    let tree = tree::load(file, site)?;
    if let Some(path) = picture {
        let is_svg = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg"));
        ensure!(is_svg, "{}: the picture is an SVG, so its name must end in .svg", path.display());
        outputs.claim(path, SVG)?.save(picture::draw(&tree, site))?;
    }
    Ok(tree)
}
