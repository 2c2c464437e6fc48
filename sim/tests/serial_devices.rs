//! The serial drivers against the simulated devices.

use std::time::{Duration, Instant};
use std::{process, thread};

use hotstick_drivers::dynamixel::{self, Feedback, MotorFault, Packet, Protocol, instruction};
use hotstick_drivers::lpms::{self, Command, Frame, Lpms, LpmsError, Reading, Step};
use hotstick_drivers::serial::{Chunk, PseudoTerminal, SerialEvent};
use hotstick_sim::dynamixel::{Bolt, Bus, Motor};
use hotstick_sim::lpms::{Model, Sensor};
use nalgebra::Vector3;

const PROTOCOLS: [Protocol; 2] = [Protocol::V1, Protocol::V2];

fn cycles(period_ms: u64, seconds: f64) -> impl Iterator<Item = Duration> {
    (0..(seconds * 1e3) as u64 / period_ms).map(move |cycle| Duration::from_millis(cycle * period_ms))
}

fn stream(driver: &mut Lpms, sensor: &mut Sensor, field_ut: [f64; 3], seconds: f64) -> Vec<Reading> {
    let mut readings = Vec::new();
    for now in cycles(5, seconds) {
        sensor.advance(now, |_| Vector3::from(field_ut));
        while let Some(chunk) = sensor.transmit() {
            let mut input = &chunk[..];
            readings.extend(std::iter::from_fn(|| driver.receive(&mut input)));
        }
        if let Some(request) = driver.poll(now) {
            sensor.receive(&request);
        }
    }
    readings
}

#[test]
fn a_factory_sensor_is_brought_to_200_packets_of_a_78_hz_field() {
    let model = Model { gain: [1.02, 1.0, 1.0], ..Model::draw(1) };
    let mut driver = Lpms::new(lpms::Settings::default());
    let readings = stream(&mut driver, &mut Sensor::new(&model), [100.0, -40.0, 5000.0], 11.0);
    let readings = &readings[..2000];
    assert!(readings.windows(2).all(|pair| pair[1].counter == pair[0].counter + 2));
    let fresh = readings.windows(2).filter(|pair| pair[1].field_ut != pair[0].field_ut).count();
    assert!((760..=782).contains(&fresh), "{fresh}");
    let mean =
        |axis: usize| readings.iter().map(|reading| f64::from(reading.field_ut[axis])).sum::<f64>() / 2000.0;
    assert!((mean(0) - 102.0 - model.hard_iron_ut[0]).abs() < 0.05);
    assert_eq!(mean(2), 1600.0, "clipped");
}

#[test]
fn a_sensor_starts_and_streams_through_one_bad_byte_in_a_hundred() {
    for seed in 0..200 {
        let (mut driver, mut sensor) =
            (Lpms::new(lpms::Settings::default()), Sensor::new(&Model::draw(seed)));
        sensor.set_noise(0.01);
        let readings = stream(&mut driver, &mut sensor, [0.0; 3], 5.0);
        assert!(driver.is_streaming() && readings.len() > 450, "seed {seed}: {:?}", driver.error());
    }
}

/// Runs the handshake against a device that answers each command with `reply`'s bytes.
fn handshake_error(mut reply: impl FnMut(Command) -> Vec<u8>) -> LpmsError {
    let mut driver = Lpms::new(lpms::Settings::default());
    for now in cycles(5, 2.0) {
        if let Some(request) = driver.poll(now) {
            let command = lpms::Decoder::default().decode(&mut &request[..]).unwrap().command;
            assert_eq!(driver.receive(&mut &reply(command)[..]), None);
        }
    }
    driver.error().expect("the handshake is bounded")
}

fn frame(id: u16, command: Command, data: &[u8]) -> Vec<u8> {
    Frame { id, command, data }.encode().unwrap().to_vec()
}

#[test]
fn a_failed_handshake_ends_and_tells_the_causes_apart() {
    assert_eq!(handshake_error(|_| Vec::new()), LpmsError::NoBytes);
    assert_eq!(handshake_error(|_| vec![0xF0; 10]), LpmsError::NoFrames { bytes: 160 });
    let streaming = |id| move |_| frame(id, Command::SENSOR_DATA, &[0; 80]);
    assert_eq!(handshake_error(streaming(7)), LpmsError::WrongId { wanted: 1, found: 7 });
    assert_eq!(handshake_error(streaming(1)), LpmsError::Unanswered(Step::CommandMode));
    assert_eq!(handshake_error(|_| frame(1, Command::NACK, &[])), LpmsError::Refused(Step::CommandMode));
    let forgetful = |command| match command {
        Command::GET_ID | Command::GET_STATUS | Command::GET_CONFIG => frame(1, command, &[1, 0, 0, 0]),
        _ => frame(1, Command::ACK, &[]),
    };
    assert_eq!(handshake_error(forgetful), LpmsError::NotApplied { step: Step::VerifyConfig, found: 1 });
}

#[test]
fn an_ig1_is_refused_before_any_command_that_would_reset_it() {
    let ig1 = |command| match command {
        Command::COMMAND_MODE => frame(1, Command::ACK, &[]),
        Command::GET_ID => frame(1, command, &[b' '; 24]),
        _ => panic!("sent {command:?} to an IG1"),
    };
    assert_eq!(handshake_error(ig1), LpmsError::Ig1);
}

/// The motor driver at 100 Hz, two motors and their bolts.
struct Bench {
    settings: dynamixel::Settings,
    driver: dynamixel::Bus,
    bus: Bus,
    bolts: [Bolt; 2],
    now: Duration,
    /// Answers on their way through the adapter, a list for each cycle of its latency.
    adapter: Vec<Vec<Chunk>>,
    plugged_in: bool,
}

impl Bench {
    fn new(protocol: Protocol, seed: u64) -> Self {
        let settings = dynamixel::Settings { protocol, ..Default::default() };
        Self {
            settings,
            driver: dynamixel::Bus::new(settings),
            bus: Bus::new(protocol, &settings.ids, 1_000_000, seed),
            bolts: [Bolt::closing_after(4.0); 2],
            now: Duration::ZERO,
            adapter: Vec::new(),
            plugged_in: true,
        }
    }

    fn turning(protocol: Protocol) -> Self {
        let mut bench = Self::new(protocol, 1);
        bench.driver.set_speeds([15.0, -15.0]);
        bench.run(2.0);
        assert!(bench.bus.motors().iter().all(Motor::is_driven));
        bench
    }

    /// Returns the first motor's feedback.
    fn run(&mut self, seconds: f64) -> Vec<Feedback> {
        let mut feedback = Vec::new();
        for _ in cycles(10, seconds) {
            self.now += Duration::from_millis(10);
            self.bus.advance(self.now, |motor, effort| self.bolts[motor].resist(effort));
            self.adapter.push(std::iter::from_fn(|| self.bus.transmit()).collect());
            for chunk in self.adapter.remove(0) {
                let mut input = &chunk[..];
                feedback.extend(std::iter::from_fn(|| self.driver.receive(self.now, &mut input)));
            }
            let request = self.driver.poll(self.now);
            if self.plugged_in {
                self.bus.receive(&request);
            }
        }
        feedback.into_iter().filter(|(motor, _)| *motor == 0).map(|(_, feedback)| feedback).collect()
    }

    fn fault(&self) -> Option<(u8, MotorFault)> {
        self.driver.error().map(|error| (error.id, error.fault))
    }

    fn is_at_rest(&self) -> bool {
        self.bus.motors().iter().all(Motor::is_at_rest)
    }
}

#[test]
fn a_motor_spikes_as_it_starts_and_stalls_at_its_cap_on_a_tight_bolt() {
    for protocol in PROTOCOLS {
        let mut bench = Bench::new(protocol, 1);
        bench.run(1.0);
        assert!(bench.driver.is_ready() && bench.is_at_rest());
        bench.driver.set_speeds([15.0, 15.0]);
        let feedback = bench.run(20.0);
        let (running, last) = (feedback[100], feedback[feedback.len() - 1]);
        assert!(feedback[..3].iter().any(|start| start.current.amps > 1.15));
        assert!(running.current.amps < 0.4 && (running.rpm - 15.0).abs() < 0.2);
        assert!((last.current.amps - 0.35 * 4.1).abs() < 0.1 && last.rpm == 0.0);
        assert!((last.turns - bench.bus.motors()[0].turns()).abs() < 1e-3 && bench.bolts[0].is_tight());
        assert_eq!(last.load.is_some(), protocol == Protocol::V1);
    }
}

#[test]
fn when_the_host_is_unplugged_only_protocol_2_stops_by_itself() {
    for protocol in PROTOCOLS {
        let mut bench = Bench::turning(protocol);
        bench.plugged_in = false;
        bench.run(0.3);
        assert_eq!(bench.is_at_rest(), protocol == Protocol::V2);

        // The next run stops them with its first packet, and clears a tripped watchdog.
        (bench.driver, bench.plugged_in) = (dynamixel::Bus::new(bench.settings), true);
        bench.run(0.01);
        assert!(!bench.bus.motors().iter().any(Motor::is_driven));
        bench.run(1.0);
        assert!(bench.driver.is_ready() && bench.is_at_rest());
    }
}

#[test]
fn a_silent_or_restarted_motor_is_named_and_the_other_is_stopped() {
    for protocol in PROTOCOLS {
        let faults = [
            (Motor::silence as fn(&mut Motor), MotorFault::Silent),
            (Motor::restart, MotorFault::SettingsLost),
        ];
        for (inject, fault) in faults {
            let mut bench = Bench::turning(protocol);
            inject(&mut bench.bus.motors_mut()[1]);
            bench.run(0.45);
            assert_eq!(bench.fault(), Some((6, fault)));
            assert!(!bench.bus.motors()[0].is_driven());
        }
    }
}

#[test]
fn a_tripped_watchdog_is_noticed() {
    let mut bench = Bench::turning(Protocol::V2);
    bench.now += Duration::from_millis(250);
    bench.run(0.4);
    assert_eq!(bench.fault(), Some((1, MotorFault::WatchdogTripped)));
}

#[test]
fn a_slow_adapter_and_a_noisy_line_cost_only_samples() {
    for (seed, protocol) in (0..100).zip(PROTOCOLS.into_iter().cycle()) {
        let mut bench = Bench::new(protocol, seed);
        bench.adapter = vec![Vec::new(); 2];
        bench.bus.set_noise(0.01);
        bench.driver.set_speeds([15.0, 15.0]);
        let feedback = bench.run(25.0);
        assert_eq!(bench.fault(), None, "seed {seed}");
        assert!(bench.driver.round_trip() >= Some(Duration::from_millis(30)));
        let error = feedback.last().unwrap().turns - bench.bus.motors()[0].turns();
        assert!(error.abs() < 0.002, "seed {seed}: {error}");
    }
}

#[test]
fn a_motor_with_the_other_firmware_is_not_found() {
    let mut bench = Bench::new(Protocol::V2, 1);
    bench.bus = Bus::new(Protocol::V1, &[1, 6], 1_000_000, 1);
    bench.run(2.5);
    assert_eq!(bench.fault(), Some((1, MotorFault::NotFound(Protocol::V2))));
}

#[test]
fn another_model_is_refused() {
    let mut driver = dynamixel::Bus::new(dynamixel::Settings::default());
    let xm430 = Packet::status(Protocol::V2, 1, 0, &1020_u16.to_le_bytes()).unwrap().encode(Protocol::V2);
    for now in cycles(10, 1.0) {
        driver.poll(now);
        driver.receive(now, &mut &xm430[..]);
    }
    assert_eq!(driver.error().unwrap().to_string(), "motor 1 is model 1020, not an MX-64 (model 311)");
}

#[test]
fn the_control_table_is_strict() {
    let (mut bus, mut now) = (Bus::new(Protocol::V2, &[1], 1_000_000, 1), Duration::ZERO);
    let mut write = |parameters: &[u8]| {
        bus.receive(&Packet::new(1, instruction::WRITE, [parameters]).unwrap().encode(Protocol::V2));
        now += Duration::from_millis(5);
        bus.advance(now, |_, _| 0.0);
        dynamixel::Decoder::new(Protocol::V2).decode(&mut &bus.transmit().unwrap()[..]).unwrap().parameters[0]
    };
    assert_eq!(write(&[126, 0, 0, 0]), 7, "read-only");
    assert_eq!(write(&[104, 0, 50]), 5, "part of a register");
    assert_eq!(write(&[104, 0, 0, 2, 0, 0]), 6, "past the velocity limit");
    assert_eq!(write(&[11, 0, 2]), 4, "no such mode");
    assert_eq!(write(&[64, 0, 1]), 0);
    assert_eq!(write(&[11, 0, 1]), 7, "EEPROM with the torque on");
}

#[test]
fn the_motor_bus_fits_at_1_mbit_but_not_at_57600_baud() {
    assert!((dynamixel::bus_load(Protocol::V2, 100.0, 1_000_000) - 0.109).abs() < 1e-6);
    assert!(dynamixel::bus_load(Protocol::V1, 100.0, 57_600) > 1.0);
}

#[test]
#[ignore = "needs Python with dynamixel-sdk"]
fn the_vendors_sdk_turns_the_simulated_motors() {
    for (protocol, number) in PROTOCOLS.into_iter().zip(["1", "2"]) {
        let mut terminal = PseudoTerminal::open().unwrap();
        let mut bus = Bus::new(protocol, &[1, 6], 1_000_000, 1);
        let script = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/peers/dynamixel_host.py");
        let mut host =
            process::Command::new("python3").arg(script).arg(&terminal.path).arg(number).spawn().unwrap();
        let start = Instant::now();
        while host.try_wait().unwrap().is_none() {
            thread::sleep(Duration::from_millis(1));
            bus.advance(start.elapsed(), |_, _| 0.5);
            while let Some(SerialEvent::Bytes(chunk)) = terminal.line.read() {
                bus.receive(&chunk);
            }
            while let Some(chunk) = bus.transmit() {
                terminal.line.write(&chunk);
            }
        }
        assert!(host.wait().unwrap().success(), "{protocol}");
        assert!((bus.motors()[1].rpm() + 11.4).abs() < 0.1);
    }
}
