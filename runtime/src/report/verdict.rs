//! What a recorded run was, and how it ended.

use std::time::{Duration, UNIX_EPOCH};

use hotstick_recording::record::Recording;
use serde::Serialize;
use serde_json::Value;

use super::History;
use crate::graph::RIG;

#[derive(Serialize)]
pub(crate) struct Verdict {
    /// As in `run --json`, or "cut off".
    pub(crate) outcome: String,
    pub(crate) reason: String,
}

impl Verdict {
    /// `result` is null if the recording lacks its end.
    pub(crate) fn of(result: &Value) -> Self {
        let unknown = "the recording ends before the run did, so the outcome is unknown";
        Self {
            outcome: result["outcome"].as_str().unwrap_or("cut off").to_owned(),
            reason: result["reason"].as_str().unwrap_or(unknown).to_owned(),
        }
    }
}

impl History {
    pub(crate) fn verdict(&self) -> Verdict {
        let mut verdict = Verdict::of(&self.result);
        if let (true, Some((_, cause))) = (self.result.is_null(), &self.stop) {
            verdict.reason = format!("the recording ends during the stop for this: {cause}");
        }
        verdict
    }
}

/// The mission, or the command that used its profile for something else. `result` is as for [`Verdict::of`].
pub(super) fn name_of<'a>(recording: &'a Recording, result: &'a Value) -> &'a str {
    result["mission"].as_str().unwrap_or(&recording.setup.mission)
}

pub(super) fn devices_of(recording: &Recording) -> &'static str {
    match recording.tasks.iter().any(|task| task.name == RIG) {
        false => "real",
        true if recording.setup.options["real_devices"] == true => "partly real",
        true => "simulated",
    }
}

/// In UTC, to the second.
pub(super) fn date_text(since_1970_ns: i64) -> String {
    let date = UNIX_EPOCH + Duration::from_nanos(since_1970_ns.max(0) as u64);
    humantime::format_rfc3339_seconds(date).to_string()
}
