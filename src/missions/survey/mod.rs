//! The mission `survey`.

mod results;
pub(crate) mod site;

use hotstick_drivers::canopen::IoConfig;
use hotstick_executive::{Latest, Port, Receiver, Sender, Slot};
use hotstick_recording::waypoints;
use hotstick_rt_config::missions::survey::{SurveyProfile, URDF};
use hotstick_rt_config::{Document, Problem, Profile};
use hotstick_sim::canopen::NetworkConfig;
use hotstick_sim::faults::Kind;
use hotstick_sim::missions::survey::{Ports, SurveyRig};
use hotstick_sim::missions::{CHUNKS_PER_JOB, Line};
use hotstick_tasks::fault::Role;
use hotstick_tasks::measurement::Measurements;
use hotstick_tasks::missions::Mission;
use hotstick_tasks::missions::survey::{
    AutopilotLinks, AutopilotTask, Epoch, GnssLinks, GnssTask, Links, NoGuide, Plan, Signals, Survey,
};
use hotstick_tasks::serial::SerialPort;
use hotstick_tasks::sync::{IoLinks, Levels};

use self::results::Results;
use super::faults::Hazards;
use super::wiring::Wiring;
use super::{Findings, Flight, Options, arm};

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
    let mut lines = Vec::new();
    let links = Links {
        servo: ends.servo,
        signals: install_autopilot(&mut wiring, profile, &mut lines)?,
        epochs: install_gnss(&mut wiring, profile, &mut lines)?,
        lean: profile
            .targeting
            .use_lean
            .then(|| Measurements::new(line(&wiring, &wiring.mission, &mut lines))),
        outputs: connect_io(&mut wiring, profile).map_err(|problem| document.locate(problem))?,
        shots: wiring.mission.sender(1),
    };
    let survey = Survey::new(profile, site.clone(), limits, links);

    let bus = NetworkConfig { io: vec![(profile.io.node, 0)], ..wiring.simulated_bus(&[0.0; 2]) };
    let rig = SurveyRig::new(profile, &site, items, &bus, Ports { can: ends.can, lines }, ends.faults);
    wiring.finish((NoGuide, survey, rig), move |conclusion, finished| {
        let results = Results::new(&site, finished.mission);
        conclusion.achievement = results.achievement();
        conclusion.findings = Some(Findings::of(&results));
    })
}

/// A serial line from `task` to the rig, which takes its ends in the order in which they are made.
fn line(wiring: &Wiring<()>, task: &Slot, far_ends: &mut Vec<Line>) -> SerialPort {
    let (port, far_end) = Port::wire((task, 1), (&wiring.rig, CHUNKS_PER_JOB));
    far_ends.push(far_end);
    port
}

fn install_autopilot(
    wiring: &mut Wiring<()>,
    profile: &SurveyProfile,
    lines: &mut Vec<Line>,
) -> anyhow::Result<Latest<Signals>> {
    let slot = wiring.declare("autopilot")?;
    let (mut signals, inbox) = slot.channel_to(&wiring.mission, 1);
    wiring.watch(Role::Autopilot, &slot, &mut signals);
    let links = AutopilotLinks { port: line(wiring, &slot, lines), signals, stop: wiring.stop_line(&slot) };
    wiring.install(slot, AutopilotTask::new(profile.autopilot, links));
    Ok(inbox.latest())
}

fn install_gnss(
    wiring: &mut Wiring<()>,
    profile: &SurveyProfile,
    lines: &mut Vec<Line>,
) -> anyhow::Result<Receiver<Option<Epoch>>> {
    let slot = wiring.declare("gnss")?;
    let (mut epochs, inbox) = slot.channel_to(&wiring.mission, 1);
    wiring.watch(Role::Gnss, &slot, &mut epochs);
    let (position, heading) = (line(wiring, &slot, lines), line(wiring, &slot, lines));
    let links = GnssLinks { position, heading, epochs, stop: wiring.stop_line(&slot) };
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
