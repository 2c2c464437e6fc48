//! The task `magnetometer`, with a line to each of the profile's sensors.

use hotstick_drivers::serial::{self, SerialLine};
use hotstick_drivers::{lpms, text_magnetometer};
use hotstick_rt_config::missions::spacer::{Sensor, SensorProtocol, SpacerProfile};
use hotstick_rt_config::{Problem, Profile};
use hotstick_runtime::{Graph, Result};
use hotstick_tasks::magnetometer::{Links, Magnetometer, SAMPLES_PER_JOB, SensorLink};

use super::settings;

/// The task with `links`, to which it adds the sensors.
pub(crate) fn magnetometer_task(
    graph: &mut Graph,
    profile: &Profile<SpacerProfile>,
    links: Links,
) -> Result<Magnetometer> {
    let sensors =
        profile.mission.sensors.iter().map(|(name, sensor)| sensor_link(graph, profile, name, sensor));
    let links = Links { sensors: sensors.collect::<Result<_>>()?, ..links };
    let sensing = settings::magnetometer(&profile.mission, settings::has_real_sensors(graph.profile()));
    Ok(Magnetometer::with_protocols(sensing, links, &settings::protocols(&profile.mission)))
}

fn sensor_link(
    graph: &mut Graph,
    profile: &Profile<SpacerProfile>,
    name: &str,
    sensor: &Sensor,
) -> Result<SensorLink> {
    let (table, &Sensor { baud, rate_hz, .. }) = (format!("sensors.{name}"), sensor);
    let is_text = sensor.protocol == SensorProtocol::Text;
    let bytes = if is_text { text_magnetometer::LINE_BYTES } else { lpms::FIELD_PACKET_BYTES };
    graph.serial_load(&table, baud, serial::line_load(bytes, rate_hz, baud))?;
    let per_job = rate_hz * profile.common.tasks["magnetometer"].period.as_secs_f64();
    Problem::unless(
        per_job <= SAMPLES_PER_JOB as f64,
        &[&format!("{table}.rate_hz"), "tasks.magnetometer.rate_hz"],
        format_args!(
            "a job of `magnetometer` takes {SAMPLES_PER_JOB} samples of a sensor, and {per_job:.1} would come"
        ),
    )
    .map_err(|problem| graph.profile().locate(problem))?;
    // An LPMS measures on a clock of its own, unless its packets are slower than that.
    let is_aliased = |mains_hz: &f64| {
        let half_cycles = 2.0 * mains_hz / rate_hz;
        (is_text || rate_hz < 75.0) && (half_cycles - half_cycles.round()).abs() * rate_hz < 8.0
    };
    let known_hz = profile.mission.line.mains_hz;
    if let Some(mains_hz) =
        [50.0, 60.0].into_iter().filter(|&hz| known_hz == 0.0 || hz == known_hz).find(is_aliased)
    {
        graph.notice(format!(
            "`{table}.rate_hz`: at {rate_hz} Hz the samples keep step with {mains_hz} Hz mains, and may not show it. \
             Try 80, or 140 and up."
        ));
    }
    let open = |port: &str| if is_text { SerialLine::open(port, baud) } else { lpms::open(port, baud) };
    let lpms = lpms::Settings { rate_hz: rate_hz as u32, ..lpms::Settings::default() };
    Ok(SensorLink {
        port: graph.serial_with("magnetometer", &table, open)?,
        lpms,
        mounting: settings::mounting(sensor),
    })
}
