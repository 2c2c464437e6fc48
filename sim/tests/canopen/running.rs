//! Following setpoints, and riding out what must be ridden out.

use hotstick_drivers::canopen::{AxisConfig, IoConfig, MasterConfig, Phase};
use hotstick_sim::canopen::{Injection, Mechanics, NetworkConfig};

use crate::bench::{Bench, SPEED, lwa_4p, ms};

fn lwa_4p_at(bit_rate: u32, period_ms: u64, tick_ms: u64) -> (MasterConfig, NetworkConfig) {
    let (master, network) = lwa_4p();
    (
        MasterConfig { bit_rate, sync_period: ms(period_ms), tick: ms(tick_ms), ..master },
        NetworkConfig { bit_rate, ..network },
    )
}

fn assert_arrives(bench: &mut Bench, tolerance: f64) {
    bench.speed = 0.0;
    bench.run_for(ms(1000));
    bench.assert_operating();
    for (position, setpoint) in bench.positions().iter().zip(&bench.setpoints) {
        assert!((position - setpoint).abs() < tolerance, "at {position}, told {setpoint}");
    }
}

#[test]
fn axes_move_smoothly_at_every_sync_period() {
    for (bit_rate, period, tick) in [(500_000, 25, 5), (500_000, 10, 2), (1_000_000, 5, 1), (250_000, 50, 5)]
    {
        let mut bench = Bench::moving(lwa_4p_at(bit_rate, period, tick));
        for _ in 0..1000 {
            bench.tick();
            // The factory's interpolation period would make the axes sprint and wait.
            assert!(bench.network.axes().all(|axis| (axis.velocity - SPEED).abs() < 0.01), "{period} ms");
        }
        assert_arrives(&mut bench, 1e-5);
        assert_eq!(bench.master.warnings(), Default::default());
    }
}

#[test]
fn sync_goes_first_and_on_the_grid() {
    let bench = Bench::moving(lwa_4p());
    let syncs: Vec<_> = bench.sent.windows(2).filter(|pair| pair[1].1.id() == 0x80).collect();
    assert!(syncs.len() > 24);
    assert!(syncs.iter().all(|pair| pair[0].0 < pair[1].0 && pair[1].0.as_millis() % 25 == 0));
}

#[test]
fn one_frame_in_a_hundred_may_be_lost() {
    for seed in 0..40 {
        let (master, network) = lwa_4p();
        let mut bench = Bench::new((master, NetworkConfig { seed, ..network }));
        bench.network.inject(Injection::FrameLoss(0.01));
        bench.run_until(Phase::Operating);
        for speed in [1.0, -1.0, 0.01, -0.4] {
            bench.speed = speed;
            bench.run_for(ms(5000));
        }
        assert_arrives(&mut bench, 1e-5);
        assert!(bench.master.warnings().missed_feedback > 0);
    }
}

#[test]
fn a_stall_of_30_ms_is_ridden_out_wherever_it_falls() {
    for (bit_rate, period, tick) in [(500_000, 25, 5), (1_000_000, 5, 1)] {
        let mut bench = Bench::new(lwa_4p_at(bit_rate, period, tick));
        while bench.now < ms(8000) {
            bench.run_for(ms(100 + tick));
            bench.stall(ms(30));
        }
        assert_arrives(&mut bench, 1e-5);
    }
}

#[test]
fn coasting_past_a_paused_setpoint_is_no_following_error() {
    for (bit_rate, period, tick) in [(500_000, 25, 5), (500_000, 10, 2), (1_000_000, 5, 1)] {
        for delay in 0..5 {
            let (mut master, network) = lwa_4p_at(bit_rate, period, tick);
            master.axes.iter_mut().for_each(|axis| axis.following_error = 0.004);
            let mut bench = Bench::moving((master, network));
            bench.speed = 0.6;
            bench.run_for(ms(500 + delay * tick));
            // The stall costs the servo two jobs, and it goes on from where it was.
            bench.stall(ms(30));
            bench.paused_until = bench.now + ms(25);
            bench.run_for(ms(500));
            assert_arrives(&mut bench, 1e-5);
        }
    }
}

#[test]
fn a_lost_diagnostic_read_is_only_a_warning() {
    let mut bench = Bench::moving(lwa_4p());
    bench.drops = |frame| frame.id() >> 7 == 0x600 >> 7;
    bench.run_for(ms(3000));
    assert_arrives(&mut bench, 1e-5);
    assert!(bench.master.warnings().repeated_requests > 0);
}

#[test]
fn twelve_push_rods_that_count_backwards() {
    let mechanics =
        Mechanics { counts_per_unit: -1e6, max_speed: 0.02, max_acceleration: 0.5, ..Mechanics::LWA_4P };
    let rod = |node| AxisConfig { counts_per_unit: -1e6, following_error: 0.001, ..AxisConfig::rotary(node) };
    let mut network = NetworkConfig::lwa_4p(&[0.1; 12], 1);
    network.drives.iter_mut().for_each(|drive| drive.mechanics = mechanics);
    let mut bench = Bench::new((MasterConfig::new((3..15).map(rod).collect()), network));
    bench.speed = 0.017;
    bench.run_until(Phase::Operating);
    bench.run_for(ms(2000));
    assert_arrives(&mut bench, 1e-6);
    assert!(bench.positions().iter().all(|position| (position - 0.134).abs() < 0.001));
}

fn with_a_claw_and_a_trigger() -> Bench {
    const CLAW: u8 = 0b01;
    let (mut master, mut network) = lwa_4p();
    master.io.push(IoConfig { node: 20, kept_outputs: CLAW });
    network.io.push((20, CLAW));
    let mut bench = Bench::new((master, network));
    while bench.master.phase() != Phase::Operating {
        assert!(bench.network.outputs().eq([CLAW]) && bench.now < ms(5000), "{}", bench.reason());
        bench.tick();
    }
    bench.master.set_outputs(0, 0b11);
    bench.network.set_inputs(0, 0xA5);
    bench.run_for(ms(60));
    assert!(bench.network.outputs().eq([0b11]) && bench.master.inputs().eq([0xA5]));
    bench
}

#[test]
fn a_claw_keeps_its_grip_through_a_stop_and_the_masters_death() {
    let mut stopped = with_a_claw_and_a_trigger();
    stopped.master.stop(stopped.now);
    stopped.run_until(Phase::Stopped);
    assert!(stopped.network.outputs().eq([0b01]));

    let mut killed = with_a_claw_and_a_trigger();
    killed.stall(ms(200));
    assert!(killed.network.outputs().eq([0b01]));
}
