//! The executive, through its public interface. No test bounds a time from above.

mod analysis;
mod channels;
mod hangs;
mod misses;
mod random_graphs;
mod replay;
mod shutdown;
mod stalls;
mod standby;
mod time_model;

use std::time::Duration;

use hotstick_executive::{
    Clock, CountingAllocator, Executive, Job, Report, Slot, Task, TaskSpec, Time, WallClock,
};

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

fn at_ms(count: u64) -> Time {
    Time::START + ms(count)
}

fn wall() -> Clock {
    Clock::Wall(wall_settings())
}

/// The wall clock, on which even a busy machine misses nothing.
fn waiting_wall() -> Clock {
    let mut settings = wall_settings();
    settings.wait_for_host = true;
    Clock::Wall(settings)
}

fn wall_settings() -> WallClock {
    let mut settings = WallClock::best_effort();
    settings.lock_memory = Some(false);
    settings
}

/// An executive with these tasks declared, which ends after `limit`.
fn declare<const N: usize>(specs: [TaskSpec; N], limit: Duration) -> (Executive, [Slot; N]) {
    let mut executive = Executive::new();
    let slots = specs.map(|spec| executive.declare(spec).unwrap());
    executive.end_after(limit);
    (executive, slots)
}

fn alone(spec: TaskSpec, limit: Duration, step: impl FnMut(&mut Job) + Send + 'static) -> Executive {
    let (mut executive, [slot]) = declare([spec], limit);
    executive.install(slot, Step(step));
    executive
}

fn run(executive: Executive, clock: Clock) -> Report {
    executive.run(clock, &mut ()).unwrap()
}

/// Runs on `clock`, and checks that a replay has the same digest and the same misses.
fn run_and_replay(build: impl Fn() -> Executive, clock: Clock) -> [Report; 2] {
    let mut journal = hotstick_executive::Journal::default();
    let recorded = build().run(clock, &mut journal).unwrap();
    let replayed = run(build(), Clock::Replay(journal));
    assert_eq!(replayed.digest, recorded.digest);
    for (replayed, recorded) in
        replayed.tasks.iter().zip(&recorded.tasks).filter(|(_, task)| !task.tally.hung)
    {
        let counts = |tally: hotstick_executive::Tally| {
            (tally.jobs, tally.skipped, tally.overruns, tally.panicked, tally.inputs_missing)
        };
        assert_eq!(counts(replayed.tally), counts(recorded.tally), "{}", recorded.spec.name);
    }
    [recorded, replayed]
}

/// Panics without the hook, which would print.
fn fail() -> ! {
    std::panic::resume_unwind(Box::new("on purpose"))
}

struct Step<F>(F);

impl<F: FnMut(&mut Job) + Send + 'static> Task for Step<F> {
    fn step(&mut self, job: &mut Job) {
        self.0(job);
    }
}
