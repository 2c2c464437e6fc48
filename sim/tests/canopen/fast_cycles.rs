//! Cycles that leave room for one service frame at a time.

use hotstick_drivers::can::Frame;
use hotstick_drivers::canopen::cia402::Control;
use hotstick_drivers::canopen::{Phase, Service};

use crate::bench::{START, Setup, ms, variable};

fn at_1_mbit(mut setup: Setup, axes: usize, period_ms: u64) -> Setup {
    setup.master.axes.truncate(axes);
    setup.network.drives.truncate(axes);
    (setup.master.bit_rate, setup.network.bit_rate) = (1_000_000, 1_000_000);
    (setup.master.sync_period, setup.master.tick) = (ms(period_ms), ms(period_ms) / 5);
    setup
}

#[test]
fn two_axes_run_at_1_khz_and_six_at_500_hz_with_either_watchdog() {
    let guarded = Setup::PLAIN.replace("[1016sub1]", "[2001]")
        + &variable("100C", 6, "rw", 0)
        + &variable("100D", 5, "rw", 0);
    for (axes, period_ms, steady_us, file) in
        [(2, 1, 555, Setup::PLAIN), (6, 2, 1555, Setup::PLAIN), (6, 2, 1555, &guarded)]
    {
        let mut bench = at_1_mbit(Setup::from_file(file), axes, period_ms).moving();
        assert_eq!(bench.master.bus_load().every_cycle.as_micros(), steady_us);
        assert!(bench.master.drives().all(|drive| drive.watchdogs.guarding == (file == guarded)));
        assert_eq!(bench.master.warnings(), Default::default());

        let spare_bits = 900 * period_ms as u32 - steady_us as u32;
        let is_sync = |frame: &Frame| Service::of(frame) == Some(Service::Sync);
        for cycle in bench.sent.split(|(_, frame)| is_sync(frame)).skip(1) {
            let services =
                cycle.iter().filter(|(_, frame)| !matches!(Service::of(frame), Some(Service::Rpdo { .. })));
            assert!(
                services.map(|(_, frame)| frame.worst_case_bits()).sum::<u32>() <= spare_bits,
                "{cycle:?}"
            );
        }
        // Every watchdog was being fed, and so trips now.
        bench.stall(ms(400));
        assert!(bench.network.axes().all(|axis| !axis.enabled && axis.velocity == 0.0));
    }
}

#[test]
fn answers_that_catch_up_after_a_delay_are_not_taken_for_a_second_nodes() {
    let mut bench = at_1_mbit(Setup::plain(), 2, 1).standing();
    bench.run_until(Phase::Operating);
    bench.drops = |frame| Service::of(frame) == Some(Service::Sync);
    bench.run_for(ms(8));
    bench.drops = |_| false;
    let counts = (START[0] * 1000f64.to_degrees()).round() as i32;
    let [p0, p1, p2, p3] = counts.to_le_bytes();
    let mut answer_twice = |cycles| {
        for _ in 0..cycles {
            bench.hear(Service::Tpdo { number: 1, node: 3 }.frame([0x37, 0x12, p0, p1, p2, p3]));
            bench.run_for(ms(1));
        }
        bench.reason()
    };
    assert_eq!(answer_twice(8), "no fault");
    assert!(answer_twice(6).contains("two nodes answer to this id"));
}

#[test]
fn a_drive_without_the_mode_or_the_torque_limit_is_refused_for_that() {
    let mut setup = Setup::lwa_4p();
    setup.options[1].control = Control::Torque;
    let reason = setup.bench().failure();
    assert!(
        reason.ends_with("(node 4): does not take mode 10 (cyclic synchronous torque); 0x6502 lists 0x43"),
        "{reason}"
    );

    let mut setup = Setup::lwa_4p();
    setup.options[0].max_torque = Some(0.5);
    assert!(setup.bench().failure().contains("refused 0x6072:00 (max torque) while limiting its torque"));
}
