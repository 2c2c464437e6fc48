//! Starts a thread for each task, and supervises them against the monotonic clock.

use std::sync::Arc;
use std::time::Duration;

use super::phase::origin_clear_of_tick;
use super::supervisor::POLL_PERIOD;
use super::threads::Threads;
use super::timeline::Timeline;
use super::wait::sleep_to_next_beat;
use super::{Supervisor, Worker};
use crate::host::{self, Host};
use crate::time::nanos;
use crate::{Error, Refusal, Report, TaskId, TaskSpec, Time, WallClock, os};

/// From the go-ahead to time zero, for every thread to reach its first sleep.
const HEAD_START_NS: u64 = 20_000_000;

pub(crate) fn run_on_wall_clock(
    workers: Vec<Worker>,
    mut supervisor: Supervisor,
    settings: WallClock,
) -> Result<Report, Error> {
    let schedule: Vec<_> = workers.iter().map(|worker| worker.spec.clone()).collect();
    let wants_realtime = schedule.iter().any(TaskSpec::is_realtime);
    let wants_lock = settings.lock_memory.unwrap_or(wants_realtime);

    // Threads without a core or a priority of their own inherit these.
    let allowed = os::allowed_cores();
    let _mask = os::CoreMask::confine_to(&supervisor_cores(&schedule, &allowed));
    let _policy = os::NormalPolicy::enter();
    if wants_lock {
        os::keep_freed_memory();
        if Host::this().lock_limit().is_some() {
            os::share_one_heap();
        }
    }

    let run = Arc::clone(&supervisor.run);
    let mut threads = Threads::new(Arc::clone(&run), workers);
    let mut refusals = Vec::from_iter(threads.spawn(&schedule, settings.spin, &allowed)?);
    let memory = wants_lock.then(host::lock_memory).transpose();
    refusals.extend(memory.as_ref().err());
    if let (Some(&refusal), false) = (refusals.first(), settings.best_effort) {
        return Err(Error::NotRealtime(refusal));
    }
    let wants_awake = settings.hold_off_idle_states.unwrap_or(wants_realtime);
    let idle_states = wants_awake.then(os::hold_off_idle_states).flatten();

    supervisor.observer.started(&refusals);
    let earliest_ns = os::monotonic_ns() + HEAD_START_NS;
    let origin_ns = match settings.start_on_second {
        true => earliest_ns.next_multiple_of(nanos(Duration::from_secs(1))),
        false => origin_clear_of_tick(earliest_ns, os::tick_ns(), &schedule),
    };
    supervisor.observer.time_zero(Duration::from_nanos(origin_ns));
    let timeline = Arc::new(Timeline::new(origin_ns, settings.wait_for_host));
    threads.go_ahead(Arc::clone(&timeline));
    let poll_period = settings.poll_period.unwrap_or(POLL_PERIOD).clamp(POLL_PERIOD / 10, POLL_PERIOD * 10);
    let mut now = Time::START;
    while !threads.are_done_or_hung() {
        sleep_to_next_beat(nanos(poll_period));
        now = now.max(timeline.now(&run));
        supervisor.poll_with_overdue_jobs(now);
    }

    let report = supervisor.finish(threads.join(), now)?;
    refusals.extend((0..).map(TaskId).zip(&run.tasks).filter_map(|(task, state)| {
        Some(Refusal::Rescheduled {
            task,
            at: Some(state.rescheduled_at.get()).filter(|&at| at != Time::NEVER)?,
        })
    }));
    let (realtime, idle_states_held) = (refusals.is_empty(), idle_states.is_some());
    Ok(Report { realtime, refusals, idle_states_held, waited: timeline.waited(), ..report })
}

/// The cores without a real-time thread; or else those with only standbys; or else all but the most urgent task's.
fn supervisor_cores(schedule: &[TaskSpec], allowed: &[usize]) -> Vec<usize> {
    let realtime = || schedule.iter().filter(|spec| spec.is_realtime());
    let most_urgent = realtime().max_by_key(|spec| spec.priority).and_then(|spec| spec.core);
    let without =
        |is_taken: &dyn Fn(usize) -> bool| allowed.iter().copied().filter(|&core| !is_taken(core)).collect();
    let choices: [Vec<usize>; 3] = [
        without(&|core| realtime().any(|spec| spec.cores().any(|own| own == core))),
        without(&|core| realtime().any(|spec| spec.core == Some(core))),
        without(&|core| most_urgent == Some(core)),
    ];
    choices.into_iter().find(|cores| !cores.is_empty()).unwrap_or_else(|| allowed.to_vec())
}
