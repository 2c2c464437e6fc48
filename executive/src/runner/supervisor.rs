//! Drains the tasks' records into histograms and an observer.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use super::Worker;
use crate::records::{RecordReceiver, RecordSender, SUPERVISOR_SLACK, record_ring};
use crate::{Clock, Digest, Observer, Refusal, Report, Tally, TaskId, TaskSpec, TaskStats, Time};

pub(super) const POLL_PERIOD: Duration = Duration::from_millis(10);

pub(crate) struct Supervisor<'a> {
    pub(super) observer: &'a mut dyn Observer,
    /// No job is released at or after this time.
    pub(super) end: Arc<AtomicU64>,
    records: Vec<RecordReceiver>,
    stats: Vec<TaskStats>,
}

impl<'a> Supervisor<'a> {
    pub(crate) fn new(observer: &'a mut dyn Observer, end: Time) -> Self {
        Self {
            observer,
            end: Arc::new(AtomicU64::new(end.as_nanos())),
            records: Vec::new(),
            stats: Vec::new(),
        }
    }

    pub(crate) fn watch(&mut self, spec: &TaskSpec, clock: &Clock) -> RecordSender {
        // In plain virtual time no poll is late, and small rings stay in the cache.
        let slack = if matches!(clock, Clock::Virtual) { POLL_PERIOD } else { SUPERVISOR_SLACK };
        let (sender, receiver) = record_ring(spec, slack, self.observer.wants_outside());
        self.records.push(receiver);
        self.stats.push(TaskStats::new(spec.clone()));
        sender
    }

    pub(super) fn poll(&mut self, now: Time) {
        for (id, (records, stats)) in (0..).zip(self.records.iter_mut().zip(&mut self.stats)) {
            records.drain(TaskId(id), stats, self.observer);
        }
        self.observer.poll(now, &self.stats);
    }

    /// `refusals` is `None` in virtual time.
    pub(super) fn finish(
        mut self,
        workers: Vec<Worker>,
        now: Time,
        refusals: Option<Vec<Refusal>>,
    ) -> Report {
        let end = Some(Time::from_nanos(self.end.load(Ordering::Relaxed))).filter(|&end| end != Time::NEVER);
        let end = end.unwrap_or(now);
        self.poll(end);
        let mut digest = Digest::default();
        for (Worker { ledger, .. }, stats) in workers.iter().zip(&mut self.stats) {
            digest.add(&ledger.digest);
            stats.tally = Tally { records_lost: ledger.records.lost, ..ledger.tally };
        }
        Report {
            tasks: self.stats,
            digest,
            end,
            realtime: refusals.as_ref().is_some_and(Vec::is_empty),
            idle_states_held: false,
            refusals: refusals.unwrap_or_default(),
            finished: workers.into_iter().map(|worker| worker.task).collect(),
        }
    }
}
