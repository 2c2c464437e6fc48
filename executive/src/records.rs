//! The ring that carries a task's records to the supervisor.

use std::time::Duration;

use postcard::ser_flavors::Flavor;
use rtrb::{Consumer, Producer, RingBuffer};
use serde::Serialize;

use crate::time::nanos;
use crate::{Deviation, JobRecord, Miss, Observer, TaskId, TaskSpec, TaskStats};

/// The rings have room for a supervisor that stalls this long.
pub(crate) const SUPERVISOR_SLACK: Duration = Duration::from_secs(1);
/// Above 50 kHz the slack is shorter, so that the rings stay small.
const MOST_WAITING_JOBS: u64 = 50_000;
/// For slow tasks, one of whose jobs may have many deviations.
const SPARE_JOBS: usize = 48;
/// A job's own record, and a late input or two.
const RECORDS_PER_JOB: usize = 3;
/// The room for what a task reads from outside, if that is journalled.
const OUTSIDE_BYTES: usize = 256 * 1024;
/// With its length, a piece is as large as a job's record.
const PIECE_BYTES: usize = size_of::<JobRecord>() - 1;

#[derive(Clone, Copy)]
pub(crate) enum Record {
    Job(JobRecord),
    Deviation(Deviation),
    Miss(Miss),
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
    let jobs = nanos(slack).div_ceil(nanos(spec.period).max(1)).min(MOST_WAITING_JOBS) as usize + SPARE_JOBS;
    // Each job's last piece may be nearly empty.
    jobs * RECORDS_PER_JOB + if with_outside { jobs + OUTSIDE_BYTES / PIECE_BYTES } else { 0 }
}

/// The most memory that [`record_ring`] takes.
pub(crate) fn record_ring_bytes(spec: &TaskSpec) -> usize {
    capacity(spec, SUPERVISOR_SLACK, true) * size_of::<Record>()
}

pub(crate) fn record_ring(
    spec: &TaskSpec,
    slack: Duration,
    with_outside: bool,
) -> (RecordSender, RecordReceiver) {
    let (ring, outlet) = RingBuffer::new(capacity(spec, slack, with_outside));
    let piece = Piece { bytes: [0; PIECE_BYTES], len: 0 };
    (
        RecordSender { ring, with_outside, piece, lost: 0 },
        RecordReceiver { ring: outlet, outside: with_outside.then(Vec::new) },
    )
}

pub(crate) struct RecordSender {
    ring: Producer<Record>,
    with_outside: bool,
    /// The one that is being filled.
    piece: Piece,
    pub(crate) lost: u64,
}

impl RecordSender {
    #[inline]
    pub(crate) fn push(&mut self, record: Record) {
        self.lost += u64::from(self.ring.push(record).is_err());
    }

    /// A job starts cold, and pays for each line of code or data that it touches. So the value is
    /// written in place, with no buffer and no ring of its own.
    #[inline]
    pub(crate) fn push_outside(&mut self, value: &impl Serialize) {
        if self.with_outside && value.serialize(&mut postcard::Serializer { output: &mut *self }).is_err() {
            self.lost += 1;
        }
    }

    /// Sends what the job has read from outside. It must come before the job's own record.
    #[inline(always)]
    pub(crate) fn flush_outside(&mut self) {
        if self.piece.len > 0 {
            self.push(Record::Outside(self.piece));
            self.piece.len = 0;
        }
    }

    #[cold]
    fn start_next_piece(&mut self) {
        self.flush_outside();
    }
}

impl Flavor for &mut RecordSender {
    type Output = ();

    #[inline(always)]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        if usize::from(self.piece.len) >= PIECE_BYTES {
            self.start_next_piece();
        }
        self.piece.bytes[usize::from(self.piece.len)] = byte;
        self.piece.len += 1;
        Ok(())
    }

    #[inline(always)]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        bytes.iter().try_for_each(|&byte| self.try_push(byte))
    }

    fn finalize(self) -> postcard::Result<()> {
        Ok(())
    }
}

pub(crate) struct RecordReceiver {
    ring: Consumer<Record>,
    /// Where the pieces are joined, if there can be any.
    outside: Option<Vec<u8>>,
}

impl RecordReceiver {
    pub(crate) fn drain(&mut self, task: TaskId, stats: &mut TaskStats, observer: &mut dyn Observer) {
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
                    Record::Job(job) => observer.job(task, job),
                    Record::Deviation(deviation) => observer.deviation(task, *deviation),
                    Record::Miss(miss) => observer.miss(task, miss),
                    Record::Outside(_) => {}
                }
            }
        }
        chunk.commit_all();
    }
}
