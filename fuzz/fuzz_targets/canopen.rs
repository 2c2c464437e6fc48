//! The master and two simulated nodes talk, while both also hear any frames at all. A stop must still end.
#![no_main]

use std::time::Duration;

use hotstick_drivers::can::{BusFault, CanEvent, Frame};
use hotstick_drivers::canopen::{AxisConfig, IoConfig, Master, MasterConfig, Phase, describe};
use hotstick_sim::canopen::{Network, NetworkConfig};

libfuzzer_sys::fuzz_target!(|input: Vec<(u8, u8, u8, [u8; 8])>| {
    let io = vec![IoConfig { node: 2, kept_outputs: 1 }];
    let mut master =
        Master::new(MasterConfig { io, ..MasterConfig::new(vec![AxisConfig::rotary(3)]) }).unwrap();
    let mut network = Network::new(&NetworkConfig { io: vec![(2, 0)], ..NetworkConfig::lwa_4p(&[0.0], 1) });
    let mut now = Duration::ZERO;
    master.start(now);
    master.enable();
    let mut run = |master: &mut Master, network: &mut Network, ticks: u8, mut event: Option<CanEvent>| {
        for _ in 0..ticks {
            now += Duration::from_millis(5);
            network.advance(now);
            master.receive(now, event.take().into_iter().chain(std::iter::from_fn(|| network.poll())));
            master.transmit(now, |frame| network.send(now, frame));
        }
        now
    };
    for (ticks, target, len, data) in input.into_iter().take(32) {
        let id = u32::from(target & 0xF) << 7 | u32::from(target >> 4 & 3);
        let frame = Frame::try_new(id, false, &data[..usize::from(len & 0xF).min(8)]).unwrap();
        assert!(describe(&frame).is_none_or(|words| !words.to_string().is_empty()));
        let event = match target >> 6 {
            0 => Some(CanEvent::Frame(frame)),
            1 => BusFault::from_error_frame(len.into(), &data).map(CanEvent::Fault),
            _ => None,
        };
        if event.is_none() {
            network.send(Duration::ZERO, frame);
        }
        run(&mut master, &mut network, ticks.max(1), event);
    }
    let now = run(&mut master, &mut network, 1, None);
    master.stop(now);
    run(&mut master, &mut network, 201, None);
    assert_eq!(master.phase(), Phase::Stopped);
});
