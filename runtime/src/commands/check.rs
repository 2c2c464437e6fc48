//! `check`: will this work here?

use std::fmt;
use std::path::PathBuf;

use hotstick_executive::host::{Finding, Grade, Remedy};
use hotstick_rt_config::Document;
use serde::Serialize;

use crate::graph::real_port;
use crate::measurement::Measurement;
use crate::output::print_verdict;
use crate::preflight::{Overloaded, Preflight};
use crate::profile::{self, DeviceFileArg, ProfileArgs};
use crate::run::{Options, Recipe};
use crate::{App, Exit};

/// Checks the profile, the schedule, the bus load and the host, without opening a port or changing a setting
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  {program} check\n  {program} check --config rig.toml --set executive.spin_us=50\n  {program} check --jitter jitter.json"
)]
pub(super) struct Args {
    /// The mission [default: the profile's, or the first]
    mission: Option<String>,
    #[command(flatten)]
    profile: ProfileArgs,
    #[command(flatten)]
    device_file: DeviceFileArg,
    /// Holds a measurement by `hotstick jitter --json` or cyclictest against each task's slack
    #[arg(long, value_name = "F.json")]
    jitter: Option<PathBuf>,
    /// Prints one JSON object in place of the text
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Answer {
    mission: &'static str,
    /// Whether `run` would start and, by the measurement if there is one, meet its deadlines.
    ok: bool,
    /// Whether it would be real-time.
    realtime: bool,
    /// Whether the latency of this computer was taken into account.
    measured: bool,
    real_devices: bool,
    #[serde(flatten)]
    preflight: Preflight,
    notices: Vec<String>,
}

pub(super) fn run(args: Args, app: &App) -> anyhow::Result<Exit> {
    let mut document = args.profile.load(app, args.mission.as_deref())?;
    args.device_file.apply(&mut document)?;
    profile::check_cores(&document)?;
    let measurement = args.jitter.as_deref().map(Measurement::read).transpose()?;
    let answer = Answer::new(Recipe::of(app.entry(&document)?), &document, measurement.as_ref())?;
    Ok(print_verdict(&answer, args.json, answer.ok))
}

impl Answer {
    fn new(recipe: Recipe, document: &Document, measurement: Option<&Measurement>) -> anyhow::Result<Self> {
        let (mut preflight, notices) = match recipe.prepare(document, &Options::default()) {
            Ok(run) => {
                let mut preflight = Preflight::new(document, &run)?;
                preflight.safety.extend_from_slice(&run.requirements.foreseen);
                (preflight, run.notices)
            }
            Err(error) if error.is::<Overloaded>() => {
                let remedy = Remedy::anywhere("change the profile, and check again for the rest");
                let links = vec![Finding::fatal("load", error.to_string(), remedy)];
                (Preflight { links, ..Preflight::default() }, Vec::new())
            }
            Err(error) => return Err(error),
        };
        measurement.iter().for_each(|measurement| preflight.hold_against(measurement));
        let real_devices = real_port(document).is_some();
        let ok = preflight.obstacles(!real_devices).next().is_none();
        let realtime = preflight.obstacles(false).next().is_none();
        Ok(Self {
            mission: document.mission(),
            ok,
            realtime,
            measured: measurement.is_some(),
            real_devices,
            preflight,
            notices,
        })
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let devices = if self.real_devices { "real" } else { "simulated" };
        writeln!(f, "Mission {}, on {devices} devices.", self.mission)?;
        self.notices.iter().try_for_each(|notice| writeln!(f, "{notice}"))?;
        writeln!(f, "{}", self.preflight)?;
        // What a simulated run puts up with is not why it fails.
        let best_effort = !self.ok && !self.real_devices;
        let mut obstacles: Vec<_> =
            self.preflight.obstacles(best_effort).map(|finding| finding.topic).collect();
        obstacles.dedup();
        let on_latency = self.preflight.schedule.iter().chain(&self.preflight.host);
        let advice = on_latency.filter(|finding| finding.grade == Grade::Advice).count();
        match (self.ok, self.realtime) {
            (false, _) if obstacles == ["latency"] => {
                write!(f, "This will start, but miss deadlines: see the measured latency.")
            }
            (false, _) => write!(f, "This will not run here: see {}.", obstacles.join(", ")),
            (true, false) => write!(
                f,
                "This will run, but only best-effort: see {}. Real devices would be refused.",
                obstacles.join(", ")
            ),
            (true, true) => {
                let is_in_doubt = self.preflight.latency.iter().any(|finding| finding.grade != Grade::Good);
                f.write_str(match (self.measured, is_in_doubt) {
                    (false, _) => {
                        "This can run in real time if the computer wakes it on time, which is not measured: see --jitter."
                    }
                    (true, true) => "The measured latency fits every task's slack, but see the advice on the measurement.",
                    (true, false) => "This will run in real time: the measured latency fits every task's slack.",
                })?;
                if advice > 0 {
                    write!(f, " Following the advice ({advice}) would lower its latency.")?;
                }
                Ok(())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_missing_privilege_keeps_only_real_devices_from_starting() {
        let verdict = |real_devices| {
            let [host, latency] =
                ["priority", "latency"].map(|topic| vec![Finding::fatal(topic, "", Remedy::default())]);
            let (preflight, notices) = (Preflight { host, latency, ..Preflight::default() }, Vec::new());
            Answer {
                mission: "",
                ok: false,
                realtime: false,
                measured: true,
                real_devices,
                preflight,
                notices,
            }
            .to_string()
        };
        assert!(verdict(false).ends_with("will start, but miss deadlines: see the measured latency."));
        assert!(verdict(true).ends_with("will not run here: see priority, latency."));
    }
}
