//! What the spacer mission asks of its serial lines.

use hotstick_drivers::{dynamixel, lpms, serial};
use hotstick_rt_config::missions::spacer::SpacerProfile;
use hotstick_rt_config::{Document, Profile};

use super::devices::protocol;
use crate::missions::{Demands, Overloaded};

pub(super) fn add(
    demands: &mut Demands,
    document: &Document,
    profile: &Profile<SpacerProfile>,
) -> Result<(), Overloaded> {
    demands.paths.push(vec!["magnetometer", "localizer", "servo"]);
    let sample_rate = lpms::Settings::default().rate_hz.into();
    for (name, sensor) in &profile.mission.sensors {
        let share = serial::line_load(lpms::FIELD_PACKET_BYTES, sample_rate, sensor.baud);
        demands.add_line(document, &format!("sensors.{name}"), sensor.baud, share)?;
    }
    let bolts = &profile.mission.bolts;
    let poll_rate = profile.common.tasks["bolts"].period.as_secs_f64().recip();
    demands.add_line(
        document,
        "bolts",
        bolts.baud,
        dynamixel::bus_load(protocol(profile), poll_rate, bolts.baud),
    )
}
