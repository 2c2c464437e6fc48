//! The UBX frame: `B5 62`, class, id, length, payload, and a Fletcher checksum.

use std::time::Duration;

use super::{Message, utc};
use crate::serial::{Reassembler, Scan, may_start_with};

const SYNC: [u8; 2] = [0xB5, 0x62];
const HEADER: usize = 6;
const OVERHEAD: usize = HEADER + 2;
/// RXM-RAWX with 255 signals is the longest message, at 8,176 bytes.
const MAX_PAYLOAD: usize = 8192;

/// One frame whose checksum holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Frame<'a> {
    /// The message's class, such as 1 for NAV.
    pub class: u8,
    /// The message within its class.
    pub id: u8,
    /// Its fields, little-endian.
    pub payload: &'a [u8],
}

/// Why some bytes do not start with a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NotAFrame {
    /// They may, but they end too soon.
    Incomplete {
        /// How many bytes in all it takes to tell more.
        needed: usize,
    },
    /// The sync bytes, the length or the checksum are wrong. Try again one byte on.
    Invalid,
}

impl<'a> Frame<'a> {
    /// The frame at the very start of `bytes`.
    pub fn parse(bytes: &'a [u8]) -> Result<Self, NotAFrame> {
        if !may_start_with(bytes, &SYNC) {
            return Err(NotAFrame::Invalid);
        }
        let [_, _, class, id, low, high, ..] = *bytes else {
            return Err(NotAFrame::Incomplete { needed: HEADER });
        };
        let length = usize::from(u16::from_le_bytes([low, high]));
        if length > MAX_PAYLOAD {
            return Err(NotAFrame::Invalid);
        }
        let whole =
            bytes.get(..length + OVERHEAD).ok_or(NotAFrame::Incomplete { needed: length + OVERHEAD })?;
        let frame = Self { class, id, payload: &whole[HEADER..][..length] };
        if whole.ends_with(&frame.checksum()) { Ok(frame) } else { Err(NotAFrame::Invalid) }
    }

    /// Its length on the wire.
    pub fn wire_len(&self) -> usize {
        self.payload.len() + OVERHEAD
    }

    /// Its bytes on the wire.
    pub fn bytes(&self) -> impl Iterator<Item = u8> {
        SYNC.into_iter().chain(self.summed()).chain(self.checksum())
    }

    fn summed(&self) -> impl Iterator<Item = u8> {
        let length = (self.payload.len() as u16).to_le_bytes();
        [self.class, self.id].into_iter().chain(length).chain(self.payload.iter().copied())
    }

    fn checksum(&self) -> [u8; 2] {
        self.summed()
            .fold([0_u8; 2], |[a, b], byte| [a.wrapping_add(byte), b.wrapping_add(a).wrapping_add(byte)])
    }
}

/// Picks the navigation messages out of a receiver's stream, and passes over NMEA, RTCM and the rest.
#[derive(Clone, Debug, Default)]
pub struct Decoder {
    frames: Reassembler<{ Message::MAX_PAYLOAD + OVERHEAD }>,
    utc: Option<Duration>,
}

impl Decoder {
    /// Takes bytes off `input` up to the end of the next message. Call it until it returns `None`.
    pub fn decode(&mut self, input: &mut &[u8]) -> Option<Message> {
        let scan = |bytes: &[u8]| match Frame::parse(bytes) {
            Ok(frame) => Scan::Frame(frame.wire_len()),
            Err(NotAFrame::Incomplete { needed }) => Scan::Need(needed),
            Err(NotAFrame::Invalid) => Scan::Garbage,
        };
        loop {
            let Ok(frame) = Frame::parse(self.frames.next(input, scan)?) else { continue };
            let Some(message) = Message::decode(frame) else { continue };
            if let Message::Pvt(_) = message {
                self.utc = utc::read(frame.payload);
            }
            return Some(message);
        }
    }

    /// The time of the last NAV-PVT, since 1970 in UTC, if the receiver knew it.
    pub fn utc(&self) -> Option<Duration> {
        self.utc
    }
}
