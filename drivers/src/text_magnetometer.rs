//! Any magnetometer, as a line of text for each sample: `microseconds,bx,by,bz`, with the field in µT.
//!
//! A line may end in `*HH`, as in NMEA: the XOR of the bytes before the star, in hexadecimal. The sensor is never
//! written to. Nothing here allocates, or does I/O.

use core::time::Duration;

use arrayvec::ArrayVec;
use serde::{Deserialize, Serialize};
use thiserror::Error;

use crate::lpms::Reading;

/// The rate of the counter that a line begins with. It wraps at 32 bits, as an Arduino's `micros()` does.
pub const COUNTER_HZ: u32 = 1_000_000;
/// The length of a line with a full counter, three fields like `-123.456`, and CR LF.
pub const LINE_BYTES: usize = 39;

const LONGEST_LINE: usize = 96;
/// Ten times the range of a compass chip.
const LARGEST_UT: f32 = 50_000.0;
/// A board may restart when its port is opened, and wait in its bootloader.
const START_TIMEOUT: Duration = Duration::from_secs(5);
/// So many good lines in a row, or lines with a checksum, are no accident.
const CONVINCING: u8 = 2;

/// The line for one sample, to a nanotesla.
pub fn encode(microseconds: u32, field_ut: [f64; 3]) -> ArrayVec<u8, LONGEST_LINE> {
    let mut line = ArrayVec::new();
    push_digits(&mut line, microseconds.into(), 1);
    for value in field_ut {
        line.push(b',');
        if !value.is_finite() {
            line.extend(*b"nan");
            continue;
        }
        let nanotesla = (value.abs() * 1e3).round() as u64;
        line.extend((value < 0.0).then_some(b'-'));
        push_digits(&mut line, nanotesla / 1000, 1);
        line.push(b'.');
        push_digits(&mut line, nanotesla % 1000, 3);
    }
    line.push(b'\n');
    line
}

fn push_digits(line: &mut ArrayVec<u8, LONGEST_LINE>, number: u64, at_least: u32) {
    let digits = at_least.max(number.checked_ilog10().map_or(1, |log| log + 1));
    line.extend((0..digits).rev().map(|place| b'0' + (number / 10_u64.pow(place) % 10) as u8));
}

/// Why a sensor cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Error, Serialize, Deserialize)]
#[expect(missing_docs, reason = "the messages say it")]
#[non_exhaustive]
pub enum TextError {
    #[error("not one byte came: check the port, the cable and the power")]
    NoBytes,
    #[error(
        "{bytes} bytes came but no valid line: check the baud rate, and that it sends `microseconds,bx,by,bz`"
    )]
    NoLines { bytes: u64 },
}

/// The driver of one sensor on its own port. A line that is not a sample is dropped, whatever it is.
#[derive(Clone, Debug, Default)]
pub struct TextMagnetometer {
    line: ArrayVec<u8, LONGEST_LINE>,
    is_too_long: bool,
    bytes: u64,
    /// Both count up to [`CONVINCING`].
    good_lines: u8,
    summed_lines: u8,
    first_poll: Option<Duration>,
    error: Option<TextError>,
}

impl TextMagnetometer {
    /// Takes bytes off `input` up to the next reading, whose counter is in microseconds. Call it until it returns
    /// `None`.
    pub fn receive(&mut self, input: &mut &[u8]) -> Option<Reading> {
        while let Some(&byte) = input.split_off_first() {
            self.bytes += 1;
            if !matches!(byte, b'\n' | b'\r') {
                self.is_too_long |= self.line.try_push(byte).is_err();
            } else if !self.line.is_empty()
                && let Some(reading) = self.end_line()
            {
                return Some(reading);
            }
        }
        None
    }

    /// Call it every cycle, after [`receive`](Self::receive).
    pub fn poll(&mut self, now: Duration) {
        if !self.is_streaming() && now.saturating_sub(*self.first_poll.get_or_insert(now)) > START_TIMEOUT {
            let bytes = self.bytes;
            self.error.get_or_insert(if bytes == 0 {
                TextError::NoBytes
            } else {
                TextError::NoLines { bytes }
            });
        }
    }

    /// Whether samples have begun to come, and are passed on.
    pub fn is_streaming(&self) -> bool {
        self.good_lines == CONVINCING && self.error.is_none()
    }

    /// Why the driver has given up, if it has.
    pub fn error(&self) -> Option<TextError> {
        self.error
    }

    /// The first line is never passed on: the port may have been opened in the middle of it.
    fn end_line(&mut self) -> Option<Reading> {
        let (line, is_too_long) = (self.line.take(), core::mem::take(&mut self.is_too_long));
        let text = str::from_utf8(&line).ok().filter(|_| !is_too_long);
        let reading = text.and_then(|text| self.checked(text.trim())).and_then(parse);
        if self.good_lines < CONVINCING {
            self.good_lines = if reading.is_some() { self.good_lines + 1 } else { 0 };
        }
        reading.filter(|_| self.is_streaming())
    }

    /// The line without its checksum. A sensor that sends them must do so always, since noise can hit the star.
    fn checked<'a>(&mut self, line: &'a str) -> Option<&'a str> {
        let Some((text, sum)) = line.split_once('*') else {
            return (self.summed_lines < CONVINCING).then_some(line);
        };
        let is_intact = u8::from_str_radix(sum, 16) == Ok(text.bytes().fold(0, |sum, byte| sum ^ byte));
        self.summed_lines = CONVINCING.min(self.summed_lines + u8::from(is_intact && sum.len() == 2));
        is_intact.then_some(text)
    }
}

fn parse(text: &str) -> Option<Reading> {
    let mut fields = text.split(',').map(str::trim);
    // A counter that is signed, or has 64 bits, wraps to the same.
    let counter = fields.next()?.parse::<i64>().ok()? as u32;
    let mut axis = || fields.next()?.parse().ok().filter(|value: &f32| value.abs() <= LARGEST_UT);
    let field_ut = [axis()?, axis()?, axis()?];
    fields.next().is_none().then_some(Reading { counter, field_ut })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn counters(text: &[u8]) -> Vec<u32> {
        let mut driver = TextMagnetometer::default();
        let readings = text
            .chunks(7)
            .flat_map(|mut input| std::iter::from_fn(|| driver.receive(&mut input)).collect::<Vec<_>>());
        readings.map(|reading| reading.counter).collect()
    }

    #[test]
    fn what_is_written_is_read() {
        let line = encode(u32::MAX, [-0.0504, 12.0, 1600.9996]);
        assert_eq!(&line[..], b"4294967295,-0.050,12.000,1601.000\n");
        let reading = TextMagnetometer::default().receive(&mut &line.repeat(2)[..]);
        assert_eq!(reading, Some(Reading { counter: u32::MAX, field_ut: [-0.05, 12.0, 1601.0] }));
    }

    #[test]
    fn lines_are_taken_as_boards_print_them_and_all_else_is_dropped() {
        let text = b"Sensor found!\r\nus,x,y,z\r\n1,1,2,3\r\n2, 1.5, -2, 3e1\r\n-1,1,2,3\r4294967299,1,2,3\n\
                     5,1,2\n6,1,2,3,4\n7,nan,2,3\n8,ovf,2,3\n9,1,2,\xff3\n10,1e9,2,3\n11,1,2,3\n12,1,2,3";
        assert_eq!(counters(text), [2, u32::MAX, 3, 11]);
        let long = format!("1,1,2,3\n2,1,2,3\n3,1,2,3.{}x\n4,1,2,3\n", "0".repeat(200));
        assert_eq!(counters(long.as_bytes()), [2, 4]);
    }

    #[test]
    fn a_sensor_that_sends_checksums_is_held_to_them() {
        assert_eq!(counters(b"1,1,2,3*2D\n2,1,2,3*2e\n3,1,2,4*2F\n4,1,2,3528\n5,1,2,3*29\n"), [2, 5]);
    }

    #[test]
    fn another_device_is_told_from_a_dead_port() {
        let mut driver = TextMagnetometer::default();
        driver.poll(Duration::ZERO);
        assert_eq!(driver.receive(&mut &b"1.0 2.0 3.0\n"[..]), None);
        driver.poll(2 * START_TIMEOUT);
        assert_eq!(driver.error(), Some(TextError::NoLines { bytes: 12 }));
    }
}
