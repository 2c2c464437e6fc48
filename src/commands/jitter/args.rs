//! cyclictest's flags, and ours.

use std::path::PathBuf;
use std::time::Duration;

use clap::ArgAction;
use hotstick_executive::Spin;

use super::values::{Cores, Policy, blank, cores, duration, micros, policy, spin, whole};

const MOST_THREADS: u64 = 1024;
const MOST_BUCKETS: u64 = 1_000_000;
const MOST_SPIKES: u64 = 1_000_000;
const LONGEST_US: u64 = u32::MAX as u64;
const QUALIFYING: &str = "Qualifying a computer";
const TRACING: &str = "Finding the cause";

/// Measures how late periodic threads start, as cyclictest does, and counts the periods that they lose
#[derive(clap::Args)]
#[command(
    disable_help_flag = true,
    infer_long_args = true,
    args_override_self = true,
    after_help = "Examples:\n  hotstick jitter -m -Sp90 -i200 -h400 -D 10m -q > histogram.txt\n  \
                  hotstick jitter -m -p90 -a1 -D 1h --load --fail-over 500 --max-missed 0 --json=rig.json\n  \
                  hotstick jitter -m -p90 -a1 -D 10 --load --spin auto --standby 0"
)]
pub(crate) struct Args {
    /// Locks memory
    #[arg(short = 'm', long)]
    pub(super) mlockall: bool,
    /// The SCHED_FIFO priority; without it the threads are normal ones
    #[arg(short, long, aliases = ["pr", "pri", "prio"], value_name = "PRIO", default_value_t = 0, value_parser = whole(0..=99))]
    pub(super) priority: u64,
    /// Gives each further thread a priority lower by one
    #[arg(long)]
    pub(super) priospread: bool,
    /// `fifo` or `other`; `rr`, `batch` and `idle` run as the nearest of those
    #[arg(long, value_name = "NAME", value_parser = policy)]
    pub(super) policy: Option<Policy>,
    /// The first thread's period
    #[arg(short, long, value_name = "US", default_value_t = 1000, value_parser = whole(1..=LONGEST_US))]
    pub(super) interval: u64,
    /// How much longer each further thread's period is; 0 with a histogram
    #[arg(short, long, value_name = "US", default_value_t = 500, value_parser = whole(0..=LONGEST_US))]
    pub(super) distance: u64,
    /// How many threads; without a number, one per core
    #[arg(short, long, value_name = "NUM", value_parser = whole(1..=MOST_THREADS))]
    pub(super) threads: Option<Option<u64>>,
    /// Pins the threads to these cores in turn, such as 1, 0,2-3 or !0; without a list, to all
    #[arg(short, long, value_name = "CORES", value_parser = cores)]
    pub(super) affinity: Option<Option<Cores>>,
    /// One pinned thread per core
    #[arg(short = 'S', long, alias = "sm")]
    pub(super) smp: bool,
    /// Starts each further thread this much later than the one before [default: spread over the period]
    #[arg(short = 'A', long, value_name = "US", value_parser = whole(0..=LONGEST_US))]
    pub(super) aligned: Option<Option<u64>>,
    /// Starts all threads on a whole second of the monotonic clock, or this long after it
    #[arg(long, value_name = "US", conflicts_with = "aligned", value_parser = whole(0..=LONGEST_US))]
    pub(super) secaligned: Option<Option<u64>>,
    /// Keeps the thread that gathers the results on these cores
    #[arg(long, value_name = "CORES", value_parser = cores)]
    pub(super) mainaffinity: Option<Cores>,
    /// Ends after this many samples; with 0, at Ctrl-C
    #[arg(short, long, default_value_t = 0, value_parser = whole(0..=u64::MAX))]
    pub(super) loops: u64,
    /// Ends after this many seconds, or minutes, hours or days as in 10m, 2h, 1d
    #[arg(short = 'D', long, value_name = "TIME", value_parser = duration)]
    pub(super) duration: Option<Duration>,
    /// Shows nothing until the end
    #[arg(short, long)]
    pub(super) quiet: bool,
    /// Redraws the display only for a new maximum
    #[arg(short = 'M', long = "refresh_on_max")]
    pub(super) refresh_on_max: bool,
    /// Prints every sample, as THREAD:CYCLE:VALUE
    #[arg(short, long)]
    pub(super) verbose: bool,
    /// With -v, prints only the largest of every so many samples
    #[arg(short, long, value_name = "NUM", default_value_t = 1, value_parser = whole(1..=u64::MAX))]
    pub(super) oscope: u64,
    /// Counts in nanoseconds, for -h, -b and --spike too
    #[arg(short = 'N', long)]
    pub(super) nsecs: bool,
    /// Prints a histogram with this many buckets of 1 µs
    #[arg(short, long, value_name = "US", value_parser = whole(0..=MOST_BUCKETS))]
    histogram: Option<u64>,
    /// The same, with a column for all threads together
    #[arg(short = 'H', long, value_name = "US", value_parser = whole(0..=MOST_BUCKETS))]
    pub(super) histofall: Option<u64>,
    /// Writes the histogram to a file
    #[arg(long, value_name = "FILE")]
    pub(super) histfile: Option<PathBuf>,
    /// Writes the results in cyclictest's JSON; without a file, in place of the text
    #[arg(long, value_name = "FILE")]
    pub(super) json: Option<Option<PathBuf>>,
    /// Draws the latency plot, as one HTML page
    #[arg(long, aliases = ["re"], value_name = "F.html")]
    pub(super) report: Option<PathBuf>,
    /// Lets an output replace a file of another kind
    #[arg(long)]
    pub(super) overwrite: bool,
    /// Lets the processors enter deep idle states
    #[arg(long, alias = "laptop")]
    pub(super) default_system: bool,
    /// Allows the idle states that can be left within this time
    #[arg(long, value_name = "US", default_value_t = 0, value_parser = whole(0..=i32::MAX as u64))]
    pub(super) latency: u64,
    /// Wakes this many microseconds early and spins the rest; `auto` learns the margin, as missions do
    #[arg(long, aliases = ["sp", "spi"], value_name = "US|auto", value_parser = spin)]
    pub(super) spin: Option<Spin>,
    /// Gives each thread a standby on this core, which runs the jobs that the thread is late for
    #[arg(long, value_name = "CORE")]
    pub(super) standby: Option<usize>,
    /// Measures even if the kernel refuses the priority or locked memory
    #[arg(long)]
    pub(super) best_effort: bool,
    /// Prints help
    #[arg(long, action = ArgAction::Help)]
    help: Option<bool>,

    /// Stresses every core, memory and the disk meanwhile
    #[arg(long, help_heading = QUALIFYING)]
    pub(super) load: bool,
    /// Exits with 1 if any start is later than this
    #[arg(long, value_name = "US", value_parser = micros, help_heading = QUALIFYING)]
    pub(super) fail_over: Option<Duration>,
    /// Exits with 1 if the threads together lose more periods than this
    #[arg(long, value_name = "N", value_parser = whole(0..=u64::MAX), help_heading = QUALIFYING)]
    pub(super) max_missed: Option<u64>,

    /// Ends at the first start that is later than this
    #[arg(short, long, value_name = "US", default_value_t = 0, value_parser = whole(0..=u64::MAX), help_heading = TRACING)]
    pub(super) breaktrace: u64,
    /// With -b, marks that start in the kernel's trace, and stops the trace
    #[arg(long, help_heading = TRACING)]
    pub(super) tracemark: bool,
    /// Lists every start that is later than this, with its time on the monotonic clock
    #[arg(long, value_name = "US", default_value_t = 0, value_parser = whole(0..=u64::MAX), help_heading = TRACING)]
    pub(super) spike: u64,
    /// The most that --spike lists
    #[arg(long, value_name = "NUM", default_value_t = 1024, value_parser = whole(0..=MOST_SPIKES), help_heading = TRACING)]
    pub(super) spike_nodes: u64,

    /// Makes this the process that `--load` starts
    #[arg(long, hide = true)]
    pub(super) be_the_load: bool,
    #[command(flatten)]
    pub(super) without_effect: WithoutEffect,
}

/// What scripts for cyclictest pass, and has no meaning here.
#[derive(clap::Args)]
#[command(about = None, long_about = None)]
pub(super) struct WithoutEffect {
    #[arg(short, long, hide = true, value_parser = whole(0..=1))]
    clock: Option<u64>,
    #[arg(short, long, hide = true)]
    relative: bool,
    #[arg(short, long, hide = true)]
    system: bool,
    #[arg(short = 'x', long = "posix_timers", hide = true)]
    posix_timers: bool,
    #[arg(short = 'R', long, hide = true)]
    resolution: bool,
    #[arg(short = 'F', long, hide = true)]
    fifo: Option<PathBuf>,
    #[arg(long, hide = true)]
    smi: bool,
    #[arg(long = "dbg_cyclictest", hide = true)]
    debug: bool,
    // What these ask for is always so.
    #[arg(short, long, hide = true)]
    nanosleep: bool,
    #[arg(short, long, hide = true)]
    unbuffered: bool,
    #[arg(hide = true, value_name = "WORD", value_parser = blank)]
    blanks: Vec<()>,
}

impl Args {
    /// How many buckets the histogram has; without one, zero.
    pub(super) fn buckets(&self) -> u64 {
        self.histofall.or(self.histogram).unwrap_or(0)
    }

    /// The unit of cyclictest's figures.
    pub(super) fn unit_ns(&self) -> u64 {
        if self.nsecs { 1 } else { 1000 }
    }

    /// About each flag that does not do what it says.
    pub(super) fn notices(&self) -> impl Iterator<Item = &'static str> {
        let WithoutEffect { clock, relative, system, posix_timers, resolution, fifo, smi, debug, .. } =
            &self.without_effect;
        let is_normal = matches!(self.policy, Some(Policy::Other | Policy::Batch | Policy::Idle));
        let is_lowly = matches!(self.policy, Some(Policy::Batch | Policy::Idle));
        let notices = [
            (*clock == Some(1), "-c is ignored: only the monotonic clock is used, which nothing steps"),
            (*relative, "-r is ignored: the threads sleep to absolute times"),
            (*system, "-s is ignored: the threads sleep in clock_nanosleep"),
            (*posix_timers, "-x is ignored: the threads sleep in clock_nanosleep"),
            (*resolution, "-R is ignored: `hotstick check` audits the clock"),
            (fifo.is_some(), "-F is ignored: SIGUSR1 prints the status so far"),
            (*smi, "--smi is ignored: firmware interrupts are not counted"),
            (*debug, "--dbg_cyclictest is ignored"),
            (self.smp && self.threads.is_some(), "-t is ignored: -S gives each core one thread"),
            (
                self.histfile.is_some() && self.buckets() == 0,
                "--histfile is ignored: add -h US for a histogram",
            ),
            (self.tracemark && self.breaktrace == 0, "--tracemark is ignored: add -b US to say when"),
            (
                self.policy == Some(Policy::RoundRobin),
                "--policy=rr runs as fifo: no job outlasts a time slice",
            ),
            (is_normal && self.is_realtime(), "--policy is ignored: a priority means fifo"),
            (is_lowly && !self.is_realtime(), "--policy runs as other: the threads are normal ones"),
        ];
        notices.into_iter().filter_map(|(applies, notice)| applies.then_some(notice))
    }

    pub(super) fn is_realtime(&self) -> bool {
        self.priority > 0 || self.priospread || matches!(self.policy, Some(Policy::Fifo | Policy::RoundRobin))
    }
}
