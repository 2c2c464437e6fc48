//! A list with a fixed capacity that is `Copy`, so that it can travel in a ring.

use std::fmt;
use std::ops::{Deref, DerefMut};

use arrayvec::ArrayVec;
use serde::{Deserialize, Deserializer, Serialize, Serializer};

#[derive(Clone, Copy)]
pub(crate) struct Bounded<T, const N: usize> {
    items: [T; N],
    len: usize,
}

impl<T: Copy + Default, const N: usize> Bounded<T, N> {
    /// Takes at most `N` items.
    #[inline]
    pub(crate) fn from_fn(len: usize, mut item: impl FnMut(usize) -> T) -> Self {
        let mut list = Self { items: [T::default(); N], len: len.min(N) };
        for (index, slot) in list.iter_mut().enumerate() {
            *slot = item(index);
        }
        list
    }

    /// Applies `f` to the unused slots too, which takes no branch and is harmless for arithmetic.
    #[inline]
    pub(crate) fn zip_slots(&self, other: &Self, f: impl Fn(T, T) -> T) -> Self {
        Self {
            items: std::array::from_fn(|slot| f(self.items[slot], other.items[slot])),
            len: self.len.min(other.len),
        }
    }

    pub(crate) fn from_slice(items: &[T]) -> Option<Self> {
        (items.len() <= N).then(|| Self::from_fn(items.len(), |index| items[index]))
    }
}

impl<T: Copy + Default, const N: usize> Default for Bounded<T, N> {
    fn default() -> Self {
        Self { items: [T::default(); N], len: 0 }
    }
}

impl<T, const N: usize> Deref for Bounded<T, N> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.items[..self.len.min(N)]
    }
}

impl<T, const N: usize> DerefMut for Bounded<T, N> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items[..self.len.min(N)]
    }
}

impl<T: PartialEq, const N: usize> PartialEq for Bounded<T, N> {
    fn eq(&self, other: &Self) -> bool {
        **self == **other
    }
}

impl<T: fmt::Debug, const N: usize> fmt::Debug for Bounded<T, N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (**self).fmt(f)
    }
}

impl<T: Serialize, const N: usize> Serialize for Bounded<T, N> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        (**self).serialize(serializer)
    }
}

impl<'de, T: Deserialize<'de> + Copy + Default, const N: usize> Deserialize<'de> for Bounded<T, N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let items = ArrayVec::<T, N>::deserialize(deserializer)?;
        Ok(Self::from_fn(items.len(), |index| items[index]))
    }
}
