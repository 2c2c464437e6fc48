//! The ring that carries a task's records to the supervisor.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use rtrb::{Consumer, Producer, RingBuffer};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::stall::{Stalls, WallStall};
use crate::sync::AtomicU64;
use crate::time::nanos;
use crate::{Deviation, Digest, JobRecord, Miss, Observer, TaskId, TaskSpec, TaskStats, outside};

/// The rings have room for a supervisor that stalls this long.
pub(crate) const SUPERVISOR_SLACK: Duration = Duration::from_secs(1);
/// Above 50 kHz the slack is shorter, so that the rings stay small.
const MOST_WAITING_JOBS: u64 = 50_000;
/// For slow tasks, one of whose jobs may have many deviations.
const SPARE_JOBS: usize = 48;
/// A job's own record, and a take-over or a late input or two.
const RECORDS_PER_JOB: usize = 3;
/// The room for what a task reads from outside, if that is journalled, besides what it declares.
const OUTSIDE_BYTES: usize = 256 * 1024;
/// With its length, a piece is as large as a job's record.
const PIECE_BYTES: usize = size_of::<JobRecord>() - 1;
const NO_HOLE: u64 = u64::MAX;

#[derive(Clone, Copy)]
pub(crate) enum Record {
    Job(JobRecord),
    Deviation(Deviation),
    Miss(Miss),
    Stall(WallStall),
    Takeover { job: u64 },
    Outside(Piece),
}

/// The next bytes of the stream of values that the task read from outside.
#[derive(Clone, Copy)]
#[repr(C, align(8))]
pub(crate) struct Piece {
    bytes: [u8; PIECE_BYTES],
    len: u8,
}

fn capacity(spec: &TaskSpec, slack: Duration, with_outside: bool) -> usize {
    let jobs = nanos(slack).div_ceil(nanos(spec.period).max(1)).min(MOST_WAITING_JOBS) as usize;
    let outside_bytes = OUTSIDE_BYTES + spec.outside_bytes * (jobs + 1);
    // Each job's last piece may be nearly empty.
    let pieces = if with_outside { jobs + SPARE_JOBS + outside_bytes / PIECE_BYTES } else { 0 };
    (jobs + SPARE_JOBS) * RECORDS_PER_JOB + pieces
}

/// The most memory that [`record_ring`] takes.
pub(crate) fn record_ring_bytes(spec: &TaskSpec) -> usize {
    capacity(spec, SUPERVISOR_SLACK, true) * size_of::<Record>() + OUTSIDE_BYTES + spec.outside_bytes
}

pub(crate) fn record_ring(
    spec: &TaskSpec,
    slack: Duration,
    with_outside: bool,
) -> (RecordSender, RecordReceiver) {
    let (writer, reader) = RingBuffer::new(capacity(spec, slack, with_outside));
    let outside = vec![0; if with_outside { OUTSIDE_BYTES + spec.outside_bytes } else { 0 }].into();
    let hole = Arc::new(AtomicU64::new(NO_HOLE));
    let sender = RecordSender {
        ring: writer,
        outside,
        outside_len: 0,
        next_job: 0,
        hole: Arc::clone(&hole),
        lost: 0,
        wants_draining: false,
    };
    let receiver = RecordReceiver {
        ring: reader,
        outside: with_outside.then(Vec::new),
        hole: Some(hole),
        last_job: None,
    };
    (sender, receiver)
}

pub(crate) struct RecordSender {
    ring: Producer<Record>,
    /// What the present job has read from outside. Empty if that is not journalled.
    outside: Box<[u8]>,
    outside_len: usize,
    /// The job after the last that was closed.
    next_job: u64,
    /// The first job that lost a record. It goes round the ring, which is full just then.
    hole: Arc<AtomicU64>,
    pub(crate) lost: u64,
    /// Whether input from outside has filled half of the ring. Virtual time can drain it at once.
    pub(crate) wants_draining: bool,
}

impl RecordSender {
    #[inline]
    pub(crate) fn push(&mut self, record: Record) {
        if self.ring.push(record).is_err() {
            self.lose();
        }
    }

    #[cold]
    fn lose(&mut self) {
        self.lost += 1;
        self.hole.fetch_min(self.next_job, Ordering::Relaxed);
    }

    #[inline]
    pub(crate) fn push_outside<T: Serialize + DeserializeOwned>(&mut self, value: &T) {
        if !self.outside.is_empty() {
            match outside::encode(value, &mut self.outside[self.outside_len..]) {
                Some(len) => self.outside_len += len,
                None => self.lose(),
            }
        }
    }

    /// Sends what the job has read from outside, and then its own record.
    #[inline]
    pub(crate) fn close_job(&mut self, record: JobRecord) {
        if self.outside_len > 0 {
            self.flush_outside();
        }
        self.push(Record::Job(record));
        self.next_job = record.index + 1;
    }

    fn flush_outside(&mut self) {
        let len = std::mem::take(&mut self.outside_len);
        for start in (0..len).step_by(PIECE_BYTES) {
            let part = &self.outside[start..len.min(start + PIECE_BYTES)];
            let mut piece = Piece { bytes: [0; PIECE_BYTES], len: part.len() as u8 };
            piece.bytes[..part.len()].copy_from_slice(part);
            self.push(Record::Outside(piece));
        }
        self.wants_draining = self.ring.cached_slots() < self.ring.buffer().capacity() / 2
            && self.ring.slots() < self.ring.buffer().capacity() / 2;
    }
}

pub(crate) struct RecordReceiver {
    ring: Consumer<Record>,
    /// Where the pieces are joined, if there can be any.
    outside: Option<Vec<u8>>,
    /// `None` once the observer has been told.
    hole: Option<Arc<AtomicU64>>,
    last_job: Option<Digest>,
}

impl RecordReceiver {
    /// The task's digest after the last job that was heard of.
    pub(crate) fn digest(&self) -> Digest {
        self.last_job.unwrap_or_default()
    }

    pub(crate) fn drain(
        &mut self,
        task: TaskId,
        stats: &mut TaskStats,
        mut stalls: Option<&mut Stalls>,
        observer: &mut dyn Observer,
    ) {
        let Ok(chunk) = self.ring.read_chunk(self.ring.slots()) else { return };
        let (first, second) = chunk.as_slices();
        // All in one call, and before the jobs that read them.
        if let Some(joined) = &mut self.outside {
            joined.clear();
            for record in first.iter().chain(second) {
                if let Record::Outside(Piece { bytes, len }) = record {
                    joined.extend_from_slice(&bytes[..usize::from(*len)]);
                }
            }
            if !joined.is_empty() {
                observer.outside(task, joined);
            }
        }
        for records in [first, second] {
            for record in records {
                stats.add(record);
                match record {
                    Record::Job(job) => {
                        self.last_job = Some(job.digest);
                        observer.job(task, job);
                    }
                    Record::Deviation(deviation) => observer.deviation(task, *deviation),
                    Record::Miss(miss) => observer.miss(task, miss),
                    Record::Stall(stall) => stalls.iter_mut().for_each(|stalls| stalls.add(*stall)),
                    Record::Takeover { job } => observer.takeover(task, *job),
                    Record::Outside(_) => {}
                }
            }
        }
        chunk.commit_all();
        if let Some(hole) = self.hole.take_if(|hole| hole.load(Ordering::Relaxed) != NO_HOLE) {
            observer.deviation(task, Deviation::RecordsLost { job: hole.load(Ordering::Relaxed) });
        }
    }
}
