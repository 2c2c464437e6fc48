//! Declaring tasks, joining them, and choosing a clock.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::runner::{self, Installed, MissHandler, Supervisor, Worker};
use crate::shared::{RunState, TaskState};
use crate::{
    Error, Handle, Job, Journal, Observer, Report, Ring, Slot, Spin, Task, TaskId, TaskSpec, Time, port,
};

/// Ample for drives to brake, and to confirm it.
const SHUTDOWN_LIMIT: Duration = Duration::from_secs(5);

/// A set of tasks, ready to run on either clock.
///
/// [`declare`](Self::declare) each task, join the [`Slot`]s with channels, [`install`](Self::install)
/// the tasks that own the channels' ends, and [`run`](Self::run).
pub struct Executive {
    declared: Vec<Declared>,
    rings: Vec<Ring>,
    end: Time,
    end_flags: Vec<Arc<AtomicBool>>,
    shutdown_limit: Duration,
}

struct Declared {
    spec: TaskSpec,
    state: Arc<TaskState>,
    installed: Option<Installed>,
    on_miss_limit: Option<MissHandler>,
}

/// What releases the jobs.
#[non_exhaustive]
pub enum Clock {
    /// The monotonic clock, with a thread per task.
    Wall(WallClock),
    /// One thread, as fast as it goes. Nothing is missed.
    Virtual,
    /// Virtual time in which the whole machine stalls for these spans, to rehearse misses.
    VirtualWithStalls(Vec<Range<Time>>),
    /// Virtual time, with the misses and the outside input of an earlier run.
    Replay(Journal),
}

/// The settings of a run on the wall clock.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct WallClock {
    /// How real-time threads wait for a release.
    pub spin: Spin,
    /// Whether to run even if the kernel refuses `SCHED_FIFO` or locked memory.
    pub best_effort: bool,
    /// Whether to lock the process's memory. With `None`, it is locked if any task is real-time.
    pub lock_memory: Option<bool>,
    /// Whether to keep the processors out of deep idle states. With `None`, likewise.
    pub hold_off_idle_states: Option<bool>,
    /// Whether logical time waits for a late job. The threads still run on the wall clock, and their
    /// lateness is measured, but nothing is missed, so the run has the digest of the virtual one. Time
    /// that is lost is not made up. Real devices do not wait: use this only with simulated ones.
    pub wait_for_host: bool,
    /// Whether the run starts on a whole second of the monotonic clock, in step with other processes that do.
    /// Otherwise it starts where its releases keep clear of the kernel's tick.
    pub start_on_second: bool,
    /// How often the [`Observer`] is polled, from 1 ms to 100 ms. With `None`, every 10 ms.
    pub poll_period: Option<Duration>,
}

impl WallClock {
    /// Runs even if the kernel refuses `SCHED_FIFO` or locked memory.
    pub fn best_effort() -> Self {
        Self { best_effort: true, ..Self::default() }
    }
}

impl Default for Executive {
    fn default() -> Self {
        Self::new()
    }
}

impl Executive {
    /// An executive without tasks.
    pub fn new() -> Self {
        port::restart_numbering();
        Self {
            declared: Vec::new(),
            rings: Vec::new(),
            end: Time::NEVER,
            end_flags: Vec::new(),
            shutdown_limit: SHUTDOWN_LIMIT,
        }
    }

    /// Reserves a place in the schedule.
    pub fn declare(&mut self, spec: TaskSpec) -> Result<Slot, Error> {
        spec.validate()?;
        let id = TaskId(self.declared.len() as u16);
        let state = Arc::new(TaskState::new(&spec));
        self.declared.push(Declared {
            spec: spec.clone(),
            state: Arc::clone(&state),
            installed: None,
            on_miss_limit: None,
        });
        Ok(Slot::new(id, spec, state))
    }

    /// Puts a task in its place. The handle finds it again in the [`Report`].
    pub fn install<T: Task>(&mut self, slot: Slot, task: T) -> Handle<T> {
        port::restart_numbering();
        let (id, ends) = (slot.id(), slot.into_ends());
        self.rings.extend(ends.rings());
        self.declared[id.index()].installed = Some(Installed { task: Box::new(task), ends });
        Handle::new(id)
    }

    /// Replaces what [`MissPolicy::StopAfter`](crate::MissPolicy::StopAfter) does for this task, which
    /// is to end the run. A machine with a stop sequence of its own sends a message from here instead.
    ///
    /// `handler` is part of the job, just before the task's `step`, and gets the number of misses in a row.
    /// If that job is lost too, it runs alone, late, and sees no new messages. A job that
    /// [hangs](TaskSpec::hang_after) cannot run it, and ends the run.
    pub fn on_miss_limit(&mut self, slot: &Slot, handler: impl FnMut(&mut Job, u64) + Send + 'static) {
        self.declared[slot.id().index()].on_miss_limit = Some(Box::new(handler));
    }

    /// The rings that lead to the tasks installed so far.
    pub fn rings(&self) -> &[Ring] {
        &self.rings
    }

    /// The schedule so far, in the order of declaration.
    pub fn specs(&self) -> impl Iterator<Item = &TaskSpec> {
        self.declared.iter().map(|declared| &declared.spec)
    }

    /// Bounds the run, in case no job calls [`Job::end_run`](crate::Job::end_run).
    pub fn end_after(&mut self, limit: Duration) {
        self.end = Time::START + limit;
    }

    /// Ends the run once `flag` is set, as by a signal handler. Every task's thread looks at it before
    /// each job, so the stop depends on no other.
    pub fn end_when(&mut self, flag: Arc<AtomicBool>) {
        self.end_flags.push(flag);
    }

    /// Bounds how long each task may take to [shut down](Task::shut_down). The default is 5 s.
    pub fn shutdown_limit(&mut self, limit: Duration) {
        self.shutdown_limit = limit;
    }

    /// Runs until a job ends the run or the time is up, and the tasks have shut down. The calling thread
    /// is the supervisor: it keeps the histograms and calls the observer.
    pub fn run(self, mut clock: Clock, observer: &mut dyn Observer) -> Result<Report, Error> {
        let states = self.declared.iter().map(|declared| Arc::clone(&declared.state)).collect();
        let end_flags = if matches!(clock, Clock::Replay(_)) { Vec::new() } else { self.end_flags };
        let run = Arc::new(RunState::new(self.end, end_flags, self.shutdown_limit, states));
        let mut supervisor = Supervisor::new(observer, Arc::clone(&run));
        let mut workers = Vec::new();
        for (id, Declared { spec, state, installed, on_miss_limit }) in (0..).map(TaskId).zip(self.declared) {
            let installed = installed.ok_or_else(|| Error::NotInstalled { task: spec.name.clone() })?;
            let records = supervisor.watch(&spec, &clock);
            let mut worker = Worker::new(id, spec, installed, on_miss_limit, state, records);
            if let Clock::Replay(journal) = &mut clock {
                worker.follow(journal.take_script(id))?;
            }
            workers.push(worker);
        }
        match clock {
            Clock::Wall(settings) => runner::run_on_wall_clock(workers, supervisor, settings),
            Clock::VirtualWithStalls(stalls) => runner::run_in_virtual_time(workers, supervisor, stalls),
            Clock::Virtual | Clock::Replay(_) => runner::run_in_virtual_time(workers, supervisor, Vec::new()),
        }
    }
}
