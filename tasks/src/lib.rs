//! The cyclic tasks of hotstick, and the state machine of each mission.

pub mod arm;
pub mod fault;
pub mod localizer;
pub mod sync;
