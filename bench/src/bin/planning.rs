//! RRT-Connect on sets of problems, with every instruction set that this processor has.
//!
//! Run it with `cargo run --release -p hotstick-bench --bin planning -- PROBLEMS.json...`.

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, ensure};
use clap::Parser;
use hotstick_bench::{quantiles, read_problems};
use hotstick_motion::{Checker, InstructionSet, Joints, Margins, PlanError, Planner, Scene};

/// Times the planner on sets of problems, such as MotionBenchMaker's, with every instruction set.
#[derive(Parser)]
struct Args {
    /// Files in the format of `hotstick plan`
    #[arg(required = true)]
    sets: Vec<PathBuf>,
    /// How many seeds each problem is solved with
    #[arg(long, default_value_t = 5)]
    seeds: u64,
}

#[derive(Default)]
struct Tally {
    planning_us: Vec<f64>,
    total_us: Vec<f64>,
    lengths: Vec<f64>,
    paths: Vec<Vec<Joints>>,
    not_found: usize,
}

fn main() -> anyhow::Result<()> {
    let args = Args::parse();
    for path in &args.sets {
        let tallies = measure(path, args.seeds).with_context(|| path.display().to_string())?;
        let (_, scalar) = tallies.last().context("there is no instruction set")?;
        ensure!(tallies.iter().all(|(_, tally)| tally.paths == scalar.paths), "the paths differ");
        let (solved, valid, [length, _]) =
            (scalar.paths.len(), scalar.paths.len() + scalar.not_found, spread(&scalar.lengths));
        println!("{}: {solved} of {valid} valid runs solved, median length {length:.2} rad", path.display());
        println!("The same paths, bit for bit, with every instruction set. Microseconds:");
        println!("          plan p50  plan p95  total p50  total p95  speed-up");
        for (instructions, tally) in &tallies {
            let ([plan, plan_p95], [total, total_p95]) =
                (spread(&tally.planning_us), spread(&tally.total_us));
            let speed_up = spread(&scalar.total_us)[0] / total;
            println!("{instructions:8}{plan:10.0}{plan_p95:10.0}{total:11.0}{total_p95:11.0}{speed_up:10.1}");
        }
        println!();
    }
    Ok(())
}

fn spread(values: &[f64]) -> [f64; 2] {
    quantiles(values.iter().copied(), [0.5, 0.95])
}

fn measure(path: &Path, seeds: u64) -> anyhow::Result<Vec<(InstructionSet, Tally)>> {
    let (set, robot) = read_problems(path)?;
    let frame = set.frame.as_deref().unwrap_or(robot.root());
    let mut checker = Checker::new(&robot.chain_of(&set.joints)?, &Scene::new(frame), Margins::default())?;
    let mut tallies: Vec<_> =
        InstructionSet::available().into_iter().map(|set| (set, Tally::default())).collect();
    // A whole pass at a time: solving one problem twice in a row would train the branch predictor on it.
    for seed in 1..=seeds {
        for (instructions, tally) in &mut tallies {
            checker.set_instructions(*instructions);
            for problem in &set.problems {
                checker.set_scene(&problem.obstacles(frame)?)?;
                tally.solve(&checker, seed, &problem.start, &problem.goals);
            }
        }
    }
    Ok(tallies)
}

impl Tally {
    fn solve(&mut self, checker: &Checker, seed: u64, start: &Joints, goals: &[Joints]) {
        let began = Instant::now();
        match Planner::new(seed).search(checker, start, goals) {
            Ok(found) => {
                self.planning_us.push(began.elapsed().as_secs_f64() * 1e6);
                let plan = found.smoothed(checker);
                self.total_us.push(began.elapsed().as_secs_f64() * 1e6);
                self.lengths.push(plan.length());
                self.paths.push(plan.path);
            }
            Err(error) => self.not_found += usize::from(matches!(error, PlanError::NotFound(_))),
        }
    }
}
