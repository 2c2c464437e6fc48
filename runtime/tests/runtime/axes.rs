//! Loops of one's own on two buses: two axes at 1 kHz, and six at 500 Hz. Their controller ignores every limit.

use std::fmt;
use std::time::Duration;

use hotstick_runtime::axes::{Axes, AxisState, Commands, Feedback, Objects};
use hotstick_runtime::drivers::canopen::Variable;
use hotstick_runtime::executive::{Job, Latest, Sender, Task, Time};
use hotstick_runtime::tasks::fault::Fault;
use hotstick_runtime::tasks::missions::{StateMachine, Step};
use hotstick_runtime::tasks::states;
use hotstick_runtime::{App, Graph, Mission, Result, RunResult};
use serde::{Deserialize, Serialize};
use serde_json::Value;

macro_rules! profile {
    ($($name:literal $bus:literal $node:literal $control:literal,)*) => {
        concat!(
            "[test]\ncommand = 100.0\nsine_rad = 0.0\noutput = 7.0\nrun_s = 0.8\nquits_s = 99.0\nspoils_s = 99.0\n",
            "[slow]\nsync_period_ms = 2.0\n[safety]\ntask_silence_ms = 20.0\n",
            "[tasks.control]\nrate_hz = 1000.0\noffset_ms = 0.25\ndeadline_ms = 0.25\nbudget_ms = 0.05\ncore = 1\npriority = 80\n",
            $("[axes.", $name, "]\nbus = '", $bus, "'\nnode = ", $node, "\ncontrol = '", $control, "'\n",
              "range = [-0.5, 0.5]\nmax_speed = 2.0\nmax_torque = 1.5\nrated_torque = 0.5\ninertia = 0.01\n",
              "holding_brake = true\nsim.friction = 0.02\n",)*
        )
    };
}

struct Rig;

impl Mission for Rig {
    const NAME: &str = "rig";
    const PROFILE: &str = profile![
        "a" "can" 1 "velocity", "b" "can" 2 "torque",
        "c" "slow" 1 "position", "d" "slow" 2 "velocity", "e" "slow" 3 "torque",
        "f" "slow" 4 "position", "g" "slow" 5 "velocity", "h" "slow" 6 "position",
    ];

    fn graph(graph: &mut Graph) -> Result<()> {
        let test: Test = graph.profile().value("test")?;
        let (mut fast, mut slow) =
            (Axes::new(graph, ["a", "b"])?, Axes::new(graph, ["c", "d", "e", "f", "g", "h"])?);
        let (objects, watched) = (slow.objects(graph, "mission")?, fast.feedback(graph, "mission")?.latest());
        let feedback = (fast.feedback(graph, "control")?.latest(), slow.feedback(graph, "control")?.latest());
        let commands = (fast.install(graph, "control")?, slow.install(graph, "control")?);
        graph.task("control", Reckless { test, feedback, commands, began: None, was_limited: false })?;
        let machine = Machine { test, objects, watched, began: None, seen: Seen::default() };
        graph.state_machine(machine, |machine, end| {
            let was_limited = end.task::<Reckless>().is_some_and(|control| control.was_limited);
            end.found(&Seen { was_limited, ..machine.seen.clone() });
        });
        Ok(())
    }
}

#[derive(Clone, Copy, Deserialize)]
struct Test {
    command: f64,
    sine_rad: f64,
    output: f64,
    run_s: f64,
    quits_s: f64,
    spoils_s: f64,
}

struct Reckless {
    test: Test,
    feedback: (Latest<Feedback<2>>, Latest<Feedback<6>>),
    commands: (Sender<Commands<2>>, Sender<Commands<6>>),
    began: Option<Time>,
    /// Of the axis `c`.
    was_limited: bool,
}

impl Task for Reckless {
    fn step(&mut self, job: &mut Job) {
        let (Some(fast), Some(slow)) = (self.feedback.0.get(job), self.feedback.1.get(job)) else { return };
        self.began = self.began.or((fast.is_operating && slow.is_operating).then_some(job.now()));
        let elapsed = self.began.map_or(0.0, |began| (job.now() - began).as_secs_f64());
        let command = match self.began {
            _ if elapsed > self.test.quits_s => return,
            _ if elapsed > self.test.spoils_s => f64::NAN,
            Some(_) => self.test.command + self.test.sine_rad * (1.0 - libm::cos(5.0 * elapsed)),
            None => 0.0,
        };
        self.was_limited |= slow.axes[0].is_limited;
        // A torque is all that holds a load, also before the start.
        let holding = |axis: AxisState| -100.0 * axis.position - axis.velocity;
        let mut commands = Commands::new([command, self.began.map_or(holding(fast.axes[1]), |_| command)]);
        commands.outputs[0][0] = Some(self.test.output).filter(|&output| output != 7.0);
        self.commands.0.send(job, commands);
        self.commands.1.send(job, Commands::new([command; 6]));
    }
}

#[derive(Clone, Default, Serialize)]
struct Seen {
    objects: Vec<String>,
    axes: Vec<AxisState>,
    was_limited: bool,
}

impl fmt::Display for Seen {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.objects.join("\n"))
    }
}

states! { enum State { Run = "run" } }

struct Machine {
    test: Test,
    objects: Objects,
    watched: Latest<Feedback<2>>,
    began: Option<Time>,
    seen: Seen,
}

const REQUESTS: [(usize, &str, Option<f64>); 7] = [
    (5, "6079/u32", None),
    (1, "6065/u32", Some(123_456.0)),
    (1, "6065/u32", None),
    (0, "2345/u8", None),
    (0, "6072/u16", Some(9000.0)),
    (0, "6041/u8", None),
    (6, "6041/u16", None),
];

impl StateMachine for Machine {
    type State = State;

    fn step(&mut self, job: &mut Job, _: State, _: Duration) -> Result<Step<State>, Fault> {
        while let Some(&(axis, name, value)) = REQUESTS.get(self.seen.objects.len()) {
            let variable: Variable = name.parse().unwrap();
            let outcome = match value {
                Some(value) => self.objects.write(job, axis, variable, value),
                None => self.objects.read(job, axis, variable),
            };
            let Some(outcome) = outcome else { break };
            self.seen.objects.push(outcome.map_or_else(|error| error.to_string(), |value| value.to_string()));
        }
        let Some(feedback) = self.watched.get(job).filter(|feedback| feedback.is_operating) else {
            return Ok(Step::Working(0.0));
        };
        self.seen.axes = feedback.axes.into();
        let elapsed = job.now() - *self.began.get_or_insert(job.now());
        Ok(if elapsed.as_secs_f64() < self.test.run_s { Step::Working(0.0) } else { Step::Done })
    }

    fn timeout(&self, _: State) -> Duration {
        Duration::from_secs(10)
    }
}

fn try_with(keys: &str, fault: Option<&str>) -> Result<RunResult> {
    let app = App::new().mission::<Rig>();
    let scenario = keys.split_whitespace().fold(app.scenario("rig"), |scenario, key| scenario.set(key));
    fault.into_iter().fold(scenario, |scenario, fault| scenario.fault(fault)).run()
}

/// The result as JSON, of a run that ended at rest and without a contact.
fn run(keys: &str, fault: Option<&str>) -> Value {
    let result = serde_json::to_value(try_with(keys, fault).unwrap()).unwrap();
    assert!(result["truth"]["at_rest"] == true && result["truth"]["contacts"] == 0, "{keys}: {result}");
    result
}

fn succeed(keys: &str) -> Value {
    let result = run(keys, None);
    assert!(
        result["outcome"] == "succeeded" && !result.to_string().contains("the CAN bus had"),
        "{keys}: {result}"
    );
    result
}

fn figure(of: &Value, key: &str) -> f64 {
    of[key].as_f64().unwrap()
}

#[test]
fn each_axis_is_held_to_its_limits_in_every_mode_whatever_its_load() {
    let cases = [
        ("", 0.5),
        (
            "test.command=-100 axes.a.counts_per_unit=-1e5 axes.b.counts_per_unit=-1e5 axes.c.zero_offset=0.3",
            -0.5,
        ),
        ("axes.a.sim.load=0.3 axes.b.sim.load=0.3 axes.c.sim.load=-0.3 axes.e.sim.inertia=0.02", 0.5),
        ("axes.b.sim.load=-0.5 axes.b.sim.inertia=0.005 axes.e.sim.inertia=0.005", 0.5),
    ];
    // So that each is at its top speed before it has to slow down.
    let brisk: String = ('a'..='h').map(|axis| format!(" axes.{axis}.max_acceleration=20")).collect();
    for (keys, end) in cases {
        for axis in succeed(&format!("{keys}{brisk}"))["truth"]["axes"].as_array().unwrap() {
            assert!((figure(axis, "position") - end).abs() < 0.01, "{keys}: {axis}");
            assert!(
                figure(axis, "max_position").max(-figure(axis, "min_position")) < 0.505,
                "{keys}: {axis}"
            );
            assert!((1.8..2.2).contains(&figure(axis, "max_speed")), "{keys}: {axis}");
            assert!(figure(axis, "max_torque") <= 1.5, "{keys}: {axis}");
        }
    }
}

#[test]
fn a_command_within_the_limits_is_obeyed_and_what_it_does_is_measured() {
    let keys = "test.command=0.3 test.run_s=0.3 test.output=-200 axes.a.reports_velocity=true \
                axes.a.velocity_counts_per_unit=9549.3 axes.a.outputs=['2100:2/i16'] axes.a.inputs=['2100:2/i16'] \
                axes.a.sim.load=-0.2 axes.b.sim.damping=0.5 axes.b.inputs=['6079/u32'] can.sync_period_ms=2";
    let result = succeed(keys);
    let [a, b] = [0, 1].map(|axis| &result["findings"]["axes"][axis]);
    // The drive of `a` carries the load and the friction. What the friction leaves of the torque of `b` is damped.
    assert!((figure(a, "velocity") - 0.3).abs() < 1e-3 && (figure(a, "torque") - 0.22).abs() < 2e-3, "{a}");
    assert!((figure(b, "velocity") - 0.56).abs() < 0.02 && (figure(b, "torque") - 0.3).abs() < 2e-3, "{b}");
    assert!(a["inputs"][0] == -200.0 && b["inputs"][0] == 48_000.0 && b["is_limited"] == false, "{a} {b}");
    assert_eq!(result["findings"]["was_limited"], true, "a step in position is too much for any axis");

    let smooth = succeed("test.command=0 test.sine_rad=0.02 test.run_s=0.8");
    assert_eq!(smooth["findings"]["was_limited"], false);
    assert!((figure(&smooth["truth"]["axes"][2], "max_position") - 0.04).abs() < 1e-3, "{smooth}");
}

#[test]
fn a_running_mission_reads_and_writes_objects_on_a_full_bus() {
    let result = succeed("test.command=0 test.run_s=1.2");
    let answers = [
        "48000",
        "123456",
        "123456",
        "no such object",
        "only start-up may write",
        "sent 2 bytes",
        "no such axis",
    ];
    for (index, wanted) in answers.iter().enumerate() {
        assert!(result["findings"]["objects"][index].as_str().unwrap().contains(wanted), "{result}");
    }
}

#[test]
fn both_buses_brake_on_every_way_out() {
    let cases = [
        ("test.run_s=0.15", None, ""),
        ("test.quits_s=0.1", None, "the commands for `"),
        ("test.spoils_s=0.1", None, "is not a finite number"),
        ("test.output=1e6 axes.a.outputs=['2100/i16']", None, "mapped output 1"),
        ("test.command=0.1", Some("task-panic:control@0.9"), "the control task panicked"),
        ("test.command=0.1", Some("task-panic:slow@0.9"), "the slow task panicked"),
        ("test.command=0.1", Some("drive-fault:h@0.9"), "joint 6 (node 6): reported a fault"),
        ("test.command=0.1", Some("joint-stuck:a@0.9"), "joint 1 (node 1): reached an internal limit"),
        ("axes.b.sim.rated_torque=5", None, "node 2 runs at"),
    ];
    for (keys, fault, reason) in cases {
        let result = run(keys, fault);
        assert!(result["reason"].as_str().unwrap().contains(reason), "{keys} {fault:?}: {result}");
        assert!(!result.to_string().contains("did not confirm"), "{keys} {fault:?}: {result}");
        let is_named = result["warnings"][0] == "the fault was on the bus `slow`, at the axis `h`";
        assert_eq!(is_named, reason.starts_with("joint 6"), "{keys} {fault:?}: {result}");
        // Left to go on, `d` would have run into the end of its range.
        assert!(figure(&result["truth"]["axes"][3], "position") < 0.45, "{keys} {fault:?}: {result}");
    }
}

#[test]
fn an_axis_that_starts_outside_its_range_may_only_come_back() {
    let keys = "axes.a.sim.start=0.55 axes.c.sim.start=0.55 axes.e.sim.start=0.55 test.run_s=0.4";
    for (command, rest) in [(100, 0.545..0.555), (-100, -0.5..0.4)] {
        let result = succeed(&format!("{keys} test.command={command}"));
        assert!(
            [0, 2, 4].iter().all(|&axis| rest.contains(&figure(&result["truth"]["axes"][axis], "position"))),
            "{result}"
        );
    }
}

#[test]
fn a_profile_that_cannot_work_is_refused_at_its_key() {
    let cases = [
        ("axes.b.inertia=0", "`axes.b.inertia`: torque control needs"),
        ("axes.a.control=speed", "`axes.a.control`: unknown variant `speed`"),
        ("axes.a.range=[1,-1]", "`axes.a.range`: the range needs"),
        ("axes.a.rated_torque=0", "`axes.a.rated_torque`: `max_torque` needs"),
        ("axes.a.quick_stop_deceleration=500", "at most 150.000 a second squared"),
        ("axes.a.quick_stop_deceleration=1", "raise `can.stop_timeout_ms`"),
        ("axes.b.node=1", "`axes.b.node`: node id 1 is used twice"),
        ("axes.a.bus=other", "the mission has no bus `other`"),
        ("axes.h.bus=can", "the bus `can` has the axes a, b, h"),
        ("axes.a.inputs=['6078']", "`axes.a.inputs`: \"6078\": write an object as"),
        ("axes.a.outputs=['6071/i16']", "`axes.a.outputs`: node 1 can map"),
        ("slow.sync_period_ms=1", "lengthen the SYNC period to 2 ms; or map fewer"),
        ("can.bit_rate=500000", "to 2 ms, or raise the bit rate to 1000000"),
        ("slow.bit_rate=5000000", "`slow.bit_rate`: classic CAN carries at most 1000000"),
    ];
    for (keys, cause) in cases {
        let error = format!("{:#}", try_with(keys, None).err().expect(keys));
        assert!(error.contains(cause), "{keys}: {error}");
    }
}
