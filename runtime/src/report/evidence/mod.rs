//! What any recording holds to explain its run: guards, drives, the bus and what happened when. One pass gathers it.

mod bus;
mod drives;
mod guards;
mod silence;

use hotstick_recording::Message;
use hotstick_rt_config::Document;

use self::bus::Bus;
use self::drives::Drives;
use self::guards::Guards;
use self::silence::Silences;
use super::History;
use super::page::Tone;
use crate::Result;
use crate::topics::{DRIVES, EMERGENCIES, Emergency, GUARDS, JOINT_COMMANDS, JOINT_STATES};

const JOBS: &str = "/hotstick/jobs/";
const SYNC_JOBS: &str = "/hotstick/jobs/sync";
/// A drive that floods the bus with emergencies must not flood the page.
const MOST_EVENTS: usize = 200;

/// Something that happened.
#[derive(Clone)]
pub(super) struct Event {
    pub(super) time: f64,
    pub(super) tone: Option<Tone>,
    pub(super) words: String,
}

pub(super) struct Evidence<'a> {
    history: &'a History,
    pub(super) guards: Guards<'a>,
    pub(super) drives: Drives<'a>,
    pub(super) bus: Bus<'a>,
    pub(super) silences: Silences,
    /// Of the whole run: emergencies and errors of the bus.
    pub(super) alarms: Vec<Event>,
}

impl<'a> Evidence<'a> {
    /// Without the `profile`, the charts lack the limits that only it has.
    pub(super) fn gather(history: &'a History, profile: Option<&Document>) -> Result<Self> {
        let mut evidence = Self {
            history,
            guards: Guards::new(history),
            drives: Drives::new(history),
            bus: Bus::new(history, profile),
            silences: Silences::new(history, profile),
            alarms: Vec::new(),
        };
        history.for_each(|time, message| {
            // What another version wrote differently is left out.
            evidence.add(time, message);
            Ok(())
        })?;
        Ok(evidence)
    }

    fn add(&mut self, time: f64, message: &Message) -> Option<()> {
        // A header has the time of sampling, but a source is silent until its message arrives.
        self.silences.add_message(self.history.seconds(message.logged?), message.stream.name());
        match message.stream.name() {
            "/can" => {
                let frame = message.can_frame()?;
                self.bus.add_frame(time, &frame);
                self.silences.add_frame(time, &frame);
            }
            "/can_errors" => {
                self.alarm(time, format!("CAN bus: {}", message.decode().ok()?.get("data")?.as_str()?))
            }
            EMERGENCIES => {
                let Emergency { joint, node, meaning, .. } = message.parse().ok()?;
                let sender = if joint.is_empty() {
                    format!("node {node}")
                } else {
                    format!("`{joint}` (node {node})")
                };
                self.alarm(time, format!("emergency from {sender}: {meaning}"));
                self.drives.add_emergency(node, meaning);
            }
            SYNC_JOBS => {
                self.bus.add_sync_job(time, message.decode().ok()?.get("lateness_ns")?.as_f64()? / 1e9)
            }
            JOINT_STATES | JOINT_COMMANDS if !self.history.is_in_close_up(time) => {}
            JOINT_STATES => self.drives.add_joints(time, &message.decode().ok()?, false),
            JOINT_COMMANDS => self.drives.add_joints(time, &message.decode().ok()?, true),
            topic if topic.starts_with(GUARDS) => self.guards.add(time, message.parse().ok()?),
            topic if topic.starts_with(DRIVES) => self.drives.add(time, message.parse().ok()?),
            _ => {}
        }
        Some(())
    }

    /// Past the limit, those of the last seconds push out the older ones.
    fn alarm(&mut self, time: f64, words: String) {
        if self.alarms.len() >= MOST_EVENTS {
            if self.history.is_in_close_up(self.alarms[0].time) || !self.history.is_in_close_up(time) {
                return;
            }
            self.alarms.remove(0);
        }
        self.alarms.push(Event { time, tone: Some(Tone::Bad), words });
    }
}

/// What a value in `unit` is multiplied by to be read easily, and the unit of that.
fn readable(unit: &str) -> (f64, &str) {
    match unit {
        "m" => (1e3, "mm"),
        "m/s" => (1e3, "mm/s"),
        "s" => (1e3, "ms"),
        "rad" => (1.0_f64.to_degrees(), "°"),
        other => (1.0, other),
    }
}
