//! lpms
