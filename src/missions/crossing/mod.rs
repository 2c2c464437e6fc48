//! The mission `crossing`: an inspection robot swings its claws round the fittings on a line.
//!
//! | Part | Where |
//! |---|---|
//! | Profile | [`hotstick_rt_config::missions::crossing`] |
//! | State machine | [`hotstick_tasks::missions::crossing`] |
//! | Simulated world | [`hotstick_sim::missions::crossing`] |

mod conclusion;
mod graph;
mod plots;

use hotstick_motion::{Chain, Inspector, Joints};
use hotstick_rt_config::missions::crossing::{CrossingProfile, JOINTS, PROFILE, URDF};
use hotstick_rt_config::{Document, Problem, Profile};
use hotstick_runtime::report::{Chart, History};
use hotstick_runtime::{Graph, Mission, Result, Simulation, arm};
use hotstick_sim::missions::crossing::CrossingWorld;
use hotstick_sim::missions::riding::Aftermath;
use hotstick_tasks::missions::crossing::{Gait, Lookout, Swing};

pub(super) use self::conclusion::LAST_READING;
use super::recover::{UNSCREW, ZEROS_CHECKED};
use super::riding::{self, Simulated};

/// The topic with the obstacles in sight.
const SIGHTINGS: &str = "/sightings";
/// The closed forms and the model agree to this, in metres and radians.
const SAME: f64 = 1e-6;

pub(crate) struct Crossing;

impl Mission for Crossing {
    const NAME: &str = "crossing";
    const PROFILE: &str = PROFILE;
    const URDF: &str = URDF;
    const HAS_RECOVERY: bool = true;

    fn graph(graph: &mut Graph) -> Result<()> {
        anyhow::ensure!(
            graph.choice(UNSCREW) != Some(true),
            "--unscrew is for `spacer`, and this is `crossing`"
        );
        match graph.choice::<bool>(ZEROS_CHECKED) {
            Some(are_checked) => {
                let file = conclusion::reading_file(graph).filter(|_| !are_checked);
                let last_reading = file.and_then(|file| file.chosen(graph));
                graph::recover(graph, last_reading)
            }
            None => graph::cross(graph),
        }
    }

    fn world(simulation: &mut Simulation) -> Result<()> {
        build_world(simulation, None)
    }

    fn plots(profile: &Document, history: &History) -> Result<Vec<Chart>> {
        plots::plots(profile, history)
    }
}

/// Goes on from an `earlier` run. Without one, the seed draws a new world.
fn build_world(simulation: &mut Simulation, earlier: Option<(CrossingWorld, Aftermath)>) -> Result<()> {
    let Model { profile: Profile { mission: profile, .. }, gait, .. } = Model::new(simulation.profile())?;
    let machine = &simulation.machine(URDF)?;
    let is_recovery = earlier.is_some() || simulation.choice::<bool>(ZEROS_CHECKED).is_some();
    let (world, robot) = earlier.unzip();
    let [start, ..] = gait.postures(&profile.simulated_stance());
    let world = world.unwrap_or_else(|| CrossingWorld::around(machine, &profile, gait.linkage, start));
    let drives = &robot.as_ref().map_or_else(|| world.drives(), |robot| robot.drives().to_vec());
    let world = if is_recovery { world.for_recovery() } else { world };
    let CrossingProfile { sim, claws, measurement, .. } = &profile;
    Simulated { world, machine, drives, claws, measurement, noise: sim.noise }
        .install_after(robot.as_ref(), simulation)
}

/// The robot as its profile describes it.
struct Model {
    profile: Profile<CrossingProfile>,
    chain: Chain,
    gait: Gait,
}

impl Model {
    fn new(document: &Document) -> Result<Self> {
        let profile = document.profile::<CrossingProfile>()?;
        let chain = arm::chain(document, &profile.common, URDF)?;
        let gait = Gait::new(&profile.mission, &profile.common.arm, &chain);
        check_robot(&gait, &chain)
            .and_then(|()| check_postures(&profile.mission, &gait, &chain))
            .map_err(|problem| document.locate(problem))?;
        Ok(Self { profile, chain, gait })
    }

    fn swing(&self, seed: u64) -> Result<Swing> {
        let common = &self.profile.common;
        Ok(Swing {
            gait: self.gait,
            checker: arm::checker(&self.chain)?,
            planner: arm::planner(common, seed),
            clearance_m: common.planner.clearance_m,
        })
    }
}

/// At the ends of the joints' ranges, the model must be the paper's robot, and the linkages must still close.
fn check_robot(gait: &Gait, chain: &Chain) -> Result<(), Problem> {
    let keys = ["arm.urdf", "arm.tip", "linkage.body_m"];
    Problem::unless(chain.dof() == JOINTS, &keys, format_args!("the robot needs {JOINTS} joints"))?;
    for link in Lookout::LINKS {
        chain.link(link).map_err(|cause| Problem::new(&["arm.urdf"], cause))?;
    }
    [f64::MIN, f64::MAX].into_iter().try_for_each(|end| {
        let q = chain.clamp(&Joints::splat(JOINTS, end));
        let is_same_pose = (gait.robot.pose(&q).to_matrix() - chain.pose(&q).to_matrix()).norm() < SAME;
        Problem::unless(
            is_same_pose,
            &keys,
            "the model is not the seven-joint robot with a body of `linkage.body_m`",
        )?;
        let is_symmetric = Inspector::mirrored(&q).distance(&q) < SAME;
        Problem::unless(
            is_symmetric,
            &keys,
            "the joints at both ends of the robot must have the same ranges",
        )?;
        let closes = gait.linkage.joints(&gait.linkage.rods(&q)).distance(&q) < SAME;
        Problem::unless(
            closes,
            &["linkage", "arm.urdf"],
            "a rod's triangle goes flat within its joint's range",
        )
    })
}

fn check_postures(profile: &CrossingProfile, gait: &Gait, chain: &Chain) -> Result<(), Problem> {
    let (damper, clamp) = (profile.damper, profile.clamp);
    riding::check_posture(&["damper.via"], &Joints::new(damper.via), chain)?;
    riding::check_posture(&["clamp.via"], &Joints::new(clamp.via), chain)?;
    [("rolling", profile.rolling), ("damper.end", damper.end), ("clamp.end", clamp.end)].iter().try_for_each(
        |(key, stance)| {
            gait.postures(stance).iter().try_for_each(|q| {
                riding::check_posture(&[key, "crossing.lift_m", "crossing.aside_m"], q, chain)
            })
        },
    )
}
