//! A fingerprint of everything that the jobs sent.

mod hasher;

use std::fmt;

use serde::{Deserialize, Serialize};

/// A running 64-bit hash of messages. It finds accidents, and is no defence against forgery.
///
/// It hashes the serialised form, so padding, word size and byte order do not enter it. Nor do the sign
/// of a zero and the bits of a NaN, on which processors disagree.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest(u64);

impl Digest {
    /// Each step is a bijection of the state, so one differing word always changes the result.
    #[inline]
    pub(crate) fn add_word(&mut self, word: u64) {
        const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
        self.0 = (self.0 ^ word).wrapping_add(1).wrapping_mul(GOLDEN_RATIO).rotate_left(29);
    }

    /// Takes in a value, as far as its `Serialize` goes without an error of its own.
    #[inline]
    pub fn add(&mut self, message: &impl Serialize) {
        self.add_whole(message);
    }

    /// Takes in a value, and says whether all of it was covered.
    #[inline]
    pub(crate) fn add_whole(&mut self, message: &impl Serialize) -> bool {
        message.serialize(hasher::Hasher::new(self)).is_ok()
    }

    /// Of one value alone.
    pub(crate) fn of(value: &impl Serialize) -> Self {
        let mut digest = Self::default();
        digest.add(value);
        digest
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn processors_cannot_be_told_apart_by_their_zeros_and_nans() {
        let with_payload = f64::from_bits(f64::NAN.to_bits() | 5);
        assert_eq!(Digest::of(&(-0.0, -f64::NAN, with_payload)), Digest::of(&(0.0, f64::NAN, f64::NAN)));
        assert_eq!(Digest::of(&(-0.0_f32, -f32::NAN)), Digest::of(&(0.0_f32, f32::NAN)));
        let distinct =
            [0.0, 5e-324, -5e-324, f64::INFINITY, f64::NAN].map(|value| u64::from(Digest::of(&value)));
        assert_eq!(std::collections::BTreeSet::from(distinct).len(), distinct.len());
    }
}
