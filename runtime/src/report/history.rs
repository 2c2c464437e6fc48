//! A recorded run, as series of values over its own time.

use std::collections::HashMap;
use std::path::Path;

use anyhow::Context;
use hotstick_motion::{Joints, MAX_JOINTS};
use hotstick_recording::record::Recording;
use hotstick_recording::{Clock, Log, Message, ReadOptions, Value};
use serde::de::DeserializeOwned;

use super::thinning::{Columns, Thinned, numbers};
use crate::topics::{
    self, DRIVES_PHASE, INJECTED_FAULTS, InjectedFault, JOINT_STATES, ROBOT_DESCRIPTION, STATE, STOP,
    STOPPED, Stop,
};

/// The close-up of a stop reaches so far before it, and so far after.
const CLOSE_UP_S: [f64; 2] = [3.0, 1.0];
/// It goes back to an injected fault that is no older than this.
const LONGEST_LEAD_S: f64 = 10.0;
/// With more states than this, their borders would hide the curves.
const FEW_STATES: usize = 24;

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
    /// When a fault began to stop the run, and that fault in words.
    pub(super) stop: Option<(f64, String)>,
    pub(super) injected: Series<InjectedFault>,
    /// The last seconds of a run that did not succeed.
    pub(super) close_up: Option<[f64; 2]>,
    pub(super) columns: Columns,
    /// The arm's joints, and then the drives past them.
    pub(super) joint_names: Vec<String>,
    /// Empty if none was recorded.
    pub(super) urdf: String,
    /// The topics of the channels that the mission recorded, in the order of their first messages.
    pub(super) channels: Vec<String>,
    /// Of each topic's messages.
    counts: HashMap<String, usize>,
    log: Log,
}

impl History {
    pub(crate) fn open(path: &Path) -> anyhow::Result<Self> {
        let log = Log::open(path, &ReadOptions::default())?;
        let (recording, mut messages) = (recording_in(&log)?, log.reopen(Clock::Log)?);
        let mut history = Self {
            result: recording.ending.as_ref().map(|(_, result)| result.clone()).unwrap_or_default(),
            recording,
            states: Vec::new(),
            duration_s: 0.0,
            stop: None,
            injected: Vec::new(),
            close_up: None,
            columns: Columns::default(),
            joint_names: Vec::new(),
            urdf: String::new(),
            channels: Vec::new(),
            counts: HashMap::new(),
            log,
        };
        while let Some(message) = messages.next_message()? {
            history.outline(&message);
        }
        history.duration_s = history.result["duration_s"].as_f64().unwrap_or(history.duration_s);
        if history.result["outcome"] != "succeeded" {
            let (stop, [before, after]) = (history.stop_or_end_s().max(0.0), CLOSE_UP_S);
            let faults = history.injected.iter().map(|(time, _)| *time);
            let recent = faults.filter(|time| *time > stop - LONGEST_LEAD_S).map(|time| time - 1.0);
            let start = recent.fold(stop - before, f64::min).max(0.0);
            history.close_up = Some([start, history.duration_s.clamp(stop + after / 2.0, stop + after)]);
        }
        let stays: Vec<_> = history.stays().map(|(_, stay)| stay).collect();
        history.columns = Columns::new(history.duration_s, &stays, history.close_up);
        Ok(history)
    }

    /// Notes what a message tells of the run as a whole. What another version wrote differently is left out.
    fn outline(&mut self, message: &Message) -> Option<()> {
        let (topic, time) = (message.stream.name(), self.seconds(message.logged?));
        let text = || Some(message.decode().ok()?.get("data")?.as_str()?.to_owned());
        self.duration_s = self.duration_s.max(time);
        if let Some(count) = self.counts.get_mut(topic) {
            *count += 1;
        } else {
            self.counts.insert(topic.to_owned(), 1);
            let kind = message.stream.type_name();
            let is_channel = kind.ends_with("/String") || kind.starts_with("hotstick_msgs/");
            self.channels.extend((is_channel && !topics::is_reserved(topic)).then(|| topic.to_owned()));
        }
        match topic {
            STATE => {
                let state = text().filter(|state| state != STOPPED)?;
                if self.states.last().is_none_or(|(_, before)| *before != state) {
                    self.states.push((time, state));
                }
            }
            STOP => self.stop = Some((time, message.parse::<Stop>().ok()?.cause)),
            // All that format version 1 has of a stop.
            DRIVES_PHASE if self.stop.is_none() && self.recording.format_version == 1 => {
                let has_fault = !message.parse::<serde_json::Value>().ok()?["fault"].is_null();
                let cause = self.result["reason"].as_str().unwrap_or("a fault").to_owned();
                self.stop = has_fault.then_some((time, cause));
            }
            INJECTED_FAULTS => self.injected.push((time, message.parse().ok()?)),
            ROBOT_DESCRIPTION => self.urdf = text()?,
            JOINT_STATES if self.joint_names.is_empty() => {
                if let Value::List(names) = message.decode().ok()?.get("name")? {
                    self.joint_names =
                        names.iter().filter_map(|name| Some(name.as_str()?.to_owned())).collect();
                }
            }
            _ => {}
        }
        Some(())
    }

    pub(super) fn seconds(&self, stamp_ns: i64) -> f64 {
        stamp_ns.saturating_sub(self.recording.start_ns) as f64 / 1e9
    }

    pub(super) fn stop_or_end_s(&self) -> f64 {
        self.stop.as_ref().map_or(self.duration_s, |(time, _)| *time)
    }

    pub(super) fn is_in_close_up(&self, time: f64) -> bool {
        self.close_up.is_some_and(|[start, end]| (start..=end).contains(&time))
    }

    pub(super) fn has_few_states(&self) -> bool {
        self.states.len() <= FEW_STATES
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
    ///
    /// So that a run of any length fits in memory, more than 16,384 messages are thinned: of each short span of
    /// time, those stay in which any of their numbers is highest or lowest.
    pub fn json<T: DeserializeOwned>(&self, topic: &str) -> anyhow::Result<Series<T>> {
        self.series(topic, |message| message.parse().ok())
    }

    /// The measured positions of the first `count` drives, thinned like [a channel](Self::json).
    pub fn drives(&self, count: usize) -> anyhow::Result<Series<Joints>> {
        self.series(JOINT_STATES, |message| {
            let joints = message.decode().ok()?;
            let Value::Numbers(numbers) = joints.get("position")? else { return None };
            let positions: Vec<_> = numbers.iter().map_while(|number| number.as_f64()).collect();
            (count <= positions.len().min(MAX_JOINTS))
                .then(|| Joints::from_fn(count, |drive| positions[drive]))
        })
    }

    fn series<T>(&self, topic: &str, read: impl Fn(&Message) -> Option<T>) -> anyhow::Result<Series<T>> {
        let count = self.counts.get(topic).copied().unwrap_or(0);
        let (mut whole, mut thinned) = (Vec::new(), None);
        self.for_each_of(topic, |time, message| {
            let Some(sample) = read(message) else { return Ok(()) };
            if whole.is_empty() && thinned.is_none() {
                thinned = Thinned::for_messages(&self.columns, count, &message.decode()?);
            }
            match &mut thinned {
                Some(thinned) => thinned.add(time, sample, &numbers(&message.decode()?)),
                None => whole.push((time, sample)),
            }
            Ok(())
        })?;
        Ok(thinned.map_or(whole, Thinned::finish))
    }

    pub(super) fn for_each_of(
        &self,
        topic: &str,
        mut take: impl FnMut(f64, &Message) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        if !self.counts.contains_key(topic) {
            return Ok(());
        }
        self.for_each(
            |time, message| if message.stream.name() == topic { take(time, message) } else { Ok(()) },
        )
    }

    /// Gives each message with its seconds: those of its header, if it has one.
    pub(super) fn for_each(
        &self,
        mut take: impl FnMut(f64, &Message) -> anyhow::Result<()>,
    ) -> anyhow::Result<()> {
        let mut log = self.log.reopen(Clock::Log)?;
        while let Some(message) = log.next_message()? {
            if let Some(stamp) = message.header.or(message.logged) {
                take(self.seconds(stamp), &message)?;
            }
        }
        Ok(())
    }
}
