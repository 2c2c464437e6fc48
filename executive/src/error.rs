//! Why a run cannot start.

use std::io;

use crate::Refusal;

/// A schedule that cannot run. No job has been released.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say what the fields are")]
pub enum Error {
    #[error("task `{task}` cannot be scheduled: {cause}")]
    BadSpec { task: String, cause: &'static str },
    #[error("task `{task}` was declared but never installed")]
    NotInstalled { task: String },
    #[error("task `{task}` asks for core {core}, but this process may use only {allowed:?}")]
    MissingCore { task: String, core: usize, allowed: Vec<usize> },
    #[error("real-time scheduling is required, but {}\n{}", .0, .0.remedy())]
    NotRealtime(Refusal),
    #[error("cannot start a thread for task `{task}`")]
    Spawn { task: String, source: io::Error },
}
