//! A fingerprint of everything that the jobs sent.

use std::fmt;

use postcard::ser_flavors::Flavor;
use serde::{Deserialize, Serialize};

/// A running 64-bit hash of messages. It finds accidents, and is no defence against forgery.
///
/// It hashes the serialised form, so padding, word size and byte order do not enter it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest(u64);

impl Digest {
    /// Each step is a bijection of the state, so one differing word always changes the result.
    #[inline]
    pub(crate) fn add_word(&mut self, word: u64) {
        const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
        self.0 = (self.0 ^ word).wrapping_add(1).wrapping_mul(GOLDEN_RATIO).rotate_left(29);
    }

    /// Takes in a value.
    #[inline]
    pub fn add(&mut self, message: &impl Serialize) {
        // Only a sequence of unknown length fails, and a `Copy` message holds none.
        let _ = message.serialize(&mut postcard::Serializer { output: Hasher(self) });
    }
}

impl From<Digest> for u64 {
    fn from(digest: Digest) -> Self {
        digest.0
    }
}

impl From<u64> for Digest {
    fn from(bits: u64) -> Self {
        Self(bits)
    }
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:016x}", self.0)
    }
}

struct Hasher<'a>(&'a mut Digest);

impl Flavor for Hasher<'_> {
    type Output = ();

    #[inline]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        let (words, rest) = bytes.as_chunks();
        words.iter().for_each(|word| self.0.add_word(u64::from_le_bytes(*word)));
        if !rest.is_empty() {
            self.0.add_word(rest.iter().fold(1, |word, &byte| word << 8 | u64::from(byte)));
        }
        Ok(())
    }

    #[inline]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.0.add_word(byte.into());
        Ok(())
    }

    fn finalize(self) -> postcard::Result<()> {
        Ok(())
    }
}
