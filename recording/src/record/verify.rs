//! Running recorded tasks again, and comparing every job.

use std::collections::VecDeque;
use std::fmt;

use hotstick_executive::{Clock, Deviation, Digest, Executive, JobRecord, Journal, Observer, TaskId, Time};
use serde::Serialize;

use super::past::{Lookahead, Past, TaskPast, misses_in};
use super::{RecordedTask, Recording};
use crate::ReadError;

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
    /// The earliest job that did not send the same, or release that was not lost or late in the same way.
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
        let Replay { past, journal, file, messages, until } = self.prepare_replay(&executive, Time::NEVER)?;
        let jobs = past.tasks.iter().map(TaskPast::count).sum();
        if jobs == 0 {
            return Err(VerifyError::NoJobs);
        }
        let mut comparison = Comparison { tasks: past.tasks.iter().map(Expected::of).collect(), file };
        let digest = executive.run(Clock::Replay(journal), &mut comparison)?.digest;
        let difference = comparison.earliest(&self.tasks);
        comparison.file.take_error().map_or(Ok(()), Err)?;
        Ok(Verification { messages, jobs, missed: past.missed, digest, until, difference })
    }

    /// Reads the file through, for a replay of the jobs before `end`.
    pub(super) fn prepare_replay(&self, executive: &Executive, end: Time) -> Result<Replay, VerifyError> {
        let recorded: Vec<String> = self.tasks.iter().map(|task| task.name.clone()).collect();
        let offered: Vec<String> = executive.specs().map(|spec| spec.name.clone()).collect();
        if recorded != offered {
            return Err(VerifyError::OtherTasks { recorded, offered });
        }
        let mut past = Past::new(self.tasks.len());
        let messages = self.tell(&mut past)?;
        let until = past.horizon(&self.tasks, self.ending.is_some());
        let file = Lookahead::new(self.journal()?, self.tasks.len());
        let journal = past.cut_to(&self.tasks, until.map_or(end, |until| until.min(end)), file.clone());
        Ok(Replay { past, journal, file, messages, until })
    }
}

pub(super) struct Replay {
    past: Past,
    pub(super) journal: Journal,
    pub(super) file: Lookahead,
    messages: u64,
    until: Option<Time>,
}

struct Comparison {
    tasks: Vec<Expected>,
    file: Lookahead,
}

/// What one task has yet to repeat.
struct Expected {
    jobs: u64,
    misses: VecDeque<(u64, Deviation)>,
    /// Its first job that differs.
    first: Option<u64>,
}

impl Expected {
    fn of(past: &TaskPast) -> Self {
        let misses = past.deviations.iter().copied().filter(|&(_, what)| misses_in(what) > 0).collect();
        Self { jobs: past.count(), misses, first: None }
    }
}

impl Observer for Comparison {
    fn deviation(&mut self, task: TaskId, deviation: Deviation) {
        self.tasks[task.index()].misses.pop_front_if(|(_, expected)| *expected == deviation);
    }

    fn job(&mut self, task: TaskId, record: &JobRecord) {
        let expected = self.next_job(task);
        if expected != Some((record.index, record.digest)) {
            let job = expected.map_or(record.index, |(index, _)| index.min(record.index));
            self.tasks[task.index()].first.get_or_insert(job);
        }
    }
}

impl Comparison {
    fn next_job(&mut self, task: TaskId) -> Option<(u64, Digest)> {
        let left = &mut self.tasks[task.index()].jobs;
        *left = left.checked_sub(1)?;
        self.file.job(task)
    }

    /// A recorded job that did not run again differs too, and so does a miss that was not repeated.
    fn earliest(&mut self, schedule: &[RecordedTask]) -> Option<Difference> {
        let jobs = (0..).map(TaskId).zip(schedule).filter_map(|(id, task)| {
            let Expected { first, misses, .. } = &self.tasks[id.index()];
            let (first, unrepeated) = (*first, misses.front().map(|&(job, _)| job));
            Some((task, first.or_else(|| Some(self.next_job(id)?.0)).or(unrepeated)?))
        });
        let (task, job) = jobs.min_by_key(|&(task, job)| task.release(job))?;
        Some(Difference { task: task.name.clone(), job, time_s: task.release(job).as_secs_f64() })
    }
}
