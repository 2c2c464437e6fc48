//! The store behind a [`Latest`](crate::Latest): a few places, which the producer writes over.
//!
//! A job of the consumer wants the newest message that was visible at its release. The producer knows the
//! consumer's grid, so it keeps only what a job can still ask for, whatever the two rates:
//!
//! - the consumer's first unfinished job, however late that is;
//! - its job whose deadline is still ahead. Those in between will be skipped;
//! - all later jobs, which want the newest.

use std::sync::Arc;
use std::time::Duration;

use crate::shared::{SharedTime, TaskState};
use crate::spec::Grid;
use crate::sync::Mutex;
use crate::time::nanos;
use crate::{Job, TaskSpec, Time};

/// A job that found the producer late wants what was newest then. At most two more of the producer's
/// jobs can be due by that job's release: the late one, and one that carries out the miss policy.
const KEPT_PER_JOB: usize = 3;
/// For each of the three kinds of job, and one to write to.
pub(super) const PLACES: usize = 3 * KEPT_PER_JOB + 1;

struct Place<T> {
    visible: SharedTime,
    /// Never contended, and never waited for: it stands in for an `unsafe` cell.
    message: Mutex<Option<T>>,
}

pub(super) fn mailbox<T>(
    producer: Arc<TaskState>,
    producer_period: Duration,
    consumer: Arc<TaskState>,
    consumer_spec: &TaskSpec,
) -> (MailboxWriter<T>, MailboxReader<T>) {
    let empty = |_| Place { visible: SharedTime::new(Time::START), message: Mutex::new(None) };
    let places: Arc<[_]> = (0..PLACES).map(empty).collect();
    let writer = MailboxWriter {
        places: Arc::clone(&places),
        by_age: std::array::from_fn(|place| (Time::START, place)),
        producer,
        consumer,
        consumer_grid: consumer_spec.grid(),
        consumer_deadline_ns: nanos(consumer_spec.deadline),
    };
    (writer, MailboxReader { places, last_read: 0, producer_period_ns: nanos(producer_period) })
}

pub(super) struct MailboxWriter<T> {
    places: Arc<[Place<T>]>,
    /// When each message becomes visible, and its place; the oldest first.
    by_age: [(Time, usize); PLACES],
    producer: Arc<TaskState>,
    consumer: Arc<TaskState>,
    consumer_grid: Grid,
    consumer_deadline_ns: u64,
}

impl<T: Copy> MailboxWriter<T> {
    #[inline]
    pub(super) fn put(&mut self, job: &Job, message: &T) {
        let (newest, _) = self.by_age[PLACES - 1];
        if newest != job.deadline && !self.producer.has_withdrawn(newest) {
            self.recycle(job.release);
        }
        let (visible, place) = &mut self.by_age[PLACES - 1];
        *visible = job.deadline;
        let place = &self.places[*place];
        place.visible.set(job.deadline);
        if let Ok(mut content) = place.message.try_lock() {
            *content = Some(*message);
        }
    }

    /// Makes the oldest place that no job can want the newest.
    #[inline]
    fn recycle(&mut self, now: Time) {
        let next_wanted =
            self.consumer.frontier().min(now).as_nanos().saturating_sub(self.consumer_deadline_ns);
        if self.by_age[KEPT_PER_JOB].0.as_nanos() <= next_wanted {
            self.by_age = std::array::from_fn(|age| self.by_age[(age + 1) % PLACES]);
        } else {
            let spare = self.oldest_unwanted(now);
            self.by_age[spare..].rotate_left(1);
        }
    }

    fn oldest_unwanted(&self, now: Time) -> usize {
        let unfinished =
            Time::from_nanos(self.consumer.frontier().as_nanos().saturating_sub(self.consumer_deadline_ns));
        let open = self.consumer_grid.release(self.consumer_grid.first_open(now));
        let is_wanted = |age: usize| {
            let releases = self.by_age[age].0..self.by_age[age + KEPT_PER_JOB].0;
            releases.contains(&unfinished) || releases.contains(&open)
        };
        (0..2 * KEPT_PER_JOB).find(|&age| !is_wanted(age)).unwrap_or(2 * KEPT_PER_JOB)
    }
}

pub(super) struct MailboxReader<T> {
    places: Arc<[Place<T>]>,
    last_read: usize,
    producer_period_ns: u64,
}

impl<T: Copy> MailboxReader<T> {
    /// The newest message that became visible after `since`, and by `horizon`.
    #[inline]
    pub(super) fn newest(&mut self, producer: &TaskState, since: Time, horizon: Time) -> Option<(Time, T)> {
        let (mut newest, mut place) = (since, self.last_read);
        for _ in 0..PLACES {
            // No later job of the producer can be due yet.
            if newest > Time::START
                && horizon.as_nanos().saturating_sub(newest.as_nanos()) < self.producer_period_ns
            {
                break;
            }
            place = if place + 1 < PLACES { place + 1 } else { 0 };
            let visible = self.places[place].visible.get();
            if newest < visible && visible <= horizon && !producer.has_withdrawn(visible) {
                (newest, self.last_read) = (visible, place);
            }
        }
        if newest == since {
            return None;
        }
        Some((newest, (*self.places[self.last_read].message.try_lock().ok()?)?))
    }
}
