//! The same real-time task, with a recorder and without, in turn.

use std::path::Path;
use std::time::Duration;

use anyhow::ensure;
use hotstick_bench::quantile;
use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_executive::{Clock, Executive, Job, Report, Sender, Task, TaskSpec, WallClock, allowed_cores};
use hotstick_recording::record::{Destination, Recorder, Setup, Topics};
use hotstick_tasks::arm::Setpoint;

const ROUNDS: usize = 21;
const WALL_ROUND: Duration = Duration::from_millis(200);
const VIRTUAL_ROUND: Duration = Duration::from_secs(10);

/// Reads a CAN frame from outside, and sends a setpoint for twelve axes.
struct Servo(Sender<Setpoint>);

impl Task for Servo {
    fn step(&mut self, job: &mut Job) {
        let frame = Frame::new(0x183, job.index().to_le_bytes());
        std::hint::black_box(job.outside(|| Some(CanEvent::Frame(frame))));
        self.0.send(job, Setpoint { position: [job.now().as_secs_f64(); 12] });
    }
}

pub(crate) fn run(folder: &Path) -> anyhow::Result<()> {
    println!(
        "A job that reads a CAN frame and sends 12 setpoints, in ns; the median of {ROUNDS} rounds' medians"
    );
    println!("{:<36}{:>9}{:>9}{:>9}", "", "plain", "recorded", "cost");
    for (on_wall_clock, name) in
        [(false, "flat out, with all its bookkeeping"), (true, "woken at 1 kHz, from start to end")]
    {
        let path = folder.join("run.mcap");
        let median_ns = |recording| {
            anyhow::Ok(run_task(on_wall_clock, recording)?.tasks[0].run.quantile(0.5).as_nanos() as f64)
        };
        let mut columns = [const { Vec::new() }; 3];
        for _ in 0..ROUNDS {
            let (plain, recorded) = (median_ns(None)?, median_ns(Some(&path))?);
            columns
                .iter_mut()
                .zip([plain, recorded, recorded - plain])
                .for_each(|(column, ns)| column.push(ns));
        }
        let [plain, recorded, cost] = columns.map(|column| quantile(&column, 0.5));
        println!("{name:<36}{plain:9.0}{recorded:9.0}{cost:9.0}");
    }
    Ok(())
}

fn run_task(on_wall_clock: bool, recording: Option<&Path>) -> anyhow::Result<Report> {
    let mut executive = Executive::new();
    let core = allowed_cores().pop().unwrap_or(0);
    let slot = executive.declare(TaskSpec::new("servo", Duration::from_millis(1)).realtime(core, 80))?;
    let mut setpoints: Sender<Setpoint> = slot.sender(1);
    let mut topics = if recording.is_some() { Topics::recorded() } else { Topics::default() };
    let names: Vec<String> = (1..=12).map(|axis| format!("joint{axis}")).collect();
    topics
        .add(&mut setpoints, move |out, sent| out.joint_state("/joints", out.now(), &names, &sent.position));
    executive.install(slot, Servo(setpoints));
    executive.end_after(if on_wall_clock { WALL_ROUND } else { VIRTUAL_ROUND });

    let clock = if on_wall_clock { Clock::Wall(WallClock::best_effort()) } else { Clock::Virtual };
    let Some(path) = recording else { return Ok(executive.run(clock, &mut ())?) };
    let mut recorder = Recorder::new(
        Destination::open(path, true)?,
        Setup::default(),
        executive.specs(),
        topics,
        on_wall_clock,
    )?;
    let report = executive.run(clock, &mut recorder)?;
    ensure!(recorder.finish(&report, &()).is_none(), "the recording lost messages");
    Ok(report)
}
