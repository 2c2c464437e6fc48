//! Kinematics, collision checking, planners, trajectories and the servo law.
//!
//! Units are metres, radians and seconds. A [`Robot`] is read from URDF text; a [`Chain`] picks the joints that
//! move; a [`Checker`] sets the chain in a [`Scene`]; a [`Planner`] finds a path that is proved free; and a
//! [`Trajectory`] times it. The [`ServoLaw`] follows a pose instead of a path.
//!
//! Functions marked *real-time* never allocate, block or panic. Nothing here reads a clock, and every random
//! choice follows from a seed.

mod bounded;
mod collision;
mod geometry;
mod inspector;
mod joints;
mod kd_tree;
mod mesh;
mod model;
mod planning;
mod problems;
mod quintic;
mod s_curve;
mod servo;
mod simd;
mod spline;
mod timed_path;
mod trajectory;

pub use collision::{
    BodyName, BodyPair, Checker, Clearance, Constraint, FittedLink, Inventory, Margins, Obstacle, Scene,
    SceneError,
};
pub use geometry::Shape;
pub use inspector::{Inspector, Linkage};
pub use joints::{Joints, MAX_JOINTS};
pub use model::{Chain, Jacobian, JointLimit, LinkId, ModelError, Placement, Robot, Weight};
pub use planning::{
    Algorithm, Coverage, End, Growth, OfflineTree, Order, Plan, PlanError, Planner, Query, Region, TreeError,
    TreeFile, TreeNode,
};
pub use problems::{Problem, ProblemSet};
pub use quintic::Quintic;
pub use servo::{Degraded, ServoLaw, ServoStep, ServoTarget, Twist};
pub use simd::InstructionSet;
pub use spline::Spline;
pub use timed_path::{Fit, Misfit, TimedPath};
pub use trajectory::{MotionLimits, Setpoint, Trajectory, TrajectoryError};

/// A position and an orientation.
pub type Pose = nalgebra::Isometry3<f64>;
