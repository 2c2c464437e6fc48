//! Packets of both protocols, as in the Robotis e-Manual.

use core::fmt;

use arrayvec::ArrayVec;
use serde::{Deserialize, Serialize};

use crate::serial::{Crc16, Reassembler, Scan, may_start_with};

/// The id that every motor listens to.
pub const BROADCAST: u8 = 0xFE;
/// The most parameter bytes in a packet: more than Protocol 1.0's whole control table.
pub const MAX_PARAMETERS: usize = 80;
/// Stuffing adds at most one byte in three.
const MAX_PACKET: usize = 10 + (MAX_PARAMETERS + 1) * 4 / 3;

const V1_HEADER: [u8; 2] = [0xFF, 0xFF];
const V2_HEADER: [u8; 4] = [0xFF, 0xFF, 0xFD, 0x00];
/// Inside a 2.0 packet these bytes are followed by another `FD`, so that they cannot pass for a header.
const STUFFED_AFTER: [u8; 3] = [0xFF, 0xFF, 0xFD];
static V2_CRC: Crc16 = Crc16::new(0x8005, 0);

/// Instruction codes.
pub mod instruction {
    /// Asks for an answer. In 2.0 it holds the model and the firmware version.
    pub const PING: u8 = 0x01;
    /// Address, count.
    pub const READ: u8 = 0x02;
    /// Address, data.
    pub const WRITE: u8 = 0x03;
    /// Restarts the motor.
    pub const REBOOT: u8 = 0x08;
    /// Marks a motor's answer in 2.0.
    pub const STATUS: u8 = 0x55;
    /// Address, size, ids. Each motor answers in turn. Only in 2.0.
    pub const SYNC_READ: u8 = 0x82;
    /// Address, size, then an id and data for each motor. Nobody answers.
    pub const SYNC_WRITE: u8 = 0x83;
}

/// Which protocol a motor's firmware speaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Protocol {
    /// As shipped. It has no bus watchdog: a motor keeps turning if the link or the host dies.
    V1,
    /// After a firmware update.
    V2,
}

impl Protocol {
    /// The bytes in an address or a count.
    pub fn address_bytes(self) -> usize {
        match self {
            Self::V1 => 1,
            Self::V2 => 2,
        }
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::V1 { "Protocol 1.0" } else { "Protocol 2.0" })
    }
}

/// One packet, in either direction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Packet {
    /// The motor that is addressed, or that answers.
    pub id: u8,
    /// The instruction. A 1.0 answer has its error byte here.
    pub code: u8,
    /// The parameters, without stuffing. A 2.0 answer has its error byte first.
    pub parameters: ArrayVec<u8, MAX_PARAMETERS>,
}

impl Packet {
    /// A packet with `parts` joined as its parameters, or `None` if they are too long.
    pub fn new<'a>(id: u8, code: u8, parts: impl IntoIterator<Item = &'a [u8]>) -> Option<Self> {
        let mut parameters = ArrayVec::new();
        for part in parts {
            parameters.try_extend_from_slice(part).ok()?;
        }
        Some(Self { id, code, parameters })
    }

    /// A motor's answer, or `None` if the data is too long.
    pub fn status(protocol: Protocol, id: u8, error: u8, data: &[u8]) -> Option<Self> {
        match protocol {
            Protocol::V1 => Self::new(id, error, [data]),
            Protocol::V2 => Self::new(id, instruction::STATUS, [&[error], data]),
        }
    }

    /// The error byte and the data, if this can be a motor's answer.
    pub fn as_status(&self, protocol: Protocol) -> Option<(u8, &[u8])> {
        match (protocol, self.code, &self.parameters[..]) {
            (Protocol::V1, error, data) => Some((error, data)),
            (Protocol::V2, instruction::STATUS, [error, data @ ..]) => Some((*error, data)),
            (Protocol::V2, ..) => None,
        }
    }

    /// The bytes on the wire.
    pub fn encode(&self, protocol: Protocol) -> ArrayVec<u8, MAX_PACKET> {
        let mut bytes = ArrayVec::new();
        match protocol {
            Protocol::V1 => {
                bytes.extend(V1_HEADER);
                bytes.extend([self.id, self.parameters.len() as u8 + 2, self.code]);
                bytes.extend(self.parameters.iter().copied());
                bytes.push(checksum(&bytes[2..]));
            }
            Protocol::V2 => {
                bytes.extend(V2_HEADER);
                bytes.extend([self.id, 0, 0, self.code]);
                for &byte in &self.parameters {
                    bytes.push(byte);
                    if bytes.ends_with(&STUFFED_AFTER) {
                        bytes.push(0xFD);
                    }
                }
                bytes[5] = (bytes.len() - 5) as u8;
                bytes.extend(V2_CRC.of(&bytes));
            }
        }
        bytes
    }
}

/// Picks valid packets out of a byte stream.
#[derive(Clone, Debug)]
pub struct Decoder {
    protocol: Protocol,
    stream: Reassembler<MAX_PACKET>,
}

impl Decoder {
    /// A decoder that takes the other protocol for garbage.
    pub fn new(protocol: Protocol) -> Self {
        Self { protocol, stream: Reassembler::default() }
    }

    /// Takes bytes off `input` up to the end of the next packet. Call it until it returns `None`.
    pub fn decode(&mut self, input: &mut &[u8]) -> Option<Packet> {
        loop {
            let packet = match self.protocol {
                Protocol::V1 => {
                    let bytes = self.stream.next(input, scan_v1)?;
                    Packet::new(bytes[2], bytes[4], [&bytes[5..bytes.len() - 1]])
                }
                Protocol::V2 => unstuff(self.stream.next(input, scan_v2)?),
            };
            if packet.is_some() {
                return packet;
            }
        }
    }

    /// Forgets a partial packet.
    pub fn clear(&mut self) {
        self.stream.clear();
    }

    /// How many bytes so far belonged to no valid packet.
    pub(super) fn skipped(&self) -> u64 {
        self.stream.skipped()
    }
}

fn scan_v1(bytes: &[u8]) -> Scan {
    match *bytes {
        _ if !may_start_with(bytes, &V1_HEADER) => Scan::Garbage,
        [_, _, 0xFF, ..] | [_, _, _, 0 | 1, ..] => Scan::Garbage,
        [_, _, _, length, ..] => {
            let len = usize::from(length) + 4;
            Scan::checked(bytes, len, |packet| packet[len - 1] == checksum(&packet[2..len - 1]))
        }
        _ => Scan::Need(4),
    }
}

fn scan_v2(bytes: &[u8]) -> Scan {
    match *bytes {
        _ if !may_start_with(bytes, &V2_HEADER) => Scan::Garbage,
        [_, _, _, _, _, 0..3, 0, ..] => Scan::Garbage,
        [_, _, _, _, _, low, high, ..] => {
            let len = usize::from(u16::from_le_bytes([low, high])) + 7;
            Scan::checked(bytes, len, |packet| V2_CRC.ends(packet))
        }
        _ => Scan::Need(7),
    }
}

fn unstuff(packet: &[u8]) -> Option<Packet> {
    let is_stuffing = |at: usize| packet[at] == 0xFD && packet[..at].ends_with(&STUFFED_AFTER);
    let kept = (8..packet.len() - 2).filter(|&at| !is_stuffing(at));
    Packet::new(packet[4], packet[7], kept.map(|at| &packet[at..=at]))
}

fn checksum(bytes: &[u8]) -> u8 {
    !bytes.iter().fold(0_u8, |sum, &byte| sum.wrapping_add(byte))
}
