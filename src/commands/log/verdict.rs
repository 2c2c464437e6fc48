//! How a recorded run ended, for `log info`.

use std::fmt;

use hotstick_recording::record::{ChangedKey, Recording};
use hotstick_recording::{Message, Value};
use serde::Serialize;

use super::printable;

#[derive(Serialize)]
pub(super) struct Verdict {
    outcome: String,
    reason: String,
    mission: String,
    seed: u64,
    /// As they were typed.
    faults: Vec<String>,
    changed_keys: Vec<ChangedKey>,
}

/// What the messages say of a run whose file lacks its result.
#[derive(Default)]
pub(super) struct LastSeen {
    state: Option<String>,
    stop: Option<String>,
}

impl LastSeen {
    pub(super) fn note(&mut self, message: &Message) {
        let text = |field| Some(message.decode().ok()?.get(field).and_then(Value::as_str)?.to_owned());
        match message.stream.name() {
            "/state" => self.state = text("data"),
            "/stop" => {
                self.stop =
                    text("state").zip(text("cause")).map(|(state, cause)| format!("in `{state}`: {cause}"))
            }
            _ => {}
        }
    }
}

impl Verdict {
    pub(super) fn of(recording: Recording, last: LastSeen) -> Self {
        let result = recording.ending.map(|(_, result)| result).unwrap_or_default();
        let (outcome, reason) = match (result["outcome"].as_str(), last.stop) {
            (Some(outcome), _) => (outcome, result["reason"].as_str().unwrap_or_default().to_owned()),
            (None, Some(stop)) => ("failed", stop),
            (None, None) => {
                let place = last.state.map(|state| format!(" in `{state}`,")).unwrap_or_default();
                ("unknown", format!("the recording ends{place} before the run's result"))
            }
        };
        let setup = recording.setup;
        Self {
            outcome: outcome.to_owned(),
            reason,
            faults: serde_json::from_value(setup.options["faults"].clone()).unwrap_or_default(),
            mission: setup.mission,
            seed: setup.seed,
            changed_keys: setup.changed_keys,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Outcome   {}\nReason    {}", printable(&self.outcome), printable(&self.reason))?;
        writeln!(f, "Mission   {}, seed {}", printable(&self.mission), self.seed)?;
        self.faults.iter().try_for_each(|fault| writeln!(f, "Fault     {}", printable(fault)))?;
        self.changed_keys.iter().try_for_each(|ChangedKey { key, value, .. }| {
            writeln!(f, "Changed   {} = {}", printable(key), printable(value))
        })
    }
}
