//! Reading the whole log before playing it, so that a bad one is refused before anything is written.

use std::collections::BTreeMap;
use std::time::Duration;

use anyhow::{bail, ensure};
use hotstick_recording::magnetic::{Reading, Readings, Sensor};
use hotstick_recording::record::Recording;
use hotstick_recording::{Clock, ErrorKind, Format, Log, ReadError, Seconds, Stream, Summary};

use super::Args;
use super::selection::is_can;
use super::serial::Protocol;

/// A wait that is worth a word beforehand.
const LONG_WAIT: Duration = Duration::from_secs(5);

pub(super) struct Preview {
    pub(super) summary: Summary,
    pub(super) clock: Clock,
    /// The magnetometers, if the localizer or a serial port is to get them: as the user listed them, or else by name.
    pub(super) sensors: Vec<Sensor>,
    /// The streams of joint states that may be used, each with the names in it.
    pub(super) joints: BTreeMap<String, Vec<String>>,
    /// Of the streams that are wanted: the interfaces with CAN frames that can be sent, and how many.
    pub(super) can_frames: BTreeMap<String, u64>,
    /// The error frames and CAN FD frames among them, which cannot.
    pub(super) other_can_frames: u64,
}

impl Preview {
    /// Also returns the log, back at its start.
    pub(super) fn of(mut log: Log, args: &Args) -> anyhow::Result<(Log, Self)> {
        let mut preview = Self::read(&mut log, args)?;
        // The phase of the mains is only as good as the stamps, and arrival times are not good.
        let has_capture_times = preview.sensors.iter().all(Sensor::has_capture_times)
            && preview.summary.streams.iter().any(|stream| stream.header_stamps > 0);
        let needs_phase = !preview.sensors.is_empty() && (needs_samples(&log, args) || Recording::is(&log));
        if args.read.clock.is_none() && needs_phase && has_capture_times {
            log = log.reopen(Clock::Header)?;
            preview = Self::read(&mut log, args)?;
        }
        preview.check(&log, args).map_err(|cause| cause.context(log.path().display().to_string()))?;
        preview.note_gaps(args);
        Ok((log.reopen(preview.clock)?, preview))
    }

    fn read(log: &mut Log, args: &Args) -> Result<Self, ReadError> {
        let reads_samples = localizes(log, args) || needs_samples(log, args);
        let mut readings = Readings::new(&args.sensors, args.read.field_unit, log.clock());
        let (mut joints, mut can_frames, mut other_can_frames) =
            (BTreeMap::<String, _>::new(), BTreeMap::new(), 0);
        // By stream: the first message that cannot be decoded, and how many there are.
        let mut undecoded = BTreeMap::new();
        let mut summary = log.summarize(|message| {
            let (stream, is_wanted) = (message.stream, args.selection.has(message));
            let is_unread_sample = !reads_samples && stream.type_name().ends_with("/MagneticField");
            match (is_wanted && (args.print || is_unread_sample)).then(|| message.decode().err()).flatten() {
                Some(error) if error.kind() == ErrorKind::PastLimit => return Err(error),
                Some(error) => undecoded.entry(stream.index()).or_insert((error, 0)).1 += 1,
                None => {}
            }
            if args.to_can.is_some() && is_wanted && is_can(stream) {
                match message.can_frame() {
                    Some(_) => *can_frames.entry(stream.name().to_owned()).or_default() += 1,
                    None => other_can_frames += 1,
                }
            }
            if reads_samples && (is_wanted || args.to_serial.is_empty()) {
                readings.read(message, &mut |reading| note_joints(reading, stream, &mut joints))?;
            }
            Ok(())
        })?;
        joints.retain(|topic, _| args.takes_joints_from(topic));
        let mut sensors = readings.sensors().to_vec();
        if args.sensors.is_empty() {
            sensors.sort_by(|a, b| a.name.cmp(&b.name));
        }
        let fate = if args.print { "printed as bytes" } else { "that give no sample" };
        summary
            .warnings
            .extend(undecoded.values().map(|(error, count)| format!("{error}; messages {fate}: {count}")));
        summary.warnings.extend(readings.warnings());
        Ok(Self { summary, clock: log.clock(), sensors, joints, can_frames, other_can_frames })
    }

    fn check(&self, log: &Log, args: &Args) -> anyhow::Result<()> {
        let summary = &self.summary;
        let why = || summary.warnings.iter().map(|warning| format!(" ({warning})")).collect::<String>();
        ensure!(summary.messages > 0 || summary.format != Format::Csv, "the table has no data rows{}", why());
        let missing = self.missing(log, args);
        ensure!(missing.is_empty(), "{}{}", missing.join("; and "), why());
        ensure!(
            args.pace().start.as_nanos() <= summary.duration_ns.into(),
            "--start is past the end of the log, which lasts {:.3} s",
            summary.duration_ns as f64 / 1e9
        );
        let selection = &args.selection;
        let fits_none = |pattern: &&String| !log.streams().iter().any(|stream| stream.matches(pattern));
        ensure!(
            selection.can_filters.is_empty() || log.streams().iter().any(is_can),
            "--can-id chooses among CAN frames, and the log has none"
        );
        if let Some(name) = selection.streams.iter().chain(&selection.excluded).find(fits_none) {
            bail!("there is no stream {name:?}; `hotstick log info` lists them");
        }
        if let Some(name) = args.joint_states.as_ref().filter(|_| self.joints.is_empty()) {
            bail!("there are no joint states on {name:?}; `hotstick log info` lists the streams");
        }
        Ok(())
    }

    /// All that the user has yet to say, so that one more try is enough.
    fn missing(&self, log: &Log, args: &Args) -> Vec<String> {
        let (summary, pace, mut missing) = (&self.summary, args.pace(), Vec::new());
        let is_table = summary.format == Format::Csv;
        let needs_time = pace.rate.is_some() || pace.duration.is_some() || !pace.start.is_zero();
        if summary.messages > 0 && summary.start_ns.is_none() {
            if self.clock == Clock::Header {
                missing.push("no message has a stamp in its header: give --clock log".to_owned());
            } else if needs_time || needs_samples(log, args) || !self.sensors.is_empty() {
                let columns = if is_table { "give --time-column and --time-unit, or " } else { "" };
                missing.push(format!(
                    "the log has no time stamps: {columns}say how many messages came each second with --message-rate HZ"
                ));
            }
        }
        if let Some(silent) =
            self.sensors.iter().find(|sensor| sensor.samples == 0 && !args.sensors.is_empty())
        {
            missing.push(format!(
                "there are no samples of the sensor {:?}: `hotstick log info` lists the streams",
                silent.name
            ));
        } else if needs_samples(log, args) && self.sensors.iter().all(|sensor| sensor.samples == 0) {
            let remedy = if is_table {
                "give --field-columns X,Y,Z and --field-unit, or call the columns bx_ut, by_ut and bz_ut"
            } else {
                "they are MagneticField messages, PX4's sensor_mag or ArduPilot's MAG"
            };
            missing.push(format!("the log has no magnetometer samples: {remedy}"));
        }
        missing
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
    let is_only_played = args.pace().repeats > 0 || !args.to_serial.is_empty();
    let is_implied = log.format() == Format::Csv || (Recording::is(log) && args.profile.is_given());
    args.wants_tables() || (is_implied && !is_only_played)
}

fn needs_samples(log: &Log, args: &Args) -> bool {
    args.wants_tables()
        || Protocol::chosen(args, log.format()).is_some_and(|protocol| protocol != Protocol::Ubx)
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
