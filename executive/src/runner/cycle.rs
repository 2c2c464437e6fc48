//! The real-time loop, of a task's own thread and of its standby alike.

use super::Worker;
use super::handover::{Handover, Unavailable};
use super::miss_cause::{BusySpan, MissAnalyser, Timing};
use super::timeline::Timeline;
use super::wait::{Woken, wait};
use super::worker::Arrival;
use crate::records::Record;
use crate::shared::{RunState, TaskState};
use crate::spec::{Role, TaskThread};
use crate::spin::Margin;
use crate::stall::WallStall;
use crate::time::nanos;
use crate::{MissCause, Time, os};

/// A standby leaves a job this long to the task's own thread, whose caches are warm with it.
const STANDBY_GRACE_NS: u64 = 1000;

/// One thread's part in running a task.
pub(super) struct Cycle<'a> {
    thread: &'a TaskThread,
    state: &'a TaskState,
    analyser: MissAnalyser<'a>,
    timeline: &'a Timeline,
    run: &'a RunState,
}

/// What a thread waits for.
#[derive(Clone, Copy)]
struct Due {
    release: Time,
    /// When a slow task begins to shut down, if that is before the release.
    early: Option<Time>,
    monotonic_ns: u64,
}

impl<'a> Cycle<'a> {
    /// Call it on the thread itself.
    pub(super) fn new(
        thread: &'a TaskThread,
        core: Option<&'a BusySpan>,
        timeline: &'a Timeline,
        run: &'a RunState,
    ) -> Self {
        let analyser = MissAnalyser::new(core, nanos(thread.spec.budget));
        Self { thread, state: &run.tasks[thread.task.index()], analyser, timeline, run }
    }

    /// Runs the jobs that this thread gets, until the task has shut down.
    pub(super) fn run(mut self, handover: &Handover, mut margin: Margin) {
        let (spec, timeline, run) = (&self.thread.spec, self.timeline, self.run);
        let (is_alone, is_slow) = (self.thread.is_alone(), spec.is_slow());
        let grace_ns = if self.thread.role == Role::Standby { STANDBY_GRACE_NS } else { 0 };
        let mut found_busy = false;
        while let Some(mut release) = handover.next_release() {
            if std::mem::take(&mut found_busy) {
                release = release.max(spec.grid().first_release_after(timeline.logical(os::monotonic_ns())));
                // Should that job ever return, its own thread shuts the task down.
                if self.state.is_hung() && release >= run.end.get() {
                    return;
                }
            }
            let claim = (is_alone || is_slow).then(|| handover.claim(release).ok()).flatten();
            // Whoever has had the worker answers for its next release: the other thread may have found it busy.
            let release = claim.as_ref().and_then(|worker| worker.next_release()).unwrap_or(release);
            let early = claim.as_ref().and_then(|worker| worker.early_shutdown(run));
            // With no other thread to leave the job to, the claim is made before the wait.
            let claim = claim.filter(|_| is_alone);

            let due = Due { release, early, monotonic_ns: timeline.monotonic_ns(early.unwrap_or(release)) };
            let on_waking = |spare_ns| {
                self.analyser.woke(spare_ns);
                claim.iter().for_each(|worker| worker.warm_up());
                std::hint::black_box(handover.next_release());
            };
            let alarm_ns = due.monotonic_ns.saturating_sub(margin.nanos());
            let Some(mut woken) = wait(alarm_ns, due.monotonic_ns.saturating_add(grace_ns), on_waking) else {
                continue;
            };
            if let Some(until) = run.stalled_until(release).filter(|_| early.is_none()) {
                woken.now_ns = sit_out_stall(timeline, until);
            }
            match claim.map_or_else(|| handover.claim(release), Ok) {
                Ok(mut worker) => self.attend(&mut worker, due, woken),
                Err(cause) => {
                    found_busy = cause == Unavailable::Busy;
                    self.analyser.stood_by();
                }
            }
            self.state.demotion(self.thread.role).undo(|| os::take_fifo_priority(spec.priority));
            margin.learn(woken.wake_ns);
        }
    }

    /// Runs the worker's next job, or gives up the releases that have expired.
    #[inline(always)]
    fn attend(&mut self, worker: &mut Worker, due: Due, woken: Woken) {
        let (timeline, run) = (self.timeline, self.run);
        // After an overrun on the other thread it may be an earlier one than this thread waited for.
        let release = worker.next_release().unwrap_or(due.release);
        let due_ns = if release < due.release { timeline.monotonic_ns(release) } else { due.monotonic_ns };
        let woke_late_ns = woken.now_ns.saturating_sub(due_ns);
        let (due_at, woke) = (timeline.elapsed(due_ns), timeline.elapsed(woken.now_ns));
        let late_start = self.analyser.late_start(worker.backlog, due_at, woke);

        // Logical time went on without a job that hung, so its task skips what has expired since.
        let waits_for_host = timeline.waits_for_host && !worker.last_job_hung;
        let (mut ready_ns, mut arrival) = (woken.now_ns, None);
        if waits_for_host {
            let lost_its_window = due.early.is_none() && woke_late_ns >= nanos(worker.spec.deadline);
            if late_start == MissCause::WokeLate && lost_its_window {
                worker.ledger.records.push(Record::Stall(WallStall { release, from: due_at, until: woke }));
            }
            ready_ns = timeline.wait_for_turn(run, due.early.unwrap_or(release), worker.next_deadline());
        } else {
            arrival = Some(Arrival { time: timeline.logical(ready_ns), cause: late_start });
        }
        self.analyser.starting(ready_ns.saturating_sub(due_ns));
        run.obey_end_flags(release);
        let Some(plan) = worker.plan(run, arrival) else {
            return worker.backlog.extend(woke, late_start);
        };

        let deadline = worker.next_deadline();
        self.state.begin_job(self.thread.role, deadline);
        // Read where the task's own first instruction would read it.
        let mut started_ns = ready_ns;
        let was_a_job = worker.run(plan, run, arrival, || started_ns = os::monotonic_ns());
        let finished_ns = os::monotonic_ns();
        worker.last_job_hung = self.state.is_hung();
        self.state.end_job();

        let lateness_ns = if due.early.is_some() { 0 } else { woke_late_ns + (started_ns - ready_ns) };
        let timing = Timing { spin_ns: woken.spin_ns, lateness_ns, run_ns: finished_ns - started_ns };
        if was_a_job && timeline.logical(finished_ns) > deadline {
            let cause = self.analyser.late_end(timing, late_start);
            worker.backlog.extend(timeline.elapsed(finished_ns), cause);
            if timeline.waits_for_host && !worker.last_job_hung {
                timeline.hold_at(deadline, finished_ns);
            } else {
                worker.overran(timeline.logical(finished_ns), cause);
            }
        }
        if was_a_job {
            if self.thread.role == Role::Standby {
                worker.count_takeover();
            }
            worker.record(woken.wake_ns, timing.lateness_ns, timing.run_ns);
        }
        worker.ledger.tally.sleeps +=
            self.analyser.job_done(timeline.elapsed(started_ns), timeline.elapsed(finished_ns));
    }
}

#[cold]
fn sit_out_stall(timeline: &Timeline, until: Time) -> u64 {
    os::sleep_until(timeline.monotonic_ns(until));
    os::monotonic_ns()
}
