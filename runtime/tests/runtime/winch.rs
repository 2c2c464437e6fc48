//! A winch that winds at 1 rad/s for two seconds. Its profile's `winch.flaw` picks a mistake that its author made.

use std::time::Duration;

use hotstick_runtime::executive::{Device, Job, Port, Sender, Task, Time};
use hotstick_runtime::sim::drives::Truth;
use hotstick_runtime::sim::faults::Schedule;
use hotstick_runtime::sim::missions::Rig;
use hotstick_runtime::tasks::fault::Fault;
use hotstick_runtime::tasks::missions::{StateMachine, Step};
use hotstick_runtime::tasks::states;
use hotstick_runtime::{Actuator, App, Graph, Mission, Result, RunResult, Simulation};
use serde::Serialize;

/// Longer than any stop that the runtime makes itself, so that the tests can tell the two apart.
pub(crate) const WATCHDOG: Duration = Duration::from_millis(800);
const FLAW_AT: Duration = Duration::from_secs(1);

pub(crate) fn app() -> App {
    App::new().mission::<Winch>()
}

pub(crate) fn with_flaw(flaw: &str) -> Result<RunResult> {
    app().scenario("winch").set(format!("winch.flaw={flaw}")).run()
}

struct Winch;

impl Mission for Winch {
    const NAME: &str = "winch";
    const PROFILE: &str = r#"
        winch.flaw = ""
        motor.port = ""
        tasks.control = { rate_hz = 100, offset_ms = 0, deadline_ms = 1, budget_ms = 0.1, core = 1, priority = 60 }
        tasks.motor = { rate_hz = 100, offset_ms = 2, deadline_ms = 1, budget_ms = 0.1, core = 1, priority = 70 }
    "#;

    fn graph(graph: &mut Graph) -> Result<()> {
        let flaw: String = graph.profile().value("winch.flaw")?;
        let writer = if flaw == "misspelt" { "contrl" } else { "control" };
        let channel = graph.channel("speed");
        let (speed, [speeds]) =
            if flaw == "no from" { channel } else { channel.from(writer) }.to(["motor"])?;
        if flaw == "sender dropped" {
            drop(graph.channel::<f64>("tension").from("control").to(["mission"])?);
        }
        if flaw == "reads the speed" {
            graph.speed_share();
        }
        if flaw != "no code" {
            graph.task("control", Control { speed, flaw: flaw.clone() })?;
        }
        let port = graph.port("motor", "motor", 1, |_| Err::<NoDevice, _>("there is no real winch"))?;
        graph.actuator("motor", Motor { port, flaw: flaw.clone() }, speeds)?;
        if flaw != "no machine" {
            graph.state_machine(Wind(flaw), |_, end| end.achieved("the load is up"));
        }
        Ok(())
    }

    fn world(simulation: &mut Simulation) -> Result<()> {
        let flaw: String = simulation.profile().value("winch.flaw")?;
        if flaw == "no world" {
            return Ok(());
        }
        let port = simulation.port("motor")?;
        simulation
            .install(|faults| Ok(Drum { port, faults, flaw, speed: 0.0, heard: Time::START, angle_rad: 0.0 }))
    }
}

fn strikes(flaw: &str, wanted: &str, job: &Job) -> bool {
    flaw == wanted && job.now().since_start() >= FLAW_AT
}

struct Control {
    speed: Sender<f64>,
    flaw: String,
}

impl Task for Control {
    fn step(&mut self, job: &mut Job) {
        assert!(!strikes(&self.flaw, "controller panics", job));
        if strikes(&self.flaw, "controller ends the run", job) {
            job.end_run();
        }
        if !strikes(&self.flaw, "controller falls silent", job) {
            self.speed.send(job, 1.0);
        }
    }
}

struct Motor {
    port: Port<f64, f64>,
    flaw: String,
}

impl Actuator for Motor {
    type Command = f64;

    fn watchdog(&self) -> Option<Duration> {
        (self.flaw != "no watchdog").then_some(WATCHDOG)
    }

    fn drive(&mut self, job: &mut Job, speed: f64) -> Result<(), Fault> {
        assert!(!strikes(&self.flaw, "actuator panics", job));
        while self.port.read(job).is_some() {}
        self.port.write(job, speed);
        Ok(())
    }

    fn brake(&mut self, job: &mut Job) -> bool {
        self.port.write(job, 0.0);
        std::iter::from_fn(|| self.port.read(job)).last() == Some(0.0)
    }
}

struct NoDevice;

impl Device<f64, f64> for NoDevice {
    fn write(&mut self, _: f64) {}

    fn read(&mut self) -> Option<f64> {
        None
    }
}

states! { enum State { Wind = "wind" } }

struct Wind(String);

impl StateMachine for Wind {
    type State = State;

    fn step(&mut self, job: &mut Job, _: State, elapsed: Duration) -> Result<Step<State>, Fault> {
        assert!(!strikes(&self.0, "state machine panics", job));
        Ok(if elapsed.as_secs() < 2 { Step::Working(0.0) } else { Step::Done })
    }

    fn timeout(&self, _: State) -> Duration {
        Duration::from_secs(10)
    }
}

struct Drum {
    port: Port<f64, f64>,
    faults: Schedule,
    flaw: String,
    speed: f64,
    heard: Time,
    angle_rad: f64,
}

impl Task for Drum {
    fn step(&mut self, job: &mut Job) {
        self.faults.next_due(job, job.now());
        while let Some(speed) = self.port.read(job) {
            (self.speed, self.heard) = (speed, job.now());
        }
        if strikes(&self.flaw, "brake fails", job) {
            self.speed = 1.0;
        } else if job.now() - self.heard > WATCHDOG {
            self.speed = 0.0;
        }
        self.angle_rad += self.speed * job.period().as_secs_f64() * f64::from(self.flaw != "rope slips");
        self.port.write(job, self.speed);
    }
}

#[derive(Default, Serialize)]
struct Wound {
    angle_rad: f64,
}

impl Rig for Drum {
    type Verdict = Wound;

    fn truth(&self) -> Truth<Wound> {
        Truth { at_rest: self.speed == 0.0, mission: Wound { angle_rad: self.angle_rad }, ..Truth::default() }
    }

    fn shortfall(&self) -> Option<String> {
        (self.angle_rad < 1.9).then(|| "the load is still down".to_owned())
    }

    fn faults(&self) -> &Schedule {
        &self.faults
    }
}
