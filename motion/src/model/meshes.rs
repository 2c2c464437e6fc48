//! Giving each link the shapes that enclose its collision meshes.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::sync::Arc;

use nalgebra::Vector3;

use super::{ModelError, Robot};
use crate::Pose;
use crate::mesh::{self, Fit, Part};

/// A mesh gets at most so many spheres, and a robot's meshes so many in all.
const SPHERES_PER_MESH: usize = 48;
const SPHERES_PER_ROBOT: usize = 1536;

/// A `<mesh>` of a `<collision>`.
#[derive(Clone, Debug)]
pub(super) struct MeshElement {
    pub(super) filename: String,
    pub(super) scale: Vector3<f64>,
    pub(super) origin: Pose,
}

/// What stands for a link's meshes.
#[derive(Clone, Debug)]
pub(crate) struct Fitted {
    /// The link as its files have it: the meshes themselves, and its other shapes.
    pub(crate) parts: Vec<Part>,
    /// The most that its shapes stand out from them.
    pub(crate) added_m: f64,
}

impl Robot {
    /// The `filename` of each collision mesh that has yet to be read, as the URDF gives it.
    pub fn mesh_files(&self) -> Vec<&str> {
        let meshes = self.links.iter().flat_map(|link| link.meshes.iter().flatten());
        let mut files: Vec<_> = meshes.map(|mesh| mesh.filename.as_str()).collect();
        files.sort_unstable();
        files.dedup();
        files
    }

    /// Encloses each collision mesh in spheres or a box. `read` gives the bytes of the STL, OBJ or DAE file that a
    /// `filename` stands for, or says why it cannot.
    ///
    /// A [`Checker`](crate::Checker) of this robot also finds the pairs of links that always or never touch.
    pub fn with_meshes(
        mut self,
        read: &mut dyn FnMut(&str) -> Result<Vec<u8>, String>,
    ) -> Result<Self, ModelError> {
        let count: usize = self.links.iter().map(|link| link.meshes.len()).sum();
        let most_spheres = (SPHERES_PER_ROBOT / count.max(1)).clamp(1, SPHERES_PER_MESH);
        let mut known = BTreeMap::new();
        for link in self.links.iter_mut().filter(|link| !link.meshes.is_empty()) {
            let mut fitted = Fitted { parts: link.shapes.iter().map(Part::of).collect(), added_m: 0.0 };
            for element in std::mem::take(&mut link.meshes) {
                let MeshElement { filename, scale, origin } = element?;
                let key = (filename.clone(), <[u64; 3]>::from(scale.map(f64::to_bits)));
                let (Fit { shapes, added_m }, surface) = match known.entry(key) {
                    Entry::Occupied(entry) => entry.into_mut(),
                    Entry::Vacant(entry) => {
                        let surface = read(&filename).and_then(|bytes| mesh::read(&filename, &bytes, &scale));
                        let surface = surface.map_err(|cause| ModelError::Mesh {
                            link: link.name.clone(),
                            filename,
                            cause,
                        })?;
                        entry.insert((mesh::fit(&surface, most_spheres), Arc::new(surface)))
                    }
                };
                link.shapes.extend(shapes.iter().map(|shape| shape.moved(&origin)));
                fitted.parts.push(Part { surface: surface.clone(), pose: origin });
                fitted.added_m = fitted.added_m.max(*added_m);
            }
            link.fitted = Some(fitted);
        }
        self.surveys_pairs = true;
        Ok(self)
    }
}
