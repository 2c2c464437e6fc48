//! What fell silent before a stop: a node, a task or a topic.

use hotstick_drivers::can::Frame;
use hotstick_drivers::canopen::Service;
use hotstick_rt_config::Document;

use super::JOBS;
use crate::report::{Axis, Chart, Form, History, Ink};
use crate::topics::{JOINT_COMMANDS, JOINT_STATES, STATE, is_reserved};

/// A silence that ended longer than this before the stop is not its cause.
const RECENT_S: f64 = 0.6;
/// It must be so many times longer than any before it.
const UNUSUAL: f64 = 2.5;
/// A task or a topic may well have nothing to say. Its silence counts only if the reason has one of these.
const WORDS_OF_SILENCE: [&str; 7] =
    ["silent", "stopped running", "stopped coming", "stall", "missed", "fresh", "stale"];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Node,
    Task,
    Topic,
}

struct Source {
    kind: Kind,
    name: String,
    /// When it was heard, in the last seconds.
    heard: Vec<f64>,
}

pub(in crate::report) struct Silences {
    span: Option<[f64; 2]>,
    sources: Vec<Source>,
    node_limit_ms: Option<f64>,
    task_limit_ms: Option<f64>,
    mission_limit_ms: Option<f64>,
}

impl Silences {
    pub(super) fn new(history: &History, profile: Option<&Document>) -> Self {
        let limit = |key| profile.and_then(|profile| profile.value(key).ok());
        Self {
            span: history.close_up,
            sources: Vec::new(),
            node_limit_ms: limit("can.watchdog_ms"),
            task_limit_ms: limit("safety.task_silence_ms"),
            mission_limit_ms: limit("safety.mission_silence_ms"),
        }
    }

    pub(super) fn add_frame(&mut self, time: f64, frame: &Frame) {
        if let (Some(Service::Tpdo { node, .. }), true) = (Service::of(frame), self.covers(time)) {
            self.source(Kind::Node, &format!("node {node}")).heard.push(time);
        }
    }

    pub(super) fn add_message(&mut self, time: f64, topic: &str) {
        let is_signal = !is_reserved(topic) || [JOINT_COMMANDS, JOINT_STATES, STATE].contains(&topic);
        match topic.strip_prefix(JOBS) {
            _ if !self.covers(time) => {}
            Some(task) => self.source(Kind::Task, task).heard.push(time),
            None if is_signal && !topic.ends_with("/ticks") => {
                self.source(Kind::Topic, topic).heard.push(time)
            }
            None => {}
        }
    }

    fn covers(&self, time: f64) -> bool {
        self.span.is_some_and(|[start, end]| (start..=end).contains(&time))
    }

    fn source(&mut self, kind: Kind, name: &str) -> &mut Source {
        match self.sources.iter().position(|known| known.kind == kind && known.name == name) {
            Some(place) => &mut self.sources[place],
            None => self.sources.push_mut(Source { kind, name: name.to_owned(), heard: Vec::new() }),
        }
    }

    /// A chart for each kind of source of which one fell silent.
    pub(in crate::report) fn charts(&self, history: &History, reason: &str) -> Vec<Chart> {
        let stop = history.stop_or_end_s();
        let tells_of_silence = WORDS_OF_SILENCE.iter().any(|words| reason.contains(words));
        let pulse_limit_ms =
            if reason.contains("mission") { self.mission_limit_ms } else { self.task_limit_ms };
        let chart = |(kind, title): (Kind, &str)| {
            let of_kind = self.sources.iter().filter(|source| source.kind == kind);
            let silent: Vec<_> = of_kind.filter(|source| source.fell_silent(stop)).collect();
            let limit_ms = match kind {
                _ if silent.is_empty() => return None,
                Kind::Node => self.node_limit_ms,
                _ if !tells_of_silence => return None,
                _ => pulse_limit_ms.filter(|_| reason.contains("stopped running")),
            };
            let mut chart = Chart::of_run(title, history, Axis::linear("ms").including(0.0));
            for (number, source) in silent.iter().enumerate() {
                chart.add(Ink::Series(number), source.sawtooth(stop)).named(&source.name);
            }
            if let Some(limit_ms) = limit_ms {
                chart.add(Ink::Alarm, Form::Limit(limit_ms)).named("limit");
            }
            Some(chart)
        };
        let kinds = [
            (Kind::Task, "Time since the task's last job"),
            (Kind::Node, "Time since the node's last process data"),
            (Kind::Topic, "Time since the last message"),
        ];
        kinds.into_iter().filter_map(chart).collect()
    }
}

impl Source {
    /// The start and the end of each silence up to `stop`.
    fn gaps(&self, stop: f64) -> impl Iterator<Item = [f64; 2]> {
        let heard = self.heard.iter().copied().filter(move |time| *time <= stop);
        heard.clone().zip(heard.skip(1).chain([stop])).map(Into::into)
    }

    fn fell_silent(&self, stop: f64) -> bool {
        let longest = |is_recent: bool| {
            let gaps = self.gaps(stop).filter(|[_, end]| (*end > stop - RECENT_S) == is_recent);
            gaps.map(|[start, end]| end - start).reduce(f64::max)
        };
        longest(true).zip(longest(false)).is_some_and(|(recent, usual)| recent > UNUSUAL * usual)
    }

    fn sawtooth(&self, stop: f64) -> Form {
        Form::Line(
            self.gaps(stop).flat_map(|[start, end]| [[start, 0.0], [end, 1e3 * (end - start)]]).collect(),
        )
    }
}
