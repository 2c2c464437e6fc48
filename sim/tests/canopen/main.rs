//! The CANopen master against simulated nodes.

mod bench;
mod braking;
mod cyclic_peers;
mod device_files;
mod enabling;
mod fast_cycles;
mod following_window;
mod garbage;
mod habits;
mod other_drives;
mod peers;
mod running;
mod start_up;
mod stopping;
