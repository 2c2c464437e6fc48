//! The crossing planner beside plain RRT-Connect, on the same scenes and seeds, and its motion by the paper's measure.
//!
//! Run it with `cargo run --release -p hotstick-bench --bin crossing`.

use std::time::Instant;

use anyhow::Context;
use hotstick_bench::quantiles;
use hotstick_motion::{Chain, Checker, Joints, Margins, Plan, Planner, Quintic, Robot, Scene};
use hotstick_rt_config::missions::crossing::{CrossingProfile, URDF};
use hotstick_rt_config::{Document, Profile};
use hotstick_tasks::claws::End;
use hotstick_tasks::missions::crossing::{Gait, Obstacle, Swing};
use hotstick_tasks::planner::Search;

const SEEDS: u64 = 100;
const COLUMNS: [&str; 10] = [
    "Search, ms",
    "Checks",
    "Waypoints",
    "Joint path",
    "Claw's path, m",
    "Removal, ms",
    "Waypoints after",
    "Joint path after",
    "Claw's path after, m",
    "Swing, s",
];
const DECIMALS: [usize; 10] = [2, 0, 0, 2, 2, 2, 0, 2, 2, 1];
/// What the paper gives a stroke and a peak speed for: joints in degrees, and rods in millimetres.
const PARTS: [(&str, Measure, &[usize]); 7] = [
    ("Claw joints, °", Measure::Joint, &[0, 6]),
    ("Arm joints, °", Measure::Joint, &[2, 4]),
    ("Turntable, °", Measure::Joint, &[3]),
    ("Upper rods, mm", Measure::Rod, &[0, 6]),
    ("Middle rods, mm", Measure::Rod, &[1, 5]),
    ("Lower rods, mm", Measure::Rod, &[2, 4]),
    ("Horizontal rod, mm", Measure::Rod, &[3]),
];
const SAMPLE_S: f64 = 0.01;

#[derive(Clone, Copy)]
enum Measure {
    Joint,
    Rod,
}

/// The longest stroke among `axes` during `moves`, and their greatest speed.
fn stroke_and_speed(gait: &Gait, moves: &[Quintic], measure: Measure, axes: &[usize]) -> [f64; 2] {
    let rods = moves.iter().flat_map(|motion| {
        let samples = (motion.duration() / SAMPLE_S).ceil() as u32;
        (0..=samples).map(|sample| motion.sample(f64::from(sample) * SAMPLE_S).position)
    });
    let in_units = |rods: Joints| match measure {
        Measure::Joint => gait.linkage.joints(&rods).map(f64::to_degrees),
        Measure::Rod => rods * 1e3,
    };
    let curve: Vec<_> = rods.map(in_units).collect();
    axes.iter().fold([0.0; 2], |[stroke, speed], &axis| {
        let [least, most] = quantiles(curve.iter().map(|sample| sample[axis]), [0.0, 1.0]);
        let speeds = curve.windows(2).map(|step| (step[1][axis] - step[0][axis]).abs() / SAMPLE_S);
        [stroke.max(most - least), speeds.fold(speed, f64::max)]
    })
}

/// The front claw's whole way round `obstacle`, for each seed. The rear claw's is its mirror image.
fn print_strokes(swing: &mut Swing, start: Joints, obstacle: &Obstacle) -> anyhow::Result<()> {
    let gait = swing.gait;
    let with_seed = |seed| {
        swing.planner.seed = seed;
        gait.way_round(End::Front, start, obstacle, &swing.answer(obstacle)?)
    };
    let ways = (1..=SEEDS).map(with_seed).collect::<Result<Vec<_>, _>>()?;
    let [seconds] = quantiles(ways.iter().map(|moves| moves.iter().map(Quintic::duration).sum()), [0.5]);
    println!("\n| {}, in {seconds:.1} s | Stroke | Peak speed, a second |\n|---|---|---|", obstacle.name());
    for (name, measure, axes) in PARTS {
        let figures: Vec<_> =
            ways.iter().map(|moves| stroke_and_speed(&gait, moves, measure, axes)).collect();
        let [[stroke], [speed]] = [0, 1].map(|which| quantiles(figures.iter().map(|one| one[which]), [0.5]));
        println!("| {name} | {stroke:.0} | {speed:.1} |");
    }
    Ok(())
}

fn millis_since(begun: Instant) -> f64 {
    begun.elapsed().as_secs_f64() * 1e3
}

/// Waypoints, the length in joint space, and how far the claw travels.
fn lengths(chain: &Chain, plan: &Plan) -> [f64; 3] {
    let places = |edge: &[Joints]| {
        (0..=20).map(|step| edge[0].lerp(&edge[1], f64::from(step) / 20.0)).collect::<Vec<_>>()
    };
    let claw: Vec<_> =
        plan.path.windows(2).flat_map(places).map(|q| chain.pose(&q).translation.vector).collect();
    [plan.path.len() as f64, plan.length(), claw.windows(2).map(|step| (step[1] - step[0]).norm()).sum()]
}

/// One seed's figures, in the order of [`COLUMNS`]. `None` if it finds no path that the rods can run.
fn trial(swing: &mut Swing, obstacle: &Obstacle, stride: Option<f64>) -> Option<Vec<f64>> {
    let (roots, begun) = (swing.set_up(obstacle), Instant::now());
    let found = match stride {
        Some(stride) => swing.planner.search_stepwise(&swing.checker, roots, stride),
        None => swing.planner.search(&swing.checker, &roots[0], &roots[2..]),
    };
    let (search_ms, found) = (millis_since(begun), found.ok()?);
    let begun = Instant::now();
    let smooth = found.clone().smoothed(&swing.checker);
    let removal_ms = millis_since(begun);
    let [before, after] = [&found, &smooth].map(|plan| lengths(swing.checker.chain(), plan));
    let seconds = swing.rods_along(obstacle, &smooth.path)?.duration();
    Some(
        [&[search_ms, found.postures_checked as f64][..], &before, &[removal_ms], &after, &[seconds]]
            .concat(),
    )
}

fn main() -> anyhow::Result<()> {
    let Profile { common, mission } = Document::load(Some("crossing"), None)?.profile::<CrossingProfile>()?;
    let chain = Robot::from_urdf(URDF)?.chain("rear_claw", "front_claw")?;
    let checker = Checker::new(&chain, &Scene::new("rear_claw"), Margins::default())?;
    let gait = Gait::new(&mission, &common.arm, &chain);
    let mut swing =
        Swing { gait, checker, planner: Planner::new(0), clearance_m: common.planner.clearance_m };
    let sim = mission.sim;
    let obstacles = [("damper", sim.damper_m, [0.0; 2]), ("clamp", sim.clamp_m, sim.string_m)]
        .map(|(name, body, string)| (name, Obstacle { ahead: 0.0, body, string }));

    println!("Medians of {SEEDS} seeds.\n\n| Obstacle | Planner | Solved | {} |", COLUMNS.join(" | "));
    println!("{}|", "|---".repeat(COLUMNS.len() + 3));
    for (name, obstacle) in &obstacles {
        for (planner, stride) in [("the paper's", Some(mission.crossing.stride_m)), ("RRT-Connect", None)] {
            let with_seed = |seed| {
                swing.planner.seed = seed;
                trial(&mut swing, obstacle, stride)
            };
            let trials: Vec<_> = (1..=SEEDS).filter_map(with_seed).collect();
            print!("| {name} | {planner} | {} |", trials.len());
            for (column, decimals) in DECIMALS.into_iter().enumerate() {
                let [median] = quantiles(trials.iter().map(|trial| trial[column]), [0.5]);
                print!(" {median:.decimals$} |");
            }
            println!();
        }
    }

    println!(
        "\nAll that the mission's planner does: the search, the removal, the quintics and their proof.\n"
    );
    for (name, obstacle) in &obstacles {
        let timed = |seed| {
            swing.planner.seed = seed;
            let begun = Instant::now();
            swing
                .answer(obstacle)
                .map(|_| millis_since(begun))
                .with_context(|| format!("{name}, seed {seed}"))
        };
        let times = (1..=SEEDS).map(timed).collect::<anyhow::Result<Vec<_>>>()?;
        let [median, longest] = quantiles(times.into_iter(), [0.5, 1.0]);
        println!("{name}: median {median:.1} ms, longest {longest:.1} ms");
    }
    let [start, ..] = gait.postures(&mission.rolling);
    obstacles.iter().try_for_each(|(_, obstacle)| print_strokes(&mut swing, start, obstacle))
}
