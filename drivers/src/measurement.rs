//! The measurement port: how a perception program of your own hands a mission a few numbers.
//!
//! | Bytes | Field, little-endian |
//! |---|---|
//! | 2 | `HM` |
//! | 1 | what is measured, by a number that the mission defines |
//! | 1 | how many values follow, at most 12 |
//! | 4 | the measurement's age as it is sent, in µs |
//! | 4 each | the values as `f32`, in SI units |
//! | 2 | CRC-16 of all before it (polynomial 0x1021, from 0xFFFF) |
//!
//! The stamp is an age so that the sender needs no clock in common with the executive.

use core::time::Duration;

use arrayvec::ArrayVec;
use serde::{Deserialize, Serialize};

use crate::serial::{Chunk, Crc16, Reassembler, Scan, may_start_with};

/// The most values in a record: a pose, and five more.
pub const MAX_VALUES: usize = 12;

const SYNC: [u8; 2] = *b"HM";
const HEADER: usize = 8;
const MAX_FRAME: usize = frame_bytes(MAX_VALUES);
static CRC: Crc16 = Crc16::new(0x1021, 0xFFFF);

/// The length on the wire of a record with so many values.
const fn frame_bytes(values: usize) -> usize {
    HEADER + 4 * values + 2
}

/// One measurement. Its values are finite.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    /// What is measured.
    pub id: u8,
    /// From the instant that it describes until it was sent.
    pub age: Duration,
    count: u8,
    values: [f32; MAX_VALUES],
}

impl Record {
    /// `None` if the values are too many, or one is not finite. A pose is `x y z qx qy qz qw`.
    pub fn new(id: u8, age: Duration, values: impl IntoIterator<Item = f64>) -> Option<Self> {
        let mut record = Self { id, age, count: 0, values: [0.0; MAX_VALUES] };
        for value in values {
            *record.values.get_mut(usize::from(record.count))? =
                Some(value as f32).filter(|v| v.is_finite())?;
            record.count += 1;
        }
        Some(record)
    }

    /// The values, if there are exactly `N`.
    pub fn values<const N: usize>(&self) -> Option<[f64; N]> {
        let values: [f32; N] = self.values.get(..self.count.into())?.try_into().ok()?;
        Some(values.map(f64::from))
    }

    /// The bytes on the wire.
    pub fn encode(&self) -> Chunk {
        let values = self.values.iter().take(self.count.into());
        let mut bytes = ArrayVec::<u8, MAX_FRAME>::from_iter(SYNC);
        bytes.extend([self.id, values.len() as u8]);
        bytes.extend(u32::try_from(self.age.as_micros()).unwrap_or(u32::MAX).to_le_bytes());
        bytes.extend(values.flat_map(|value| value.to_le_bytes()));
        bytes.extend(CRC.of(&bytes));
        const { assert!(MAX_FRAME <= Chunk::CAPACITY) };
        Chunk::new(&bytes).unwrap_or_default()
    }
}

/// Picks valid records out of a byte stream.
#[derive(Clone, Debug, Default)]
pub struct Decoder(Reassembler<MAX_FRAME>);

impl Decoder {
    /// Takes bytes off `input` up to the end of the next record. Call it until it returns `None`.
    pub fn decode(&mut self, input: &mut &[u8]) -> Option<Record> {
        loop {
            if let ([[_, _, id, _], age_us, values @ ..], _crc) = self.0.next(input, scan)?.as_chunks()
                && let age = Duration::from_micros(u32::from_le_bytes(*age_us).into())
                && let Some(record) =
                    Record::new(*id, age, values.iter().map(|v| f32::from_le_bytes(*v).into()))
            {
                return Some(record);
            }
        }
    }
}

fn scan(bytes: &[u8]) -> Scan {
    if !may_start_with(bytes, &SYNC) {
        return Scan::Garbage;
    }
    let len = frame_bytes(bytes.get(3).copied().unwrap_or_default().into());
    Scan::checked(bytes, len, |frame| CRC.ends(frame))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_has_the_bytes_that_the_manuals_python_makes() {
        let record = Record::new(1, Duration::from_millis(20), [0.5, -0.25]).unwrap();
        assert_eq!(*record.encode(), *b"HM\x01\x02\x20\x4E\x00\x00\x00\x00\x00\x3F\x00\x00\x80\xBE\x97\x73");
        let decoded =
            Decoder::default().decode(&mut &[b"HM\x01\xFFH", &*record.encode()].concat()[..]).unwrap();
        assert_eq!((decoded, decoded.values(), decoded.values::<3>()), (record, Some([0.5, -0.25]), None));
    }

    #[test]
    fn values_are_few_and_finite() {
        assert_eq!(Record::new(1, Duration::ZERO, [f64::NAN]), None);
        assert_eq!(Record::new(1, Duration::ZERO, [1e300]), None);
        assert_eq!(Record::new(1, Duration::ZERO, [0.0; 13]), None);
    }
}
