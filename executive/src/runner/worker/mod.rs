//! Steps one task along its grid. It is told when; both runners use it.
//!
//! For each release a runner asks for a [`Worker::plan`], runs it, and closes it with [`Worker::record`].

mod misses;
mod shutdown;

use std::any::Any;
use std::hint::black_box;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use self::shutdown::Stage;
use super::miss_cause::Backlog;
use crate::job::Ledger;
use crate::journal::Script;
use crate::records::{Record, RecordSender};
use crate::shared::{RunState, TaskState};
use crate::slot::ChannelEnds;
use crate::spec::Grid;
use crate::{Digest, Error, Job, JobRecord, MissCause, MissPolicy, Tally, Task, TaskId, TaskSpec, Time, os};

/// What a job does first when its task has reached its limit of misses. It is told how many there were.
pub(crate) type MissHandler = Box<dyn FnMut(&mut Job, u64) + Send>;

pub(crate) struct Installed {
    pub(crate) task: Box<dyn Task>,
    pub(crate) ends: ChannelEnds,
}

/// What is to be done with a release.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Plan {
    Step,
    /// The release is lost, but the miss policy cannot wait for one that is not.
    PolicyOnly,
    /// The first call of `shut_down`. If any releases have expired, it is made for the last of them.
    BeginShutdown {
        expired: u64,
    },
    ContinueShutdown,
}

/// When a thread got to a release that may have expired, and why no sooner.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub(super) time: Time,
    pub(super) cause: MissCause,
}

pub(crate) struct Worker {
    pub(super) spec: TaskSpec,
    pub(super) task: Box<dyn Task>,
    pub(super) ledger: Ledger,
    pub(super) state: Arc<TaskState>,
    pub(super) largest_message_bytes: usize,
    /// These two are the wall clock's. They are here to go with the task to whichever thread has its next job.
    pub(super) backlog: Backlog,
    pub(super) last_job_hung: bool,
    grid: Grid,
    stage: Stage,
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
    /// `None` ends the run.
    on_miss_limit: Option<MissHandler>,
}

impl Worker {
    pub(crate) fn new(
        id: TaskId,
        spec: TaskSpec,
        Installed { task, ends }: Installed,
        on_miss_limit: Option<MissHandler>,
        state: Arc<TaskState>,
        records: RecordSender,
    ) -> Self {
        let ledger = Ledger {
            task: id,
            digest: Digest::default(),
            tally: Tally::default(),
            records,
            script: None,
            late_producers: vec![None; ends.sources.len()],
            misuse: None,
        };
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
            state,
            largest_message_bytes: ends.largest_message_bytes,
            backlog: Backlog::default(),
            last_job_hung: false,
            stage: Stage::Running,
            next: 0,
            skipped: 0,
            overran: false,
            misses_in_a_row: 0,
            miss_limit,
            on_miss_limit,
        }
    }

    pub(crate) fn follow(&mut self, script: Script) -> Result<(), Error> {
        if let Some(job) = script.hole {
            return Err(Error::IncompleteJournal { task: self.spec.name.clone(), job });
        }
        self.ledger.script = Some(script);
        Ok(())
    }

    pub(super) fn has_miss_handler(&self) -> bool {
        self.on_miss_limit.is_some()
    }

    /// The next release, unless the task is done.
    #[inline]
    pub(super) fn next_release(&self) -> Option<Time> {
        (!matches!(self.stage, Stage::Done)).then_some(self.release)
    }

    #[inline]
    pub(super) fn next_deadline(&self) -> Time {
        self.grid.deadline_after(self.release)
    }

    /// What to do with the next release. With `None` it is dealt with: it was lost, or the task is done.
    /// Without an `arrival` it cannot have expired.
    #[inline]
    pub(super) fn plan(&mut self, run: &RunState, arrival: Option<Arrival>) -> Option<Plan> {
        let expired = arrival.filter(|arrival| arrival.time >= self.next_deadline());
        if expired.is_none() && self.is_plain(run) {
            Some(Plan::Step)
        } else {
            self.plan_otherwise(run, expired)
        }
    }

    /// Whether the next release, if it has not expired, is an ordinary step outside a replay.
    #[inline]
    pub(super) fn is_plain(&self, run: &RunState) -> bool {
        matches!(self.stage, Stage::Running) && self.ledger.script.is_none() && self.release < run.end.get()
    }

    #[inline(never)]
    fn plan_otherwise(&mut self, run: &RunState, expired: Option<Arrival>) -> Option<Plan> {
        if self.notice_shutdown(run, expired) {
            return None;
        }
        if let Stage::Ending { expired } = self.stage {
            return Some(Plan::BeginShutdown { expired });
        }
        if !self.has_more_jobs(run) {
            self.retire();
            return None;
        }
        match expired {
            Some(arrival) => self.skip_expired(run, arrival),
            None => self.plan_as_recorded(),
        }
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
            self.state.frontier(),
            self.misses_in_a_row,
            self.miss_limit,
            self.skipped,
        ));
    }

    /// Runs the next job and publishes its messages. Says whether there was a job to [`Self::record`]:
    /// a task with nothing to shut down has none. `on_entry` is called right before the task's `step`.
    #[inline(always)]
    pub(super) fn run(
        &mut self,
        plan: Plan,
        run: &RunState,
        arrival: Option<Arrival>,
        on_entry: impl FnOnce(),
    ) -> bool {
        match plan {
            Plan::Step => self.step(run, self.release, |task, job| {
                on_entry();
                task.step(job);
            }),
            Plan::PolicyOnly => self.step(run, Time::START, |_, _| {}),
            Plan::BeginShutdown { expired } => return self.begin_shutdown(run, expired, arrival),
            Plan::ContinueShutdown => self.continue_shutdown(run),
        }
        true
    }

    #[inline(always)]
    fn step(&mut self, run: &RunState, horizon: Time, body: impl FnOnce(&mut dyn Task, &mut Job)) {
        let trips_policy = self.misses_in_a_row >= self.miss_limit;
        if self.execute(run, horizon, trips_policy, body).is_none() {
            self.stage = Stage::Panicked;
        }
        self.state.advance_to(self.next_deadline());
    }

    /// Gives `None` if the job panics. The caller moves the frontier on.
    #[inline(always)]
    fn execute<T>(
        &mut self,
        run: &RunState,
        horizon: Time,
        trips_policy: bool,
        body: impl FnOnce(&mut dyn Task, &mut Job) -> T,
    ) -> Option<T> {
        let deadline = self.next_deadline();
        self.ledger.digest.add_word(self.next);
        let mut job = Job {
            index: self.next,
            release: self.release,
            deadline,
            horizon,
            period: self.grid.period,
            skipped: std::mem::take(&mut self.skipped),
            pushes: 0,
            outside_calls: 0,
            has_late_input: false,
            ledger: &mut self.ledger,
            run,
        };
        let allocations_before = os::allocations();
        let body = AssertUnwindSafe(|| {
            if trips_policy {
                job.ledger.tally.miss_limit_reached = true;
                match &mut self.on_miss_limit {
                    Some(handler) => handler(&mut job, self.misses_in_a_row.max(self.miss_limit)),
                    None => job.end_run(),
                }
            }
            body(self.task.as_mut(), &mut job)
        });
        let outcome = catch_unwind(body).ok();
        if outcome.is_none() {
            self.state.withdraw(deadline);
            self.ledger.tally.panicked = true;
        }
        self.next += 1;
        self.release = self.grid.release_after(self.release);
        self.ledger.tally.allocations += os::allocations() - allocations_before;
        outcome
    }

    /// The job that has just run did so on the standby.
    pub(super) fn count_takeover(&mut self) {
        self.ledger.tally.takeovers += 1;
        self.ledger.records.push(Record::Takeover { job: self.next - 1 });
    }

    /// Closes the job that has just run, and tells the supervisor about it.
    #[inline]
    pub(super) fn record(&mut self, wake_ns: u64, lateness_ns: u64, run_ns: u64) {
        let overran = std::mem::take(&mut self.overran);
        self.misses_in_a_row = if overran { self.misses_in_a_row.saturating_add(1) } else { 0 };
        self.ledger.tally.jobs += 1;
        let digest = self.ledger.digest;
        self.ledger.records.close_job(JobRecord {
            index: self.next - 1,
            wake_ns,
            lateness_ns,
            run_ns,
            digest,
        });
    }

    fn pass_over(&mut self, count: u64) {
        self.skipped = self.skipped.saturating_add(count);
        self.next = self.next.saturating_add(count);
        self.release = self.grid.release(self.next);
        self.state.advance_to(self.next_deadline());
    }
}
