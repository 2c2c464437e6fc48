//! cyclictest's flags, and the threads that they ask for.

use std::path::PathBuf;
use std::time::Duration;

use anyhow::ensure;
use clap::{ArgAction, value_parser};
use hotstick_executive::host::{control_cores, parse_cores};
use hotstick_executive::{Spin, TaskSpec, WallClock};

const MOST_THREADS: i64 = 1024;
const MOST_BUCKETS: u64 = 1_000_000;

/// Measures how late periodic threads start, as cyclictest does, and counts the periods that they lose
#[derive(clap::Args)]
#[command(
    disable_help_flag = true,
    infer_long_args = true,
    args_override_self = true,
    after_help = "Examples:\n  hotstick jitter -m -Sp90 -i200 -h400 -D 10m -q > histogram.txt\n  \
                  hotstick jitter -m -p90 -a1 -D 10 --spin auto --load"
)]
pub(crate) struct Args {
    /// Locks memory
    #[arg(short = 'm', long)]
    mlockall: bool,
    /// The SCHED_FIFO priority; without it the threads are normal ones
    #[arg(short, long, value_name = "PRIO", default_value_t = 0, value_parser = value_parser!(u8).range(..=99))]
    priority: u8,
    /// The first thread's period
    #[arg(short, long, value_name = "US", default_value_t = 1000, value_parser = value_parser!(u32).range(1..))]
    interval: u32,
    /// How much longer each further thread's period is; 0 with a histogram
    #[arg(short, long, value_name = "US", default_value_t = 500)]
    distance: u32,
    /// How many threads; without a number, one per core
    #[arg(short, long, value_name = "NUM", value_parser = value_parser!(u16).range(1..=MOST_THREADS))]
    threads: Option<Option<u16>>,
    /// Pins the threads to these cores in turn, such as 1 or 0,2-3; without a list, to all
    #[arg(short, long, value_name = "CORES", value_parser = cores)]
    affinity: Option<Option<Cores>>,
    /// One pinned thread per core
    #[arg(short = 'S', long)]
    smp: bool,
    /// Keeps the thread that gathers the results on these cores
    #[arg(long, value_name = "CORES", value_parser = cores)]
    pub(super) mainaffinity: Option<Cores>,
    /// Ends after this many samples; with 0, at Ctrl-C
    #[arg(short, long, default_value_t = 0)]
    pub(super) loops: u64,
    /// Ends after this many seconds, or minutes, hours or days as in 10m, 2h, 1d
    #[arg(short = 'D', long, value_name = "TIME", value_parser = duration)]
    pub(super) duration: Option<Duration>,
    /// Shows nothing until the end
    #[arg(short, long)]
    pub(super) quiet: bool,
    /// Counts in nanoseconds
    #[arg(short = 'N', long)]
    pub(super) nsecs: bool,
    /// Prints a histogram with this many buckets of 1 µs (with -N, of 1 ns)
    #[arg(short, long, value_name = "US", value_parser = value_parser!(u64).range(..=MOST_BUCKETS))]
    histogram: Option<u64>,
    /// The same, with a column for all threads together
    #[arg(short = 'H', long, value_name = "US", value_parser = value_parser!(u64).range(..=MOST_BUCKETS))]
    pub(super) histofall: Option<u64>,
    /// Writes the histogram to a file
    #[arg(long, value_name = "FILE")]
    pub(super) histfile: Option<PathBuf>,
    /// Writes the results in cyclictest's JSON; without a file, in place of the text
    #[arg(long, value_name = "FILE")]
    pub(super) json: Option<Option<PathBuf>>,
    /// Draws the latency plot, as one HTML page
    #[arg(long, value_name = "F.html")]
    pub(super) report: Option<PathBuf>,
    /// Lets an output replace a file of another kind
    #[arg(long)]
    pub(super) overwrite: bool,
    /// Lets the processors enter deep idle states
    #[arg(long, alias = "laptop")]
    default_system: bool,
    /// Wakes this many microseconds early and spins the rest; `auto` learns the margin, as missions do
    #[arg(long, value_name = "US|auto", value_parser = spin)]
    spin: Option<Spin>,
    /// Stresses every core, memory and the disk meanwhile
    #[arg(long)]
    pub(super) load: bool,
    /// Measures even if the kernel refuses the priority or locked memory
    #[arg(long)]
    best_effort: bool,
    /// Older scripts ask for `clock_nanosleep`, which is all there is
    #[arg(short, long, hide = true)]
    nanosleep: bool,
    /// Makes this the process that `--load` starts
    #[arg(long, hide = true)]
    pub(super) be_the_load: bool,
    /// Prints help
    #[arg(long, action = ArgAction::Help)]
    help: Option<bool>,
}

/// Never empty.
#[derive(Clone)]
pub(super) struct Cores(pub(super) Vec<usize>);

impl Args {
    /// How many buckets the histogram has; without one, zero.
    pub(super) fn buckets(&self) -> u64 {
        self.histofall.or(self.histogram).unwrap_or(0)
    }

    /// The measuring threads.
    pub(super) fn schedule(&self) -> anyhow::Result<Vec<TaskSpec>> {
        let micros = |count: u32| Duration::from_micros(count.into());
        let (interval, spin) = (micros(self.interval), self.spin.unwrap_or(Spin::Off));
        ensure!(
            !matches!(spin, Spin::Fixed(margin) if margin >= interval),
            "--spin must be shorter than the interval of {} µs, or the threads would never sleep",
            self.interval
        );
        ensure!(self.histfile.is_none() || self.buckets() > 0, "--histfile needs a histogram: add -h US");

        let cores = self.affinity.clone().flatten().map_or_else(all_cores, |cores| cores.0);
        let count = match self.threads {
            Some(Some(count)) => count.into(),
            None if !self.smp => 1,
            _ => cores.len() as u32,
        };
        let distance = if self.buckets() > 0 { Duration::ZERO } else { micros(self.distance) };
        let thread = |number: u32| {
            // Staggered, so that threads on one core do not measure each other.
            let mut spec = TaskSpec::new(format!("jitter{number}"), interval + distance * number)
                .offset(interval * number / count)
                // A job does nothing, which leaves `--spin auto` its room.
                .budget(interval / 10)
                .spin(spin);
            spec.priority = self.priority;
            spec.core = (self.smp || self.affinity.is_some()).then(|| cores[number as usize % cores.len()]);
            spec
        };
        Ok((0..count).map(thread).collect())
    }

    pub(super) fn clock(&self) -> WallClock {
        let mut clock = WallClock::default();
        clock.best_effort = self.best_effort;
        clock.lock_memory = Some(self.mlockall);
        clock.hold_off_idle_states = Some(!self.default_system);
        clock
    }
}

/// The isolated ones too, in order.
fn all_cores() -> Vec<usize> {
    let mut cores = control_cores();
    cores.sort_unstable();
    cores
}

fn cores(text: &str) -> Result<Cores, &'static str> {
    let cores = if text == "all" { Some(all_cores()) } else { parse_cores(text) };
    cores.filter(|cores| !cores.is_empty()).map(Cores).ok_or("expected cores such as 1 or 0,2-3")
}

fn duration(text: &str) -> Result<Duration, &'static str> {
    const UNITS: [(&str, f64); 5] = [("s", 1.0), ("m", 60.0), ("h", 3600.0), ("d", 86_400.0), ("", 1.0)];
    let text = text.to_ascii_lowercase();
    let in_unit = |(suffix, unit): (&str, f64)| Some(text.strip_suffix(suffix)?.parse::<f64>().ok()? * unit);
    (UNITS.into_iter().find_map(in_unit))
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected a time such as 30, 10m, 2h or 1d")
}

fn spin(text: &str) -> Result<Spin, &'static str> {
    match text.parse() {
        _ if text == "auto" => Ok(Spin::Auto),
        Ok(0) => Ok(Spin::Off),
        Ok(micros) => Ok(Spin::Fixed(Duration::from_micros(micros))),
        Err(_) => Err("expected whole microseconds, or `auto`"),
    }
}
