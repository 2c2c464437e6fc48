//! Standard error during a run. A thread of its own writes it, so a blocked terminal holds up nothing.

use std::io::{self, IsTerminal, Write};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use crossbeam_channel::{Receiver, Sender};

use crate::output::{for_terminal, stderr_has_room};
use crate::threads;

const STACK_BYTES: usize = 128 << 10;

enum Output {
    /// Stays on the screen.
    Line(String),
    /// Replaces the panel under the lines.
    Panel(String),
    End,
}

pub(super) struct Display {
    outputs: Sender<Output>,
    writer: Option<JoinHandle<()>>,
    has_panel: bool,
}

impl Display {
    pub(super) fn new() -> Self {
        let (outputs, inbox) = crossbeam_channel::unbounded();
        let has_panel =
            io::stderr().is_terminal() && std::env::var_os("TERM").is_some_and(|term| term != "dumb");
        let writer = threads::spawn("display", STACK_BYTES, move || write_all(&inbox));
        Self { outputs, writer: writer.ok(), has_panel }
    }

    /// Whether it is a terminal that can redraw.
    pub(super) fn has_panel(&self) -> bool {
        self.has_panel
    }

    pub(super) fn line(&self, text: String) {
        let _ = self.outputs.send(Output::Line(text));
    }

    /// Dropped if the terminal is behind.
    pub(super) fn panel(&self, text: String) {
        if self.outputs.is_empty() {
            let _ = self.outputs.send(Output::Panel(text));
        }
    }
}

impl Drop for Display {
    fn drop(&mut self) {
        let _ = self.outputs.send(Output::End);
        // A writer whose reader has stopped is left behind.
        while self.writer.as_ref().is_some_and(|writer| !writer.is_finished()) && stderr_has_room() {
            thread::sleep(Duration::from_millis(1));
        }
    }
}

fn write_all(inbox: &Receiver<Output>) {
    const WRAP_OFF: &str = "\x1b[?7l";
    const WRAP_ON: &str = "\x1b[?7h";
    let mut panel_rows = 0;
    for output in inbox {
        let erase = if panel_rows > 0 { format!("\x1b[{panel_rows}F\x1b[J") } else { String::new() };
        let text = match &output {
            Output::Line(line) => format!("{erase}{}\n", for_terminal(line)),
            // A row that wrapped would be left behind by the next erase.
            Output::Panel(panel) => format!("{erase}{WRAP_OFF}{}{WRAP_ON}", for_terminal(panel)),
            Output::End => erase,
        };
        let _ = io::stderr().write_all(text.as_bytes());
        panel_rows = match output {
            Output::Line(_) => 0,
            Output::Panel(panel) => panel.lines().count(),
            Output::End => return,
        };
    }
}
