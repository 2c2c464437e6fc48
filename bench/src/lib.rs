//! Benchmarks of hotstick, beside its peers.

pub mod flights;
