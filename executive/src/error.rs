//! Why a run cannot start.

use std::io;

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
    #[error("real-time scheduling is required, but {0}")]
    NotRealtime(Refusal),
    #[error("cannot start a thread for task `{task}`")]
    Spawn { task: String, source: io::Error },
}

/// Something that a real-time run needs, and that the kernel did not grant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the messages say what the fields are")]
pub enum Refusal {
    #[error("SCHED_FIFO priority {priority} was refused (it needs CAP_SYS_NICE or `ulimit -r {priority}`)")]
    Fifo { priority: u8 },
    #[error("memory could not be locked (it needs CAP_IPC_LOCK or `ulimit -l unlimited`)")]
    MemoryLock,
}
