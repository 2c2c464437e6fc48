//! The cyclic tasks of hotstick, and the state machine of each mission.
