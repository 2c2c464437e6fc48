//! All that can differ between two runs of the same tasks.

use std::collections::VecDeque;
use std::fmt;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::{JobRecord, Observer, TaskId, Time, outside};

/// Something that happened to a task, and that its code and its input alone would not repeat.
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
    /// A receiver's ring was full, because its task was late.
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
    /// A release was lost after the task had reached its limit of misses, so the policy ran alone, late.
    PolicyOnly {
        /// The job.
        job: u64,
    },
    /// A device, or the closure of [`Job::outside`](crate::Job::outside), panicked.
    OutsidePanicked {
        /// The job.
        job: u64,
        /// Which of that job's reads and writes.
        call: u32,
    },
    /// The task began to [shut down](crate::Task::shut_down).
    Shutdown {
        /// The first job that was not stepped.
        job: u64,
        /// How many releases had expired from there. If any had, the first call was made for the last of
        /// them, late, and saw no new messages.
        expired: u64,
        /// The end of the run, as far as it was known.
        run_end: Time,
    },
    /// The journal has a hole, and the run cannot be repeated from here on. It is told once, and may come late.
    RecordsLost {
        /// The first job that may lack something.
        job: u64,
    },
}

/// What is needed to reproduce a run. Fill it as the run's [`Observer`], or through the same calls
/// from a file, and pass it to [`Clock::Replay`](crate::Clock::Replay).
#[derive(Clone, Debug, Default)]
pub struct Journal {
    scripts: Vec<Script>,
    source: Option<Source>,
}

/// Gives the next piece of what a task read from outside.
#[derive(Clone)]
struct Source(Arc<dyn Fn(TaskId) -> Option<Vec<u8>> + Send + Sync + RefUnwindSafe>);

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Source")
    }
}

impl Journal {
    /// For a run whose input is too long to hold. When a task of the replay needs more, `next` gives the next
    /// piece that [`Observer::outside`] was told for it, or `None` at the end.
    pub fn reading_outside(
        next: impl Fn(TaskId) -> Option<Vec<u8>> + Send + Sync + RefUnwindSafe + 'static,
    ) -> Self {
        Self { scripts: Vec::new(), source: Some(Source(Arc::new(next))) }
    }

    /// Whether no record was lost. A journal with holes is refused for a replay.
    pub fn is_complete(&self) -> bool {
        self.scripts.iter().all(|script| script.hole.is_none())
    }

    fn script_mut(&mut self, task: TaskId) -> &mut Script {
        if self.scripts.len() <= task.index() {
            self.scripts.resize_with(task.index() + 1, Script::default);
        }
        &mut self.scripts[task.index()]
    }

    pub(crate) fn take_script(&mut self, task: TaskId) -> Script {
        let source = self.source.clone().map(|source| (source, task));
        Script { source, ..std::mem::take(self.script_mut(task)) }
    }
}

impl Observer for Journal {
    fn wants_outside(&self) -> bool {
        true
    }

    fn job(&mut self, task: TaskId, record: &JobRecord) {
        let script = self.script_mut(task);
        script.end = script.end.max(record.index.saturating_add(1));
    }

    fn deviation(&mut self, task: TaskId, deviation: Deviation) {
        let script = self.script_mut(task);
        match deviation {
            Deviation::RecordsLost { job } => return script.hole = Some(job),
            Deviation::Skipped { job, count } => script.end = script.end.max(job.saturating_add(count)),
            _ => {}
        }
        script.deviations.push_back(deviation);
    }

    fn outside(&mut self, task: TaskId, bytes: &[u8]) {
        self.script_mut(task).outside.extend_from_slice(bytes);
    }
}

/// One task's part of a journal, in the order in which the task met it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Script {
    /// One past the last release that was run or lost.
    pub(crate) end: u64,
    /// The first job that may lack a record.
    pub(crate) hole: Option<u64>,
    deviations: VecDeque<Deviation>,
    outside: Vec<u8>,
    outside_read: usize,
    source: Option<(Source, TaskId)>,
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

    /// The task's shutdown, if it began with this job.
    pub(crate) fn shutdown_at(&self, index: u64) -> Option<Deviation> {
        self.deviations
            .front()
            .copied()
            .filter(|next| matches!(*next, Deviation::Shutdown { job, .. } if job == index))
    }

    /// The deadline that this input's producer had missed.
    pub(crate) fn take_late_input(&mut self, job: u64, inbox: u16) -> Option<Time> {
        let &Deviation::LateInput { due, .. } = self.deviations.front()? else { return None };
        self.take(Deviation::LateInput { job, inbox, due }).then_some(due)
    }

    pub(crate) fn next_outside<T: DeserializeOwned>(&mut self) -> Option<T> {
        loop {
            let unread = &self.outside[self.outside_read..];
            // A piece may end anywhere within a value.
            if outside::may_be_cut_mark(unread) && self.read_more().is_some() {
                continue;
            }
            if let Some((value, rest)) = outside::decode(&self.outside[self.outside_read..]) {
                self.outside_read = self.outside.len() - rest.len();
                return Some(value);
            }
            self.read_more()?;
        }
    }

    fn read_more(&mut self) -> Option<()> {
        let (Source(next), task) = self.source.as_ref()?;
        let piece = next(*task)?;
        self.outside.drain(..std::mem::take(&mut self.outside_read));
        self.outside.extend(piece);
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    #[test]
    fn input_that_is_read_as_needed_may_be_cut_anywhere() {
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        #[serde(untagged)]
        enum Untagged {
            Pair(u32, f64),
        }
        let (values, mut bytes) = ([Untagged::Pair(7, 0.5), Untagged::Pair(70_000, -1.0)], VecDeque::new());
        for value in &values {
            let mut buffer = [0; 64];
            let first = outside::encode(&300_u32, &mut buffer).unwrap();
            let second = outside::encode(value, &mut buffer[first..]).unwrap();
            bytes.extend(buffer[..first + second].iter().copied());
        }
        let bytes = Mutex::new(bytes);
        let mut journal = Journal::reading_outside(move |_| Some(vec![bytes.lock().unwrap().pop_front()?]));
        let mut script = journal.take_script(TaskId(0));
        for value in values {
            assert_eq!((script.next_outside(), script.next_outside()), (Some(300_u32), Some(value)));
            assert!(script.outside.len() < 32, "what has been read is dropped");
        }
        assert_eq!(script.next_outside::<u32>(), None);
    }
}
