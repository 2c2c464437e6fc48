//! All that can differ between two runs of the same tasks.

use std::collections::VecDeque;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{JobRecord, Observer, TaskId, Time};

/// A way in which a miss changed what a task saw or did.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Deviation {
    /// Releases were lost.
    Skipped {
        /// The first of them.
        job: u64,
        /// How many.
        count: u64,
    },
    /// A job went on without messages that it should have seen.
    LateInput {
        /// The consumer's job.
        job: u64,
        /// Which of the task's receivers, in the order of their making.
        inbox: u16,
        /// The deadline that the producer had missed.
        due: Time,
    },
    /// A receiver's ring was full.
    Refused {
        /// The producer's job.
        job: u64,
        /// Which of that job's pushes.
        push: u32,
    },
    /// A job ended after its deadline, which counts toward its task's [`MissPolicy`](crate::MissPolicy).
    Overran {
        /// The job.
        job: u64,
    },
}

/// What is needed to reproduce a run. Fill it as the run's [`Observer`], or through the same calls
/// from a file, and pass it to [`Clock::Replay`](crate::Clock::Replay).
#[derive(Clone, Debug, Default)]
pub struct Journal {
    scripts: Vec<Script>,
}

impl Journal {
    fn script_mut(&mut self, task: TaskId) -> &mut Script {
        if self.scripts.len() <= task.index() {
            self.scripts.resize_with(task.index() + 1, Script::default);
        }
        &mut self.scripts[task.index()]
    }

    pub(crate) fn take_script(&mut self, task: TaskId) -> Script {
        std::mem::take(self.script_mut(task))
    }
}

impl Observer for Journal {
    fn wants_outside(&self) -> bool {
        true
    }

    fn job(&mut self, task: TaskId, record: &JobRecord) {
        self.script_mut(task).end = record.index.saturating_add(1);
    }

    fn deviation(&mut self, task: TaskId, deviation: Deviation) {
        self.script_mut(task).deviations.push_back(deviation);
    }

    fn outside(&mut self, task: TaskId, bytes: &[u8]) {
        self.script_mut(task).outside.extend_from_slice(bytes);
    }
}

/// One task's part of a journal, in the order in which the task met it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Script {
    /// One past the last job that ran.
    pub(crate) end: u64,
    deviations: VecDeque<Deviation>,
    outside: Vec<u8>,
    outside_read: usize,
}

impl Script {
    /// Whether `deviation` is what happened next.
    pub(crate) fn take(&mut self, deviation: Deviation) -> bool {
        self.deviations.pop_front_if(|next| *next == deviation).is_some()
    }

    /// How many releases were lost from `index` on.
    pub(crate) fn take_skip(&mut self, index: u64) -> Option<u64> {
        let &Deviation::Skipped { count, .. } = self.deviations.front()? else { return None };
        self.take(Deviation::Skipped { job: index, count }).then_some(count)
    }

    /// The deadline that this input's producer had missed.
    pub(crate) fn take_late_input(&mut self, job: u64, inbox: u16) -> Option<Time> {
        let &Deviation::LateInput { due, .. } = self.deviations.front()? else { return None };
        self.take(Deviation::LateInput { job, inbox, due }).then_some(due)
    }

    pub(crate) fn next_outside<T: DeserializeOwned>(&mut self) -> Option<T> {
        let (value, rest) = postcard::take_from_bytes(&self.outside[self.outside_read..]).ok()?;
        self.outside_read = self.outside.len() - rest.len();
        Some(value)
    }
}
