//! The mission `crossing`: an inspection robot swings its claws round the fittings on a line.
//!
//! | Part | Where |
//! |---|---|
//! | Profile | [`hotstick_rt_config::missions::crossing`] |
//! | State machine | [`hotstick_tasks::missions::crossing`] |
//! | Simulated world | [`hotstick_sim::missions::crossing`] |

mod plots;

use hotstick_motion::{Chain, Inspector, Joints};
use hotstick_rt_config::missions::crossing::{CrossingProfile, JOINTS, PROFILE, URDF};
use hotstick_rt_config::{Document, Problem, Profile};
use hotstick_runtime::arm::{self, Arm};
use hotstick_runtime::report::{Chart, History};
use hotstick_runtime::{Graph, Mission, Result, Simulation};
use hotstick_sim::missions::crossing::CrossingWorld;
use hotstick_tasks::missions::crossing::{self, Gait, Lookout, Swing};

use super::riding::{self, Simulated};

/// The topic with the obstacles in sight.
const SIGHTINGS: &str = "/sightings";
/// Two records of five values, at 40 Hz.
const MEASUREMENT_BYTES_PER_S: f64 = 2.0 * 30.0 * 40.0;
/// The closed forms and the model agree to this, in metres and radians.
const SAME: f64 = 1e-6;

pub(crate) struct Crossing;

impl Mission for Crossing {
    const NAME: &str = "crossing";
    const PROFILE: &str = PROFILE;
    const URDF: &str = URDF;

    fn graph(graph: &mut Graph) -> Result<()> {
        let Model { profile: Profile { common, mission: profile }, chain, gait } =
            Model::new(graph.profile())?;
        let mut arm = Arm::new(graph, &chain)?;
        arm.through_linkage(move |rods| gait.linkage.joints(rods));
        arm.expect_parked(graph, Some(&gait.linkage.rods(&gait.postures(&profile.rolling)[0])));
        // The limits of `[arm]` are the rods'.
        arm.servo.law.speed = chain.speed_limits();
        let (sighting, [sightings]) = graph.channel("sightings").from("servo").recorded().to(["mission"])?;

        let port = riding::measurement_port(graph, &profile.measurement, MEASUREMENT_BYTES_PER_S)?;
        let lookout =
            Lookout::new(gait.linkage, port, profile.measurement.max_age, sighting).with_separation(&gait);
        let rider = riding::install(graph, arm, lookout, &profile.wheels, &profile.claws)?;
        let planner = graph.planner(Swing {
            gait,
            checker: arm::checker(&chain)?,
            planner: arm::planner(&common, graph.seed()),
            clearance_m: common.planner.clearance_m,
        })?;
        let machine = crossing::Crossing::new(&profile, gait, rider, planner, sightings.latest());
        graph.state_machine(machine, |machine, end| match machine.crossed() {
            1 => end.achieved("the obstacle is crossed"),
            count => end.achieved(format!("{count} obstacles are crossed")),
        });
        Ok(())
    }

    fn world(simulation: &mut Simulation) -> Result<()> {
        let Model { profile, gait, .. } = Model::new(simulation.profile())?;
        let CrossingProfile { sim, rolling, claws, measurement, .. } = &profile.mission;
        let machine = &simulation.machine(URDF)?;
        let world = CrossingWorld::around(machine, &profile.mission, gait.linkage, gait.postures(rolling)[0]);
        let drives = &world.drives();
        Simulated { world, machine, drives, claws, measurement, noise: sim.noise }.install(simulation)
    }

    fn plots(profile: &Document, history: &History) -> Result<Vec<Chart>> {
        plots::plots(profile, history)
    }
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
