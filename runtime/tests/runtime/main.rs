//! The runtime as an outsider meets it, with robots that have no arm.

mod axes;
mod graphs;
mod stopping;
mod winch;
