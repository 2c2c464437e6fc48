//! The file format for sets of planning problems.

use std::collections::BTreeMap;

use nalgebra::{Quaternion, UnitQuaternion};
use serde::de::{Error, IgnoredAny};
use serde::{Deserialize, Deserializer};

use crate::{Joints, Pose, Scene, SceneError, Shape};

/// A robot, and problems to solve with it.
#[derive(Clone, Debug, Deserialize)]
#[non_exhaustive]
pub struct ProblemSet {
    /// The URDF's path, from the folder of the problem file.
    pub urdf: String,
    /// The SRDF's path, likewise.
    pub srdf: Option<String>,
    /// Folders in which to look for the packages of `package://`, likewise.
    #[serde(default)]
    pub package_path: Vec<String>,
    /// The URDF of a tool, likewise.
    pub tool: Option<String>,
    /// The link that the tool's root is fixed to.
    pub flange: Option<String>,
    /// Where the URDF's root is among the obstacles.
    #[serde(default)]
    pub base_position_m: [f64; 3],
    /// How it is turned, as in a URDF.
    #[serde(default)]
    pub base_rpy_rad: [f64; 3],
    /// The joints that move, in the order of every posture.
    pub joints: Vec<String>,
    /// The link whose frame the obstacles are in, if not the URDF's root.
    pub frame: Option<String>,
    /// The problems.
    pub problems: Vec<Problem>,
    #[serde(flatten)]
    _remarks: Remarks,
}

/// A start, goals and obstacles.
#[derive(Clone, Debug, Deserialize)]
pub struct Problem {
    /// The name of its family.
    pub scene: String,
    /// Its number in that family.
    #[serde(deserialize_with = "whole_number")]
    pub index: u64,
    /// Where the arm is.
    pub start: Joints,
    /// Where it may end.
    pub goals: Vec<Joints>,
    #[serde(default)]
    boxes: Vec<Cuboid>,
    #[serde(default)]
    cylinders: Vec<Rod>,
    #[serde(default)]
    capsules: Vec<Rod>,
    #[serde(default)]
    spheres: Vec<Ball>,
    #[serde(flatten)]
    _remarks: Remarks,
}

#[derive(Clone, Debug, Deserialize)]
struct Cuboid {
    name: Option<String>,
    centre: [f64; 3],
    quat: Option<[f64; 4]>,
    size: [f64; 3],
    #[serde(flatten)]
    _remarks: Remarks,
}

#[derive(Clone, Debug, Deserialize)]
struct Rod {
    name: Option<String>,
    centre: [f64; 3],
    quat: Option<[f64; 4]>,
    radius: f64,
    length: f64,
    #[serde(flatten)]
    _remarks: Remarks,
}

#[derive(Clone, Debug, Deserialize)]
struct Ball {
    name: Option<String>,
    centre: [f64; 3],
    radius: f64,
    #[serde(flatten)]
    _remarks: Remarks,
}

/// Keys of the user's own. They may only be labels: a misspelt `boxes` would empty the scene unnoticed, and a
/// misplaced `clearance` would not be kept.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "BTreeMap<String, Remark>")]
struct Remarks;

#[derive(Deserialize)]
#[serde(untagged)]
enum Remark {
    List(Vec<IgnoredAny>),
    Table(BTreeMap<String, Remark>),
    Other(IgnoredAny),
}

impl Remark {
    fn holds_list(&self) -> bool {
        match self {
            Self::List(items) => !items.is_empty(),
            Self::Table(table) => table.values().any(Self::holds_list),
            Self::Other(_) => false,
        }
    }
}

/// A key with one of these words in it, or nearly, is meant to change the result.
const SETTINGS: [&str; 12] = [
    "frame",
    "clearance",
    "margin",
    "padding",
    "distance",
    "urdf",
    "srdf",
    "flange",
    "package",
    "scale",
    "radius",
    "obstacle",
];

fn is_setting(key: &str) -> bool {
    let key = key.to_lowercase();
    let is_like = |word: &str, known: &str| word.contains(known) || strsim::osa_distance(word, known) <= 1;
    key.split(|c: char| !c.is_alphabetic()).any(|word| SETTINGS.iter().any(|known| is_like(word, known)))
}

impl TryFrom<BTreeMap<String, Remark>> for Remarks {
    type Error = String;

    fn try_from(remarks: BTreeMap<String, Remark>) -> Result<Self, String> {
        match remarks.iter().find(|(key, value)| value.holds_list() || is_setting(key)) {
            Some((key, _)) => Err(format!("unknown field `{key}`, which would be ignored here")),
            None => Ok(Self),
        }
    }
}

/// Spreadsheets write 3 as 3.0.
fn whole_number<'de, D: Deserializer<'de>>(input: D) -> Result<u64, D::Error> {
    let number = f64::deserialize(input)?;
    let is_whole = number.fract() == 0.0 && (0.0..9e15).contains(&number);
    is_whole.then_some(number as u64).ok_or_else(|| D::Error::custom("`index` must be a whole number"))
}

impl Problem {
    /// Its obstacles, in the frame of the link `frame`.
    pub fn obstacles(&self, frame: &str) -> Result<Scene, SceneError> {
        let mut scene = Scene::new(frame);
        let mut add = |name: &Option<String>, centre: [f64; 3], quat: Option<[f64; 4]>, shape: Shape| {
            let name = name.clone().unwrap_or_else(|| format!("obstacle {}", scene.obstacles.len() + 1));
            let turn = UnitQuaternion::try_new(quat.map_or(Quaternion::identity(), Quaternion::from), 1e-9);
            let Some(turn) = turn.filter(|_| shape.is_valid()) else {
                return Err(SceneError::BadShape(name));
            };
            scene.add(&name, shape.moved(&Pose::from_parts(centre.into(), turn)));
            Ok(())
        };
        let pose = Pose::identity();
        for Cuboid { name, centre, quat, size, .. } in &self.boxes {
            add(name, *centre, *quat, Shape::Box { pose, size: (*size).into() })?;
        }
        for &Rod { ref name, centre, quat, radius, length, .. } in &self.cylinders {
            add(name, centre, quat, Shape::Cylinder { pose, radius, length })?;
        }
        for &Rod { ref name, centre, quat, radius, length, .. } in &self.capsules {
            add(
                name,
                centre,
                quat,
                Shape::capsule([0.0, 0.0, -length / 2.0], [0.0, 0.0, length / 2.0], radius),
            )?;
        }
        for Ball { name, centre, radius, .. } in &self.spheres {
            add(name, *centre, None, Shape::sphere([0.0; 3], *radius))?;
        }
        Ok(scene)
    }
}
