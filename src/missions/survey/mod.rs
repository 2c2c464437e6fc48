//! The mission `survey`: a rover's camera shoots a substation's parts from each stop of its route.
//!
//! | Part | Where |
//! |---|---|
//! | Profile | [`hotstick_rt_config::missions::survey`] |
//! | State machine | [`hotstick_tasks::missions::survey`] |
//! | Simulated world | [`hotstick_sim::missions::survey`] |

mod commands;
mod plots;
mod results;
mod site;
mod sun;

use hotstick_drivers::ardupilot::{Command, Item, frame};
use hotstick_drivers::canopen::IoConfig;
use hotstick_drivers::sbus;
use hotstick_drivers::serial::line_load;
use hotstick_motion::Chain;
use hotstick_recording::waypoints;
use hotstick_rt_config::missions::survey::{Line, PROFILE, Receivers, Site, SurveyProfile, URDF};
use hotstick_rt_config::{Document, Problem, Profile};
use hotstick_runtime::arm::{self, Arm};
use hotstick_runtime::report::{Chart, History};
use hotstick_runtime::{App, Graph, Mission, Result, Simulation};
use hotstick_sim::faults::Kind;
use hotstick_sim::missions::survey::{Ports, SurveyRig};
use hotstick_tasks::measurement::Measurements;
use hotstick_tasks::missions::survey::{
    self, AutopilotLinks, AutopilotTask, GnssLinks, GnssTask, Links, MountWatch, Plan,
};
use hotstick_tasks::sync::IoLinks;

use self::results::{Results, ShotList};
use self::site::Loaded;

/// The topic with each part that is shot or skipped.
const SHOTS: &str = "/shots";
/// The one that ties the run's time to UTC.
const UTC: &str = "/utc";
/// The least that the receivers send: NAV-PVT with NAV-DOP, and NAV-RELPOSNED.
const POSITION_BYTES: usize = 100 + 26;
const HEADING_BYTES: usize = 72;
const EPOCH_HZ: f64 = 5.0;

const DRIVES_ON: &str = "A stop releases Hold, and the rover then drives on with its mission. Wire Hold to a low \
                         output and set `io.hold_when_low = true`, so that any stop holds the rover.";

const FAULTS: &[Kind] =
    &[Kind::SerialNoise, Kind::BaseLost, Kind::AutopilotSilent, Kind::HoldCut, Kind::IoReboot];

pub(crate) struct Survey;

impl Mission for Survey {
    const NAME: &str = "survey";
    const PROFILE: &str = PROFILE;
    const URDF: &str = URDF;

    fn graph(graph: &mut Graph) -> Result<()> {
        let Model { profile: Profile { common, mission: profile }, site, chain, warnings, .. } =
            Model::new(graph.profile())?;
        warnings.into_iter().for_each(|warning| graph.notice(warning));
        let mut arm = Arm::new(graph, &chain)?;
        arm.expect_parked(graph, None);
        let (signals, [signal_inbox]) =
            graph.channel("autopilot").from("autopilot").recorded().to(["mission"])?;
        let (navigation, [navigation_inbox]) =
            graph.channel("gnss").from("gnss").recorded().to(["mission"])?;
        let (shots, []) = graph.channel("shots").from("mission").recorded().to([])?;
        let (utc_marks, []) = graph.channel("utc").from("gnss").recorded().to([])?;
        let (outputs, [output_inbox]) = graph.channel("outputs").from("mission").to(["sync"])?;
        let (inputs, []) = graph.channel("inputs").from("sync").to([])?;

        let (port, stop) = (graph.serial("autopilot", "sbus", sbus::BAUD)?, graph.stop_line("autopilot")?);
        graph.task(
            "autopilot",
            AutopilotTask::new(profile.autopilot, AutopilotLinks { port, signals, stop }),
        )?;

        let Receivers { position, heading, .. } = &profile.receivers;
        let mut receiver = |table, line: &Line, bytes: usize| {
            let (baud, bytes) = (line.baud.get(), bytes + usize::from(line.other_bytes));
            graph.serial_load(table, baud, line_load(bytes, EPOCH_HZ, baud))?;
            graph.serial("gnss", table, baud)
        };
        let position = receiver("receivers.position", position, POSITION_BYTES)?;
        let heading = receiver("receivers.heading", heading, HEADING_BYTES)?;
        let lean =
            profile.needs_lean().then(|| graph.serial("gnss", "measurement", profile.measurement.baud.get()));
        let (lean, stop) = (lean.transpose()?.map(Measurements::new), graph.stop_line("gnss")?);
        let gnss = GnssTask::new(profile.rover, GnssLinks { position, heading, lean, navigation, stop });
        graph.task("gnss", gnss.sending_utc(utc_marks))?;

        if !profile.io.hold_when_low {
            graph.notice(DRIVES_ON);
        }
        // No output is kept, so any stop, and the death of the process, releases Hold; or sets it, with
        // `io.hold_when_low`.
        arm.bus.io.push(IoConfig { node: profile.io.node, kept_outputs: 0 });
        let blame = |cause| graph.profile().locate(Problem::new(&["io.node", "arm.nodes", "can"], cause));
        arm.bus.validate().map_err(blame)?;
        arm.io = Some(IoLinks { outputs: output_inbox, inputs });
        let servo = arm.install(graph, MountWatch::new(&profile.mount))?;

        let links =
            Links { servo, signals: signal_inbox.latest(), navigation: navigation_inbox, outputs, shots };
        let machine = survey::Survey::new(&profile, site.clone(), arm::limits(&common, &chain), links);
        graph.state_machine(machine, move |machine, end| {
            let clock = end.task::<GnssTask>().and_then(GnssTask::utc_mark);
            let shots = ShotList::new(&site, machine.shots(), clock);
            end.achieved(shots.achievement());
            end.found(&Results { shots, reception: machine.reception() });
        });
        Ok(())
    }

    fn world(simulation: &mut Simulation) -> Result<()> {
        let Model { profile: Profile { mission: profile, .. }, site, chain, items, .. } =
            Model::new(simulation.profile())?;
        let machine = simulation.machine(URDF)?;
        let mut bus = simulation.drives(&chain, &[0.0; 2])?;
        bus.config.io = vec![(profile.io.node, 0)];
        let tables = ["sbus", "receivers.position", "receivers.heading"];
        let tables = tables.into_iter().chain(profile.needs_lean().then_some("measurement"));
        let ports = Ports {
            can: bus.port,
            lines: tables.map(|table| simulation.serial(table)).collect::<Result<_>>()?,
        };
        simulation.offer_faults(FAULTS);
        simulation.install(|faults| {
            Ok(SurveyRig::around(&machine, &profile, &site, items, &bus.config, ports, faults))
        })
    }

    fn plots(profile: &Document, history: &History) -> Result<Vec<Chart>> {
        plots::plots(profile, history)
    }

    fn commands(app: App) -> App {
        app.command("survey", commands::run)
    }
}

/// The rover and its site, as the profile describes them.
struct Model {
    profile: Profile<SurveyProfile>,
    site: Site,
    chain: Chain,
    /// The autopilot's mission.
    items: Vec<Item>,
    warnings: Vec<String>,
}

impl Model {
    fn new(document: &Document) -> Result<Self> {
        let profile = document.profile::<SurveyProfile>()?;
        let Loaded { site, mut warnings } = site::of(document, &profile.mission)?;
        let items = match &profile.mission.sim.waypoints {
            Some(path) => waypoints::read(path)?,
            None => Plan::new(&site, &profile.mission).items,
        };
        warnings.extend(upload_warning(&items));
        let chain = arm::chain(document, &profile.common, URDF)?;
        Problem::unless(
            chain.dof() == 2,
            &["arm.urdf", "arm.tip"],
            "the mount must have two joints: pan, then tilt",
        )
        .and(Problem::unless(
            items.len() <= profile.mission.autopilot.max_items,
            &["site", "autopilot.max_items"],
            format_args!("the mission has {} items, which is more than `autopilot.max_items`", items.len()),
        ))
        .map_err(|problem| document.locate(problem))?;
        Ok(Self { profile, site, chain, items, warnings })
    }
}

/// For a mission file from elsewhere, or from an older build.
fn upload_warning(items: &[Item]) -> Option<String> {
    let is_at_risk =
        |item: &Item| item.command == Command::DO_DIGICAM_CONTROL && item.frame != frame::MISSION;
    let index = items.iter().position(is_at_risk)?;
    Some(format!(
        "`sim.waypoints`: item {index} is a shot that is not in frame 2. QGroundControl uploads its parameter 5 \
         as 128, and the camera then never fires: build the mission again."
    ))
}
