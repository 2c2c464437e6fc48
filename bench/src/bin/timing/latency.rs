//! How late a 1 kHz task starts, in each program in turn.

use std::time::{Duration, Instant};

use hotstick_executive::{Clock, Executive, Job, Task, TaskSpec, WallClock, allowed_cores};
use serde_json::Value;

use crate::figures::{self, Lateness, median, median_lateness};
use crate::programs::{Programs, watch};

const PERIOD_NS: u64 = 1_000_000;
const PRIORITY: u8 = 90;

#[derive(Clone, Copy)]
enum Contender {
    Cyclictest,
    Sleeping,
    Copper,
    Spinning,
    /// The executive, measured exactly as Copper is: by the task's own reading of the clock.
    InTask,
}

const CONTENDERS: [(Contender, &str); 5] = [
    (Contender::Cyclictest, "cyclictest"),
    (Contender::Sleeping, "`hotstick jitter`"),
    (Contender::Copper, "Copper, read in the task"),
    (Contender::Spinning, "`hotstick jitter --spin auto`"),
    (Contender::InTask, "the same spin, read in the task"),
];

pub(crate) fn compare(programs: &Programs, loaded: bool, rounds: u16, seconds: u64) -> anyhow::Result<()> {
    let _stress = loaded.then(|| programs.stress()).transpose()?;
    let mut turns = CONTENDERS.map(|_| Vec::new());
    for round in 0..usize::from(rounds) {
        // Who goes first changes, so that no rhythm of the load favours one.
        for place in (0..CONTENDERS.len()).map(|place| (place + round) % CONTENDERS.len()) {
            turns[place].push(CONTENDERS[place].0.take_turn(programs, seconds)?);
        }
    }

    println!(
        "| {}, µs late | p50 | p99 | p99.9 | Maximum | Share of a core | p99 of each round |",
        if loaded { "Loaded" } else { "Idle" }
    );
    println!("|---|---|---|---|---|---|---|");
    for ((_, name), turns) in CONTENDERS.iter().zip(&turns) {
        let [p50, p99, p999, max] = median_lateness(turns.iter().map(|turn| turn.0));
        let shares: Option<Vec<_>> = turns.iter().map(|turn| turn.1).collect();
        let share = shares.map_or(String::new(), |shares| format!("{:.1}%", 100.0 * median(shares)));
        let each: Vec<_> = turns.iter().map(|turn| format!("{:.2}", turn.0[1])).collect();
        println!("| {name} | {p50:.3} | {p99:.2} | {p999:.1} | {max:.0} | {share} | {} |", each.join(" "));
    }
    let [cyclictest, sleeping, copper, spinning, in_task] =
        turns.map(|turns| median_lateness(turns.iter().map(|turn| turn.0)));
    println!("\n| Ratio | p50 | p99 |\n|---|---|---|");
    for (name, ours, theirs) in [
        ("no spin / cyclictest", sleeping, cyclictest),
        ("auto / cyclictest", spinning, cyclictest),
        ("auto / Copper", spinning, copper),
        ("auto, read in the task / Copper", in_task, copper),
    ] {
        println!("| {name} | {:.3} | {:.3} |", ours[0] / theirs[0], ours[1] / theirs[1]);
    }
    println!();
    Ok(())
}

impl Contender {
    /// Its lateness, and its share of a core if it is a process of its own.
    fn take_turn(self, programs: &Programs, seconds: u64) -> anyhow::Result<(Lateness, Option<f64>)> {
        let cores = allowed_cores();
        let (spare, core) = (cores[0], cores[cores.len() - 1]);
        let flags = format!("-m -q -p{PRIORITY} -i1000 -t1 -a{core} --mainaffinity={spare}");
        let jitter = |spin| {
            let (text, share) = watch(
                &mut programs.hotstick(&format!("jitter {flags} -D{seconds} --spin={spin} --json")),
                seconds,
            )?;
            let results: Value = serde_json::from_str(&text)?;
            Ok((figures::of_hotstick(&results["thread"]["0"]["lateness_us"])?, Some(share)))
        };
        match self {
            Self::Sleeping => jitter("0"),
            Self::Spinning => jitter("auto"),
            Self::Cyclictest => {
                let (results, share) = programs.cyclictest(&flags, seconds)?;
                Ok((figures::of_cyclictest(&results["thread"]["0"])?, Some(share)))
            }
            Self::Copper => {
                let mut command = programs.copper("paced", 1000 * seconds);
                let (text, share) = watch(command.arg(core.to_string()).arg(PRIORITY.to_string()), seconds)?;
                let starts: Vec<u64> = text.lines().map(str::parse).collect::<Result<_, _>>()?;
                Ok((figures::of_start_times(&starts, PERIOD_NS), Some(share)))
            }
            Self::InTask => Ok((read_in_task(core, seconds)?, None)),
        }
    }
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

fn read_in_task(core: usize, seconds: u64) -> anyhow::Result<Lateness> {
    let mut executive = Executive::new();
    let period = Duration::from_nanos(PERIOD_NS);
    let slot =
        executive.declare(TaskSpec::new("stamp", period).budget(period / 10).realtime(core, PRIORITY))?;
    let stamp = executive
        .install(slot, Stamp { zero: Instant::now(), starts: Vec::with_capacity(1000 * seconds as usize) });
    executive.end_after(Duration::from_secs(seconds));
    let report = executive.run(Clock::Wall(WallClock::default()), &mut ())?;
    Ok(figures::of_start_times(&report.task(&stamp).starts, PERIOD_NS))
}
