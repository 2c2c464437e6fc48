//! `hotstick plan`: solves a file of planning problems.

mod summary;

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, ensure};
use hotstick_motion::{
    Algorithm, Checker, Inventory, Joints, Margins, PlanError, Planner, Problem, ProblemSet, Scene,
};
use hotstick_rt_config::read_text;
use hotstick_runtime::arm::RobotFiles;
use hotstick_runtime::output::{FileKind, OutputFile, Outputs};
use hotstick_runtime::{Exit, notice, print_verdict};
use serde::Serialize;

use self::summary::{Nearest, Solved, Summary};

const LARGEST_FILE_MIB: usize = 64;
const PATHS: FileKind = FileKind::new("planned paths", |start| start.starts_with(br#"{"scene":"#));
/// Where meshes themselves are measured, a sample takes some hundred times as long.
const ITERATIONS_WITH_MESHES: usize = 5000;

/// Plans a path for every problem in a file, and proves each one free of collision
#[derive(clap::Args)]
#[command(after_help = "Example:\n  hotstick plan examples/under-the-wires.json --paths paths.jsonl")]
pub(super) struct Args {
    /// A robot and its problems (see docs/planning.md)
    #[arg(value_name = "PROBLEMS.json")]
    problems: PathBuf,
    /// How to search
    #[arg(long, value_name = "NAME", default_value = "rrt-connect", ignore_case = true)]
    planner: Name,
    /// Seeds the planner
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// The clearance to keep from every obstacle, in metres
    #[arg(long, value_name = "M", default_value_t = 0.0)]
    clearance: f64,
    /// How many samples a search may draw [default: 1000000 for rrt-connect, otherwise 20000; 5000 if meshes are measured]
    #[arg(long, value_name = "N")]
    max_iterations: Option<usize>,
    /// A folder with the packages that `package://` names, if they are not beside the URDF; may be repeated
    #[arg(long, value_name = "DIR")]
    package_path: Vec<PathBuf>,
    /// Writes a line of JSON for each problem, with its path
    #[arg(long, value_name = "F.jsonl")]
    paths: Option<PathBuf>,
    /// Lets that replace a file of another kind
    #[arg(long)]
    overwrite: bool,
    /// Prints one JSON object
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Name {
    Rrt,
    #[value(alias = "rrtconnect", alias = "rrt_connect")]
    RrtConnect,
    #[value(alias = "rrt*", alias = "rrtstar", alias = "rrt_star")]
    RrtStar,
}

/// A line of the paths file.
#[derive(Serialize)]
struct Answer<'a> {
    scene: &'a str,
    index: u64,
    path: Option<&'a [Joints]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    least_clearance: Option<&'a Nearest>,
    #[serde(skip_serializing_if = "Option::is_none")]
    reason: Option<String>,
}

pub(super) fn run(args: Args) -> anyhow::Result<Exit> {
    let (set, scenes, mut checker) = load(&args).with_context(|| args.problems.display().to_string())?;
    let mut paths = outputs(&args, &set).claim_if_named(args.paths.as_deref(), PATHS)?;
    let inventory = checker.inventory();
    checker
        .chain()
        .notes()
        .iter()
        .chain(&inventory.notes())
        .for_each(|note| notice(format_args!("note: {note}")));
    let (planner, mut shown) = (planner(&args, &inventory), Instant::now());
    let mut outcomes = Vec::new();
    for (problem, scene) in set.problems.iter().zip(&scenes) {
        checker.set_scene(scene)?;
        let outcome = solve(&planner, &checker, problem);
        if let Err(error) = &outcome {
            notice(format_args!("{}: {error}", label(problem)));
        }
        if let Some(paths) = &mut paths {
            writeln!(paths, "{}", serde_json::to_string(&answer(problem, &outcome))?)?;
        }
        outcomes.push(outcome);
        if shown.elapsed().as_secs() >= 2 && std::io::stderr().is_terminal() {
            notice(format_args!("{} of {} problems done", outcomes.len(), set.problems.len()));
            shown = Instant::now();
        }
    }
    paths.map_or(Ok(()), OutputFile::commit)?;
    let summary = Summary::of(&outcomes, inventory);
    Ok(print_verdict(&summary, args.json, summary.holds()))
}

fn label(problem: &Problem) -> String {
    format!("{} {}", problem.scene, problem.index)
}

fn beside(problems: &Path, file: &str) -> PathBuf {
    problems.with_file_name("").join(file)
}

fn robot_files(args: &Args, set: &ProblemSet) -> RobotFiles {
    let path = |file: &String| (!file.is_empty()).then(|| beside(&args.problems, file));
    let mut files = RobotFiles::default();
    (files.srdf, files.tool) = (set.srdf.as_ref().and_then(path), set.tool.as_ref().and_then(path));
    files.flange.clone_from(&set.flange);
    (files.base_position_m, files.base_rpy_rad) = (set.base_position_m, set.base_rpy_rad);
    files.package_path =
        args.package_path.iter().cloned().chain(set.package_path.iter().filter_map(path)).collect();
    files
}

/// Reads and checks everything, so that a mistake in the last problem shows before the first is planned.
fn load(args: &Args) -> anyhow::Result<(ProblemSet, Vec<Scene>, Checker)> {
    let text = read_text(&args.problems, "problem file", LARGEST_FILE_MIB)
        .map_err(|error| anyhow::Error::msg(error.cause))?;
    let set: ProblemSet = serde_json::from_str(&text).context("not a set of planning problems")?;
    ensure!(!set.problems.is_empty(), "`problems` is empty");
    ensure!(!set.joints.is_empty(), "`joints` is empty; name the joints that move");
    let robot = robot_files(args, &set).read(&beside(&args.problems, &set.urdf))?;
    let (chain, frame) = (robot.chain_of(&set.joints)?, set.frame.as_deref().unwrap_or(robot.root()));
    let mut checker = Checker::new(&chain, &Scene::new(frame), Margins { scene: args.clearance, own: 0.0 })?;
    let mut check = |problem: &Problem| {
        ensure!(!problem.goals.is_empty(), "`goals` is empty");
        for q in problem.goals.iter().chain([&problem.start]) {
            ensure!(
                q.len() == chain.dof(),
                "{q:?} has {} positions, but `joints` names {}",
                q.len(),
                chain.dof()
            );
        }
        let scene = problem.obstacles(frame)?;
        checker.set_scene(&scene)?;
        Ok(scene)
    };
    let scenes = set
        .problems
        .iter()
        .map(|problem| check(problem).with_context(|| format!("problem {}", label(problem))));
    let scenes = scenes.collect::<anyhow::Result<_>>()?;
    Ok((set, scenes, checker))
}

fn outputs(args: &Args, set: &ProblemSet) -> Outputs {
    let robot_files =
        std::iter::once(&set.urdf).chain(&set.srdf).chain(&set.tool).map(|file| beside(&args.problems, file));
    Outputs::new(args.overwrite).reading([&args.problems]).reading(robot_files)
}

fn planner(args: &Args, inventory: &Inventory) -> Planner {
    let algorithm = match args.planner {
        Name::Rrt => Algorithm::Rrt,
        Name::RrtConnect => Algorithm::RrtConnect,
        Name::RrtStar => Algorithm::RrtStar,
    };
    let mut planner = Planner::with(algorithm, args.seed);
    if !inventory.measured_by_mesh.is_empty() {
        planner.max_iterations = ITERATIONS_WITH_MESHES;
    }
    planner.max_iterations = args.max_iterations.unwrap_or(planner.max_iterations);
    planner
}

fn solve(planner: &Planner, checker: &Checker, problem: &Problem) -> Result<Solved, PlanError> {
    let began = Instant::now();
    let found = planner.search(checker, &problem.start, &problem.goals)?;
    let planning = began.elapsed();
    let plan = found.smoothed(checker);
    let total = began.elapsed();
    let nearest = checker.path_clearance(&plan.path).map(|clearance| Nearest::new(label(problem), clearance));
    Ok(Solved { plan, planning, total, nearest })
}

fn answer<'a>(problem: &'a Problem, outcome: &'a Result<Solved, PlanError>) -> Answer<'a> {
    let solved = outcome.as_ref().ok();
    Answer {
        scene: &problem.scene,
        index: problem.index,
        path: solved.map(|solved| &solved.plan.path[..]),
        least_clearance: solved.and_then(|solved| solved.nearest.as_ref()),
        reason: outcome.as_ref().err().map(ToString::to_string),
    }
}
