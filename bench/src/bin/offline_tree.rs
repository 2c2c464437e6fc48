//! Tables 2 and 3 of Feng and Zhang's paper, on the two sites of the mission `live-line`; and how long a tree takes
//! to grow.
//!
//! Run it with `cargo run --release -p hotstick-bench --bin offline_tree`.

use std::time::Instant;

use anyhow::Context;
use hotstick_motion::{Algorithm, Checker, Joints, OfflineTree, Plan, PlanError, Planner, Query, Robot};
use hotstick_rt_config::Document;
use hotstick_rt_config::missions::live_line::URDF;
use hotstick_tasks::missions::live_line::{Site, Situation};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

/// Read at run time, since a package is built without its neighbours' files.
const CROWDED: &str =
    concat!(env!("CARGO_MANIFEST_DIR"), "/../rt_config/src/missions/live_line/crowded.toml");
const CABLES: u64 = 100;
const PLANNERS: [&str; 4] = ["RRT*", "RRT-Connect", "bare root", "grown tree"];
/// The paper's optimality is a first plan's length over the shortest of ten. Here each planner but the slow RRT*
/// makes ten, and all are held against the shortest of them all.
const TRIES: u64 = 10;
/// The paper's limit for RRT*, here for all.
const MOST_SAMPLES: usize = 4000;
const TREE_SIZES: [usize; 3] = [1000, 2500, 25_000];

struct Run {
    plan: Plan,
    millis: f64,
    preferred: bool,
    optimality: f64,
}

struct Problem<'a> {
    site: &'a Site,
    /// The bare root, and the grown one.
    trees: &'a [OfflineTree; 2],
    checker: Checker,
    start: Joints,
    goals: Vec<Joints>,
}

fn main() -> anyhow::Result<()> {
    let crowded = std::fs::read_to_string(CROWDED)?;
    for (name, profile) in [("built-in", ""), ("crowded", crowded.as_str())] {
        let site = Site::new(
            &Document::parse(Some("live-line"), name, profile)?.profile()?,
            Robot::from_urdf(URDF)?,
        )?;
        let grown = OfflineTree::grow(&site.fixed_checker()?, &site.growth(), |_| {})?;
        let mut bare = grown.clone();
        bare.wither(usize::MAX);
        println!("\nOn the {name} site, with a tree of {} nodes.", grown.nodes().len());
        compare(&site, &[bare, grown])?;
        if profile.is_empty() {
            TREE_SIZES.into_iter().try_for_each(|nodes| time_growth(&site, nodes))?;
        }
    }
    Ok(())
}

fn time_growth(site: &Site, nodes: usize) -> anyhow::Result<()> {
    let (mut growth, began) = (site.growth(), Instant::now());
    growth.nodes = nodes;
    let nodes = OfflineTree::grow(&site.fixed_checker()?, &growth, |_| {})?.nodes().len();
    println!("A tree of {nodes} nodes grew in {:.2} s.", began.elapsed().as_secs_f64());
    Ok(())
}

/// Takes the stripper from the rack to each cable.
fn compare(site: &Site, trees: &[OfflineTree; 2]) -> anyhow::Result<()> {
    let start = site.chain().solve(&site.over_slot(0), &site.root()).context("the rack is out of reach")?;
    let (mut runs, mut blocked) = (PLANNERS.map(|_| Vec::new()), 0);
    for seed in 1..=CABLES {
        let cable = site.cable_at(Pcg64Mcg::seed_from_u64(seed).random());
        let situation = Situation { cable: Some(cable), held: Some(0), lead: false };
        let problem = Problem {
            site,
            trees,
            checker: site.checker(&situation)?,
            start,
            goals: site.goals(&situation)?,
        };
        blocked += usize::from(!problem.goals.iter().any(|goal| problem.checker.edge_is_free(&start, goal)));
        runs.iter_mut().zip(problem.first_plans(seed)).for_each(|(runs, run)| runs.extend(run));
    }
    println!(
        "The straight path is blocked for {blocked} of {CABLES} cables. Means, of those that were solved:"
    );
    print_table(&runs);
    Ok(())
}

impl Problem<'_> {
    /// In the order of [`PLANNERS`].
    fn first_plans(&self, seed: u64) -> [Option<Run>; 4] {
        let mut runs: [_; 4] = std::array::from_fn(|planner| self.run(planner, seed));
        let repeats = (1..TRIES).flat_map(|again| (1..PLANNERS.len()).map(move |planner| (planner, again)));
        let lengths = repeats
            .filter_map(|(planner, again)| Some(self.run(planner, seed + again * CABLES)?.plan.length()));
        let shortest =
            lengths.chain(runs.iter().flatten().map(|run| run.plan.length())).fold(f64::INFINITY, f64::min);
        runs.iter_mut().flatten().for_each(|run| run.optimality = run.plan.length() / shortest);
        runs
    }

    /// All planners get the same goals, constraints and smoothing.
    fn run(&self, planner: usize, seed: u64) -> Option<Run> {
        let began = Instant::now();
        let plan = self
            .search(planner, seed)
            .ok()?
            .thinned(&self.checker, &self.site.smoothing())
            .smoothed(&self.checker);
        let millis = began.elapsed().as_secs_f64() * 1e3;
        let preferred = plan.path.iter().all(|q| self.site.preference().contains(q));
        Some(Run { plan, millis, preferred, optimality: 1.0 })
    }

    fn search(&self, planner: usize, seed: u64) -> Result<Plan, PlanError> {
        const ONLINE: [Algorithm; 2] = [Algorithm::RrtStar, Algorithm::RrtConnect];
        if let Some(&algorithm) = ONLINE.get(planner) {
            let mut planner = Planner::with(algorithm, seed);
            planner.max_iterations = MOST_SAMPLES;
            return planner.search(&self.checker, &self.start, &self.goals);
        }
        let mut query = Query::new(seed);
        query.max_iterations = MOST_SAMPLES;
        self.trees[planner - ONLINE.len()].search(&self.checker, &self.start, &self.goals, &query)
    }
}

fn print_table(runs: &[Vec<Run>; 4]) {
    let row = |name: &str, digits: usize, cell: &dyn Fn(&[Run]) -> f64| {
        println!(
            "{name:28}{}",
            runs.iter().map(|runs| format!("{:14.digits$}", cell(runs))).collect::<String>()
        );
    };
    let mean = |figure: fn(&Run) -> f64| {
        move |runs: &[Run]| runs.iter().map(figure).sum::<f64>() / runs.len() as f64
    };
    println!("{:28}{}", "", PLANNERS.map(|name| format!("{name:>14}")).concat());
    row("samples", 0, &mean(|run| run.plan.iterations as f64));
    row("postures checked", 0, &mean(|run| run.plan.postures_checked as f64));
    row("time with smoothing (ms)", 2, &mean(|run| run.millis));
    row("length (degrees)", 0, &mean(|run| run.plan.length().to_degrees()));
    row("segments", 1, &mean(|run| (run.plan.path.len() - 1) as f64));
    row("solved", 0, &|runs| runs.len() as f64);
    row("within the preferences", 0, &|runs| runs.iter().filter(|run| run.preferred).count() as f64);
    row("optimality", 2, &mean(|run| run.optimality));
    row("optimality, worst", 2, &|runs| runs.iter().map(|run| run.optimality).fold(1.0, f64::max));
}
