//! Steps one task along its grid. It is told when; both runners use it.

use std::any::Any;
use std::hint::black_box;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use crate::channel::Frontier;
use crate::job::Ledger;
use crate::journal::Script;
use crate::records::{Record, RecordSender};
use crate::spec::Grid;
use crate::{
    Deviation, Digest, Job, JobRecord, Miss, MissCause, MissPolicy, Tally, Task, TaskSpec, Time, os,
};

/// What a job does first when its task has reached its limit of misses. It is told how many there were.
pub(crate) type MissHandler = Box<dyn FnMut(&mut Job, u64) + Send>;

pub(crate) struct Worker {
    pub(super) spec: TaskSpec,
    pub(super) task: Box<dyn Task>,
    pub(super) ledger: Ledger,
    grid: Grid,
    frontier: Arc<Frontier>,
    next: u64,
    /// That of the job `next`.
    release: Time,
    /// Releases lost since the last job.
    skipped: u64,
    /// Whether the job that has just run ended late.
    overran: bool,
    /// Deadlines missed since a job last met one.
    misses_in_a_row: u64,
    miss_limit: u64,
    on_miss_limit: MissHandler,
}

impl Worker {
    pub(crate) fn new(
        spec: TaskSpec,
        task: Box<dyn Task>,
        on_miss_limit: MissHandler,
        frontier: Arc<Frontier>,
        records: RecordSender,
    ) -> Self {
        let ledger = Ledger { digest: Digest::default(), tally: Tally::default(), records, script: None };
        let miss_limit = match spec.on_miss {
            MissPolicy::Skip => u64::MAX,
            MissPolicy::StopAfter(misses) => misses.into(),
        };
        Self {
            grid: spec.grid(),
            release: spec.grid().release(0),
            spec,
            task,
            ledger,
            frontier,
            next: 0,
            skipped: 0,
            overran: false,
            misses_in_a_row: 0,
            miss_limit,
            on_miss_limit,
        }
    }

    pub(crate) fn follow(&mut self, script: Script) {
        self.ledger.script = Some(script);
    }

    /// The next release, unless the task is done.
    #[inline]
    pub(super) fn next_release(&self, end: &AtomicU64) -> Option<Time> {
        let is_due = match &self.ledger.script {
            // A late job may have ended the recorded run after others had gone past that time.
            Some(script) => self.next < script.end,
            None => self.release.as_nanos() < end.load(Ordering::Relaxed),
        };
        (is_due && !self.ledger.tally.panicked).then_some(self.release)
    }

    pub(super) fn next_deadline(&self) -> Time {
        self.grid.deadline_after(self.release)
    }

    /// Gives up the releases whose deadlines have passed at `now`, and says if there were any.
    #[inline]
    pub(super) fn skip_expired(&mut self, now: Time, end: &AtomicU64, cause: MissCause) -> bool {
        if now < self.next_deadline() {
            return false;
        }
        let in_run = self.grid.released_before(Time::from_nanos(end.load(Ordering::Relaxed)));
        let count = self.grid.first_open(now).min(in_run).saturating_sub(self.next);
        if count > 0 {
            self.explain(self.next, count, now, cause);
            self.skip(count);
        }
        true
    }

    /// Gives up the releases that the recorded run lost here, and says if there were any.
    #[inline]
    pub(super) fn skip_as_recorded(&mut self) -> bool {
        let count = self.ledger.script.as_mut().and_then(|script| script.take_skip(self.next));
        count.map(|count| self.skip(count)).is_some()
    }

    #[cold]
    fn skip(&mut self, count: u64) {
        self.ledger.records.push(Record::Deviation(Deviation::Skipped { job: self.next, count }));
        self.ledger.tally.skipped = self.ledger.tally.skipped.saturating_add(count);
        self.skipped = self.skipped.saturating_add(count);
        self.misses_in_a_row = self.misses_in_a_row.saturating_add(count);
        self.next = self.next.saturating_add(count);
        self.release = self.grid.release(self.next);
        self.frontier.advance_to(self.next_deadline());
    }

    /// Touches what lies between a release and the task's first instruction. After a sleep each page of
    /// it can cost a tenth of a microsecond, which is better spent before the release.
    #[inline]
    pub(super) fn warm_up(&self) {
        let task: &dyn Any = self.task.as_ref();
        black_box((
            task.type_id(),
            os::allocations(),
            self.ledger.digest,
            self.misses_in_a_row,
            self.miss_limit,
            self.skipped,
        ));
    }

    /// Runs the next job and publishes its messages. Follow it with [`Self::record`].
    #[inline(always)]
    pub(super) fn step(&mut self, end: &AtomicU64) {
        self.ledger.digest.add_word(self.next);
        let mut job = Job {
            index: self.next,
            release: self.release,
            deadline: self.next_deadline(),
            period: self.grid.period,
            skipped: std::mem::take(&mut self.skipped),
            pushes: 0,
            ledger: &mut self.ledger,
            end,
        };
        let allocations_before = os::allocations();
        let body = AssertUnwindSafe(|| {
            if self.misses_in_a_row >= self.miss_limit {
                job.ledger.tally.miss_limit_reached = true;
                (self.on_miss_limit)(&mut job, self.misses_in_a_row);
            }
            self.task.step(&mut job);
        });
        let panicked = catch_unwind(body).is_err();
        self.next += 1;
        self.release = self.grid.release_after(self.release);
        self.frontier.advance_to(if panicked { Time::NEVER } else { self.next_deadline() });

        let tally = &mut self.ledger.tally;
        tally.allocations += os::allocations() - allocations_before;
        tally.jobs += 1;
        tally.panicked = panicked;
    }

    /// The job that has just run ended at `finished`, after its deadline.
    pub(super) fn overran(&mut self, finished: Time, cause: MissCause) {
        self.explain(self.next - 1, 0, finished, cause);
        self.count_overrun();
    }

    /// The job that has just run ends late if it did in the recorded run.
    #[inline]
    pub(super) fn overrun_as_recorded(&mut self) {
        let overrun = Deviation::Overran { job: self.next - 1 };
        if self.ledger.script.as_mut().is_some_and(|script| script.take(overrun)) {
            self.count_overrun();
        }
    }

    #[cold]
    fn count_overrun(&mut self) {
        self.ledger.records.push(Record::Deviation(Deviation::Overran { job: self.next - 1 }));
        self.ledger.tally.overruns += 1;
        self.overran = true;
    }

    #[cold]
    fn explain(&mut self, job: u64, skipped: u64, noticed: Time, cause: MissCause) {
        let miss = Miss { job, release: self.grid.release(job), noticed, skipped, cause };
        self.ledger.tally.causes.add(&miss);
        self.ledger.records.push(Record::Miss(miss));
    }

    /// Closes the job that has just run, and tells the supervisor about it.
    #[inline]
    pub(super) fn record(&mut self, wake_ns: u64, lateness_ns: u64, run_ns: u64) {
        let overran = std::mem::take(&mut self.overran);
        self.misses_in_a_row = if overran { self.misses_in_a_row.saturating_add(1) } else { 0 };
        let record =
            JobRecord { index: self.next - 1, wake_ns, lateness_ns, run_ns, digest: self.ledger.digest };
        self.ledger.records.flush_outside();
        self.ledger.records.push(Record::Job(record));
    }
}
