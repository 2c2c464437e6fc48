//! Lock-free channels that deliver by logical time.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};
use serde::Serialize;

use crate::time::nanos;
use crate::{Deviation, Job, Slot, TaskId, TaskSpec, Time};

/// A ring has room for a consumer that stalls this long.
const RING_SLACK: Duration = Duration::from_millis(100);
/// A late producer may find room that a consumer made in a job with a later release. A replay runs the
/// two the other way round, so it gets room for this many jobs more: one that overran, and the next.
const REPLAY_RESERVE_JOBS: usize = 2;
/// A tap has room for an observer that stalls this long.
const TAP_SLACK: Duration = Duration::from_secs(1);

/// What can travel between tasks. `Copy` means that dropping one frees nothing; the serialised form
/// enters the run's [`Digest`](crate::Digest).
pub trait Message: Copy + Send + Serialize + 'static {}

impl<T: Copy + Send + Serialize + 'static> Message for T {}

/// The deadline of a task's first unfinished job. Messages due before it are complete, so a
/// consumer sees all of a job's messages or none.
#[derive(Debug)]
#[repr(align(128))]
pub(crate) struct Frontier(AtomicU64);

impl Frontier {
    pub(crate) fn new(first_deadline: Time) -> Self {
        Self(AtomicU64::new(first_deadline.as_nanos()))
    }

    pub(crate) fn advance_to(&self, deadline: Time) {
        // Pairs with the load in `get`: whoever sees this deadline also sees the pushes before it.
        self.0.store(deadline.as_nanos(), Ordering::Release);
    }

    #[inline]
    fn get(&self) -> Time {
        Time::from_nanos(self.0.load(Ordering::Acquire))
    }
}

/// The size of the ring between a sender and one receiver.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Ring {
    /// The task that sends.
    pub producer: TaskId,
    /// The task that receives.
    pub consumer: TaskId,
    /// The most messages that can wait in it while no deadline is missed.
    pub needed: usize,
    /// How many it holds. The rest is for a consumer that stalls, for up to 100 ms.
    pub capacity: usize,
}

/// The writing end of a channel. Subscribe all receivers before the run starts.
pub struct Sender<T> {
    id: TaskId,
    producer: TaskSpec,
    frontier: Arc<Frontier>,
    per_job: usize,
    rings: Vec<Producer<(Time, T)>>,
    taps: Vec<TapInlet<T>>,
}

struct TapInlet<T> {
    ring: Producer<(Time, T)>,
    lost: Arc<AtomicU64>,
}

impl<T: Message> Sender<T> {
    pub(crate) fn new(producer: &Slot, per_job: usize) -> Self {
        let frontier = Arc::clone(&producer.frontier);
        Self {
            id: producer.id(),
            producer: producer.spec().clone(),
            frontier,
            per_job,
            rings: Vec::new(),
            taps: Vec::new(),
        }
    }

    /// Gives `consumer` every message, on a ring that only a miss can fill as long as each of its
    /// jobs takes all that is visible.
    pub fn subscribe(&mut self, consumer: &Slot) -> Receiver<T> {
        let reader = consumer.spec();
        let longest_wait = self.producer.deadline + reader.period.max(reader.offset) + reader.deadline;
        let (needed, capacity) =
            (self.sent_within(longest_wait), self.sent_within(longest_wait + RING_SLACK));
        let (ring, inbox) = RingBuffer::new(capacity + REPLAY_RESERVE_JOBS * self.per_job);
        self.rings.push(ring);
        Receiver {
            ring: inbox,
            frontier: Arc::clone(&self.frontier),
            inbox: consumer.add_inbox(Ring { producer: self.id, consumer: consumer.id(), needed, capacity }),
            job: None,
            horizon: Time::START,
        }
    }

    /// Gives an [`Observer`](crate::Observer) a copy of every message. A tap cannot change a result.
    pub fn tap(&mut self) -> Tap<T> {
        let (ring, outlet) = RingBuffer::new(self.sent_within(TAP_SLACK));
        let lost = Arc::new(AtomicU64::new(0));
        self.taps.push(TapInlet { ring, lost: Arc::clone(&lost) });
        Tap { ring: outlet, lost }
    }

    fn sent_within(&self, span: Duration) -> usize {
        let jobs = nanos(span).div_ceil(nanos(self.producer.period)) + 1;
        jobs as usize * self.per_job
    }

    /// Sends a message, which becomes visible at the job's deadline. A receiver whose ring is full
    /// loses it, and that is counted in [`Tally::refused`](crate::Tally::refused).
    #[inline]
    pub fn send(&mut self, job: &mut Job, message: T) {
        job.ledger.digest.add(&message);
        let reserve = REPLAY_RESERVE_JOBS * self.per_job;
        for ring in &mut self.rings {
            let refusal = Deviation::Refused { job: job.index, push: job.pushes };
            job.pushes += 1;
            let is_full = match &mut job.ledger.script {
                Some(script) => script.take(refusal),
                None => ring.cached_slots() <= reserve && ring.slots() <= reserve,
            };
            if is_full || ring.push((job.deadline, message)).is_err() {
                job.ledger.tally.refused += 1;
                job.note(refusal);
            }
        }
        for TapInlet { ring, lost } in &mut self.taps {
            if ring.push((job.release, message)).is_err() {
                lost.fetch_add(1, Ordering::Relaxed);
            }
        }
    }
}

/// The reading end of a channel.
pub struct Receiver<T> {
    ring: Consumer<(Time, T)>,
    frontier: Arc<Frontier>,
    inbox: u16,
    /// The job for which `horizon` was fixed.
    job: Option<u64>,
    horizon: Time,
}

impl<T: Message> Receiver<T> {
    /// The oldest message that was visible at the job's release.
    #[inline]
    pub fn recv(&mut self, job: &mut Job) -> Option<T> {
        self.recv_timed(job).map(|(_, message)| message)
    }

    /// Like [`recv`](Self::recv), with the time at which the message became visible.
    #[inline]
    pub fn recv_timed(&mut self, job: &mut Job) -> Option<(Time, T)> {
        if self.job != Some(job.index) {
            self.job = Some(job.index);
            self.horizon = self.horizon_for(job);
        }
        if self.ring.peek().ok()?.0 <= self.horizon { self.ring.pop().ok() } else { None }
    }

    /// Keeps only the newest message, and its age.
    pub fn latest(self) -> Latest<T> {
        Latest { receiver: self, newest: None, since: Time::START }
    }

    /// The job's release, or less if the producer has missed a deadline before it.
    #[inline]
    fn horizon_for(&self, job: &mut Job) -> Time {
        let overdue = match &mut job.ledger.script {
            Some(script) => script.take_late_input(job.index, self.inbox),
            None => Some(self.frontier.get()).filter(|&due| due <= job.release),
        };
        let Some(due) = overdue else { return job.release };
        job.ledger.tally.late_inputs += 1;
        job.note(Deviation::LateInput { job: job.index, inbox: self.inbox, due });
        Time::from_nanos(due.as_nanos().saturating_sub(1))
    }
}

/// The newest message of a channel, for state that goes stale.
pub struct Latest<T> {
    receiver: Receiver<T>,
    newest: Option<T>,
    since: Time,
}

impl<T: Message> Latest<T> {
    /// The newest message that was visible at the job's release, if there has been one.
    pub fn get(&mut self, job: &mut Job) -> Option<T> {
        self.catch_up(job);
        self.newest
    }

    /// How long ago the newest message became visible; without one, the time since the start.
    pub fn age(&mut self, job: &mut Job) -> Duration {
        self.catch_up(job);
        job.release - self.since
    }

    fn catch_up(&mut self, job: &mut Job) {
        while let Some((since, message)) = self.receiver.recv_timed(job) {
            (self.since, self.newest) = (since, Some(message));
        }
    }
}

/// A copy of a channel for an observer, outside logical time.
pub struct Tap<T> {
    ring: Consumer<(Time, T)>,
    lost: Arc<AtomicU64>,
}

impl<T> Tap<T> {
    /// The messages sent since the last call, each with the release of the job that sent it.
    pub fn drain(&mut self) -> impl Iterator<Item = (Time, T)> {
        std::iter::from_fn(|| self.ring.pop().ok())
    }

    /// How many messages came while the tap was full.
    pub fn lost(&self) -> u64 {
        self.lost.load(Ordering::Relaxed)
    }
}
