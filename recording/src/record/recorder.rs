//! The observer that records a run.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::Duration;
use std::{fmt, io};

use hotstick_executive::{
    Deviation, JobRecord, Miss, Observer, Refusal, Report, TaskId, TaskSpec, TaskStats, Time, allowed_cores,
};
use serde::Serialize;
use serde_json::json;

use super::writer::{Order, Writer};
use super::{EVENTS, Event, FORMAT_VERSION, Publisher, RecordedTask, Setup, Topics};
use crate::ros::{FILE, JOB, OUTSIDE};

/// How much of the run goes to the writer at a time.
const BATCH_PERIOD: Duration = Duration::from_millis(100);

/// A file that is ready for a recording. Until the run starts nothing is written to it, and if the
/// run never does, nothing is left behind.
pub struct Destination {
    file: File,
    /// The path, if the file was made for this.
    made: Option<PathBuf>,
}

impl Destination {
    /// Fails with [`io::ErrorKind::AlreadyExists`] for a regular file, unless it may be overwritten.
    pub fn open(path: &Path, overwrite: bool) -> io::Result<Self> {
        match File::create_new(path) {
            Ok(file) => Ok(Self { file, made: Some(path.to_owned()) }),
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists && (overwrite || !path.is_file()) => {
                Ok(Self { file: File::options().write(true).open(path)?, made: None })
            }
            Err(error) => Err(error),
        }
    }
}

impl Drop for Destination {
    fn drop(&mut self) {
        if let Some(path) = &self.made {
            let _ = fs::remove_file(path);
        }
    }
}

/// What did not reach a recording.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Loss {
    /// How many messages.
    pub messages: u64,
    /// Why the disk refused them, if it did not merely lag.
    pub error: Option<String>,
}

impl fmt::Display for Loss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let cause = self.error.as_deref().unwrap_or("the disk or the supervisor was too slow");
        write!(f, "the recording lacks {} messages: {cause}", self.messages)
    }
}

/// Records a run as its [`Observer`]. A thread of its own compresses and writes; when that cannot
/// keep up, messages are dropped and counted, and nobody waits.
pub struct Recorder {
    destination: Destination,
    setup: Setup,
    /// Each task, and the topics of its jobs and of what it reads from outside.
    tasks: Vec<(RecordedTask, String, String)>,
    topics: Topics,
    out: Publisher,
    writer: Writer,
    on_wall_clock: bool,
    /// The time of the latest poll. It only goes forward, so it keeps a task's events in order.
    polled: Time,
    next_batch: Time,
    dropped: u64,
    /// Whether the batch in hand starts with the news of a loss, which is no message of the run.
    batch_has_mark: bool,
}

impl Recorder {
    /// In virtual time nothing can be late, so the run waits for the disk and loses nothing.
    pub fn new<'a>(
        destination: Destination,
        setup: Setup,
        schedule: impl IntoIterator<Item = &'a TaskSpec>,
        mut topics: Topics,
        on_wall_clock: bool,
    ) -> io::Result<Self> {
        let task = |spec: &TaskSpec| {
            let topic = |kind| format!("/hotstick/{kind}/{}", spec.name);
            (RecordedTask::of(spec), topic("jobs"), topic("outside"))
        };
        Ok(Self {
            writer: Writer::spawn(destination.file.try_clone()?)?,
            destination,
            setup,
            tasks: schedule.into_iter().map(task).collect(),
            out: topics.publisher(),
            topics,
            on_wall_clock,
            polled: Time::START,
            next_batch: Time::START,
            dropped: 0,
            batch_has_mark: false,
        })
    }

    /// Why messages are being lost, from the first that is.
    pub fn trouble(&self) -> Option<&str> {
        self.writer.disk_error().or((self.dropped > 0).then_some("the disk is too slow"))
    }

    /// Closes the file, with the run's `result` in it.
    pub fn finish(mut self, report: &Report, result: &impl Serialize) -> Option<Loss> {
        let unseen =
            self.topics.lost() + report.tasks.iter().map(|task| task.tally.records_lost).sum::<u64>();
        let result = json!(result);
        self.out.at(self.polled, |out| self.topics.end(out, &result));
        let result = [("digest", report.digest.to_string()), ("result", result.to_string())];
        let last = self.out.take_batch();
        Some(self.writer.finish(last, self.dropped + unseen, result.into()))
            .filter(|loss| *loss != Loss::default())
    }

    fn event(&mut self, event: &Event) {
        self.out.now = self.polled;
        self.out.typed(EVENTS, event);
    }

    fn hand_over(&mut self) {
        let batch = self.out.take_batch();
        let count = batch.messages.len() as u64;
        let was_sent = self.writer.send(Order::Write { batch, dropped: self.dropped }, !self.on_wall_clock);
        let marks = u64::from(std::mem::replace(&mut self.batch_has_mark, !was_sent));
        if !was_sent {
            self.dropped += count - marks;
            self.event(&Event::Lost { messages: self.dropped });
        }
    }
}

impl Observer for Recorder {
    fn wants_outside(&self) -> bool {
        true
    }

    fn started(&mut self, _: &[Refusal]) {
        self.destination.made = None;
        self.out.set_origin_to_today();
        let Setup { mission, profile, seed, options, files, build, changed_keys } =
            std::mem::take(&mut self.setup);
        let mut setup = vec![
            ("format_version", FORMAT_VERSION.to_string()),
            ("program_version", env!("CARGO_PKG_VERSION").to_owned()),
            ("mission", mission),
            ("profile", profile),
            ("changed_keys", json!(changed_keys).to_string()),
            ("seed", seed.to_string()),
            ("options", options.to_string()),
            ("tasks", json!(self.tasks.iter().map(|(task, ..)| task).collect::<Vec<_>>()).to_string()),
            ("start_ns", self.out.origin_ns.to_string()),
        ];
        setup.extend(build.map(|build| ("build", build)));
        // By now the supervisor has left the real-time cores.
        let core = allowed_cores().pop().filter(|_| self.on_wall_clock);
        self.writer.send(Order::Start { setup, core }, true);
        for (key, bytes) in files {
            self.out.publish("/hotstick/files", FILE, |cdr| {
                cdr.text(&key);
                cdr.bytes(&bytes);
            });
        }
        changed_keys.iter().for_each(|changed| self.out.typed("/changed_keys", changed));
    }

    fn job(&mut self, id: TaskId, job: &JobRecord) {
        let (task, topic, _) = &self.tasks[id.index()];
        self.out.now = task.release(job.index);
        self.out.publish(topic, JOB, |cdr| {
            let digest = u64::from(job.digest);
            [job.index, job.wake_ns, job.lateness_ns, job.run_ns].into_iter().for_each(|n| cdr.u64(n));
            [(digest >> 32) as u32, digest as u32, id.0.into()].into_iter().for_each(|n| cdr.u32(n));
        });
    }

    fn deviation(&mut self, task: TaskId, what: Deviation) {
        self.event(&Event::Deviation { task, what });
    }

    fn miss(&mut self, task: TaskId, &what: &Miss) {
        self.event(&Event::Miss { task, what });
    }

    fn outside(&mut self, id: TaskId, bytes: &[u8]) {
        self.out.now = self.polled;
        self.out.publish(&self.tasks[id.index()].2, OUTSIDE, |cdr| {
            cdr.u32(id.0.into());
            cdr.bytes(bytes);
        });
    }

    fn poll(&mut self, now: Time, _: &[TaskStats]) {
        self.polled = self.polled.max(now);
        self.topics.drain(&mut self.out, self.polled);
        if now >= self.next_batch {
            self.next_batch = now + BATCH_PERIOD;
            self.hand_over();
        }
    }
}
