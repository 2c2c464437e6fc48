//! The spacer mission's own real-time tasks: `magnetometer`, `localizer` and `bolts`.

use std::time::Duration;

use hotstick_drivers::dynamixel::{self, Current, Protocol};
use hotstick_drivers::lpms;
use hotstick_executive::{Handle, Latest, Sender};
use hotstick_motion::Pose;
use hotstick_rt_config::Profile;
use hotstick_rt_config::missions::spacer::{Sensor, SpacerProfile};
use hotstick_sensing::Estimate;
use hotstick_sim::faults::Sabotaged;
use hotstick_sim::missions::Line;
use hotstick_tasks::bolts::{self, BoltCommand, Bolts, BoltsState};
use hotstick_tasks::fault::Role;
use hotstick_tasks::localizer::{self, LocalizerTask};
use hotstick_tasks::magnetometer::{self, Magnetometer, MagnetometerState, SAMPLES_PER_JOB, SensorLink};
use hotstick_tasks::missions::spacer::Goal;
use nalgebra::UnitQuaternion;

use super::localizer::localizer_settings;
use super::topics::{BOLTS, add_sensing};
use crate::missions::wiring::Wiring;

/// From a simulated packet's making until a job sees it: its time on the wire, and the wait for two releases.
const SIMULATED_LATENCY: Duration = Duration::from_micros(6300);
const NO_BUS_WATCHDOG: &str = "Dynamixel Protocol 1.0 has no watchdog: a bolt motor keeps turning, at its capped torque, \
                               if the link or this process dies. Wire its power through the emergency stop.";

/// What the others get from the magnetometers and the localizer.
pub(super) struct Sensing {
    pub(super) for_servo: Latest<Estimate>,
    pub(super) for_mission: Latest<Estimate>,
    pub(super) state: Latest<MagnetometerState>,
    pub(super) far_ends: Vec<Line>,
}

pub(super) fn install_sensing(wiring: &mut Wiring<Goal>, profile: &SpacerProfile) -> anyhow::Result<Sensing> {
    let (reader, localizer) = (wiring.declare("magnetometer")?, wiring.declare("localizer")?);
    let (mut sensors, mut far_ends) = (Vec::new(), Vec::new());
    for (name, sensor) in &profile.sensors {
        let key = format!("sensors.{name}.port");
        let (port, far_end) = wiring.serial_port(&reader, &key, sensor.port.as_deref(), sensor.baud)?;
        sensors.push(SensorLink { port, lpms: lpms::Settings::default(), mounting: mounting(sensor) });
        far_ends.push(far_end);
    }
    let (mut samples, sample_inbox) = reader.channel_to(&localizer, SAMPLES_PER_JOB * sensors.len());
    let (mut state, mut estimates) = (reader.sender(1), localizer.sender(1));
    wiring.watch(Role::Magnetometer, &reader, &mut state);
    wiring.watch(Role::Localizer, &localizer, &mut estimates);
    add_sensing(&mut wiring.topics, profile, &mut samples, &mut estimates);
    let sensing = Sensing {
        for_servo: estimates.subscribe(&wiring.servo).latest(),
        for_mission: estimates.subscribe(&wiring.mission).latest(),
        state: state.subscribe(&wiring.mission).latest(),
        far_ends,
    };

    let mut settings = localizer_settings(profile, profile.sensors.keys());
    settings.sensors = sensors.len();
    let links =
        localizer::Links { samples: sample_inbox, estimates, phasors: localizer.sender(sensors.len()) };
    wiring.install(localizer, LocalizerTask::new(settings, links));

    let (tool, stop) = (wiring.tool.subscribe(&reader), wiring.stop_line(&reader));
    let mut settings = magnetometer::Settings::default();
    // Its timeouts keep their proportion to the localizer's.
    let patience = profile.localizer.silence.div_duration_f64(hotstick_sensing::Settings::default().silence);
    (settings.silence, settings.pose_wait) =
        (settings.silence.mul_f64(patience), settings.pose_wait.mul_f64(patience));
    if !wiring.is_real() {
        settings.latency = SIMULATED_LATENCY;
    }
    wiring.install(
        reader,
        Magnetometer::new(settings, magnetometer::Links { sensors, tool, samples, state, stop }),
    );
    Ok(sensing)
}

/// A sensor's pose in the tool's frame.
pub(crate) fn mounting(sensor: &Sensor) -> Pose {
    let [roll, pitch, yaw] = sensor.rpy_rad;
    Pose::from_parts(sensor.position_m.into(), UnitQuaternion::from_euler_angles(roll, pitch, yaw))
}

/// What the others get from the bolt motors.
pub(super) struct Wrenches {
    pub(super) commands: Sender<BoltCommand>,
    pub(super) state: Latest<BoltsState>,
    pub(super) far_end: Line,
    pub(super) task: Handle<Sabotaged<Bolts>>,
}

/// `start_turns` is how far in the bolts are, if that is known.
pub(super) fn install_bolts(
    wiring: &mut Wiring<Goal>,
    profile: &Profile<SpacerProfile>,
    start_turns: Option<f64>,
) -> anyhow::Result<Wrenches> {
    let slot = wiring.declare("bolts")?;
    let motors = &profile.mission.bolts;
    let (port, far_end) = wiring.serial_port(&slot, "bolts.port", motors.port.as_deref(), motors.baud)?;
    if motors.protocol == 1 {
        wiring.notices.push(NO_BUS_WATCHDOG.to_owned());
    }
    let (commands, command_inbox) = wiring.mission.channel_to(&slot, 1);
    let (mut state, state_inbox) = slot.channel_to(&wiring.mission, 1);
    wiring.watch(Role::Bolts, &slot, &mut state);
    wiring.topics.add_json(&mut state, BOLTS);
    let (arm, stop) = (wiring.arm_state(&slot), wiring.stop_line(&slot));
    let links = bolts::Links { port, commands: command_inbox.latest(), arm, state, stop };
    let task = wiring.install(slot, Bolts::new(bolt_settings(profile, start_turns), links));
    Ok(Wrenches { commands, state: state_inbox.latest(), far_end, task })
}

pub(super) fn protocol(profile: &Profile<SpacerProfile>) -> Protocol {
    if profile.mission.bolts.protocol == 1 { Protocol::V1 } else { Protocol::V2 }
}

fn bolt_settings(profile: &Profile<SpacerProfile>, start_turns: Option<f64>) -> bolts::Settings {
    let bolts = &profile.mission.bolts;
    bolts::Settings {
        motors: dynamixel::Settings {
            protocol: protocol(profile),
            ids: bolts.ids,
            torque_cap: bolts.torque_cap,
            watchdog: bolts.watchdog,
            silence_timeout: bolts.silence,
            ..Default::default()
        },
        rpm: bolts.rpm,
        current_limit: Current { amps: bolts.tight_current_a },
        hold: bolts.hold,
        window_turns: [bolts.min_turns, bolts.max_turns],
        seating_turns: bolts.seating_turns,
        start_turns: [start_turns; 2],
        arm_timeout: profile.common.safety.task_silence,
    }
}
