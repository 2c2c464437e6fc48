//! What the localizer takes from the profile.

use anyhow::Context;
use hotstick_motion::{Chain, Robot};
use hotstick_rt_config::Common;
use hotstick_rt_config::missions::spacer::{Sensor, SpacerProfile};
use hotstick_sensing::{Calibration, Conductors, Settings};
use nalgebra::{Isometry3, UnitQuaternion};

pub(super) fn localizer_settings(profile: &SpacerProfile, sensors: &[Option<&Sensor>]) -> Settings {
    let SpacerProfile { line, localizer, .. } = profile;
    let mut settings = Settings {
        conductors: if line.conductors == 1 {
            Conductors::One
        } else {
            Conductors::Two { spacing_m: line.spacing_m }
        },
        mains_hz: Some(line.mains_hz).filter(|&hz| hz > 0.0),
        max_sigma_m: localizer.max_sigma_m,
        gain_tolerance: localizer.gain_tolerance,
        offset_tolerance_m: localizer.offset_tolerance_m,
        ..Settings::default()
    };
    for (calibration, sensor) in settings.calibration.iter_mut().zip(sensors) {
        if let Some(sensor) = sensor {
            *calibration = Calibration { gain: sensor.gain.into(), offset_m: sensor.offset_m.into() };
        }
    }
    settings
}

pub(super) fn mount(sensor: &Sensor) -> Isometry3<f64> {
    let [roll, pitch, yaw] = sensor.rpy_rad;
    Isometry3::from_parts(sensor.position_m.into(), UnitQuaternion::from_euler_angles(roll, pitch, yaw))
}

pub(super) fn chain(common: &Common) -> anyhow::Result<Chain> {
    let urdf = match &common.arm.urdf {
        Some(path) => std::fs::read_to_string(path).with_context(|| path.display().to_string())?,
        None => include_str!("../../../../rt_config/robots/lwa4p-spacer.urdf").to_owned(),
    };
    let robot = Robot::from_urdf(&urdf)?;
    Ok(robot.chain(robot.root(), &common.arm.tip)?)
}
