//! What the tasks tell the supervisor.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::{Deviation, Digest, Miss, Refusal, TaskId, TaskStats, Time};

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

    /// On the wall clock, right after [`started`](Self::started): what `CLOCK_MONOTONIC` will read at the
    /// start of the run. It places jobs among the events of a kernel's trace.
    fn time_zero(&mut self, monotonic: Duration) {}

    /// A job has finished. Each task's records come in order.
    fn job(&mut self, task: TaskId, record: &JobRecord) {}

    /// Something happened that a replay must be told.
    fn deviation(&mut self, task: TaskId, deviation: Deviation) {}

    /// A deadline was missed. A replay repeats the deviations, but knows no causes.
    fn miss(&mut self, task: TaskId, miss: &Miss) {}

    /// The task's [standby](crate::TaskSpec::standby) ran this job, whose record comes next.
    fn takeover(&mut self, task: TaskId, job: u64) {}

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

    fn time_zero(&mut self, monotonic: Duration) {
        self.0.time_zero(monotonic);
        self.1.time_zero(monotonic);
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

    fn takeover(&mut self, task: TaskId, job: u64) {
        self.0.takeover(task, job);
        self.1.takeover(task, job);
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
    /// From the release to the start of the job, as the task would read it on the clock.
    pub lateness_ns: u64,
    /// From the start of the job to its end.
    pub run_ns: u64,
    /// Of all that the task has sent, up to and including this job.
    pub digest: Digest,
}
