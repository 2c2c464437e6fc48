//! Copper's side of the timing benchmarks, which build and run it.
//!
//! - `paced CYCLES FOLDER CORE PRIORITY` runs at 1 kHz, and prints each cycle's start in nanoseconds.
//! - `silent CYCLES FOLDER` and `logged CYCLES FOLDER` run a chain of 16 tasks flat out, and print
//!   the nanoseconds per task.

mod tasks;

use std::path::Path;
use std::time::Instant;
use std::{env, io};

use cu29::prelude::*;

const MIB: usize = 1 << 20;
const CHAIN_TASKS: usize = 16;

mod paced {
    use super::*;

    #[copper_runtime(config = "graphs/paced.ron")]
    struct App {}

    pub fn run(log: &Path) -> CuResult<()> {
        let app = App::builder().with_log_path(log, Some(64 * MIB))?.build()?;
        // Only now, so that the logger's threads stay off the real-time core.
        become_realtime(argument(4), argument(5)).map_err(|error| CuError::from(error.to_string()))?;
        app.run_until_shutdown()?;
        Ok(())
    }
}

mod silent {
    use super::*;

    #[copper_runtime(config = "graphs/silent.ron")]
    struct App {}

    pub fn run() -> CuResult<()> {
        let mut app = App::builder().build()?.start()?;
        time_chain(|| app.run_one_iteration())
    }
}

mod logged {
    use super::*;

    #[copper_runtime(config = "graphs/logged.ron")]
    struct App {}

    pub fn run(log: &Path) -> CuResult<()> {
        let mut app = App::builder().with_log_path(log, Some(256 * MIB))?.build()?.start()?;
        time_chain(|| app.run_one_iteration())
    }
}

fn main() -> CuResult<()> {
    let log = Path::new(&argument::<String>(3)).join("peer.copper");
    match argument::<String>(1).as_str() {
        "paced" => paced::run(&log),
        "silent" => silent::run(),
        "logged" => logged::run(&log),
        other => Err(CuError::from(format!("no such mode: {other}"))),
    }
}

fn argument<T: std::str::FromStr>(place: usize) -> T {
    env::args().nth(place).and_then(|text| text.parse().ok()).expect("see the usage in src/main.rs")
}

fn cycles() -> usize {
    argument(2)
}

fn time_chain(mut iterate: impl FnMut() -> CuResult<()>) -> CuResult<()> {
    let (cycles, start) = (cycles(), Instant::now());
    (0..cycles).try_for_each(|_| iterate())?;
    println!("{}", start.elapsed().as_nanos() as f64 / (cycles * CHAIN_TASKS) as f64);
    Ok(())
}

fn become_realtime(core: usize, sched_priority: i32) -> io::Result<()> {
    // SAFETY: a set of all zeros is the empty one, and each pointer is to a live local of the size given.
    let granted = unsafe {
        let mut cores: libc::cpu_set_t = std::mem::zeroed();
        libc::CPU_SET(core, &mut cores);
        libc::mlockall(libc::MCL_CURRENT | libc::MCL_FUTURE) == 0
            && libc::sched_setaffinity(0, size_of_val(&cores), &cores) == 0
            && libc::sched_setscheduler(0, libc::SCHED_FIFO, &libc::sched_param { sched_priority }) == 0
    };
    if granted { Ok(()) } else { Err(io::Error::last_os_error()) }
}
