//! The programs under test, the stress that they run under, and what they use of a core.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use anyhow::{Context, ensure};
use hotstick_executive::host::control_cores;
use serde_json::Value;
use tempfile::TempDir;

const STRESS: &str = "--quiet --cpu 1 --vm 1 --vm-bytes 256M --hdd 1 --hdd-bytes 64M --io 1";

/// Where the task under test runs, and where all else does.
#[derive(Clone, Copy)]
pub(crate) struct Cores {
    pub(crate) task: usize,
    pub(crate) spare: usize,
}

impl Cores {
    /// Those that a built-in profile takes for control and for the simulator.
    pub(crate) fn allowed() -> Self {
        let cores = control_cores();
        Self { task: cores[0], spare: *cores.get(1).unwrap_or(&cores[0]) }
    }
}

pub(crate) struct Programs {
    hotstick: PathBuf,
    copper: PathBuf,
    scratch: TempDir,
    /// Copper does not hold off deep idle states itself, so that is done for all.
    _idle_states: File,
}

impl Programs {
    pub(crate) fn prepare(hotstick: Option<PathBuf>, copper: Option<PathBuf>) -> anyhow::Result<Self> {
        let mut idle_states = File::create("/dev/cpu_dma_latency").context("the benchmark needs root")?;
        idle_states.write_all(&[0; 4])?;
        let hotstick = hotstick.map_or_else(|| build("..", "hotstick", "target"), Ok)?;
        let copper = copper.map_or_else(|| build("copper", "copper-peer", "target/copper"), Ok)?;
        Ok(Self { hotstick, copper, scratch: TempDir::new()?, _idle_states: idle_states })
    }

    pub(crate) fn scratch(&self) -> &Path {
        self.scratch.path()
    }

    pub(crate) fn hotstick(&self, arguments: &str) -> Command {
        command(&self.hotstick, arguments)
    }

    pub(crate) fn copper(&self, mode: &str, cycles: u64) -> Command {
        let mut command = command(&self.copper, &format!("{mode} {cycles}"));
        command.arg(self.scratch.path());
        command
    }

    /// The JSON of cyclictest or of `jitter`, with a histogram, and its share of a core.
    pub(crate) fn cyclictest_like(&self, mut command: Command, seconds: u64) -> anyhow::Result<(Value, f64)> {
        let file = tempfile::NamedTempFile::new_in(&self.scratch)?;
        command.arg(format!("-D{seconds}")).args(["-h20000", "--histfile=/dev/null"]);
        let (_, share) = watch(command.arg(format!("--json={}", file.path().display())), seconds)?;
        Ok((serde_json::from_slice(&fs::read(&file)?)?, share))
    }

    /// On the core that is measured.
    pub(crate) fn stress(&self) -> anyhow::Result<Stress> {
        // It goes when this process does, even by SIGKILL.
        let core = Cores::allowed().task;
        let mut command =
            command("setpriv", &format!("--pdeathsig TERM taskset -c {core} stress-ng {STRESS} --temp-path"));
        let mut stress = Stress(command.arg(self.scratch.path()).spawn().context("cannot start setpriv")?);
        thread::sleep(Duration::from_secs(1));
        ensure!(stress.0.try_wait()?.is_none(), "stress-ng did not start; is it installed?");
        Ok(stress)
    }
}

pub(crate) struct Stress(Child);

impl Drop for Stress {
    fn drop(&mut self) {
        // SIGTERM lets it end its workers and remove their files.
        if let Ok(None) = self.0.try_wait() {
            let _ = Command::new("sh").arg("-c").arg(format!("kill {}", self.0.id())).status();
            let _ = self.0.wait();
        }
    }
}

pub(crate) fn command(program: impl AsRef<Path>, arguments: &str) -> Command {
    let mut command = Command::new(program.as_ref());
    command.args(arguments.split(' ')).stdout(Stdio::piped());
    command
}

fn build(folder: &str, program: &str, target: &str) -> anyhow::Result<PathBuf> {
    let bench = Path::new(env!("CARGO_MANIFEST_DIR"));
    let target = bench.join("..").join(target);
    let mut cargo = command(env::var_os("CARGO").unwrap_or("cargo".into()), "build --release --locked --bin");
    output(cargo.arg(program).arg("--target-dir").arg(&target).current_dir(bench.join(folder)))?;
    Ok(target.join("release").join(program))
}

/// What a program prints.
pub(crate) fn output(command: &mut Command) -> anyhow::Result<String> {
    finish(start(command)?, command)
}

/// What a program prints that runs for `seconds`, and its share of a core once it has started up.
pub(crate) fn watch(command: &mut Command, seconds: u64) -> anyhow::Result<(String, f64)> {
    let child = start(command)?;
    let (start_up, ending) = (Duration::from_millis(600), Duration::from_millis(150));
    let part = Duration::from_secs(seconds) - start_up - ending;
    thread::sleep(start_up);
    let (before, began) = (cpu_time(child.id()), Instant::now());
    thread::sleep(part);
    let share = cpu_time(child.id()).saturating_sub(before).div_duration_f64(began.elapsed());
    Ok((finish(child, command)?, share))
}

fn start(command: &mut Command) -> anyhow::Result<Child> {
    command.spawn().with_context(|| format!("cannot start {command:?}"))
}

fn finish(child: Child, command: &Command) -> anyhow::Result<String> {
    let output = child.wait_with_output()?;
    let text = String::from_utf8(output.stdout)?;
    ensure!(output.status.success(), "{command:?} ended with {}:\n{text}", output.status);
    Ok(text)
}

/// Of all the living threads of a process.
pub(crate) fn cpu_time(process: u32) -> Duration {
    let threads = fs::read_dir(format!("/proc/{process}/task")).into_iter().flatten().flatten();
    let nanos = |thread: fs::DirEntry| -> Option<u64> {
        fs::read_to_string(thread.path().join("schedstat")).ok()?.split(' ').next()?.parse().ok()
    };
    Duration::from_nanos(threads.filter_map(nanos).sum())
}
