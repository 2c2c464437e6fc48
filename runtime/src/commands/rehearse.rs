//! `rehearse`: a mission in many simulated worlds.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;

use hotstick_sim::World;

use crate::faults::FaultArg;
use crate::output::Outputs;
use crate::rehearsal::{MOST_FAULTS, MOST_RUNS};
use crate::report::PAGE;
use crate::{App, Exit, ProfileArgs, Result, Scenario, interrupt_flag, notice, panics, print_verdict};

const BAR_CELLS: u64 = 40;
/// Where standard error is no terminal, progress is a line at each of so many steps.
const LOGGED_STEPS: u64 = 10;

/// Runs a mission in many simulated worlds, in virtual time and on all cores
///
/// It exits with 1 after any contact, false success, or run that ends in motion. Each run that fails is printed
/// as a command that repeats it. Ctrl-C gives the result so far.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  {program} rehearse --runs 200 --world field --report spread.html\n  \
                        {program} rehearse --runs 200 --faults 1")]
pub(super) struct Args {
    /// The mission [default: the profile's, or the first]
    mission: Option<String>,
    /// How many worlds
    #[arg(long, value_name = "N", default_value_t = 100, value_parser = clap::value_parser!(u64).range(1..=MOST_RUNS))]
    runs: u64,
    /// The seed of the first; the others follow it
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// How far each world differs from the profile
    #[arg(long, value_name = "ideal|lab|field", default_value_t)]
    world: World,
    /// Injects so many random faults at random times into each run, and recovers where the mission can
    #[arg(long, value_name = "K", default_value_t = 0, value_parser = clap::value_parser!(u8).range(..=MOST_FAULTS as i64))]
    faults: u8,
    /// Injects this fault into each run; may be repeated
    #[arg(long, value_name = "KIND[:TARGET]@WHEN")]
    fault: Vec<FaultArg>,
    #[command(flatten)]
    profile: ProfileArgs,
    /// Draws the spread of errors and clearances as one HTML page
    #[arg(long, value_name = "F.html")]
    report: Option<PathBuf>,
    /// Lets that replace any file that exists
    #[arg(long)]
    overwrite: bool,
    /// Prints one JSON object in place of the text
    #[arg(long)]
    json: bool,
}

pub(super) fn run(args: Args, app: &App) -> Result<Exit> {
    let claim = |path: &PathBuf| {
        let document = args.profile.load(app, args.mission.as_deref())?;
        Outputs::new(args.overwrite).with_profile(&args.profile, &document).claim(path, PAGE)
    };
    let page = args.report.as_ref().map(claim).transpose()?;
    let mut scenario = Scenario::new(app, args.mission.as_deref()).seed(args.seed).world(args.world);
    scenario.profile = args.profile;
    scenario.faults = args.fault.iter().map(ToString::to_string).collect();

    let interrupted = interrupt_flag()?;
    let is_terminal = io::stderr().is_terminal();
    let progress = |done| show_progress(done, args.runs, is_terminal);
    // Injected panics are part of the plan, and each run's result names its own.
    let (rehearsal, _) =
        panics::collect(|| scenario.rehearse_until(args.runs, args.faults.into(), &interrupted, &progress));
    if is_terminal {
        let _ = write!(io::stderr(), "\r\x1b[K");
    }
    let rehearsal = rehearsal?;

    let is_whole = rehearsal.runs as u64 == args.runs;
    if !is_whole {
        notice(format_args!("Interrupted after {} of {} runs.", rehearsal.runs, args.runs));
    }
    let exit = print_verdict(&rehearsal, args.json, rehearsal.is_safe() && is_whole);
    if let Some(file) = page {
        let path = file.path().to_owned();
        rehearsal.page().save(file)?;
        notice(format_args!("Wrote {}.", path.display()));
    }
    Ok(exit)
}

fn show_progress(done: u64, runs: u64, is_terminal: bool) {
    let bar = format!(
        "[{:-<width$}] {done} of {runs}",
        "#".repeat((done * BAR_CELLS / runs) as usize),
        width = BAR_CELLS as usize
    );
    if is_terminal {
        let _ = write!(io::stderr(), "\r{bar}");
    } else if done * LOGGED_STEPS / runs > (done - 1) * LOGGED_STEPS / runs {
        notice(bar);
    }
}
