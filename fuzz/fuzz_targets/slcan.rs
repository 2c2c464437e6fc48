//! Whatever frame is found in any bytes is found again in its own encoding, straight after them.
#![no_main]

use hotstick_drivers::can::slcan::{Decoder, Line, encode};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut decoder = Decoder::default();
    let lines: Vec<_> = bytes.iter().chain(b"\r").filter_map(|&byte| decoder.push(byte)).collect();
    for line in lines {
        if let Line::Frame(frame) = line {
            assert!(encode(&frame).iter().filter_map(|&byte| decoder.push(byte)).eq([line]));
        }
    }
});
