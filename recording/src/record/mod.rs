//! Recordings of runs: MCAP files that ROS 2 tools open, and from which a run can be repeated.
//!
//! A [`Recorder`] observes a run. It keeps the [`Setup`], the executive's journal, each job's timing
//! and digest, and the channels that were added to its [`Topics`]. A [`Recording`] reads that back,
//! and [`Recording::verify`] runs the same tasks again and compares every job.

mod field;
mod past;
mod publisher;
mod recorder;
mod recording;
mod standard;
mod topics;
pub(crate) mod typed;
mod verify;
mod writer;

use std::collections::BTreeMap;

pub use field::FieldDifference;
use hotstick_executive::{Deviation, Miss, TaskId, TaskSpec, Time};
pub use publisher::{Listener, Publisher};
pub use recorder::{Destination, Loss, Recorder};
pub use recording::Recording;
use serde::{Deserialize, Serialize};
pub use standard::{JointMotion, Marker, Solid, Transform};
pub use topics::{Broadcast, Topics};
pub use verify::{Difference, Verification, VerifyError};

use crate::Log;
use crate::catalog::Catalog;

/// Goes up with any change that an older reader would misread.
pub const FORMAT_VERSION: u32 = 2;

// The names of the metadata records.
const SETUP: &str = "hotstick";
const LOSS: &str = "hotstick.loss";
const RESULT: &str = "hotstick.result";
/// An [`Event`] each.
const EVENTS: &str = "/hotstick/events";

/// How many messages the file says that it lacks, if it is a recording.
pub(crate) fn lost_messages(catalog: &Catalog) -> u64 {
    catalog.metadata.get(LOSS).and_then(|loss| loss.get("messages")?.parse().ok()).unwrap_or(0)
}

/// The log time at which the run began, if `log` is a recording.
pub(crate) fn start_of_run(log: &Log) -> Option<i64> {
    log.metadata(SETUP)?.get("start_ns")?.parse().ok()
}

/// All that it takes to wire up the same tasks again.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Setup {
    /// The mission's name.
    pub mission: String,
    /// Every key of the profile, as TOML.
    pub profile: String,
    /// The run's seed.
    pub seed: u64,
    /// Whatever else shaped the run, in the program's own terms.
    pub options: serde_json::Value,
    /// The contents of the files that the profile names, by their key.
    pub files: BTreeMap<String, Vec<u8>>,
    /// Names the build of the program. Only the same build is sure to repeat the run.
    pub build: Option<String>,
    /// The keys in which the profile differs from the built-in one.
    pub changed_keys: Vec<ChangedKey>,
}

/// A key that the user changed. The values are in TOML's notation.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ChangedKey {
    /// With dots between its names.
    pub key: String,
    /// What the run had.
    pub value: String,
    /// What the built-in profile has; empty if it lacks the key.
    pub default: String,
}

/// A task's place in the schedule of a recorded run.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the fields are those of `TaskSpec`")]
pub struct RecordedTask {
    pub name: String,
    pub period_ns: u64,
    pub offset_ns: u64,
    pub deadline_ns: u64,
    /// Zero in format version 1.
    #[serde(default)]
    pub budget_ns: u64,
    pub core: Option<usize>,
    pub priority: u8,
}

impl RecordedTask {
    fn of(spec: &TaskSpec) -> Self {
        let [period_ns, offset_ns, deadline_ns, budget_ns] =
            [spec.period, spec.offset, spec.deadline, spec.budget]
                .map(|span| (Time::START + span).as_nanos());
        Self {
            name: spec.name.clone(),
            period_ns,
            offset_ns,
            deadline_ns,
            budget_ns,
            core: spec.core,
            priority: spec.priority,
        }
    }

    /// When one of its jobs was released.
    pub fn release(&self, job: u64) -> Time {
        Time::from_nanos(job.saturating_mul(self.period_ns).saturating_add(self.offset_ns))
    }
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Event {
    Deviation {
        task: TaskId,
        what: Deviation,
    },
    Miss {
        task: TaskId,
        what: Miss,
    },
    /// The disk was too slow for this many messages so far.
    Lost {
        messages: u64,
    },
}
