//! Starts a thread for each task, and supervises them against the monotonic clock.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock, mpsc};
use std::thread::{self, Scope, ScopedJoinHandle};

use super::cycle::{cycle, since};
use super::phase::origin_clear_of_tick;
use super::supervisor::POLL_PERIOD;
use super::witness::BusySpan;
use super::{Supervisor, Worker};
use crate::host::{self, Host};
use crate::spin::Margin;
use crate::{Error, Refusal, Report, Spin, TaskSpec, WallClock, os};

/// Stacks are locked whole, so they are kept small.
pub(crate) const STACK_BYTES: usize = 1 << 20;
/// From the go-ahead to time zero, for every thread to reach its first sleep.
const HEAD_START_NS: u64 = 20_000_000;

/// What the threads share.
struct Run {
    /// Time zero on the monotonic clock, or `None` if the run was called off.
    origin: OnceLock<Option<u64>>,
    end: Arc<AtomicU64>,
    spin: Spin,
    schedule: Vec<TaskSpec>,
    cores: BTreeMap<usize, BusySpan>,
}

pub(crate) fn run_on_wall_clock(
    mut workers: Vec<Worker>,
    mut supervisor: Supervisor,
    settings: WallClock,
) -> Result<Report, Error> {
    let schedule: Vec<_> = workers.iter().map(|worker| worker.spec.clone()).collect();
    let wants_realtime = schedule.iter().any(TaskSpec::is_realtime);
    let wants_lock = settings.lock_memory.unwrap_or(wants_realtime);
    let cores = schedule.iter().filter_map(|spec| Some((spec.core?, BusySpan::default()))).collect();
    let run = Run {
        origin: OnceLock::new(),
        end: Arc::clone(&supervisor.end),
        spin: settings.spin,
        schedule,
        cores,
    };

    // Threads without a core or a priority of their own inherit these.
    let allowed = os::allowed_cores();
    let _mask = os::CoreMask::confine_to(&supervisor_cores(&run.schedule, &allowed));
    let _policy = os::NormalPolicy::enter();
    if wants_lock && Host::this().lock_limit().is_some() {
        os::share_one_heap();
    }

    let (now, refusals, idle_states_held) = thread::scope(|scope| {
        let _call_off = CallOff(&run);
        let (threads, mut refusals) = spawn_all(scope, &mut workers, &run, &allowed)?;
        let memory = wants_lock.then(host::lock_memory).transpose();
        refusals.extend(memory.as_ref().err());
        if let (Some(&refusal), false) = (refusals.first(), settings.best_effort) {
            return Err(Error::NotRealtime(refusal));
        }
        let wants_awake = settings.hold_off_idle_states.unwrap_or(wants_realtime);
        let idle_states = wants_awake.then(os::hold_off_idle_states).flatten();

        supervisor.observer.started(&refusals);
        let origin = origin_clear_of_tick(os::monotonic_ns() + HEAD_START_NS, os::tick_ns(), &run.schedule);
        let _ = run.origin.set(Some(origin));
        while !threads.iter().all(ScopedJoinHandle::is_finished) {
            thread::sleep(POLL_PERIOD);
            supervisor.poll(since(origin));
        }
        Ok((since(origin), refusals, idle_states.is_some()))
    })?;
    Ok(Report { idle_states_held, ..supervisor.finish(workers, now, Some(refusals)) })
}

/// However the supervisor ends, no thread may be left waiting or running without it.
struct CallOff<'a>(&'a Run);

impl Drop for CallOff<'_> {
    fn drop(&mut self) {
        let _ = self.0.origin.set(None);
        if thread::panicking() {
            self.0.end.store(0, Ordering::Relaxed);
        }
    }
}

/// The cores without a real-time task or, if there are none, all but the most urgent task's.
fn supervisor_cores(schedule: &[TaskSpec], allowed: &[usize]) -> Vec<usize> {
    let realtime = || schedule.iter().filter(|spec| spec.is_realtime());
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
    let (mut threads, mut refused) = (Vec::new(), None);
    for worker in workers {
        let (task, priority) = (worker.spec.name.clone(), worker.spec.priority);
        let margin = Margin::new(run.spin, &worker.spec, &run.schedule);
        let core = worker.spec.core.map(|core| &run.cores[&core]);
        let (prepared, preparation) = mpsc::sync_channel(1);
        let body = move || {
            let _ = prepared.send(prepare_thread(&worker.spec, allowed));
            drop(prepared);
            if let Some(origin) = *run.origin.wait() {
                cycle(worker, margin, core, origin, &run.end);
            }
        };
        let thread =
            thread::Builder::new().name(task.clone()).stack_size(STACK_BYTES).spawn_scoped(scope, body);
        threads.push(thread.map_err(|source| Error::Spawn { task, source })?);
        if !preparation.recv().expect("a thread reports before it can end")? {
            refused = refused.max(Some(priority));
        }
    }
    // The remedy for the highest priority serves for all.
    Ok((threads, refused.map(|priority| Host::this().explain_fifo_refusal(priority)).into_iter().collect()))
}

/// Says whether the thread got its priority.
fn prepare_thread(spec: &TaskSpec, allowed: &[usize]) -> Result<bool, Error> {
    if let Some(core) = spec.core
        && !os::pin_to(core)
    {
        return Err(Error::MissingCore { task: spec.name.clone(), core, allowed: allowed.to_vec() });
    }
    os::minimise_timer_slack();
    Ok(!spec.is_realtime() || os::take_fifo_priority(spec.priority))
}
