//! The mission `crossing`.

mod plots;

use anyhow::Context;
use hotstick_motion::{Chain, Inspector, Joints};
use hotstick_rt_config::missions::crossing::{CrossingProfile, JOINTS, URDF};
use hotstick_rt_config::{Document, Problem, Profile};
use hotstick_sim::missions::crossing::CrossingWorld;
use hotstick_sim::missions::riding::RidingRig;
use hotstick_tasks::missions::Mission;
use hotstick_tasks::missions::crossing::{Crossing, Gait, Lookout, Swing};
use hotstick_tasks::missions::riding::Consultation;

pub(super) use self::plots::plots;
use super::wiring::Wiring;
use super::{Flight, Options, arm, riding};

/// The topic with the obstacles in sight.
const SIGHTINGS: &str = "/sightings";
/// The closed forms and the model agree to this, in metres and radians.
const SAME: f64 = 1e-6;

pub(super) fn prepare(document: &Document, options: &Options) -> anyhow::Result<Flight> {
    let Profile { common, mission: profile } = &document.profile::<CrossingProfile>()?;
    let chain = arm::chain(document, common, URDF)?;
    let (gait, robot) = (Gait::new(profile, &common.arm, &chain), arm::checker(&chain)?);
    check_robot(&gait, &chain)
        .and_then(|()| check_postures(profile, &gait, &chain))
        .map_err(|problem| document.locate(problem))?;

    let (mut wiring, ends) =
        Wiring::new(document, common, options, chain, riding::hazards(Crossing::STATES))?;
    riding::add_wheels(&mut wiring, &profile.wheels);
    let rider = riding::install_claws(&mut wiring, document, &profile.claws, ends.servo)?;
    let (port, perception) =
        riding::measurement_port(&mut wiring, &profile.measurement, (profile.sim.noise, options.seed))?;

    let (mut sighting, sightings) = wiring.servo.channel_to(&wiring.mission, 1);
    wiring.topics.add_json(&mut sighting, SIGHTINGS);
    let lookout = Lookout::new(gait.linkage, port, profile.measurement.max_age, sighting);
    let (planner, clearance_m) = (arm::planner(common, options.seed), common.planner.clearance_m);
    let planner = wiring.planner(Swing { gait, checker: robot.clone(), planner, clearance_m })?;
    let crossing = Crossing::new(profile, gait, rider, Consultation::new(planner), sightings.latest());

    let world =
        CrossingWorld::draw(&profile.sim, gait.linkage, gait.postures(&profile.rolling)[0], options.seed);
    let bus = wiring.simulated_bus(&world.drives());
    let rig = RidingRig::new((world, robot), (bus, profile.claws.node), (ends.can, perception), ends.faults)
        .context("`arm.urdf` cannot be simulated")?;
    wiring.finish((lookout, crossing, rig), |conclusion, finished| {
        conclusion.achievement = match finished.mission.crossed() {
            1 => "the obstacle is crossed".to_owned(),
            count => format!("{count} obstacles are crossed"),
        };
    })
}

/// At the ends of the joints' ranges, the model must be the paper's robot, and the linkages must still close.
fn check_robot(gait: &Gait, chain: &Chain) -> Result<(), Problem> {
    let keys = ["arm.urdf", "arm.tip", "linkage.body_m"];
    Problem::unless(chain.dof() == JOINTS, &keys, format_args!("the robot needs {JOINTS} joints"))?;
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
