//! `hotstick check`: will this work here?

use std::fmt;

use hotstick_executive::host::{Finding, Grade, Remedy};
use hotstick_rt_config::Document;
use serde::Serialize;

use super::Verdict;
use crate::missions::{self, Options, Overloaded};
use crate::output::print_result;
use crate::preflight::Preflight;
use crate::profile::{self, DeviceFileArg, ProfileArgs};

/// Checks the profile, the schedule, the bus load and the host, without opening a port or changing a setting
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  hotstick check\n  hotstick check --config rig.toml --set can.sync_period_ms=10"
)]
pub(super) struct Args {
    /// The mission [default: the profile's, or spacer]
    mission: Option<String>,
    #[command(flatten)]
    profile: ProfileArgs,
    #[command(flatten)]
    device_file: DeviceFileArg,
    /// Prints one JSON object in place of the text
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Answer {
    mission: &'static str,
    /// Whether `run` would start.
    ok: bool,
    /// Whether it would be real-time.
    realtime: bool,
    real_devices: bool,
    #[serde(flatten)]
    preflight: Preflight,
    notices: Vec<String>,
}

pub(super) fn run(args: Args) -> anyhow::Result<Verdict> {
    let mut document = args.profile.load(args.mission.as_deref())?;
    args.device_file.apply(&mut document)?;
    profile::check_cores(&document)?;
    let answer = Answer::new(&document)?;
    let printed = print_result(&answer, args.json);
    // A reader that has gone must not turn a failure into exit 0.
    if answer.ok { Ok(printed.map(|()| Verdict::Held)?) } else { Ok(Verdict::Failed) }
}

impl Answer {
    fn new(document: &Document) -> anyhow::Result<Self> {
        let (preflight, notices) = match missions::prepare(document, &Options::default()) {
            Ok(flight) => (Preflight::new(document, &flight)?, flight.notices),
            Err(error) if error.is::<Overloaded>() => {
                let remedy = Remedy::anywhere("change the profile, and check again for the rest");
                let links = vec![Finding::fatal("load", error.to_string(), remedy)];
                (Preflight { links, ..Preflight::default() }, Vec::new())
            }
            Err(error) => return Err(error),
        };
        let real_devices = document.common()?.can.port.is_some();
        let ok = preflight.obstacles(!real_devices).next().is_none();
        let realtime = preflight.obstacles(false).next().is_none();
        Ok(Self { mission: document.mission(), ok, realtime, real_devices, preflight, notices })
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let devices = if self.real_devices { "real" } else { "simulated" };
        writeln!(f, "Mission {}, on {devices} devices.", self.mission)?;
        self.notices.iter().try_for_each(|notice| writeln!(f, "{notice}"))?;
        writeln!(f, "{}", self.preflight)?;
        let obstacles: Vec<_> = self.preflight.obstacles(false).map(|finding| finding.topic).collect();
        let advice = self.preflight.findings().filter(|finding| finding.grade == Grade::Advice).count();
        match (self.ok, self.realtime) {
            (false, _) => write!(f, "This will not run here: see {}.", obstacles.join(", ")),
            (true, false) => write!(
                f,
                "This will run, but only best-effort: see {}. Real devices would be refused.",
                obstacles.join(", ")
            ),
            (true, true) if advice == 0 => write!(f, "This will run in real time."),
            (true, true) => write!(
                f,
                "This will run in real time. Following the advice ({advice}) would lower its latency."
            ),
        }
    }
}
