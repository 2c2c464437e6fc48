//! Simulated devices that speak the real wire protocols, and the world they sit in.

mod as_built;
pub mod axes;
pub mod canopen;
mod compat;
pub mod drives;
pub mod dynamixel;
pub mod faults;
pub mod lpms;
mod mirror;
pub mod missions;
mod noise;
mod wire;
mod wired_stop;
mod world;

pub use as_built::AsBuilt;
pub use world::World;
