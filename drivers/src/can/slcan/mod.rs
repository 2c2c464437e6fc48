//! Lawicel's SLCAN: CAN frames as lines of text on a serial port.

mod port;

use arrayvec::ArrayVec;
pub(super) use port::SlcanPort;

use super::Frame;
use crate::serial::Chunk;

/// An extended frame with eight bytes and a timestamp.
const LONGEST_LINE: usize = 30;
const BELL: u8 = 0x07;

/// What one line says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Line {
    /// A frame.
    Frame(Frame),
    /// It starts like a frame and is none, or it is too long for anything.
    Damaged,
    /// The adapter refused a command or a frame.
    Refusal,
    /// A command or an acknowledgement, by its first letter if it has one.
    Other(Option<u8>),
}

/// Splits a stream into lines. Garbage costs the line that it lands in, and no other.
#[derive(Debug, Default)]
pub struct Decoder {
    text: ArrayVec<u8, LONGEST_LINE>,
    too_long: bool,
}

impl Decoder {
    /// Takes one byte, and gives the line that it ends.
    pub fn push(&mut self, byte: u8) -> Option<Line> {
        let line = match (byte, self.text.first()) {
            (BELL, _) => Line::Refusal,
            (b'\r' | b'\n', _) if self.too_long => Line::Damaged,
            (b'\r' | b'\n', Some(b't' | b'T' | b'r' | b'R')) => {
                parse_frame(&self.text).map_or(Line::Damaged, Line::Frame)
            }
            (b'\r' | b'\n', letter) => Line::Other(letter.copied()),
            _ => {
                self.too_long |= self.text.try_push(byte).is_err();
                return None;
            }
        };
        *self = Self::default();
        Some(line)
    }
}

fn parse_frame(text: &[u8]) -> Option<Frame> {
    const TIMESTAMP_DIGITS: usize = 4;
    let (&kind, text) = text.split_first()?;
    let (extended, remote) = (kind.is_ascii_uppercase(), kind.eq_ignore_ascii_case(&b'r'));
    let (id, text) = text.split_at_checked(if extended { 8 } else { 3 })?;
    let (len, text) = text.split_at_checked(1)?;
    let len = hex(len).filter(|&len| len <= 8)? as usize;
    let (digits, timestamp) = text.split_at_checked(if remote { 0 } else { 2 * len })?;
    hex(timestamp).filter(|_| matches!(timestamp.len(), 0 | TIMESTAMP_DIGITS))?;
    if remote {
        return Frame::try_remote(hex(id)?, extended, len as u8);
    }
    let data: ArrayVec<u8, 8> =
        digits.chunks(2).map(|pair| hex(pair).map(|byte| byte as u8)).collect::<Option<_>>()?;
    Frame::try_new(hex(id)?, extended, &data)
}

fn hex(digits: &[u8]) -> Option<u32> {
    digits.iter().try_fold(0, |number: u32, &digit| Some(number << 4 | char::from(digit).to_digit(16)?))
}

/// The line that carries `frame`.
pub fn encode(frame: &Frame) -> Chunk {
    let mut text = ArrayVec::<u8, LONGEST_LINE>::new();
    let kind = if frame.is_remote() { b'r' } else { b't' };
    text.push(if frame.is_extended() { kind.to_ascii_uppercase() } else { kind });
    let mut push_hex = |number: u32, digits: u32| {
        text.extend(
            (0..digits).rev().map(|place| b"0123456789ABCDEF"[(number >> (4 * place) & 0xF) as usize]),
        );
    };
    push_hex(frame.id(), if frame.is_extended() { 8 } else { 3 });
    push_hex(frame.dlc().into(), 1);
    frame.data().iter().for_each(|&byte| push_hex(byte.into(), 2));
    text.push(b'\r');
    Chunk::new(&text).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn lines(decoder: &mut Decoder, bytes: &[u8]) -> Vec<Line> {
        bytes.iter().filter_map(|&byte| decoder.push(byte)).collect()
    }

    #[test]
    fn reads_what_adapters_send() {
        let frame = Line::Frame(Frame::new(0x583, [0x60, 0xab]));
        let guard = Line::Frame(Frame::try_remote(0x703, false, 1).unwrap());
        assert_eq!(
            lines(&mut Decoder::default(), b"z\rt583260AB\r\x07t583260abEA5F\rr7031\rt58326\rtFFF0\r"),
            [Line::Other(Some(b'z')), frame, Line::Refusal, frame, guard, Line::Damaged, Line::Damaged]
        );
    }

    #[test]
    fn any_frame_is_found_in_the_line_after_any_garbage() {
        let mut random = rand_pcg::Pcg32::seed_from_u64(1);
        let mut decoder = Decoder::default();
        for _ in 0..20_000 {
            let alphabet = b"tTrR0189aF\r\x07\0\xFF";
            let garbage: Vec<u8> =
                (0..random.random_range(0..50)).map(|_| alphabet[random.random_range(0..14)]).collect();
            lines(&mut decoder, &[&garbage[..], b"\r"].concat());

            let (extended, len) = (random.random(), random.random_range(0..=8));
            let id = random.random::<u32>() >> if extended { 3 } else { 21 };
            let frame = match random.random() {
                true => Frame::try_remote(id, extended, len),
                false => Frame::try_new(id, extended, &random.random::<[u8; 8]>()[..len.into()]),
            };
            assert_eq!(lines(&mut decoder, &encode(&frame.unwrap())), [Line::Frame(frame.unwrap())]);
        }
    }
}
