//! A few bytes by value, so that they can travel in a ring.

use core::fmt;
use core::ops::Deref;

use serde::de::{self, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// Up to [`Chunk::CAPACITY`] consecutive bytes of a stream. Its bounds mean nothing to a protocol.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Chunk {
    len: u8,
    // Zero beyond `len`, which keeps the derived comparison right.
    bytes: [u8; Self::CAPACITY],
}

impl Chunk {
    /// The most bytes that a chunk holds: with its length, one cache line.
    pub const CAPACITY: usize = 63;

    /// A chunk without bytes.
    pub const EMPTY: Self = Self { len: 0, bytes: [0; Self::CAPACITY] };

    /// These bytes as one chunk, or `None` if they are too many.
    pub fn new(bytes: &[u8]) -> Option<Self> {
        let mut chunk = Self::EMPTY;
        chunk.extend(bytes).then_some(chunk)
    }

    /// Any number of bytes as a run of chunks.
    pub fn split(bytes: &[u8]) -> impl Iterator<Item = Self> {
        bytes.chunks(Self::CAPACITY).filter_map(Self::new)
    }

    /// Appends all of `bytes` if they fit, otherwise none, and says which.
    #[must_use]
    pub fn extend(&mut self, bytes: &[u8]) -> bool {
        let start = usize::from(self.len);
        let Some(room) = self.bytes.get_mut(start..start + bytes.len()) else { return false };
        room.copy_from_slice(bytes);
        self.len += bytes.len() as u8;
        true
    }
}

impl Default for Chunk {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl Deref for Chunk {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes[..usize::from(self.len)]
    }
}

impl fmt::Debug for Chunk {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:02X?}", &**self)
    }
}

impl Serialize for Chunk {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(self)
    }
}

impl<'de> Deserialize<'de> for Chunk {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_bytes(ChunkVisitor)
    }
}

struct ChunkVisitor;

impl<'de> Visitor<'de> for ChunkVisitor {
    type Value = Chunk;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "at most {} bytes", Chunk::CAPACITY)
    }

    fn visit_bytes<E: de::Error>(self, bytes: &[u8]) -> Result<Chunk, E> {
        Chunk::new(bytes).ok_or_else(|| E::invalid_length(bytes.len(), &self))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut bytes: A) -> Result<Chunk, A::Error> {
        let mut chunk = Chunk::EMPTY;
        while let Some(byte) = bytes.next_element()? {
            if !chunk.extend(&[byte]) {
                return Err(de::Error::invalid_length(Chunk::CAPACITY + 1, &self));
            }
        }
        Ok(chunk)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn splitting_keeps_every_byte_in_order() {
        let bytes: Vec<u8> = (0..=200).collect();
        let joined: Vec<u8> = Chunk::split(&bytes).flat_map(|chunk| chunk.to_vec()).collect();
        assert_eq!(joined, bytes);
        assert_eq!(Chunk::new(&bytes), None);
    }

    #[test]
    fn only_the_bytes_in_use_are_serialised() {
        let chunk = Chunk::new(&[1, 2, 3]).unwrap();
        assert_eq!(serde_json::to_string(&chunk).unwrap(), "[1,2,3]");
        assert_eq!(serde_json::from_str::<Chunk>("[1,2,3]").unwrap(), chunk);
        assert!(serde_json::from_str::<Chunk>(&format!("{:?}", [0; 64])).is_err());
    }
}
