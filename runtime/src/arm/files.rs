//! Reading a user's robot files: its URDF and meshes, a tool, and an SRDF.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, anyhow, bail};
use hotstick_executive::Digest;
use hotstick_motion::{ModelError, Pose, Robot};
use hotstick_rt_config::{Document, read_text};
use nalgebra::UnitQuaternion;

use super::packages::{expand_with, locate};

const LARGEST_FILE_MIB: usize = 16;
const LARGEST_MESH_MIB: u64 = 128;

/// The files that make a robot, and how they are put together.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RobotFiles {
    /// The pairs of links that may touch.
    pub srdf: Option<PathBuf>,
    /// The URDF of a tool.
    pub tool: Option<PathBuf>,
    /// The link that the tool's root is fixed to.
    pub flange: Option<String>,
    /// Where the URDF's root is.
    pub base_position_m: [f64; 3],
    /// How it is turned, as in a URDF.
    pub base_rpy_rad: [f64; 3],
    /// Folders that are searched first for the packages of `package://`.
    pub package_path: Vec<PathBuf>,
}

impl RobotFiles {
    /// The robot in the file `urdf`, with its meshes enclosed in shapes, and all the rest. An error names the file.
    pub fn read(&self, urdf: &Path) -> anyhow::Result<Robot> {
        self.assemble(self.with_meshes(urdf)?)
    }

    /// Adds the tool, the base's pose and the SRDF to `robot`.
    pub(super) fn assemble(&self, mut robot: Robot) -> anyhow::Result<Robot> {
        if let Some(path) = &self.tool {
            let flange =
                self.flange.as_deref().context("a tool needs a `flange`: the link that it is fixed to")?;
            robot = (robot.with_tool(self.with_meshes(path)?, flange))
                .with_context(|| format!("{}: the tool cannot be fixed to the `flange`", path.display()))?;
        }
        if (self.base_position_m, self.base_rpy_rad) != Default::default() {
            let [roll, pitch, yaw] = self.base_rpy_rad;
            let rotation = UnitQuaternion::from_euler_angles(roll, pitch, yaw);
            robot = robot.with_base_at(Pose::from_parts(self.base_position_m.into(), rotation));
        }
        self.srdf.iter().try_fold(robot, |robot, path| {
            robot.with_srdf(&read_text(path, "SRDF", LARGEST_FILE_MIB)?).map_err(|cause| in_file(path, cause))
        })
    }

    /// Each collision mesh that `robot` names and has yet to read, and its file or why there is none.
    pub fn meshes<'a>(&self, robot: &'a Robot, urdf: &Path) -> Vec<(&'a str, Result<PathBuf, String>)> {
        robot.mesh_files().into_iter().map(|filename| (filename, self.find(filename, urdf))).collect()
    }

    fn with_meshes(&self, urdf: &Path) -> anyhow::Result<Robot> {
        let robot = read_urdf(urdf)?;
        let meshes = self.meshes(&robot, urdf);
        let missing = meshes.iter().filter(|(_, path)| path.is_err());
        let missing: Vec<_> = missing.map(|(filename, _)| (*filename).to_owned()).collect();
        let mut read = |filename: &str| read_mesh(&self.find(filename, urdf)?);
        match robot.with_meshes(&mut read) {
            Err(cause) if missing.len() > 1 => {
                bail!(
                    "{}: {cause}. {} meshes are missing: {}",
                    urdf.display(),
                    missing.len(),
                    missing.join(", ")
                )
            }
            robot => robot.map_err(|cause| in_file(urdf, cause)),
        }
    }

    fn find(&self, filename: &str, urdf: &Path) -> Result<PathBuf, String> {
        let recorded = Some(recorded_copy(urdf, filename)).filter(|copy| copy.is_file());
        recorded.map_or_else(|| locate(filename, urdf, &self.package_path), Ok)
    }
}

/// The links and joints in a URDF file, without its meshes. An error names the file.
pub fn read_urdf(path: &Path) -> anyhow::Result<Robot> {
    Robot::from_urdf(&read_text(path, "URDF", LARGEST_FILE_MIB)?).map_err(|cause| in_file(path, cause))
}

fn in_file(path: &Path, cause: ModelError) -> anyhow::Error {
    match cause {
        ModelError::Xacro { line } => {
            anyhow!("{}: line {line}: this is xacro; {}", path.display(), expand_with(path))
        }
        _ => anyhow::Error::new(cause).context(path.display().to_string()),
    }
}

fn read_mesh(path: &Path) -> Result<Vec<u8>, String> {
    if fs::metadata(path).is_ok_and(|file| file.len() > LARGEST_MESH_MIB << 20) {
        return Err(format!("a mesh is at most {LARGEST_MESH_MIB} MiB; simplify it"));
    }
    fs::read(path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))
}

/// Where the copy of a mesh goes, when the copy of its URDF from a recording is at `urdf`.
pub(crate) fn recorded_copy(urdf: &Path, filename: &str) -> PathBuf {
    let mut digest = Digest::default();
    digest.add(&filename);
    urdf.with_added_extension(format!("mesh-{digest}"))
}

/// Adds the meshes of the profile's URDFs to a recording's `files`, each as `KEY#filename`.
pub(crate) fn copy_meshes(document: &Document, files: &mut BTreeMap<String, Vec<u8>>) -> anyhow::Result<()> {
    if !document.has_arm() {
        return Ok(());
    }
    let common = document.common()?;
    let robot_files = super::model::files(&common);
    for (key, urdf) in
        [("arm.urdf", common.arm.urdf), ("arm.tool", common.arm.tool), ("sim.urdf", common.sim.urdf)]
    {
        // A run on real devices never reads the simulator's.
        let Some((robot, urdf)) = urdf.and_then(|urdf| Some((read_urdf(&urdf).ok()?, urdf))) else {
            continue;
        };
        for (filename, path) in robot_files.meshes(&robot, &urdf) {
            let Ok(path) = path else { continue };
            files.insert(format!("{key}#{filename}"), read_mesh(&path).map_err(anyhow::Error::msg)?);
        }
    }
    Ok(())
}
