//! Models of all that the threads of a run share, on the executive's own types. `loom` runs each in every
//! order of its threads, and with every stale value that the memory model allows, as ARM may show them.
//! `.ci/try-loom` runs them. Loom cannot see into `rtrb`, so what travels on its rings is not checked here.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use loom::cell::UnsafeCell;
use loom::thread::{self, JoinHandle};

use super::handover::{Handover, Unavailable};
use super::timeline::Timeline;
use super::worker::Arrival;
use super::{Installed, Worker};
use crate::records::{RecordReceiver, record_ring};
use crate::shared::{RunState, TaskState};
use crate::spec::Role;
use crate::sync::AtomicU64;
use crate::{Job, Journal, MissCause, MissPolicy, Slot, Task, TaskId, TaskSpec, TaskStats, Time};

const PERIOD: Duration = Duration::from_millis(1);

fn release(job: u32) -> Time {
    Time::START + PERIOD * job
}

/// Loom's own stacks are too small for a job.
fn spawn<T: Send + 'static>(body: impl FnOnce() -> T + Send + 'static) -> JoinHandle<T> {
    thread::Builder::new().stack_size(1 << 16).spawn(body).unwrap()
}

fn model(body: fn()) {
    loom::model(move || spawn(body).join().unwrap());
}

fn slot(id: u16, spec: TaskSpec) -> Slot {
    let state = Arc::new(TaskState::new(&spec));
    Slot::new(TaskId(id), spec, state)
}

fn run_of(slots: &[&Slot]) -> Arc<RunState> {
    let states = slots.iter().map(|slot| Arc::clone(&slot.state)).collect();
    Arc::new(RunState::new(Time::NEVER, Vec::new(), PERIOD, states))
}

struct Step<F>(F);

impl<F: FnMut(&mut Job) + Send + 'static> Task for Step<F> {
    fn step(&mut self, job: &mut Job) {
        self.0(job);
    }
}

fn worker(slot: Slot, step: impl FnMut(&mut Job) + Send + 'static) -> (Worker, RecordReceiver) {
    let (id, spec, state) = (slot.id(), slot.spec().clone(), Arc::clone(&slot.state));
    let (sender, receiver) = record_ring(&spec, PERIOD, false);
    let installed = Installed { task: Box::new(Step(step)), ends: slot.into_ends() };
    (Worker::new(id, spec, installed, None, state, sender), receiver)
}

fn attend(worker: &mut Worker, run: &RunState, now: Time) {
    let arrival = Some(Arrival { time: now, cause: MissCause::WokeLate });
    if worker.plan(run, arrival).is_some_and(|plan| worker.run(plan, run, arrival, || ())) {
        worker.record(0, 0, 0);
    }
}

/// What a thread does when it wakes at `now`: it attends to releases until none is due, or the other thread has
/// the worker.
fn wake(handover: &Handover, run: &RunState, now: Time) {
    while let Some(due) = handover.next_release().filter(|&next| next <= now) {
        match handover.claim(due) {
            Ok(mut worker) => attend(&mut worker, run, now),
            Err(Unavailable::Finished) => {}
            Err(Unavailable::Busy) => return,
        }
    }
}

/// The jobs that ran. Loom fails the model if two threads reach it without an order between them.
struct JobLog(UnsafeCell<Vec<u64>>);

#[expect(unsafe_code, reason = "the model checks the accesses")]
impl JobLog {
    fn push(&self, job: u64) {
        // SAFETY: loom runs one thread at a time.
        self.0.with_mut(|jobs| unsafe { (*jobs).push(job) });
    }
}

/// Two threads wake at these times. Gives the jobs that ran, the worker, and what the supervisor heard.
fn race(spec: TaskSpec, wakes: [&'static [u32]; 2]) -> (Vec<u64>, Worker, TaskStats) {
    let slot = slot(0, spec.clone());
    let (run, log) = (run_of(&[&slot]), JobLog(UnsafeCell::new(Vec::new())));
    let (ran, jobs) = std::sync::mpsc::channel();
    let (worker, mut records) = worker(slot, move |job| {
        log.push(job.index());
        ran.send(job.index()).unwrap();
    });
    let handover = Arc::new(Handover::new(worker));
    let threads = wakes.map(|wakes| {
        let (handover, run) = (Arc::clone(&handover), Arc::clone(&run));
        spawn(move || wakes.iter().for_each(|&job| wake(&handover, &run, release(job))))
    });
    threads.into_iter().for_each(|thread| thread.join().unwrap());
    let mut heard = TaskStats::new(spec);
    records.drain(TaskId(0), &mut heard, None, &mut Journal::default());
    (jobs.try_iter().collect(), Arc::into_inner(handover).unwrap().into_worker().unwrap(), heard)
}

#[test]
fn a_release_for_which_both_threads_wake_is_run_exactly_once() {
    model(|| {
        let (jobs, worker, _) = race(TaskSpec::new("task", PERIOD), [&[0], &[0]]);
        assert_eq!((jobs, worker.next_release()), (vec![0], Some(release(1))));
    });
}

#[test]
fn a_thread_with_a_stale_release_never_runs_the_next_job_early() {
    model(|| {
        let slot = slot(0, TaskSpec::new("task", PERIOD));
        let run = run_of(&[&slot]);
        let handover = Arc::new(Handover::new(worker(slot, |_| ()).0));
        let threads = [(); 2].map(|()| {
            let (handover, run) = (Arc::clone(&handover), Arc::clone(&run));
            spawn(move || handover.claim(release(0)).map(|mut worker| attend(&mut worker, &run, release(0))))
        });
        assert_eq!(threads.map(|thread| thread.join().unwrap()).iter().flatten().count(), 1);
        assert_eq!(handover.next_release(), Some(release(1)));
    });
}

#[test]
fn each_release_is_one_job_or_one_miss_whichever_thread_is_late() {
    model(|| {
        let spec = TaskSpec::new("task", PERIOD).on_miss(MissPolicy::StopAfter(3));
        let (jobs, worker, heard) = race(spec, [&[0, 1], &[2]]);
        let (tally, next) = (worker.ledger.tally, worker.next_release().unwrap());
        assert!(!jobs.is_empty() && jobs.is_sorted_by(|a, b| a < b), "{jobs:?}");
        assert_eq!((tally.jobs, release((tally.jobs + tally.skipped) as u32)), (jobs.len() as u64, next));
        assert_eq!(
            (tally.causes.count(MissCause::WokeLate), tally.miss_limit_reached),
            (tally.skipped, false)
        );
        assert_eq!((heard.tally.jobs, heard.tally.skipped), (tally.jobs, tally.skipped));
    });
}

/// A producer's first job runs beside the job of a consumer for which its message is due. Gives what that saw
/// on two channels, and whether it found the producer late.
fn deliver(producer_panics: bool) -> ([Option<u8>; 2], bool) {
    let producer = slot(0, TaskSpec::new("producer", PERIOD));
    let consumer = slot(1, TaskSpec::new("consumer", PERIOD).offset(PERIOD));
    let run = run_of(&[&producer, &consumer]);
    let [(mut first, first_in), (mut second, second_in)] =
        [(); 2].map(|()| producer.channel_to(&consumer, 1));
    let (mut inboxes, (saw, seen)) = ([first_in.latest(), second_in.latest()], std::sync::mpsc::channel());
    let (mut producer, _records) = worker(producer, move |job| {
        first.send(job, 7_u8);
        second.send(job, 8_u8);
        if producer_panics {
            std::panic::resume_unwind(Box::new(()));
        }
    });
    let (mut consumer, _records) =
        worker(consumer, move |job| saw.send(inboxes.each_mut().map(|inbox| inbox.get(job))).unwrap());
    let its_run = Arc::clone(&run);
    let producer = spawn(move || attend(&mut producer, &its_run, release(0)));
    attend(&mut consumer, &run, release(1));
    producer.join().unwrap();
    (seen.try_recv().unwrap(), consumer.ledger.tally.late_inputs == 1)
}

#[test]
fn a_consumer_sees_all_of_a_jobs_messages_or_journals_that_it_was_late() {
    model(|| {
        let (seen, was_late) = deliver(false);
        assert_eq!(seen, if was_late { [None, None] } else { [Some(7), Some(8)] });
    });
}

#[test]
fn no_message_of_a_job_that_panicked_is_ever_seen() {
    model(|| assert_eq!(deliver(true).0, [None, None]));
}

#[test]
fn the_watchdog_finds_a_job_only_on_the_thread_that_has_it() {
    model(|| {
        let state = slot(0, TaskSpec::new("task", PERIOD)).state;
        let its_state = Arc::clone(&state);
        let standby = spawn(move || its_state.begin_job(Role::Standby, release(1)));
        assert_eq!(state.running_on(Role::Primary), None);
        standby.join().unwrap();
        assert_eq!(state.running_on(Role::Standby), Some(release(1)));
    });
}

#[test]
fn a_demoted_thread_gets_its_priority_back_and_the_audit_raises_no_false_alarm() {
    model(|| {
        let (state, priority) = (slot(0, TaskSpec::new("task", PERIOD)).state, Arc::new(AtomicU64::new(90)));
        let (its_state, its_priority) = (Arc::clone(&state), Arc::clone(&priority));
        let between_jobs = move || its_state.demotion(Role::Primary).undo(|| its_priority.store(90, Relaxed));
        let (task, demotion) = (spawn(between_jobs.clone()), state.demotion(Role::Primary));
        demotion.impose(|| priority.store(0, Relaxed));
        assert!(demotion.is_in_force() || priority.load(Relaxed) == 90);
        task.join().unwrap();
        between_jobs();
        assert_eq!((priority.load(Relaxed), demotion.is_in_force(), state.demotions()), (90, false, 1));
    });
}

#[test]
fn the_earliest_end_and_the_longest_wait_win() {
    model(|| {
        let (run, timeline) = (run_of(&[]), Arc::new(Timeline::new(0, true)));
        let threads = [2, 5].map(|job| {
            let (run, timeline) = (Arc::clone(&run), Arc::clone(&timeline));
            spawn(move || {
                run.end.lower_to(release(job));
                timeline.hold_at(release(job), release(9).as_nanos());
                assert!(
                    run.end.get() <= release(job) && timeline.logical(release(9).as_nanos()) <= release(job)
                );
            })
        });
        threads.into_iter().for_each(|thread| thread.join().unwrap());
        assert_eq!((run.end.get(), timeline.waited()), (release(2), PERIOD * 7));
    });
}
