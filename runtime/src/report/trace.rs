//! A run in the Trace Event Format, which Perfetto opens: a process for each core, and a thread for each task.

use std::io::{self, Write};

use hotstick_executive::{JobRecord, Miss, Observer, TaskId};
use hotstick_recording::record::RecordedTask;
use serde_json::{Value, json};

use super::History;
use crate::output::FileKind;

/// How every trace starts.
const OPENING: &str = r#"{"otherData":{"generator":"hotstick"},"traceEvents":["#;
pub(crate) const TRACE: FileKind = FileKind::new("a trace", |start| start.starts_with(OPENING.as_bytes()));

const STATES_PROCESS: usize = 1;
const UNPINNED_PROCESS: usize = 2;
/// That of core 0: past any thread's number.
const FIRST_CORE_PROCESS: usize = 100_000;
/// Threads are numbered apart from the processes: an equal number would make one a main thread.
const FIRST_THREAD: usize = 10;

pub(crate) fn write_trace(history: &History, out: &mut dyn Write) -> anyhow::Result<()> {
    let tasks = &history.recording.tasks;
    write!(out, "{OPENING}\n{}", name("process_name", STATES_PROCESS, 0, "Mission"))?;
    let mut trace = Trace { tasks, out, written: Ok(()) };
    trace.event(&name("thread_name", STATES_PROCESS, STATES_PROCESS, "state"));
    for (number, task) in tasks.iter().enumerate() {
        let core = task.core.map_or("Any core".to_owned(), |core| format!("Core {core}"));
        trace.event(&name("process_name", process(task), 0, &core));
        trace.event(&name("thread_name", process(task), FIRST_THREAD + number, &task.name));
    }
    for (state, stay) in history.stays() {
        let [start, end] = stay.map(|seconds| (seconds * 1e6).round());
        let place = STATES_PROCESS;
        trace.event(
            &json!({"ph": "X", "name": state, "pid": place, "tid": place, "ts": start, "dur": end - start}),
        );
    }
    history.recording.tell(&mut trace)?;
    trace.written?;
    Ok(writeln!(out, "\n],\"displayTimeUnit\":\"ns\"}}")?)
}

fn process(task: &RecordedTask) -> usize {
    task.core.map_or(UNPINNED_PROCESS, |core| FIRST_CORE_PROCESS.saturating_add(core))
}

fn name(of: &str, process: usize, thread: usize, name: &str) -> Value {
    json!({"ph": "M", "name": of, "pid": process, "tid": thread, "args": {"name": name}})
}

fn micros(nanos: u64) -> f64 {
    nanos as f64 / 1e3
}

struct Trace<'a> {
    tasks: &'a [RecordedTask],
    out: &'a mut dyn Write,
    written: io::Result<()>,
}

impl Trace<'_> {
    fn event(&mut self, event: &Value) {
        if self.written.is_ok() {
            self.written = write!(self.out, ",\n{event}");
        }
    }
}

impl Observer for Trace<'_> {
    fn job(&mut self, id: TaskId, job: &JobRecord) {
        let task = &self.tasks[id.index()];
        let start = task.release(job.index).as_nanos().saturating_add(job.lateness_ns);
        self.event(&json!({
            "ph": "X", "name": task.name, "pid": process(task), "tid": FIRST_THREAD + id.index(),
            "ts": micros(start), "dur": micros(job.run_ns),
            "args": {"job": job.index, "lateness_us": micros(job.lateness_ns), "wake_us": micros(job.wake_ns)},
        }));
    }

    fn miss(&mut self, id: TaskId, miss: &Miss) {
        self.event(&json!({
            "ph": "i", "s": "t", "name": format!("missed: {}", miss.cause),
            "pid": process(&self.tasks[id.index()]), "tid": FIRST_THREAD + id.index(),
            "ts": micros(miss.noticed.as_nanos()),
            "args": {"job": miss.job, "releases_lost": miss.skipped},
        }));
    }
}
