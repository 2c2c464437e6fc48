//! The spacer mission's tasks and channels. Installing and recovering differ only in their state machines.

use hotstick_drivers::dynamixel::{self, Current};
use hotstick_rt_config::missions::spacer::SpacerProfile;
use hotstick_rt_config::{Problem, Profile, SIMULATED_PORT};
use hotstick_runtime::arm::{self, Arm};
use hotstick_runtime::{Graph, Result};
use hotstick_tasks::bolts::{self, Bolts};
use hotstick_tasks::joint_check::FieldLog;
use hotstick_tasks::localizer::{self, LocalizerTask};
use hotstick_tasks::magnetometer::{self, SAMPLES_PER_JOB};
use hotstick_tasks::missions::spacer::{
    Approach, Devices, Install, Links, Recover, Remedy, WayIn, WireGuide,
};
use hotstick_tasks::serial::SerialPort;

use super::conclusion::conclude;
use super::sensors::magnetometer_task;
use super::way_in::WAY_IN;
use super::{Model, settings, start, topics};

const NO_BUS_WATCHDOG: &str = "Dynamixel Protocol 1.0 has no watchdog: a bolt motor keeps turning, at its capped torque, \
                               if the link or this process dies. Wire its power through the emergency stop.";

pub(super) fn install(graph: &mut Graph) -> Result<()> {
    let model = Model::new(graph.profile())?;
    let devices = devices(graph, &model, Purpose::Install)?;
    if graph.is_simulated("can") {
        check_start(graph, &model)?;
    }
    let (common, chain) = (&model.profile.common, model.arm.chain());
    let planner = graph.planner(Approach {
        geometry: model.geometry(),
        checker: model.arm.clone(),
        planner: arm::planner(common, graph.seed()),
        limits: arm::limits(common, chain),
        law: arm::servo_settings(common, chain).law,
        clearance_m: common.planner.clearance_m,
    })?;
    let file = WAY_IN.of(graph, common.can.port.as_deref());
    graph.state_machine(Install::new(devices, planner.into()), move |machine, end| {
        end.achieved("the spacer is installed, and the tool is clear");
        // A run that was refused at its start knows nothing of how the tool came there.
        conclude(&model, end.has_entered("locate").then(|| machine.way_in()), file, end);
    });
    Ok(())
}

/// `way_in` is that of a simulated run which has just failed. A real one has left its own in a file.
pub(super) fn recover(graph: &mut Graph, remedy: Remedy, way_in: Option<WayIn>) -> Result<()> {
    let model = Model::new(graph.profile())?;
    let devices = devices(graph, &model, Purpose::Recover)?;
    let file = WAY_IN.of(graph, model.profile.common.can.port.as_deref());
    let way_in = way_in.or_else(|| file.as_ref()?.chosen(graph));
    graph.state_machine(Recover::new(devices, remedy).with_way_in(way_in), move |machine, end| {
        end.achieved("the tool is clear of the wires");
        conclude(&model, machine.way_in(), file, end);
    });
    Ok(())
}

fn check_start(graph: &mut Graph, model: &Model) -> Result<()> {
    let (posture, profile) = (model.start(graph.profile())?, &model.profile.mission);
    if profile.sim.start_rad.is_empty() {
        graph.notice(format!("The start posture was solved for: `sim.start_rad` = {:.4?}.", &posture[..]));
    } else if let Some(cause) = start::objection(&model.arm, profile.spacer.ceiling_m, &posture) {
        let remedy = "change `sim.start_rad`, or set it to [] to have one solved for";
        graph.foresee_failure("start posture", format!("at the start, {cause}"), remedy);
    }
    Ok(())
}

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    Install,
    Recover,
}

/// The real-time tasks.
fn devices(graph: &mut Graph, model: &Model, purpose: Purpose) -> Result<Devices> {
    let profile = &model.profile.mission;
    check_dry_run(graph, profile)?;
    let mut arm = Arm::new(graph, model.arm.chain())?;
    // A recovery starts among the wires.
    arm.may_home &= purpose == Purpose::Install;
    // A joint that chased a jump of its encoder would tear the jaws off the wires.
    arm.following_window = Some(3.0);
    if purpose == Purpose::Install {
        arm.expect_parked(graph, None);
    }
    let count = profile.sensors.len();

    let (mut samples, [sample_inbox]) =
        graph.channel("samples").from("magnetometer").per_job(SAMPLES_PER_JOB * count).to(["localizer"])?;
    let (sensor_state, [sensors_for_mission]) =
        graph.channel("sensors").from("magnetometer").to(["mission"])?;
    let (mut estimates, [estimates_for_servo, estimates_for_mission]) =
        graph.channel("estimate").from("localizer").recorded().to(["servo", "mission"])?;
    let (bundles, [bundles_for_servo, bundles_for_mission]) =
        graph.channel("bundle").from("localizer").recorded().to(["servo", "mission"])?;
    let (phasors, [phasors_to_log]) =
        graph.channel("phasors").from("localizer").per_job(count).to(["localizer"])?;
    let (bolt_commands, [bolt_inbox]) = graph.channel("bolt_commands").from("mission").to(["bolts"])?;
    let (bolt_state, [bolts_for_mission]) =
        graph.channel("bolts").from("bolts").recorded().to(["mission"])?;
    topics::record_sensing(graph, profile, &mut samples, &mut estimates);
    arm.show_delay(graph, &["magnetometer", "localizer"]);

    let (tool, stop) = (arm.tool_poses(graph, "magnetometer")?, graph.stop_line("magnetometer")?);
    let links = magnetometer::Links { sensors: Vec::new(), tool, samples, state: sensor_state, stop };
    let task = magnetometer_task(graph, &model.profile, links)?;
    graph.task("magnetometer", task)?;

    let mut estimator = settings::localizer(profile, profile.sensors.keys());
    estimator.settings.sensors = count;
    let links = localizer::Links { samples: sample_inbox, estimates, phasors };
    let estimator = LocalizerTask::with_config(estimator, links).sending_bundles(bundles);
    let joints = graph.stop_state("localizer")?;
    graph.task("localizer", FieldLog::new(estimator, phasors_to_log, joints))?;

    // A recovery does not know how far in the bolts are.
    let bolt_turns = (purpose == Purpose::Install).then_some(0.0);
    let links = bolts::Links {
        port: bolt_port(graph, &model.profile)?,
        commands: bolt_inbox.latest(),
        arm: graph.stop_state("bolts")?,
        state: bolt_state,
        stop: graph.stop_line("bolts")?,
    };
    let bolts = Bolts::new(settings::bolts(&model.profile, bolt_turns), links);
    graph.task("bolts", bolts.checking_presence(Current { amps: profile.bolts.loaded_current_a }))?;

    let guide = WireGuide::new(model.geometry(), estimates_for_servo.latest())
        .with_bundles(bundles_for_servo.latest());
    let links = Links {
        servo: arm.install(
            graph,
            if purpose == Purpose::Install { guide.installing(model.arm.chain()) } else { guide },
        )?,
        estimates: estimates_for_mission.latest(),
        sensors: sensors_for_mission.latest(),
        bolt_commands,
        bolts: bolts_for_mission.latest(),
    };
    Ok(Devices::new(model.geometry(), model.arm.clone(), links).with_bundles(bundles_for_mission.latest()))
}

/// A simulated magnetometer sees imaginary wires, and a real one the real ones.
fn check_dry_run(graph: &mut Graph, profile: &SpacerProfile) -> Result<()> {
    let keys = profile.sensors.keys().map(|name| format!("sensors.{name}.port"));
    let mut simulated =
        keys.filter(|key| graph.profile().value::<String>(key).is_ok_and(|port| port == SIMULATED_PORT));
    let Some(key) = simulated.next() else { return Ok(()) };
    let cause =
        "it would see imaginary wires, and the other sensors real ones; simulate all of them, or none";
    Problem::unless(!settings::has_real_sensors(graph.profile()), &[&key], cause)
        .map_err(|problem| graph.profile().locate(problem))?;
    if !graph.is_simulated("can") {
        graph.notice("The arm will go to imaginary wires, and sees no real one: have none within its reach.");
    }
    Ok(())
}

pub(crate) fn bolt_port(graph: &mut Graph, profile: &Profile<SpacerProfile>) -> Result<SerialPort> {
    let (protocol, baud) = (settings::bolts(profile, None).motors.protocol, profile.mission.bolts.baud);
    let poll_rate = profile.common.tasks["bolts"].period.as_secs_f64().recip();
    graph.serial_load("bolts", baud, dynamixel::bus_load(protocol, poll_rate, baud))?;
    if protocol == dynamixel::Protocol::V1 {
        graph.notice(NO_BUS_WATCHDOG);
    }
    graph.serial("bolts", "bolts", baud)
}
