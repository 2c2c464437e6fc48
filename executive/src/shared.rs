//! What the threads of a run know of each other. All of it is atomic, so nobody waits for anybody.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::time::Duration;

use crate::spec::Role;
use crate::sync::{AtomicBool, AtomicU64};
use crate::{TaskSpec, Time};

/// A [`Time`] that threads share. Only its value passes between them.
#[derive(Debug)]
pub(crate) struct SharedTime(AtomicU64);

impl SharedTime {
    pub(crate) fn new(time: Time) -> Self {
        Self(AtomicU64::new(time.as_nanos()))
    }

    #[inline]
    pub(crate) fn get(&self) -> Time {
        Time::from_nanos(self.0.load(Relaxed))
    }

    #[inline]
    pub(crate) fn set(&self, time: Time) {
        self.0.store(time.as_nanos(), Relaxed);
    }

    pub(crate) fn lower_to(&self, time: Time) {
        self.0.fetch_min(time.as_nanos(), Relaxed);
    }
}

/// How far one task has got.
#[derive(Debug)]
#[repr(C, align(128))]
pub(crate) struct TaskState {
    /// The deadline of its first unfinished job. Messages due before it are complete, so a consumer
    /// sees all of a job's messages or none.
    frontier: AtomicU64,
    /// The deadlines of the jobs that panicked: at most one in `step`, and one in `shut_down`.
    panics: [SharedTime; 2],
    /// On the wall clock, the deadline of the job that is running. Between jobs it is `NEVER`.
    running: SharedTime,
    /// Whether that job is on the standby.
    runs_on_standby: AtomicBool,
    /// The deadline of the last job that the watchdog found hung.
    pub(crate) hung: SharedTime,
    /// Of its own thread, and of its standby.
    demotions: [Demotion; 2],
    /// Whether the watchdog has carried out the task's miss policy.
    pub(crate) policy_tripped: AtomicBool,
    /// When the task no longer needs the simulated plants.
    pub(crate) shut_down_at: SharedTime,
    /// When its thread was first found with another priority or core than it was given.
    pub(crate) rescheduled_at: SharedTime,
}

impl TaskState {
    pub(crate) fn new(spec: &TaskSpec) -> Self {
        let never = || SharedTime::new(Time::NEVER);
        Self {
            frontier: AtomicU64::new(spec.grid().deadline(0).as_nanos()),
            panics: [never(), never()],
            running: never(),
            runs_on_standby: AtomicBool::new(false),
            hung: SharedTime::new(Time::START),
            demotions: Default::default(),
            policy_tripped: AtomicBool::new(false),
            shut_down_at: if spec.is_slow() { SharedTime::new(Time::START) } else { never() },
            rescheduled_at: never(),
        }
    }

    #[inline]
    pub(crate) fn advance_to(&self, deadline: Time) {
        // Pairs with the load in `frontier`: whoever sees this deadline also sees all that came before it.
        self.frontier.store(deadline.as_nanos(), Release);
    }

    #[inline]
    pub(crate) fn frontier(&self) -> Time {
        Time::from_nanos(self.frontier.load(Acquire))
    }

    /// Takes back the messages of the job with this deadline. Call it before the frontier moves on.
    pub(crate) fn withdraw(&self, deadline: Time) {
        self.panics[usize::from(self.panics[0].get() != Time::NEVER)].set(deadline);
    }

    #[inline]
    pub(crate) fn has_withdrawn(&self, deadline: Time) -> bool {
        deadline >= self.panics[0].get() && self.panics.iter().any(|panic| panic.get() == deadline)
    }

    #[inline]
    pub(crate) fn begin_job(&self, role: Role, deadline: Time) {
        self.runs_on_standby.store(role == Role::Standby, Relaxed);
        // Pairs with the load in `running_on`, so that the watchdog never blames the job on the other thread.
        self.running.0.store(deadline.as_nanos(), Release);
    }

    #[inline]
    pub(crate) fn end_job(&self) {
        self.running.set(Time::NEVER);
    }

    /// The deadline of the job that is running, or `NEVER`.
    pub(crate) fn running(&self) -> Time {
        self.running.get()
    }

    /// The same, if this thread has it. Should that job end meanwhile, the answer may be about the next.
    pub(crate) fn running_on(&self, role: Role) -> Option<Time> {
        let deadline = Time::from_nanos(self.running.0.load(Acquire));
        let is_its = self.runs_on_standby.load(Relaxed) == (role == Role::Standby);
        (is_its && deadline != Time::NEVER).then_some(deadline)
    }

    pub(crate) fn is_hung(&self) -> bool {
        self.running.get() == self.hung.get()
    }

    #[inline]
    pub(crate) fn demotion(&self, role: Role) -> &Demotion {
        &self.demotions[role as usize]
    }

    pub(crate) fn demotions(&self) -> u64 {
        self.demotions.iter().map(|demotion| demotion.0.load(Relaxed).div_ceil(2)).sum()
    }
}

/// Counts the times that the watchdog took a thread's priority away, and that the thread took it back. They
/// take turns, so it is odd while the thread is demoted. Each store follows its system call, and pairs with
/// the other side's load.
#[derive(Debug, Default)]
pub(crate) struct Demotion(AtomicU64);

impl Demotion {
    #[inline]
    pub(crate) fn is_in_force(&self) -> bool {
        self.0.load(Acquire) % 2 == 1
    }

    /// For the watchdog, while none is in force.
    pub(crate) fn impose(&self, lower_priority: impl FnOnce()) {
        lower_priority();
        self.0.fetch_add(1, Release);
    }

    /// For the thread itself, between jobs.
    #[inline]
    pub(crate) fn undo<T>(&self, raise_priority: impl FnOnce() -> T) {
        if self.is_in_force() {
            raise_priority();
            self.0.fetch_add(1, Release);
        }
    }
}

/// The user's own, which a signal handler may set.
type EndFlag = Arc<std::sync::atomic::AtomicBool>;

/// What concerns all the tasks.
pub(crate) struct RunState {
    /// Releases from this time on are for shutting down.
    pub(crate) end: SharedTime,
    pub(crate) shutdown_limit: Duration,
    pub(crate) tasks: Vec<Arc<TaskState>>,
    end_flags: Vec<EndFlag>,
    /// The span of [`Job::rehearse_stall`](crate::Job::rehearse_stall).
    stall_from: SharedTime,
    stall_until: SharedTime,
}

impl RunState {
    pub(crate) fn new(
        end: Time,
        end_flags: Vec<EndFlag>,
        shutdown_limit: Duration,
        tasks: Vec<Arc<TaskState>>,
    ) -> Self {
        let [stall_from, stall_until] = [Time::NEVER, Time::START].map(SharedTime::new);
        Self { end: SharedTime::new(end), shutdown_limit, tasks, end_flags, stall_from, stall_until }
    }

    /// Ends the run at `now` if one of the user's flags is set.
    #[inline]
    pub(crate) fn obey_end_flags(&self, now: Time) {
        if self.end_flags.iter().any(|flag| flag.load(Relaxed)) {
            self.end.lower_to(now);
        }
    }

    /// Whether a task was still shutting down at `time`.
    pub(crate) fn is_shutting_down(&self, time: Time) -> bool {
        self.tasks.iter().any(|task| task.shut_down_at.get() > time && !task.is_hung())
    }

    pub(crate) fn rehearse_stall(&self, from: Time, length: Duration) {
        self.stall_from.set(from);
        self.stall_until.set(from + length);
    }

    /// The end of the rehearsed stall, if `time` lies in it.
    #[inline]
    pub(crate) fn stalled_until(&self, time: Time) -> Option<Time> {
        Some(self.stall_until.get()).filter(|&until| time < until && self.stall_from.get() <= time)
    }
}
