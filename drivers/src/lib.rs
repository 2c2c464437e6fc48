//! Wire protocols as state machines over frames and bytes, and the ports that carry them.

pub mod ardupilot;
pub mod can;
pub mod canopen;
pub mod dynamixel;
pub mod lpms;
pub mod measurement;
pub mod sbus;
pub mod serial;
pub mod text_magnetometer;
pub mod ubx;
