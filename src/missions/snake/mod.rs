//! The mission `snake`: a snake robot walks up to a clamp, reaches across it, and follows its head there.
//!
//! | Part | Where |
//! |---|---|
//! | Profile | [`hotstick_rt_config::missions::snake`] |
//! | State machine | [`hotstick_tasks::missions::snake`] |
//! | Simulated world | [`hotstick_sim::missions::snake`] |

mod plots;

use hotstick_motion::{Chain, Checker, Joints, ServoLaw};
use hotstick_rt_config::missions::snake::{JOINTS, PROFILE, SnakeProfile, Tracker, URDF};
use hotstick_rt_config::{Common, Document, Problem, Profile};
use hotstick_runtime::arm::{self, Arm};
use hotstick_runtime::report::{Chart, History};
use hotstick_runtime::{Graph, Mission, Result, Simulation};
use hotstick_sim::missions::snake::SnakeWorld;
use hotstick_tasks::missions::snake::{self, Body, Geometry, GuideLinks, LineGuide, Loads, Site, Unfolding};

use super::riding::{self, Simulated};

/// The topic with the lines as they are measured.
const SITE: &str = "/site";
/// The tail's roll at 100 Hz, and the other two records at 50 Hz.
const MEASUREMENT_BYTES_PER_S: f64 = 14.0 * 100.0 + 2.0 * 22.0 * 50.0;

pub(crate) struct Snake;

impl Mission for Snake {
    const NAME: &str = "snake";
    const PROFILE: &str = PROFILE;
    const URDF: &str = URDF;

    fn graph(graph: &mut Graph) -> Result<()> {
        let Model { profile: Profile { common, mission: profile }, checkers } = Model::new(graph.profile())?;
        let (chain, geometry) = (checkers[0].chain().clone(), geometry(&profile));
        let mut arm = Arm::new(graph, &chain)?;
        arm.expect_parked(graph, Some(&profile.sim.start_rad));
        let law = tracker(arm.servo.law, &profile.tracker);
        arm.servo.law = law;
        let (site, [sites]) = graph.channel("site").from("servo").recorded().to(["mission"])?;

        let port = riding::measurement_port(graph, &profile.measurement, MEASUREMENT_BYTES_PER_S)?;
        let links = GuideLinks { port, head: arm.tool_poses(graph, "servo")?.latest(), site };
        let guide = LineGuide::new(geometry, &profile.tracker, profile.measurement.max_age, links);
        let rider = riding::install(graph, arm, guide, &profile.wheels, &profile.claws)?;
        let body = Body::new(geometry, checkers);
        let planner = graph.planner(Unfolding {
            body: body.clone(),
            planner: arm::planner(&common, graph.seed()),
            limits: arm::limits(&common, &chain),
            law,
            clearance_m: common.planner.clearance_m,
        })?;
        graph.state_machine(snake::Snake::new(&profile, body, rider, planner, sites.latest()), |_, end| {
            end.achieved("the robot has crossed, and both claws grip the line beyond");
        });
        Ok(())
    }

    fn world(simulation: &mut Simulation) -> Result<()> {
        let Model { profile, .. } = Model::new(simulation.profile())?;
        let SnakeProfile { sim, claws, measurement, .. } = &profile.mission;
        let machine = &simulation.machine(URDF)?;
        let world = SnakeWorld::around(machine, &profile.mission);
        let drives = &world.drives();
        Simulated { world, machine, drives, claws, measurement, noise: sim.noise }.install(simulation)
    }

    fn plots(profile: &Document, history: &History) -> Result<Vec<Chart>> {
        plots::plots(profile, history)
    }
}

/// The robot as its profile describes it.
struct Model {
    profile: Profile<SnakeProfile>,
    /// From its tail, and from its head.
    checkers: [Checker; 2],
}

impl Model {
    fn new(document: &Document) -> Result<Self> {
        let profile = document.profile::<SnakeProfile>()?;
        let checkers = checkers(document, &profile.common)?;
        check_postures(&profile.mission, checkers[0].chain()).map_err(|problem| document.locate(problem))?;
        Ok(Self { profile, checkers })
    }
}

fn geometry(profile: &SnakeProfile) -> Geometry {
    Geometry { snake: profile.snake, line: profile.line, gain: profile.tracker.gain }
}

fn checkers(document: &Document, common: &Common) -> Result<[Checker; 2]> {
    let blame = |cause: String| document.locate(Problem::new(&["arm.urdf", "arm.tip"], cause));
    let forward = arm::chain(document, common, URDF)?;
    if forward.dof() != JOINTS {
        return Err(blame(format!("the snake needs {JOINTS} joints, not {}", forward.dof())).into());
    }
    Body::LINKS
        .iter()
        .try_for_each(|link| forward.link(link).map(drop))
        .map_err(|cause| blame(cause.to_string()))?;
    let robot = arm::robot(common, URDF)?;
    Ok([arm::checker(&forward)?, arm::checker(&robot.chain(&common.arm.tip, robot.root())?)?])
}

fn check_postures(profile: &SnakeProfile, chain: &Chain) -> Result<(), Problem> {
    let SnakeProfile { snake, sim, .. } = profile;
    let on_tail = Site { roll: 0.0, distance: snake.stance_m, alpha: 0.0, beta: 0.0 };
    let on_head = Site { distance: -snake.stance_m, ..on_tail };
    riding::check_posture(&["sim.start_rad"], &Joints::new(sim.start_rad), chain)?;
    [
        ("snake.ready_rad", snake.ready_rad, on_tail),
        ("snake.stowed_rad", snake.stowed_rad, on_head),
        ("snake.tail_ready_rad", snake.tail_ready_rad, on_head),
    ]
    .into_iter()
    .try_for_each(|(key, posture, site)| {
        let posture = Joints::new(posture);
        riding::check_posture(&[key], &posture, chain)?;
        check_efforts(key, &Loads::at(chain, &site, &posture), chain)
    })
}

/// What fails on a level line needs no run to be refused. The planner weighs the rest, once the clamp is measured.
fn check_efforts(posture: &str, loads: &Loads, chain: &Chain) -> Result<(), Problem> {
    let (joint, usage) = loads.worst_joint(chain);
    Problem::unless(
        usage <= 1.0,
        &["arm.urdf", posture],
        format_args!(
            "`{}` cannot bear the robot's weight: at `{posture}` it needs {:.1} N·m, and its `effort` is {}",
            chain.joint_names()[joint],
            loads.joints_nm[joint].abs(),
            chain.limits()[joint].effort,
        ),
    )
}

fn tracker(law: ServoLaw, tracker: &Tracker) -> ServoLaw {
    let speed = Joints::from_fn(JOINTS, |joint| if tracker.locked[joint] { 0.0 } else { law.speed[joint] });
    ServoLaw { speed, filter_s: tracker.filter_s, slow_above: tracker.slow_above_condition, ..law }
}
