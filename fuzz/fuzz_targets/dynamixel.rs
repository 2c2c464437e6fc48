//! The driver and the simulated motors talk, while both also hear raw bytes and well-framed nonsense.
#![no_main]

use std::time::Duration;

use hotstick_drivers::dynamixel::{Bus, Packet, Protocol, Settings};

libfuzzer_sys::fuzz_target!(|input: (bool, Vec<(u8, u8, u8, &[u8])>)| {
    let protocol = if input.0 { Protocol::V1 } else { Protocol::V2 };
    let settings = Settings { protocol, ..Settings::default() };
    let mut driver = Bus::new(settings);
    let mut motors = hotstick_sim::dynamixel::Bus::new(protocol, &settings.ids, 1_000_000, 1);
    driver.set_speeds([15.0, -15.0]);
    let mut now = Duration::ZERO;
    for (cycles, id, code, bytes) in input.1 {
        let framed = Packet::new(id, code, [bytes]).map(|packet| packet.encode(protocol));
        let mut heard = framed.filter(|_| cycles < 128).map_or(bytes.to_vec(), |framed| framed.to_vec());
        motors.receive(&heard);
        for _ in 0..=cycles % 32 {
            now += Duration::from_millis(10);
            motors.advance(now, |_, _| 0.3);
            heard.extend(std::iter::from_fn(|| motors.transmit()).flat_map(|chunk| chunk.to_vec()));
            let mut rest = &heard[..];
            while let Some((_, feedback)) = driver.receive(now, &mut rest) {
                assert!(feedback.turns.is_finite());
            }
            assert!(rest.is_empty());
            heard.clear();
            motors.receive(&driver.poll(now));
        }
    }
});
