//! Arms from their makers' meshes: how soon one is ready, and how it plans beside a model that was fitted by hand.
//!
//! Run it with `cargo run --release -p hotstick-bench --bin meshes -- --problems mbm-ur5.json ur5_robot.urdf ...`.
//! Times are the thread's processor time, so that other work on the machine shows less.

use std::path::{Path, PathBuf};

use anyhow::Context;
use clap::Parser;
use hotstick_bench::{quantiles, read_problems, thread_time};
use hotstick_motion::{Chain, Checker, Joints, Margins, Planner, Robot, Scene, Shape};
use hotstick_runtime::arm::RobotFiles;

const MOST_ITERATIONS: usize = 50_000;
const GRIPPER: &str = "<robot><link name='gripper'/></robot>";

/// Times the reading and fitting of each arm's meshes, and compares the first arm with the model of a problem set.
#[derive(Parser)]
struct Args {
    /// The makers' URDFs, each as PATH:TIP
    #[arg(required = true)]
    arms: Vec<String>,
    /// A file in the format of `hotstick plan`. Its model's links that the first arm has too get that arm's meshes
    #[arg(long)]
    problems: Option<PathBuf>,
    /// How many seeds each problem is solved with
    #[arg(long, default_value_t = 5)]
    seeds: u64,
}

fn main() -> anyhow::Result<()> {
    let args = Args::parse();
    println!("{:32}{:>10}{:>8}{:>12}", "", "ready (s)", "shapes", "added (mm)");
    let mut urdfs = Vec::new();
    for arm in &args.arms {
        let (urdf, tip) = arm.rsplit_once(':').with_context(|| format!("write {arm} as PATH:TIP"))?;
        let (urdf, began) = (*urdfs.push_mut(Path::new(urdf)), thread_time());
        let robot = RobotFiles::default().read(urdf)?;
        let checker =
            Checker::new(&robot.chain(robot.root(), tip)?, &Scene::new(robot.root()), Margins::default())?;
        let (ready_s, links) = ((thread_time() - began).as_secs_f64(), checker.inventory().fitted_links);
        let shapes: usize = links.iter().map(|link| link.shapes).sum();
        let added_mm = links.iter().map(|link| link.added_mm).fold(0.0, f64::max);
        println!(
            "{:32}{ready_s:10.2}{shapes:8}{added_mm:12.1}",
            urdf.file_name().unwrap_or_default().display()
        );
    }
    args.problems.map_or(Ok(()), |problems| compare(&problems, urdfs[0], args.seeds))
}

fn compare(problems: &Path, urdf: &Path, seeds: u64) -> anyhow::Result<()> {
    let (set, by_hand) = read_problems(problems)?;
    let by_hand_chain = by_hand.chain_of(&set.joints)?;

    let from_meshes = mounted_like(RobotFiles::default().read(urdf)?, &by_hand_chain, &set.joints)?;
    let mut with_gripper =
        from_meshes.clone().with_tool(Robot::from_urdf(GRIPPER)?, tip_name(&by_hand_chain))?;
    with_gripper.set_shapes("gripper", &gripper(&by_hand_chain, &from_meshes.chain_of(&set.joints)?))?;

    let models = [
        ("fitted by hand", by_hand),
        ("meshes, and its gripper", with_gripper),
        ("meshes alone", from_meshes),
    ];
    let mut checkers = Vec::new();
    for (_, robot) in &models {
        checkers.push(Checker::new(
            &robot.chain_of(&set.joints)?,
            &Scene::new(robot.root()),
            Margins::default(),
        )?);
    }
    // In turns, so that all meet the same load.
    let mut times_us = [const { Vec::new() }; 3];
    for seed in 1..=seeds {
        let mut planner = Planner::new(seed);
        planner.max_iterations = MOST_ITERATIONS;
        for ((checker, times_us), (_, robot)) in checkers.iter_mut().zip(&mut times_us).zip(&models) {
            for problem in &set.problems {
                checker.set_scene(&problem.obstacles(robot.root())?)?;
                let began = thread_time();
                let is_solved = planner.plan(checker, &problem.start, &problem.goals).is_ok();
                times_us.push(is_solved.then(|| (thread_time() - began).as_secs_f64() * 1e6));
            }
        }
    }
    println!("\nOf the runs that the first solves, with smoothing and proof:");
    println!(
        "{:26}{:>8}{:>10}{:>10}{:>10}{:>10}",
        "", "solved", "p50 (µs)", "p95 (µs)", "p50 ratio", "sum ratio"
    );
    for ((name, _), own) in models.iter().zip(&times_us) {
        let both: Vec<_> = own.iter().zip(&times_us[0]).filter_map(|(own, first)| own.zip(*first)).collect();
        let share = 100.0 * both.len() as f64 / times_us[0].iter().flatten().count() as f64;
        let [p50, p95] = quantiles(both.iter().map(|times| times.0), [0.5, 0.95]);
        let ratio = p50 / quantiles(both.iter().map(|times| times.1), [0.5])[0];
        let sum_ratio =
            both.iter().map(|times| times.0).sum::<f64>() / both.iter().map(|times| times.1).sum::<f64>();
        println!("{name:26}{share:7.1}%{p50:10.0}{p95:10.0}{ratio:10.2}{sum_ratio:10.2}");
    }
    Ok(())
}

fn tip_name(chain: &Chain) -> &str {
    chain.link_name(chain.tip())
}

/// `robot`, standing where `other` does.
fn mounted_like(robot: Robot, other: &Chain, joints: &[String]) -> anyhow::Result<Robot> {
    let (own, zero) = (robot.chain_of(joints)?, Joints::zeros(joints.len()));
    Ok(robot.with_base_at(other.pose(&zero) * own.pose(&zero).inverse()))
}

/// The shapes of the links that `bare` lacks, in the frame of the tip.
fn gripper(chain: &Chain, bare: &Chain) -> Vec<Shape> {
    let placement = chain.place(&Joints::default());
    let shapes = placement.shapes().filter(|(link, _)| bare.link(chain.link_name(*link)).is_err());
    shapes.map(|(_, shape)| shape.moved(&placement.tip().inverse())).collect()
}
