//! The CANopen master against simulated nodes.

mod bench;
mod running;
mod start_up;
mod stopping;
