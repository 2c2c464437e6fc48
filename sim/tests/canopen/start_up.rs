//! From a quiet bus to enabled drives.

use hotstick_drivers::can::{BusFault, CanEvent, Frame};
use hotstick_drivers::canopen::cia402::Mode;
use hotstick_drivers::canopen::eds::Parameter;
use hotstick_drivers::canopen::sdo::{Payload, Reply, Request};
use hotstick_drivers::canopen::{Address, AxisConfig, ConfigError, Master, Phase, Service, object};
use hotstick_sim::canopen::Injection;

use crate::bench::{Bench, START, lwa_4p, ms};

#[test]
fn drives_are_enabled_where_they_stand() {
    let mut bench = Bench::new(lwa_4p());
    bench.speed = 0.0;
    while bench.now < ms(3000) {
        bench.tick();
        assert!(bench.positions().iter().zip(START).all(|(now, start)| (now - start).abs() < 2e-5));
    }
    bench.assert_operating();
    assert!(bench.network.axes().all(|axis| axis.enabled && axis.mode == 7));
    for drive in bench.master.drives() {
        assert_eq!(
            (drive.name.as_str(), drive.mode),
            ("simulated LWA 4P joint", Some(Mode::InterpolatedPosition))
        );
        assert!(drive.watchdogs.heartbeat && drive.watchdogs.setpoints && !drive.watchdogs.guarding);
    }
}

#[test]
fn every_node_is_configured_before_the_first_sync() {
    let bench = Bench::moving(lwa_4p());
    let is_write = |frame: &Frame| {
        matches!(Service::of(frame), Some(Service::SdoRequest(_)))
            && matches!(Request::decode(frame.data()), Some(Request::Write(..)))
    };
    let last_write = bench.sent.iter().rposition(|(_, frame)| is_write(frame)).unwrap();
    let first_sync = bench.sent.iter().position(|(_, frame)| frame.id() == 0x80).unwrap();
    assert!(last_write < first_sync);
}

#[test]
fn nothing_is_enabled_unasked() {
    let mut bench = Bench::new(lwa_4p());
    bench.master = Master::new(lwa_4p().0).unwrap();
    bench.master.start(bench.now);
    bench.run_for(ms(3000));
    assert_eq!(bench.master.phase(), Phase::Standby);
    assert!(bench.network.axes().all(|axis| !axis.enabled && axis.braking_since.is_none()));
    assert!(bench.master.feedback().zip(START).all(|(axis, start)| (axis.position - start).abs() < 1e-5));
}

#[test]
fn a_missing_node_is_told_from_a_bus_with_errors() {
    let mut bench = Bench::new(lwa_4p());
    bench.network.inject(Injection::NodeSilent(2));
    let reason = bench.failure();
    assert!(reason.starts_with("joint 3 (node 5): no boot-up") && reason.contains("no errors"), "{reason}");
    assert!(bench.now < ms(5100));

    let mut bench = Bench::new(lwa_4p());
    bench.network.inject(Injection::WrongBitRate);
    let reason = bench.failure();
    assert!(
        reason.contains("no acknowledgement") && reason.contains("bit rate, the termination"),
        "{reason}"
    );
}

#[test]
fn an_adapter_that_is_deaf_for_a_while_is_waited_for_and_one_that_stays_so_is_named() {
    for recovers in [true, false] {
        let mut bench = Bench::new(lwa_4p());
        bench.drops = |_| true;
        bench.run_for(ms(2000));
        bench.extra.push(CanEvent::Fault(BusFault::AdapterSilent));
        if recovers {
            bench.drops = |_| false;
            bench.run_until(Phase::Operating);
        } else {
            assert!(bench.failure().contains("the SLCAN adapter has not sent one byte"));
        }
    }
}

#[test]
fn a_failed_step_is_named() {
    let mut bench = Bench::new(lwa_4p());
    bench.drops = |frame| frame.id() == 0x604 && frame.data()[1..4] == [0x00, 0x1A, 2];
    let reason = bench.failure();
    assert!(reason.starts_with("joint 2 (node 4): silent while mapping the PDOs, at 0x1A00:02"), "{reason}");

    let (mut master, network) = lwa_4p();
    master.axes[5].parameters.push(Parameter { address: Address::new(0x2345, 1), value: (1..10).collect() });
    let reason = Bench::new((master, network)).failure();
    assert!(
        reason.contains("refused 0x2345:01 while writing the device file's values: there is no such object"),
        "{reason}"
    );
}

#[test]
fn a_mode_that_the_drive_lacks_is_refused() {
    let (mut master, network) = lwa_4p();
    master.mode = Some(Mode::CyclicSynchronousPosition);
    let reason = Bench::new((master, network)).failure();
    assert!(reason.contains("no usable mode") && reason.ends_with("0x43"), "{reason}");
}

#[test]
fn an_io_node_is_not_taken_for_a_drive() {
    let (mut master, mut network) = lwa_4p();
    network.io.push((20, 0));
    master.axes.push(AxisConfig::rotary(20));
    assert!(Bench::new((master, network)).failure().contains("profile 401, not CiA 402"));
}

#[test]
fn a_drive_that_changes_mode_as_it_is_enabled_is_never_ready() {
    let mut bench = Bench::new(lwa_4p());
    while !bench.network.axes().any(|axis| axis.enabled) {
        bench.tick();
    }
    let change = Request::Write(object::MODE, Payload::Expedited(&[1]));
    bench.network.send(bench.now, Service::SdoRequest(6).frame(change.encode()));
    while bench.master.phase() == Phase::Enabling {
        bench.tick();
    }
    assert_eq!(bench.master.phase(), Phase::Stopping);
    assert_eq!(bench.failure(), "joint 4 (node 6): shows mode 1 instead of mode 7");
}

#[test]
fn a_stray_answer_does_not_derail_the_configuration() {
    let mut bench = Bench::new(lwa_4p());
    let stray = Service::SdoReply(3).frame(Reply::Written(Address::new(0x2222, 0)).encode());
    while bench.master.phase() == Phase::Configuring {
        bench.hear(stray);
        bench.tick();
    }
    bench.run_until(Phase::Operating);
}

#[test]
fn start_up_can_be_repeated_after_any_fault() {
    for injection in
        [Injection::DriveFault(1), Injection::NodeReboot(4), Injection::NodeSilent(0), Injection::BusOff]
    {
        let mut bench = Bench::moving(lwa_4p());
        bench.network.inject(injection);
        bench.run_until(Phase::Stopped);
        let stopped_at = bench.positions();
        bench.network.repair();
        bench.run_for(ms(10));
        bench.restart();
        bench.run_until(Phase::Operating);
        assert_eq!(bench.master.first_fault(), None);
        assert!(bench.positions().iter().zip(stopped_at).all(|(now, before)| (now - before).abs() < 2e-5));
    }
}

#[test]
fn what_cannot_fit_on_the_bus_is_refused() {
    let at = |bit_rate, period| {
        let mut config = lwa_4p().0;
        (config.bit_rate, config.sync_period, config.tick) = (bit_rate, ms(period), ms(1));
        config.validate()
    };
    assert_eq!((at(500_000, 10), at(1_000_000, 5)), (Ok(()), Ok(())));
    assert!(matches!(at(250_000, 8), Err(ConfigError::Overloaded(_))));
    assert_eq!((at(500_000, 4), at(1_000_000, 2)), (Ok(()), Ok(())));
    for (bit_rate, period, ending) in [
        (
            500_000,
            3,
            "113% of the 3 ms between SYNCs; the limit is 90%: lengthen the SYNC period to 4 ms, or raise the bit rate to 1000000",
        ),
        (250_000, 2, "lengthen the SYNC period to 9 ms, or raise the bit rate to 1000000"),
        (5_000_000, 2, "CAN FD is not supported: use 1000000"),
    ] {
        let refusal = at(bit_rate, period).unwrap_err().to_string();
        assert!(refusal.ends_with(ending), "{refusal}");
    }
    assert!(matches!(at(0, 10), Err(ConfigError::Overloaded(_))));
    assert!(matches!(at(500_000, 0), Err(ConfigError::Ticks { .. })));
}
