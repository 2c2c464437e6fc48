//! The `hotstick` program. It is a library only so that the benchmarks can fly its missions.

mod commands;
mod latency;
mod missions;
mod output;
mod preflight;
mod profile;
#[cfg(test)]
mod stall_tests;

pub use commands::main;
