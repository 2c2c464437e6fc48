//! The mission `live-line`.

mod plots;
pub(crate) mod tree;

use hotstick_drivers::canopen::IoConfig;
use hotstick_motion::{Pose, SceneError};
use hotstick_rt_config::missions::live_line::{LOCK, LiveLineProfile, TOOLS, URDF};
use hotstick_rt_config::{Document, Problem, Profile};
use hotstick_sim::faults::Kind;
use hotstick_sim::missions::live_line::{LiveLineRig, Stage, World};
use hotstick_tasks::measurement::Measurements;
use hotstick_tasks::missions::Mission;
use hotstick_tasks::missions::live_line::{CableWatch, Links, Operate, Router, Site, Situation, WatchLinks};
use hotstick_tasks::sync::IoLinks;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64Mcg;

pub(super) use self::plots::plots;
use super::faults::Hazards;
use super::wiring::Wiring;
use super::{Flight, Options, arm};

/// The topic that says, at each planning, how things stand.
const SITUATIONS: &str = "/situation";
const OWN_FAULTS: &[Kind] = &[Kind::CameraSilent, Kind::CameraJump, Kind::LineDead, Kind::SerialNoise];

/// The profile, and the site that it describes.
pub(crate) fn site(document: &Document) -> anyhow::Result<(Profile<LiveLineProfile>, Site)> {
    let profile: Profile<LiveLineProfile> = document.profile()?;
    let robot = arm::robot(&profile.common, URDF)?;
    arm::chain(document, &profile.common, URDF)?;
    let site = Site::new(&profile, robot).map_err(|cause| {
        let keys: &[&str] = match cause {
            SceneError::Model(_) => &["tools.coupling", "arm.urdf"],
            SceneError::BadShape(_) => &["platform.parts", "line", "tools", "zone", "arm.urdf"],
            SceneError::BadMargin => {
                &["work.live_clearance_m", "work.close_clearance_m", "planner.clearance_m"]
            }
            _ => &["arm.urdf"],
        };
        document.locate(Problem::new(keys, cause))
    })?;
    Ok((profile, site))
}

pub(super) fn prepare(document: &Document, options: &Options) -> anyhow::Result<Flight> {
    let (Profile { common, mission: profile }, site) = site(document)?;
    let hazards = Hazards { kinds: OWN_FAULTS, states: Operate::STATES, ..Hazards::default() };
    let (mut wiring, ends) = Wiring::new(document, &common, options, site.chain().clone(), hazards)?;
    let camera = &profile.camera;
    let (port, far_port) = wiring.servo_serial_port("camera.port", camera.port.as_deref(), camera.baud)?;

    let mut bus = wiring.simulated_bus(&profile.tree.root_rad);
    bus.io.push((profile.tools.node, 0));
    let world = world(&site, site.cable_at(Pcg64Mcg::seed_from_u64(options.seed).random()))?;
    let rig = LiveLineRig::new(&profile, world, &bus, (ends.can, far_port), ends.faults);

    // A stop must not drop the tool, so the lock keeps its level.
    wiring.bus.io.push(IoConfig { node: profile.tools.node, kept_outputs: LOCK });
    let (outputs, wanted) = wiring.mission.channel_to(&wiring.sync, 1);
    let (found, inputs) = wiring.sync.channel_to(&wiring.mission, 1);
    wiring.io = Some(IoLinks { outputs: wanted, inputs: found });
    let (cable_sender, cable) = wiring.servo.channel_to(&wiring.mission, 1);
    let (planned, planned_inbox) = wiring.mission.channel_to(&wiring.servo, 1);
    let links =
        WatchLinks { camera: Measurements::new(port), cable: cable_sender, planned: planned_inbox.latest() };
    let watch = CableWatch::new(camera, links);

    let tree = match &profile.tree.file {
        Some(path) => tree::load(path, &site)?,
        None => tree::grow(document, &site, |_| {})?,
    };
    let (planner, limits) = (arm::planner(&common, options.seed), arm::limits(&common, site.chain()));
    let (mut questions, answers) = wiring.planner(Router { site, tree, planner, limits })?;
    wiring.topics.add(&mut questions, |out, question| out.json(SITUATIONS, &question.situation()));
    let (cable, inputs) = (cable.latest(), inputs.latest());
    let links = Links { servo: ends.servo, cable, planned, questions, answers, outputs, inputs };
    wiring.finish((watch, Operate::new(profile.work, links), rig), |conclusion, finished| {
        conclusion.achievement = format!(
            "the cable is stripped, tested and clamped, the lead wire is cut, and the tools are back in the rack; \
             the paths kept {:.0} mm clear",
            finished.mission.least_clearance_m() * 1e3
        );
    })
}

fn world(site: &Site, cable: Pose) -> Result<World, SceneError> {
    let mut stages = Vec::new();
    for held in (0..TOOLS.len()).map(Some).chain([None]) {
        for lead in [false, true] {
            let situation = Situation { cable: Some(cable), held, lead };
            stages.push(Stage {
                held,
                lead,
                strict: site.checker(&situation)?,
                lenient: site.close_checker(&situation)?,
            });
        }
    }
    let targets = std::array::from_fn(|tool| site.target(tool, &cable));
    Ok(World { cable, slots: std::array::from_fn(|tool| site.slot(tool)), targets, stages })
}
