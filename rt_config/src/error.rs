//! What is wrong with a profile, and where.

use std::fmt::Display;

/// A profile that cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("{place}: {cause}")]
#[non_exhaustive]
pub struct Error {
    /// A file and line, or the `--set` argument.
    pub place: String,
    /// What is wrong there, and what would be right.
    pub cause: String,
}

impl Error {
    pub(crate) fn new(place: impl Display, cause: impl Display) -> Self {
        Self { place: place.to_string(), cause: cause.to_string() }
    }
}

/// Values that do not work. [`Document::locate`](crate::Document::locate) finds their place.
#[derive(Debug)]
pub struct Problem {
    pub(crate) keys: Vec<String>,
    pub(crate) cause: String,
}

impl Problem {
    /// Blames the first of `keys` that the user set. A table's name stands for all of its keys.
    pub fn new(keys: &[&str], cause: impl Display) -> Self {
        Self { keys: keys.iter().map(ToString::to_string).collect(), cause: cause.to_string() }
    }

    /// A problem, unless `holds`.
    pub fn unless(holds: bool, keys: &[&str], cause: impl Display) -> Result<(), Self> {
        if holds { Ok(()) } else { Err(Self::new(keys, cause)) }
    }
}
