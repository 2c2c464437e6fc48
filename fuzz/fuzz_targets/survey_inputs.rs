//! UBX, S.Bus and the measurement port: any bytes, and then a good frame that must be found.
#![no_main]

use std::iter::from_fn;
use std::time::Duration;

use hotstick_drivers::{measurement, sbus, ubx};

/// Enough to outlast the longest frame that garbage can claim to start.
const COPIES: usize = 12;

libfuzzer_sys::fuzz_target!(|input: (u8, &[u8])| {
    let (id, bytes) = input;

    let framed: Vec<u8> = ubx::Frame { class: 1, id, payload: bytes }.bytes().collect();
    let message = ubx::Message::Dop(ubx::NavDop { itow_ms: 7, hdop: 0.5, vdop: 1.25 });
    let stream = [&framed[..], bytes, &message.encode().repeat(COPIES)].concat();
    let (mut decoder, mut rest) = (ubx::Decoder::default(), &stream[..]);
    assert_eq!(
        from_fn(|| decoder.decode(&mut rest)).inspect(|found| drop(found.encode())).last(),
        Some(message)
    );

    let record = measurement::Record::new(id, Duration::ZERO, [0.5]).unwrap();
    let stream = [bytes, &record.encode().repeat(COPIES)].concat();
    let (mut decoder, mut rest) = (measurement::Decoder::default(), &stream[..]);
    assert_eq!(from_fn(|| decoder.decode(&mut rest)).last(), Some(record));

    let mut receiver = sbus::Receiver::new(sbus::Scaling::Since45, Duration::ZERO);
    receiver.receive(Duration::ZERO, bytes);
    receiver.gap();
    receiver.receive(Duration::ZERO, &sbus::encode([1001; sbus::CHANNELS]).repeat(3));
    assert_eq!(receiver.pulse_us(Duration::ZERO, usize::from(id) % sbus::CHANNELS), Some(1500));
});
