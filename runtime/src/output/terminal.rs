//! Writing for people and scripts, without panicking when the reader has gone.

use std::fmt::Display;
use std::io::{self, ErrorKind, IsTerminal, LineWriter, Write};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock};

use rustix::event::{PollFd, PollFlags, Timespec, poll};
use serde::Serialize;

use super::escape::{escaped, for_terminal, json_line, shortened};
use crate::Exit;

/// In characters, however many lines they make.
const LONGEST_NOTICE: usize = 16_000;
const KEPT_OF_NOTICE: usize = 300;

/// Prints a command's result on standard output: one JSON object, or the text for people, escaped.
pub fn print_result(result: &(impl Serialize + Display), json: bool) -> io::Result<()> {
    let text = if json { json_line(result)? } else { for_terminal(&format!("{result}\n")) };
    let mut out = stdout();
    out.write_all(text.as_bytes()).and_then(|()| out.flush())
}

/// Prints the result of a run or a check. The exit status says whether it `holds`, even if nobody can read it.
pub fn print_verdict(result: &(impl Serialize + Display), json: bool, holds: bool) -> Exit {
    match print_result(result, json) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            notice(format_args!("warning: {error}; so the result is here:\n{result}"));
        }
        _ => {}
    }
    Exit::from_check(holds)
}

/// Standard output, for data such as CSV. A file or a pipe gets it as it is, and a terminal gets it escaped.
pub fn stdout() -> impl Write + Send {
    let is_terminal = io::stdout().is_terminal();
    // Whole lines, so that no character is split between two writes.
    LineWriter::with_capacity(if is_terminal { 1 << 16 } else { 0 }, Stdout { is_terminal })
}

struct Stdout {
    is_terminal: bool,
}

impl Write for Stdout {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = match self.is_terminal {
            true => {
                io::stdout().write_all(escaped(&String::from_utf8_lossy(bytes), &['\n', '\t']).as_bytes())
            }
            false => io::stdout().write_all(bytes),
        };
        written.map(|()| bytes.len()).map_err(of_stdout)
    }

    fn flush(&mut self) -> io::Result<()> {
        io::stdout().flush().map_err(of_stdout)
    }
}

fn of_stdout(error: io::Error) -> io::Error {
    io::Error::new(error.kind(), format!("cannot write to standard output: {error}"))
}

/// Prints a line on standard error, escaped. A notice that cannot be written is not worth failing or waiting for.
pub fn notice(text: impl Display) {
    if stderr_has_room() {
        let text = for_terminal(&text.to_string());
        let line = format!("{}\n", shortened(&text, LONGEST_NOTICE, KEPT_OF_NOTICE));
        let _ = io::stderr().write_all(line.as_bytes());
    }
}

/// For what each of a rehearsal's runs would say again.
pub(crate) fn notice_once(text: String) {
    static GIVEN: Mutex<Vec<String>> = Mutex::new(Vec::new());
    if let Ok(mut given) = GIVEN.lock()
        && !given.contains(&text)
    {
        notice(given.push_mut(text));
    }
}

/// Whether a write to standard error would return. A reader that is only slow gets a moment; one that has
/// let that pass gets no other until it reads again.
pub(crate) fn stderr_has_room() -> bool {
    const PATIENCE: Timespec = Timespec { tv_sec: 0, tv_nsec: 200_000_000 };
    static IS_STUCK: AtomicBool = AtomicBool::new(false);
    let timeout = if IS_STUCK.load(Ordering::Relaxed) { Timespec::default() } else { PATIENCE };
    let stderr = io::stderr();
    let ready =
        rustix::io::retry_on_intr(|| poll(&mut [PollFd::new(&stderr, PollFlags::OUT)], Some(&timeout)));
    IS_STUCK.store(ready == Ok(0), Ordering::Relaxed);
    ready != Ok(0)
}

/// Reads the answer to a question, and says whether it is `y` or `yes`. The end of the input is a no.
pub fn reads_yes() -> bool {
    read_answer() == Some(true)
}

pub(crate) fn read_answer() -> Option<bool> {
    let answer = io::stdin().lines().next()?.ok()?;
    Some(matches!(answer.trim().to_lowercase().as_str(), "y" | "yes"))
}

static PROGRAM: OnceLock<String> = OnceLock::new();

pub(crate) fn name_program(name: &str) {
    PROGRAM.get_or_init(|| name.to_owned());
}

/// What the user types to start this program, for the commands that messages suggest.
pub(crate) fn program() -> &'static str {
    PROGRAM.get().map_or("PROGRAM", String::as_str)
}
