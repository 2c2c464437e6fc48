//! The CANopen master against simulated nodes.

mod bench;
mod garbage;
mod other_drives;
mod peers;
mod running;
mod start_up;
mod stopping;
