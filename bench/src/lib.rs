//! Benchmarks of hotstick, beside its peers.
