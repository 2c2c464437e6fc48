//! The run's topics on their way from the supervisor to the gateway.

use std::collections::HashSet;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use hotstick_executive::Time;
use hotstick_recording::Value;
use hotstick_recording::record::Listener;
use serde::Serialize;

use super::lock;
use super::protocol::matches;
use super::view::{self, View};
use crate::topics::{
    DRIVES_PHASE, MARKERS, ROBOT_DESCRIPTION, STATE, STATIC_TRANSFORMS, SURROUNDINGS, VERDICT,
};

/// About a second of every topic.
const WAITING_LINES: usize = 4096;
/// These come once, or only when they change. A new subscriber gets the latest of each.
const LATCHED: [&str; 7] =
    [ROBOT_DESCRIPTION, STATIC_TRANSFORMS, MARKERS, SURROUNDINGS, STATE, DRIVES_PHASE, VERDICT];

/// The supervisor also feeds the recording. So it spends at most `BUDGET` of each `SPAN` on subscribers, who lose the rest.
const SPAN: Duration = Duration::from_millis(500);
const BUDGET: Duration = Duration::from_millis(125);

pub(super) struct Line {
    pub(super) topic: String,
    pub(super) json: String,
}

#[derive(Default)]
struct Shared {
    /// Those of all clients.
    subscriptions: Mutex<Vec<String>>,
    /// Every topic that has had a message, in the order of their first.
    topics: Mutex<Vec<String>>,
    dropped: AtomicU64,
}

/// The supervisor's end. What nobody wants is not even decoded.
pub(super) struct Feed {
    shared: Arc<Shared>,
    view: Arc<Mutex<View>>,
    lines: Sender<Line>,
    seen: HashSet<String>,
    span_began: Instant,
    spent: Duration,
    /// When the message in hand went to be decoded.
    taken_at: Instant,
}

/// The gateway's end.
pub(super) struct Lines {
    shared: Arc<Shared>,
    lines: Receiver<Line>,
    latched: Vec<Line>,
}

pub(super) fn feed(view: Arc<Mutex<View>>) -> (Feed, Lines) {
    let (shared, (sender, receiver)) = (Arc::<Shared>::default(), crossbeam_channel::bounded(WAITING_LINES));
    let feed = Feed {
        shared: Arc::clone(&shared),
        view,
        lines: sender,
        seen: HashSet::new(),
        span_began: Instant::now(),
        spent: Duration::ZERO,
        taken_at: Instant::now(),
    };
    (feed, Lines { shared, lines: receiver, latched: Vec::new() })
}

impl Feed {
    fn passes_on(&self, topic: &str) -> bool {
        LATCHED.contains(&topic)
            || lock(&self.shared.subscriptions).iter().any(|wanted| matches(wanted, topic))
    }
}

impl Listener for Feed {
    fn wants(&mut self, topic: &str) -> bool {
        if !self.seen.contains(topic) {
            self.seen.insert(topic.to_owned());
            lock(&self.shared.topics).push(topic.to_owned());
        }
        let is_vital = view::TOPICS.contains(&topic) || LATCHED.contains(&topic);
        if !is_vital && !self.passes_on(topic) {
            return false;
        }
        self.taken_at = Instant::now();
        if self.taken_at - self.span_began > SPAN {
            (self.span_began, self.spent) = (self.taken_at, Duration::ZERO);
        }
        let is_taken = is_vital || self.spent < BUDGET;
        self.shared.dropped.fetch_add(u64::from(!is_taken), Ordering::Relaxed);
        is_taken
    }

    fn hear(&mut self, topic: &str, time: Time, data: &Value) {
        #[derive(Serialize)]
        struct Message<'a> {
            topic: &'a str,
            time: f64,
            data: &'a Value<'a>,
        }
        if view::TOPICS.contains(&topic) {
            let data = serde_json::json!(data);
            lock(&self.view).hear(topic, time, &data);
        }
        if self.passes_on(topic)
            && let Ok(json) = serde_json::to_string(&Message { topic, time: time.as_secs_f64(), data })
            && self.lines.try_send(Line { topic: topic.to_owned(), json }).is_err()
        {
            self.shared.dropped.fetch_add(1, Ordering::Relaxed);
        }
        self.spent += self.taken_at.elapsed();
    }
}

impl Lines {
    pub(super) fn want(&self, subscriptions: Vec<String>) {
        *lock(&self.shared.subscriptions) = subscriptions;
    }

    pub(super) fn topics(&self) -> Vec<String> {
        lock(&self.shared.topics).clone()
    }

    pub(super) fn latched(&self) -> &[Line] {
        &self.latched
    }

    /// Shows `each` the lines that are waiting. Gives how many found no room since the last call.
    pub(super) fn drain(&mut self, mut each: impl FnMut(&Line)) -> u64 {
        for line in self.lines.try_iter().take(WAITING_LINES) {
            each(&line);
            if LATCHED.contains(&line.topic.as_str()) {
                self.latched.retain(|earlier| earlier.topic != line.topic);
                self.latched.push(line);
            }
        }
        self.shared.dropped.swap(0, Ordering::Relaxed)
    }
}
