//! How late a 1 kHz task starts, in each program in turn.

use std::env;
use std::process::Command;
use std::time::{Duration, Instant};

use clap::ValueEnum;
use hotstick_executive::{Clock, Executive, Job, Task, TaskSpec, WallClock};

use crate::figures::{self, Lateness};
use crate::programs::{Cores, Programs, command, watch};
use crate::steal::Steal;

const PERIOD_NS: u64 = 1_000_000;
const PRIORITY: u8 = 90;
/// Makes up for the starts that only warm up, and for some that are lost.
const SPARE_JOBS: u64 = 50;

#[derive(Clone, Copy)]
enum Contender {
    Cyclictest,
    Sleeping,
    Copper,
    /// The executive, measured exactly as Copper is: by the task's own reading of the clock.
    Stamping(Stamping),
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Stamping {
    Alone,
    Standby,
}

const CONTENDERS: [(Contender, &str); 5] = [
    (Contender::Cyclictest, "cyclictest"),
    (Contender::Sleeping, "`hotstick jitter`, not spinning"),
    (Contender::Copper, "Copper"),
    (Contender::Stamping(Stamping::Alone), "hotstick"),
    (Contender::Stamping(Stamping::Standby), "hotstick with a standby"),
];

struct Turn {
    lateness_ns: Vec<u64>,
    /// Of all the program's threads.
    share_of_core: f64,
}

/// One program's turns together.
#[derive(Default)]
struct Pool {
    lateness_ns: Vec<u64>,
    share_of_core: f64,
    steal: Steal,
}

pub(crate) fn compare(programs: &Programs, loaded: bool, rounds: u16, seconds: u64) -> anyhow::Result<()> {
    let _stress = loaded.then(|| programs.stress()).transpose()?;
    let mut pools = CONTENDERS.map(|_| Pool::default());
    for round in 0..usize::from(rounds) {
        // Who goes first changes, so that no rhythm of the load favours one.
        for place in (0..CONTENDERS.len()).map(|place| (place + round) % CONTENDERS.len()) {
            let pool = &mut pools[place];
            let turn = pool.steal.during(|| CONTENDERS[place].0.take_turn(programs, seconds))?;
            pool.lateness_ns.extend(turn.lateness_ns);
            pool.share_of_core += turn.share_of_core / f64::from(rounds);
        }
    }

    let title = if loaded { "Loaded" } else { "Idle" };
    println!("| {title}, µs late | Samples | p50 | p99 | p99.9 | Maximum | Share of a core | Withheld |");
    println!("|---|---|---|---|---|---|---|---|");
    let figures = pools.each_mut().map(|pool| Lateness::of(&mut pool.lateness_ns));
    for (((_, name), pool), Lateness { p50, p99, p999, max }) in CONTENDERS.iter().zip(&pools).zip(figures) {
        print!("| {name} | {} | {p50:.2} | {p99:.2} | {p999:.1} | {max:.0} ", pool.lateness_ns.len());
        println!("| {:.2}% | {:.2}% |", 100.0 * pool.share_of_core, pool.steal.percent());
    }
    let [_, _, copper, alone, standby] = figures;
    let [cyclictest_share, sleeping_share, copper_share, alone_share, _] =
        pools.map(|pool| pool.share_of_core);
    println!("\n| Ratio | |\n|---|---|");
    for (name, ratio) in [
        ("p99.9 with a standby / without", standby.p999 / alone.p999),
        ("p99.9 with a standby / Copper", standby.p999 / copper.p999),
        ("p99 without a standby / Copper", alone.p99 / copper.p99),
        ("Its processor time / Copper", alone_share / copper_share),
        ("Processor time without spinning / cyclictest", sleeping_share / cyclictest_share),
    ] {
        println!("| {name} | {ratio:.3} |");
    }
    println!();
    Ok(())
}

impl Contender {
    fn take_turn(self, programs: &Programs, seconds: u64) -> anyhow::Result<Turn> {
        let Cores { task, spare } = Cores::allowed();
        let flags = format!("-m -q -p{PRIORITY} -i1000 -t1 -a{task} --mainaffinity={spare}");
        let by_histogram = |command| {
            let (results, share_of_core) = programs.cyclictest_like(command, seconds)?;
            Ok(Turn { lateness_ns: figures::of_histogram(&results["thread"]["0"])?, share_of_core })
        };
        let by_start_times = |command: &mut Command| {
            let (text, share_of_core) = watch(command, seconds)?;
            let starts: Vec<u64> = text.lines().map(str::parse).collect::<Result<_, _>>()?;
            Ok(Turn { lateness_ns: figures::of_start_times(&starts, PERIOD_NS), share_of_core })
        };
        match self {
            Self::Cyclictest => by_histogram(command("cyclictest", &flags)),
            Self::Sleeping => by_histogram(programs.hotstick(&format!("jitter {flags}"))),
            Self::Copper => by_start_times(
                programs.copper("paced", jobs_in(seconds)).args([task.to_string(), PRIORITY.to_string()]),
            ),
            Self::Stamping(stamping) => {
                let name = if stamping == Stamping::Standby { "standby" } else { "alone" };
                by_start_times(&mut command(
                    env::current_exe()?,
                    &format!("--stamp={name} --seconds={seconds}"),
                ))
            }
        }
    }
}

fn jobs_in(seconds: u64) -> u64 {
    1000 * seconds + SPARE_JOBS
}

struct Stamp {
    zero: Instant,
    starts: Vec<u64>,
}

impl Task for Stamp {
    fn step(&mut self, _: &mut Job) {
        self.starts.push(self.zero.elapsed().as_nanos() as u64);
    }
}

/// Prints when each job of a 1 kHz task started.
pub(crate) fn stamp(stamping: Stamping, seconds: u64) -> anyhow::Result<()> {
    let (period, cores, jobs) = (Duration::from_nanos(PERIOD_NS), Cores::allowed(), jobs_in(seconds));
    let mut spec = TaskSpec::new("stamp", period).budget(period / 10).realtime(cores.task, PRIORITY);
    spec.standby_core = (stamping == Stamping::Standby).then_some(cores.spare);
    let mut executive = Executive::new();
    let slot = executive.declare(spec)?;
    let stamp =
        executive.install(slot, Stamp { zero: Instant::now(), starts: Vec::with_capacity(jobs as usize) });
    executive.end_after(period * jobs as u32);
    let report = executive.run(Clock::Wall(WallClock::default()), &mut ())?;
    print!("{}", report.task(&stamp).starts.iter().map(|start| format!("{start}\n")).collect::<String>());
    Ok(())
}
