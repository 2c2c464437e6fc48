//! How long bytes take on a line.

use core::time::Duration;

/// A start bit, eight data bits and a stop bit.
const BITS_PER_BYTE: u64 = 10;

/// The time that `bytes` occupy an 8N1 line. At a speed of zero they never arrive.
pub fn wire_time(bytes: usize, baud: u32) -> Duration {
    let bit_nanos = (bytes as u64).saturating_mul(BITS_PER_BYTE * 1_000_000_000);
    bit_nanos.checked_div(baud.into()).map_or(Duration::MAX, Duration::from_nanos)
}

/// The share of an 8N1 line that `bytes` take when sent `rate_hz` times a second. Over 1 cannot fit.
pub fn line_load(bytes: usize, rate_hz: f64, baud: u32) -> f64 {
    wire_time(bytes, baud).as_secs_f64() * rate_hz
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_short_frame_fits_at_200_hz_and_a_long_one_does_not() {
        assert!((line_load(27, 200.0, 115_200) - 54.0 / 115.2).abs() < 1e-6);
        assert!(line_load(91, 200.0, 115_200) > 1.0);
        assert!(line_load(1, 1.0, 0) > 1.0);
    }
}
