//! What the tasks tell the supervisor, and the rings that carry it.

use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};
use serde::{Deserialize, Serialize};

use crate::time::nanos;
use crate::{Deviation, Digest, Miss, Refusal, TaskId, TaskSpec, TaskStats, Time};

/// The rings have room for a supervisor that stalls this long.
pub(crate) const SUPERVISOR_SLACK: Duration = Duration::from_secs(1);
/// Above 50 kHz the slack is shorter, so that the rings stay small.
const MOST_WAITING_JOBS: u64 = 50_000;
/// For slow tasks, one of whose jobs may have many deviations.
const SPARE_JOBS: usize = 48;
/// A job's own record, and a late input or two.
const RECORDS_PER_JOB: usize = 3;
const OUTSIDE_RING_BYTES: usize = 256 * 1024;
const LARGEST_OUTSIDE_VALUE: usize = 1024;

/// Watches a run from the supervisor's thread: the one that called
/// [`Executive::run`](crate::Executive::run). However slow it is, no job waits for it.
#[expect(unused_variables, reason = "the names document the methods")]
pub trait Observer {
    /// Whether to journal what tasks read from outside. Asked once, before the run.
    fn wants_outside(&self) -> bool {
        false
    }

    /// The first job is about to be released. `refusals` is what a best-effort run goes without.
    fn started(&mut self, refusals: &[Refusal]) {}

    /// A job has finished. Each task's records come in order.
    fn job(&mut self, task: TaskId, record: &JobRecord) {}

    /// A miss changed something.
    fn deviation(&mut self, task: TaskId, deviation: Deviation) {}

    /// A deadline was missed. A replay repeats the deviations, but knows no causes.
    fn miss(&mut self, task: TaskId, miss: &Miss) {}

    /// The next piece of the stream of values that the task read from outside.
    fn outside(&mut self, task: TaskId, bytes: &[u8]) {}

    /// Called about every 10 ms of the run's time, and after the last job: the place to drain taps.
    fn poll(&mut self, now: Time, tasks: &[TaskStats]) {}
}

/// Nobody watches.
impl Observer for () {}

/// Two observers watch the same run.
impl<A: Observer, B: Observer> Observer for (A, B) {
    fn wants_outside(&self) -> bool {
        self.0.wants_outside() || self.1.wants_outside()
    }

    fn started(&mut self, refusals: &[Refusal]) {
        self.0.started(refusals);
        self.1.started(refusals);
    }

    fn job(&mut self, task: TaskId, record: &JobRecord) {
        self.0.job(task, record);
        self.1.job(task, record);
    }

    fn deviation(&mut self, task: TaskId, deviation: Deviation) {
        self.0.deviation(task, deviation);
        self.1.deviation(task, deviation);
    }

    fn miss(&mut self, task: TaskId, miss: &Miss) {
        self.0.miss(task, miss);
        self.1.miss(task, miss);
    }

    fn outside(&mut self, task: TaskId, bytes: &[u8]) {
        self.0.outside(task, bytes);
        self.1.outside(task, bytes);
    }

    fn poll(&mut self, now: Time, tasks: &[TaskStats]) {
        self.0.poll(now, tasks);
        self.1.poll(now, tasks);
    }
}

/// The timing of one job. In virtual time only `run_ns` is measured, and the rest is zero.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct JobRecord {
    /// The job's number on its task's grid.
    pub index: u64,
    /// How late the kernel woke the thread.
    pub wake_ns: u64,
    /// From the release to the start of the job.
    pub lateness_ns: u64,
    /// From the start of the job to its end.
    pub run_ns: u64,
    /// Of all that the task has sent, up to and including this job.
    pub digest: Digest,
}

#[derive(Clone, Copy)]
pub(crate) enum Record {
    Job(JobRecord),
    Deviation(Deviation),
    Miss(Miss),
}

fn record_capacity(spec: &TaskSpec, slack: Duration) -> usize {
    let jobs = nanos(slack).div_ceil(nanos(spec.period).max(1)).min(MOST_WAITING_JOBS);
    (jobs as usize + SPARE_JOBS) * RECORDS_PER_JOB
}

/// The most memory that [`record_rings`] takes.
pub(crate) fn record_ring_bytes(spec: &TaskSpec) -> usize {
    record_capacity(spec, SUPERVISOR_SLACK) * size_of::<Record>() + OUTSIDE_RING_BYTES
}

pub(crate) fn record_rings(
    spec: &TaskSpec,
    slack: Duration,
    with_outside: bool,
) -> (RecordSender, RecordReceiver) {
    let (records, record_outlet) = RingBuffer::new(record_capacity(spec, slack));
    let (outside, outside_outlet) = with_outside.then(|| RingBuffer::new(OUTSIDE_RING_BYTES)).unzip();
    (
        RecordSender { records, outside, lost: 0 },
        RecordReceiver { records: record_outlet, outside: outside_outlet },
    )
}

pub(crate) struct RecordSender {
    records: Producer<Record>,
    outside: Option<Producer<u8>>,
    pub(crate) lost: u64,
}

impl RecordSender {
    #[inline]
    pub(crate) fn push(&mut self, record: Record) {
        self.lost += u64::from(self.records.push(record).is_err());
    }

    pub(crate) fn push_outside(&mut self, value: &impl Serialize) {
        let Some(ring) = &mut self.outside else { return };
        let mut buffer = [0; LARGEST_OUTSIDE_VALUE];
        let kept =
            postcard::to_slice(value, &mut buffer).is_ok_and(|bytes| ring.push_entire_slice(bytes).is_ok());
        self.lost += u64::from(!kept);
    }
}

pub(crate) struct RecordReceiver {
    records: Consumer<Record>,
    outside: Option<Consumer<u8>>,
}

impl RecordReceiver {
    pub(crate) fn drain(&mut self, task: TaskId, stats: &mut TaskStats, observer: &mut dyn Observer) {
        // Counted first, so that the observer has a job's outside values before it has the job.
        let waiting = self.records.slots();
        if let Some(ring) = &mut self.outside
            && let Ok(chunk) = ring.read_chunk(ring.slots())
        {
            let (first, second) = chunk.as_slices();
            for bytes in [first, second].into_iter().filter(|bytes| !bytes.is_empty()) {
                observer.outside(task, bytes);
            }
            chunk.commit_all();
        }
        let Ok(chunk) = self.records.read_chunk(waiting) else { return };
        let (first, second) = chunk.as_slices();
        for record in first.iter().chain(second) {
            stats.add(record);
            match record {
                Record::Job(job) => observer.job(task, job),
                Record::Deviation(deviation) => observer.deviation(task, *deviation),
                Record::Miss(miss) => observer.miss(task, miss),
            }
        }
        chunk.commit_all();
    }
}
