//! A recorded run, as series of values over its own time.

use std::path::Path;

use anyhow::Context;
use hotstick_motion::{Joints, MAX_JOINTS};
use hotstick_recording::record::Recording;
use hotstick_recording::{Clock, Log, Message, ReadOptions, Value};
use serde::de::DeserializeOwned;

use super::{Axis, Chart, Ink};
use crate::topics;

/// Values in order of time, each after its seconds since the start of the run.
pub type Series<T> = Vec<(f64, T)>;

/// What a series last said at `time`.
pub fn latest<T>(series: &[(f64, T)], time: f64) -> Option<&T> {
    series[..series.partition_point(|(sent, _)| *sent <= time)].last().map(|(_, value)| value)
}

/// The samples of a stay, and one more so that paths join up.
pub fn during<T>(series: &[(f64, T)], [start, end]: [f64; 2]) -> &[(f64, T)] {
    let [first, last] = [start, end].map(|edge| series.partition_point(|(time, _)| *time < edge));
    series.get(first.saturating_sub(1)..last).unwrap_or_default()
}

pub(super) fn recording_in(log: &Log) -> anyhow::Result<Recording> {
    Recording::of(log)?.with_context(|| {
        let (name, program) = (log.path().display(), crate::output::program());
        format!("{name}: only a recording made by `{program} run --record` has a report")
    })
}

/// A recorded run, to draw charts from.
pub struct History {
    pub(crate) recording: Recording,
    /// What `run --json` printed. Null if the recording is cut off.
    pub result: serde_json::Value,
    /// When each state was entered.
    pub states: Series<String>,
    /// How long the run took.
    pub duration_s: f64,
    log: Log,
}

impl History {
    pub(crate) fn open(path: &Path) -> anyhow::Result<Self> {
        let log = Log::open(path, &ReadOptions::default())?;
        let recording = recording_in(&log)?;
        let result = recording.ending.as_ref().map(|(_, result)| result.clone()).unwrap_or_default();
        let mut history = Self { recording, result, states: Vec::new(), duration_s: 0.0, log };
        let mut states = history.series("/state", |value| Some(value.get("data")?.as_str()?.to_owned()))?;
        let last_word = states.last().map_or(0.0, |(time, _)| *time);
        history.duration_s = history.result["duration_s"].as_f64().unwrap_or(last_word);
        states.retain(|(_, state)| state != topics::STOPPED);
        states.dedup_by(|later, earlier| later.1 == earlier.1);
        history.states = states;
        Ok(history)
    }

    /// Whether [`drives`](Self::drives) has been turned into joints, on a robot [where they
    /// differ](crate::arm::Arm::through_linkage). Format version 1 did not do that.
    pub fn is_in_joint_units(&self) -> bool {
        self.recording.format_version > 1
    }

    pub(crate) fn path(&self) -> &Path {
        self.log.path()
    }

    /// Like [`Graph::choice`](crate::Graph::choice).
    pub fn choice<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        T::deserialize(self.recording.setup.options.get(key)?).ok()
    }

    /// Each stay in a state: its name, its start and its end.
    pub fn stays(&self) -> impl Iterator<Item = (&str, [f64; 2])> {
        let ends = self.states.iter().skip(1).map(|(time, _)| *time).chain([self.duration_s]);
        self.states.iter().zip(ends).map(|((start, name), end)| (name.as_str(), [*start, end]))
    }

    /// A recorded channel, as its own type. What another version wrote differently is left out.
    pub fn json<T: DeserializeOwned>(&self, topic: &str) -> anyhow::Result<Series<T>> {
        self.messages(topic, |message| Ok(message.parse().ok()))
    }

    /// The measured positions of the first `count` drives.
    pub fn drives(&self, count: usize) -> anyhow::Result<Series<Joints>> {
        self.series("/joint_states", |value| {
            let Value::Numbers(numbers) = value.get("position")? else { return None };
            let positions: Vec<_> = numbers.iter().map_while(|number| number.as_f64()).collect();
            (count <= positions.len().min(MAX_JOINTS))
                .then(|| Joints::from_fn(count, |drive| positions[drive]))
        })
    }

    /// The topics of the channels that the mission recorded, in the order of their first messages.
    pub(super) fn recorded_channels(&self) -> anyhow::Result<Vec<String>> {
        let (mut log, mut topics) = (self.log.reopen(Clock::Log)?, Vec::<String>::new());
        while let Some(message) = log.next_message()? {
            let (name, kind) = (message.stream.name(), message.stream.type_name());
            let is_channel = kind.ends_with("/String") || kind.starts_with("hotstick_msgs/");
            if is_channel && !topics::is_reserved(name) && !topics.iter().any(|known| known == name) {
                topics.push(name.to_owned());
            }
        }
        Ok(topics)
    }

    /// Each drive's measured position, by its recorded name.
    pub(super) fn joint_chart(&self) -> anyhow::Result<Option<Chart>> {
        let mut names = Vec::new();
        let positions = self.series("/joint_states", |value| {
            if let (true, Some(Value::List(all))) = (names.is_empty(), value.get("name")) {
                names = all.iter().filter_map(|name| Some(name.as_str()?.to_owned())).collect();
            }
            let Value::Numbers(numbers) = value.get("position")? else { return None };
            Some(numbers.iter().map_while(|number| number.as_f64()).collect::<Vec<_>>())
        })?;
        let mut chart = Chart::of_run("Joint positions", self, Axis::linear("rad or m"));
        for (joint, name) in names.iter().enumerate() {
            chart.curve(Ink::Series(joint), &positions, |all| all.get(joint).copied()).named(name);
        }
        Ok((!names.is_empty()).then_some(chart))
    }

    fn series<T>(&self, topic: &str, mut read: impl FnMut(&Value) -> Option<T>) -> anyhow::Result<Series<T>> {
        self.messages(topic, |message| Ok(read(&message.decode()?)))
    }

    fn messages<T>(
        &self,
        topic: &str,
        mut read: impl FnMut(&Message) -> anyhow::Result<Option<T>>,
    ) -> anyhow::Result<Series<T>> {
        let (mut log, mut series) = (self.log.reopen(Clock::Log)?, Vec::new());
        while let Some(message) = log.next_message()? {
            if message.stream.name() == topic
                && let Some(stamp) = message.header.or(message.logged)
                && let Some(value) = read(&message)?
            {
                series.push((stamp.saturating_sub(self.recording.start_ns) as f64 / 1e9, value));
            }
        }
        Ok(series)
    }
}
