//! `hotstick run` and `hotstick recover`: fly a mission, and say how it went.

mod display;
mod hardware;
pub(super) mod panics;
mod progress;
mod record;
mod summary;

use anyhow::ensure;
use hotstick_executive::Clock;
use hotstick_recording::record::{Destination, Recorder, Setup};
use hotstick_rt_config::Document;
use hotstick_tasks::missions::spacer::Remedy;

use self::progress::Progress;
use self::record::{Drawing, RecordArgs};
use self::summary::Summary;
use super::Verdict;
use crate::missions::{self, FaultArg, Flight, Hookup, Options, Recovery};
use crate::output::{notice, print_result};
use crate::preflight::Preflight;
use crate::profile::{self, DeviceFileArg, ProfileArgs};

/// Runs a mission, on simulated devices unless the profile names real ones
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  hotstick run --report run.html\n  hotstick run spacer --virtual-time --seed 3 --json\n  \
                        hotstick run --fault drive-fault:3@rotate --recover"
)]
pub(super) struct Args {
    /// The mission [default: the profile's, or spacer]
    mission: Option<String>,
    /// After a failure, rehearses `hotstick recover` at once
    #[arg(long)]
    recover: bool,
    #[command(flatten)]
    flight: FlightArgs,
}

/// Gets the tool clear of the wires after a failed spacer run, step by step
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick recover --config rig.toml")]
pub(super) struct RecoverArgs {
    /// Takes a spacer that is on the wires down again, instead of finishing it
    #[arg(long)]
    unscrew: bool,
    #[command(flatten)]
    flight: FlightArgs,
}

#[derive(clap::Args)]
struct FlightArgs {
    #[command(flatten)]
    profile: ProfileArgs,
    #[command(flatten)]
    device_file: DeviceFileArg,
    /// Runs the same tasks on one thread, as fast as they go
    #[arg(long)]
    virtual_time: bool,
    /// Draws the simulated world, and seeds the planners
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Injects a fault at so many seconds, or half a second into a state; may be repeated
    #[arg(long, value_name = "KIND[:TARGET]@WHEN")]
    fault: Vec<FaultArg>,
    #[command(flatten)]
    record: RecordArgs,
    /// Moves real devices even without real-time scheduling
    #[arg(long)]
    best_effort: bool,
    /// Moves real devices without asking first
    #[arg(long)]
    yes: bool,
    /// Prints one JSON object in place of the text
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args) -> anyhow::Result<Verdict> {
    let sortie = Sortie::new(args.flight, args.mission.as_deref())?;
    hardware::refuse_rehearsal_flags(&[("--recover", sortie.is_real && args.recover)])?;
    let mission = sortie.document.mission();
    ensure!(
        !args.recover || mission == "spacer",
        "--recover: only `spacer` has a recovery, and this is `{mission}`"
    );
    let flight = missions::prepare(&sortie.document, &sortie.options)?;
    let (destination, drawing) = sortie.args.record.open()?;
    let (mut summary, recovery) = sortie.fly(flight, sortie.recording(destination, None)?)?;
    if let Some(recovery) = recovery.filter(|_| args.recover && summary.has_failed()) {
        let mut flight = recovery(&Options { faults: Vec::new(), record: false, ..sortie.options.clone() })?;
        // The mission has given them already.
        flight.notices.clear();
        summary.recovery = Some(Box::new(sortie.fly(flight, None)?.0));
    }
    sortie.report(summary, drawing)
}

pub(super) fn recover(args: RecoverArgs) -> anyhow::Result<Verdict> {
    let sortie = Sortie::new(args.flight, Some("spacer"))?;
    let remedy = if args.unscrew { Remedy::Remove } else { Remedy::Finish };
    let flight = missions::spacer::prepare_recovery(&sortie.document, &sortie.options, remedy)?;
    let (destination, drawing) = sortie.args.record.open()?;
    let (summary, _) = sortie.fly(flight, sortie.recording(destination, Some(remedy))?)?;
    sortie.report(summary, drawing)
}

/// The flights of one command.
struct Sortie {
    args: FlightArgs,
    document: Document,
    options: Options,
    /// Whether the profile names real devices.
    is_real: bool,
}

impl Sortie {
    fn new(args: FlightArgs, mission: Option<&str>) -> anyhow::Result<Self> {
        let mut document = args.profile.load(mission)?;
        args.device_file.apply(&mut document)?;
        profile::check_cores(&document)?;
        let is_real = document.common()?.can.port.is_some();
        if is_real {
            hardware::refuse_rehearsal_flags(&[
                ("--virtual-time", args.virtual_time),
                ("--fault", !args.fault.is_empty()),
            ])?;
        }
        let options = Options {
            seed: args.seed,
            faults: args.fault.clone(),
            confirm: is_real && !args.yes,
            hookup: Hookup::Open,
            record: args.record.is_wanted(),
            ..Options::default()
        };
        Ok(Self { args, document, options, is_real })
    }

    /// `remedy` is that of `hotstick recover`.
    fn recording(
        &self,
        destination: Option<Destination>,
        remedy: Option<Remedy>,
    ) -> anyhow::Result<Option<(Destination, Setup)>> {
        let Some(destination) = destination else { return Ok(None) };
        Ok(Some((destination, missions::recorded::setup(&self.document, &self.options, remedy)?)))
    }

    fn fly(
        &self,
        flight: Flight,
        recording: Option<(Destination, Setup)>,
    ) -> anyhow::Result<(Summary, Option<Recovery>)> {
        let best_effort = self.args.best_effort || !self.is_real;
        let preflight =
            (!self.args.virtual_time).then(|| Preflight::new(&self.document, &flight)).transpose()?;
        preflight.iter().try_for_each(|preflight| preflight.permit(best_effort))?;
        flight.notices.iter().for_each(notice);
        if self.options.confirm {
            hardware::ask_before_moving(&flight)?;
        }
        // Only now: until here Ctrl-C should simply end the process.
        self.options.stop_on_signals()?;
        let Flight { executive, states, status, topics, conclude, .. } = flight;
        let clock = match self.args.virtual_time {
            true => Clock::Virtual,
            false => Clock::Wall(profile::wall_clock(&self.document.common()?, best_effort)),
        };
        let progress = Progress::new(states, status, self.options.operator.clone(), !self.args.virtual_time);
        let recorder = recording
            .map(|(file, setup)| {
                Recorder::new(file, setup, executive.specs(), topics, !self.args.virtual_time)
            })
            .transpose()?;
        let (ran, panics) = panics::collect(|| record::run(executive, clock, progress, recorder));
        let (report, recorder) = ran?;
        let mut conclusion = conclude(&report);
        conclusion.warnings.extend(panics);
        let recovery = conclusion.recovery.take();
        let (mission, seed) = (self.document.mission(), self.options.seed);
        let mut summary = Summary::new(mission, seed, self.args.virtual_time, &report, conclusion);
        summary.add_host(preflight.unwrap_or_default().host);
        let loss = recorder.and_then(|recorder| recorder.finish(&report, &summary));
        summary.warnings.extend(loss.map(|loss| loss.to_string()));
        Ok((summary, recovery))
    }

    fn report(&self, mut summary: Summary, drawing: Option<Drawing>) -> anyhow::Result<Verdict> {
        if let Some(drawing) = drawing {
            drawing.finish(&mut summary);
        }
        match print_result(&summary, self.args.json) {
            // A reader that has gone must not turn a failure into exit 0.
            Err(_) if summary.has_failed() => Ok(Verdict::Failed),
            printed => printed
                .map(|()| if summary.has_failed() { Verdict::Failed } else { Verdict::Held })
                .map_err(Into::into),
        }
    }
}
