//! Stress for the processors, memory and the disk.
//!
//! It runs in a process of its own. In the measuring one its memory would be locked, and each of its
//! unmappings would interrupt the measuring threads.

use std::hint::black_box;
use std::io::{self, Seek, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{self, Child, Command, ExitStatus, Stdio};
use std::time::Duration;
use std::{env, thread};

use anyhow::Context;
use hotstick_executive::host::control_cores;
use hotstick_executive::{Clock, Executive, Job, Task, TaskSpec, WallClock};
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};

const MEMORY_BYTES: usize = 64 << 20;
const FILE_BYTES: usize = 4 << 20;

/// The stress lasts while this lives, and no longer than this process, however that ends.
pub(super) struct Load(Child);

impl Load {
    pub(super) fn start() -> anyhow::Result<Self> {
        let mut command = Command::new(env::current_exe()?);
        command.args(["jitter", "--be-the-load"]).stdin(Stdio::piped()).stdout(Stdio::null());
        Ok(Self(command.spawn().context("cannot start the load")?))
    }

    /// How it ended, if it has. The signals that end a measurement reach the load too, and do not count.
    pub(super) fn failure(&mut self) -> Option<ExitStatus> {
        let status = self.0.try_wait().ok()?;
        status.filter(|status| !matches!(status.signal(), Some(SIGINT | SIGTERM | SIGHUP)))
    }
}

impl Drop for Load {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

/// Work that takes longer than its period, and so never rests.
struct Stressor(Box<dyn FnMut() + Send>);

impl Task for Stressor {
    fn step(&mut self, _: &mut Job) {
        self.0();
    }
}

/// Stresses the machine until standard input closes.
pub(super) fn be_the_load() -> anyhow::Result<()> {
    let mut file = tempfile::tempfile().context("the load has no file to write; set TMPDIR")?;
    let mut executive = Executive::new();
    let mut add = |name: &str, core, work| {
        let mut spec = TaskSpec::new(name, Duration::from_millis(1));
        spec.core = core;
        executive.declare(spec).map(|slot| executive.install(slot, Stressor(work)))
    };
    for core in control_cores() {
        add("load-cpu", Some(core), Box::new(compute))?;
    }
    add("load-memory", None, Box::new(|| drop(black_box(vec![1_u8; MEMORY_BYTES]))))?;
    let block = vec![1; FILE_BYTES];
    // A full disk is one more kind of stress.
    let write =
        move || drop(file.rewind().and_then(|()| file.write_all(&block)).and_then(|()| file.sync_all()));
    add("load-disk", None, Box::new(write))?;

    thread::spawn(|| {
        let _ = io::copy(&mut io::stdin(), &mut io::sink());
        process::exit(0)
    });
    executive.run(Clock::Wall(WallClock::default()), &mut ())?;
    Ok(())
}

fn compute() {
    black_box((0..5_000_000).fold(2.0_f64, |value, _| black_box(value + 1.0).sqrt()));
}
