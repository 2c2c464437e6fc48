//! Reading the whole log before playing it, so that a bad one is refused before anything is written.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{bail, ensure};
use hotstick_recording::magnetic::{Reading, Readings, Sensor};
use hotstick_recording::record::Recording;
use hotstick_recording::{Clock, ErrorKind, Format, Log, ReadError, Seconds, Stream, Summary};

use super::Args;

/// A wait that is worth a word beforehand.
const LONG_WAIT: Duration = Duration::from_secs(5);

pub(super) struct Preview {
    pub(super) summary: Summary,
    pub(super) clock: Clock,
    /// The magnetometers, if the localizer is to run: as the user listed them, or else by name.
    pub(super) sensors: Vec<Sensor>,
    /// The streams of joint states, each with the names in it.
    pub(super) joints: BTreeMap<String, Vec<String>>,
    /// Of the streams that are wanted: the interfaces with CAN frames that can be sent, and how many.
    pub(super) can_frames: BTreeMap<String, u64>,
}

impl Preview {
    /// Also returns the log, back at its start.
    pub(super) fn of(mut log: Log, args: &Args) -> anyhow::Result<(Log, Self)> {
        let mut preview = Self::read(&mut log, args)?;
        // The phase of the mains is only as good as the stamps, and arrival times are not good.
        let has_capture_times = |sensor: &Sensor| sensor.samples > 0 && sensor.with_header == sensor.samples;
        let needs_phase = !preview.sensors.is_empty() && (args.wants_tables() || Recording::is(&log));
        if args.read.clock.is_none() && needs_phase && preview.sensors.iter().all(has_capture_times) {
            log = log.reopen(Clock::Header)?;
            preview = Self::read(&mut log, args)?;
        }
        preview.check(&log, args).map_err(|cause| cause.context(log.path().display().to_string()))?;
        preview.note_gaps(args);
        Ok((log.reopen(preview.clock)?, preview))
    }

    fn read(log: &mut Log, args: &Args) -> Result<Self, ReadError> {
        let localizes = localizes(log, args);
        let mut readings = Readings::new(&args.sensors, args.read.field_unit, log.clock());
        let (mut joints, mut can_frames, mut undecoded) = (BTreeMap::new(), BTreeMap::new(), BTreeMap::new());
        let mut summary = log.summarize(|message| {
            let is_wanted = args.wants(message.stream);
            match (args.print && is_wanted).then(|| message.decode().err()).flatten() {
                Some(error) if error.kind() == ErrorKind::PastLimit => return Err(error),
                Some(error) => _ = undecoded.entry(message.stream.index()).or_insert(error),
                None => {}
            }
            if args.to_can.is_some() && is_wanted && message.can_frame().is_some() {
                *can_frames.entry(message.stream.name().to_owned()).or_default() += 1;
            }
            if localizes {
                readings.read(message, &mut |reading| note_joints(reading, message.stream, &mut joints))
            } else {
                Ok(())
            }
        })?;
        let mut sensors = readings.sensors().to_vec();
        if args.sensors.is_empty() {
            sensors.sort_by(|a, b| a.name.cmp(&b.name));
        }
        summary
            .warnings
            .extend(undecoded.values().map(|error| format!("{error}; such messages are printed as bytes")));
        summary.warnings.extend(readings.warnings());
        Ok(Self { summary, clock: log.clock(), sensors, joints, can_frames })
    }

    fn check(&self, log: &Log, args: &Args) -> anyhow::Result<()> {
        let summary = &self.summary;
        let why = || summary.warnings.iter().map(|warning| format!(" ({warning})")).collect::<String>();
        ensure!(summary.messages > 0 || summary.format != Format::Csv, "the table has no data rows{}", why());
        if summary.messages > 0 && summary.start_ns.is_none() {
            ensure!(self.clock == Clock::Log, "no message has a stamp in its header; give --clock log");
            let pace = args.pace();
            let needs_time = pace.rate.is_some() || pace.duration.is_some() || !pace.start.is_zero();
            ensure!(
                !needs_time && self.sensors.is_empty(),
                "the log has no time stamps{}; say how many messages came each second with --message-rate HZ",
                why()
            );
        }
        ensure!(
            args.pace().start.as_nanos() <= summary.duration_ns.into(),
            "--start is past the end of the log, which lasts {:.3} s",
            summary.duration_ns as f64 / 1e9
        );
        if let Some(name) =
            args.streams.iter().find(|name| !log.streams().iter().any(|stream| stream.is_named(name)))
        {
            bail!("there is no stream {name:?}; `hotstick log info` lists them");
        }
        if let Some(name) = args.joint_states.as_ref().filter(|name| !self.joints.contains_key(*name)) {
            bail!("there are no joint states on {name:?}; `hotstick log info` lists the streams");
        }
        if let Some(silent) =
            self.sensors.iter().find(|sensor| sensor.samples == 0 && !args.sensors.is_empty())
        {
            bail!(
                "there are no samples of the sensor {:?}; `hotstick log info` lists the streams",
                silent.name
            );
        }
        ensure!(
            !args.wants_tables() || self.sensors.iter().any(|sensor| sensor.samples > 0),
            "the log has no magnetometer samples{}: they are MagneticField messages, or columns such as \
             bx_ut, by_ut and bz_ut (for plain x, y and z, give --field-unit)",
            why()
        );
        Ok(())
    }

    fn note_gaps(&mut self, args: &Args) {
        let (pace, gap) = (args.pace(), Duration::from_nanos(self.summary.largest_gap_ns));
        let Some(end) = self.summary.largest_gap_end_ns.filter(|_| gap >= LONG_WAIT) else { return };
        let remedy = match (pace.rate, pace.max_gap) {
            (Some(_), None) => "; --max-gap SECONDS shortens the wait",
            _ => "",
        };
        let gap = gap.as_secs_f64();
        self.summary
            .warnings
            .push(format!("the log has a gap of {gap:.1} s, up to {} s{remedy}", Seconds(end)));
    }
}

/// Whether the localizer is to run on the log's magnetometers, if it has any.
pub(super) fn localizes(log: &Log, args: &Args) -> bool {
    args.wants_tables() || log.format() == Format::Csv || (Recording::is(log) && args.profile.is_given())
}

fn note_joints(reading: Reading, stream: &Stream, streams: &mut BTreeMap<String, Vec<String>>) {
    const MOST: usize = 256;
    let Reading::Joints { positions, .. } = reading else { return };
    let joints = streams.entry(stream.name().to_owned()).or_default();
    for (name, _) in positions {
        if joints.len() < MOST && !joints.contains(&name) {
            joints.push(name);
        }
    }
}
