//! Runs each task on a thread of its own, against the monotonic clock.

use std::sync::atomic::AtomicU64;
use std::sync::{Arc, OnceLock, mpsc};
use std::thread::{self, Scope, ScopedJoinHandle};

use super::supervisor::POLL_PERIOD;
use super::{Supervisor, Worker};
use crate::observer::Record;
use crate::spin::Margin;
use crate::{Error, Refusal, Report, Spin, TaskSpec, Time, WallClock, os};

/// Stacks are locked whole, so they are kept small.
const STACK_BYTES: usize = 1 << 20;
/// From the go-ahead to time zero, for every thread to reach its first sleep.
const HEAD_START_NS: u64 = 20_000_000;

/// What the threads share.
struct Run {
    /// Time zero on the monotonic clock, or `None` if the run was called off.
    origin: OnceLock<Option<u64>>,
    end: Arc<AtomicU64>,
    spin: Spin,
}

type Preparation = Result<Option<Refusal>, Error>;

pub(crate) fn run_on_wall_clock(
    mut workers: Vec<Worker>,
    mut supervisor: Supervisor,
    settings: WallClock,
) -> Result<Report, Error> {
    let run = Run { origin: OnceLock::new(), end: Arc::clone(&supervisor.end), spin: settings.spin };
    let allowed = os::allowed_cores();
    let wants_realtime = workers.iter().any(|worker| worker.spec.is_realtime());
    // Threads without a core of their own inherit this mask.
    let _mask = os::CoreMask::confine_to(&supervisor_cores(&workers, &allowed));

    let (now, refusals) = thread::scope(|scope| {
        // However this closure ends, no thread may be left waiting or running without a supervisor.
        let _call_off = CallOff(&run);
        let (threads, mut refusals) = spawn_all(scope, &mut workers, &run, &allowed)?;
        let memory = wants_realtime.then(os::LockedMemory::acquire);
        refusals.extend(matches!(memory, Some(None)).then_some(Refusal::MemoryLock));
        if let (Some(&refusal), false) = (refusals.first(), settings.best_effort) {
            return Err(Error::NotRealtime(refusal));
        }
        let _idle_states = wants_realtime.then(os::hold_off_idle_states);

        supervisor.observer.started(&refusals);
        let origin = os::monotonic_ns() + HEAD_START_NS;
        let _ = run.origin.set(Some(origin));
        while !threads.iter().all(ScopedJoinHandle::is_finished) {
            thread::sleep(POLL_PERIOD);
            supervisor.poll(since(origin));
        }
        Ok((since(origin), refusals))
    })?;
    Ok(supervisor.finish(workers, now, Some(refusals)))
}

struct CallOff<'a>(&'a Run);

impl Drop for CallOff<'_> {
    fn drop(&mut self) {
        let _ = self.0.origin.set(None);
    }
}

/// The cores without a real-time task or, if there are none, all but the most urgent task's.
fn supervisor_cores(workers: &[Worker], allowed: &[usize]) -> Vec<usize> {
    let realtime = || workers.iter().map(|worker| &worker.spec).filter(|spec| spec.is_realtime());
    let most_urgent = realtime().max_by_key(|spec| spec.priority).and_then(|spec| spec.core);
    let without =
        |is_taken: &dyn Fn(usize) -> bool| allowed.iter().copied().filter(|&core| !is_taken(core)).collect();
    let choices: [Vec<usize>; 2] = [
        without(&|core| realtime().any(|spec| spec.core == Some(core))),
        without(&|core| most_urgent == Some(core)),
    ];
    choices.into_iter().find(|cores| !cores.is_empty()).unwrap_or_else(|| allowed.to_vec())
}

/// Starts the threads, and waits until each has its core and priority.
fn spawn_all<'scope>(
    scope: &'scope Scope<'scope, '_>,
    workers: &'scope mut [Worker],
    run: &'scope Run,
    allowed: &'scope [usize],
) -> Result<(Vec<ScopedJoinHandle<'scope, ()>>, Vec<Refusal>), Error> {
    let (mut threads, mut refusals) = (Vec::new(), Vec::new());
    for worker in workers {
        let task = worker.spec.name.clone();
        let (prepared, preparation) = mpsc::sync_channel::<Preparation>(1);
        let thread = thread::Builder::new().name(task.clone()).stack_size(STACK_BYTES).spawn_scoped(
            scope,
            move || {
                let _ = prepared.send(prepare_thread(&worker.spec, allowed));
                if let Some(origin) = *run.origin.wait() {
                    cycle(worker, run, origin);
                }
            },
        );
        threads.push(thread.map_err(|source| Error::Spawn { task, source })?);
        refusals.extend(preparation.recv().expect("a thread reports before it can end")?);
    }
    Ok((threads, refusals))
}

fn prepare_thread(spec: &TaskSpec, allowed: &[usize]) -> Preparation {
    if let Some(core) = spec.core
        && !os::pin_to(core)
    {
        return Err(Error::MissingCore { task: spec.name.clone(), core, allowed: allowed.to_vec() });
    }
    os::minimise_timer_slack();
    let refused = spec.is_realtime() && !os::take_fifo_priority(spec.priority);
    Ok(refused.then_some(Refusal::Fifo { priority: spec.priority }))
}

/// The real-time loop.
fn cycle(worker: &mut Worker, run: &Run, origin: u64) {
    let spin = if worker.spec.is_realtime() { run.spin } else { Spin::Off };
    let mut margin = Margin::new(spin, worker.spec.period);
    while let Some(release) = worker.next_release(&run.end) {
        let (wake_ns, started) = wait_until(origin + release.as_nanos(), margin.nanos());
        let started = Time::from_nanos(started - origin);
        let lateness_ns = started.as_nanos() - release.as_nanos();
        if worker.next_release(&run.end).is_none() {
            break;
        }
        if worker.skip_expired(started, &run.end) {
            worker.ledger.records.push(Record::Overslept { lateness_ns });
            continue;
        }
        let deadline = worker.next_deadline();
        worker.step(&run.end);
        let finished = since(origin);
        worker.ledger.tally.overruns += u64::from(finished > deadline);
        worker.record(wake_ns, lateness_ns, finished.as_nanos() - started.as_nanos());
        margin.learn(wake_ns);
    }
}

/// Sleeps until `margin_ns` before `release`, and spins the rest. Returns how late the kernel woke
/// the thread, and the time.
#[inline]
fn wait_until(release: u64, margin_ns: u64) -> (u64, u64) {
    let alarm = release.saturating_sub(margin_ns);
    let mut now = os::monotonic_ns();
    let mut wake_ns = 0;
    if now < alarm {
        os::sleep_until(alarm);
        now = os::monotonic_ns();
        wake_ns = now.saturating_sub(alarm);
    }
    // No `pause` here: a hypervisor takes a run of them as a cue to deschedule the core.
    while now < release {
        now = os::monotonic_ns();
    }
    (wake_ns, now)
}

fn since(origin: u64) -> Time {
    Time::from_nanos(os::monotonic_ns().saturating_sub(origin))
}
