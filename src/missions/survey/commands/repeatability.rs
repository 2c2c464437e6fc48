//! `hotstick survey repeatability`: the paper's measure of the three methods, from simulated visits to one site.

use std::collections::BTreeMap;
use std::{fmt, panic, thread};

use anyhow::{Context, Result};
use hotstick_runtime::{App, Exit, Mission, ProfileArgs, Scenario, print_result};
use hotstick_sim::World;
use serde::{Deserialize, Serialize};

use crate::missions::survey::Survey;

const METHODS: [&str; 3] = ["gnss", "roi", "relative"];

/// Visits one simulated site again and again by each method, and says how well the shots repeat
///
/// The measure is that of Gyrichidi et al.: how far a part lies from its own mean place in the picture, across and
/// upright. So it leaves out what is the same on every visit, which the whole error has.
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  hotstick survey repeatability --visits 20 --set site.file=examples/site.csv"
)]
pub(super) struct Args {
    /// By each method
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u64).range(2..=1000))]
    visits: u64,
    /// Draws the ground's slopes and the rover's own errors, which all visits share
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// How far the simulated mount differs from the profile
    #[arg(long, value_name = "ideal|lab|field", default_value_t)]
    world: World,
    #[command(flatten)]
    profile: ProfileArgs,
    /// Prints one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Comparison {
    visits: u64,
    methods: Vec<Figures>,
}

#[derive(Serialize)]
struct Figures {
    method: &'static str,
    /// Of the parts that were shot on two visits or more.
    shots: usize,
    /// From the part's mean: the most on either axis.
    worst_deg: f64,
    /// Likewise, on one axis.
    standard_deviation_deg: f64,
    /// From the camera's axis.
    median_error_deg: f64,
    worst_error_deg: f64,
}

/// A row of a run's shot list.
#[derive(Deserialize)]
struct Row {
    keypoint: String,
    part: u16,
    skipped: Option<String>,
}

/// Right of the camera's axis, and above it.
type Offset = [f64; 2];

pub(super) fn run(args: Args, app: &App) -> Result<Exit> {
    let site = app.scenario(Survey::NAME).profile(args.profile).seed(args.seed).world(args.world);
    let methods = thread::scope(|scope| {
        let workers = METHODS.map(|method| {
            let scenario = site.clone().set(format!("targeting.method={method}"));
            // As much stack as a main thread has, on which `run` does the same work.
            let worker = thread::Builder::new().stack_size(8 << 20);
            worker.spawn_scoped(scope, move || measure(method, &scenario, args.visits))
        });
        let results =
            workers.map(|worker| worker?.join().unwrap_or_else(|cause| panic::resume_unwind(cause)));
        results.into_iter().collect::<Result<_>>()
    })?;
    print_result(&Comparison { visits: args.visits, methods }, args.json)?;
    Ok(Exit::Success)
}

fn measure(method: &'static str, scenario: &Scenario, visits: u64) -> Result<Figures> {
    let (mut by_part, mut last_reason) = (BTreeMap::<_, Vec<Offset>>::new(), String::new());
    for visit in 0..visits {
        let result = scenario.clone().set(format!("sim.visit={visit}")).run()?;
        let offsets = Vec::<Offset>::deserialize(&result.truth()["pointing_offsets_deg"])?;
        let mut rows = Vec::<Row>::deserialize(&result.to_json()["findings"]["shots"])?;
        rows.retain(|row| row.skipped.is_none());
        // A capture that was broken off has an offset and no row, and the others could then not be told apart.
        if rows.len() == offsets.len() {
            for (row, offset) in rows.into_iter().zip(offsets) {
                by_part.entry((row.keypoint, row.part)).or_default().push(offset);
            }
        }
        result.reason().clone_into(&mut last_reason);
    }
    let parts: Vec<_> = by_part.into_values().filter(|offsets| offsets.len() >= 2).collect();
    Figures::of(method, &parts).with_context(|| format!("`{method}` shot no part twice: {last_reason}"))
}

impl Figures {
    fn of(method: &'static str, parts: &[Vec<Offset>]) -> Option<Self> {
        let mut shifts = Vec::new();
        for (offsets, axis) in parts.iter().flat_map(|offsets| [(offsets, 0), (offsets, 1)]) {
            let mean = offsets.iter().map(|offset| offset[axis]).sum::<f64>() / offsets.len() as f64;
            shifts.extend(offsets.iter().map(|offset| (offset[axis] - mean).abs()));
        }
        let mut errors: Vec<_> = parts.iter().flatten().map(|[right, up]| libm::hypot(*right, *up)).collect();
        errors.sort_by(f64::total_cmp);
        // Each mean has used up a degree of freedom.
        let freedoms = (shifts.len() - 2 * parts.len()) as f64;
        Some(Self {
            method,
            shots: errors.len(),
            worst_deg: shifts.iter().copied().reduce(f64::max)?,
            standard_deviation_deg: (shifts.iter().map(|shift| shift * shift).sum::<f64>() / freedoms).sqrt(),
            median_error_deg: errors[errors.len() / 2],
            worst_error_deg: *errors.last()?,
        })
    }
}

impl fmt::Display for Comparison {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "                 from the part's mean      whole error")?;
        writeln!(f, "method    shots    worst °  std dev °  median °  worst °")?;
        for Figures { method, shots, worst_deg, standard_deviation_deg, median_error_deg, worst_error_deg } in
            &self.methods
        {
            write!(f, "{method:9}{shots:6}{worst_deg:11.2}{standard_deviation_deg:11.2}")?;
            writeln!(f, "{median_error_deg:10.2}{worst_error_deg:9.2}")?;
        }
        write!(f, "\n{} simulated visits by each method.", self.visits)
    }
}
