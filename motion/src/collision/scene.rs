//! What the robot must keep away from.

use serde::{Deserialize, Serialize};

use crate::{ModelError, Shape};

/// A named shape that does not move.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Obstacle {
    /// What reports call it.
    pub name: String,
    /// Its shape, in the scene's frame.
    pub shape: Shape,
    /// The clearance to keep from it, if that is more than the checker's margin: for live parts.
    pub margin: f64,
    /// The links that may touch it.
    pub touched_by: Vec<String>,
}

impl Obstacle {
    /// Asks for at least this clearance.
    pub fn keep_away(&mut self, margin: f64) -> &mut Self {
        self.margin = margin;
        self
    }

    /// Lets a link touch it.
    pub fn allow(&mut self, link: &str) -> &mut Self {
        self.touched_by.push(link.into());
        self
    }
}

/// Obstacles, and the frame that they are given in.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Scene {
    /// The link whose frame it is. No joint of the chain may move it.
    pub frame: String,
    /// The obstacles.
    pub obstacles: Vec<Obstacle>,
}

impl Scene {
    /// An empty scene in the frame of a link.
    pub fn new(frame: &str) -> Self {
        Self { frame: frame.into(), obstacles: Vec::new() }
    }

    /// Adds an obstacle.
    pub fn add(&mut self, name: &str, shape: Shape) -> &mut Obstacle {
        self.obstacles.push_mut(Obstacle { name: name.into(), shape, margin: 0.0, touched_by: Vec::new() })
    }
}

/// Why a robot and a scene cannot be checked against each other.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum SceneError {
    /// The scene names a link that the robot lacks.
    #[error(transparent)]
    Model(#[from] ModelError),
    /// The scene's frame is not fixed to the base.
    #[error("the scene is in the frame of `{0}`, which moves; give it in the frame of the base")]
    MovingFrame(String),
    /// An obstacle's or a link's shape is unusable.
    #[error(
        "`{0}` has a negative size, a zero quaternion, or a figure that is not finite or is beyond 1000 m"
    )]
    BadShape(String),
    /// A margin is negative or not finite.
    #[error("a clearance margin must be a finite number of metres, zero or more")]
    BadMargin,
    /// These links have a mesh for collision, which [`Robot::with_meshes`](crate::Robot::with_meshes) has not read.
    #[error("the meshes have not been read; read them, or give these links spheres, capsules, cylinders or boxes instead: {}", .0.join(", "))]
    Meshes(Vec<String>),
    /// No link has a collision shape.
    #[error("the robot has no collision shapes, so nothing can be checked; add <collision> to its links")]
    NoShapes,
}
