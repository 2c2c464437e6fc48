//! A second thread, on another core, that runs the jobs which the first is late for.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::thread;
use std::time::Duration;

use hotstick_executive::analysis::analyse;
use hotstick_executive::{
    Clock, Error, Executive, Job, MissPolicy, Shutdown, Spin, Task, TaskSpec, allowed_cores,
};

use crate::{Step, alone, declare, ms, run, run_and_replay, waiting_wall, wall};

/// `None` on a machine with one core. Neither thread spins, so each wins some of the jobs.
fn with_standby(period: Duration) -> Option<TaskSpec> {
    let [first, second, ..] = allowed_cores()[..] else { return None };
    Some(TaskSpec::new("task", period).realtime(second, 20).standby(first).spin(Spin::Off))
}

fn is_on_standby() -> bool {
    thread::current().name() == Some("+task")
}

#[test]
fn each_job_runs_once_and_in_order_and_the_digest_is_that_of_virtual_time() {
    let Some(spec) = with_standby(ms(1)) else { return };
    let on_standby = Arc::new(AtomicU64::new(0));
    let build = || {
        let (mut executive, [task, reader]) =
            declare([spec.clone(), TaskSpec::new("reader", ms(5))], ms(300));
        let ((mut sender, mut receiver), mut sums) = (task.channel_to(&reader, 1), reader.sender(1));
        let (mut jobs, on_standby) = (0, Arc::clone(&on_standby));
        let count = move |job: &mut Job| {
            assert_eq!(job.index(), jobs);
            jobs += 1;
            on_standby.fetch_add(is_on_standby().into(), Relaxed);
            sender.send(job, jobs);
        };
        executive.install(task, Step(count));
        let sum = move |job: &mut Job| {
            let sum: u64 = std::iter::from_fn(|| receiver.recv(job)).sum();
            sums.send(job, sum);
        };
        executive.install(reader, Step(sum));
        executive
    };
    let report = run(build(), waiting_wall());
    let tally = report.tasks[0].tally;
    assert_eq!((tally.jobs, tally.takeovers, tally.panicked), (300, on_standby.load(Relaxed), false));
    assert_eq!(report.digest, run(build(), Clock::Virtual).digest);
}

#[test]
#[ignore = "needs root, for SCHED_FIFO"]
fn the_standby_runs_the_jobs_while_a_more_urgent_task_holds_the_core() {
    let Some(spec) = with_standby(ms(2)) else { return };
    let hog = TaskSpec::new("hog", ms(250)).offset(ms(1)).realtime(spec.core.unwrap(), 30);
    let (mut executive, [task, hog]) = declare([spec, hog], ms(200));
    let jobs = Arc::new(AtomicU64::new(0));
    let counted = Arc::clone(&jobs);
    executive.install(task, Step(move |_: &mut Job| _ = counted.fetch_add(1, Relaxed)));
    // Without a standby it would hold the core until the watchdog demotes it.
    let hold = move |_: &mut Job| {
        let (before, began) = (jobs.load(Relaxed), std::time::Instant::now());
        while jobs.load(Relaxed) < before + 10 && began.elapsed() < ms(200) {}
    };
    executive.install(hog, Step(hold));
    let report = run(executive, wall());
    assert!(report.realtime && report.tasks[0].tally.takeovers >= 9, "{:?}", report.tasks[0].tally);
}

#[test]
fn an_overrun_lets_no_second_thread_into_the_task_and_is_replayed() {
    let Some(spec) = with_standby(ms(2)) else { return };
    let build = || {
        let (mut executive, [slot]) = declare([spec.clone()], ms(200));
        let (mut sender, mut jobs) = (slot.sender(1), 0);
        let step = move |job: &mut Job| {
            jobs += 1;
            if jobs % 10 == 1 {
                job.outside(|| thread::sleep(ms(7)));
            }
            sender.send(job, job.skipped());
        };
        executive.install(slot, Step(step));
        executive
    };
    let tally = run_and_replay(build, wall())[0].tasks[0].tally;
    assert!(tally.overruns >= 1 && tally.jobs + tally.skipped == 100, "{tally:?}");
    assert_eq!(tally.causes.iter().map(|(_, count)| count).sum::<u64>(), tally.missed());
}

#[test]
fn a_job_that_hangs_on_either_thread_is_demoted_and_ends_the_run() {
    let Some(spec) = with_standby(ms(2)) else { return };
    for hangs_on_standby in [false, true] {
        let released = Arc::new(AtomicBool::new(false));
        let is_released = Arc::clone(&released);
        let spec = spec.clone().on_miss(MissPolicy::StopAfter(1000)).hang_after(ms(150));
        let hang =
            move |_: &mut Job| while is_on_standby() == hangs_on_standby && !is_released.load(Relaxed) {};
        let report = run(alone(spec, Duration::MAX, hang), wall());
        released.store(true, Relaxed);
        let tally = report.tasks[0].tally;
        assert!(tally.hung && tally.miss_limit_reached, "{tally:?}");
        assert_eq!(tally.demotions, u64::from(report.realtime));
    }
}

#[test]
fn a_slow_task_shuts_down_once_without_waiting_for_its_release() {
    struct CountShutdowns(u32);
    impl Task for CountShutdowns {
        fn step(&mut self, _: &mut Job) {}

        fn shut_down(&mut self, _: &mut Job) -> Shutdown {
            self.0 += 1;
            Shutdown::Done
        }
    }
    let Some(spec) = with_standby(Duration::from_secs(86_400)) else { return };
    let (mut executive, [slot]) = declare([spec], ms(20));
    let task = executive.install(slot, CountShutdowns(0));
    assert_eq!(run(executive, wall()).task(&task).0, 1);
}

#[test]
fn a_standby_counts_in_full_on_its_own_core() {
    let bus = TaskSpec::new("bus", ms(10)).budget(ms(2)).realtime(1, 90).standby(0);
    let plant = TaskSpec::new("plant", ms(10)).budget(ms(3)).realtime(0, 50);
    let cores = analyse(&[bus, plant], Spin::Fixed(ms(1)));
    let responses: Vec<_> =
        cores[0].tasks.iter().map(|task| (task.task.0, task.is_standby, task.worst)).collect();
    assert_eq!(responses, [(0, true, Some(ms(2))), (1, false, Some(ms(5)))]);
    assert!((cores[0].load - 0.7).abs() < 1e-9 && (cores[1].load - 0.3).abs() < 1e-9);
}

#[test]
fn a_standby_needs_a_core_that_exists_and_is_not_the_tasks() {
    let (spec, core) = (TaskSpec::new("task", ms(1)), allowed_cores()[0]);
    for bad in [spec.clone().standby(0), spec.clone().realtime(1, 10).standby(1)] {
        assert!(matches!(Executive::new().declare(bad), Err(Error::BadSpec { .. })));
    }
    let refused = alone(spec.realtime(core, 10).standby(900), ms(5), |_| ()).run(wall(), &mut ());
    assert!(matches!(refused, Err(Error::MissingCore { core: 900, .. })));
}
