//! `--record`.

use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::anyhow;
use hotstick_executive::{Clock, Error, Executive, Observer, Report};
use hotstick_recording::record::{Destination, Recorder};
use signal_hook::consts::SIGXFSZ;

#[derive(clap::Args)]
pub(super) struct RecordArgs {
    /// Records the run, for `hotstick replay --verify` and for ROS 2 tools
    #[arg(long, value_name = "F.mcap")]
    record: Option<PathBuf>,
    /// Lets the recording replace a file that exists
    #[arg(long)]
    overwrite: bool,
}

impl RecordArgs {
    pub(super) fn is_wanted(&self) -> bool {
        self.record.is_some()
    }

    /// Claims the file, so that a bad path is refused before anything moves.
    pub(super) fn open(&self) -> anyhow::Result<Option<Destination>> {
        let Some(path) = &self.record else { return Ok(None) };
        // Unhandled, this would end the process at a limit on the size of files, with the arm in motion.
        signal_hook::flag::register(SIGXFSZ, Arc::default())?;
        Destination::open(path, self.overwrite).map(Some).map_err(|error| match error.kind() {
            ErrorKind::AlreadyExists => {
                anyhow!("{}: the file exists; choose another, or give --overwrite", path.display())
            }
            _ => anyhow!("{}: cannot record there: {error}", path.display()),
        })
    }
}

/// Runs with `observer` and, if there is one, the recorder.
pub(super) fn run(
    executive: Executive,
    clock: Clock,
    mut observer: impl Observer,
    recorder: Option<Recorder>,
) -> Result<(Report, Option<Recorder>), Error> {
    let Some(recorder) = recorder else { return Ok((executive.run(clock, &mut observer)?, None)) };
    let mut both = (observer, recorder);
    Ok((executive.run(clock, &mut both)?, Some(both.1)))
}
