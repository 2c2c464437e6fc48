//! Kinematics, collision checking, planners, trajectories and the servo law.
