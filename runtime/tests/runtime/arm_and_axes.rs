//! An arm on its own bus, and on a second one a reel in velocity.

use std::time::Duration;

use hotstick_runtime::arm::{self, Arm};
use hotstick_runtime::axes::{Axes, Commands, Objects};
use hotstick_runtime::executive::{Job, Sender, Task};
use hotstick_runtime::sim::axes::{self as simulated, AxesVerdict};
use hotstick_runtime::sim::drives::{Drives, Truth};
use hotstick_runtime::sim::{faults::Schedule, missions::Rig};
use hotstick_runtime::tasks::missions::{StateMachine, Step};
use hotstick_runtime::tasks::servo::{Guide, Remote};
use hotstick_runtime::tasks::{fault::Fault, states};
use hotstick_runtime::{App, Graph, Mission, Result, Simulation};

const URDF: &str = include_str!("../../../examples/sampler/arm.urdf");

struct Reel;

impl Mission for Reel {
    const NAME: &str = "reel";
    const PROFILE: &str = "[arm]\ntip = 'probe'\nnodes = [1, 2, 3]\n[drum]\nsync_period_ms = 4.0\n\
        [axes.reel]\nbus = 'drum'\nnode = 1\ncontrol = 'velocity'\nendless = true\nmax_speed = 2.0\n";

    fn graph(graph: &mut Graph) -> Result<()> {
        let chain = arm::chain(graph.profile(), &graph.profile().common()?, URDF)?;
        let mut arm = Arm::new(graph, &chain)?;
        let objects = arm.objects(graph, "mission")?;
        let (_servo, reel) =
            (arm.install(graph, Still)?, Axes::new(graph, ["reel"])?.install(graph, "mission")?);
        graph.state_machine(Wind { _servo, objects, reel, position: None }, |wind, end| {
            end.achieved(format!("joint 2 counts {:?}", wind.position));
        });
        Ok(())
    }

    fn world(simulation: &mut Simulation) -> Result<()> {
        let machine = simulation.machine(URDF)?;
        let bus = simulation.drives(machine.chain(), &[0.0, 10f64.to_radians(), 0.0])?;
        let (arm, reel) = (Drives::new(&bus.config, bus.port), simulation.axes()?);
        simulation.install(|faults| Ok(World { arm, reel, faults }))
    }
}

struct Still;

impl Guide for Still {
    type Goal = ();
}

states! { enum State { Wind = "wind" } }

struct Wind {
    _servo: Remote<()>,
    objects: Objects,
    reel: Sender<Commands<1>>,
    position: Option<f64>,
}

impl StateMachine for Wind {
    type State = State;

    fn step(&mut self, job: &mut Job, _: State, elapsed: Duration) -> Result<Step<State>, Fault> {
        self.reel.send(job, Commands::new([1.0]));
        self.position =
            self.position.or_else(|| self.objects.read(job, 1, "6064/i32".parse().unwrap())?.ok());
        Ok(if elapsed.as_secs() < 3 { Step::Working(0.0) } else { Step::Done })
    }

    fn timeout(&self, _: State) -> Duration {
        Duration::from_secs(10)
    }
}

struct World {
    arm: Drives,
    reel: simulated::Axes,
    faults: Schedule,
}

impl Task for World {
    fn step(&mut self, job: &mut Job) {
        while let Some(fault) = self.faults.next_due(job, job.now()) {
            self.arm.inject(&fault);
        }
        self.arm.step(job);
        self.reel.step(job);
    }
}

impl Rig for World {
    type Verdict = AxesVerdict;

    fn truth(&self) -> Truth<AxesVerdict> {
        self.reel.truth(&self.faults)
    }

    fn faults(&self) -> &Schedule {
        &self.faults
    }
}

#[test]
fn the_reel_turns_beside_the_arm_and_brakes_when_that_fails() {
    let app = App::new().mission::<Reel>();
    let done = serde_json::to_value(app.scenario("reel").run().unwrap()).unwrap();
    assert_eq!(done["reason"], "joint 2 counts Some(10000.0)", "{done}");
    assert!((done["truth"]["axes"][0]["max_speed"].as_f64().unwrap() - 1.0).abs() < 1e-3, "{done}");

    let failed = app.scenario("reel").fault("drive-fault:3@2").run().unwrap();
    let truth = failed.truth();
    assert!(failed.has_failed() && truth["at_rest"] == true, "{truth}");
    assert!((1.0..25.0).contains(&truth["stop_delay_ms"].as_f64().unwrap()), "{truth}");
}
