//! The settings of the spacer mission's real-time tasks, from its profile.

use std::time::Duration;

use hotstick_drivers::dynamixel::{self, Current, Protocol};
use hotstick_motion::Pose;
use hotstick_rt_config::missions::spacer::{Sensor, SensorProtocol, SpacerProfile};
use hotstick_rt_config::{Document, Profile};
use hotstick_sensing::{Calibration, Conductors, Config, Settings};
use hotstick_tasks::{bolts, magnetometer};
use nalgebra::{Matrix3, UnitQuaternion};

/// From a simulated packet's making until a job sees it: its time on the wire, and the wait for two releases.
const SIMULATED_LATENCY: Duration = Duration::from_micros(6300);

pub(crate) fn has_real_sensors(document: &Document) -> bool {
    document.real_ports().any(|(table, _)| table.starts_with("sensors."))
}

pub(crate) fn magnetometer(profile: &SpacerProfile, is_real: bool) -> magnetometer::Settings {
    let mut settings = magnetometer::Settings::default();
    // Its timeouts keep their proportion to the localizer's.
    let patience = profile.localizer.silence.div_duration_f64(Settings::default().silence);
    (settings.silence, settings.pose_wait) =
        (settings.silence.mul_f64(patience), settings.pose_wait.mul_f64(patience));
    if !is_real {
        settings.latency = SIMULATED_LATENCY;
    }
    settings
}

pub(super) fn protocols(profile: &SpacerProfile) -> Vec<magnetometer::Protocol> {
    let protocol = |sensor: &Sensor| match sensor.protocol {
        SensorProtocol::Text => magnetometer::Protocol::Text { baud: sensor.baud },
        _ => magnetometer::Protocol::Lpms,
    };
    profile.sensors.values().map(protocol).collect()
}

/// A sensor's pose in the tool's frame.
pub(crate) fn mounting(sensor: &Sensor) -> Pose {
    let [roll, pitch, yaw] = sensor.rpy_rad;
    Pose::from_parts(sensor.position_m.into(), UnitQuaternion::from_euler_angles(roll, pitch, yaw))
}

/// `sensors` names the sensors by their index. One that the profile does not have counts as exact.
pub(crate) fn localizer<'a>(
    profile: &SpacerProfile,
    sensors: impl IntoIterator<Item = &'a String>,
) -> Config {
    let (line, localizer) = (profile.line, profile.localizer);
    let mut config = Config::from(Settings {
        conductors: if line.conductors == 1 {
            Conductors::One
        } else {
            Conductors::Two { spacing_m: line.spacing_m }
        },
        mains_hz: (line.mains_hz > 0.0).then_some(line.mains_hz),
        max_sigma_m: localizer.max_sigma_m,
        gain_tolerance: localizer.gain_tolerance,
        offset_tolerance_m: localizer.offset_tolerance_m,
        silence: localizer.silence,
        tick_hz: magnetometer::Protocol::tick_hz(&protocols(profile)).into(),
        ..Settings::default()
    });
    config.spacing_tolerance_m = localizer.spacing_tolerance_m;
    let entries = config.settings.calibration.iter_mut().zip(&mut config.matrices);
    for ((calibration, matrix), name) in entries.zip(sensors) {
        if let Some(sensor) = profile.sensors.get(name) {
            *calibration = Calibration { gain: sensor.gain.into(), offset_m: sensor.offset_m.into() };
            *matrix = Matrix3::from_row_slice(sensor.matrix.as_flattened());
        }
    }
    config
}

/// `start_turns` is how far in the bolts are, if that is known.
pub(crate) fn bolts(profile: &Profile<SpacerProfile>, start_turns: Option<f64>) -> bolts::Settings {
    let bolts = &profile.mission.bolts;
    bolts::Settings {
        motors: dynamixel::Settings {
            protocol: if bolts.protocol == 1 { Protocol::V1 } else { Protocol::V2 },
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
