//! The cyclic tasks of hotstick, and the state machine of each mission.

pub mod arm;
pub mod bolts;
pub mod fault;
pub mod localizer;
pub mod magnetometer;
pub mod measurement;
pub mod serial;
pub mod sync;
