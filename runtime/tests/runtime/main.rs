//! The runtime as an outsider meets it, with robots of its own.

mod arm_and_axes;
mod axes;
mod graphs;
mod stopping;
mod winch;
