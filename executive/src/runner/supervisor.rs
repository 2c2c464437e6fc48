//! Drains the tasks' records into histograms and an observer.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::Worker;
use crate::job::Misuse;
use crate::records::{RecordReceiver, RecordSender, SUPERVISOR_SLACK, record_ring};
use crate::shared::RunState;
use crate::{
    Clock, Digest, Error, Miss, MissCause, Observer, Report, Stalls, Tally, TaskId, TaskSpec, TaskStats,
    Time, os,
};

pub(super) const POLL_PERIOD: Duration = Duration::from_millis(10);

pub(crate) struct Supervisor<'a> {
    pub(super) observer: &'a mut dyn Observer,
    pub(super) run: Arc<RunState>,
    records: Vec<RecordReceiver>,
    stats: Vec<TaskStats>,
    stalls: Stalls,
    has_realtime_tasks: bool,
}

impl<'a> Supervisor<'a> {
    pub(crate) fn new(observer: &'a mut dyn Observer, run: Arc<RunState>) -> Self {
        Self {
            observer,
            run,
            records: Vec::new(),
            stats: Vec::new(),
            stalls: Stalls::default(),
            has_realtime_tasks: false,
        }
    }

    pub(crate) fn watch(&mut self, spec: &TaskSpec, clock: &Clock) -> RecordSender {
        // In plain virtual time no poll is late, and small rings stay in the cache.
        let slack = if matches!(clock, Clock::Virtual) { POLL_PERIOD } else { SUPERVISOR_SLACK };
        let (sender, receiver) = record_ring(spec, slack, self.observer.wants_outside());
        self.has_realtime_tasks |= spec.is_realtime();
        self.records.push(receiver);
        self.stats.push(TaskStats::new(spec.clone()));
        sender
    }

    pub(super) fn drain(&mut self) {
        for (id, (records, stats)) in (0..).zip(self.records.iter_mut().zip(&mut self.stats)) {
            // A normal thread that waits for a busy core is no sign of a stall, if others were on time.
            let stalls = (stats.spec.is_realtime() || !self.has_realtime_tasks).then_some(&mut self.stalls);
            records.drain(TaskId(id), stats, stalls, self.observer);
        }
    }

    pub(super) fn poll(&mut self, now: Time) {
        self.drain();
        self.observer.poll(now, &self.stats);
    }

    /// A job that has not returned has told nobody of its misses, so the observer is shown them on credit.
    pub(super) fn poll_with_overdue_jobs(&mut self, now: Time) {
        self.drain();
        let settled: Vec<_> = self.stats.iter().map(|stats| stats.tally).collect();
        (0..self.stats.len()).for_each(|task| self.count_overdue_job(task, now));
        self.observer.poll(now, &self.stats);
        self.stats.iter_mut().zip(settled).for_each(|(stats, tally)| stats.tally = tally);
    }

    fn count_overdue_job(&mut self, task: usize, now: Time) {
        let (state, TaskStats { spec, tally, .. }) = (&self.run.tasks[task], &mut self.stats[task]);
        tally.hung = state.is_hung();
        let (grid, deadline) = (spec.grid(), state.running());
        if now <= deadline && !tally.hung {
            return;
        }
        let job = grid.first_open(deadline).saturating_sub(1);
        let missed =
            grid.first_open(now).min(grid.released_before(self.run.end.get())).saturating_sub(job).max(1);
        let cause = MissCause::OverBudget;
        tally.causes.add(&Miss { job, release: grid.release(job), noticed: now, skipped: missed, cause });
        tally.overruns += 1;
        tally.skipped += missed - 1;
    }

    /// The report of a run in virtual time; the wall clock adds to it. A task that is hung has no worker.
    pub(super) fn finish(mut self, workers: Vec<Option<Worker>>, now: Time) -> Result<Report, Error> {
        let end = Some(self.run.end.get()).filter(|&end| end != Time::NEVER).unwrap_or(now);
        self.poll(end);
        let mut digest = Digest::default();
        for (task, worker) in workers.iter().enumerate() {
            if let Some(Worker { ledger, .. }) = worker {
                digest.add(&ledger.digest);
                self.stats[task].tally = Tally { records_lost: ledger.records.lost, ..ledger.tally };
            } else {
                digest.add(&self.records[task].digest());
                self.count_overdue_job(task, now);
                self.stats[task].tally.hung = true;
            }
            self.stats[task].tally.demotions = self.run.tasks[task].demotions();
            self.stats[task].tally.miss_limit_reached |=
                self.run.tasks[task].policy_tripped.load(Ordering::Relaxed);
        }
        if let Some(error) = workers.iter().flatten().find_map(|worker| self.misuse_by(worker)) {
            return Err(error);
        }
        Ok(Report {
            tasks: self.stats,
            digest,
            end,
            realtime: false,
            refusals: Vec::new(),
            idle_states_held: false,
            stalls: self.stalls,
            waited: Duration::ZERO,
            allocations_counted: os::allocations_are_counted(),
            finished: workers.into_iter().map(|worker| Some(worker?.task)).collect(),
        })
    }

    fn misuse_by(&self, worker: &Worker) -> Option<Error> {
        let task = worker.spec.name.clone();
        Some(match worker.ledger.misuse? {
            Misuse::WrongTask { end, owner } => {
                let owner = self.stats.get(owner.index()).map_or("?", |stats| &stats.spec.name).to_owned();
                Error::WrongTask { task, end, owner }
            }
            Misuse::Unserializable { message } => Error::Unserializable { task, message },
        })
    }
}
