//! Simulated devices that speak the real wire protocols, and the world they sit in.

pub mod canopen;
pub mod dynamixel;
pub mod lpms;
mod wire;
