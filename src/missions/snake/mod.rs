//! The mission `snake`.

mod plots;

use anyhow::Context;
use hotstick_motion::{Chain, Checker, Joints, ServoLaw};
use hotstick_rt_config::missions::snake::{JOINTS, SnakeProfile, Tracker, URDF};
use hotstick_rt_config::{Common, Document, Problem, Profile};
use hotstick_sim::missions::riding::RidingRig;
use hotstick_sim::missions::snake::SnakeWorld;
use hotstick_tasks::missions::Mission;
use hotstick_tasks::missions::riding::Consultation;
use hotstick_tasks::missions::snake::{Body, Geometry, GuideLinks, LineGuide, Snake, Unfolding};

pub(super) use self::plots::plots;
use super::wiring::Wiring;
use super::{Flight, Options, arm, riding};

/// The topic with the lines as they are measured.
const SITE: &str = "/site";

pub(super) fn prepare(document: &Document, options: &Options) -> anyhow::Result<Flight> {
    let Profile { common, mission: profile } = &document.profile::<SnakeProfile>()?;
    let checkers = checkers(document, common)?;
    let (robot, chain) = (checkers[0].clone(), checkers[0].chain().clone());
    check_postures(profile, &chain).map_err(|problem| document.locate(problem))?;
    let geometry = geometry(profile);
    let (body, limits) = (Body::new(geometry, checkers), arm::limits(common, &chain));

    let (mut wiring, ends) = Wiring::new(document, common, options, chain, riding::hazards(Snake::STATES))?;
    let law = tracker(wiring.servo_settings.law, &profile.tracker);
    wiring.servo_settings.law = law;
    riding::add_wheels(&mut wiring, &profile.wheels);
    let rider = riding::install_claws(&mut wiring, document, &profile.claws, ends.servo)?;
    let (port, perception) =
        riding::measurement_port(&mut wiring, &profile.measurement, (profile.sim.noise, options.seed))?;

    let (mut site, sites) = wiring.servo.channel_to(&wiring.mission, 1);
    wiring.topics.add_json(&mut site, SITE);
    let links = GuideLinks { port, head: wiring.tool.subscribe(&wiring.servo).latest(), site };
    let guide = LineGuide::new(geometry, &profile.tracker, profile.measurement.max_age, links);
    let (planner, clearance_m) = (arm::planner(common, options.seed), common.planner.clearance_m);
    let planner = wiring.planner(Unfolding { body: body.clone(), planner, limits, law, clearance_m })?;
    let snake = Snake::new(profile, body, rider, Consultation::new(planner), sites.latest());

    let world = SnakeWorld::draw(&profile.sim, options.seed);
    let bus = wiring.simulated_bus(&world.drives());
    let rig = RidingRig::new((world, robot), (bus, profile.claws.node), (ends.can, perception), ends.faults)
        .context("`arm.urdf` cannot be simulated")?;
    wiring.finish((guide, snake, rig), |conclusion, _| {
        conclusion.achievement = "the head holds the next line, and the robot has rolled on".to_owned();
    })
}

fn geometry(profile: &SnakeProfile) -> Geometry {
    Geometry { snake: profile.snake, line: profile.line, gain: profile.tracker.gain }
}

/// The robot from its tail, and from its head.
fn checkers(document: &Document, common: &Common) -> anyhow::Result<[Checker; 2]> {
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
    [
        ("snake.ready_rad", snake.ready_rad),
        ("snake.stowed_rad", snake.stowed_rad),
        ("sim.start_rad", sim.start_rad),
    ]
    .into_iter()
    .try_for_each(|(key, posture)| riding::check_posture(&[key], &Joints::new(posture), chain))
}

fn tracker(law: ServoLaw, tracker: &Tracker) -> ServoLaw {
    let speed = Joints::from_fn(JOINTS, |joint| if tracker.locked[joint] { 0.0 } else { law.speed[joint] });
    ServoLaw { speed, filter_s: tracker.filter_s, slow_above: tracker.slow_above_condition, ..law }
}
