//! The mission `live-line`: an arm on a platform connects a lead wire to a live cable, or disconnects one.
//!
//! | Part | Where |
//! |---|---|
//! | Profile | [`hotstick_rt_config::missions::live_line`] |
//! | State machine | [`hotstick_tasks::missions::live_line`] |
//! | Simulated world | [`hotstick_sim::missions::live_line`] |

mod commands;
mod conclusion;
mod overlap;
mod plots;
mod preview;
mod tree;
mod world;

use std::sync::mpsc;

use hotstick_drivers::canopen::IoConfig;
use hotstick_drivers::serial::line_load;
use hotstick_motion::SceneError;
use hotstick_rt_config::missions::live_line::{LOCK, LiveLineProfile, PROFILE, URDF};
use hotstick_rt_config::{Document, Problem, Profile};
use hotstick_runtime::arm::{self, Arm};
use hotstick_runtime::report::{Chart, History};
use hotstick_runtime::{App, Graph, Mission, Result, Simulation};
use hotstick_tasks::measurement::Measurements;
use hotstick_tasks::missions::live_line::{
    CableWatch, Links, Operate, PlannedLeg, Question, Router, Site, WatchLinks,
};
use hotstick_tasks::sync::IoLinks;

/// The topic that says, before each leg, how things stand.
const SITUATIONS: &str = "/situation";
/// A record with a pose, and how often the camera is taken to send one.
const POSE_BYTES: usize = 38;
const CAMERA_HZ: f64 = 20.0;

pub(crate) struct LiveLine;

impl Mission for LiveLine {
    const NAME: &str = "live-line";
    const PROFILE: &str = PROFILE;
    const URDF: &str = URDF;

    fn graph(graph: &mut Graph) -> Result<()> {
        let (Profile { common, mission: profile }, site) = site(graph.profile())?;
        overlap::check(graph, &site)?;
        let mut arm = Arm::new(graph, site.chain())?;
        // A joint that chased a jump of its encoder as the coupling lets go would drop the tool beside its slot.
        arm.following_window = Some(1.4);
        arm.expect_parked(graph, Some(&profile.tree.root_rad));
        let (cable_sender, [cable]) = graph.channel("cable").from("servo").to(["mission"])?;
        let (planned, [planned_inbox]) = graph.channel("planned_cable").from("mission").to(["servo"])?;
        let (mut legs, [leg_inbox]) = graph.channel("legs").from("mission").to(["servo"])?;
        let (outputs, [output_inbox]) = graph.channel("outputs").from("mission").to(["sync"])?;
        let (input_sender, [inputs, servo_inputs]) =
            graph.channel("inputs").from("sync").to(["mission", "servo"])?;

        let tree = match &profile.tree.file {
            Some(path) => tree::load(path, &site)?,
            None => tree::grow(graph.profile(), &site, |_| {})?,
        };
        let (planner, limits) = (arm::planner(&common, graph.seed()), arm::limits(&common, site.chain()));
        let (questions, answers) =
            graph.planner(Router { site: site.clone(), tree, planner, limits })?.into_channels();
        graph.record_with(&mut legs, |out, leg: Question| out.typed(SITUATIONS, &leg.situation()));
        let ((previews, plans), drawn_site) = (mpsc::channel::<Vec<PlannedLeg>>(), site.clone());
        graph.preview(move || Some(preview::draw(&drawn_site, &plans.try_recv().ok()?)));

        // A stop must not drop the tool, so the lock keeps its level.
        arm.bus.io.push(IoConfig { node: profile.tools.node, kept_outputs: LOCK });
        arm.io = Some(IoLinks { outputs: output_inbox, inputs: input_sender });
        graph.serial_load(
            "camera",
            profile.camera.baud,
            line_load(POSE_BYTES, CAMERA_HZ, profile.camera.baud),
        )?;
        let camera = Measurements::new(graph.serial("servo", "camera", profile.camera.baud)?);
        let links = WatchLinks { camera, cable: cable_sender, planned: planned_inbox.latest() };
        let watch = CableWatch::new(&profile.camera, links).with_site(
            site,
            leg_inbox.latest(),
            servo_inputs.latest(),
        );
        let servo = arm.install(graph, watch)?;

        let (cable, inputs) = (cable.latest(), inputs.latest());
        let links = Links { servo, cable, planned, questions, answers, outputs, inputs };
        let machine = Operate::new(profile.work, links).announcing(legs, previews);
        graph.state_machine(machine, move |machine, end| conclusion::conclude(&profile.work, machine, end));
        Ok(())
    }

    fn world(simulation: &mut Simulation) -> Result<()> {
        world::build(simulation)
    }

    fn plots(profile: &Document, history: &History) -> Result<Vec<Chart>> {
        plots::plots(profile, history)
    }

    fn commands(app: App) -> App {
        app.command("tree", commands::run)
    }
}

/// The profile, and the site that it describes.
fn site(document: &Document) -> Result<(Profile<LiveLineProfile>, Site)> {
    let profile: Profile<LiveLineProfile> = document.profile()?;
    let robot = arm::robot(&profile.common, URDF)?;
    arm::checker(&arm::chain(document, &profile.common, URDF)?)?;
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
