//! The mission `survey`.

mod plots;
mod results;
pub(crate) mod site;

use hotstick_drivers::canopen::IoConfig;
use hotstick_drivers::sbus;
use hotstick_drivers::serial::line_load;
use hotstick_executive::{Latest, Receiver, Sender, Slot};
use hotstick_recording::waypoints;
use hotstick_rt_config::missions::survey::{self, Receivers, SurveyProfile, URDF};
use hotstick_rt_config::{Document, Problem, Profile};
use hotstick_sim::canopen::NetworkConfig;
use hotstick_sim::faults::Kind;
use hotstick_sim::missions::Line;
use hotstick_sim::missions::survey::{Ports, SurveyRig};
use hotstick_tasks::fault::Role;
use hotstick_tasks::measurement::Measurements;
use hotstick_tasks::missions::Mission;
use hotstick_tasks::missions::survey::{
    AutopilotLinks, AutopilotTask, GnssLinks, GnssTask, Links, Navigation, NoGuide, Plan, Signals, Survey,
};
use hotstick_tasks::serial::SerialPort;
use hotstick_tasks::sync::{IoLinks, Levels};

pub(super) use self::plots::plots;
use self::results::Results;
use super::faults::Hazards;
use super::wiring::Wiring;
use super::{Findings, Flight, Options, arm};

/// The topic with each part that is shot or skipped.
const SHOTS: &str = "/shots";
/// The least that the receivers send: NAV-PVT with NAV-DOP, and NAV-RELPOSNED.
const POSITION_BYTES: usize = 100 + 26;
const HEADING_BYTES: usize = 72;
const EPOCH_HZ: f64 = 5.0;

const OWN_FAULTS: &[Kind] = &[Kind::SerialNoise, Kind::BaseLost, Kind::AutopilotSilent, Kind::HoldCut];

pub(super) fn prepare(document: &Document, options: &Options) -> anyhow::Result<Flight> {
    let Profile { common, mission: profile } = &document.profile::<SurveyProfile>()?;
    let site = site::of(document, profile)?;
    let items = match &profile.sim.waypoints {
        Some(path) => waypoints::read(path)?,
        None => Plan::new(&site, profile).items,
    };
    let chain = arm::chain(document, common, URDF)?;
    let rules = [
        (
            chain.dof() == 2,
            ["arm.urdf", "arm.tip"],
            "the mount must have two joints: pan, then tilt".to_owned(),
        ),
        (
            items.len() <= profile.autopilot.max_items,
            ["site", "autopilot.max_items"],
            format!("the mission has {} items, which is more than `autopilot.max_items`", items.len()),
        ),
    ];
    for (holds, keys, cause) in rules {
        Problem::unless(holds, &keys, cause).map_err(|problem| document.locate(problem))?;
    }
    let limits = arm::limits(common, &chain);

    let hazards = Hazards { kinds: OWN_FAULTS, states: Survey::STATES, ..Hazards::default() };
    let (mut wiring, ends) = Wiring::new(document, common, options, chain, hazards)?;
    let Receivers { position, heading, .. } = &profile.receivers;
    for (table, line, bytes) in
        [("receivers.position", position, POSITION_BYTES), ("receivers.heading", heading, HEADING_BYTES)]
    {
        let baud = line.baud.get();
        wiring.demands.add_line(document, table, baud, line_load(bytes, EPOCH_HZ, baud))?;
    }
    let mut lines = Vec::new();
    let mut links = Links {
        servo: ends.servo,
        signals: install_autopilot(&mut wiring, profile, &mut lines)?,
        navigation: install_gnss(&mut wiring, profile, &mut lines)?,
        outputs: connect_io(&mut wiring, profile).map_err(|problem| document.locate(problem))?,
        shots: wiring.mission.sender(1),
    };
    wiring.topics.add_json(&mut links.shots, SHOTS);
    let survey = Survey::new(profile, site.clone(), limits, links);

    let bus = NetworkConfig { io: vec![(profile.io.node, 0)], ..wiring.simulated_bus(&[0.0; 2]) };
    let rig = SurveyRig::new(profile, &site, items, &bus, Ports { can: ends.can, lines }, ends.faults);
    wiring.finish((NoGuide, survey, rig), move |conclusion, finished| {
        let results = Results::new(&site, finished.mission);
        conclusion.achievement = results.achievement();
        conclusion.findings = Some(Findings::of(&results));
    })
}

/// The serial line of the profile's `table`. The rig takes its ends in the order in which they are made.
fn line(
    wiring: &mut Wiring<()>,
    task: &Slot,
    (table, port, baud): (&str, &Option<String>, u32),
    far_ends: &mut Vec<Line>,
) -> anyhow::Result<SerialPort> {
    let (port, far_end) = wiring.serial_port(task, &format!("{table}.port"), port.as_deref(), baud)?;
    far_ends.push(far_end);
    Ok(port)
}

fn install_autopilot(
    wiring: &mut Wiring<()>,
    profile: &SurveyProfile,
    lines: &mut Vec<Line>,
) -> anyhow::Result<Latest<Signals>> {
    let slot = wiring.declare("autopilot")?;
    let (mut signals, inbox) = slot.channel_to(&wiring.mission, 1);
    wiring.watch(Role::Autopilot, &slot, &mut signals);
    wiring.topics.add_json(&mut signals, "/autopilot");
    let port = line(wiring, &slot, ("sbus", &profile.sbus.port, sbus::BAUD), lines)?;
    let links = AutopilotLinks { port, signals, stop: wiring.stop_line(&slot) };
    wiring.install(slot, AutopilotTask::new(profile.autopilot, links));
    Ok(inbox.latest())
}

fn install_gnss(
    wiring: &mut Wiring<()>,
    profile: &SurveyProfile,
    lines: &mut Vec<Line>,
) -> anyhow::Result<Receiver<Navigation>> {
    let slot = wiring.declare("gnss")?;
    let (mut navigation, inbox) = slot.channel_to(&wiring.mission, 1);
    wiring.watch(Role::Gnss, &slot, &mut navigation);
    wiring.topics.add_json(&mut navigation, "/gnss");
    let stop = wiring.stop_line(&slot);
    let mut open =
        |table, keys: &survey::Line| line(wiring, &slot, (table, &keys.port, keys.baud.get()), lines);
    let links = GnssLinks {
        position: open("receivers.position", &profile.receivers.position)?,
        heading: open("receivers.heading", &profile.receivers.heading)?,
        lean: profile
            .needs_lean()
            .then(|| open("measurement", &profile.measurement))
            .transpose()?
            .map(Measurements::new),
        navigation,
        stop,
    };
    wiring.install(slot, GnssTask::new(profile.rover, links));
    Ok(inbox)
}

/// No output is kept, so any stop, and the death of the process, releases Hold.
fn connect_io(wiring: &mut Wiring<()>, profile: &SurveyProfile) -> Result<Sender<Levels>, Problem> {
    wiring.bus.io.push(IoConfig { node: profile.io.node, kept_outputs: 0 });
    wiring.bus.validate().map_err(|cause| Problem::new(&["io.node", "arm.nodes", "can"], cause))?;
    let (levels, outputs) = wiring.mission.channel_to(&wiring.sync, 1);
    wiring.io = Some(IoLinks { outputs, inputs: wiring.sync.sender(1) });
    Ok(levels)
}
