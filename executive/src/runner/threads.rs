//! The threads of a run on the wall clock: one or two for each task, and the watchdog.

use std::collections::BTreeMap;
use std::panic::resume_unwind;
use std::sync::{Arc, OnceLock, mpsc};
use std::thread::{self, JoinHandle};

use super::Worker;
use super::cycle::Cycle;
use super::handover::Handover;
use super::miss_cause::BusySpan;
use super::supervisor::POLL_PERIOD;
use super::timeline::Timeline;
use super::watchdog::{self, Placement, Watched};
use crate::host::{self, Host};
use crate::os::{self, KernelThread};
use crate::shared::RunState;
use crate::spec::{TaskThread, threads_of};
use crate::spin::Margin;
use crate::{Error, Refusal, Spin, TaskSpec};

/// Stacks are locked whole, so they are kept small.
pub(crate) const STACK_BYTES: usize = 1 << 20;
const WATCHDOG_STACK_BYTES: usize = 128 << 10;
/// Messages are passed by value, and an unoptimised build copies one at every call on its way.
const MESSAGE_COPIES: usize = 32;

pub(super) struct Threads {
    run: Arc<RunState>,
    /// The go-ahead, or `None` if the run was called off.
    start: Arc<OnceLock<Option<Arc<Timeline>>>>,
    tasks: Vec<RunningTask>,
    watchdog: Option<JoinHandle<()>>,
}

/// Its threads share the worker's ownership, so that one which hangs can be left behind.
struct RunningTask {
    handover: Arc<Handover>,
    stack_bytes: usize,
    has_miss_handler: bool,
    threads: Vec<JoinHandle<()>>,
}

impl RunningTask {
    fn new(worker: Worker) -> Self {
        Self {
            stack_bytes: STACK_BYTES + MESSAGE_COPIES * worker.largest_message_bytes,
            has_miss_handler: worker.has_miss_handler(),
            handover: Arc::new(Handover::new(worker)),
            threads: Vec::new(),
        }
    }

    fn is_finished(&self) -> bool {
        self.threads.iter().all(JoinHandle::is_finished)
    }

    /// `None` if it is hung.
    fn join(self) -> Option<Worker> {
        for thread in self.threads.into_iter().filter(JoinHandle::is_finished) {
            thread.join().unwrap_or_else(|panic| resume_unwind(panic));
        }
        Arc::into_inner(self.handover)?.into_worker()
    }
}

impl Threads {
    pub(super) fn new(run: Arc<RunState>, workers: Vec<Worker>) -> Self {
        let tasks = workers.into_iter().map(RunningTask::new).collect();
        Self { run, start: Arc::default(), tasks, watchdog: None }
    }

    /// Starts them, and waits until each has its core and priority. Gives the refusal of the highest
    /// priority, whose remedy serves for all.
    pub(super) fn spawn(
        &mut self,
        schedule: &[TaskSpec],
        spin: Spin,
        allowed: &[usize],
    ) -> Result<Option<Refusal>, Error> {
        let mut cores = BTreeMap::<usize, Arc<BusySpan>>::new();
        let (mut watched, mut refused) = (Vec::new(), None);
        for thread in threads_of(schedule) {
            let spec = &thread.spec;
            let core = spec.core.map(|core| Arc::clone(cores.entry(core).or_default()));
            let margin = Margin::new(spin, spec, schedule);
            let Some(prepared) = self.spawn_task(thread.clone(), margin, core)? else {
                let core = spec.core.unwrap_or_default();
                return Err(Error::MissingCore { task: spec.name.clone(), core, allowed: allowed.to_vec() });
            };
            if spec.is_realtime() && !prepared.has_priority {
                refused = refused.max(Some(spec.priority));
            }
            watched.push(prepared);
        }
        self.spawn_watchdog(watched, Placement::new(schedule, allowed))?;
        Ok(refused.map(|priority| Host::this().explain_fifo_refusal(priority)))
    }

    /// `None` if the thread cannot have its core.
    fn spawn_task(
        &mut self,
        thread: TaskThread,
        margin: Margin,
        core: Option<Arc<BusySpan>>,
    ) -> Result<Option<Watched>, Error> {
        let task = &mut self.tasks[thread.task.index()];
        let (run, start, name) = (Arc::clone(&self.run), Arc::clone(&self.start), thread.name());
        let (handover, has_miss_handler) = (Arc::clone(&task.handover), task.has_miss_handler);
        let (prepared, preparation) = mpsc::sync_channel(1);
        let body = move || {
            let watched = prepare_thread(&thread.spec).map(|has_priority| Watched {
                thread: thread.clone(),
                state: Arc::clone(&run.tasks[thread.task.index()]),
                in_kernel: KernelThread::current(),
                core: core.clone(),
                has_priority,
                has_miss_handler,
                job: None,
            });
            let _ = prepared.send(watched);
            drop(prepared);
            if let Some(timeline) = start.wait() {
                Cycle::new(&thread, core.as_deref(), timeline, &run).run(&handover, margin);
            }
        };
        task.threads.push(spawn(name, task.stack_bytes, body)?);
        Ok(preparation.recv().expect("a thread reports before it can end"))
    }

    fn spawn_watchdog(&mut self, mut watched: Vec<Watched>, placement: Placement) -> Result<(), Error> {
        let (run, start) = (Arc::clone(&self.run), Arc::clone(&self.start));
        let (prepared, preparation) = mpsc::sync_channel::<()>(0);
        let body = move || {
            let _mask = os::CoreMask::confine_to(&placement.cores);
            // If it is refused, the kernel's throttling still leaves a normal thread some time.
            if placement.priority > 0 {
                os::take_fifo_priority(placement.priority);
            }
            drop(prepared);
            if let Some(timeline) = start.wait() {
                watchdog::watch(&mut watched, timeline, &run);
            }
        };
        self.watchdog = Some(spawn("watchdog".into(), WATCHDOG_STACK_BYTES, body)?);
        let _ = preparation.recv();
        Ok(())
    }

    pub(super) fn go_ahead(&self, timeline: Arc<Timeline>) {
        let _ = self.start.set(Some(timeline));
    }

    pub(super) fn are_done_or_hung(&self) -> bool {
        self.tasks.iter().zip(&self.run.tasks).all(|(task, state)| task.is_finished() || state.is_hung())
    }

    /// `None` for a task that is hung.
    pub(super) fn join(&mut self) -> Vec<Option<Worker>> {
        self.tasks.drain(..).map(RunningTask::join).collect()
    }
}

/// However the supervisor ends, the tasks shut down first, and none is left waiting for the go-ahead.
impl Drop for Threads {
    fn drop(&mut self) {
        if let Some(timeline) = self.start.get_or_init(|| None) {
            self.run.end.lower_to(timeline.now(&self.run));
        }
        while !self.are_done_or_hung() {
            thread::sleep(POLL_PERIOD);
        }
        let _ = self.watchdog.take().map(JoinHandle::join);
    }
}

fn spawn(
    name: String,
    stack_bytes: usize,
    body: impl FnOnce() + Send + 'static,
) -> Result<JoinHandle<()>, Error> {
    let thread = thread::Builder::new().name(name.clone()).stack_size(stack_bytes).spawn(body);
    thread.map_err(|error| Error::Spawn { task: name, source: host::name_limit(error) })
}

/// `None` if the thread cannot have its core. Otherwise says whether it has `SCHED_FIFO`.
fn prepare_thread(spec: &TaskSpec) -> Option<bool> {
    if spec.core.is_some_and(|core| !os::pin_to(core)) {
        return None;
    }
    os::minimise_timer_slack();
    if spec.is_realtime() {
        os::panic_without_the_heap();
    }
    Some(spec.is_realtime() && os::take_fifo_priority(spec.priority))
}
