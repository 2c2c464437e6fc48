//! The LPBUS frame: `3A`, sensor id, command, length, data, sum, `0D 0A`. All is little-endian.

use arrayvec::ArrayVec;

use super::RATES_HZ;
use crate::serial::{Reassembler, Scan, may_start_with};

const START: u8 = 0x3A;
const END: [u8; 2] = [0x0D, 0x0A];
const HEADER: usize = 7;
pub(super) const OVERHEAD: usize = HEADER + 4;
/// The counter and all 26 values as floats.
const MAX_DATA: usize = 108;
const MAX_FRAME: usize = MAX_DATA + OVERHEAD;

/// A command number of the 2-series. A reply to a `GET` carries the same number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Command(pub u16);

#[expect(missing_docs, reason = "the names are the vendor's")]
impl Command {
    pub const ACK: Self = Self(0);
    pub const NACK: Self = Self(1);
    pub const GET_CONFIG: Self = Self(4);
    pub const GET_STATUS: Self = Self(5);
    pub const COMMAND_MODE: Self = Self(6);
    pub const STREAM_MODE: Self = Self(7);
    pub const SENSOR_DATA: Self = Self(9);
    pub const SET_OUTPUTS: Self = Self(10);
    pub const SET_RATE: Self = Self(11);
    pub const GET_ID: Self = Self(21);
    pub const SET_FIELD_RANGE: Self = Self(33);
    pub const GET_FIELD_RANGE: Self = Self(34);
    pub const SET_PRECISION: Self = Self(75);
}

/// Bits of the status word.
pub mod status {
    /// The sensor takes settings.
    pub const COMMAND_MODE: u32 = 1 << 0;
    /// The sensor sends data packets unasked.
    pub const STREAMING: u32 = 1 << 1;
    /// The magnetometer chip did not start.
    pub const MAGNETOMETER_FAILED: u32 = 1 << 7;
}

/// The configuration word, which decides the rate and the layout of data packets.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Config(pub u32);

impl Config {
    /// The bits that hold the index into [`RATES_HZ`].
    pub const RATE: u32 = 0b111;
    /// The output bit of the magnetometer.
    pub const MAGNETOMETER: u32 = 1 << 10;
    /// All the output bits.
    pub const OUTPUTS: u32 = 0b10_1111_0111_1110 << 8;
    /// Values are scaled 16-bit integers instead of floats.
    pub const INTEGERS: u32 = 1 << 22;

    /// Packets a second, unless the code is not a known one.
    pub fn rate_hz(self) -> Option<u32> {
        RATES_HZ.get((self.0 & Self::RATE) as usize).copied()
    }

    pub(super) fn is_field_only(self) -> bool {
        self.0 & (Self::OUTPUTS | Self::INTEGERS) == Self::MAGNETOMETER
    }
}

/// One frame, in either direction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame<'a> {
    /// The sensor that is addressed, or that answers.
    pub id: u16,
    /// What is asked or answered.
    pub command: Command,
    /// The payload.
    pub data: &'a [u8],
}

impl Frame<'_> {
    /// The bytes on the wire, or `None` if the data is longer than any sensor's.
    pub fn encode(&self) -> Option<ArrayVec<u8, MAX_FRAME>> {
        let mut bytes = ArrayVec::new();
        bytes.push(START);
        for word in [self.id, self.command.0, self.data.len() as u16] {
            bytes.extend(word.to_le_bytes());
        }
        bytes.try_extend_from_slice(self.data).ok()?;
        bytes.try_extend_from_slice(&sum(&bytes[1..]).to_le_bytes()).ok()?;
        bytes.try_extend_from_slice(&END).ok()?;
        Some(bytes)
    }

    /// The data, if it is exactly one 32-bit word.
    pub fn word(&self) -> Option<u32> {
        self.data.try_into().ok().map(u32::from_le_bytes)
    }
}

/// Picks valid frames out of a byte stream. There is no escaping, so only the sum tells.
#[derive(Clone, Debug, Default)]
pub struct Decoder(Reassembler<MAX_FRAME>);

impl Decoder {
    /// Takes bytes off `input` up to the end of the next frame. Call it until it returns `None`.
    pub fn decode(&mut self, input: &mut &[u8]) -> Option<Frame<'_>> {
        let bytes = self.0.next(input, scan)?;
        let data = &bytes[HEADER..bytes.len() - 4];
        Some(Frame { id: u16_at(bytes, 1), command: Command(u16_at(bytes, 3)), data })
    }

    /// Forgets a partial frame.
    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// How many bytes so far belonged to no valid frame.
    pub(super) fn skipped(&self) -> u64 {
        self.0.skipped()
    }
}

fn scan(bytes: &[u8]) -> Scan {
    if !may_start_with(bytes, &[START]) {
        return Scan::Garbage;
    }
    if bytes.len() < HEADER {
        return Scan::Need(HEADER);
    }
    let len = usize::from(u16_at(bytes, 5)) + OVERHEAD;
    Scan::checked(bytes, len, |frame| {
        frame.ends_with(&END) && u16_at(frame, len - 4) == sum(&frame[1..len - 4])
    })
}

fn sum(bytes: &[u8]) -> u16 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte.into()))
}

fn u16_at(bytes: &[u8], at: usize) -> u16 {
    u16::from_le_bytes([bytes[at], bytes[at + 1]])
}

#[cfg(test)]
mod tests {
    use super::*;

    const RATE_200: [u8; 15] = [0x3A, 1, 0, 0x0B, 0, 4, 0, 0xC8, 0, 0, 0, 0xD8, 0, 0x0D, 0x0A];

    #[test]
    fn a_request_has_the_documented_bytes() {
        let frame = Frame { id: 1, command: Command::SET_RATE, data: &200_u32.to_le_bytes() };
        assert_eq!(frame.encode().unwrap().as_slice(), RATE_200);
        assert_eq!(Decoder::default().decode(&mut &RATE_200[..]), Some(frame));
    }

    #[test]
    fn a_frame_inside_a_false_one_is_found() {
        let stream = [&[0x3A, 1, 0, 9, 0, 16, 0][..], &RATE_200, &RATE_200].concat();
        let (mut decoder, mut input) = (Decoder::default(), &stream[..]);
        assert_eq!(decoder.decode(&mut input).unwrap().word(), Some(200));
        assert_eq!(decoder.decode(&mut input).unwrap().word(), Some(200));
        assert_eq!(decoder.skipped(), 7);
    }

    #[test]
    fn the_output_mask_holds_the_eleven_outputs() {
        let bits = [12, 11, 10, 16, 18, 17, 21, 9, 19, 13, 14];
        assert_eq!(Config::OUTPUTS, bits.iter().map(|bit| 1 << bit).sum::<u32>());
    }
}
