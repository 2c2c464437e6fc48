//! The driver and the simulated sensor talk, while both also hear raw bytes and well-framed nonsense.
#![no_main]

use std::time::Duration;

use hotstick_drivers::lpms::{Command, Frame, Lpms, Settings};
use hotstick_sim::lpms::{Model, Sensor};

libfuzzer_sys::fuzz_target!(|input: Vec<(u8, u8, &[u8])>| {
    let (mut driver, mut sensor) = (Lpms::new(Settings::default()), Sensor::new(&Model::draw(1)));
    let mut now = Duration::ZERO;
    for (cycles, command, data) in input {
        let framed = Frame { id: 1, command: Command(command.into()), data }.encode();
        let mut heard = framed.filter(|_| cycles < 128).map_or(data.to_vec(), |framed| framed.to_vec());
        sensor.receive(&heard);
        for _ in 0..=cycles % 32 {
            now += Duration::from_millis(5);
            sensor.advance(now, |_| [20.0, 0.0, -45.0].into());
            heard.extend(std::iter::from_fn(|| sensor.transmit()).flat_map(|chunk| chunk.to_vec()));
            let mut rest = &heard[..];
            while let Some(reading) = driver.receive(&mut rest) {
                assert!(reading.field_ut.iter().all(|value| value.is_finite()));
            }
            assert!(rest.is_empty());
            heard.clear();
            sensor.receive(&driver.poll(now).unwrap_or_default());
        }
    }
});
