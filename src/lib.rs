//! The `hotstick` program. It is a library only so that the benchmarks can fly its missions.

mod commands;
#[cfg(test)]
mod flight_tests;
mod latency;
mod missions;
mod output;
mod preflight;
mod profile;
mod report;
mod robot;

pub use commands::main;
