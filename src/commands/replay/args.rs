//! The flags of `hotstick replay`.

use std::path::PathBuf;
use std::time::Duration;

use hotstick_recording::{Log, Pace, ReadError};
use hotstick_runtime::ProfileArgs;

use super::selection::Selection;
use super::serial::Protocol;
use crate::commands::log::{ReadArgs, seconds};

/// Plays a log at the pace at which it was written, and locates the conductors in its magnetic fields
#[derive(clap::Args, Default)]
#[command(after_help = "Examples:\n  \
    hotstick replay field.csv --rate max --phasors phasors.csv --estimates estimates.csv\n  \
    hotstick replay run.mcap --verify\n  \
    hotstick replay candump.log --print --start 30 --duration 5\n  \
    hotstick replay rover.ubx --to-serial pty --loop")]
pub(crate) struct Args {
    /// How many times faster than it was written, or `max`
    #[arg(long, value_name = "X|max", default_value = "1", value_parser = rate, allow_negative_numbers = true)]
    rate: Rate,
    /// Leaves out the first seconds of the log
    #[arg(long, value_name = "SECONDS", default_value = "0", value_parser = seconds)]
    start: Duration,
    /// Plays only so many seconds of the log
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    duration: Option<Duration>,
    /// Cuts every longer gap between two messages to this
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    max_gap: Option<Duration>,
    /// Plays it again and again, or so many times in all
    #[arg(long = "loop", value_name = "N", num_args = 0..=1, require_equals = true,
          value_parser = clap::value_parser!(u64).range(1..), conflicts_with_all = ["phasors", "estimates"])]
    passes: Option<Option<u64>>,
    /// Waits for a key before the first message
    #[arg(long)]
    pub(super) start_paused: bool,
    /// Runs a recording's tasks again, and checks that every job repeats bit for bit
    #[arg(long, conflicts_with_all = ["to_can", "to_serial", "start", "duration", "passes", "more_logs"])]
    pub(super) verify: bool,
    /// Writes each message as a line of JSON when it is due
    #[arg(long)]
    pub(super) print: bool,
    /// Sends the CAN frames to a SocketCAN interface, or to the SLCAN adapter at a path
    #[arg(long, value_name = "IFACE")]
    pub(super) to_can: Option<String>,
    /// Sends them without asking first
    #[arg(long)]
    pub(super) yes: bool,
    /// Sends a device's own bytes to a serial port, or to a new pseudo-terminal; once for each magnetometer
    #[arg(long, value_name = "PATH|pty")]
    pub(super) to_serial: Vec<String>,
    /// Which device to stand in for [default: ubx for a u-blox log, and otherwise lpms]
    #[arg(long, value_name = "FORMAT", requires = "to_serial")]
    pub(super) serial_format: Option<Protocol>,
    /// The speed of that port
    #[arg(long, default_value_t = 115_200, requires = "to_serial")]
    pub(super) baud: u32,
    #[command(flatten)]
    pub(super) selection: Selection,
    /// Writes each sensor's mains amplitudes, a row per localizer job
    #[arg(long, value_name = "F.csv")]
    pub(super) phasors: Option<PathBuf>,
    /// Writes where the conductors are, a row per localizer job
    #[arg(long, value_name = "F.csv")]
    pub(super) estimates: Option<PathBuf>,
    /// Lets those two replace a file of another kind
    #[arg(long)]
    pub(super) overwrite: bool,
    /// Uses only this magnetometer; may be repeated
    #[arg(long = "sensor", value_name = "NAME")]
    pub(super) sensors: Vec<String>,
    /// The topic of the arm's measured joints, where a bag has several that could be
    #[arg(long, value_name = "TOPIC")]
    pub(super) joint_states: Option<String>,
    #[command(flatten)]
    pub(super) profile: ProfileArgs,
    /// Prints the result as one JSON object
    #[arg(long)]
    pub(super) json: bool,
    #[command(flatten)]
    pub(super) read: ReadArgs,
    /// Further logs, to merge with it by time
    #[arg(value_name = "MORE_LOGS")]
    pub(super) more_logs: Vec<PathBuf>,
    /// Whether another command wants the magnetometers' samples.
    #[arg(skip)]
    lends_samples: bool,
}

/// `None` is as fast as it goes.
#[derive(Clone, Copy, Default)]
struct Rate(Option<f64>);

impl Args {
    /// For reading the samples of these magnetometers, or of all, without playing them.
    pub(super) fn for_samples(read: ReadArgs, sensors: Vec<String>) -> Self {
        Self { read, sensors, lends_samples: true, ..Self::default() }
    }

    pub(super) fn pace(&self) -> Pace {
        let mut pace = Pace::default();
        (pace.rate, pace.start, pace.duration, pace.max_gap) =
            (self.rate.0, self.start, self.duration, self.max_gap);
        pace.repeats = self.passes.map_or(0, |passes| passes.map_or(u64::MAX, |passes| passes - 1));
        pace
    }

    pub(super) fn open(&self) -> Result<Log, ReadError> {
        let mut options = self.read.options();
        options.nmea_and_rtcm = !self.to_serial.is_empty();
        let others = self.more_logs.iter().map(|path| Log::open(path, &options));
        Log::open(&self.read.path, &options)?.merge(others.collect::<Result<_, _>>()?)
    }

    /// Whether `--joint-states` allows this topic. As with other flags, its first slash may be left out.
    pub(super) fn takes_joints_from(&self, topic: &str) -> bool {
        self.joint_states
            .as_deref()
            .is_none_or(|chosen| topic == chosen || topic.strip_prefix('/') == Some(chosen))
    }

    pub(super) fn wants_tables(&self) -> bool {
        self.phasors.is_some() || self.estimates.is_some() || self.lends_samples
    }

    pub(super) fn has_output(&self) -> bool {
        self.print || self.to_can.is_some() || !self.to_serial.is_empty()
    }
}

fn rate(text: &str) -> Result<Rate, &'static str> {
    if text.eq_ignore_ascii_case("max") {
        return Ok(Rate(None));
    }
    let factor = text.parse().ok().filter(|factor: &f64| factor.is_finite() && *factor > 0.0);
    factor.map(|factor| Rate(Some(factor))).ok_or("give a number above zero, such as 0.5 or 10, or `max`")
}
