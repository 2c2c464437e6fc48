//! Tasks, and what a task is told about the job that it runs.

use std::any::Any;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::journal::Script;
use crate::records::{Record, RecordSender};
use crate::{Deviation, Digest, Tally, Time};

/// Work that runs once per period.
///
/// A task reads no clock, file or random source of its own: its time comes from the [`Job`], and its
/// input from [`Receiver`](crate::Receiver)s and [`Port`](crate::Port)s. On a real-time thread `step`
/// must not allocate, lock, block or loop without a bound.
///
/// A task that panics is never stepped again. The others go on, and see its messages stop.
pub trait Task: Any + Send {
    /// Runs one job.
    fn step(&mut self, job: &mut Job);
}

/// What a task's jobs write to and read from, apart from their channels.
pub(crate) struct Ledger {
    pub(crate) digest: Digest,
    pub(crate) tally: Tally,
    pub(crate) records: RecordSender,
    /// In a replay, what happened to this task in the recorded run.
    pub(crate) script: Option<Script>,
}

/// One release of a task.
pub struct Job<'a> {
    pub(crate) index: u64,
    pub(crate) release: Time,
    pub(crate) deadline: Time,
    pub(crate) period: u64,
    pub(crate) skipped: u64,
    /// Messages offered to receivers so far.
    pub(crate) pushes: u32,
    pub(crate) ledger: &'a mut Ledger,
    pub(crate) end: &'a AtomicU64,
}

impl Job<'_> {
    /// The job's number on its task's grid. Skipped releases count too.
    pub fn index(&self) -> u64 {
        self.index
    }

    /// The job's logical time: its release, however late it started.
    pub fn now(&self) -> Time {
        self.release
    }

    /// When this job's messages become visible.
    pub fn deadline(&self) -> Time {
        self.deadline
    }

    /// The task's period.
    pub fn period(&self) -> Duration {
        Duration::from_nanos(self.period)
    }

    /// How many releases were lost since the previous job.
    pub fn skipped(&self) -> u64 {
        self.skipped
    }

    /// Ends the run at this job's deadline: nothing is released from then on.
    pub fn end_run(&mut self) {
        // Relaxed: the value is all that other threads need.
        self.end.fetch_min(self.deadline.as_nanos(), Ordering::Relaxed);
    }

    /// Reads something from outside the executive, such as a device or a signal flag.
    ///
    /// The value is journalled; a replay returns it without calling `read`.
    /// If the journal has run out, a replay gets the default value.
    #[inline]
    pub fn outside<T: Serialize + DeserializeOwned + Default>(&mut self, read: impl FnOnce() -> T) -> T {
        let value = match &mut self.ledger.script {
            Some(script) => script.next_outside().unwrap_or_default(),
            None => read(),
        };
        self.ledger.records.push_outside(&value);
        value
    }

    #[cold]
    pub(crate) fn note(&mut self, deviation: Deviation) {
        self.ledger.records.push(Record::Deviation(deviation));
    }
}
