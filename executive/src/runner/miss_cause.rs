//! Measures what the kernel did to one thread's jobs, and names the cause of a miss.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crate::os::Usage;
use crate::sync::AtomicU64;
use crate::{MissCause, Time};

/// Jobs this close together keep their core busy without a break: the gap is a switch of threads.
const SWITCH_NS: u64 = 50_000;
/// About the most that mapping one page takes.
const MINOR_FAULT_NS: u64 = 10_000;
/// With this long to the release, reading the kernel's counts delays no job.
const AMPLE_NS: u64 = 20_000;
/// To a job this late, reading them adds nothing that matters.
const LATE_ANYWAY_NS: u64 = 1_000_000;
/// A job that is over sooner cannot have slept, so the kernel is not asked: that would cost more than the job.
const SHORTEST_SLEEP: Duration = Duration::from_micros(2);
/// It is asked this often all the same, so that little from earlier jobs is put down to one that overruns.
const MOST_UNCOUNTED_JOBS: u32 = 16;

/// The latest span in which jobs kept a core busy. It is used only to
/// explain misses, so relaxed ordering does.
#[derive(Default)]
#[repr(align(128))]
pub(super) struct BusySpan {
    since: AtomicU64,
    until: AtomicU64,
}

impl BusySpan {
    pub(super) fn extend(&self, started: Time, finished: Time) {
        let started = started.as_nanos();
        let follows_on = started <= self.until.load(Relaxed) + SWITCH_NS;
        self.since.store(if follows_on { started.min(self.since.load(Relaxed)) } else { started }, Relaxed);
        self.until.store(finished.as_nanos(), Relaxed);
    }

    fn overlap_ns(&self, from: Time, to: Time) -> u64 {
        let (since, until) = (self.since.load(Relaxed), self.until.load(Relaxed));
        until.min(to.as_nanos()).saturating_sub(since.max(from.as_nanos()))
    }
}

/// How one job spent the time from its alarm to its end.
#[derive(Clone, Copy)]
pub(super) struct Timing {
    pub(super) spin_ns: u64,
    pub(super) lateness_ns: u64,
    pub(super) run_ns: u64,
}

/// When a task's last miss was noticed, and its cause: releases before then are late for the same one.
#[derive(Clone, Copy, Default)]
pub(super) struct Backlog(Option<(Time, MissCause)>);

impl Backlog {
    pub(super) fn extend(&mut self, noticed: Time, cause: MissCause) {
        self.0 = Some((noticed, cause));
    }
}

pub(super) struct MissAnalyser<'a> {
    core: Option<&'a BusySpan>,
    budget_ns: u64,
    usage: Usage,
    /// Since `usage` was read.
    uncounted_jobs: u32,
}

impl<'a> MissAnalyser<'a> {
    pub(super) fn new(core: Option<&'a BusySpan>, budget_ns: u64) -> Self {
        Self { core, budget_ns, usage: Usage::now(), uncounted_jobs: 0 }
    }

    /// Starts the counts afresh if there is time, so that nothing from the sleep is put down to the job.
    #[inline]
    pub(super) fn woke(&mut self, spare_ns: u64) {
        if spare_ns >= AMPLE_NS {
            self.usage = Usage::now();
        }
    }

    /// The same for a job that is late anyway: a stop of the process is a voluntary switch too.
    #[inline]
    pub(super) fn starting(&mut self, lateness_ns: u64) {
        if lateness_ns >= LATE_ANYWAY_NS {
            self.usage = Usage::now();
        }
    }

    /// Why a job did not start at its release. Ask before it runs.
    #[inline]
    pub(super) fn late_start(&self, backlog: Backlog, release: Time, started: Time) -> MissCause {
        let lateness_ns = started.as_nanos().saturating_sub(release.as_nanos());
        let crowded_out = |core: &BusySpan| core.overlap_ns(release, started) > lateness_ns / 2;
        match backlog.0 {
            Some((noticed, cause)) if release <= noticed => cause,
            _ if lateness_ns > SWITCH_NS / 10 && self.core.is_some_and(crowded_out) => MissCause::Preempted,
            _ => MissCause::WokeLate,
        }
    }

    /// Why the job that has just run ended after its deadline.
    pub(super) fn late_end(&self, timing: Timing, late_start: MissCause) -> MissCause {
        long_run(timing, self.budget_ns, Usage::now().since(self.usage)).unwrap_or(late_start)
    }

    /// The task's other thread had the job.
    pub(super) fn stood_by(&mut self) {
        self.count_sleeps(Duration::ZERO);
    }

    /// Says how often the job slept in the kernel. The system calls are made here, where no release waits
    /// for them.
    pub(super) fn job_done(&mut self, started: Time, finished: Time) -> u64 {
        if let Some(core) = self.core {
            core.extend(started, finished);
        }
        self.count_sleeps(finished - started)
    }

    fn count_sleeps(&mut self, ran: Duration) -> u64 {
        self.uncounted_jobs += 1;
        if ran < SHORTEST_SLEEP && self.uncounted_jobs < MOST_UNCOUNTED_JOBS {
            return 0;
        }
        self.uncounted_jobs = 0;
        let before = std::mem::replace(&mut self.usage, Usage::now());
        let used = self.usage.since(before);
        if ran < SHORTEST_SLEEP { 0 } else { used.voluntary_switches.saturating_sub(used.planned_sleeps) }
    }
}

/// Why a job ran long, unless it lost more time by starting late.
fn long_run(timing: Timing, budget_ns: u64, used: Usage) -> Option<MissCause> {
    let excess_ns = timing.run_ns.saturating_sub(budget_ns);
    let off_core_ns = (timing.spin_ns + timing.run_ns).saturating_sub(used.cpu_ns);
    if excess_ns <= timing.lateness_ns {
        None
    } else if used.major_faults > 0 || used.minor_faults * MINOR_FAULT_NS >= excess_ns {
        Some(MissCause::PageFault)
    } else if used.preemptions > 0 && off_core_ns >= excess_ns / 2 {
        Some(MissCause::Preempted)
    } else {
        Some(MissCause::OverBudget)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use MissCause::*;

    const US: u64 = 1000;

    fn at(micros: u64) -> Time {
        Time::from_nanos(micros * US)
    }

    #[test]
    fn a_long_run_is_put_down_to_what_took_the_time() {
        let timing = Timing { spin_ns: 100 * US, lateness_ns: 0, run_ns: 5000 * US };
        let busy = Usage { cpu_ns: 5100 * US, ..Usage::default() };
        let absent = Usage { cpu_ns: 200 * US, ..busy };
        let cases = [
            (busy, OverBudget),
            (Usage { preemptions: 1, minor_faults: 3, ..busy }, OverBudget),
            (absent, OverBudget),
            (Usage { preemptions: 1, ..absent }, Preempted),
            (Usage { major_faults: 1, ..absent }, PageFault),
            (Usage { minor_faults: 2000, ..busy }, PageFault),
        ];
        for (used, cause) in cases {
            assert_eq!(long_run(timing, 200 * US, used), Some(cause), "{used:?}");
        }
        assert_eq!(
            long_run(Timing { lateness_ns: 900 * US, run_ns: 210 * US, ..timing }, 200 * US, busy),
            None
        );
    }

    #[test]
    fn a_late_start_is_preemption_only_if_other_jobs_filled_the_wait() {
        let core = BusySpan::default();
        let (analyser, mut backlog) = (MissAnalyser::new(Some(&core), 0), Backlog::default());
        core.extend(at(900), at(1500));
        core.extend(at(1510), at(2400));
        assert_eq!(analyser.late_start(backlog, at(1000), at(2410)), Preempted);
        // After a stall of the whole machine, a more urgent job runs first but is not to blame.
        core.extend(at(33_000), at(33_100));
        assert_eq!(analyser.late_start(backlog, at(3000), at(33_110)), WokeLate);
        backlog.extend(at(40_000), PageFault);
        assert_eq!(analyser.late_start(backlog, at(39_000), at(40_001)), PageFault);
        assert_eq!(analyser.late_start(backlog, at(41_000), at(45_000)), WokeLate);
    }
}
