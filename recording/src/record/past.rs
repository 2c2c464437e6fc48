//! What a file says of the recorded run, in memory that does not grow with its length.

use std::collections::{HashMap, VecDeque};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use hotstick_executive::{Deviation, Digest, JobRecord, Journal, Observer, TaskId, Time};

use super::RecordedTask;
use super::recording::JournalReader;
use crate::ReadError;

/// A task with no job this long before the end of a cut-off file had died, and is not waited for.
const DEAD_AFTER: Duration = Duration::from_secs(2);

/// Which jobs ran, and what happened to them. Their digests and their input are left to a [`Lookahead`].
pub(super) struct Past {
    pub(super) tasks: Vec<TaskPast>,
    pub(super) missed: u64,
}

#[derive(Clone, Default)]
pub(super) struct TaskPast {
    /// The runs of jobs between its misses.
    jobs: Vec<Range<u64>>,
    /// Each with the job that it belongs to.
    pub(super) deviations: Vec<(u64, Deviation)>,
    /// The first job of which the supervisor may have lost a record.
    hole: Option<u64>,
}

/// The job that a deviation belongs to.
fn job_of(deviation: Deviation) -> Option<u64> {
    use Deviation::*;
    match deviation {
        Skipped { job, .. }
        | LateInput { job, .. }
        | Refused { job, .. }
        | Overran { job }
        | PolicyOnly { job }
        | OutsidePanicked { job, .. }
        | Shutdown { job, .. } => Some(job),
        _ => None,
    }
}

/// How many deadlines a deviation stands for.
pub(super) fn misses_in(deviation: Deviation) -> u64 {
    match deviation {
        Deviation::Skipped { count, .. } => count,
        Deviation::Overran { .. } => 1,
        _ => 0,
    }
}

impl Observer for Past {
    fn job(&mut self, task: TaskId, record: &JobRecord) {
        let (jobs, next) = (&mut self.tasks[task.index()].jobs, record.index.saturating_add(1));
        match jobs.last_mut() {
            Some(run) if run.end == record.index => run.end = next,
            _ => jobs.push(record.index..next),
        }
    }

    fn deviation(&mut self, task: TaskId, deviation: Deviation) {
        let past = &mut self.tasks[task.index()];
        if let Deviation::RecordsLost { job } = deviation {
            past.hole = Some(job);
        }
        past.deviations.extend(job_of(deviation).map(|job| (job, deviation)));
        self.missed = self.missed.saturating_add(misses_in(deviation));
    }
}

impl TaskPast {
    pub(super) fn count(&self) -> u64 {
        self.jobs.iter().map(|run| run.end - run.start).sum()
    }

    fn last_job(&self) -> Option<u64> {
        self.jobs.last()?.clone().next_back()
    }

    /// The first job that the file does not account for, and whether that is a hole and not its end.
    fn first_missing(&self) -> (u64, bool) {
        let skips = self.deviations.iter().filter(|(_, what)| matches!(what, Deviation::Skipped { .. }));
        let mut skipped: HashMap<u64, u64> = skips.map(|&(job, what)| (job, misses_in(what))).collect();
        let mut next = 0_u64;
        for run in &self.jobs {
            while let Some(count) = skipped.remove(&next) {
                next = next.saturating_add(count);
            }
            if run.start != next {
                return (self.hole.map_or(next, |hole| hole.min(next)), true);
            }
            next = run.end;
        }
        self.hole.map_or((next, false), |hole| (hole.min(next), true))
    }
}

impl Past {
    pub(super) fn new(tasks: usize) -> Self {
        Self { tasks: vec![TaskPast::default(); tasks], missed: 0 }
    }

    /// The release of the first job that is missing. A job depends only on those released before it,
    /// so all before that time can be repeated.
    pub(super) fn horizon(&self, schedule: &[RecordedTask], is_closed: bool) -> Option<Time> {
        let release = |(task, past): (&RecordedTask, &TaskPast)| Some(task.release(past.last_job()?));
        let end = schedule.iter().zip(&self.tasks).filter_map(release).max().unwrap_or_default();
        let missing = schedule.iter().zip(&self.tasks).filter_map(|(task, past)| {
            let (job, is_hole) = past.first_missing();
            let release = task.release(job);
            (is_hole || (!is_closed && end - release < DEAD_AFTER)).then_some(release)
        });
        missing.min()
    }

    /// Forgets all from `horizon` on, and gives the journal of the rest. Its input comes from `file`.
    pub(super) fn cut_to(&mut self, schedule: &[RecordedTask], horizon: Time, file: Lookahead) -> Journal {
        let mut journal = Journal::reading_outside(move |task| file.outside(task));
        for ((id, task), past) in (0..).zip(schedule).zip(&mut self.tasks) {
            let kept = horizon.as_nanos().saturating_sub(task.offset_ns).div_ceil(task.period_ns.max(1));
            past.jobs.truncate(past.jobs.iter().take_while(|run| run.start < kept).count());
            past.jobs.iter_mut().for_each(|run| run.end = run.end.min(kept));
            past.deviations.retain(|&(job, _)| job < kept);
            past.deviations.iter().for_each(|&(_, deviation)| journal.deviation(TaskId(id), deviation));
            if let Some(index) = past.last_job() {
                let mut last = JobRecord::default();
                last.index = index;
                journal.job(TaskId(id), &last);
            }
        }
        journal
    }
}

/// Reads the file just as far ahead as the replay needs. Its clones share one reading.
#[derive(Clone)]
pub(super) struct Lookahead(Arc<Mutex<Reading>>);

struct Reading {
    file: JournalReader,
    waiting: Waiting,
    error: Option<ReadError>,
}

/// What has been read and not yet asked for, by task.
struct Waiting {
    jobs: Vec<VecDeque<(u64, Digest)>>,
    outside: Vec<VecDeque<Vec<u8>>>,
}

impl Observer for Waiting {
    fn job(&mut self, task: TaskId, record: &JobRecord) {
        self.jobs[task.index()].push_back((record.index, record.digest));
    }

    fn outside(&mut self, task: TaskId, bytes: &[u8]) {
        self.outside[task.index()].push_back(bytes.to_vec());
    }
}

impl Lookahead {
    pub(super) fn new(file: JournalReader, tasks: usize) -> Self {
        let waiting = Waiting { jobs: vec![VecDeque::new(); tasks], outside: vec![VecDeque::new(); tasks] };
        Self(Arc::new(Mutex::new(Reading { file, waiting, error: None })))
    }

    /// The number and the digest of the task's next job.
    pub(super) fn job(&self, task: TaskId) -> Option<(u64, Digest)> {
        self.read_until(|waiting| waiting.jobs.get_mut(task.index())?.pop_front())
    }

    /// Drops the jobs that nobody will ask for.
    pub(super) fn forget_jobs(&self) {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .waiting
            .jobs
            .iter_mut()
            .for_each(VecDeque::clear);
    }

    /// Why the file gave out, if it did.
    pub(super) fn take_error(&self) -> Option<ReadError> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).error.take()
    }

    fn outside(&self, task: TaskId) -> Option<Vec<u8>> {
        self.read_until(|waiting| waiting.outside.get_mut(task.index())?.pop_front())
    }

    fn read_until<T>(&self, take: impl Fn(&mut Waiting) -> Option<T>) -> Option<T> {
        let Reading { file, waiting, error } = &mut *self.0.lock().unwrap_or_else(PoisonError::into_inner);
        loop {
            if let Some(found) = take(waiting) {
                return Some(found);
            } else if error.is_some()
                || !file.tell_next(waiting).map_err(|cause| *error = Some(cause)).ok()?
            {
                return None;
            }
        }
    }
}
