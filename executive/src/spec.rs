//! When and where a task runs.

use std::time::Duration;

use crate::time::nanos;
use crate::{Error, MissPolicy, Spin, TaskId, Time};

/// The end of a run does not wait longer than this for a task's next release.
pub(crate) const LONGEST_WAIT_AT_END: Duration = Duration::from_millis(250);

/// A task's place in the schedule.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TaskSpec {
    /// Names the task in reports, and its thread.
    pub name: String,
    /// From one release to the next.
    pub period: Duration,
    /// From the start of the run to the first release.
    pub offset: Duration,
    /// From a release until the job's messages become visible. At most the period.
    pub deadline: Duration,
    /// The longest that a job is expected to run.
    pub budget: Duration,
    /// The kernel's number of the core. `None` shares the supervisor's cores.
    pub core: Option<usize>,
    /// The core of its [standby](Self::standby), if it has one.
    pub standby_core: Option<usize>,
    /// The `SCHED_FIFO` priority, 1 to 99. With 0 it is a normal thread, whose jobs may allocate.
    pub priority: u8,
    /// What the task does about its misses.
    pub on_miss: MissPolicy,
    /// How the task waits. With `None`, a real-time task does as the run says, and others only sleep.
    pub spin: Option<Spin>,
    /// The most that one job reads from outside, in bytes, if a journal is to have room for it. Without
    /// this there is room for 256 kB a second.
    pub outside_bytes: usize,
    /// On the wall clock, a job that is still running this long after its deadline is hung: it is named
    /// in the report, and the run does not wait for it. With `None` that is 1 s for a real-time task,
    /// and 10 s for another.
    pub hang_after: Option<Duration>,
}

impl TaskSpec {
    /// A task on a normal thread that has its whole period for each job.
    pub fn new(name: impl Into<String>, period: Duration) -> Self {
        let name = name.into();
        Self {
            name,
            period,
            offset: Duration::ZERO,
            deadline: period,
            budget: period,
            core: None,
            standby_core: None,
            priority: 0,
            on_miss: MissPolicy::Skip,
            spin: None,
            outside_bytes: 0,
            hang_after: None,
        }
    }

    /// Delays every release by `offset`.
    pub fn offset(self, offset: Duration) -> Self {
        Self { offset, ..self }
    }

    /// Sets the deadline, and shortens the budget to fit.
    pub fn deadline(self, deadline: Duration) -> Self {
        Self { deadline, budget: self.budget.min(deadline), ..self }
    }

    /// Sets the budget.
    pub fn budget(self, budget: Duration) -> Self {
        Self { budget, ..self }
    }

    /// Pins the task to `core` under `SCHED_FIFO`.
    pub fn realtime(self, core: usize, priority: u8) -> Self {
        Self { core: Some(core), priority, ..self }
    }

    /// Gives a pinned task a second thread on `core`, at the same priority. That waits for each release
    /// too, and runs the job if the first has not begun it a microsecond later. So an interrupt or a stall
    /// on one core delays no start. Each job still runs once, with the same result; but the task must keep
    /// nothing in thread-local storage.
    pub fn standby(self, core: usize) -> Self {
        Self { standby_core: Some(core), ..self }
    }

    /// Sets the policy for misses.
    pub fn on_miss(self, on_miss: MissPolicy) -> Self {
        Self { on_miss, ..self }
    }

    /// Gives the task a way of waiting of its own.
    pub fn spin(self, spin: Spin) -> Self {
        Self { spin: Some(spin), ..self }
    }

    /// Reserves room in a journal for jobs that each read this many bytes from outside.
    pub fn outside_bytes(self, outside_bytes: usize) -> Self {
        Self { outside_bytes, ..self }
    }

    /// Sets how long after its deadline a job counts as hung.
    pub fn hang_after(self, overdue: Duration) -> Self {
        Self { hang_after: Some(overdue), ..self }
    }

    /// Releases per second.
    pub fn rate_hz(&self) -> f64 {
        1e9 / nanos(self.period) as f64
    }

    /// Whether the task asks for `SCHED_FIFO`.
    pub fn is_realtime(&self) -> bool {
        self.priority > 0
    }

    /// Its own, and its standby's.
    pub(crate) fn cores(&self) -> impl Iterator<Item = usize> {
        self.core.into_iter().chain(self.standby_core)
    }

    pub(crate) fn hang_limit(&self) -> Duration {
        self.hang_after.unwrap_or(Duration::from_secs(if self.is_realtime() { 1 } else { 10 }))
    }

    /// Whether the task begins to shut down without waiting for a release.
    pub(crate) fn is_slow(&self) -> bool {
        self.period.max(self.offset) > LONGEST_WAIT_AT_END
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let rules = [
            (!self.name.contains('\0'), "its name holds a NUL character"),
            (!self.period.is_zero(), "its period is zero"),
            (!self.deadline.is_zero(), "its deadline is zero"),
            (self.deadline <= self.period, "its deadline is past its period"),
            (self.budget <= self.deadline, "its budget is past its deadline"),
            (self.outside_bytes <= 1 << 28, "it declares over 256 MiB from outside for each job"),
            (self.priority <= 99, "its priority is over 99"),
            (self.standby_core.is_none() || self.core.is_some(), "it has a standby, but no core of its own"),
            (self.standby_core.is_none() || self.standby_core != self.core, "its standby is on its own core"),
            (self.on_miss != MissPolicy::StopAfter(0), "it would stop after zero misses"),
        ];
        match rules.into_iter().find(|(holds, _)| !holds) {
            Some((_, cause)) => Err(Error::BadSpec { task: self.name.clone(), cause }),
            None => Ok(()),
        }
    }

    pub(crate) fn grid(&self) -> Grid {
        Grid { period: nanos(self.period), offset: nanos(self.offset), deadline: nanos(self.deadline) }
    }
}

/// Which of a task's threads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Primary,
    Standby,
}

/// A thread that runs a task's jobs on the wall clock.
#[derive(Clone)]
pub(crate) struct TaskThread {
    pub(crate) task: TaskId,
    pub(crate) role: Role,
    /// The task's, but with this thread's core as `core`, and the other's as `standby_core`.
    pub(crate) spec: TaskSpec,
}

impl TaskThread {
    pub(crate) fn is_alone(&self) -> bool {
        self.spec.standby_core.is_none()
    }

    /// The kernel keeps 15 bytes of it, so the mark comes first.
    pub(crate) fn name(&self) -> String {
        format!("{}{}", if self.role == Role::Standby { "+" } else { "" }, self.spec.name)
    }
}

/// Each task's own thread, and then the standbys.
pub(crate) fn threads_of(schedule: &[TaskSpec]) -> impl Iterator<Item = TaskThread> {
    let tasks = || (0..).map(TaskId).zip(schedule);
    let primaries = tasks().map(|(task, spec)| TaskThread { task, role: Role::Primary, spec: spec.clone() });
    primaries.chain(tasks().filter(|(_, spec)| spec.standby_core.is_some()).map(|(task, spec)| {
        let spec = TaskSpec { core: spec.standby_core, standby_core: spec.core, ..spec.clone() };
        TaskThread { task, role: Role::Standby, spec }
    }))
}

/// A task's releases and deadlines. They are whole nanoseconds, so they never drift.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Grid {
    pub(crate) period: u64,
    offset: u64,
    deadline: u64,
}

impl Grid {
    pub(crate) fn release(self, job: u64) -> Time {
        Time::from_nanos(job.saturating_mul(self.period).saturating_add(self.offset))
    }

    pub(crate) fn deadline(self, job: u64) -> Time {
        self.deadline_after(self.release(job))
    }

    pub(crate) fn release_after(self, release: Time) -> Time {
        Time::from_nanos(release.as_nanos().saturating_add(self.period))
    }

    pub(crate) fn first_release_after(self, now: Time) -> Time {
        self.release(self.released_before(now + Duration::from_nanos(1)))
    }

    pub(crate) fn deadline_after(self, release: Time) -> Time {
        Time::from_nanos(release.as_nanos().saturating_add(self.deadline))
    }

    /// The first job that can still meet its deadline at `now`.
    pub(crate) fn first_open(self, now: Time) -> u64 {
        now.as_nanos().checked_sub(self.deadline(0).as_nanos()).map_or(0, |past| past / self.period + 1)
    }

    /// The number of jobs released before `end`.
    pub(crate) fn released_before(self, end: Time) -> u64 {
        end.as_nanos().saturating_sub(self.offset).div_ceil(self.period)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const MS: u64 = 1_000_000;

    fn grid() -> Grid {
        Grid { period: 10 * MS, offset: 3 * MS, deadline: 4 * MS }
    }

    #[test]
    fn a_job_is_open_until_its_deadline() {
        let open = |nanos| grid().first_open(Time::from_nanos(nanos));
        assert_eq!(
            [open(0), open(7 * MS - 1), open(7 * MS), open(17 * MS - 1), open(17 * MS)],
            [0, 0, 1, 1, 2]
        );
    }

    #[test]
    fn the_grid_is_exact_after_ten_years() {
        let job = 10 * 365 * 86_400 * 100;
        assert_eq!(grid().release(job).as_nanos(), job * 10 * MS + 3 * MS);
        assert_eq!(grid().first_open(grid().release(job)), job);
        assert_eq!(grid().released_before(grid().release(job)), job);
    }
}
