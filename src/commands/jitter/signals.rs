//! The signals that end a measurement, and those that ask for its status.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::{fs, io};

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGUSR1, SIGUSR2};
use signal_hook::flag::register;

#[derive(Clone, Default)]
pub(super) struct Signals {
    pub(super) stop: Arc<AtomicBool>,
    pub(super) status: Arc<AtomicBool>,
}

impl Signals {
    pub(super) fn listen() -> io::Result<Self> {
        let signals = Self::default();
        // Under `nohup` a hang-up is ignored, and stays so.
        for signal in [SIGINT, SIGTERM].into_iter().chain(Some(SIGHUP).filter(|&signal| !is_ignored(signal)))
        {
            register(signal, Arc::clone(&signals.stop))?;
        }
        for signal in [SIGUSR1, SIGUSR2] {
            register(signal, Arc::clone(&signals.status))?;
        }
        Ok(signals)
    }
}

fn is_ignored(signal: i32) -> bool {
    let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask =
        status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    mask.is_some_and(|mask| mask >> (signal - 1) & 1 == 1)
}
