//! The same real-time task, with a recorder and without, in turn.

use std::path::Path;
use std::time::Duration;

use anyhow::ensure;
use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_executive::{Clock, Executive, Job, Report, Sender, Task, TaskSpec, WallClock, allowed_cores};
use hotstick_recording::record::{Destination, Recorder, Setup, Topics};
use hotstick_tasks::arm::Setpoint;

use crate::quantile;

const ROUNDS: usize = 5;
const ROUND: Duration = Duration::from_millis(700);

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
    let (mut plain, mut recorded) = (Vec::new(), Vec::new());
    let median_ns = |report: Report| report.tasks[0].run.quantile(0.5).as_nanos() as f64;
    for _ in 0..ROUNDS {
        plain.push(median_ns(fly(None)?));
        recorded.push(median_ns(fly(Some(&folder.join("run.mcap")))?));
    }
    let [plain, recorded] = [plain, recorded].map(|medians| quantile(&medians, 0.5));
    println!(
        "A job at 1 kHz that reads a CAN frame and sends 12 setpoints; the median of {ROUNDS} rounds' medians"
    );
    println!(
        "without recording {plain:.0} ns, with {recorded:.0} ns: recording costs {:.0} ns",
        recorded - plain
    );
    Ok(())
}

fn fly(recording: Option<&Path>) -> anyhow::Result<Report> {
    let mut executive = Executive::new();
    let core = allowed_cores().pop().unwrap_or(0);
    let slot = executive.declare(TaskSpec::new("servo", Duration::from_millis(1)).realtime(core, 80))?;
    let mut setpoints: Sender<Setpoint> = slot.sender(1);
    let mut topics = if recording.is_some() { Topics::recorded() } else { Topics::default() };
    let names: Vec<String> = (1..=12).map(|axis| format!("joint{axis}")).collect();
    topics
        .add(&mut setpoints, move |out, sent| out.joint_state("/joints", out.now(), &names, &sent.position));
    executive.install(slot, Servo(setpoints));
    executive.end_after(ROUND);

    let clock = Clock::Wall(WallClock::best_effort());
    let Some(path) = recording else { return Ok(executive.run(clock, &mut ())?) };
    let mut recorder =
        Recorder::new(Destination::open(path, true)?, Setup::default(), executive.specs(), topics, true)?;
    let report = executive.run(clock, &mut recorder)?;
    ensure!(recorder.finish(&report, &()).is_none(), "the recording lost messages");
    Ok(report)
}
