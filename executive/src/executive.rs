//! Declaring tasks, joining them, and choosing a clock.

use std::cell::RefCell;
use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::channel::Frontier;
use crate::runner::{self, MissHandler, Supervisor, Worker};
use crate::{
    Error, Job, Journal, Message, Observer, Receiver, Report, Ring, Sender, Spin, Task, TaskSpec, Time,
};

/// A set of tasks, ready to run on either clock.
///
/// [`declare`](Self::declare) each task, join the [`Slot`]s with channels, [`install`](Self::install)
/// the tasks that own the channels' ends, and [`run`](Self::run).
pub struct Executive {
    declared: Vec<Declared>,
    rings: Vec<Ring>,
    end: Time,
}

struct Declared {
    spec: TaskSpec,
    frontier: Arc<Frontier>,
    task: Option<Box<dyn Task>>,
    on_miss_limit: MissHandler,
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
        Self { declared: Vec::new(), rings: Vec::new(), end: Time::NEVER }
    }

    /// Reserves a place in the schedule.
    pub fn declare(&mut self, spec: TaskSpec) -> Result<Slot, Error> {
        spec.validate()?;
        let id = TaskId(self.declared.len() as u16);
        let frontier = Arc::new(Frontier::new(spec.grid().deadline(0)));
        let on_miss_limit = Box::new(|job: &mut Job, _| job.end_run());
        self.declared.push(Declared {
            spec: spec.clone(),
            frontier: Arc::clone(&frontier),
            task: None,
            on_miss_limit,
        });
        Ok(Slot { id, spec, frontier, inboxes: RefCell::default() })
    }

    /// Puts a task in its place. The handle finds it again in the [`Report`].
    pub fn install<T: Task>(&mut self, slot: Slot, task: T) -> Handle<T> {
        self.declared[slot.id.index()].task = Some(Box::new(task));
        self.rings.extend(slot.inboxes.into_inner());
        Handle { id: slot.id, task: PhantomData }
    }

    /// Replaces what [`MissPolicy::StopAfter`](crate::MissPolicy::StopAfter) does for this task, which
    /// is to end the run. A machine that must brake first sends a message from here instead.
    ///
    /// `handler` is part of the job, just before the task's `step`, and gets the number of misses in a row.
    pub fn on_miss_limit(&mut self, slot: &Slot, handler: impl FnMut(&mut Job, u64) + Send + 'static) {
        self.declared[slot.id.index()].on_miss_limit = Box::new(handler);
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

    /// Runs until a job ends the run or the time is up. The calling thread is the supervisor: it
    /// keeps the histograms and calls the observer.
    pub fn run(self, clock: Clock, observer: &mut dyn Observer) -> Result<Report, Error> {
        let mut supervisor = Supervisor::new(observer, self.end);
        let mut workers = Vec::new();
        for Declared { spec, frontier, task, on_miss_limit } in self.declared {
            let task = task.ok_or_else(|| Error::NotInstalled { task: spec.name.clone() })?;
            let records = supervisor.watch(&spec, &clock);
            workers.push(Worker::new(spec, task, on_miss_limit, frontier, records));
        }
        match clock {
            Clock::Wall(settings) => runner::run_on_wall_clock(workers, supervisor, settings),
            Clock::Virtual => Ok(runner::run_in_virtual_time(workers, supervisor, &[])),
            Clock::VirtualWithStalls(stalls) => Ok(runner::run_in_virtual_time(workers, supervisor, &stalls)),
            Clock::Replay(mut journal) => {
                for (index, worker) in (0..).zip(&mut workers) {
                    worker.follow(journal.take_script(TaskId(index)));
                }
                Ok(runner::run_in_virtual_time(workers, supervisor, &[]))
            }
        }
    }
}

/// A task's number, in the order of declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct TaskId(pub u16);

impl TaskId {
    /// Its place in [`Report::tasks`].
    pub fn index(self) -> usize {
        self.0.into()
    }
}

/// A declared task that has no code yet. Channels are made from it, and sized from its rate.
pub struct Slot {
    id: TaskId,
    spec: TaskSpec,
    pub(crate) frontier: Arc<Frontier>,
    inboxes: RefCell<Vec<Ring>>,
}

impl Slot {
    /// The number under which an [`Observer`] hears of the task.
    pub fn id(&self) -> TaskId {
        self.id
    }

    /// What the task was declared with.
    pub fn spec(&self) -> &TaskSpec {
        &self.spec
    }

    /// A channel on which this task sends at most `per_job` messages per job. Only this task may
    /// use the sender.
    pub fn sender<T: Message>(&self, per_job: usize) -> Sender<T> {
        Sender::new(self, per_job)
    }

    /// Like [`sender`](Self::sender), with a first receiver.
    pub fn channel_to<T: Message>(&self, consumer: &Slot, per_job: usize) -> (Sender<T>, Receiver<T>) {
        let mut sender = self.sender(per_job);
        let receiver = sender.subscribe(consumer);
        (sender, receiver)
    }

    /// Notes a ring that leads to this task, and numbers it.
    pub(crate) fn add_inbox(&self, ring: Ring) -> u16 {
        let mut inboxes = self.inboxes.borrow_mut();
        inboxes.push(ring);
        (inboxes.len() - 1) as u16
    }
}

/// Finds an installed task in the [`Report`].
pub struct Handle<T> {
    id: TaskId,
    task: PhantomData<fn() -> T>,
}

impl<T> Handle<T> {
    /// The number under which an [`Observer`] hears of the task.
    pub fn id(&self) -> TaskId {
        self.id
    }
}
