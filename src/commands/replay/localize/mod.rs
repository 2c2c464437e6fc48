//! Running the mission's localizer task on a log's magnetometers.
//!
//! The task runs in virtual time, fed by the player's releases. So it keeps pace with the log, and
//! yet its rows and its digest are the same at any rate.

mod arm;
mod feeder;
mod findings;
mod source;
mod tables;
mod whole;

use std::time::Duration;

use crossbeam_channel::{Sender, bounded};
pub(super) use findings::Findings;
use hotstick_executive::{Clock, Executive, Observer, Tap, TaskSpec, TaskStats, Time};
use hotstick_recording::magnetic::{self, FieldUnit};
use hotstick_recording::record::Publisher;
use hotstick_rt_config::Document;
use hotstick_rt_config::missions::spacer::SpacerProfile;
use hotstick_runtime::notice;
use hotstick_sensing::{Config, Estimate, MAX_SENSORS, Phasor};
use hotstick_tasks::localizer::{Links, LocalizerTask};
pub(super) use source::Sample;
pub(crate) use whole::FieldLog;

use self::arm::Arm;
use self::feeder::{Feeder, Supply};
use self::source::{Batcher, Source};
use self::tables::Tables;
use super::Args;
use super::preview::Preview;
use crate::commands::log::{printable, warn};
use crate::missions::spacer::settings::localizer as localizer_settings;

/// Under this many samples a second, a window of the localizer holds too few to find anything.
const SLOWEST_HZ: f64 = 3.0;
/// Samples between the player and the localizer.
const QUEUED_SAMPLES: usize = 8192;
/// At `--rate max` they travel this many at a time: waking the localizer costs more than a sample does.
const UNPACED_BATCH: usize = 512;

pub(super) struct Localization<'a> {
    args: &'a Args,
    sensors: &'a [magnetic::Sensor],
    /// Each sensor's name in the profile, or else in the log.
    known_as: Vec<String>,
    settings: Config,
    period: Duration,
    source: Source,
    tables: Tables,
}

/// The player's side of a running localizer.
pub(super) struct Feed {
    pub(super) batcher: Batcher,
    pub(super) batches: Sender<Vec<Sample>>,
}

impl<'a> Localization<'a> {
    /// `None` if the log has nothing for a localizer.
    pub(super) fn prepare(
        args: &'a Args,
        preview: &'a Preview,
        document: &Document,
    ) -> anyhow::Result<Option<Self>> {
        let sensors = &preview.sensors[..];
        anyhow::ensure!(
            sensors.len() <= MAX_SENSORS,
            "the localizer takes {MAX_SENSORS} magnetometers, and --sensor names {}",
            sensors.len()
        );
        if !sensors.iter().any(|sensor| sensor.rate_hz().is_some_and(|rate| rate >= SLOWEST_HZ)) {
            let cause =
                format!("no magnetometer has {SLOWEST_HZ} samples a second, so the mains cannot be seen");
            anyhow::ensure!(
                !args.wants_tables(),
                "{}: {cause}; if the time is not in seconds, give --time-unit",
                args.read.path.display()
            );
            sensors.iter().take(1).for_each(|_| warn(&cause));
            return Ok(None);
        }
        let has_poses = sensors.iter().any(|sensor| sensor.with_pose > 0);
        let needs_mounts = !has_poses && !preview.joints.is_empty();
        let mission = document.mission();
        anyhow::ensure!(
            mission == "spacer",
            "the localizer takes a profile of the mission spacer, not of {mission}"
        );
        let profile = document.profile::<SpacerProfile>()?;
        let known_as = names_in_profile(sensors, &profile.mission, needs_mounts);
        let arm = if needs_mounts {
            Arm::new(document, &profile, &preview.joints, sensors, &known_as)?
        } else {
            None
        };
        let names = sensors.iter().map(|sensor| sensor.name.clone()).collect();
        let scales = sensors.iter().map(|sensor| sensor.unit.map_or(1.0, FieldUnit::microtesla)).collect();
        Ok(Some(Self {
            tables: Tables::claim(args, document, names, scales)?,
            args,
            sensors,
            settings: localizer_settings(&profile.mission, &known_as),
            known_as,
            period: profile.common.tasks["localizer"].period,
            source: Source::new(sensors, args.read.field_unit, preview.clock, arm),
        }))
    }

    /// The closure runs the localizer until the feed is dropped.
    pub(super) fn start(self) -> (Feed, impl FnOnce() -> anyhow::Result<(Findings, Tables)> + Send) {
        let Self { args, sensors, settings, period, source, mut tables, .. } = self;
        let names: Vec<String> = sensors.iter().map(|sensor| sensor.name.clone()).collect();
        let rate: f64 = sensors.iter().filter_map(magnetic::Sensor::rate_hz).sum();
        let per_job = (2.0 * rate * period.as_secs_f64()).clamp(4096.0, 65_536.0) as usize;
        let batch = if args.pace().rate.is_some() { 1 } else { UNPACED_BATCH };
        let (batches, supply) = bounded(QUEUED_SAMPLES / batch);
        let run = move || {
            let (mut supply, mut findings) = (Supply::new(supply), Findings::new(names));
            while let Some(origin) = supply.next_stamp() {
                let stretch = Stretch { origin, settings, period, per_job };
                supply = stretch.run(supply, &mut tables, &mut findings)?;
            }
            Ok((findings, tables))
        };
        (Feed { batcher: Batcher::new(source, batch), batches }, run)
    }
}

/// The profile's name for each of the log's sensors: its own, or the end of its topic. Where the
/// profile must say how a sensor of another name is mounted, it goes by its place among the others
/// or by the number in its name.
fn names_in_profile(
    sensors: &[magnetic::Sensor],
    profile: &SpacerProfile,
    needs_mounts: bool,
) -> Vec<String> {
    let number = |name: &str| name.chars().filter(char::is_ascii_digit).collect::<String>();
    let stand_in = |at: usize, name: &str| {
        let mut known = profile.sensors.keys();
        let is_whole_set = sensors.len() == profile.sensors.len();
        let found =
            if is_whole_set { known.nth(at) } else { known.find(|other| number(other) == number(name)) };
        match found {
            Some(other) => notice(printable(&format!("{name} is taken to be the profile's sensors.{other}"))),
            None => warn(format_args!(
                "the profile does not say where {name} is mounted, so it gives only phasors"
            )),
        }
        found
    };
    let name_of = |(at, sensor): (usize, &magnetic::Sensor)| {
        let own = profile.sensors.keys().find(|known| sensor.name.rsplit('/').next() == Some(known));
        let is_recorded =
            |known: &&String| sensor.name == Publisher::recorded_name(&format!("/sensors/{known}"));
        let own = own.or_else(|| profile.sensors.keys().find(is_recorded));
        own.or_else(|| needs_mounts.then(|| stand_in(at, &sensor.name)).flatten())
            .unwrap_or(&sensor.name)
            .clone()
    };
    sensors.iter().enumerate().map(name_of).collect()
}

/// A part of the log without a long gap or a setting of the clock. Each gets a fresh localizer.
struct Stretch {
    /// The stamp that is the executive's time zero.
    origin: i64,
    settings: Config,
    period: Duration,
    per_job: usize,
}

impl Stretch {
    fn run(self, supply: Supply, tables: &mut Tables, findings: &mut Findings) -> anyhow::Result<Supply> {
        let mut executive = Executive::new();
        let feeder = executive.declare(TaskSpec::new("magnetometer", self.period))?;
        let localizer = executive.declare(TaskSpec::new("localizer", self.period).offset(self.period))?;
        let (sender, samples) = feeder.channel_to(&localizer, self.per_job);
        let (mut estimates, mut phasors) = (localizer.sender(1), localizer.sender(MAX_SENSORS));
        let taps = (estimates.tap(), phasors.tap());
        let feeder = executive.install(feeder, Feeder::new(supply, sender, self.origin, self.per_job));
        executive.install(
            localizer,
            LocalizerTask::with_config(self.settings, Links { samples, estimates, phasors }),
        );

        let report =
            executive.run(Clock::Virtual, &mut Watch { origin: self.origin, taps, tables, findings })?;
        anyhow::ensure!(
            report.tasks.iter().all(|task| !task.tally.panicked),
            "the localizer failed on this log"
        );
        findings.digest.add(&report.digest);
        Ok(report.task(&feeder).supply())
    }
}

struct Watch<'a> {
    origin: i64,
    taps: (Tap<Estimate>, Tap<Phasor>),
    tables: &'a mut Tables,
    findings: &'a mut Findings,
}

impl Observer for Watch<'_> {
    fn poll(&mut self, _: Time, _: &[TaskStats]) {
        let stamp = |time: Time| self.origin.saturating_add_unsigned(time.as_nanos());
        for (time, estimate) in self.taps.0.drain() {
            self.tables.add_estimate(stamp(time), &estimate);
            self.findings.add_estimate(&estimate);
        }
        for (time, phasor) in self.taps.1.drain() {
            self.tables.add_phasor(stamp(time), &phasor);
            self.findings.add_phasor(&phasor);
        }
    }
}
