//! Both devices' packet: two fixed-point numbers of 28 bits, at seven bits a byte. Its last byte has the top bit.

use hotstick_runtime::tasks::serial::{SerialPort, drain};
use hotstick_runtime::{drivers::serial::Chunk, executive::Job};

pub fn packet(values: [f64; 2]) -> Chunk {
    let bits = values.iter().fold(0, |bits, value| (bits << 28) | ((value * 1e5) as i64 & 0xFFF_FFFF));
    let bytes: [u8; 8] = std::array::from_fn(|n| (bits >> (49 - 7 * n)) as u8 & 0x7F | u8::from(n == 7) << 7);
    Chunk::new(&bytes).unwrap_or_default()
}

/// Holds the latest bits.
#[derive(Default)]
pub struct Decoder(i64);

impl Decoder {
    pub fn push(&mut self, byte: u8) -> Option<[f64; 2]> {
        self.0 = (self.0 << 7) | i64::from(byte & 0x7F);
        (byte >= 0x80).then(|| [8, 36].map(|skip| ((self.0 << skip) >> 36) as f64 / 1e5))
    }

    /// The newest packet. A broken line gives none.
    pub fn read(&mut self, port: &mut SerialPort, job: &mut Job) -> Option<[f64; 2]> {
        let mut newest = None;
        drain(port, job, |bytes| newest = bytes.iter().fold(newest, |last, &byte| self.push(byte).or(last)))
            .ok()?;
        newest
    }
}
