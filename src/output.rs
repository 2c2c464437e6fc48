//! Writing for people and scripts, without panicking when the reader has gone.

use std::fmt::Display;
use std::io::{self, Write};

use serde::Serialize;

/// Prints a command's result on standard output: one JSON object, or the text for people.
pub(crate) fn print_result(result: &(impl Serialize + Display), json: bool) -> io::Result<()> {
    let mut out = io::stdout().lock();
    if json {
        serde_json::to_writer(&mut out, result)?;
        writeln!(out)
    } else {
        writeln!(out, "{result}")
    }
}

/// Prints one line on standard error. A notice that cannot be written is not worth failing for.
pub(crate) fn notice(text: impl Display) {
    let _ = writeln!(io::stderr(), "{text}");
}
