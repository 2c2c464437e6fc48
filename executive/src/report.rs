//! What a run measured.

use std::any::Any;
use std::time::Duration;

use crate::miss::StallRhythm;
use crate::records::Record;
use crate::time::nanos;
use crate::{Deviation, Digest, Handle, Latencies, MissCauses, Refusal, Stalls, Task, TaskSpec, Time};

/// A finished run.
#[non_exhaustive]
pub struct Report {
    /// In the order of their declaration.
    pub tasks: Vec<TaskStats>,
    /// Of every message of every job.
    pub digest: Digest,
    /// The logical time at which the run ended, and its tasks began to shut down.
    pub end: Time,
    /// Whether the run was on the wall clock and got and kept all that it asked the kernel for.
    pub realtime: bool,
    /// What a best-effort run went without, and what any run lost on the way.
    pub refusals: Vec<Refusal>,
    /// Whether the processors were kept out of deep idle states. Only root may ask for that.
    pub idle_states_held: bool,
    /// When the host kept the tasks from starting.
    pub stalls: Stalls,
    /// How long logical time stood still, under [`WallClock::wait_for_host`](crate::WallClock::wait_for_host).
    pub waited: Duration,
    /// Whether [`CountingAllocator`](crate::CountingAllocator) is the global allocator. If not,
    /// [`Tally::allocations`] says nothing.
    pub allocations_counted: bool,
    /// `None` for a task that is hung.
    pub(crate) finished: Vec<Option<Box<dyn Task>>>,
}

impl Report {
    /// A task as its last job left it.
    ///
    /// # Panics
    /// If the task [is hung](Tally::hung), or the handle comes from another executive.
    pub fn task<T: Task>(&self, handle: &Handle<T>) -> &T {
        self.try_task(handle).expect("the task's last job returned, and the handle belongs to this run")
    }

    /// Like [`task`](Self::task), but `None` for a task that is hung: its thread still has it.
    pub fn try_task<T: Task>(&self, handle: &Handle<T>) -> Option<&T> {
        let task: &dyn Any = self.finished.get(handle.id().index())?.as_deref()?;
        task.downcast_ref()
    }
}

/// One task's counts and latencies.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TaskStats {
    /// What the task asked for.
    pub spec: TaskSpec,
    /// Exact after the run. During it, and for a task that is hung, only the jobs, the take-overs, the misses and `hung`
    /// are kept up.
    pub tally: Tally,
    /// How late the kernel woke the thread.
    pub wake: Latencies,
    /// From a job's release to its start.
    pub lateness: Latencies,
    /// From a job's start to its end.
    pub run: Latencies,
    stalls: StallRhythm,
}

impl TaskStats {
    pub(crate) fn new(spec: TaskSpec) -> Self {
        let empty = Latencies::default;
        Self {
            spec,
            tally: Tally::default(),
            wake: empty(),
            lateness: empty(),
            run: empty(),
            stalls: StallRhythm::default(),
        }
    }

    /// Whether the task stalled once a second, as it does under the kernel's real-time throttling.
    pub fn looks_throttled(&self) -> bool {
        self.stalls.heard
    }

    #[inline]
    pub(crate) fn add(&mut self, record: &Record) {
        match *record {
            Record::Job(job) => {
                self.tally.jobs += 1;
                self.wake.record(job.wake_ns);
                self.lateness.record(job.lateness_ns);
                self.run.record(job.run_ns);
            }
            Record::Miss(miss) => {
                self.tally.causes.add(&miss);
                self.stalls.add(&miss);
                // Leaving out a wake-up that was too late for its job would flatter the tail.
                if miss.skipped > 0 {
                    self.lateness.record(nanos(miss.noticed - miss.release));
                }
            }
            Record::Deviation(Deviation::Overran { .. }) => self.tally.overruns += 1,
            Record::Deviation(Deviation::Skipped { count, .. }) => self.tally.skipped += count,
            Record::Takeover { .. } => self.tally.takeovers += 1,
            Record::Deviation(_) | Record::Stall(_) | Record::Outside(_) => {}
        }
    }
}

/// What happened to one task's jobs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Tally {
    /// Jobs that ran.
    pub jobs: u64,
    /// Those of them that the task's [standby](TaskSpec::standby) ran.
    pub takeovers: u64,
    /// Releases that were lost.
    pub skipped: u64,
    /// Jobs that ended after their deadline.
    pub overruns: u64,
    /// Why releases were lost and jobs ended late. A replay knows no causes.
    pub causes: MissCauses,
    /// Whether the misses in a row reached the limit of the task's [`MissPolicy`](crate::MissPolicy).
    pub miss_limit_reached: bool,
    /// Times that a job went on without a late producer.
    pub late_inputs: u64,
    /// Messages that a receiver lost to a full ring.
    pub refused: u64,
    /// Calls to the allocator from within jobs. Zero unless they were
    /// [counted](Report::allocations_counted).
    pub allocations: u64,
    /// Times that a job slept in the kernel: its voluntary context switches. Only the wall clock counts them.
    pub sleeps: u64,
    /// Records that the supervisor was too slow for. With any, the run's journal is incomplete.
    pub records_lost: u64,
    /// Whether a job panicked.
    pub panicked: bool,
    /// Whether a job [has not returned](TaskSpec::hang_after).
    pub hung: bool,
    /// Jobs that computed so long past their deadline that they lost their real-time priority, until
    /// they returned.
    pub demotions: u64,
    /// Whether the time was up while the task still had to [shut down](Task::shut_down), or that panicked.
    pub shutdown_unfinished: bool,
    /// In a replay, reads from outside for which the journal had no value.
    pub inputs_missing: u64,
}

impl Tally {
    /// Deadlines that were not met.
    pub fn missed(&self) -> u64 {
        self.skipped + self.overruns
    }
}
