//! The first SIGINT, SIGTERM, SIGHUP or SIGQUIT asks for the safe stop, and so does Ctrl-Z. A second one ends the process.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{io, thread};

use hotstick_executive::host::name_limit;
use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
use signal_hook::flag;
use signal_hook::iterator::Signals;

const STOP_SIGNALS: [i32; 4] = [SIGINT, SIGTERM, SIGHUP, SIGQUIT];
/// `timeout` and a terminal that closes send their one signal twice, which must not cut the safe stop short.
const ECHO: Duration = Duration::from_millis(50);
/// It will be locked.
const STACK_BYTES: usize = 64 << 10;

/// From now on these signals set `interrupted`.
pub(crate) fn stop_on_signals(interrupted: &Arc<AtomicBool>) -> anyhow::Result<()> {
    register(interrupted).map_err(|error| anyhow::anyhow!("cannot listen for signals: {}", name_limit(error)))
}

fn register(interrupted: &Arc<AtomicBool>) -> io::Result<()> {
    // Both flags are acted on in the handler itself, so that neither waits for a thread.
    let next_one_kills = Arc::new(AtomicBool::new(false));
    for signal in STOP_SIGNALS {
        flag::register_conditional_default(signal, Arc::clone(&next_one_kills))?;
        flag::register(signal, Arc::clone(interrupted))?;
    }
    // Never suspended, not even by a second Ctrl-Z: a motor without a watchdog would turn on meanwhile.
    flag::register(SIGTSTP, Arc::clone(interrupted))?;
    let mut signals = Signals::new(STOP_SIGNALS.into_iter().chain([SIGTSTP]))?;
    let arm = move || {
        signals.forever().next();
        thread::sleep(ECHO);
        next_one_kills.store(true, Ordering::Relaxed);
    };
    thread::Builder::new().name("signals".into()).stack_size(STACK_BYTES).spawn(arm).map(drop)
}
