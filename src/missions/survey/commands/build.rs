//! `hotstick survey build`: from a site file to an ArduPilot mission.

use std::fmt;
use std::path::PathBuf;

use hotstick_recording::waypoints;
use hotstick_rt_config::missions::survey::{Method, Site, SurveyProfile};
use hotstick_runtime::output::{FileKind, Outputs, print_verdict, printable};
use hotstick_runtime::{App, Exit, ProfileArgs, notice};
use hotstick_tasks::missions::survey::{Plan, Sight};
use nalgebra::Vector3;
use serde::Serialize;

use super::start::Start;
use crate::missions::survey::site::{self, Loaded};
use crate::missions::survey::sun::{Glare, SunPath, utc_text};

const MISSION: FileKind = FileKind::new("an ArduPilot mission", |start| start.starts_with(b"QGC WPL"));

/// Turns a site file into a mission for ArduRover, and names the shots that would face the sun
///
/// Exits with 1, and writes nothing, if the mission has more items than the autopilot stores.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  \
    hotstick survey build examples/site.csv --output yard.waypoints --method relative\n  \
    hotstick survey build examples/site.csv --output yard.waypoints --start 2026-06-21T06:30+05:00")]
pub(super) struct Args {
    /// A CSV with the columns keypoint,kind,lat,lon,alt and perhaps name, where kind is home, stop or target
    site: PathBuf,
    /// The mission to write
    #[arg(long, short, value_name = "F.waypoints")]
    output: PathBuf,
    /// How the camera is aimed [default: the profile's, which is gnss]
    #[arg(long, value_name = "M", value_parser = ["gnss", "relative", "roi"])]
    method: Option<String>,
    /// For the sun: when the rover sets off, with the time's zone, or a date for that whole day [default: today]
    #[arg(long, value_name = "WHEN")]
    start: Option<Start>,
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
    toward_sun: usize,
    /// From when until when the sun was followed.
    sun_window_utc: [String; 2],
    sun_clearance_deg: f64,
    /// The worst of the targets'.
    error_bound_deg: f64,
    targets: Vec<Target>,
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct Target {
    #[serde(flatten)]
    sight: Sight,
    name: Option<String>,
    toward_sun: Vec<Glare>,
}

pub(super) fn run(mut args: Args, app: &App) -> anyhow::Result<Exit> {
    args.method.iter().for_each(|method| args.profile.set(format!("targeting.method={method}")));
    let document = args.profile.load(app, Some("survey"))?;
    let profile = document.profile::<SurveyProfile>()?.mission;
    let Loaded { site, warnings } = site::read(&args.site)?;
    warnings.iter().for_each(|warning| notice(format_args!("warning: {warning}")));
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
    let window = args.start.unwrap_or_else(|| Start::today(&site.home)).window(&site, &profile.targeting);
    let targets = targets(&site, &profile, sights, &SunPath::over(&site.home, window));
    let built = Built {
        method: profile.targeting.method,
        items: items.len(),
        max_items: profile.autopilot.max_items,
        written: fits,
        keypoints: site.keypoints.len(),
        out_of_range: targets.iter().filter(|target| !target.sight.in_range).count(),
        toward_sun: targets.iter().filter(|target| !target.toward_sun.is_empty()).count(),
        sun_window_utc: window.map(utc_text),
        sun_clearance_deg: profile.targeting.sun_clearance_deg,
        error_bound_deg: targets.iter().map(|target| target.sight.error_bound_deg).fold(0.0, f64::max),
        targets,
        warnings,
    };
    Ok(print_verdict(&built, args.json, fits))
}

/// `sights` are in the site's order.
fn targets(site: &Site, profile: &SurveyProfile, sights: Vec<Sight>, sun: &SunPath) -> Vec<Target> {
    let (mut sights, mut targets) = (sights.into_iter(), Vec::new());
    for (number, keypoint) in (1..).zip(&site.keypoints) {
        for (position, sight) in keypoint.targets.iter().zip(&mut sights) {
            let way =
                site::way(site, &keypoint.stop, position) + Vector3::z() * profile.rover.camera_height_m;
            targets.push(Target {
                name: site.part_name(number, sight.part).map(str::to_owned),
                toward_sun: sun.glare(&way, profile.targeting.sun_clearance_deg),
                sight,
            });
        }
    }
    targets
}

impl fmt::Display for Built {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "keypoint     part    pan °   tilt °  range m  bound °")?;
        for Target { sight, name, toward_sun } in &self.targets {
            let Sight { keypoint, part, aim, distance_m, in_range, is_reference, error_bound_deg } = sight;
            write!(f, "{:<12} {part:4} {:8.2} {:8.2}", printable(keypoint), aim.pan_deg, aim.tilt_deg)?;
            write!(f, " {distance_m:8.1} {error_bound_deg:8.2}")?;
            name.iter().try_for_each(|name| write!(f, "  {}", printable(name)))?;
            let reference = if *is_reference && self.method == Method::Relative { "  reference" } else { "" };
            write!(f, "{reference}{}", if *in_range { "" } else { "  OUT OF THE MOUNT'S RANGE" })?;
            for Glare { from_utc, until_utc, nearest_deg } in toward_sun {
                let [from, until] =
                    [from_utc, until_utc].map(|time| &time["2026-06-21T".len()..][.."09:30".len()]);
                write!(f, "  TOWARD THE SUN from {from} to {until} UTC, within {nearest_deg:.0}°")?;
            }
            writeln!(f)?;
        }
        let Self { items, max_items, keypoints, out_of_range, error_bound_deg, .. } = self;
        writeln!(
            f,
            "\n{} targets from {keypoints} keypoints; {out_of_range} out of the mount's range.",
            self.targets.len()
        )?;
        let Self { toward_sun, sun_clearance_deg, sun_window_utc: [from, until], .. } = self;
        writeln!(
            f,
            "The sun comes within {sun_clearance_deg}° of {toward_sun} of them, from {from} to {until}."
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
