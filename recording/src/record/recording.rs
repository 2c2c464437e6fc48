//! Reading a recording back.

use std::collections::BTreeMap;
use std::str::FromStr;

use hotstick_executive::{JobRecord, Observer, TaskId};

use super::{EVENTS, Event, FORMAT_VERSION, RESULT, RecordedTask, SETUP, Setup, lost_messages};
use crate::error::{ReadError, Result};
use crate::ros::{FILE, JOB, OUTSIDE};
use crate::{Clock, Log, Message, Value};

/// A recorded run. Its topics are read as those of any other [`Log`].
#[non_exhaustive]
pub struct Recording {
    /// The version of its format, up to [`FORMAT_VERSION`].
    pub format_version: u32,
    /// The version of the program that wrote it.
    pub program_version: String,
    /// How the run was wired up.
    pub setup: Setup,
    /// Its schedule, in the order of the tasks' ids.
    pub tasks: Vec<RecordedTask>,
    /// The log time of the run's start.
    pub start_ns: i64,
    /// Messages that did not reach the file.
    pub lost_messages: u64,
    /// The run's digest and its result, unless the file is cut off.
    pub ending: Option<(String, serde_json::Value)>,
    log: Log,
}

impl Recording {
    /// Whether a log is the recording of a run.
    pub fn is(log: &Log) -> bool {
        log.metadata(SETUP).is_some()
    }

    /// `None` if the log is no recording of a run.
    pub fn of(log: &Log) -> Result<Option<Self>> {
        log.metadata(SETUP)
            .map(|keys| Self::read(log, Keys(keys)).map_err(|error| error.in_file(log.path())))
            .transpose()
    }

    fn read(log: &Log, keys: Keys) -> Result<Self> {
        let version: u32 = keys.parse("format_version")?;
        if version > FORMAT_VERSION {
            return Err(ReadError::unrecognised(format_args!(
                "the recording has format version {version}, and this program reads up to {FORMAT_VERSION}; \
                 use a newer hotstick"
            )));
        }
        let setup = Setup {
            mission: keys.parse("mission")?,
            profile: keys.parse("profile")?,
            seed: keys.parse("seed")?,
            options: keys.parse("options")?,
            build: keys.parse("build").ok(),
            changed_keys: keys
                .parse("changed_keys")
                .ok()
                .and_then(|keys| serde_json::from_value(keys).ok())
                .unwrap_or_default(),
            files: files(log.reopen(Clock::Log)?)?,
        };
        let ending = log
            .metadata(RESULT)
            .map(Keys)
            .map(|end| Result::<_>::Ok((end.parse("digest")?, end.parse("result")?)));
        Ok(Self {
            format_version: version,
            program_version: keys.parse("program_version")?,
            setup,
            tasks: serde_json::from_value(keys.parse("tasks")?).map_err(|_| damaged("list of tasks"))?,
            start_ns: keys.parse("start_ns")?,
            lost_messages: lost_messages(&log.catalog),
            ending: ending.transpose()?,
            log: log.reopen(Clock::Log)?,
        })
    }

    /// Tells an observer what the recorder was told: each task's jobs, deviations, misses and input
    /// from outside, each kind in its own order. Returns the number of all messages in the file.
    pub fn tell(&self, observer: &mut dyn Observer) -> Result<u64> {
        let (mut reader, mut messages) = (self.journal()?, 0);
        while reader.tell_next(observer)? {
            messages += 1;
        }
        Ok(messages)
    }

    pub(super) fn journal(&self) -> Result<JournalReader> {
        Ok(JournalReader { log: self.reopen()?, tasks: self.tasks.len() })
    }

    pub(super) fn reopen(&self) -> Result<Log> {
        self.log.reopen(Clock::Log)
    }

    /// Whether the file was closed, and lacks nothing.
    pub fn is_complete(&self) -> bool {
        self.log.is_complete() && self.ending.is_some()
    }
}

/// Tells an observer of a recording a message at a time.
pub(super) struct JournalReader {
    log: Log,
    tasks: usize,
}

impl JournalReader {
    /// Says whether there was one more message, of whatever topic.
    pub(super) fn tell_next(&mut self, observer: &mut dyn Observer) -> Result<bool> {
        let Some(message) = self.log.next_message()? else { return Ok(false) };
        if message.stream.name() == EVENTS || [JOB, OUTSIDE].contains(&message.stream.type_name()) {
            tell_one(&message, &message.decode()?, self.tasks, observer)
                .ok_or_else(|| message.locate(damaged("journal")))?;
        }
        Ok(true)
    }
}

fn tell_one(message: &Message, value: &Value, tasks: usize, observer: &mut dyn Observer) -> Option<()> {
    let known = |task: TaskId| (task.index() < tasks).then_some(task);
    let number = |name| if let Value::Uint(number) = value.get(name)? { Some(*number) } else { None };
    let task = || known(TaskId(number("task")?.try_into().ok()?));
    match (message.stream.type_name(), value.get("data")) {
        (JOB, _) => {
            let mut job = JobRecord::default();
            // Version 1 has the digest whole.
            let digest =
                number("digest").or_else(|| Some(number("digest_high")? << 32 | number("digest_low")?));
            (job.index, job.digest) = (number("index")?, digest?.into());
            (job.wake_ns, job.lateness_ns, job.run_ns) =
                (number("wake_ns")?, number("lateness_ns")?, number("run_ns")?);
            observer.job(task()?, &job);
        }
        (OUTSIDE, Some(Value::Bytes(bytes))) => observer.outside(task()?, bytes),
        _ => match message.parse().ok()? {
            Event::Deviation { task, what } => observer.deviation(known(task)?, what),
            Event::Miss { task, what } => observer.miss(known(task)?, &what),
            Event::Lost { .. } => {}
        },
    }
    Some(())
}

/// They come before anything else.
fn files(mut log: Log) -> Result<BTreeMap<String, Vec<u8>>> {
    let mut files = BTreeMap::new();
    while let Some(message) = log.next_message()?.filter(|message| message.stream.type_name() == FILE) {
        let file = message.decode()?;
        let (Some(Value::Text(key)), Some(Value::Bytes(bytes))) = (file.get("key"), file.get("data")) else {
            return Err(damaged("copy of a file"));
        };
        files.insert(key.to_string(), bytes.to_vec());
    }
    Ok(files)
}

struct Keys<'a>(&'a BTreeMap<String, String>);

impl Keys<'_> {
    fn parse<T: FromStr>(&self, key: &str) -> Result<T> {
        self.0.get(key).and_then(|text| text.parse().ok()).ok_or_else(|| damaged(key))
    }
}

fn damaged(part: &str) -> ReadError {
    ReadError::malformed(format_args!("the recording's {part} is missing or damaged"))
}
