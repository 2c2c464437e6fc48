//! A loop of your own on CiA 402 drives: a two-axis gimbal in torque mode, at 1 kHz.

use std::f64::consts::TAU;
use std::time::Duration;

use hotstick_runtime::axes::{Axes, Commands, Feedback};
use hotstick_runtime::executive::{CountingAllocator, Job, Latest, Sender, Task, Time};
use hotstick_runtime::tasks::missions::{StateMachine, Step};
use hotstick_runtime::tasks::{fault::Fault, states};
use hotstick_runtime::{App, Graph, Mission, Result};
use serde::{Deserialize, Serialize};

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

fn main() -> std::process::ExitCode {
    App::new().mission::<Gimbal>().main()
}

struct Gimbal;

impl Mission for Gimbal {
    const NAME: &str = "gimbal";
    const PROFILE: &str = include_str!("../profile.toml");

    fn graph(graph: &mut Graph) -> Result<()> {
        let mut axes = Axes::new(graph, ["pan", "tilt"])?;
        let feedback = axes.feedback(graph, "control")?.latest();
        let torques = axes.install(graph, "control")?;
        let (pointing, [watched]) = graph.channel("pointing").from("control").recorded().to(["mission"])?;

        let (scan, profile): (Scan, _) = (graph.profile().value("scan")?, graph.profile());
        let inertia = [profile.value("axes.pan.inertia")?, profile.value("axes.tilt.inertia")?];
        let (origin, began, integral, state) = Default::default();
        graph.task(
            "control",
            Control { scan, inertia, feedback, torques, pointing, origin, began, integral, state },
        )?;
        graph.state_machine(Watch { scan, pointing: watched.latest() }, |_, end| {
            end.achieved("the scan is done")
        });
        Ok(())
    }
}

#[derive(Clone, Copy, Deserialize)]
struct Scan {
    travel_rad: [f64; 2],
    sweep_s: f64,
    sweeps: u8,
    bandwidth_rad_s: f64,
    tolerance_rad: f64,
}

impl Scan {
    /// How far `axis` is to be from its origin after so many `sweeps`, with its velocity and acceleration.
    fn course(&self, axis: usize, sweeps: f64) -> [f64; 3] {
        let (half, rate) = (self.travel_rad[axis] / 2.0, TAU / self.sweep_s);
        let (sin, cos) = libm::sincos(TAU * sweeps);
        let is_moving = sweeps > 0.0 && sweeps < self.sweeps.into();
        if is_moving { [half * (1.0 - cos), half * rate * sin, half * rate * rate * cos] } else { [0.0; 3] }
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Pointing {
    sweeps: f64,
    error_rad: [f64; 2],
    /// Since the start, so that the slower state machine misses none.
    worst_error_rad: f64,
}

/// A PID loop for each axis, with the course's acceleration fed forward.
struct Control {
    scan: Scan,
    inertia: [f64; 2],
    feedback: Latest<Feedback<2>>,
    torques: Sender<Commands<2>>,
    pointing: Sender<Pointing>,
    origin: Option<[f64; 2]>,
    began: Option<Time>,
    integral: [f64; 2],
    state: Pointing,
}

impl Task for Control {
    fn step(&mut self, job: &mut Job) {
        let Some(Feedback { is_operating, axes, .. }) = self.feedback.get(job) else { return };
        // Until every drive is enabled, the loops only hold the axes where they were found.
        let origin = *self.origin.get_or_insert(axes.map(|axis| axis.position));
        self.began = self.began.or(is_operating.then_some(job.now()));
        let (pole, state) = (self.scan.bandwidth_rad_s, &mut self.state);
        let torques = std::array::from_fn(|index| {
            let axis = axes[index];
            state.sweeps =
                self.began.map_or(0.0, |began| (axis.time - began).as_secs_f64() / self.scan.sweep_s);
            let [position, velocity, acceleration] = self.scan.course(index, state.sweeps);
            let error = origin[index] + position - axis.position;
            self.integral[index] += if axis.is_limited { 0.0 } else { error * job.period().as_secs_f64() };
            (state.error_rad[index], state.worst_error_rad) = (error, state.worst_error_rad.max(error.abs()));
            // All three poles are at the bandwidth.
            let correction =
                3.0 * (velocity - axis.velocity) + pole * (3.0 * error + pole * self.integral[index]);
            self.inertia[index] * (acceleration + pole * correction)
        });
        self.torques.send(job, Commands::new(torques));
        self.pointing.send(job, self.state);
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, thiserror::Error)]
#[error("the camera was {0:.3} rad off its course")]
struct OffCourse(f32);

states! { enum State { Scan = "scan" } }

/// Ends the mission when the scan is done, or spoilt.
struct Watch {
    scan: Scan,
    pointing: Latest<Pointing>,
}

impl StateMachine for Watch {
    type State = State;

    fn step(&mut self, job: &mut Job, _: State, _: Duration) -> Result<Step<State>, Fault> {
        let Pointing { sweeps, worst_error_rad, .. } = self.pointing.get(job).unwrap_or_default();
        match sweeps / f64::from(self.scan.sweeps) {
            _ if worst_error_rad > self.scan.tolerance_rad => {
                Err(Fault::custom(OffCourse(worst_error_rad as f32)))
            }
            share if share < 1.0 => Ok(Step::Working(share)),
            _ => Ok(Step::Done),
        }
    }

    fn timeout(&self, _: State) -> Duration {
        Duration::try_from_secs_f64(20.0 + self.scan.sweep_s * f64::from(self.scan.sweeps))
            .unwrap_or_default()
    }
}
