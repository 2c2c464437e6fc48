//! `hotstick log repair`.

use std::fmt;
use std::path::PathBuf;

use hotstick_recording::{ExportError, Log, ReadOptions};
use hotstick_runtime::output::{FileKind, Outputs};
use hotstick_runtime::print_result;
use serde::Serialize;

use super::warn;

/// Copies a recording that was cut off, with the index and the footer that other programs demand
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick log repair killed.mcap --output whole.mcap")]
pub(super) struct Args {
    /// A recording, or any other MCAP file. It is not changed
    #[arg(value_name = "IN.mcap")]
    input: PathBuf,
    /// The copy
    #[arg(long, short, value_name = "OUT.mcap")]
    output: PathBuf,
    /// Lets it replace a file that exists
    #[arg(long)]
    overwrite: bool,
    /// Prints one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Repaired {
    output: String,
    messages: u64,
    /// Whether the input lacked nothing.
    was_complete: bool,
}

pub(super) fn run(args: &Args) -> anyhow::Result<()> {
    let log = Log::open(&args.input, &ReadOptions::default())?;
    let mut file =
        Outputs::new(args.overwrite).reading([&args.input]).claim(&args.output, FileKind::RECORDING)?;
    log.warnings().iter().for_each(warn);
    let output = args.output.display().to_string();
    let messages = log.repair(&mut file).map_err(|error| match error {
        ExportError::Write(cause) => anyhow::Error::from(cause).context(format!("cannot write {output}")),
        other => other.into(),
    })?;
    file.commit()?;
    Ok(print_result(&Repaired { output, messages, was_complete: log.is_complete() }, args.json)?)
}

impl fmt::Display for Repaired {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Wrote {} messages to {}, with an index and a footer.", self.messages, self.output)?;
        if self.was_complete { write!(f, " The input needed no repair.") } else { Ok(()) }
    }
}
