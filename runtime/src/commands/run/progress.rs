//! Tells the user how the run is going, and asks them when the mission wants to know.

use std::fmt::Write;
use std::thread::JoinHandle;
use std::time::Duration;

use hotstick_executive::{Observer, Refusal, Tap, TaskStats, Time};
use hotstick_tasks::missions::{Activity, Status};
use hotstick_tasks::operator::Operator;

use super::display::Display;
use super::preview::PreviewPage;
use crate::control::Question;
use crate::output::read_answer;
use crate::run::{Panel, StatesSeen};
use crate::task_summary::{TaskSummary, write_table};
use crate::threads;

const PANEL_PERIOD: Duration = Duration::from_millis(100);
/// Where there is no panel, a long state gets a line this often.
const LINE_PERIOD: Duration = Duration::from_secs(2);
const BAR_CELLS: usize = 30;
const READER_STACK_BYTES: usize = 128 << 10;

pub(super) struct Progress {
    states: &'static [&'static str],
    tap: Tap<Status>,
    states_seen: StatesSeen,
    operator: Operator,
    /// If the control socket may answer too.
    question: Option<Question>,
    /// Waits for the answer at the terminal. It goes on waiting if the socket answers first.
    reader: Option<JoinHandle<()>>,
    display: Display,
    panel: Option<Panel>,
    preview: Option<PreviewPage>,
    /// Whether the run takes long enough to watch.
    is_live: bool,
    status: Option<Status>,
    next_update: Time,
}

impl Progress {
    pub(super) fn new(
        states: &'static [&'static str],
        tap: Tap<Status>,
        states_seen: StatesSeen,
        operator: Operator,
        is_live: bool,
    ) -> Self {
        Self {
            states,
            tap,
            states_seen,
            operator,
            question: None,
            reader: None,
            display: Display::new(),
            panel: None,
            preview: None,
            is_live,
            status: None,
            next_update: Time::START,
        }
    }

    /// Shows a line at once, without waiting for the terminal.
    pub(super) fn say(&self, time: Time, text: &str) {
        self.display.line(stamped(time, text));
    }

    /// With the mission's own panel, if it has one, in place of the bar and the latencies.
    pub(super) fn showing(self, panel: Option<Panel>) -> Self {
        Self { panel, ..self }
    }

    /// Draws each plan of the mission's before the operator is asked about it.
    pub(super) fn previewing(self, preview: Option<PreviewPage>) -> Self {
        Self { preview, ..self }
    }

    /// Nobody can approve a job that they cannot see, so a page that is not written stops the run.
    fn show_preview(&mut self) {
        match self.preview.as_mut().and_then(PreviewPage::update) {
            Some(Ok(line)) => self.display.line(line),
            Some(Err(error)) => {
                self.display.line(format!("The job cannot be shown, so the run stops: {error:#}"));
                self.operator.interrupt();
            }
            None => {}
        }
    }

    /// Lets whoever has `question` confirm a step, as the terminal can.
    pub(super) fn sharing(self, question: Option<Question>) -> Self {
        Self { question, ..self }
    }

    fn ask(&mut self, text: String) {
        if let Some(question) = &self.question {
            question.set(Some(text));
            if self.reader.as_ref().is_some_and(|reader| !reader.is_finished()) {
                return;
            }
        }
        let (operator, question) = (self.operator.clone(), self.question.clone());
        let listen = move || match (read_answer(), question) {
            (Some(true), Some(question)) => _ = question.confirm(&operator),
            (Some(true), None) => operator.confirm(),
            // The input has ended, but the socket may yet answer.
            (None, Some(_)) => {}
            _ => operator.interrupt(),
        };
        match threads::spawn("answer", READER_STACK_BYTES, listen) {
            Ok(reader) => self.reader = Some(reader),
            Err(error) => {
                self.display.line(format!("The answer cannot be read, so the run stops: {error}"));
                self.operator.interrupt();
            }
        }
    }

    fn announce(&mut self, time: Time, status: Status) {
        let before = self.status.replace(status);
        let state = self.states[usize::from(status.state)];
        if before.is_none_or(|before| before.state != status.state) {
            self.display.line(stamped(time, state));
            self.states_seen.borrow_mut().push((state, time));
            self.next_update = time + self.update_period();
        }
        if before.is_some_and(|before| before.activity == status.activity) {
            return;
        }
        self.question.iter().for_each(|question| question.set(None));
        match status.activity {
            Activity::Working(_) => {}
            Activity::Stopping => self.display.line(stamped(time, "stopping")),
            Activity::Asking(_) => {
                if !status.briefing.is_empty() {
                    self.display.line(status.briefing.to_string());
                }
                self.display
                    .line(format!("Next: {state}. Type y and Enter to go on; anything else stops the run."));
                let page = self.preview.as_ref().map(PreviewPage::whereabouts).unwrap_or_default();
                self.ask(format!("Next: {state}. {} {page}", status.briefing).trim_end().to_owned());
            }
        }
    }

    fn update_period(&self) -> Duration {
        if self.display.has_panel() { PANEL_PERIOD } else { LINE_PERIOD }
    }

    fn update(&self, now: Time, state: &str, done: f32, tasks: &[TaskStats]) {
        let percent = (100.0 * done).floor();
        if self.display.has_panel() {
            let bar = "#".repeat((done * BAR_CELLS as f32) as usize);
            let mut panel = stamped(now, &format!("{state:<9} [{bar:-<BAR_CELLS$}] {percent:3}%\n"));
            let tasks: Vec<_> =
                tasks.iter().filter(|task| task.spec.is_realtime()).map(TaskSummary::new).collect();
            let _ = write_table(&mut panel as &mut dyn Write, &tasks, true);
            self.display.panel(panel);
        } else {
            self.display.line(stamped(now, &format!("{state} {percent}%")));
        }
    }
}

impl Observer for Progress {
    fn started(&mut self, refusals: &[Refusal]) {
        if let Some(refusal) = refusals.first() {
            self.display.line(format!("Running best-effort, without real-time guarantees: {refusal}."));
        }
    }

    fn poll(&mut self, now: Time, tasks: &[TaskStats]) {
        while let Some((time, status)) = { self.tap.drain().next() } {
            self.show_preview();
            self.announce(time, status);
        }
        if let Some(panel) = &mut self.panel {
            if let Some(text) = panel().filter(|_| self.is_live && now >= self.next_update) {
                self.next_update = now + self.update_period();
                if self.display.has_panel() { self.display.panel(text) } else { self.display.line(text) }
            }
        } else if let Some(Status { state, activity: Activity::Working(done), .. }) = self.status
            && self.is_live
            && now >= self.next_update
        {
            self.next_update = now + self.update_period();
            self.update(now, self.states[usize::from(state)], done, tasks);
        }
    }
}

fn stamped(time: Time, text: &str) -> String {
    format!("{:6.1} s  {text}", time.as_secs_f64())
}
