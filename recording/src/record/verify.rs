//! Running recorded tasks again, and comparing every job.

use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::time::Duration;

use hotstick_executive::{Clock, Deviation, Digest, Executive, JobRecord, Journal, Observer, TaskId, Time};
use serde::Serialize;

use super::{RecordedTask, Recording};
use crate::ReadError;

/// A task with no job this long before the end of a cut-off file had died, and is not waited for.
const DEAD_AFTER: Duration = Duration::from_secs(2);

/// How a repeated run compares with the recorded one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Verification {
    /// All the messages in the file.
    pub messages: u64,
    /// The jobs that were to be repeated.
    pub jobs: u64,
    /// The deadlines that the recorded run missed.
    pub missed: u64,
    /// The repeated run's digest.
    pub digest: Digest,
    /// The time from which the file has too little to go on, if it is not complete.
    pub until: Option<Time>,
    /// The earliest job that did not send the same.
    pub difference: Option<Difference>,
}

/// A job that did not repeat.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Difference {
    /// Its task.
    pub task: String,
    /// Its number on that task's grid.
    pub job: u64,
    /// Its release.
    pub time_s: f64,
}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "job {} of the task {:?}, released at {:.4} s", self.job, self.task, self.time_s)
    }
}

/// Why a run could not be repeated at all.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum VerifyError {
    /// The file could not be read.
    #[error(transparent)]
    Read(#[from] ReadError),
    /// The tasks could not be run.
    #[error(transparent)]
    Run(#[from] hotstick_executive::Error),
    /// They are not the recorded ones.
    #[error("the recording has the tasks {recorded:?}, and this run would have {offered:?}")]
    OtherTasks {
        /// Their names in the file.
        recorded: Vec<String>,
        /// Their names in the executive.
        offered: Vec<String>,
    },
    /// There is nothing to compare.
    #[error("the recording ends before its first job")]
    NoJobs,
}

impl Recording {
    /// Runs `executive` in virtual time with the recorded misses and input. It must be wired up from
    /// the [`setup`](Self::setup), with [`Port::unplugged`](hotstick_executive::Port::unplugged)
    /// for each real device.
    pub fn verify(&self, executive: Executive) -> Result<Verification, VerifyError> {
        let recorded: Vec<String> = self.tasks.iter().map(|task| task.name.clone()).collect();
        let offered: Vec<String> = executive.specs().map(|spec| spec.name.clone()).collect();
        if recorded != offered {
            return Err(VerifyError::OtherTasks { recorded, offered });
        }
        let mut past = Past { tasks: vec![TaskPast::default(); self.tasks.len()], ..Past::default() };
        let messages = self.tell(&mut past)?;
        let until = past.horizon(&self.tasks, self.ending.is_some());
        let journal = past.cut_to(&self.tasks, until.unwrap_or(Time::NEVER));
        let jobs = past.tasks.iter().map(|task| task.jobs.len() as u64).sum();
        if jobs == 0 {
            return Err(VerifyError::NoJobs);
        }
        let mut comparison = Comparison { expected: past.tasks, first: vec![None; self.tasks.len()] };
        let digest = executive.run(Clock::Replay(journal), &mut comparison)?.digest;
        let difference = comparison.earliest(&self.tasks);
        Ok(Verification { messages, jobs, missed: past.missed, digest, until, difference })
    }
}

/// What the file says of the recorded run.
#[derive(Default)]
struct Past {
    /// Without its jobs, as yet.
    journal: Journal,
    tasks: Vec<TaskPast>,
    missed: u64,
}

#[derive(Clone, Default)]
struct TaskPast {
    jobs: VecDeque<(u64, Digest)>,
    /// How many releases were lost, by the first of them.
    skipped: HashMap<u64, u64>,
}

impl Observer for Past {
    fn job(&mut self, task: TaskId, record: &JobRecord) {
        self.tasks[task.index()].jobs.push_back((record.index, record.digest));
    }

    fn deviation(&mut self, task: TaskId, deviation: Deviation) {
        match deviation {
            Deviation::Skipped { job, count } => {
                self.tasks[task.index()].skipped.insert(job, count);
                self.missed = self.missed.saturating_add(count);
            }
            Deviation::Overran { .. } => self.missed = self.missed.saturating_add(1),
            _ => {}
        }
        self.journal.deviation(task, deviation);
    }

    fn outside(&mut self, task: TaskId, bytes: &[u8]) {
        self.journal.outside(task, bytes);
    }
}

impl TaskPast {
    /// The first job that the file does not account for, and whether later ones follow.
    fn first_missing(&mut self) -> (u64, bool) {
        let mut next = 0_u64;
        for &(index, _) in &self.jobs {
            while let Some(count) = self.skipped.remove(&next) {
                next = next.saturating_add(count);
            }
            if index != next {
                return (next, true);
            }
            next = next.saturating_add(1);
        }
        (next, false)
    }
}

impl Past {
    /// The release of the first job that is missing. A job depends only on those released before it,
    /// so all before that time can be repeated.
    fn horizon(&mut self, schedule: &[RecordedTask], is_closed: bool) -> Option<Time> {
        let release = |(task, past): (&RecordedTask, &TaskPast)| Some(task.release(past.jobs.back()?.0));
        let end = schedule.iter().zip(&self.tasks).filter_map(release).max().unwrap_or_default();
        let missing = schedule.iter().zip(&mut self.tasks).filter_map(|(task, past)| {
            let (job, is_hole) = past.first_missing();
            let release = task.release(job);
            (is_hole || (!is_closed && end - release < DEAD_AFTER)).then_some(release)
        });
        missing.min()
    }

    fn cut_to(&mut self, schedule: &[RecordedTask], horizon: Time) -> Journal {
        let mut journal = std::mem::take(&mut self.journal);
        for ((id, task), past) in (0..).zip(schedule).zip(&mut self.tasks) {
            let kept = past.jobs.iter().take_while(|&&(index, _)| task.release(index) < horizon).count();
            past.jobs.truncate(kept);
            if let Some(&(index, _)) = past.jobs.back() {
                let mut last = JobRecord::default();
                last.index = index;
                journal.job(TaskId(id), &last);
            }
        }
        journal
    }
}

struct Comparison {
    expected: Vec<TaskPast>,
    /// Each task's first job that differs.
    first: Vec<Option<u64>>,
}

impl Observer for Comparison {
    fn job(&mut self, task: TaskId, record: &JobRecord) {
        let expected = self.expected[task.index()].jobs.pop_front();
        if expected != Some((record.index, record.digest)) {
            self.first[task.index()]
                .get_or_insert(expected.map_or(record.index, |(index, _)| index.min(record.index)));
        }
    }
}

impl Comparison {
    /// A recorded job that did not run again differs too.
    fn earliest(&self, schedule: &[RecordedTask]) -> Option<Difference> {
        let tasks = schedule.iter().zip(&self.first).zip(&self.expected);
        let jobs = tasks
            .filter_map(|((task, first), left)| Some((task, first.or(left.jobs.front().map(|job| job.0))?)));
        let (task, job) = jobs.min_by_key(|&(task, job)| task.release(job))?;
        Some(Difference { task: task.name.clone(), job, time_s: task.release(job).as_secs_f64() })
    }
}
