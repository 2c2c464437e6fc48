//! The cyclic tasks of hotstick, and the state machine of each mission.

pub mod arm;
pub mod bolts;
pub mod claws;
pub mod fault;
pub mod localizer;
pub mod magnetometer;
pub mod measurement;
pub mod missions;
pub mod operator;
pub mod planner;
pub mod serial;
pub mod servo;
pub mod sync;
