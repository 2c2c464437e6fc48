//! Which recorded value a replay is the first to change.

use std::cell::RefCell;
use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::ops::Range;
use std::rc::Rc;
use std::time::Duration;

use hotstick_executive::{Clock, Executive, JobRecord, Observer, TaskId, Time};
use serde::Serialize;

use super::past::Lookahead;
use super::{Difference, Listener, Recording, Topics, VerifyError};
use crate::Value;
use crate::leaves::{Paths, each_leaf};

/// A job may differ in a message that is not recorded. This long is left for that to show in one that is.
const SEARCHED: Duration = Duration::from_secs(5);
/// These repeat in other terms what another topic says.
const DERIVED_TOPICS: [&str; 4] = ["/can", "/tf", "/markers", "/conductors"];

/// A value of a recorded topic that did not repeat. The values are null where the message lacks the field.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FieldDifference {
    /// The topic.
    pub topic: String,
    /// The path in its message, with joints by their names.
    pub field: String,
    /// The release of the job that sent it.
    pub time_s: f64,
    /// What the file has.
    pub recorded: serde_json::Value,
    /// What the replay sent.
    pub replayed: serde_json::Value,
}

impl fmt::Display for FieldDifference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { topic, field, time_s, .. } = self;
        let [recorded, replayed] = [&self.recorded, &self.replayed]
            .map(|value| if value.is_null() { "nothing".to_owned() } else { value.to_string() });
        write!(
            f,
            "`{field}` of {topic} at {time_s:.4} s: {recorded} was recorded, and the replay has {replayed}"
        )
    }
}

/// A message's values, by their paths.
type Leaves = Vec<(String, serde_json::Value)>;

/// The replay's messages within a window, by topic and time.
#[derive(Clone)]
struct Replayed {
    window: Range<Time>,
    messages: Rc<RefCell<Messages>>,
}

type Messages = HashMap<(String, Time), VecDeque<Leaves>>;

impl Listener for Replayed {
    fn wants(&mut self, _: &str) -> bool {
        true
    }

    fn hear(&mut self, topic: &str, time: Time, message: &Value) {
        if self.window.contains(&time) {
            self.messages
                .borrow_mut()
                .entry((topic.to_owned(), time))
                .or_default()
                .push_back(leaves(message));
        }
    }
}

/// Only the input is read ahead here, so the jobs' digests must not pile up.
struct DiscardJobs(Lookahead);

impl Observer for DiscardJobs {
    fn job(&mut self, _: TaskId, _: &JobRecord) {
        self.0.forget_jobs();
    }
}

impl Recording {
    /// The first field that differs, from the job that [`verify`](Self::verify) found. `executive` is wired up as it
    /// was for that, and `topics` as they were for the recording. `None` if none differs within five seconds, or if
    /// the file is of format version 1.
    pub fn first_field(
        &self,
        executive: Executive,
        mut topics: Topics,
        job: &Difference,
    ) -> Result<Option<FieldDifference>, VerifyError> {
        let Some(task) = self.tasks.iter().find(|task| task.name == job.task && self.format_version > 1)
        else {
            return Ok(None);
        };
        let start = task.release(job.job);
        let replayed = Replayed { window: start..start + SEARCHED, messages: Rc::default() };
        topics.listen(replayed.clone());
        let replay = self.prepare_replay(&executive, replayed.window.end)?;
        executive
            .run(Clock::Replay(replay.journal), &mut (topics.into_observer(), DiscardJobs(replay.file)))?;

        let (mut log, mut first) = (self.reopen()?, None::<(Time, FieldDifference)>);
        while let Some(message) = log.next_message()? {
            let since_start = message.logged.unwrap_or_default().saturating_sub(self.start_ns);
            let (topic, time) = (message.stream.name(), Time::from_nanos(since_start.max(0).cast_unsigned()));
            if time >= replayed.window.end || first.as_ref().is_some_and(|(found_at, _)| time > *found_at) {
                break;
            }
            let again = replayed
                .messages
                .borrow_mut()
                .get_mut(&(topic.to_owned(), time))
                .and_then(VecDeque::pop_front);
            if let Some(again) = again
                && let Some((field, [recorded, replayed])) = first_unlike(leaves(&message.decode()?), again)
                && first.as_ref().is_none_or(|(_, found)| DERIVED_TOPICS.contains(&found.topic.as_str()))
            {
                let (topic, time_s) = (topic.to_owned(), time.as_secs_f64());
                first = Some((time, FieldDifference { topic, field, time_s, recorded, replayed }));
            }
        }
        Ok(first.map(|(_, found)| found))
    }
}

fn leaves(message: &Value) -> Leaves {
    let mut leaves = Vec::new();
    // Only the visitor could fail.
    let _ = each_leaf(message, Paths::ByName, &mut |path, value| {
        leaves.push((path.to_owned(), serde_json::json!(value)));
        Ok(())
    });
    leaves
}

/// The path, and the value on either side.
fn first_unlike(recorded: Leaves, replayed: Leaves) -> Option<(String, [serde_json::Value; 2])> {
    if recorded == replayed {
        return None;
    }
    let value_at = |leaves: &Leaves, path: &str| {
        leaves.iter().find(|(known, _)| known == path).map(|(_, value)| value.clone()).unwrap_or_default()
    };
    recorded.iter().chain(&replayed).find_map(|(path, _)| {
        let values = [&recorded, &replayed].map(|leaves| value_at(leaves, path));
        (values[0] != values[1]).then(|| (path.clone(), values))
    })
}
