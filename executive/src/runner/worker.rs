//! Steps one task along its grid. It is told when; both runners use it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::channel::Frontier;
use crate::job::Ledger;
use crate::journal::Script;
use crate::observer::{Record, RecordSender};
use crate::spec::Grid;
use crate::{Deviation, Digest, Job, JobRecord, Tally, Task, TaskSpec, Time, os};

pub(crate) struct Worker {
    pub(super) spec: TaskSpec,
    pub(super) task: Box<dyn Task>,
    pub(super) ledger: Ledger,
    grid: Grid,
    frontier: Arc<Frontier>,
    next: u64,
    /// Releases lost since the last job.
    skipped: u64,
}

impl Worker {
    pub(crate) fn new(
        spec: TaskSpec,
        task: Box<dyn Task>,
        frontier: Arc<Frontier>,
        records: RecordSender,
    ) -> Self {
        let ledger = Ledger { digest: Digest::default(), tally: Tally::default(), records, script: None };
        Self { grid: spec.grid(), spec, task, ledger, frontier, next: 0, skipped: 0 }
    }

    pub(crate) fn follow(&mut self, script: Script) {
        self.ledger.script = Some(script);
    }

    /// The next release, unless the task is done.
    #[inline]
    pub(super) fn next_release(&self, end: &AtomicU64) -> Option<Time> {
        let release = self.grid.release(self.next);
        let is_due = match &self.ledger.script {
            // A late job may have ended the recorded run after others had gone past that time.
            Some(script) => self.next < script.end,
            None => release.as_nanos() < end.load(Ordering::Relaxed),
        };
        (is_due && !self.ledger.tally.panicked).then_some(release)
    }

    pub(super) fn next_deadline(&self) -> Time {
        self.grid.deadline(self.next)
    }

    /// Gives up the releases whose deadlines have passed at `now`, and says if there were any.
    pub(super) fn skip_expired(&mut self, now: Time, end: &AtomicU64) -> bool {
        if now < self.next_deadline() {
            return false;
        }
        let in_run = self.grid.released_before(Time::from_nanos(end.load(Ordering::Relaxed)));
        self.skip(self.grid.first_open(now).min(in_run).saturating_sub(self.next));
        true
    }

    /// Gives up the releases that the recorded run lost here, and says if there were any.
    pub(super) fn skip_as_recorded(&mut self) -> bool {
        let count = self.ledger.script.as_mut().and_then(|script| script.take_skip(self.next));
        count.map(|count| self.skip(count)).is_some()
    }

    fn skip(&mut self, count: u64) {
        self.ledger.records.push(Record::Deviation(Deviation::Skipped { job: self.next, count }));
        self.ledger.tally.skipped = self.ledger.tally.skipped.saturating_add(count);
        self.skipped = self.skipped.saturating_add(count);
        self.next = self.next.saturating_add(count);
        self.frontier.advance_to(self.next_deadline());
    }

    /// Runs the next job and publishes its messages. Follow it with [`Self::record`].
    #[inline]
    pub(super) fn step(&mut self, end: &AtomicU64) {
        self.ledger.digest.add_word(self.next);
        let mut job = Job {
            index: self.next,
            release: self.grid.release(self.next),
            deadline: self.grid.deadline(self.next),
            period: self.grid.period,
            skipped: std::mem::take(&mut self.skipped),
            pushes: 0,
            ledger: &mut self.ledger,
            end,
        };
        let allocations_before = os::allocations();
        let panicked = catch_unwind(AssertUnwindSafe(|| self.task.step(&mut job))).is_err();
        self.next += 1;
        self.frontier.advance_to(if panicked { Time::NEVER } else { self.next_deadline() });

        let tally = &mut self.ledger.tally;
        tally.allocations += os::allocations() - allocations_before;
        tally.jobs += 1;
        tally.panicked = panicked;
    }

    /// Tells the supervisor about the job that has just run.
    #[inline]
    pub(super) fn record(&mut self, wake_ns: u64, lateness_ns: u64, run_ns: u64) {
        let record =
            JobRecord { index: self.next - 1, wake_ns, lateness_ns, run_ns, digest: self.ledger.digest };
        self.ledger.records.push(Record::Job(record));
    }
}
