//! Every way of coming to a stop, and how long it takes.

use hotstick_drivers::can::{CanEvent, Frame};
use hotstick_drivers::canopen::eds::Parameter;
use hotstick_drivers::canopen::{Phase, Source, object};
use hotstick_sim::canopen::Injection;

use crate::bench::{Bench, START, lwa_4p, ms};

#[test]
fn a_requested_stop_brakes_all_axes_at_one_sync_and_is_confirmed() {
    let mut bench = Bench::moving(lwa_4p());
    let asked = bench.now;
    bench.master.stop(asked);
    assert_eq!(bench.failure(), "no fault");
    let braking = bench.last_braking();
    assert!(braking - asked < ms(35) && bench.network.axes().all(|axis| axis.braking_since == Some(braking)));
    assert_eq!(bench.master.unconfirmed().count(), 0);

    // The watchdogs are disarmed, so the silence that follows draws no emergency message.
    bench.stall(ms(1000));
    let is_emergency = |event| matches!(event, CanEvent::Frame(frame) if frame.id() >> 7 == 1);
    assert!(!std::iter::from_fn(|| bench.network.poll()).any(is_emergency));
}

#[test]
fn braking_begins_in_time_whenever_the_fault_falls() {
    let table = [
        (Injection::DriveFault(2), 100, "joint 3 (node 5): reported a fault: over-current (EMCY 0x2310)", 0),
        (Injection::NodeReboot(0), 100, "joint 1 (node 3): rebooted", 0),
        (Injection::NodeSilent(5), 250, "joint 6 (node 8): fell silent", 1),
        (Injection::BusOff, 250, "CAN bus: the CAN controller went bus-off", 6),
        (Injection::TransmitBlocked, 250, "CAN bus: the CAN transmit queue is full", 6),
        (Injection::JointStuck(3), 1000, "joint 4 (node 6): following error", 0),
    ];
    for (injection, limit, cause, unconfirmed) in table {
        for delay in 0..10 {
            let mut bench = Bench::moving(lwa_4p());
            bench.run_for(ms(5 * delay));
            let injected = bench.now;
            bench.network.inject(injection);
            let reason = bench.failure();
            assert!(reason.starts_with(cause), "{reason}");
            assert!(
                bench.last_braking() - injected < ms(limit),
                "{injection:?}: {:?}",
                bench.last_braking() - injected
            );
            assert_eq!(bench.master.unconfirmed().count(), unconfirmed, "{injection:?}");
        }
    }
}

#[test]
fn a_joint_that_sticks_while_creeping_is_found_within_a_second() {
    let mut bench = Bench::new(lwa_4p());
    bench.speed = 0.002;
    bench.run_for(ms(5000));
    bench.assert_operating();
    let injected = bench.now;
    bench.network.inject(Injection::JointStuck(1));
    assert!(bench.failure().starts_with("joint 2 (node 4): is stuck"));
    assert!(bench.last_braking() - injected < ms(1000));
}

#[test]
fn the_drives_stop_by_themselves_when_the_master_dies() {
    let mut bench = Bench::moving(lwa_4p());
    let died = bench.now;
    bench.stall(ms(400));
    assert!(bench.last_braking() - died < ms(160));

    // If it was only stalled, it blames itself and still gets the drives' confirmation.
    assert!(bench.failure().contains("the sync task stalled for 405 ms"));
    assert_eq!((bench.master.consequences().len(), bench.master.unconfirmed().count()), (6, 0));
}

#[test]
fn a_stall_of_any_length_is_ridden_out_or_blamed() {
    for (delay, stall) in (0..5).flat_map(|delay| (6..40).map(move |stall| (ms(5 * delay), ms(5 * stall)))) {
        let mut bench = Bench::moving(lwa_4p());
        bench.run_for(delay);
        bench.stall(stall);
        bench.run_for(ms(1000));
        let reason = bench.reason();
        assert!(reason == "no fault" || reason.contains("the sync task stalled"), "{stall:?}: {reason}");
    }
}

#[test]
fn an_overrun_is_named_and_its_clearing_restarts_nothing() {
    let mut bench = Bench::moving(lwa_4p());
    bench.hear(Frame::new(0x83, [0; 8]));
    bench.run_for(ms(100));
    bench.assert_operating();

    bench.hear(Frame::new(0x88, [0x10, 0x81, 0x11, 0, 0, 0, 0, 0]));
    bench.hear(Frame::new(0x88, [0; 8]));
    assert_eq!(bench.failure(), "joint 6 (node 8): reported a fault: CAN overrun (EMCY 0x8110)");
    let stopped_at = bench.positions();
    bench.run_for(ms(500));
    assert_eq!(bench.positions(), stopped_at);
}

#[test]
fn the_joint_at_its_limit_is_named_apart_from_what_follows() {
    let (mut master, network) = lwa_4p();
    let limit = ((START[3] + 0.3) * master.axes[3].counts_per_unit) as i32;
    master.axes[3]
        .parameters
        .push(Parameter { address: object::MAX_POSITION, value: limit.to_le_bytes().into_iter().collect() });
    let mut bench = Bench::moving((master, network));
    bench.run_until(Phase::Stopping);
    bench.network.inject(Injection::DriveFault(0));
    assert_eq!(bench.failure(), "joint 4 (node 6): reached an internal limit (statusword bit 11)");
    let others: Vec<_> = bench.master.consequences().iter().map(|fault| fault.origin).collect();
    assert_eq!(others, [Source::Axis { index: 0, node: 3 }]);
}

#[test]
fn a_cut_supply_is_one_fault_of_the_bus() {
    let mut bench = Bench::moving(lwa_4p());
    (0..6).for_each(|axis| bench.network.inject(Injection::NodeSilent(axis)));
    assert!(bench.failure().starts_with("CAN bus: every node fell silent"));
}

#[test]
fn a_drive_that_misses_the_stop_in_its_pdo_is_not_called_stopped() {
    let mut bench = Bench::moving(lwa_4p());
    bench.drops = |frame| matches!(frame.id(), 0x204 | 0x604);
    bench.master.stop(bench.now);
    while bench.master.unconfirmed().count() > 1 {
        bench.tick();
    }
    assert_eq!(bench.master.phase(), Phase::Stopping);
    assert!(bench.master.unconfirmed().eq([Source::Axis { index: 1, node: 4 }]));
}

#[test]
fn a_second_master_and_a_bad_setpoint_stop_the_drives() {
    let mut bench = Bench::moving(lwa_4p());
    bench.hear(Frame::new(0x80, []));
    assert!(bench.failure().contains("another master"));

    let mut bench = Bench::moving(lwa_4p());
    bench.setpoints[4] = f64::NAN;
    assert!(bench.failure().starts_with("joint 5 (node 7): was given a setpoint that is not a number"));
}
