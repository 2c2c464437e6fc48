//! Why a file cannot be read, and where.

use std::fmt;
use std::io;
use std::path::{Path, PathBuf};

pub(crate) type Result<T, E = ReadError> = std::result::Result<T, E>;

/// A place in a file, in the terms of its format.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// No place in particular.
    #[default]
    File,
    /// A line of text, counted from 1.
    Line(u64),
    /// An offset from the start of the file.
    Byte(u64),
    /// A row of a database, by its id.
    Row(i64),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File => f.write_str("the file"),
            Self::Line(line) => write!(f, "line {line}"),
            Self::Byte(offset) => write!(f, "byte {offset}"),
            Self::Row(id) => write!(f, "row {id}"),
        }
    }
}

/// The kind of trouble with a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The operating system refused.
    Io,
    /// It is in no format that is read here.
    Unrecognised,
    /// It breaks the rules of its format.
    Malformed,
    /// It could be read in more than one way.
    Ambiguous,
    /// It goes past one of the [`limits`](crate::limits).
    PastLimit,
}

/// A file that cannot be read. It prints as the file, the place and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct ReadError(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    path: Option<PathBuf>,
    place: Place,
    cause: String,
}

impl ReadError {
    pub(crate) fn new(kind: ErrorKind, cause: impl fmt::Display) -> Self {
        Self(Box::new(Details { kind, path: None, place: Place::File, cause: cause.to_string() }))
    }

    pub(crate) fn unrecognised(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Unrecognised, cause)
    }

    pub(crate) fn malformed(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Malformed, cause)
    }

    pub(crate) fn ambiguous(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::Ambiguous, cause)
    }

    pub(crate) fn past_limit(cause: impl fmt::Display) -> Self {
        Self::new(ErrorKind::PastLimit, cause)
    }

    /// Names the place, unless a closer look already has.
    pub(crate) fn at(mut self, place: Place) -> Self {
        if self.0.place == Place::File {
            self.0.place = place;
        }
        self
    }

    /// Names the file, unless a closer look already has.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.0.path.get_or_insert_with(|| path.to_owned());
        self
    }

    /// Says which part of the place the cause is about.
    pub(crate) fn about(mut self, subject: impl fmt::Display) -> Self {
        self.0.cause = format!("{subject}: {}", self.0.cause);
        self
    }

    /// The kind of trouble.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// Where it is.
    pub fn place(&self) -> Place {
        self.0.place
    }
}

impl From<io::Error> for ReadError {
    fn from(error: io::Error) -> Self {
        Self::new(ErrorKind::Io, error)
    }
}

impl fmt::Display for Details {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.path, self.place) {
            (Some(path), Place::File) => write!(f, "{}: ", path.display())?,
            (Some(path), place) => write!(f, "{}, {place}: ", path.display())?,
            (None, Place::File) => {}
            (None, place) => write!(f, "{place}: ")?,
        }
        f.write_str(&self.cause)
    }
}

/// Text from a file, made short and harmless for a message.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN: usize = 60;
    match text.char_indices().nth(SHOWN) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
