//! `hotstick log export`.

use std::time::Duration;

use hotstick_recording::{Excerpt, Export, Selection};
use hotstick_runtime::output::stdout;

use super::{ReadArgs, seconds, warn};

/// Writes streams as CSV, or CAN frames as candump's log, on standard output
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  \
    hotstick log export run.bag --stream /imu1/mag > mag.csv\n  \
    hotstick log export run.mcap --stream /joint_states --stream /joint_commands --start 12 --duration 3\n  \
    hotstick log export run.mcap --stream /can --format candump > bus.log")]
pub(super) struct Args {
    /// A stream, as `log info` names it or with `*` and `?`; needed if the log has several. May be repeated
    #[arg(long = "stream", value_name = "NAME")]
    streams: Vec<String>,
    /// Leaves out the first seconds of the run, or of the log
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    start: Option<Duration>,
    /// Writes only so many seconds
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    duration: Option<Duration>,
    /// Several streams, or a window, give one CSV table: by joint name, in seconds from the start
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(Clone, Copy, Default, PartialEq, clap::ValueEnum)]
enum Format {
    #[default]
    Csv,
    Candump,
}

pub(super) fn run(args: Args) -> anyhow::Result<()> {
    let log = args.read.open()?;
    let is_pattern = |name: &String| {
        name.contains(['*', '?']) && !log.streams().iter().any(|stream| stream.is_named(name))
    };
    let is_one_stream = args.streams.len() < 2 && !args.streams.iter().any(is_pattern);
    if args.format == Format::Csv && is_one_stream && args.start.or(args.duration).is_none() {
        let (export, summary) = Export::prepare(log, args.streams.first().map(String::as_str))?;
        summary.warnings.iter().for_each(warn);
        return Ok(export.write(stdout())?);
    }
    let mut selection = Selection::default();
    (selection.streams, selection.start, selection.duration) =
        (args.streams, args.start.unwrap_or_default(), args.duration);
    let mut excerpt = Excerpt::prepare(log, selection)?;
    let written = match args.format {
        Format::Csv => excerpt.write_table(stdout()),
        Format::Candump => excerpt.write_candump(stdout()),
    };
    excerpt.warnings().iter().for_each(warn);
    Ok(written?)
}
