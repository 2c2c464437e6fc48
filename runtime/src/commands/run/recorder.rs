//! A recording while its run lasts.

use std::path::Path;

use anyhow::Context;
use hotstick_executive::{
    Clock, Deviation, Error, Executive, JobRecord, Miss, Observer, Refusal, Report, TaskId, TaskStats, Time,
};
use hotstick_recording::record::{Destination, Recorder, Setup, Topics};

use super::progress::Progress;
use crate::control::Attached;
use crate::output::OutputFile;
use crate::{Result, RunResult};

/// The claimed file. It takes the place of an earlier one when the run starts, and not before.
pub(crate) struct RecordingFile {
    pub(super) file: OutputFile,
    /// Whether it is only there to be drawn.
    pub(super) is_scratch: bool,
}

impl RecordingFile {
    pub(super) fn path(&self) -> &Path {
        self.file.path()
    }

    pub(super) fn recorder(
        &mut self,
        setup: Setup,
        executive: &Executive,
        topics: Topics,
        on_wall_clock: bool,
    ) -> Result<RunRecorder<'_>> {
        let recorder = Destination::open(&self.file.unfinished_path(), true)
            .and_then(|destination| {
                Recorder::new(destination, setup, executive.specs(), topics, on_wall_clock)
            })
            .with_context(|| format!("cannot write {}", self.path().display()))?;
        Ok(RunRecorder { recorder, file: self, unnamed: None })
    }
}

pub(super) struct RunRecorder<'a> {
    recorder: Recorder,
    file: &'a mut RecordingFile,
    /// Why the file could not take its name.
    unnamed: Option<String>,
}

impl RunRecorder<'_> {
    /// Closes the file with `result` in it, and adds to that what was lost.
    pub(super) fn finish(self, report: &Report, result: &mut RunResult) {
        let loss = self.recorder.finish(report, result).map(|loss| loss.to_string());
        let is_kept = !self.file.is_scratch && self.unnamed.is_none();
        result.recording = is_kept.then(|| self.file.path().display().to_string());
        result.warnings.extend(loss.into_iter().chain(self.unnamed));
    }
}

/// Runs with `progress` and, where there are any, the recorder and the control socket.
pub(super) fn run<'a>(
    executive: Executive,
    clock: Clock,
    progress: Progress,
    recorder: Option<RunRecorder<'a>>,
    control: Attached<'_>,
) -> Result<(Report, Option<RunRecorder<'a>>), Error> {
    let Some(recording) = recorder else {
        return Ok((executive.run(clock, &mut (progress, control))?, None));
    };
    let mut both = (Recorded { progress, recording, has_told_loss: false }, control);
    Ok((executive.run(clock, &mut both)?, Some(both.0.recording)))
}

/// Tells the user of a loss when it begins, while they can still stop the run.
struct Recorded<'a> {
    progress: Progress,
    recording: RunRecorder<'a>,
    has_told_loss: bool,
}

impl Observer for Recorded<'_> {
    fn wants_outside(&self) -> bool {
        true
    }

    fn started(&mut self, refusals: &[Refusal]) {
        let RunRecorder { recorder, file, unnamed } = &mut self.recording;
        *unnamed = file.file.publish().err().map(|error| format!("the run is not recorded: {error}"));
        self.progress.started(refusals);
        recorder.started(refusals);
    }

    fn job(&mut self, task: TaskId, job: &JobRecord) {
        self.recording.recorder.job(task, job);
    }

    fn deviation(&mut self, task: TaskId, what: Deviation) {
        self.recording.recorder.deviation(task, what);
    }

    fn miss(&mut self, task: TaskId, miss: &Miss) {
        self.recording.recorder.miss(task, miss);
    }

    fn outside(&mut self, task: TaskId, bytes: &[u8]) {
        self.recording.recorder.outside(task, bytes);
    }

    fn poll(&mut self, now: Time, tasks: &[TaskStats]) {
        let RunRecorder { recorder, file, unnamed } = &mut self.recording;
        self.progress.poll(now, tasks);
        recorder.poll(now, tasks);
        if let Some(cause) = unnamed.as_deref().or(recorder.trouble())
            && !std::mem::replace(&mut self.has_told_loss, true)
        {
            let name = file.path().display();
            self.progress.say(now, &format!("warning: the recording {name} is losing messages: {cause}"));
        }
    }
}
