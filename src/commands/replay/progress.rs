//! A progress bar, drawn by a thread of its own so that a slow terminal delays no message.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use hotstick_recording::Summary;

use super::Args;

const REDRAW: Duration = Duration::from_millis(100);
const WIDTH: usize = 40;
const ERASE_LINE: &str = "\r\x1b[K";

pub(super) struct Progress {
    position_ms: AtomicU64,
    /// `None` if no bar is to be drawn.
    length: Option<Duration>,
}

impl Progress {
    pub(super) fn new(args: &Args, summary: &Summary) -> Self {
        let pace = args.pace();
        let left = Duration::from_nanos(summary.duration_ns).saturating_sub(pace.start);
        let length = pace.duration.map_or(left, |duration| duration.min(left));
        let is_shown = io::stderr().is_terminal() && !(args.print && io::stdout().is_terminal());
        Self { position_ms: AtomicU64::new(0), length: (is_shown && !length.is_zero()).then_some(length) }
    }

    pub(super) fn set(&self, position: Duration) {
        // Relaxed: the value is all that the drawing thread needs.
        self.position_ms.store(position.as_millis() as u64, Ordering::Relaxed);
    }

    pub(super) fn show_while<T>(&self, work: impl FnOnce() -> T) -> T {
        let Some(length) = self.length else { return work() };
        thread::scope(|scope| {
            let (_until_done, done) = mpsc::channel::<()>();
            scope.spawn(move || {
                while done.recv_timeout(REDRAW) == Err(RecvTimeoutError::Timeout) {
                    let position = Duration::from_millis(self.position_ms.load(Ordering::Relaxed));
                    let _ = write!(io::stderr(), "{ERASE_LINE}{}", bar(position, length));
                }
                let _ = write!(io::stderr(), "{ERASE_LINE}");
            });
            work()
        })
    }
}

fn bar(position: Duration, length: Duration) -> String {
    let filled = "=".repeat((position.div_duration_f64(length).min(1.0) * WIDTH as f64) as usize);
    format!("[{filled:WIDTH$}] {:.1} of {:.1} s", position.as_secs_f64(), length.as_secs_f64())
}
