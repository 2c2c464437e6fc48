//! `hotstick survey build`: from a site file to an ArduPilot mission.

use std::fmt;
use std::path::PathBuf;

use hotstick_recording::waypoints;
use hotstick_rt_config::missions::survey::{Method, SurveyProfile};
use hotstick_tasks::missions::survey::{Plan, Sight};
use serde::Serialize;

use crate::missions::survey::site;
use hotstick_runtime::ProfileArgs;
use hotstick_runtime::output::{FileKind, Outputs, print_verdict, printable};
use hotstick_runtime::{App, Exit};

const MISSION: FileKind = FileKind::new("an ArduPilot mission", |start| start.starts_with(b"QGC WPL"));

/// Turns a site file into a mission for ArduRover
///
/// Exits with 1, and writes nothing, if the mission has more items than the autopilot stores.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  hotstick survey build examples/site.csv --output yard.waypoints --method relative"
)]
pub(super) struct Args {
    /// A CSV with the columns keypoint,kind,lat,lon,alt, where kind is home, stop or target
    site: PathBuf,
    /// The mission to write
    #[arg(long, short, value_name = "F.waypoints")]
    output: PathBuf,
    /// How the camera is aimed [default: the profile's, which is gnss]
    #[arg(long, value_name = "M", value_parser = ["gnss", "relative", "roi"])]
    method: Option<String>,
    #[command(flatten)]
    profile: ProfileArgs,
    /// Replaces a file that is not a mission
    #[arg(long)]
    overwrite: bool,
    /// Prints one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Built {
    method: Method,
    items: usize,
    max_items: usize,
    written: bool,
    keypoints: usize,
    out_of_range: usize,
    /// The worst of the targets'.
    error_bound_deg: f64,
    targets: Vec<Sight>,
}

pub(super) fn run(mut args: Args, app: &App) -> anyhow::Result<Exit> {
    args.method.iter().for_each(|method| args.profile.set(format!("targeting.method={method}")));
    let document = args.profile.load(app, Some("survey"))?;
    let profile = document.profile::<SurveyProfile>()?.mission;
    let site = site::read(&args.site)?;
    let mut outputs =
        Outputs::new(args.overwrite).reading([&args.site]).with_profile(&args.profile, &document);
    let file = outputs.claim(&args.output, MISSION)?;

    let Plan { items, sights } = Plan::new(&site, &profile);
    let fits = items.len() <= profile.autopilot.max_items;
    if fits {
        let mut text = Vec::new();
        waypoints::write(&items, &mut text)?;
        file.save(text)?;
    }
    let built = Built {
        method: profile.targeting.method,
        items: items.len(),
        max_items: profile.autopilot.max_items,
        written: fits,
        keypoints: site.keypoints.len(),
        out_of_range: sights.iter().filter(|sight| !sight.in_range).count(),
        error_bound_deg: sights.iter().map(|sight| sight.error_bound_deg).fold(0.0, f64::max),
        targets: sights,
    };
    Ok(print_verdict(&built, args.json, fits))
}

impl fmt::Display for Built {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "keypoint     part    pan °   tilt °  range m  bound °")?;
        for Sight { keypoint, part, aim, distance_m, in_range, is_reference, error_bound_deg } in
            &self.targets
        {
            write!(f, "{:<12} {part:4} {:8.2} {:8.2}", printable(keypoint), aim.pan_deg, aim.tilt_deg)?;
            let reference = if *is_reference && self.method == Method::Relative { "  reference" } else { "" };
            let range = if *in_range { "" } else { "  OUT OF THE MOUNT'S RANGE" };
            writeln!(f, " {distance_m:8.1} {error_bound_deg:8.2}{reference}{range}")?;
        }
        let Self { items, max_items, keypoints, out_of_range, error_bound_deg, .. } = self;
        writeln!(
            f,
            "\n{} targets from {keypoints} keypoints; {out_of_range} out of the mount's range.",
            self.targets.len()
        )?;
        writeln!(f, "The stopping error can cost the method `relative` up to {error_bound_deg:.2}°.")?;
        write!(f, "{items} items, of the {max_items} that the autopilot stores.")?;
        match (self.written, self.method) {
            (true, _) => Ok(()),
            (false, Method::Gnss) => write!(f, " Nothing was written: split the site."),
            (false, _) => write!(f, " Nothing was written: split the site, or use --method gnss."),
        }
    }
}
