//! A recorded run, as series of values over its own time.

use std::path::Path;

use anyhow::Context;
use hotstick_motion::{Joints, MAX_JOINTS};
use hotstick_recording::record::Recording;
use hotstick_recording::{Clock, Log, ReadOptions, Value};
use serde::de::DeserializeOwned;

/// Values in order of time, each after its seconds since the start of the run.
pub(crate) type Series<T> = Vec<(f64, T)>;

/// What a series last said at `time`.
pub(crate) fn latest<T>(series: &[(f64, T)], time: f64) -> Option<&T> {
    series[..series.partition_point(|(sent, _)| *sent <= time)].last().map(|(_, value)| value)
}

pub(crate) struct History {
    pub(crate) recording: Recording,
    /// What `run --json` printed. Null if the recording is cut off.
    pub(crate) result: serde_json::Value,
    /// When each state was entered.
    pub(crate) states: Series<String>,
    pub(crate) duration_s: f64,
    log: Log,
}

impl History {
    pub(crate) fn open(path: &Path) -> anyhow::Result<Self> {
        let log = Log::open(path, &ReadOptions::default())?;
        let recording = Recording::of(&log)?.with_context(|| {
            format!("{}: only a recording made by `hotstick run --record` has a report", path.display())
        })?;
        let result = recording.ending.as_ref().map(|(_, result)| result.clone()).unwrap_or_default();
        let mut history = Self { recording, result, states: Vec::new(), duration_s: 0.0, log };
        let mut states = history.series("/state", |value| Some(value.get("data")?.as_str()?.to_owned()))?;
        let last_word = states.last().map_or(0.0, |(time, _)| *time);
        history.duration_s = history.result["duration_s"].as_f64().unwrap_or(last_word);
        states.dedup_by(|later, earlier| later.1 == earlier.1);
        history.states = states;
        Ok(history)
    }

    pub(crate) fn path(&self) -> &Path {
        self.log.path()
    }

    /// Each stay in a state: its name, its start and its end.
    pub(crate) fn stays(&self) -> impl Iterator<Item = (&str, [f64; 2])> {
        let ends = self.states.iter().skip(1).map(|(time, _)| *time).chain([self.duration_s]);
        self.states.iter().zip(ends).map(|((start, name), end)| (name.as_str(), [*start, end]))
    }

    /// A topic that holds JSON. What another version wrote differently is left out.
    pub(crate) fn json<T: DeserializeOwned>(&self, topic: &str) -> anyhow::Result<Series<T>> {
        self.series(topic, |value| serde_json::from_str(value.get("data")?.as_str()?).ok())
    }

    /// The measured positions of the first `count` drives.
    pub(crate) fn drives(&self, count: usize) -> anyhow::Result<Series<Joints>> {
        self.series("/joint_states", |value| {
            let Value::Numbers(numbers) = value.get("position")? else { return None };
            let positions: Vec<_> = numbers.iter().map_while(|number| number.as_f64()).collect();
            (count <= positions.len().min(MAX_JOINTS))
                .then(|| Joints::from_fn(count, |drive| positions[drive]))
        })
    }

    fn series<T>(&self, topic: &str, read: impl Fn(&Value) -> Option<T>) -> anyhow::Result<Series<T>> {
        let (mut log, mut series) = (self.log.reopen(Clock::Log)?, Vec::new());
        while let Some(message) = log.next_message()? {
            if message.stream.name() == topic
                && let Some(stamp) = message.header.or(message.logged)
                && let Some(value) = read(&message.decode()?)
            {
                series.push((stamp.saturating_sub(self.recording.start_ns) as f64 / 1e9, value));
            }
        }
        Ok(series)
    }
}
