//! A first signal asks a command to stop in good order, and a second one ends the process.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{io, thread};

use hotstick_executive::host::name_limit;
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
use signal_hook::flag;
use signal_hook::iterator::Signals;

use crate::threads;

/// `timeout` and a terminal that closes send their one signal twice, which must not cut the stop short.
const REPEAT_WINDOW: Duration = Duration::from_millis(50);
const STACK_BYTES: usize = 64 << 10;

/// For a command that moves nothing: a flag that SIGINT or SIGTERM sets, so that it can end with its results so far.
/// A second signal ends the process, in case that takes too long.
pub fn interrupt_flag() -> anyhow::Result<Arc<AtomicBool>> {
    let interrupted = Arc::default();
    listen(&interrupted, &[SIGINT, SIGTERM], &[]).map(|()| interrupted)
}

/// For a run: from now on every signal that would end or suspend the process sets `interrupted`.
pub(crate) fn stop_on_signals(interrupted: &Arc<AtomicBool>) -> anyhow::Result<()> {
    // Never suspended, not even by a second Ctrl-Z: a motor without a watchdog would turn on meanwhile.
    listen(interrupted, &[SIGINT, SIGTERM, SIGHUP, SIGQUIT], &[SIGTSTP])
}

fn listen(interrupted: &Arc<AtomicBool>, fatal_again: &[i32], never_fatal: &[i32]) -> anyhow::Result<()> {
    let register = || -> io::Result<()> {
        // Both flags are acted on in the handler itself, so that neither waits for a thread.
        let next_one_kills = Arc::new(AtomicBool::new(false));
        for &signal in fatal_again {
            flag::register_conditional_default(signal, Arc::clone(&next_one_kills))?;
        }
        let all = [fatal_again, never_fatal].concat();
        for &signal in &all {
            flag::register(signal, Arc::clone(interrupted))?;
        }

        let mut signals = Signals::new(all)?;
        let arm = move || {
            signals.forever().next();
            thread::sleep(REPEAT_WINDOW);
            next_one_kills.store(true, Ordering::Relaxed);
        };
        threads::spawn("signals", STACK_BYTES, arm).map(drop)
    };
    register().map_err(|error| anyhow::anyhow!("cannot listen for signals: {}", name_limit(error)))
}
