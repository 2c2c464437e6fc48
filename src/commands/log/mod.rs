//! `hotstick log`: what a log holds, and one of its streams as CSV.

mod info;
mod reading;

use std::io::BufWriter;

use hotstick_recording::Export;
pub(crate) use reading::{ReadArgs, printable, warn};

use hotstick_runtime::Exit;

/// Shows what a log holds, or exports one of its streams
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick log info run.bag")]
pub(super) struct Args {
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    Info(info::Args),
    Export(ExportArgs),
}

/// Writes one stream as CSV on standard output
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick log export run.bag --stream /imu1/mag > mag.csv")]
struct ExportArgs {
    #[command(flatten)]
    read: ReadArgs,
    /// The stream, as `log info` names it; needed if the log has several
    #[arg(long, value_name = "NAME")]
    stream: Option<String>,
}

pub(super) fn run(args: Args) -> anyhow::Result<Exit> {
    match args.action {
        Action::Info(args) => info::run(&args)?,
        Action::Export(args) => {
            let (export, summary) = Export::prepare(args.read.open()?, args.stream.as_deref())?;
            summary.warnings.iter().for_each(warn);
            export.write(BufWriter::new(hotstick_runtime::output::stdout()))?;
        }
    }
    Ok(Exit::Success)
}
