//! Misses: their causes, the policies, and what cannot cause one.

use std::hint::black_box;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{fs, thread};

use hotstick_executive::{
    Clock, Executive, Job, Journal, MissCause, MissPolicy, Observer, Refusal, Report, TaskSpec, Time,
    WallClock, allowed_cores,
};

use crate::{Step, ms};

fn alone(spec: TaskSpec, limit: Duration, step: impl FnMut(&mut Job) + Send + 'static) -> Executive {
    let mut executive = Executive::new();
    let slot = executive.declare(spec).unwrap();
    executive.install(slot, Step(step));
    executive.end_after(limit);
    executive
}

fn stalled(executive: Executive, stalls_ms: &[(u64, u64)]) -> Report {
    let stalls = stalls_ms.iter().map(|&(from, to)| Time::START + ms(from)..Time::START + ms(to));
    executive.run(Clock::VirtualWithStalls(stalls.collect()), &mut ()).unwrap()
}

fn on_wall_clock(executive: Executive, observer: &mut dyn Observer) -> Report {
    let mut settings = WallClock::best_effort();
    settings.lock_memory = Some(false);
    executive.run(Clock::Wall(settings), observer).unwrap()
}

/// A busy machine can add a cause of its own, so a few runs may be needed.
fn assert_first_task_misses_for(cause: MissCause, build: impl Fn() -> Executive) {
    let tallies = (0..20).map(|_| on_wall_clock(build(), &mut ()).tasks[0].tally);
    let mut explained = tallies.inspect(|tally| {
        assert_eq!(tally.causes.iter().map(|(_, count)| count).sum::<u64>(), tally.missed());
    });
    assert!(explained.any(|tally| tally.overruns > 0 && tally.causes.count(cause) == tally.missed()));
}

fn burn(span: Duration) {
    let start = Instant::now();
    while start.elapsed() < span {}
}

#[test]
fn a_job_that_blocks_is_over_budget_and_so_are_the_releases_that_it_costs() {
    let spec = TaskSpec::new("blocks", ms(20)).budget(ms(5));
    assert_first_task_misses_for(MissCause::OverBudget, || {
        alone(spec.clone(), ms(60), |_| thread::sleep(ms(70)))
    });
}

#[test]
fn a_job_that_loses_its_core_is_preempted() {
    let core = allowed_cores()[0];
    assert_first_task_misses_for(MissCause::Preempted, || {
        let hog_done = Arc::new(AtomicBool::new(false));
        let (done, patience) = (Arc::clone(&hog_done), ms(500));
        let victim = TaskSpec::new("victim", ms(100)).deadline(ms(30)).realtime(core, 10);
        let mut executive = alone(victim, ms(50), move |_| {
            let start = Instant::now();
            while !done.load(Ordering::Relaxed) && start.elapsed() < patience {}
        });
        let hog = executive.declare(TaskSpec::new("hog", ms(100)).offset(ms(5)).realtime(core, 20)).unwrap();
        executive.install(
            hog,
            Step(move |_: &mut Job| {
                burn(ms(60));
                hog_done.store(true, Ordering::Relaxed);
            }),
        );
        executive
    });
}

#[test]
fn a_job_that_touches_fresh_memory_misses_by_page_faults() {
    let spec = TaskSpec::new("touches", ms(100)).deadline(ms(3));
    assert_first_task_misses_for(MissCause::PageFault, || {
        alone(spec.clone(), ms(50), |_| drop(black_box(vec![vec![1_u8; 1 << 16]; 1000])))
    });
}

#[test]
fn only_misses_in_a_row_reach_the_limit() {
    let build = || alone(TaskSpec::new("strict", ms(10)).on_miss(MissPolicy::StopAfter(3)), ms(500), |_| {});
    let patient = stalled(build(), &[(10, 30), (40, 60), (70, 90)]);
    assert_eq!((patient.end, patient.tasks[0].tally.miss_limit_reached), (Time::START + ms(500), false));
    assert_eq!(patient.tasks[0].tally.causes.to_string(), "6 woke late");
    let stopped = stalled(build(), &[(10, 40)]);
    assert_eq!((stopped.end, stopped.tasks[0].tally.miss_limit_reached), (Time::START + ms(50), true));
}

#[test]
fn a_stop_for_late_endings_is_reproduced_by_the_journal() {
    let build = || {
        let mut executive = Executive::new();
        let spec = TaskSpec::new("slow", ms(40)).deadline(ms(10)).on_miss(MissPolicy::StopAfter(2));
        let slot = executive.declare(spec).unwrap();
        let mut alarm = slot.sender(1);
        executive.on_miss_limit(&slot, move |job, misses| {
            alarm.send(job, (job.index(), misses));
            job.end_run();
        });
        executive.install(slot, Step(|job: &mut Job| job.outside(|| thread::sleep(ms(15)))));
        executive
    };
    let mut journal = Journal::default();
    let recorded = on_wall_clock(build(), &mut journal);
    let replayed = build().run(Clock::Replay(journal), &mut ()).unwrap();
    assert!(replayed.tasks[0].tally.miss_limit_reached);
    assert_eq!((replayed.digest, replayed.end), (recorded.digest, recorded.end));
    assert_eq!(replayed.tasks[0].tally.missed(), recorded.tasks[0].tally.missed());
}

#[test]
fn a_stall_once_a_second_is_recognised_as_throttling() {
    let looks_throttled = |ends: [u64; 4]| {
        let executive = alone(TaskSpec::new("task", ms(1)), ms(6000), |_| {});
        stalled(executive, &ends.map(|end| (end - 50, end))).tasks[0].looks_throttled()
    };
    assert!(looks_throttled([700, 1700, 2704, 3700]));
    assert!(!looks_throttled([700, 1700, 2300, 3700]));
}

#[test]
fn a_task_at_half_the_rate_runs_on_exactly_every_second_beat() {
    let spec = TaskSpec::new("half", ms(4)).realtime(allowed_cores()[0], 10);
    let report = on_wall_clock(
        alone(spec, ms(200), |job| assert_eq!(job.now(), Time::START + ms(4 * job.index()))),
        &mut (),
    );
    let tally = report.tasks[0].tally;
    assert_eq!((tally.panicked, tally.jobs + tally.skipped), (false, 50));
}

#[test]
fn no_job_waits_for_an_observer_that_is_blocked() {
    /// Stands for a terminal that takes nothing until the last job has run.
    struct Blocked(Arc<AtomicBool>);
    impl Observer for Blocked {
        fn poll(&mut self, _: Time, _: &[hotstick_executive::TaskStats]) {
            while !self.0.load(Ordering::Relaxed) {
                thread::sleep(ms(5));
            }
        }
    }
    let finished = Arc::new(AtomicBool::new(false));
    let (mut observer, mut jobs) = (Blocked(Arc::clone(&finished)), 0);
    let executive = alone(TaskSpec::new("task", ms(1)), Duration::MAX, move |job| {
        jobs += 1;
        if jobs == 3300 {
            finished.store(true, Ordering::Relaxed);
            job.end_run();
        }
    });
    let tally = on_wall_clock(executive, &mut observer).tasks[0].tally;
    assert!(tally.jobs == 3300 && tally.records_lost > 0, "{tally:?}");
}

#[test]
fn a_thread_has_the_priority_that_it_asked_for_or_the_run_says_that_it_has_not() {
    fn priority_of_this_thread() -> u8 {
        let stat = fs::read_to_string("/proc/thread-self/stat").unwrap();
        stat.rsplit(") ").next().unwrap().split(' ').nth(37).unwrap().parse().unwrap()
    }
    let mut executive = Executive::new();
    let specs =
        [TaskSpec::new("urgent", ms(10)).realtime(allowed_cores()[0], 37), TaskSpec::new("helper", ms(10))];
    let mut taps = specs.map(|spec| {
        let slot = executive.declare(spec).unwrap();
        let mut sender = slot.sender(1);
        let tap = sender.tap();
        executive.install(slot, Step(move |job: &mut Job| sender.send(job, priority_of_this_thread())));
        tap
    });
    executive.end_after(ms(300));
    let report = on_wall_clock(executive, &mut ());
    let refused = matches!(report.refusals[..], [Refusal::Fifo { priority: 37, .. }]);
    assert_eq!(report.realtime, !refused);
    assert!(taps[0].drain().all(|(_, priority)| priority == if refused { 0 } else { 37 }));
    assert!(taps[1].drain().all(|(_, priority)| priority == 0));
}
