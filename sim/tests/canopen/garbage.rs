//! Seeded nonsense on the bus, in both directions.

use hotstick_drivers::can::Frame;
use hotstick_drivers::canopen::{Phase, describe, nmt};
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg32;

use crate::bench::{Bench, lwa_4p, ms};

/// A frame with one of the nodes' identifiers, often naming an object that they have.
fn nonsense(random: &mut Pcg32, bases: &[u32]) -> Frame {
    let indices =
        [0x1008, 0x1016, 0x1017, 0x1400, 0x1600, 0x1800, 0x1A00, 0x200E, 0x6040, 0x6060, 0x607D, 0x60C2u16];
    let mut data: [u8; 8] = random.random();
    if random.random() {
        data[0] = [0x2F, 0x2B, 0x23, 0x21, 0x40, 0x60, 0x00][random.random_range(0..7)];
        data[1..3].copy_from_slice(&indices[random.random_range(0..indices.len())].to_le_bytes());
        data[3] = random.random_range(0..3);
    }
    let id = bases[random.random_range(0..bases.len())] + random.random_range(3..9);
    let frame = Frame::try_new(id, false, &data[..random.random_range(0..24).min(8)]).unwrap();
    assert!(describe(&frame).is_some_and(|words| words.to_string().starts_with("node ")));
    frame
}

fn assert_starts_afresh(bench: &mut Bench) {
    bench.master.stop(bench.now);
    bench.run_until(Phase::Stopped);
    bench.network.send(bench.now, nmt::Command::ResetNode.frame(0));
    bench.run_for(ms(500));
    assert!(bench.network.axes().all(|axis| axis.velocity == 0.0 && axis.position.is_finite()));
    bench.restart();
    bench.run_until(Phase::Operating);
}

#[test]
fn the_master_outlives_any_frames_and_can_start_again() {
    for seed in 0..200 {
        let mut random = Pcg32::seed_from_u64(seed);
        let mut bench = Bench::new(lwa_4p());
        bench.run_for(ms(random.random_range(0..2000)));
        for _ in 0..300 {
            bench.hear(nonsense(&mut random, &[0x80, 0x180, 0x580, 0x580, 0x580, 0x700]));
            bench.tick();
        }
        assert_starts_afresh(&mut bench);
    }
}

#[test]
fn the_simulated_drives_outlive_any_frames() {
    for seed in 0..200 {
        let mut random = Pcg32::seed_from_u64(seed);
        let mut bench = Bench::new(lwa_4p());
        bench.run_for(ms(random.random_range(0..2000)));
        for _ in 0..1000 {
            bench.network.send(bench.now, nonsense(&mut random, &[0x200, 0x600, 0x600, 0x700]));
            bench.tick();
        }
        assert_starts_afresh(&mut bench);
    }
}
