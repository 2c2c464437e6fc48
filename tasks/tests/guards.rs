//! The servo's guards, on a ball that slides toward a wall behind an ideal drive.

use std::time::Duration;

use hotstick_executive::{Clock, Executive, Job, Latest, Sender, Task, TaskSpec, Time};
use hotstick_motion::{Chain, Joints, MotionLimits, Pose, Robot, ServoLaw, ServoTarget, Shape, Trajectory};
use hotstick_tasks::arm::{ArmState, Feedback, MAX_AXES, Phase, Setpoint};
use hotstick_tasks::fault::{Fault, MotionFault, ObstacleKind, Role};
use hotstick_tasks::guard::{FirstViolation, Guard, Violation};
use hotstick_tasks::missions::State as _;
use hotstick_tasks::servo::{Command, Cycle, Guide, KeepOut, Links, Servo, Settings, Surroundings, Watch};

const URDF: &str = r#"<robot name="slide">
  <link name="base"/>
  <link name="ball"><collision><geometry><sphere radius="0.05"/></geometry></collision></link>
  <joint name="x" type="prismatic">
    <parent link="base"/><child link="ball"/><axis xyz="1 0 0"/>
    <limit lower="-2" upper="2" velocity="1" effort="1"/>
  </joint>
</robot>"#;
const PERIOD: Duration = Duration::from_millis(25);
const ACCELERATION: f64 = 2.0;
const MARGIN_M: f64 = 0.01;
/// When a scenario's event happens, and when the state changes.
const EVENT_S: f64 = 1.0;

hotstick_tasks::states! {
    enum State { Early = "early", Late = "late" }
}

#[derive(Clone, Copy)]
struct Scenario {
    command: Command<f64>,
    /// Where the ball would touch the wall, before and after the event.
    wall_m: [f64; 2],
    sticks: bool,
    is_sensor_blind: bool,
}

fn scenario(command: Command<f64>, wall_m: f64) -> Scenario {
    Scenario { command, wall_m: [wall_m; 2], sticks: false, is_sensor_blind: false }
}

fn path_to(x: f64) -> Command<f64> {
    let limits = MotionLimits::uniform(1, 0.8, ACCELERATION, 100.0);
    Command::Follow(Trajectory::through(&[Joints::zeros(1), Joints::new([x])], &limits).unwrap())
}

impl Guide for Scenario {
    type Goal = f64;

    fn guards(&self) -> Vec<Guard<Self, Cycle>> {
        let sees =
            |this: &Self, _: &Cycle| if this.is_sensor_blind { Err(Fault::NoRecord(1)) } else { Ok(()) };
        vec![Guard::new("wall seen", sees).during(&[State::Late])]
    }

    fn surroundings(&mut self, cycle: &Cycle, _: &Chain, surroundings: &mut Surroundings) {
        let face = self.wall_m[usize::from(cycle.is_in(&[State::Late]))] + 0.05;
        let wall = Shape::aligned_box([face + 0.5, 0.0, 0.0], [1.0; 3]);
        surroundings.add(KeepOut::new(ObstacleKind::Other, wall, MARGIN_M).named("wall"));
    }

    fn target(&mut self, x: &f64, _: Time) -> Result<Option<ServoTarget>, Fault> {
        Ok(Some(ServoTarget::new(Pose::translation(*x, 0.0, 0.0), 8.0)))
    }
}

/// Stands in for the state machine, `sync` and the drive.
struct Plant {
    scenario: Scenario,
    commands: Sender<Command<f64>>,
    stage: Sender<(u8, Time)>,
    state: Sender<ArmState>,
    setpoints: Latest<Setpoint>,
    position: [f64; MAX_AXES],
    track: Vec<f64>,
}

impl Task for Plant {
    fn step(&mut self, job: &mut Job) {
        let is_late = job.now().as_secs_f64() >= EVENT_S;
        if job.index() == 0 {
            self.commands.send(job, self.scenario.command);
        }
        if let Some(setpoint) = self.setpoints.get(job) {
            self.track.push(setpoint.position[0]);
            self.position = if is_late && self.scenario.sticks { self.position } else { setpoint.position };
        }
        let feedback = Some(Feedback { time: job.now(), position: self.position });
        self.state.send(job, ArmState { phase: Phase::Ready, fault: None, feedback });
        self.stage.send(job, (if is_late { State::Late } else { State::Early }.index() as u8, Time::START));
        if job.now().as_secs_f64() > 10.0 {
            job.end_run();
        }
    }
}

/// The setpoints, and the guard that tripped.
fn run(scenario: Scenario) -> (Vec<f64>, Option<Violation>) {
    let (track, first) = run_to_end(scenario);
    (track, first.get())
}

fn run_to_end(scenario: Scenario) -> (Vec<f64>, FirstViolation) {
    let mut executive = Executive::new();
    let mut declare = |name, offset| {
        executive.declare(TaskSpec::new(name, PERIOD).offset(offset).deadline(PERIOD / 2)).unwrap()
    };
    let (plant, servo) = (declare("plant", Duration::ZERO), declare("servo", PERIOD / 2));
    let (commands, command_inbox) = plant.channel_to(&servo, 1);
    let (stage, stages) = plant.channel_to(&servo, 1);
    let (state, arm) = plant.channel_to(&servo, 1);
    let (setpoints, setpoint_inbox) = servo.channel_to(&plant, 1);
    let links = Links {
        commands: command_inbox,
        arm: arm.latest(),
        watches: vec![Watch::new(Role::Mission, Duration::from_secs(1), stages)],
        setpoints,
        stop: servo.sender(1),
        tool: servo.sender(1),
        state: servo.sender(1),
    };
    let chain = Robot::from_urdf(URDF).unwrap().chain("base", "ball").unwrap();
    let settings = Settings {
        law: ServoLaw::new(&chain),
        acceleration: Joints::new([ACCELERATION]),
        max_linear: 1.0,
        max_angular: 1.0,
        delay: 2 * PERIOD,
    };
    let servo = executive.install(servo, Servo::new(chain, settings, scenario, links));
    let (setpoints, position, track) = (setpoint_inbox.latest(), [0.0; MAX_AXES], Vec::new());
    let plant =
        executive.install(plant, Plant { scenario, commands, stage, state, setpoints, position, track });
    let report = executive.run(Clock::Virtual, &mut ()).unwrap();
    (report.task(&plant).track.clone(), report.task(&servo).first_violation())
}

#[track_caller]
fn motion_fault(violation: Option<Violation>, name: &str) -> MotionFault {
    match violation {
        Some(Violation { guard, fault: Fault::Motion(fault), .. }) if guard == name => fault,
        other => panic!("{other:?}"),
    }
}

#[test]
fn toward_a_goal_in_a_wall_it_can_always_stop_outside_the_margin() {
    for command in [path_to(1.5), Command::Track(1.5)] {
        let (track, violation) = run(scenario(command, 1.0));
        assert!(matches!(motion_fault(violation, "separation"), MotionFault::Blocked { .. }));
        let speeds: Vec<_> =
            track.windows(2).map(|pair| (pair[1] - pair[0]) / PERIOD.as_secs_f64()).collect();
        for (x, speed) in track.iter().zip(&speeds) {
            let stop_m = x + speed * 2.0 * PERIOD.as_secs_f64() + speed * speed / (2.0 * ACCELERATION);
            assert!(stop_m <= 1.0 - MARGIN_M + 1e-6, "from {x} at {speed} m/s");
        }
        let steepest = speeds.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f64::max);
        assert!(steepest <= 1.01 * ACCELERATION * PERIOD.as_secs_f64(), "{steepest}");
        assert!(speeds.iter().any(|speed| *speed > 0.79) && track[track.len() - 1] > 0.989);
    }
}

#[test]
fn a_path_that_ends_near_a_wall_is_slowed_and_finished() {
    let arrival = |wall_m| {
        let (track, violation) = run(scenario(path_to(1.0), wall_m));
        assert_eq!(violation, None);
        track.iter().position(|x| *x == 1.0).unwrap()
    };
    assert!(arrival(1.0 + MARGIN_M + 0.001) > arrival(2.0));
}

#[test]
fn a_wall_that_comes_too_near_trips_it_in_motion_and_at_rest() {
    let (_, moving) = run(Scenario { wall_m: [2.0, 0.7], ..scenario(path_to(1.5), 0.0) });
    assert!(matches!(motion_fault(moving, "separation"), MotionFault::TooFast { .. }));
    let (_, resting) = run(Scenario { wall_m: [0.02, 0.009], ..scenario(Command::Hold, 0.0) });
    assert!(matches!(motion_fault(resting, "separation"), MotionFault::TooClose { gap_mm: 8.9..9.1, .. }));
}

#[test]
fn each_breach_of_the_separation_names_its_two_bodies() {
    let moving = Scenario { wall_m: [2.0, 0.7], ..scenario(path_to(1.5), 0.0) };
    let resting = Scenario { wall_m: [0.02, 0.009], ..scenario(Command::Hold, 0.0) };
    for scenario in [scenario(path_to(1.5), 1.0), moving, resting] {
        assert_eq!(run_to_end(scenario).1.bodies().unwrap().to_string(), "`ball` and `wall`");
    }
}

#[test]
fn an_arm_that_starts_too_near_may_back_out_and_come_no_nearer() {
    let (track, violation) = run(scenario(path_to(-0.3), 0.004));
    assert!(violation.is_none() && track[track.len() - 1] == -0.3, "{violation:?}");
    let (track, violation) = run(scenario(path_to(0.3), 0.004));
    assert!(violation.is_some() && track.iter().all(|x| *x <= 0.001 + 1e-6), "{violation:?}");
}

#[test]
fn a_joint_that_sticks_is_off_course() {
    let (_, violation) = run(Scenario { sticks: true, ..scenario(path_to(-1.5), 1.0) });
    assert!(matches!(motion_fault(violation, "on course"), MotionFault::OffCourse { joint: 1, .. }));
}

#[test]
fn a_guard_holds_from_the_first_cycle_of_its_state_even_at_rest() {
    let blind = |command| run(Scenario { is_sensor_blind: true, ..scenario(command, 2.0) });
    let violation = blind(Command::Hold).1.unwrap();
    assert_eq!((violation.guard, violation.fault), ("wall seen", Fault::NoRecord(1)));

    let (guarded, free) = (blind(path_to(1.5)).0, run(scenario(path_to(1.5), 2.0)).0);
    let first_braked = guarded.iter().zip(&free).position(|(a, b)| a != b).unwrap();
    assert_eq!(first_braked as f64 * PERIOD.as_secs_f64(), EVENT_S);
}
