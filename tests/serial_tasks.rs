//! The `magnetometer` and `bolts` tasks against simulated devices, in virtual time.

use std::time::Duration;

use hotstick_drivers::dynamixel::{MotorFault, Protocol};
use hotstick_drivers::serial::SerialEvent;
use hotstick_drivers::text_magnetometer::TextError;
use hotstick_executive::{
    Clock, CountingAllocator, Executive, Job, Port, Report, Slot, Task, TaskSpec, Time,
};
use hotstick_sensing::FieldSample;
use hotstick_sim::dynamixel::{Bolt, Bus, Motor};
use hotstick_sim::lpms::{Model, Sensor};
use hotstick_tasks::arm::{ArmState, Phase, StopRequest, ToolPose};
use hotstick_tasks::bolts::{self, BoltCommand, BoltFault, BoltPhase, Bolts, BoltsState, Rest};
use hotstick_tasks::fault::{Fault, Role};
use hotstick_tasks::magnetometer::{self, Magnetometer, SAMPLES_PER_JOB, SensorFault, SensorLink};
use nalgebra::{Isometry3, Vector3};

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

const PROTOCOLS: [Protocol; 2] = [Protocol::V1, Protocol::V2];
const TEXT: magnetometer::Protocol = magnetometer::Protocol::Text { baud: 115_200 };

/// Stands in for all the other tasks, and keeps a `W` for the test to look at.
struct Surroundings<W, F> {
    world: W,
    step: F,
}

impl<W: Send + 'static, F: FnMut(&mut W, &mut Job) + Send + 'static> Task for Surroundings<W, F> {
    fn step(&mut self, job: &mut Job) {
        (self.step)(&mut self.world, job);
    }
}

fn declare(period_ms: u64) -> (Executive, Slot, Slot) {
    let mut executive = Executive::new();
    let tested = TaskSpec::new("tested", Duration::from_millis(period_ms)).realtime(0, 50);
    let tested = executive.declare(tested).unwrap();
    let others = executive.declare(TaskSpec::new("others", Duration::from_millis(5))).unwrap();
    (executive, tested, others)
}

/// Runs with a stall of 30 ms in every third second.
fn run(mut executive: Executive, seconds: u64) -> Report {
    executive.end_after(Duration::from_secs(seconds));
    let starts =
        (1..seconds).step_by(3).map(|second| Time::START + Duration::from_millis(second * 1000 + 700));
    let stalls = starts.map(|start| start..start + Duration::from_millis(30)).collect();
    let report = executive.run(Clock::VirtualWithStalls(stalls), &mut ()).unwrap();
    assert_eq!(report.tasks[0].tally.allocations, 0);
    report
}

/// The tool moves along x at 0.5 m/s, and the field's x is the time in hundredths of a second.
fn sense(seed: u64, injection: (f64, fn(&mut Sensor))) -> (Vec<FieldSample>, Option<(f64, Fault)>) {
    sense_with(magnetometer::Protocol::Lpms, Model::draw(seed), injection)
}

fn sense_with(
    protocol: magnetometer::Protocol,
    model: Model,
    (from_s, inject): (f64, fn(&mut Sensor)),
) -> (Vec<FieldSample>, Option<(f64, Fault)>) {
    let (mut executive, tested, others) = declare(5);
    let (port, mut line) = Port::wire((&tested, 1), (&others, 8));
    let (mut poses, tool) = others.channel_to(&tested, 1);
    let (samples, mut heard) = tested.channel_to(&others, SAMPLES_PER_JOB);
    let (stop, mut stops) = tested.channel_to(&others, 1);
    let sensors =
        vec![SensorLink { port, lpms: Default::default(), mounting: Isometry3::translation(0.0, 0.3, 0.0) }];
    let links = magnetometer::Links { sensors, tool, samples, state: tested.sender(1), stop };
    let settings = magnetometer::Settings { latency: Duration::from_millis(10), ..Default::default() };
    executive.install(tested, Magnetometer::with_protocols(settings, links, &[protocol]));

    let model = Model { hard_iron_ut: [0.0; 3], noise_ut: 0.01, ..model };
    let mut sensor = if protocol == TEXT { Sensor::sending_text(&model) } else { Sensor::new(&model) };
    let step = move |(samples, fault): &mut (Vec<_>, Option<_>), job: &mut Job| {
        let now = job.now();
        if now.as_secs_f64() >= from_s {
            inject(&mut sensor);
        }
        sensor.advance(now.since_start(), |time| Vector3::x() * time.as_secs_f64() * 100.0);
        while let Some(chunk) = line.read(job) {
            sensor.receive(&chunk);
        }
        while let Some(chunk) = sensor.transmit() {
            line.write(job, SerialEvent::Bytes(chunk));
        }
        if job.index().is_multiple_of(5) {
            poses.send(
                job,
                ToolPose { time: now, pose: Isometry3::translation(0.5 * now.as_secs_f64(), 0.0, 0.0) },
            );
        }
        samples.extend(std::iter::from_fn(|| heard.recv(job)));
        while let Some(StopRequest::Fault(cause)) = stops.recv(job) {
            fault.get_or_insert((now.as_secs_f64(), cause));
        }
    };
    let others = executive.install(others, Surroundings { world: Default::default(), step });
    run(executive, 10).task(&others).world.clone()
}

#[test]
fn each_sample_carries_the_sensors_pose_at_its_own_time() {
    for seed in 0..10 {
        let (samples, fault) = sense(seed, (0.0, |_| {}));
        assert_eq!(fault, None);
        assert!(samples.len() > 1900);
        for sample in &samples[100..] {
            let (stamp, place) = (sample.stamp.as_secs_f64(), sample.pose.unwrap().translation);
            assert!((place.x - 0.5 * stamp).abs() < 1e-9 && place.y == 0.3);
            // The value is held for up to 12.9 ms, and a job sees arrivals only to within 5 ms.
            let age = stamp - sample.field.x / 100.0;
            assert!((-0.0035..0.0165).contains(&age), "seed {seed}: {age}");
        }
    }
}

#[test]
fn a_noisy_sensor_line_is_survived() {
    for seed in 0..30 {
        let (samples, fault) = sense(seed, (0.0, |sensor| sensor.set_noise(0.01)));
        assert_eq!(fault, None);
        assert!(samples.len() > 1200, "seed {seed}");
    }
}

#[test]
fn a_silent_or_frozen_sensor_is_named_within_300_ms() {
    for (inject, cause) in
        [(Sensor::silence as fn(&mut _), SensorFault::Silent), (Sensor::freeze, SensorFault::Frozen)]
    {
        let (time, fault) = sense(1, (5.0, inject)).1.unwrap();
        assert_eq!(fault, Fault::Magnetometer { sensor: 0, cause });
        assert!((5.0..5.3).contains(&time), "{time}");
    }
}

/// It sends at 78 Hz, where the task expects 200 at first.
#[test]
fn a_text_sensor_is_stamped_by_its_own_clock_through_noise() {
    for seed in 0..10 {
        let (samples, fault) = sense_with(TEXT, Model::draw(seed), (5.0, |sensor| sensor.set_noise(0.01)));
        assert!(fault.is_none() && samples.len() > 620, "seed {seed}: {fault:?}, {}", samples.len());
        for sample in &samples[50..380] {
            let age = sample.stamp.as_secs_f64() - sample.field.x / 100.0;
            assert!(age.abs() < 0.004 && sample.pose.is_some(), "seed {seed}: {age}");
        }
    }
}

#[test]
fn a_text_sensor_that_fails_is_named_like_an_lpms() {
    for (clock_error_ppm, injection, cause, by_s) in [
        (0.0, (5.0, Sensor::silence as fn(&mut _)), SensorFault::Silent, 5.3),
        (0.0, (5.0, Sensor::freeze), SensorFault::Frozen, 5.3),
        (0.0, (0.0, Sensor::silence), SensorFault::Text(TextError::NoBytes), 5.1),
        (-10_000.0, (0.0, |_| {}), SensorFault::WrongClock, 7.0),
    ] {
        let (time, fault) =
            sense_with(TEXT, Model { clock_error_ppm, ..Model::draw(1) }, injection).1.unwrap();
        assert!(fault == Fault::Magnetometer { sensor: 0, cause } && time < by_s, "{fault:?} at {time}");
    }
}

struct Tool {
    bus: Bus,
    bolts: [Bolt; 2],
    command: BoltCommand,
    /// `None` if `sync` has died.
    phase: Option<Phase>,
}

/// How a run of the `bolts` task ended.
#[derive(Clone, Copy)]
struct Ending {
    state: BoltsState,
    bolts: [Bolt; 2],
    last_driven_s: f64,
    at_rest: bool,
}

impl Ending {
    fn bolt_fault(&self) -> Option<BoltFault> {
        assert!(self.at_rest && self.state.bolts[0].phase != BoltPhase::Tight);
        if let Some(Fault::Bolt { motor: 1, cause }) = self.state.fault { Some(cause) } else { None }
    }

    fn is_tight(&self) -> bool {
        self.state.both(BoltPhase::Tight) && self.bolts.iter().all(Bolt::is_tight) && self.at_rest
    }
}

fn with(protocol: Protocol) -> bolts::Settings {
    let mut settings = bolts::Settings::default();
    settings.motors.protocol = protocol;
    settings
}

/// Tightens two bolts, of which the first closes after 4 turns, unless `script` does otherwise.
fn work(
    settings: bolts::Settings,
    seed: u64,
    mut script: impl FnMut(f64, &mut Tool) + Send + 'static,
) -> Ending {
    let (mut executive, tested, others) = declare(10);
    let (port, mut line) = Port::wire((&tested, 1), (&others, 8));
    let (mut commander, commands) = others.channel_to(&tested, 1);
    let (mut sync, arm) = others.channel_to(&tested, 1);
    let (state, states) = tested.channel_to(&others, 1);
    let links =
        bolts::Links { port, commands: commands.latest(), arm: arm.latest(), state, stop: tested.sender(1) };
    executive.install(tested, Bolts::new(settings, links));

    let bus = Bus::new(settings.motors.protocol, &settings.motors.ids, 1_000_000, seed);
    let bolts = [Bolt::closing_after(4.0), Bolt::draw(seed)];
    let mut tool = Tool { bus, bolts, command: BoltCommand::Tighten, phase: Some(Phase::Ready) };
    let (mut states, mut last_driven_s) = (states.latest(), 0.0);
    let step = move |ending: &mut Option<Ending>, job: &mut Job| {
        script(job.now().as_secs_f64(), &mut tool);
        let Tool { bus, bolts, command, phase } = &mut tool;
        bus.advance(job.now().since_start(), |motor, effort| bolts[motor].resist(effort));
        if bus.motors().iter().any(Motor::is_driven) {
            last_driven_s = job.now().as_secs_f64();
        }
        while let Some(chunk) = line.read(job) {
            bus.receive(&chunk);
        }
        while let Some(chunk) = bus.transmit() {
            line.write(job, SerialEvent::Bytes(chunk));
        }
        commander.send(job, *command);
        if let Some(phase) = *phase {
            sync.send(job, ArmState { phase, fault: None, feedback: None });
        }
        let at_rest = bus.motors().iter().all(Motor::is_at_rest);
        *ending = states.get(job).map(|state| Ending { state, bolts: *bolts, last_driven_s, at_rest });
    };
    let others = executive.install(others, Surroundings { world: None, step });
    run(executive, 50).task(&others).world.unwrap()
}

#[test]
fn both_bolts_end_tight_through_noise_and_stalls() {
    for (seed, protocol) in (0..40).zip(PROTOCOLS.into_iter().cycle()) {
        let ending = work(with(protocol), seed, |_, tool| tool.bus.set_noise(0.01));
        assert!(ending.is_tight(), "seed {seed}: {:?}", ending.state);
    }
}

#[test]
fn a_bolt_that_jams_anywhere_short_of_its_seat_is_never_called_tight() {
    for turns in [0.0, 2.0, 3.5, 3.8, 3.9, 3.94, 3.97, 3.99] {
        let mut jammed = false;
        let ending = work(with(Protocol::V2), 1, move |_, tool| {
            if !jammed && tool.bus.motors()[0].turns() >= turns {
                jammed = true;
                tool.bolts[0].jam();
            }
        });
        let fault = ending.bolt_fault();
        assert!(matches!(fault, Some(BoltFault::Jammed { .. } | BoltFault::JammedAtSeat { .. })), "{turns}");
    }
}

#[test]
fn a_bolt_that_strips_even_under_load_is_never_called_tight() {
    for turns in [0.0, 4.02] {
        let ending = work(with(Protocol::V1), 1, move |_, tool| {
            if tool.bus.motors()[0].turns() >= turns {
                tool.bolts[0].strip();
            }
        });
        assert!(matches!(ending.bolt_fault(), Some(BoltFault::Stripped { .. })));
    }
}

#[test]
fn a_jaw_that_closes_on_nothing_is_never_called_tight() {
    for (protocol, turns) in PROTOCOLS.into_iter().zip([3.5, 4.5]) {
        let ending = work(with(protocol), 1, move |time, tool| {
            if time < 0.1 {
                tool.bolts[0] = Bolt::closing_after(turns);
                tool.bolts[0].set_empty(true);
            }
        });
        assert!(matches!(ending.bolt_fault(), Some(BoltFault::EmptyJaw { .. })), "{:?}", ending.state);
    }
}

#[test]
fn a_cap_too_low_for_the_limit_is_a_fault_and_not_an_endless_wait() {
    let mut settings = with(Protocol::V2);
    settings.motors.torque_cap = 0.25;
    let ending = work(settings, 1, |_, tool| tool.bolts[1] = tool.bolts[0]);
    assert!(matches!(ending.state.fault, Some(Fault::Bolt { cause: BoltFault::Stuck { .. }, .. })));
}

#[test]
fn the_motors_brake_in_time_when_the_arm_stops_or_sync_dies() {
    let cases = [(Some(Phase::Stopping), 0.04, None), (None, 0.2, Some(Fault::TaskSilent(Role::Sync)))];
    for (protocol, (phase, limit_s, fault)) in PROTOCOLS.into_iter().flat_map(|p| cases.map(|case| (p, case)))
    {
        let ending = work(with(protocol), 1, move |time, tool| {
            tool.phase = if time < 5.0 { tool.phase } else { phase }
        });
        assert!((5.0..5.0 + limit_s).contains(&ending.last_driven_s), "{}", ending.last_driven_s);
        assert_eq!((ending.state.rest, ending.at_rest, ending.state.fault), (Rest::Confirmed, true, fault));
    }
}

#[test]
fn a_silent_motor_is_stopped_by_its_watchdog_or_owned_up_to() {
    for (protocol, rest) in [(Protocol::V2, Rest::ByWatchdog), (Protocol::V1, Rest::Unknown)] {
        let ending = work(with(protocol), 1, |time, tool| {
            if time >= 5.0 {
                tool.bus.motors_mut()[1].silence();
            }
        });
        let Some(Fault::BoltMotor(error)) = ending.state.fault else { panic!("{:?}", ending.state) };
        assert_eq!((error.id, error.fault, ending.state.rest), (6, MotorFault::Silent, rest));
        assert_eq!(ending.at_rest && ending.last_driven_s < 5.5, protocol == Protocol::V2);
    }
}

#[test]
fn tightening_resumes_wherever_it_was_interrupted() {
    for stop_s in [3.0, 16.3, 17.5] {
        let ending = work(with(Protocol::V2), 1, move |time, tool| {
            tool.command =
                if (stop_s..stop_s + 1.0).contains(&time) { BoltCommand::Stop } else { BoltCommand::Tighten };
        });
        assert!(ending.is_tight(), "{stop_s}: {:?}", ending.state);
    }
}

#[test]
fn bolts_of_unknown_depth_are_backed_out_and_counted_in() {
    let settings = bolts::Settings { start_turns: [None; 2], ..with(Protocol::V1) };
    let ending = work(settings, 1, |_, _| {});
    assert!(ending.is_tight(), "{:?}", ending.state);
    assert!((ending.state.bolts[0].turns.unwrap() - 4.05).abs() < 0.05);
}

#[test]
fn tight_bolts_can_be_unscrewed() {
    let ending = work(with(Protocol::V2), 1, |time, tool| {
        if time >= 25.0 && tool.command == BoltCommand::Tighten {
            assert!(tool.bolts.iter().all(Bolt::is_tight));
            tool.command = BoltCommand::Unscrew;
        }
    });
    assert!(ending.state.both(BoltPhase::Open) && ending.bolts.iter().all(Bolt::is_open));
}
