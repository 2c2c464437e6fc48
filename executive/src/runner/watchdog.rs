//! Watches the tasks' threads for a job that does not return, and for a priority or core that is taken away.
//!
//! It has a real-time thread of its own, since a job that spins under `SCHED_FIFO` starves everything
//! below it on its core. It counts time in its own ticks, so a stall of the whole host hangs no job.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use super::miss_cause::BusySpan;
use super::timeline::Timeline;
use super::wait::sleep_to_next_beat;
use crate::os::{self, KernelThread};
use crate::shared::{RunState, TaskState};
use crate::spec::TaskThread;
use crate::time::nanos;
use crate::{MissPolicy, TaskSpec, Time};

const TICK: Duration = Duration::from_millis(10);
/// Where a job that runs away holds up no other task and trips no policy. Each tick costs as much as a job.
const LAZY_TICK: Duration = Duration::from_millis(50);
const AUDIT_PERIOD: Duration = Duration::from_millis(100);
/// An overdue job keeps its priority until it has computed this long, or for the length of its deadline.
const LEAST_RUNAWAY: Duration = Duration::from_millis(20);

/// Where the watchdog runs.
pub(super) struct Placement {
    pub(super) cores: Vec<usize>,
    /// Zero if no task is real-time.
    pub(super) priority: u8,
}

impl Placement {
    /// At the lowest real-time priority it delays no job, and the kernel moves it to whichever core no
    /// task holds. Only where it has one core, and shares that, must it be above the tasks.
    pub(super) fn new(schedule: &[TaskSpec], allowed: &[usize]) -> Self {
        let top_of = |core: usize| {
            schedule
                .iter()
                .filter(|spec| spec.core.is_none() || spec.cores().any(|own| own == core))
                .map(|spec| spec.priority)
                .max()
                .unwrap_or(0)
        };
        let free: Vec<_> = allowed.iter().copied().filter(|&core| top_of(core) == 0).collect();
        let cores = if free.is_empty() { allowed.to_vec() } else { free };
        let priority = match cores[..] {
            _ if !schedule.iter().any(TaskSpec::is_realtime) => 0,
            [only] => (top_of(only) + 1).min(99),
            _ => 1,
        };
        Self { cores, priority }
    }
}

/// One thread of a task, as the watchdog sees it.
pub(super) struct Watched {
    pub(super) thread: TaskThread,
    pub(super) state: Arc<TaskState>,
    pub(super) in_kernel: KernelThread,
    pub(super) core: Option<Arc<BusySpan>>,
    pub(super) has_priority: bool,
    pub(super) has_miss_handler: bool,
    pub(super) job: Option<RunningJob>,
}

pub(super) struct RunningJob {
    deadline: Time,
    /// The thread's processor time when the job was first seen.
    cpu_ns: u64,
    overdue: Duration,
}

impl Watched {
    fn check_job(&mut self, run: &RunState, timeline: &Timeline, now_ns: u64, tick: Duration) {
        let TaskThread { spec, role, .. } = &self.thread;
        let Some(deadline) = self.state.running_on(*role) else { return };
        let now = timeline.logical(now_ns);
        let cpu_ns = self.in_kernel.cpu_ns();
        self.job.take_if(|job| job.deadline != deadline);
        let Some(job) = &mut self.job else {
            return self.job = Some(RunningJob { deadline, cpu_ns, overdue: Duration::ZERO });
        };
        if now < deadline {
            return;
        }
        job.overdue += tick.min(now - deadline);

        // A job that is only preempted or blocked uses no processor time, and starves nobody.
        let is_runaway = cpu_ns.saturating_sub(job.cpu_ns) >= nanos(spec.deadline.max(LEAST_RUNAWAY));
        if is_runaway && self.has_priority && !self.state.demotion(*role).is_in_force() {
            // Those that it starved did not wake late through any fault of the host.
            if let Some(core) = &self.core {
                let released = timeline.elapsed(timeline.monotonic_ns(deadline) - nanos(spec.deadline));
                core.extend(released, timeline.elapsed(now_ns));
            }
            self.state.demotion(*role).impose(|| self.in_kernel.demote());
        }

        let is_hung = job.overdue >= spec.hang_limit();
        if is_hung && !self.state.is_hung() {
            if timeline.waits_for_host {
                timeline.hold_at(deadline, now_ns);
            }
            self.state.hung.set(deadline);
        }
        if let MissPolicy::StopAfter(misses) = spec.on_miss {
            // A handler can run only once the job has returned, so it is waited for until the job is hung.
            let is_at_limit = !self.has_miss_handler
                && !timeline.waits_for_host
                && job.overdue >= spec.period.saturating_mul(misses - 1);
            if is_hung || is_at_limit {
                self.state.policy_tripped.store(true, Ordering::Relaxed);
                run.end.lower_to(timeline.logical(now_ns));
            }
        }
    }

    /// Asks the kernel, since `chrt` and `taskset` can change a thread from outside.
    fn audit(&self, now: Time) {
        let TaskThread { spec, role, .. } = &self.thread;
        if self.state.demotion(*role).is_in_force() {
            return;
        }
        let lost_priority =
            self.has_priority && self.in_kernel.fifo_priority().is_some_and(|is| is != spec.priority);
        let lost_core = spec.core.is_some_and(|core| self.in_kernel.is_pinned_to(core) == Some(false));
        // The number of a thread that has ended may be another's by now.
        if (lost_priority || lost_core) && self.state.frontier() != Time::NEVER {
            self.state.rescheduled_at.lower_to(now);
        }
    }
}

fn is_urgent(threads: &[Watched]) -> bool {
    let threads = || threads.iter().map(|watched| &watched.thread);
    let can_starve = |one: &TaskThread, other: &TaskThread| {
        let may_share = one.spec.core.zip(other.spec.core).is_none_or(|(own, its)| own == its);
        one.task != other.task && one.spec.is_realtime() && may_share
    };
    threads().any(|one| one.spec.on_miss != MissPolicy::Skip || threads().any(|other| can_starve(one, other)))
}

/// Returns once every task is done or hung.
pub(super) fn watch(tasks: &mut [Watched], timeline: &Timeline, run: &RunState) {
    let period = if is_urgent(tasks) { TICK } else { LAZY_TICK };
    let mut last_ns = os::monotonic_ns();
    for tick in 0_u64.. {
        if tasks.iter().all(|task| task.state.frontier() == Time::NEVER || task.state.is_hung()) {
            return;
        }
        sleep_to_next_beat(nanos(period));
        let now_ns = os::monotonic_ns();
        let length = Duration::from_nanos(now_ns - std::mem::replace(&mut last_ns, now_ns)).min(2 * period);
        let now = timeline.now(run);
        run.obey_end_flags(now);
        for task in tasks.iter_mut() {
            task.check_job(run, timeline, now_ns, length);
            if tick % (nanos(AUDIT_PERIOD) / nanos(period)) == 0 {
                task.audit(now);
            }
        }
    }
}
