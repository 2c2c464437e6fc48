//! The localizer's settings, for a mission and for a replayed log alike.

use hotstick_rt_config::missions::spacer::SpacerProfile;
use hotstick_sensing::{Calibration, Conductors, Settings};

/// `sensors` names the sensors by their index. One that the profile does not have counts as exact.
pub(crate) fn localizer_settings<'a>(
    profile: &SpacerProfile,
    sensors: impl IntoIterator<Item = &'a String>,
) -> Settings {
    let (line, localizer) = (profile.line, profile.localizer);
    let mut settings = Settings {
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
        ..Settings::default()
    };
    for (calibration, name) in settings.calibration.iter_mut().zip(sensors) {
        if let Some(sensor) = profile.sensors.get(name) {
            *calibration = Calibration { gain: sensor.gain.into(), offset_m: sensor.offset_m.into() };
        }
    }
    settings
}
