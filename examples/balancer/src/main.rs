//! A robot with no arm: a reaction wheel holds a pole upright at 1 kHz, by a tilt sensor on a serial line.

mod plant;
mod wire;

use std::time::Duration;

use hotstick_runtime::executive::{CountingAllocator, Job, Sender, Task};
use hotstick_runtime::tasks::missions::{StateMachine, Step};
use hotstick_runtime::tasks::{fault::Fault, serial::SerialPort, states};
use hotstick_runtime::{Actuator, App, Graph, Mission, Result, Simulation};
use serde::{Deserialize, Serialize};
use wire::{Decoder, packet};

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

fn main() -> std::process::ExitCode {
    App::new().mission::<Balancer>().main()
}

struct Balancer;

impl Mission for Balancer {
    const NAME: &str = "balancer";
    const PROFILE: &str = include_str!("../profile.toml");

    fn graph(graph: &mut Graph) -> Result<()> {
        let (output, [commands]) = graph.channel("pole").from("balance").recorded().to(["wheel"])?;

        let (gains, imu) =
            (graph.profile().value("balance.gains")?, graph.serial("balance", "imu", 115_200)?);
        graph
            .task("balance", Balance { gains, imu, decoder: Decoder::default(), wheel_speed: 0.0, output })?;
        let port = graph.serial("wheel", "wheel", 115_200)?;
        graph.actuator("wheel", Wheel { port, decoder: Decoder::default() }, commands)?;
        let hold = Hold(graph.profile().value("balance.hold_s")?);
        graph.state_machine(hold, |_, end| end.achieved("the pole stayed up"));
        Ok(())
    }

    fn world(simulation: &mut Simulation) -> Result<()> {
        plant::install(simulation)
    }
}

/// What the controller measured, and the speed that it asks of the wheel.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Control {
    tilt: f64,
    wheel_speed: f64,
}

struct Balance {
    gains: [f64; 3],
    imu: SerialPort,
    decoder: Decoder,
    wheel_speed: f64,
    output: Sender<Control>,
}

impl Task for Balance {
    // Without a reading it sends nothing, and the runtime brakes the wheel once its command is stale.
    fn step(&mut self, job: &mut Job) {
        let Some([tilt, rate]) = self.decoder.read(&mut self.imu, job) else { return };
        let acceleration = self.gains[0] * tilt + self.gains[1] * rate + self.gains[2] * self.wheel_speed;
        self.wheel_speed += acceleration * job.period().as_secs_f64();
        self.output.send(job, Control { tilt, wheel_speed: self.wheel_speed });
    }
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize, thiserror::Error)]
#[error("the pole fell over, to {0:.2} rad")]
struct Fell(f32);

/// A motor that takes a speed, and answers with its own.
struct Wheel {
    port: SerialPort,
    decoder: Decoder,
}

impl Actuator for Wheel {
    type Command = Control;

    fn watchdog(&self) -> Option<Duration> {
        Some(plant::WATCHDOG)
    }

    fn drive(&mut self, job: &mut Job, Control { tilt, wheel_speed }: Control) -> Result<(), Fault> {
        self.decoder.read(&mut self.port, job);
        self.port.write(job, packet([wheel_speed, 0.0]));
        if tilt.abs() < 0.15 { Ok(()) } else { Err(Fault::custom(Fell(tilt as f32))) }
    }

    fn brake(&mut self, job: &mut Job) -> bool {
        self.port.write(job, packet([0.0; 2]));
        self.decoder.read(&mut self.port, job).is_some_and(|[speed, _]| speed == 0.0)
    }
}

states! { enum State { Balance = "balance" } }

/// Ends the mission after so many seconds.
struct Hold(f64);

impl StateMachine for Hold {
    type State = State;

    fn step(&mut self, _: &mut Job, _: State, elapsed: Duration) -> Result<Step<State>, Fault> {
        let share = elapsed.as_secs_f64() / self.0;
        Ok(if elapsed.as_secs_f64() < self.0 { Step::Working(share) } else { Step::Done })
    }

    fn timeout(&self, _: State) -> Duration {
        Duration::MAX
    }
}
