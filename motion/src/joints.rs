//! One number per joint.

use std::fmt;
use std::ops::{Add, AddAssign, Deref, DerefMut, Div, Mul, Neg, Sub};

use serde::{Deserialize, Serialize};

use crate::bounded::Bounded;

/// The most joints that a chain can have.
pub const MAX_JOINTS: usize = 12;

/// Positions, speeds or limits, one per joint. It reads as a slice, and all of it is *real-time*.
///
/// Arithmetic on vectors of different lengths gives the shorter length.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Joints(Bounded<f64, MAX_JOINTS>);

impl Joints {
    /// The values of an array.
    pub fn new<const N: usize>(values: [f64; N]) -> Self {
        const { assert!(N <= MAX_JOINTS) };
        Self::from_fn(N, |joint| values[joint])
    }

    /// The values of a slice, unless it has more than [`MAX_JOINTS`].
    pub fn from_slice(values: &[f64]) -> Option<Self> {
        Bounded::from_slice(values).map(Self)
    }

    /// `value(joint)` for `len` joints, or for [`MAX_JOINTS`] if that is fewer.
    #[inline]
    pub fn from_fn(len: usize, value: impl FnMut(usize) -> f64) -> Self {
        Self(Bounded::from_fn(len, value))
    }

    /// The same value for `len` joints.
    pub fn splat(len: usize, value: f64) -> Self {
        Self::from_fn(len, |_| value)
    }

    /// Zero for `len` joints.
    pub fn zeros(len: usize) -> Self {
        Self::splat(len, 0.0)
    }

    /// Applies `f` to every value.
    #[inline]
    pub fn map(&self, f: impl Fn(f64) -> f64) -> Self {
        Self::from_fn(self.len(), |joint| f(self[joint]))
    }

    /// Applies `f` to the two values of every joint.
    #[inline]
    pub fn zip_map(&self, other: &Self, f: impl Fn(f64, f64) -> f64) -> Self {
        Self::from_fn(self.len().min(other.len()), |joint| f(self[joint], other[joint]))
    }

    /// The scalar product.
    #[inline]
    pub fn dot(&self, other: &Self) -> f64 {
        self.iter().zip(other.iter()).map(|(a, b)| a * b).sum()
    }

    /// The Euclidean length.
    pub fn norm(&self) -> f64 {
        self.dot(self).sqrt()
    }

    /// The Euclidean distance to `other`.
    #[inline]
    pub fn distance(&self, other: &Self) -> f64 {
        self.iter().zip(other.iter()).map(|(a, b)| (a - b) * (a - b)).sum::<f64>().sqrt()
    }

    /// The largest magnitude, or NaN if any value is.
    pub fn max_abs(&self) -> f64 {
        self.iter()
            .fold(0.0, |most, value| if value.abs() > most || value.is_nan() { value.abs() } else { most })
    }

    /// The point a fraction `t` of the way to `other`.
    #[inline]
    pub fn lerp(&self, other: &Self, t: f64) -> Self {
        Self(self.0.zip_slots(&other.0, |from, to| from + (to - from) * t))
    }

    /// Whether no value is infinite or NaN.
    pub fn is_finite(&self) -> bool {
        self.iter().all(|value| value.is_finite())
    }

    /// The largest ratio of a magnitude to its limit.
    pub(crate) fn usage_of(&self, limits: &Self) -> f64 {
        self.zip_map(limits, |value, limit| if value == 0.0 { 0.0 } else { value / limit }).max_abs()
    }
}

impl Deref for Joints {
    type Target = [f64];

    #[inline]
    fn deref(&self) -> &[f64] {
        &self.0
    }
}

impl DerefMut for Joints {
    #[inline]
    fn deref_mut(&mut self) -> &mut [f64] {
        &mut self.0
    }
}

impl fmt::Debug for Joints {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl Add for Joints {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.zip_slots(&other.0, |a, b| a + b))
    }
}

impl AddAssign for Joints {
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Joints {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0.zip_slots(&other.0, |a, b| a - b))
    }
}

impl Neg for Joints {
    type Output = Self;

    fn neg(self) -> Self {
        self.map(|value| -value)
    }
}

impl Mul<f64> for Joints {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        Self(self.0.zip_slots(&self.0, |value, _| value * factor))
    }
}

impl Div<f64> for Joints {
    type Output = Self;

    fn div(self, divisor: f64) -> Self {
        self.map(|value| value / divisor)
    }
}
