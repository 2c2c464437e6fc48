//! What a job costs that takes one message in and sends one out, and how that grows with the tasks.

use std::path::Path;
use std::process;
use std::time::{Duration, Instant};

use hotstick_executive::{
    Clock, Executive, Job, Observer, Receiver, Report, Sender, Spin, Task, TaskSpec, TaskStats, Time,
    WallClock, allowed_cores,
};
use hotstick_recording::record::{Destination, Recorder, Setup, Topics};

use crate::figures::median;
use crate::programs::{Programs, cpu_time, output};

/// As in Copper's graph.
const CHAIN_TASKS: usize = 16;
const CHAIN_CYCLES: u64 = 100_000;
/// The rates of each sixteen tasks.
const RATES_HZ: [u32; 16] =
    [10_000, 2000, 1000, 1000, 500, 500, 200, 200, 200, 200, 100, 100, 100, 100, 50, 10];

struct Relay(Receiver<u64>, Sender<u64>);

impl Task for Relay {
    fn step(&mut self, job: &mut Job) {
        let value = self.0.recv(job).unwrap_or(0);
        self.1.send(job, value + 1);
    }
}

/// Each task sends to the one `stride` places on.
fn relays(
    specs: impl Iterator<Item = TaskSpec>,
    stride: usize,
    limit: Duration,
) -> anyhow::Result<Executive> {
    let mut executive = Executive::new();
    let slots: Vec<_> = specs.map(|spec| executive.declare(spec)).collect::<Result<_, _>>()?;
    let channel = |from: usize| slots[from].channel_to(&slots[(from + stride) % slots.len()], 1);
    let (senders, mut receivers): (Vec<_>, Vec<_>) = (0..slots.len()).map(channel).unzip();
    receivers.rotate_right(stride);
    for ((slot, receiver), sender) in slots.into_iter().zip(receivers).zip(senders) {
        executive.install(slot, Relay(receiver, sender));
    }
    executive.end_after(limit);
    Ok(executive)
}

fn jobs(tasks: &[TaskStats]) -> f64 {
    tasks.iter().map(|task| task.tally.jobs).sum::<u64>() as f64
}

/// Flat out on one thread, as Copper runs. It includes the digest and the supervisor's histograms.
fn nanos_per_job(executive: Executive) -> anyhow::Result<f64> {
    let began = Instant::now();
    let report = executive.run(Clock::Virtual, &mut ())?;
    Ok(began.elapsed().as_nanos() as f64 / jobs(&report.tasks))
}

/// The same with a recording, from which a replay gives every message again. It includes closing the file.
fn nanos_per_recorded_job(executive: Executive, file: &Path) -> anyhow::Result<f64> {
    let destination = Destination::open(file, true)?;
    let mut recorder =
        Recorder::new(destination, Setup::default(), executive.specs(), Topics::recorded(), false)?;
    let began = Instant::now();
    let report = executive.run(Clock::Virtual, &mut recorder)?;
    anyhow::ensure!(recorder.finish(&report, &()).is_none(), "the recording lost messages");
    Ok(began.elapsed().as_nanos() as f64 / jobs(&report.tasks))
}

pub(crate) fn compare(programs: &Programs, rounds: u16) -> anyhow::Result<()> {
    let copper = |mode| anyhow::Ok(output(&mut programs.copper(mode, CHAIN_CYCLES))?.trim().parse::<f64>()?);
    let chain = || {
        let specs = (0..CHAIN_TASKS).map(|_| TaskSpec::new("relay", Duration::from_millis(1)));
        relays(specs, 1, Duration::from_millis(CHAIN_CYCLES))
    };
    let mut turns = Vec::new();
    for _ in 0..rounds {
        let (ours, silent) = (nanos_per_job(chain()?)?, copper("silent")?);
        let recorded = nanos_per_recorded_job(chain()?, &programs.scratch().join("chain.mcap"))?;
        turns.push([ours, silent, recorded, copper("logged")?]);
    }
    let [ours, silent, recorded, logged] =
        [0, 1, 2, 3].map(|place| median(turns.iter().map(|turn| turn[place])));
    println!("| ns a job | hotstick | Copper | Ratio |\n|---|---|---|---|");
    for (name, ours, theirs) in [("Unrecorded", ours, silent), ("Recorded", recorded, logged)] {
        println!("| {name} | {ours:.1} | {theirs:.1} | {:.2} |", ours / theirs);
    }
    println!();
    Ok(())
}

/// Sixteens of tasks on the cores in turn, the faster more urgent. Each sends to one of its own rate.
fn mixed_rates(count: usize, limit: Duration) -> anyhow::Result<Executive> {
    let cores = allowed_cores();
    let spec = |number: usize| {
        let (group, place) = (number / RATES_HZ.len(), number % RATES_HZ.len());
        let period = Duration::from_secs(1) / RATES_HZ[place];
        let offset = Duration::from_micros(25 * group as u64 + 110 * place as u64);
        TaskSpec::new("relay", period)
            .offset(offset)
            .realtime(cores[group % cores.len()], 90 - place as u8)
            .spin(Spin::Off)
    };
    relays((0..count).map(spec), RATES_HZ.len(), limit)
}

/// Notes the process's processor time and its jobs, at two moments within the run.
struct Meter(Vec<(Duration, f64)>);

impl Observer for Meter {
    fn poll(&mut self, now: Time, tasks: &[TaskStats]) {
        if [0.1, 0.8].get(self.0.len()).is_some_and(|&due| now.as_secs_f64() >= due) {
            self.0.push((cpu_time(process::id()), jobs(tasks)));
        }
    }
}

pub(crate) fn scale(rounds: u16) -> anyhow::Result<()> {
    println!("| Tasks | Jobs a second | Virtual time, ns a job | Wall clock, µs of CPU a job | Missed |");
    println!("|---|---|---|---|---|");
    for count in [16, 32, 48, 64] {
        let turns: Vec<_> = (0..rounds).map(|_| scaling_turn(count)).collect::<Result<_, _>>()?;
        let [in_virtual, on_wall, missed] =
            [0, 1, 2].map(|place| median(turns.iter().map(|turn| turn[place])));
        let rate: u32 = RATES_HZ.iter().cycle().take(count).sum();
        println!("| {count} | {rate} | {in_virtual:.1} | {on_wall:.2} | {:.3}% |", 100.0 * missed);
    }
    println!();
    Ok(())
}

fn scaling_turn(count: usize) -> anyhow::Result<[f64; 3]> {
    let in_virtual = nanos_per_job(mixed_rates(count, Duration::from_secs(20))?)?;
    let mut meter = Meter(Vec::new());
    let Report { tasks, .. } =
        mixed_rates(count, Duration::from_secs(1))?.run(Clock::Wall(WallClock::default()), &mut meter)?;
    let [before, after] = meter.0[..] else { anyhow::bail!("the supervisor was starved") };
    let on_wall = after.0.saturating_sub(before.0).as_secs_f64() * 1e6 / (after.1 - before.1);
    let missed: u64 = tasks.iter().map(|task| task.tally.missed()).sum();
    Ok([in_virtual, on_wall, missed as f64 / jobs(&tasks)])
}
