//! Service data objects: reading and writing a node's dictionary (CiA 301, 7.2.4).

mod abort;
mod client;

pub use abort::AbortCode;
pub(super) use client::ATTEMPTS;
pub use client::{SdoClient, SdoError};

use super::Address;

const TOGGLE: u8 = 0x10;
const EXPEDITED: u8 = 0x02;
const SIZE_GIVEN: u8 = 0x01;
const LAST_SEGMENT: u8 = 0x01;

/// The most bytes in one segment.
const SEGMENT_LEN: usize = 7;

/// How a value is announced: with the value itself, or with its size if it follows in segments.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Payload<'a> {
    /// One to four bytes.
    Expedited(&'a [u8]),
    /// Four bytes, of which only the object's type says how many count.
    Unsized(&'a [u8]),
    /// The number of bytes to come, if the sender says.
    Segmented(Option<u32>),
}

impl<'a> Payload<'a> {
    /// The way to announce `value`.
    pub fn of(value: &'a [u8]) -> Self {
        match value.len() {
            1..=4 => Self::Expedited(value),
            len => Self::Segmented(Some(len as u32)),
        }
    }

    fn decode(bytes: &'a [u8; 8]) -> Self {
        let [command, _, _, _, a, b, c, d] = *bytes;
        match (command & EXPEDITED != 0, command & SIZE_GIVEN != 0) {
            (true, true) => Self::Expedited(&bytes[4..8 - usize::from(command >> 2 & 3)]),
            (true, false) => Self::Unsized(&bytes[4..]),
            (false, sized) => Self::Segmented(sized.then_some(u32::from_le_bytes([a, b, c, d]))),
        }
    }

    fn encode(self, specifier: u8, address: Address) -> [u8; 8] {
        match self {
            Self::Expedited(data) => {
                let unused = 4 - data.len().clamp(1, 4) as u8;
                addressed(specifier | unused << 2 | EXPEDITED | SIZE_GIVEN, address, data)
            }
            Self::Unsized(data) => addressed(specifier | EXPEDITED, address, data),
            Self::Segmented(Some(size)) => addressed(specifier | SIZE_GIVEN, address, &size.to_le_bytes()),
            Self::Segmented(None) => addressed(specifier, address, &[]),
        }
    }
}

/// A piece of a value too long for one frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Segment<'a> {
    /// Alternates, from `false`.
    pub toggle: bool,
    /// Up to seven bytes.
    pub data: &'a [u8],
    /// Whether the value ends here.
    pub last: bool,
}

impl<'a> Segment<'a> {
    /// The segment numbered `number`, from 0, of `value`.
    pub fn of(value: &'a [u8], number: usize) -> Self {
        let rest = value.get(number * SEGMENT_LEN..).unwrap_or_default();
        Self {
            toggle: number % 2 == 1,
            data: &rest[..rest.len().min(SEGMENT_LEN)],
            last: rest.len() <= SEGMENT_LEN,
        }
    }

    fn decode(bytes: &'a [u8; 8]) -> Self {
        let unused = usize::from(bytes[0] >> 1 & 7);
        Self {
            toggle: bytes[0] & TOGGLE != 0,
            data: &bytes[1..8 - unused],
            last: bytes[0] & LAST_SEGMENT != 0,
        }
    }

    fn encode(self) -> [u8; 8] {
        let unused = SEGMENT_LEN.saturating_sub(self.data.len()) as u8;
        let mut bytes = toggled(unused << 1 | u8::from(self.last), self.toggle);
        bytes[1..].iter_mut().zip(self.data).for_each(|(to, from)| *to = *from);
        bytes
    }
}

/// What a client sends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Request<'a> {
    /// Begins a download.
    Write(Address, Payload<'a>),
    /// Continues a download.
    WriteSegment(Segment<'a>),
    /// Begins an upload.
    Read(Address),
    /// Asks for the segment with this toggle bit.
    ReadSegment(bool),
    /// Gives up.
    Abort(Address, AbortCode),
}

impl<'a> Request<'a> {
    /// Reads a frame's data. `None` is a block transfer, or nonsense.
    pub fn decode(data: &'a [u8]) -> Option<Self> {
        let bytes: &[u8; 8] = data.try_into().ok()?;
        Some(match bytes[0] & 0xE0 {
            0x00 => Self::WriteSegment(Segment::decode(bytes)),
            0x20 => Self::Write(address_in(bytes), Payload::decode(bytes)),
            0x40 => Self::Read(address_in(bytes)),
            0x60 => Self::ReadSegment(bytes[0] & TOGGLE != 0),
            0x80 => Self::Abort(address_in(bytes), abort_in(bytes)),
            _ => return None,
        })
    }

    /// The frame's data.
    pub fn encode(self) -> [u8; 8] {
        match self {
            Self::WriteSegment(segment) => segment.encode(),
            Self::Write(address, payload) => payload.encode(0x20, address),
            Self::Read(address) => addressed(0x40, address, &[]),
            Self::ReadSegment(toggle) => toggled(0x60, toggle),
            Self::Abort(address, code) => addressed(0x80, address, &code.0.to_le_bytes()),
        }
    }
}

/// What a server answers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reply<'a> {
    /// Accepts the beginning of a download.
    Written(Address),
    /// Accepts the segment with this toggle bit.
    SegmentWritten(bool),
    /// Begins to answer an upload.
    Value(Address, Payload<'a>),
    /// Continues an upload.
    Segment(Segment<'a>),
    /// Refuses.
    Abort(Address, AbortCode),
}

impl<'a> Reply<'a> {
    /// Reads a frame's data. `None` is a block transfer, or nonsense.
    pub fn decode(data: &'a [u8]) -> Option<Self> {
        let bytes: &[u8; 8] = data.try_into().ok()?;
        Some(match bytes[0] & 0xE0 {
            0x00 => Self::Segment(Segment::decode(bytes)),
            0x20 => Self::SegmentWritten(bytes[0] & TOGGLE != 0),
            0x40 => Self::Value(address_in(bytes), Payload::decode(bytes)),
            0x60 => Self::Written(address_in(bytes)),
            0x80 => Self::Abort(address_in(bytes), abort_in(bytes)),
            _ => return None,
        })
    }

    /// The frame's data.
    pub fn encode(self) -> [u8; 8] {
        match self {
            Self::Segment(segment) => segment.encode(),
            Self::SegmentWritten(toggle) => toggled(0x20, toggle),
            Self::Value(address, payload) => payload.encode(0x40, address),
            Self::Written(address) => addressed(0x60, address, &[]),
            Self::Abort(address, code) => Request::Abort(address, code).encode(),
        }
    }
}

fn address_in(bytes: &[u8; 8]) -> Address {
    Address::new(u16::from_le_bytes([bytes[1], bytes[2]]), bytes[3])
}

fn abort_in(bytes: &[u8; 8]) -> AbortCode {
    AbortCode(u32::from_le_bytes([bytes[4], bytes[5], bytes[6], bytes[7]]))
}

fn addressed(command: u8, address: Address, data: &[u8]) -> [u8; 8] {
    let [low, high] = address.index.to_le_bytes();
    let mut bytes = [command, low, high, address.sub, 0, 0, 0, 0];
    bytes[4..].iter_mut().zip(data).for_each(|(to, from)| *to = *from);
    bytes
}

fn toggled(command: u8, toggle: bool) -> [u8; 8] {
    [if toggle { command | TOGGLE } else { command }, 0, 0, 0, 0, 0, 0, 0]
}

#[cfg(test)]
mod tests {
    use super::*;

    const ADDRESS: Address = Address::new(0x60C2, 1);

    #[test]
    fn command_bytes_are_those_of_the_standard() {
        let write = |value: &[u8]| Request::Write(ADDRESS, Payload::of(value)).encode();
        assert_eq!(write(&[25]), [0x2F, 0xC2, 0x60, 1, 25, 0, 0, 0]);
        assert_eq!([write(&[0; 2])[0], write(&[0; 3])[0], write(&[0; 4])[0]], [0x2B, 0x27, 0x23]);
        assert_eq!(write(&[0; 9]), [0x21, 0xC2, 0x60, 1, 9, 0, 0, 0]);
        assert_eq!(Request::WriteSegment(Segment::of(b"123456789", 1)).encode(), *b"\x1B89\0\0\0\0\0");
        assert_eq!(Request::ReadSegment(true).encode()[0], 0x70);
    }

    #[test]
    fn whatever_decodes_survives_encoding() {
        for command in 0..=255 {
            let bytes = [command, 1, 2, 3, 4, 5, 6, 7];
            if let Some(request) = Request::decode(&bytes) {
                assert_eq!(Request::decode(&request.encode()), Some(request));
            }
            if let Some(reply) = Reply::decode(&bytes) {
                assert_eq!(Reply::decode(&reply.encode()), Some(reply));
            }
        }
    }
}
