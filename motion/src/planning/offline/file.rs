//! A tree as it is stored.

use serde::{Deserialize, Serialize};

use super::{OfflineTree, cost};
use crate::planning::MAX_NODES;
use crate::planning::tree::Tree;
use crate::{Checker, Joints, Region};

/// Why a stored tree was refused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum TreeError {
    /// The file is of another version.
    #[error("the tree file has version {0}, and this program reads version {version}", version = TreeFile::VERSION)]
    Version(u32),
    /// The joints, shapes or masses differ.
    #[error("the tree was grown for another robot")]
    OtherRobot,
    /// The obstacles, margins or constraints differ.
    #[error("the tree was grown for other obstacles, clearances or constraints")]
    OtherScene,
    /// This node's parent or posture makes no sense; 0 also stands for the file as a whole.
    #[error("the tree file is damaged at node {0}")]
    Damaged(usize),
}

/// A tree, and what it was grown for, in a form for any serde format.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct TreeFile {
    version: u32,
    /// Fingerprints, in hexadecimal.
    robot: String,
    scene: String,
    preference: Region,
    root: Joints,
    /// Nodes 1 and up: the number of an earlier node, and a posture.
    nodes: Vec<(usize, Joints)>,
    #[serde(default)]
    pruned: Vec<Joints>,
}

impl TreeFile {
    /// The version that is written and read.
    pub const VERSION: u32 = 1;
}

impl OfflineTree {
    /// The tree, for storing.
    pub fn to_file(&self) -> TreeFile {
        let nodes =
            (0..self.tree.len()).filter_map(|node| Some((self.tree[node].parent?, self.tree[node].q)));
        TreeFile {
            version: TreeFile::VERSION,
            robot: hex(self.grown_for.robot),
            scene: hex(self.grown_for.scene),
            preference: self.preference,
            root: self.root(),
            nodes: nodes.collect(),
            pruned: self.pruned.clone(),
        }
    }

    /// A stored tree, if it was grown with a checker like this one.
    pub fn from_file(file: &TreeFile, checker: &Checker) -> Result<Self, TreeError> {
        let (grown_for, preference) = (checker.fingerprint(), file.preference);
        if file.version != TreeFile::VERSION {
            return Err(TreeError::Version(file.version));
        } else if file.robot != hex(grown_for.robot) {
            return Err(TreeError::OtherRobot);
        } else if file.scene != hex(grown_for.scene) {
            return Err(TreeError::OtherScene);
        }
        let range = Region::of(checker.chain(), &file.root);
        let fits = |q: &Joints| q.len() == checker.chain().dof() && range.clamp(q).distance(q) < 0.01;
        let mut postures = [&file.root, &preference.lower, &preference.upper].into_iter().chain(&file.pruned);
        if file.pruned.len() > MAX_NODES || !postures.all(fits) {
            return Err(TreeError::Damaged(0));
        }
        let mut tree = Tree::new(&[file.root], checker.instructions);
        for &(parent, q) in &file.nodes {
            if parent >= tree.len() || tree.len() >= MAX_NODES || !fits(&q) {
                return Err(TreeError::Damaged(tree.len()));
            }
            tree.add(q, parent, cost(&preference, &tree[parent].q, &q));
        }
        Ok(Self { tree, preference, pruned: file.pruned.clone(), grown_for })
    }
}

fn hex(fingerprint: u64) -> String {
    format!("{fingerprint:016x}")
}
