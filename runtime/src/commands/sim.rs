//! `sim`: serves a mission's simulated devices behind real ports.

use std::io::Write;
use std::path::{Path, PathBuf};

use hotstick_executive::{Clock, Observer, Refusal};
use hotstick_sim::World;

use crate::Simulation;
use crate::axes::DrivesAlone;
use crate::faults::FaultArg;
use crate::output::{FileKind, Outputs, json_line, notice, program, shell_word, stdout};
use crate::preflight::RealPort;
use crate::profile::{self, DeviceFileArg, ProfileArgs};
use crate::run::Options;
use crate::{App, Exit};

/// How a profile that this command wrote begins.
const HEADER: &str = "# Written by `hotstick sim`. These ports exist only while it runs.\n";
const PROFILE: FileKind =
    FileKind::new("a profile that `sim` wrote", |start| start.starts_with(HEADER.as_bytes()));

/// Serves the simulated devices on pseudo-terminals, to rehearse a run through the real ports
///
/// On SIGINT or SIGTERM it prints the simulator's verdict as JSON, and exits.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  {program} sim --write-config sim.toml\n  \
                        {program} run --config sim.toml --best-effort    # in a second terminal\n  \
                        {program} sim --drives 1,2 --rate 1000 --can vcan0 --write-config drives.toml")]
pub(super) struct Args {
    /// The mission [default: the profile's, or the first]
    mission: Option<String>,
    /// Where to write the profile that points at the devices
    #[arg(long, value_name = "F.toml")]
    write_config: PathBuf,
    /// Puts the drives on this SocketCAN interface, such as vcan0, instead of behind an SLCAN adapter
    #[arg(long, value_name = "IFACE")]
    can: Option<String>,
    /// Draws the simulated world
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// How far the simulated world differs from the profile
    #[arg(long, value_name = "ideal|lab|field", default_value_t)]
    world: World,
    /// Injects a device's fault so many seconds after this command starts; may be repeated
    #[arg(long, value_name = "KIND[:TARGET]@SECONDS")]
    fault: Vec<FaultArg>,
    #[command(flatten)]
    drives: DrivesAlone,
    #[command(flatten)]
    profile: ProfileArgs,
    #[command(flatten)]
    device_file: DeviceFileArg,
    /// Replaces a file that this command did not write
    #[arg(long)]
    overwrite: bool,
    /// Changes nothing: the verdict is always JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(mut args: Args, app: &App) -> anyhow::Result<Exit> {
    args.drives.set_rate(&mut args.profile)?;
    let alone = args.drives.profile(&args.profile)?;
    let is_alone = alone.is_some();
    let mut document = alone.map_or_else(|| args.profile.load(app, args.mission.as_deref()), Ok)?;
    document.adapt_to_serving();
    args.device_file.apply(&mut document)?;
    profile::check_cores(&document)?;
    args.fault.iter().try_for_each(FaultArg::check_servable)?;
    let options = Options { seed: args.seed, world: args.world, faults: args.fault, ..Options::default() };
    let path = &args.write_config;
    let file = Outputs::new(args.overwrite).with_profile(&args.profile, &document).claim(path, PROFILE)?;
    options.stop_on_signals()?;

    let world = if is_alone { Simulation::install_axes } else { app.entry(&document)?.world };
    let server = Simulation::serve(&document, &options, args.can, world)?;
    for RealPort { key, name } in &server.ports {
        document.set_text(key, name, "the simulation")?;
    }
    let keys = if is_alone { DrivesAlone::keys(&document)? } else { document.changes_to_toml() };
    // It appears whole, so that a script may wait for it.
    file.save(format!("{HEADER}{keys}"))?;

    let clock = Clock::Wall(profile::wall_clock(&document.timing()?, true));
    let report = server
        .executive
        .run(clock, &mut Announcer { path, own_master: is_alone.then_some(&server.ports) })?;
    let outcome = (server.conclude)(&report);
    outcome.warnings.iter().for_each(|warning| notice(format_args!("Note: {warning}.")));
    write!(stdout(), "{}", json_line(&serde_json::json!({ "truth": outcome.truth }))?)?;
    Ok(Exit::Success)
}

struct Announcer<'a> {
    path: &'a Path,
    /// The port, if the master is none of this program's missions.
    own_master: Option<&'a [RealPort]>,
}

impl Observer for Announcer<'_> {
    fn started(&mut self, refusals: &[Refusal]) {
        if let Some([RealPort { name, .. }]) = self.own_master {
            return notice(format_args!("The simulated drives are on {name}, until Ctrl-C."));
        }
        let flag = if refusals.is_empty() { "" } else { " --best-effort" };
        notice(format_args!(
            "The simulated devices are on, until Ctrl-C. In another terminal:\n  {} run --config {}{flag}",
            program(),
            shell_word(&self.path.to_string_lossy())
        ));
    }
}
